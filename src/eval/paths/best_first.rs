//! The order of Dijkstra's algorithm, or of A* if there is a guide: one visit at a time, from a heap.
//!
//! The cheapest path to a place is not always the only one to keep. A costlier one may arrive earlier, and so be in
//! time for more edges, or have fewer edges, and so stay within `max_length`. One visit *dominates* another if it is no
//! worse in cost, time and length, as far as each matters to the query. The visits of one place are *rivals*.
//! Invariant: no rival dominates a visit that is still open.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

use super::{
    edges::Edges,
    places::VACANT,
    product::Product,
    table::Measure,
    visits::{Bounds, Guide, Progress, Visit, VisitId, Visits},
};
use crate::{control::Stoppable, error::Result};

/// How many edges are walked between two checks for a timeout or cancellation.
const EDGES_BETWEEN_CHECKS: usize = 1 << 12;

/// What an edge costs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pricing {
    One,
    Weight,
    /// Edges cost nothing, and the heap is ordered by time.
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
struct VisitRecord {
    progress: Progress,
    /// The next visit of the same place, or [`VACANT`].
    rival: VisitId,
    status: Status,
}

/// The criteria by which visits are compared. One that does not matter to the query is equal for all visits.
#[derive(Clone, Copy)]
struct Worth {
    progress: Progress,
    length: u32,
}

impl Worth {
    fn new(progress: Progress, visit: Visit, max_length: u64) -> Self {
        Self { progress, length: if max_length == u64::MAX { 0 } else { visit.length } }
    }

    fn dominates(self, other: Self) -> bool {
        self.progress.cost <= other.progress.cost
            && self.progress.time <= other.progress.time
            && self.length <= other.length
    }
}

pub(super) struct BestFirst {
    rules: Rules,
    /// One for each visit.
    records: Vec<VisitRecord>,
    /// Each entry has the priority in its high half and the inverted visit id in its low half. So among equal
    /// priorities the highest id goes first, which takes A* straight to its goal.
    heap: BinaryHeap<Reverse<u128>>,
    unchecked_edges: usize,
    /// Whether a visit's id is reused once the visit has been expanded, and the ids that are free. An expanded place
    /// then points to [`FIRST_VISIT`], which dominates every other visit.
    forgets_paths: bool,
    free: Vec<VisitId>,
}

/// The first visit of a search that starts from its origins. Its cost is 0.
const FIRST_VISIT: VisitId = 0;

