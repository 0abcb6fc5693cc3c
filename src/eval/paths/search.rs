//! The search of the product graph, in breadth-first or best-first order.
//!
//! It is seeded with its first visits, and then advances in steps. Each step expands the visits that the step before
//! has *settled*, and settles more. Visits are settled in order of cost, or of time if edges are free. No path to a
//! settled visit's place is cheaper while also being as early and as short.

use std::ops::Range;

use super::{
    best_first::{BestFirst, Pricing, Rules},
    edges::Edges,
    levels::Levels,
    product::Product,
    visits::{Bounds, Guide, Link, Progress, Visit, VisitId, Visits},
};
use crate::{control::Stoppable, error::Result};

/// The cost of a step is estimated from the degrees of a sample of this many visits.
const SAMPLED_VISITS: usize = 32;

/// How many visits are made between two checks for a timeout, where levels are too small to check on their own.
const VISITS_BETWEEN_CHECKS: u32 = 1 << 10;

const FORGOTTEN_AT_ONCE: u32 = 4 * VISITS_BETWEEN_CHECKS;

pub(super) enum Order {
    Levels(Levels),
    BestFirst(BestFirst),
}

impl Order {
    /// The quickest order that obeys `rules`, for a search whose guide gives no cost estimates.
    pub fn for_rules(rules: Rules) -> Self {
        match rules.pricing == Pricing::Weight || rules.heeds_time {
            true => Self::BestFirst(BestFirst::new(rules)),
            false => Self::Levels(Levels::default()),
        }
    }
}

pub(super) struct Search {
    pub product: Product,
    pub visits: Visits,
    order: Order,
    pub bounds: Bounds,
    /// The visits that the last step has settled.
    pub settled: Range<VisitId>,
    /// Their cost, or infinity once there are no more. All visits that cost less have been expanded.
    pub radius: f64,
}

impl Search {
    /// Each of the `origins` has its own places, so that it finds its own path to every node.
    pub fn new(
        product: Product,
        order: Order,
        origins: usize,
        max_length: u64,
        edges: &Edges<'_>,
    ) -> Stoppable<Self> {
        Ok(Self {
            visits: Visits::new(origins, product.automaton.states, edges.graph.node_count(), &edges.control)?,
            product,
            order,
            bounds: Bounds { max_length, skips_last_edges: false },
            settled: 0..0,
            radius: 0.0,
        })
    }

    /// Forgets all visits, and keeps their memory.
    pub fn clear(&mut self) {
        self.visits.clear();
        match &mut self.order {
            Order::Levels(levels) => levels.clear(),
            Order::BestFirst(heap) => heap.clear(),
        }
        (self.settled, self.radius) = (0..0, 0.0);
    }

    /// Adds a visit before the first step.
    pub fn seed(&mut self, visit: Visit, progress: Progress, guide: &impl Guide) -> Stoppable {
        debug_assert!(self.settled == (0..0));
        match &mut self.order {
            Order::Levels(levels) => levels.offer(&mut self.visits, visit, guide),
            Order::BestFirst(heap) => {
                heap.offer(&mut self.visits, visit, progress, self.bounds.max_length, guide).map(drop)
            }
        }
    }

    /// Starts from some distinct nodes, which are its origins.
    pub fn start_from(&mut self, nodes: &[u32], guide: &impl Guide) -> Stoppable {
        let start = self.product.automaton.start;
        (0..).zip(nodes).try_for_each(|(origin, &node)| {
            self.seed(Visit::first(origin, start, node), Progress::START, guide)
        })
    }

    pub fn is_over(&self) -> bool {
        self.radius == f64::INFINITY && self.settled.is_empty()
    }

    #[inline]
    pub fn advance(&mut self, edges: &mut Edges<'_>, guide: &impl Guide) -> Result<()> {
        let (visits, last) = (&mut self.visits, self.settled.clone());
        self.settled = match &mut self.order {
            Order::BestFirst(heap) => heap.advance(visits, last, &self.product, edges, self.bounds, guide)?,
            Order::Levels(levels) => {
                if last.start / VISITS_BETWEEN_CHECKS != last.end / VISITS_BETWEEN_CHECKS {
                    edges.control.check()?;
                }
                levels.advance(visits, last, &self.product, edges, self.bounds, guide)?
            }
        };
        self.radius = self.settled.clone().next().map_or(f64::INFINITY, |id| self.progress(id).cost);
        Ok(())
    }

