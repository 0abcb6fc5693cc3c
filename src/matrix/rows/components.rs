//! Strongly connected components, found on demand and without recursion (Tarjan's algorithm).
//!
//! A node is *open* from its visit until its component is *complete*. The stack has the open nodes in the order of
//! their visits, and a *frame* is kept for each one whose successors are still being tried.
//!
//! Invariants: a component is complete only after all that it reaches, and no node is open between searches.
//! A node without successors is never visited.

use super::{Rows, digraph::Digraph, node_map::NodeMap, sort_distinct};
use crate::{
    control::{Charge, Control, Meter, Stop, Stoppable},
    matrix::simd::accelerated,
};

/// Set in the state of a node whose component is complete; the other bits number the component.
pub(super) const DONE: u32 = 1 << 31;

/// The state of each node: 0 before its visit, then its place on the stack counted from 1, then
/// [`DONE`].
pub(super) struct States(NodeMap);

impl States {
    /// The number given to a node's component, once that is complete. Nodes without successors
    /// are never visited and have none.
    #[inline(always)]
    pub fn component(&self, node: u32) -> Option<usize> {
        let state = self.0.get(node);
        (state >= DONE).then_some((state & !DONE) as usize)
    }

    /// Gives a node the number of a complete component.
    #[inline(always)]
    pub fn settle(&mut self, node: u32, number: u32) -> Stoppable {
        self.0.set(node, DONE | number)
    }
}

struct Frame<'a> {
    successors: &'a [u32],
    place: u32,
    /// The lowest place on the stack that this node is known to reach.
    low: u32,
}

/// What a search tells, and asks, as it goes.
pub(super) trait Visitor<'a> {
    /// The number to give a node that is about to be visited, if it need not be.
    #[inline(always)]
    fn recall(&mut self, _node: u32) -> Stoppable<Option<u32>> {
        Ok(None)
    }

    /// A component is complete, as are all that it reaches. Returns the number to give it, or
    /// `None` to abandon the search for good. `first` has the successors of its first member.
    fn complete(
        &mut self,
        members: &[u32],
        first: &'a [u32],
        states: &States,
        meter: &mut Meter<'_>,
    ) -> Stoppable<Option<u32>>;
}

pub(super) struct Components<'a> {
    graph: Digraph<'a>,
    pub states: States,
    /// A search gives up once it knows this many nodes of one component, and leaves them in `seed`.
    pub seed_len: usize,
    pub seed: Vec<u32>,
    stack: Vec<u32>,
    frames: Vec<Frame<'a>>,
    meter: Meter<'a>,
    charge: Charge,
}

impl<'a> Components<'a> {
    pub fn new(graph: Digraph<'a>, control: &'a Control) -> Self {
        Self {
            graph,
            states: States(NodeMap::for_rows(graph.rows, control)),
            seed_len: usize::MAX,
            seed: Vec::new(),
            stack: Vec::new(),
            frames: Vec::new(),
            meter: control.meter(),
            charge: control.empty_charge(),
        }
    }

    /// Completes all components that `root` reaches. Returns false if it or the visitor gave up.
    #[inline(always)]
    pub fn search(
        &mut self,
        root: u32,
        successors: &'a [u32],
        visitor: &mut impl Visitor<'a>,
    ) -> Stoppable<bool> {
        debug_assert!(self.stack.is_empty() && self.frames.is_empty());
        if self.states.0.get(root) != 0 {
            return Ok(true);
        }
        if let Some(number) = visitor.recall(root)? {
            return self.states.settle(root, number).map(|()| true);
        }
        // Where nodes are numbered after their successors, this is the only case.
        let mut unsettled = successors;
        while let [next, rest @ ..] = unsettled {
            if self.states.0.get(*next) == 0 && !self.graph.successors(*next).is_empty() {
                let Some(number) = visitor.recall(*next)? else {
                    return self.search_deeply(root, unsettled, visitor);
                };
                self.states.settle(*next, number)?;
            }
            unsettled = rest;
        }
        match visitor.complete(&[root], successors, &self.states, &mut self.meter)? {
            Some(number) => self.states.settle(root, number).map(|()| true),
            None => Ok(false),
        }
    }

    #[inline(never)]
    fn search_deeply(
        &mut self,
        root: u32,
        successors: &'a [u32],
        visitor: &mut impl Visitor<'a>,
    ) -> Stoppable<bool> {
        accelerated(
            #[inline(always)]
            || self.tarjan(root, successors, visitor),
        )
    }

