//! The one search, in either of its orders.
//!
//! It is given its first visits, and then advances in steps. Each step goes on from the visits that the
//! step before has *settled*, and settles more. Settled visits come in order of cost, and each is the
//! cheapest way to its place of those that are as early and as short.

use std::ops::Range;

use super::{
    best_first::{BestFirst, Pricing, Rules},
    edges::Edges,
    levels::Levels,
    product::Product,
    visits::{Bounds, Guide, Link, Progress, Visit, VisitId, Visits},
};
use crate::{control::Stoppable, error::Result};

/// The degrees of this many visits are looked up to judge a step, and the others are taken to be like them.
const SAMPLED_VISITS: usize = 32;

/// The visits that are made between two looks at the clock, where each level is too small to look itself.
const VISITS_BETWEEN_CHECKS: u32 = 1 << 10;

const FORGOTTEN_AT_ONCE: u32 = 4 * VISITS_BETWEEN_CHECKS;

pub(super) enum Order {
    Levels(Levels),
    BestFirst(BestFirst),
}

impl Order {
    /// The quickest order that keeps some rules, with no guide that estimates costs.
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
    /// Their cost, or infinity once there are no more. The search has gone on from all that cost less.
    pub radius: f64,
}

impl Search {
    /// Each of `origins` has its own places, so that it finds its own path to every node.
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

    /// Lets it drop the visits that it has gone on from, so that it works in the processor's cache. From then on
    /// it knows which places it has been to, but not how it got there.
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

    /// The visits of the place that the search from the other end has in the given state.
    #[inline(always)]
    pub fn meeting(&self, their_state: u32, node: u32) -> impl Iterator<Item = VisitId> + Clone {
        self.rivals(0, self.product.automaton.mirror(their_state), node)
    }

    /// Tells whether a visit that was just settled is the first of its place to be, and so the cheapest.
    #[inline(always)]
    pub fn is_first(&self, id: VisitId) -> bool {
        let Order::BestFirst(heap) = &self.order else { return true };
        let Visit { origin, state, node, .. } = self.visits.get(id);
        self.rivals(origin, state, node).all(|rival| rival == id || !heap.is_settled(rival))
    }

    /// The ways to a visit of a search by levels, each as short as any.
    pub fn links(&self, id: VisitId) -> impl Iterator<Item = Link> {
        let levels = if let Order::Levels(levels) = &self.order { Some(levels) } else { None };
        levels.into_iter().flat_map(move |levels| levels.links(&self.visits, id))
    }

    /// About how many visits there would be after the next step.
    #[inline]
    pub fn outlook(&self, edges: &Edges<'_>) -> u64 {
        if matches!(self.order, Order::BestFirst(_)) {
            // Its steps go on from one visit each, so none is worth weighing.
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