impl BestFirst {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            records: Vec::new(),
            heap: BinaryHeap::new(),
            unchecked_edges: 0,
            forgets_paths: false,
            free: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.records.clear();
        self.heap.clear();
        self.free.clear();
    }

    /// From here on, keeps only the visits that are in the heap, so that they stay in the processor's cache. This has
    /// an effect only if visits are compared by cost alone.
    pub fn forget_paths(&mut self) {
        self.forgets_paths = true;
    }

    /// Tells whether the cheapest visit of a place dominates all others.
    #[inline(always)]
    fn is_by_cost_alone(&self, max_length: u64) -> bool {
        !self.rules.heeds_time && max_length == u64::MAX
    }

    #[inline(always)]
    pub fn progress(&self, id: VisitId) -> Progress {
        self.records[id as usize].progress
    }

    /// The rival after a visit.
    #[inline(always)]
    pub fn next_rival(&self, id: VisitId) -> Option<VisitId> {
        Some(self.records[id as usize].rival).filter(|&rival| rival != VACANT)
    }

    pub fn is_settled(&self, id: VisitId) -> bool {
        self.records[id as usize].status == Status::Settled
    }

    /// Makes a visit unless a rival dominates it or the guide rules it out, and tells whether it did.
    #[inline(always)]
    pub fn offer(
        &mut self,
        visits: &mut Visits,
        visit: Visit,
        progress: Progress,
        max_length: u64,
        guide: &impl Guide,
    ) -> Stoppable<bool> {
        let latest = visits.latest(visit.origin, visit.state, visit.node);
        let is_by_cost_alone = self.is_by_cost_alone(max_length);
        let is_dominated = match latest {
            None => false,
            Some(latest) if is_by_cost_alone => self.progress(latest).cost <= progress.cost,
            Some(latest) => {
                self.is_dominated(visits, latest, Worth::new(progress, visit, max_length), max_length)
            }
        };
        if is_dominated {
            return Ok(false);
        }
        let Some(remaining) = guide.remaining(visit.state, visit.node) else { return Ok(false) };
        if self.rules.pricing == Pricing::One && progress.cost + remaining > max_length as f64 {
            return Ok(false);
        }
        let rival = match latest {
            None => VACANT,
            Some(latest) if is_by_cost_alone => match &mut self.records[latest as usize] {
                VisitRecord { status: status @ Status::Open, rival, .. } => {
                    *status = Status::Dominated;
                    *rival
                }
                _ => latest,
            },
            Some(latest) => {
                self.drop_dominated(visits, latest, Worth::new(progress, visit, max_length), max_length)
            }
        };

        let record = VisitRecord { progress, rival, status: Status::Open };
        let id = if let Some(id) = self.free.pop() {
            visits.replace(id, visit)?;
            self.records[id as usize] = record;
            id
        } else {
            visits.charge.reserve(&mut self.records, 1)?;
            self.records.push(record);
            visits.push(visit)?
        };
        if self.heap.len() == self.heap.capacity() {
            let more = self.heap.len().max(16);
            visits.charge.add(more * size_of::<u128>())?;
            self.heap.reserve_exact(more);
        }
        // Costs are not negative, so their bit patterns sort as the floats do.
        let priority = match self.rules.pricing {
            Pricing::Free => progress.time.cast_unsigned() ^ (1 << 63),
            _ => (progress.cost + remaining).to_bits(),
        };
        self.heap.push(Reverse(u128::from(priority) << 64 | u128::from(!id)));
        Ok(true)
    }

    fn worth(&self, visits: &Visits, id: VisitId, max_length: u64) -> Worth {
        Worth::new(self.progress(id), visits.get(id), max_length)
    }

    /// Tells whether `latest`, or a rival after it, dominates a new visit.
    fn is_dominated(&self, visits: &Visits, latest: VisitId, new: Worth, max_length: u64) -> bool {
        let mut rivals = std::iter::successors(Some(latest), |&id| self.next_rival(id));
        rivals.any(|id| self.worth(visits, id, max_length).dominates(new))
    }

    /// Drops the open rivals that a new visit dominates. It relinks the others in reverse order, and returns the head.
    fn drop_dominated(&mut self, visits: &Visits, latest: VisitId, new: Worth, max_length: u64) -> VisitId {
        let (mut next, mut first) = (Some(latest), VACANT);
        while let Some(id) = next {
            next = self.next_rival(id);
            let is_dominated = new.dominates(self.worth(visits, id, max_length));
            let record = &mut self.records[id as usize];
            if record.status == Status::Open && is_dominated {
                record.status = Status::Dominated;
            } else {
                record.rival = std::mem::replace(&mut first, id);
            }
        }
        first
    }

    /// Expands the visit that was settled last, if any, and settles the next.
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
        let reuses_numbers = self.forgets_paths && self.is_by_cost_alone(bounds.max_length);
        for id in last {
            let (visit, progress) = (visits.get(id), self.progress(id));
            if product.has_jumps() {
                product.for_each_jump(visit.state, visit.node, |to| {
                    Ok(self
                        .offer(visits, visit.jump(id, to), progress, bounds.max_length, guide)
                        .map(drop)?)
                })?;
            }
            for transition in product.transitions(visit.state) {
                if u64::from(visit.length) >= bounds.max_length
                    || (transition.is_last && bounds.skips_last_edges)
                {
                    continue;
                }
                edges.load(transition.edges, std::iter::once(visit.node))?;
                let rows = edges.rows(transition.edges);
                let row = rows.of(visit.node);
                for (neighbour, measure) in row.iter().filter(|&(to, _)| guide.allows(visit.node, to)) {
                    edges.values.check(visit.node, neighbour, measure)?;
                    if let Some(progress) = self.rules.after(progress, measure, product) {
                        let next = visit.along(id, neighbour, transition.to);
                        // A loop will read this neighbour's row later, so it is prefetched.
                        if self.offer(visits, next, progress, bounds.max_length, guide)? {
                            rows.prefetch(neighbour.node);
                        }
                    }
                }
                self.unchecked_edges += row.neighbours.len();
            }
            self.unchecked_edges += 1;
            if self.unchecked_edges > EDGES_BETWEEN_CHECKS {
                self.unchecked_edges = 0;
                edges.control.check()?;
            }
            if reuses_numbers {
                debug_assert!(self.progress(FIRST_VISIT).cost == 0.0);
                visits.set_latest(visit, FIRST_VISIT)?;
                self.set_free(visits, id)?;
            }
        }
        while let Some(Reverse(entry)) = self.heap.pop() {
            let id = !(entry as u32);
            let status = &mut self.records[id as usize].status;
            if *status == Status::Open {
                *status = Status::Settled;
                return Ok(id..id + 1);
            }
            if reuses_numbers {
                self.set_free(visits, id)?;
            }
        }
        Ok(visits.len()..visits.len())
    }

    #[inline(always)]
    fn set_free(&mut self, visits: &mut Visits, id: VisitId) -> Stoppable {
        visits.charge.reserve(&mut self.free, 1)?;
        self.free.extend((id != FIRST_VISIT).then_some(id));
        Ok(())
    }
}