    /// Lets the search drop the visits that it has expanded, so that it works in the processor's cache. From then on it
    /// knows which places it has reached, but not by which paths.
    #[inline]
    pub fn forget_paths(&mut self) {
        match &mut self.order {
            Order::BestFirst(heap) => heap.forget_paths(),
            Order::Levels(_) if self.settled.start >= FORGOTTEN_AT_ONCE => {
                self.visits.list.drain(..self.settled.start as usize);
                self.settled = 0..self.settled.end - self.settled.start;
            }
            Order::Levels(_) => {}
        }
    }

    /// Advances until there is nothing more to settle.
    pub fn finish(&mut self, edges: &mut Edges<'_>, guide: &impl Guide) -> Result<()> {
        while !self.is_over() {
            self.advance(edges, guide)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn progress(&self, id: VisitId) -> Progress {
        match &self.order {
            Order::Levels(_) => Progress { cost: self.visits.get(id).length.into(), ..Progress::START },
            Order::BestFirst(heap) => heap.progress(id),
        }
    }

    /// The visits of a place that no other dominates.
    #[inline(always)]
    pub fn rivals(&self, origin: u32, state: u32, node: u32) -> impl Iterator<Item = VisitId> + Clone {
        std::iter::successors(self.visits.latest(origin, state, node), |&id| match &self.order {
            Order::Levels(_) => None,
            Order::BestFirst(heap) => heap.next_rival(id),
        })
    }

    /// This search's visits at `node`, in the state that mirrors `their_state` of the search from the other end.
    #[inline(always)]
    pub fn meeting(&self, their_state: u32, node: u32) -> impl Iterator<Item = VisitId> + Clone {
        self.rivals(0, self.product.automaton.mirror(their_state), node)
    }

    /// Tells whether a visit that was just settled is the first settled one of its place, and so the cheapest.
    #[inline(always)]
    pub fn is_first(&self, id: VisitId) -> bool {
        let Order::BestFirst(heap) = &self.order else { return true };
        let Visit { origin, state, node, .. } = self.visits.get(id);
        self.rivals(origin, state, node).all(|rival| rival == id || !heap.is_settled(rival))
    }

    /// The links into a visit of a breadth-first search. Each ends a shortest path.
    pub fn links(&self, id: VisitId) -> impl Iterator<Item = Link> {
        let levels = if let Order::Levels(levels) = &self.order { Some(levels) } else { None };
        levels.into_iter().flat_map(move |levels| levels.links(&self.visits, id))
    }

    /// About how many visits there would be after the next step.
    #[inline]
    pub fn outlook(&self, edges: &Edges<'_>) -> u64 {
        if matches!(self.order, Order::BestFirst(_)) {
            // Each of its steps expands one visit, so estimating the step would not pay.
            return self.visits.len().into();
        }
        let stride = self.settled.len().div_ceil(SAMPLED_VISITS).max(1);
        let degree = |id: VisitId| {
            let Visit { state, node, .. } = self.visits.get(id);
            let transitions = self.product.transitions(state).iter();
            let walked =
                transitions.filter(|transition| !(transition.is_last && self.bounds.skips_last_edges));
            walked.map(|transition| edges.degree(transition.edges, node)).sum::<u64>()
        };
        u64::from(self.visits.len())
            + stride as u64 * self.settled.clone().step_by(stride).map(degree).sum::<u64>()
    }
}

/// Keeps a search to the places that the search from the other end has visited.
pub(super) struct Within<'a>(pub &'a Search);

impl Guide for Within<'_> {
    #[inline(always)]
    fn remaining(&self, state: u32, node: u32) -> Option<f64> {
        self.0.meeting(state, node).next().map(|_| 0.0)
    }
}