    #[inline(always)]
    fn tarjan(
        &mut self,
        root: u32,
        successors: &'a [u32],
        visitor: &mut impl Visitor<'a>,
    ) -> Stoppable<bool> {
        let mut next = Some((root, successors));
        loop {
            if let Some((node, successors)) = next.take() {
                self.open(node, successors)?;
            }
            let Some(frame) = self.frames.last_mut() else { return Ok(true) };
            while let Some(&successor) = frame.successors.split_off_first() {
                match self.states.0.get(successor) {
                    0 => match self.graph.successors(successor) {
                        [] => {}
                        further => match visitor.recall(successor)? {
                            Some(number) => self.states.settle(successor, number)?,
                            None => next = Some((successor, further)),
                        },
                    },
                    state => frame.low = frame.low.min(state),
                }
                if next.is_some() {
                    break;
                }
            }
            if next.is_none() {
                let (place, low) = (frame.place, frame.low);
                self.frames.pop();
                if !self.close(place, low, visitor)? {
                    return Ok(false);
                }
            } else if self.stack.len() - frame.low as usize >= self.seed_len {
                // The newest frame reaches the node at `low`, so all from there on are in its component.
                self.seed = self.stack.split_off(frame.low as usize - 1);
                return Ok(false);
            }
        }
    }

    #[inline(always)]
    fn open(&mut self, node: u32, successors: &'a [u32]) -> Stoppable {
        self.meter.tick(4 * successors.len())?;
        self.charge.reserve(&mut self.frames, 1)?;
        self.charge.reserve(&mut self.stack, 1)?;
        self.stack.push(node);
        let place = fits(self.stack.len())?;
        self.frames.push(Frame { successors, place, low: place });
        self.states.0.set(node, place)
    }

    #[inline(always)]
    fn close(&mut self, place: u32, low: u32, visitor: &mut impl Visitor<'a>) -> Stoppable<bool> {
        if let Some(parent) = self.frames.last_mut().filter(|_| low < place) {
            parent.low = parent.low.min(low);
            return Ok(true);
        }
        let members = &self.stack[place as usize - 1..];
        let first = self.graph.successors(members[0]);
        let Some(number) = visitor.complete(members, first, &self.states, &mut self.meter)? else {
            return Ok(false);
        };
        for &member in members {
            self.states.settle(member, number)?;
        }
        self.stack.truncate(place as usize - 1);
        Ok(true)
    }
}

/// Checks that a count leaves the [`DONE`] bit free.
#[inline(always)]
pub(super) fn fits(count: usize) -> Stoppable<u32> {
    if count < DONE as usize {
        Ok(count as u32)
    } else {
        Err(Stop::Limit("a closure may have at most 2,147,483,647 components, or nodes in one"))
    }
}

/// Calls a function with each component's members, and the first one's successors.
struct EachComponent<F>(F);

impl<F: FnMut(&[u32], &[u32])> Visitor<'_> for EachComponent<F> {
    #[inline(always)]
    fn complete(
        &mut self,
        members: &[u32],
        first: &[u32],
        _: &States,
        _: &mut Meter<'_>,
    ) -> Stoppable<Option<u32>> {
        self.0(members, first);
        Ok(Some(0))
    }
}

/// Calls `found` with each component that has a cycle, junctions left out.
pub(crate) fn for_each_cyclic(
    rows: &Rows,
    control: &Control,
    mut found: impl FnMut(&mut dyn Iterator<Item = u32>),
) -> Stoppable {
    let graph = Digraph::of(rows, control)?;
    let mut visitor = EachComponent(|members: &[u32], first: &[u32]| {
        if members.len() > 1 || first.contains(&members[0]) {
            found(&mut members.iter().copied().filter(|&node| !graph.is_junction(node)));
        }
    });
    let (mut components, mut meter) = (Components::new(graph, control), control.meter());
    accelerated(
        #[inline(always)]
        || {
            for (node, successors) in graph.rows.iter() {
                components.search(node, successors.own, &mut visitor)?;
                meter.tick(4 * successors.len())?;
            }
            Ok(())
        },
    )
}

/// The nodes that lie on a cycle, ascending: the diagonal of the closure.
pub(crate) fn on_cycles(rows: &Rows, control: &Control) -> Stoppable<Vec<u32>> {
    let mut nodes = Vec::new();
    for_each_cyclic(rows, control, |members| nodes.extend(members))?;
    sort_distinct(&mut nodes, control).map(|()| nodes)
}
