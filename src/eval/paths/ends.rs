//! Which end of a query a search starts from, and where its paths may stop.

use super::{edges::Edges, product::Product};
use crate::{
    error::{Error, Result},
    plan::{Automaton, Nodes, Planned},
};

#[derive(Clone)]
pub(super) struct SearchEnds {
    pub near: Nodes,
    /// None for any node.
    pub far: Option<Nodes>,
    /// Whether the near end is the object.
    pub is_backward: bool,
    /// Whether each path must end where it starts.
    pub is_round_trip: bool,
    /// A constant that is not in the graph, and matches itself in no steps.
    pub absent_constant: Option<u32>,
}

impl SearchEnds {
    /// Starts from the end that has fewer nodes. Fails if both may be any node.
    pub fn of(plan: &Planned) -> Result<Self> {
        if plan.ends.sources.is_none() && plan.ends.targets.is_none() {
            let cause =
                "paths need a query with a constant at one end or both, or a set of sources or targets";
            return Err(Error::Invalid(cause.into()));
        }
        Self::of_any(plan)
    }

    /// As [`of`](Self::of), but starts from every node if both ends may be any.
    pub fn of_any(plan: &Planned) -> Result<Self> {
        let (sources, targets) = (plan.ends.sources.clone(), plan.ends.targets.clone());
        let (near, far, is_backward) = match (sources, targets) {
            (None, None) => {
                let listed = plan.zero_step_nodes()?;
                let all = || (0..plan.shape.0).collect();
                (listed.unwrap_or_else(all), None, false)
            }
            (Some(sources), Some(targets)) if targets.len() < sources.len() => (targets, Some(sources), true),
            (Some(sources), targets) => (sources, targets, false),
            (None, Some(targets)) => (targets, None, true),
        };
        let absent_constant = plan.absent_constant.as_ref().map(|&(id, _)| id);
        let mut ends = Self { near, far, is_backward, is_round_trip: plan.ends.same, absent_constant };
        if ends.is_round_trip {
            let is_far = |node: &u32| ends.far.as_ref().is_none_or(|far| far.binary_search(node).is_ok());
            ends.near = ends.near.iter().copied().filter(is_far).collect();
            ends.far = Some(ends.near.clone());
        }
        Ok(ends)
    }

    /// One pair of nodes, whatever the plan asks of its ends.
    pub fn between(plan: &Planned, (subject, object): (u32, u32)) -> Result<Self> {
        let absent_constant =
            plan.absent_constant.as_ref().map(|&(id, _)| id).filter(|&id| (subject, object) == (id, id));
        let (largest, count) = (subject.max(object), plan.shape.0);
        if absent_constant.is_none() && largest >= count {
            return Err(Error::Invalid(format!("there is no node with id {largest}: the graph has {count}")));
        }
        let is_searched = absent_constant.is_none();
        let only = |node: u32| Some(node).filter(|_| is_searched).into_iter().collect();
        Ok(Self {
            near: only(subject),
            far: Some(only(object)),
            is_backward: false,
            is_round_trip: false,
            absent_constant,
        })
    }

    /// Makes the subject the near end if `subject` is true, and otherwise the object. That end must have a set of
    /// nodes.
    pub fn start_from(&mut self, subject: bool) {
        if let (true, Some(far)) = (self.is_backward == subject, &mut self.far) {
            std::mem::swap(&mut self.near, far);
            self.is_backward = !subject;
        }
    }

    /// The automaton that walks from the near end.
    pub fn automaton(&self, plan: &Planned) -> Result<Automaton> {
        let forward = plan.automaton(false)?;
        // The reversed automaton of `p+` would visit each node in two states, and this visits it in one.
        let backward = || Automaton::new(&[plan.path.clone().transposed_if(true)], &mut |_| 0);
        Ok(if self.is_backward { backward() } else { forward })
    }

    /// The product that walks from the near end. Fails if one of its edges has a negative weight.
    pub fn product(&self, edges: &mut Edges<'_>) -> Result<Product> {
        let product = Product::new(self.automaton(edges.plan)?, self.is_backward, edges);
        edges.refuse_negative_weights().map(|()| product)
    }

    /// Tells whether a path from an origin may stop at a node.
    #[inline(always)]
    pub fn may_stop(&self, origin: u32, node: u32) -> bool {
        match &self.far {
            None => true,
            Some(_) if self.is_round_trip => self.near[origin as usize] == node,
            Some(far) => far.binary_search(&node).is_ok(),
        }
    }

    /// At most how many nodes the paths from one origin may stop at.
    pub fn stops(&self) -> u64 {
        self.far.as_ref().map_or(u64::MAX, |far| if self.is_round_trip { 1 } else { far.len() as u64 })
    }

    /// The one node at which the paths from an origin may stop, if there is only one.
    pub fn only_stop(&self, origin: u32) -> Option<u32> {
        match self.far.as_deref()? {
            _ if self.is_round_trip => Some(self.near[origin as usize]),
            &[only] => Some(only),
            _ => None,
        }
    }

    /// The subject and the object of a path from an origin to a node.
    #[inline(always)]
    pub fn pair(&self, origin: u32, node: u32) -> (u32, u32) {
        let near = self.near[origin as usize];
        if self.is_backward { (node, near) } else { (near, node) }
    }
}
