//! The order of Dijkstra's algorithm, or of A* if there is a guide: one visit at a time, from a heap.
//!
//! The cheapest way to a place is not always the only one to keep. A dearer one may be earlier, and so
//! catch a later edge, or have fewer edges, and so stay within the longest length. One visit *dominates*
//! another if it is no worse in any of the respects that matter. The visits of a place are its *rivals*, and
//! none of them dominates one that is still in the heap.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

use super::{
    edges::Edges,
    places::VACANT,
    product::Product,
    table::Measure,
    visits::{Bounds, Guide, Progress, Visit, VisitId, Visits},
};
use crate::{control::Step, error::Result};

/// The edges that are walked between two looks at the clock.
const EDGES_BETWEEN_CHECKS: usize = 1 << 12;

/// What an edge costs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pricing {
    One,
    Weight,
    /// Nothing, and the earliest visit goes first.
    Free,
}

#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub pricing: Pricing,
    pub heeds_time: bool,
}

impl Rules {
    /// What the plan asks for.
    pub fn of(edges: &Edges<'_>) -> Self {
        let pricing = if edges.values.has_weight() { Pricing::Weight } else { Pricing::One };
        Self { pricing, heeds_time: edges.values.has_time() }
    }

    /// The progress after an edge, or none if the edge is too early.
    #[inline(always)]
    pub fn after(self, before: Progress, measure: Measure, product: &Product) -> Option<Progress> {
        let cost = match self.pricing {
            Pricing::One => 1.0,
            Pricing::Weight => measure.weight,
            Pricing::Free => 0.0,
        };
        let time = if self.heeds_time { product.clock(measure.time) } else { before.time };
        (!self.heeds_time || time > before.time).then_some(Progress { cost: before.cost + cost, time })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Open,
    Dominated,
    Settled,
}

#[derive(Clone, Copy)]
struct Label {
    progress: Progress,
    /// The next visit of the same place, or [`VACANT`].
    rival: VisitId,
    status: Status,
}

pub(super) struct BestFirst {
    rules: Rules,
    /// One for each visit.
    labels: Vec<Label>,
    /// Priorities above visit ids. Of equals the latest goes first, which takes A* straight to its goal.
    heap: BinaryHeap<Reverse<u128>>,
    unchecked_edges: usize,
}

impl BestFirst {
    pub fn new(rules: Rules) -> Self {
        Self { rules, labels: Vec::new(), heap: BinaryHeap::new(), unchecked_edges: 0 }
    }

    pub fn clear(&mut self) {
        self.labels.clear();
        self.heap.clear();
    }

    #[inline(always)]
    pub fn progress(&self, id: VisitId) -> Progress {
        self.labels[id as usize].progress
    }

    /// The rival after a visit.
    #[inline(always)]
    pub fn next_rival(&self, id: VisitId) -> Option<VisitId> {
        Some(self.labels[id as usize].rival).filter(|&rival| rival != VACANT)
    }

    pub fn is_settled(&self, id: VisitId) -> bool {
        self.labels[id as usize].status == Status::Settled
    }

    #[inline(always)]
    pub fn offer(
        &mut self,
        visits: &mut Visits,
        visit: Visit,
        progress: Progress,
        max_length: u64,
        guide: &impl Guide,
    ) -> Step {
        let heeds_length = max_length != u64::MAX;
        let dominates = |a: Progress, a_length: u32, b: Progress, b_length: u32| {
            a.cost <= b.cost && a.time <= b.time && (!heeds_length || a_length <= b_length)
        };
        let length_of = |id: VisitId| if heeds_length { visits.get(id).length } else { 0 };
        let latest = visits.latest(visit.origin, visit.state, visit.node);
        let mut rivals = std::iter::successors(latest, |&id| self.next_rival(id));
        if rivals.any(|id| dominates(self.progress(id), length_of(id), progress, visit.length)) {
            return Ok(());
        }
        let Some(remaining) = guide.remaining(visit.state, visit.node) else { return Ok(()) };
        if self.rules.pricing == Pricing::One && progress.cost + remaining > max_length as f64 {
            return Ok(());
        }

        // The rivals that stay are linked again, in reverse.
        let (mut next, mut rival) = (latest, VACANT);
        while let Some(id) = next {
            next = self.next_rival(id);
            let label = &mut self.labels[id as usize];
            if label.status == Status::Open
                && dominates(progress, visit.length, label.progress, length_of(id))
            {
                label.status = Status::Dominated;
            } else {
                label.rival = std::mem::replace(&mut rival, id);
            }
        }
        visits.charge.reserve(&mut self.labels, 1)?;
        if self.heap.len() == self.heap.capacity() {
            let more = self.heap.len().max(16);
            visits.charge.add(more * size_of::<u128>())?;
            self.heap.reserve_exact(more);
        }
        let id = visits.push(visit)?;
        self.labels.push(Label { progress, rival, status: Status::Open });
        // Costs are not negative, so their bits are in their order.
        let priority = match self.rules.pricing {
            Pricing::Free => progress.time.cast_unsigned() ^ (1 << 63),
            _ => (progress.cost + remaining).to_bits(),
        };
        self.heap.push(Reverse(u128::from(priority) << 64 | u128::from(!id)));
        Ok(())
    }

    /// Goes on from the visit that was settled last, if any, and settles the next.
    #[inline]
    pub fn advance(
        &mut self,
        visits: &mut Visits,
        last: Range<VisitId>,
        product: &Product,
        edges: &mut Edges<'_>,
        bounds: Bounds,
        guide: &impl Guide,
    ) -> Result<Range<VisitId>> {
        for id in last {
            let (visit, progress) = (visits.get(id), self.progress(id));
            product.for_each_jump(visit.state, visit.node, |to| {
                Ok(self.offer(visits, visit.jump(id, to), progress, bounds.max_length, guide)?)
            })?;
            for transition in product.transitions(visit.state) {
                if u64::from(visit.length) >= bounds.max_length
                    || (transition.is_last && bounds.skips_last_edges)
                {
                    continue;
                }
                edges.load(transition.edges, std::iter::once(visit.node))?;
                let row = edges.rows(transition.edges).of(visit.node);
                for (neighbour, measure) in row.iter().filter(|&(to, _)| guide.allows(visit.node, to)) {
                    edges.values.check(visit.node, neighbour, measure)?;
                    if let Some(progress) = self.rules.after(progress, measure, product) {
                        let next = visit.along(id, neighbour, transition.to);
                        self.offer(visits, next, progress, bounds.max_length, guide)?;
                    }
                }
                self.unchecked_edges += row.neighbours.len();
            }
            self.unchecked_edges += 1;
            if self.unchecked_edges > EDGES_BETWEEN_CHECKS {
                self.unchecked_edges = 0;
                edges.control.check()?;
            }
        }
        while let Some(Reverse(entry)) = self.heap.pop() {
            let id = !(entry as u32);
            let status = &mut self.labels[id as usize].status;
            if *status == Status::Open {
                *status = Status::Settled;
                return Ok(id..id + 1);
            }
        }
        Ok(visits.len()..visits.len())
    }
}
