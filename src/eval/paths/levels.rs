//! The breadth-first order: a whole level at a time, with one visit for each place.

use std::ops::Range;

use super::{
    edges::{Edges, Rows},
    places::{VACANT, next_number},
    product::Product,
    table::Neighbour,
    visits::{Bounds, Guide, Link, Visit, VisitId, Visits},
};
use crate::{
    control::{Charge, Meter, Stoppable},
    error::Result,
};

/// The rows that are loaded together. More share more of the reader's work, and take more memory.
const ROWS_AT_ONCE: usize = 1 << 16;

/// A task of a wide level gets `grain` divided by this many rows, which is about `grain` cells.
const CELLS_PER_ROW: usize = 4;

/// A level is wide if it has this many tasks.
const LEAST_TASKS: usize = 4;

#[derive(Default)]
pub(super) struct Levels {
    /// The first visit of the level that is being made.
    start: VisitId,
    /// The other shortest paths to each visit, if those are wanted.
    ties: Option<Ties>,
    /// Scratch: the visits to expand, sorted by state, and those of their edges that may lead to a new place.
    frontier: Vec<VisitId>,
    kept: Vec<Onward>,
}

/// A list of links for each visit.
#[derive(Default)]
struct Ties {
    heads: Vec<u32>,
    entries: Vec<Tie>,
}

struct Tie {
    link: Link,
    next: u32,
}

impl Levels {
    pub fn with_ties() -> Self {
        Self { ties: Some(Ties::default()), ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.start = 0;
        if let Some(Ties { heads, entries }) = &mut self.ties {
            heads.clear();
            entries.clear();
        }
    }

    /// The recorded links into a visit. Each ends a shortest path.
    pub fn links(&self, visits: &Visits, id: VisitId) -> impl Iterator<Item = Link> {
        let entry = |at: u32| self.ties.as_ref()?.entries.get(at as usize);
        let head = self.ties.as_ref().and_then(|ties| entry(*ties.heads.get(id as usize)?));
        let ties = std::iter::successors(head, move |tie| entry(tie.next)).map(|tie| tie.link);
        Some(visits.get(id).link).filter(|link| link.from != VACANT).into_iter().chain(ties)
    }

    #[inline(always)]
    pub fn offer(&mut self, visits: &mut Visits, visit: Visit, guide: &impl Guide) -> Stoppable {
        match visits.latest(visit.origin, visit.state, visit.node) {
            None if guide.remaining(visit.state, visit.node).is_some() => visits.push(visit).map(drop),
            Some(known) if self.ties.is_some() && known >= self.start => self.tie(visits, known, visit.link),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn tie(&mut self, visits: &mut Visits, known: VisitId, link: Link) -> Stoppable {
        let Some(Ties { heads, entries }) = &mut self.ties else { return Ok(()) };
        let at = next_number(entries)?;
        visits.charge.reserve(entries, 1)?;
        visits.charge.reserve(heads, visits.list.len() - heads.len())?;
        heads.resize(visits.list.len(), VACANT);
        entries.push(Tie { link, next: std::mem::replace(&mut heads[known as usize], at) });
        Ok(())
    }

    /// Makes the level after `last`, or completes the first if that is empty, and gives its visits.
    pub fn advance(
        &mut self,
        visits: &mut Visits,
        last: Range<VisitId>,
        product: &Product,
        edges: &mut Edges<'_>,
        bounds: Bounds,
        guide: &impl Guide,
    ) -> Result<Range<VisitId>> {
        self.start = last.end;
        let mut frontier = std::mem::take(&mut self.frontier);
        frontier.clear();
        visits.charge.reserve(&mut frontier, last.len())?;
        frontier.extend(last.filter(|&id| {
            let Visit { state, node, length, .. } = visits.get(id);
            u64::from(length) < bounds.max_length
                && !product.transitions(state).is_empty()
                && guide.remaining(state, node).is_some()
        }));
        if !frontier.is_sorted_by_key(|&id| visits.get(id).state) {
            frontier.sort_by_key(|&id| visits.get(id).state);
        }
        let mut rest = &frontier[..];
        while let Some(&first) = rest.first() {
            let state = visits.get(first).state;
            let len = rest.partition_point(|&id| visits.get(id).state == state).min(ROWS_AT_ONCE);
            let batch;
            (batch, rest) = rest.split_at(len);
            for transition in product.transitions(state) {
                if !(transition.is_last && bounds.skips_last_edges) {
                    edges.load(transition.edges, batch.iter().map(|&id| visits.get(id).node))?;
                    self.step(visits, batch, edges.rows(transition.edges), transition.to, edges, guide)?;
                }
            }
        }
        self.frontier = frontier;

        let mut meter = edges.control.meter();
        let mut id = self.start;
        while product.has_jumps() && id < visits.len() {
            let visit = visits.get(id);
            product.for_each_jump(visit.state, visit.node, |to| {
                meter.tick(8)?;
                Ok(self.offer(visits, visit.jump(id, to), guide)?)
            })?;
            id += 1;
        }
        Ok(self.start..visits.len())
    }

    /// Walks the edges of some visits into the state `to`.
    ///
    /// Most edges lead to places that are already visited. Those are filtered out first, which writes nothing shared,
    /// so tasks can do it in a wide level. The rest are offered in order, so the visits do not depend on the thread
    /// count.
    fn step(
        &mut self,
        visits: &mut Visits,
        batch: &[VisitId],
        rows: Rows<'_>,
        to: u32,
        edges: &Edges<'_>,
        guide: &impl Guide,
    ) -> Result<()> {
        let sieve = Sieve { rows, to, first_wanted: if self.ties.is_some() { self.start } else { VACANT } };
        let mut meter = edges.control.meter();
        let per_task = edges.grain().div_ceil(CELLS_PER_ROW);
        if edges.crew.threads() == 1 || batch.len() / LEAST_TASKS < per_task {
            let mut kept = std::mem::take(&mut self.kept);
            let mut charge = std::mem::take(&mut visits.charge);
            let sifted = sieve.sift(visits, batch, &mut kept, &mut charge, &mut meter);
            visits.charge = charge;
            self.offer_all(visits, &kept[..sifted?], to, guide, &mut meter)?;
            self.kept = kept;
            return Ok(());
        }
        let parts: Vec<_> = batch.chunks(per_task.max(batch.len() / (8 * edges.crew.threads()))).collect();
        let kept = edges.crew.map(&edges.control, "level", parts.len(), |part| {
            let (mut kept, mut charge) = (Vec::new(), edges.control.empty_charge());
            let len = sieve.sift(visits, parts[part], &mut kept, &mut charge, &mut edges.control.meter())?;
            kept.truncate(len);
            Ok((kept, charge))
        })?;
        Ok(kept.iter().try_for_each(|(kept, _)| self.offer_all(visits, kept, to, guide, &mut meter))?)
    }

    fn offer_all(
        &mut self,
        visits: &mut Visits,
        kept: &[Onward],
        to: u32,
        guide: &impl Guide,
        meter: &mut Meter<'_>,
    ) -> Stoppable {
        for &Onward { from, neighbour } in kept {
            self.offer(visits, visits.get(from).along(from, neighbour, to), guide)?;
            meter.tick(4)?;
        }
        Ok(())
    }
}

/// An edge that leaves a visit.
#[derive(Clone, Copy)]
struct Onward {
    from: VisitId,
    neighbour: Neighbour,
}

/// Keeps the edges into the state `to` whose place has no visit before `first_wanted`.
struct Sieve<'a> {
    rows: Rows<'a>,
    to: u32,
    first_wanted: VisitId,
}

impl Sieve<'_> {
    /// Writes the edges at the start of `kept`, and gives their number. Whether an edge is kept cannot be
    /// predicted, so each is written, and then counted or not.
    fn sift(
        &self,
        visits: &Visits,
        batch: &[VisitId],
        kept: &mut Vec<Onward>,
        charge: &mut Charge,
        meter: &mut Meter<'_>,
    ) -> Stoppable<usize> {
        let mut len = 0;
        for &from in batch {
            let Visit { origin, node, .. } = visits.get(from);
            let neighbours = self.rows.of(node).neighbours;
            if kept.len() < len + neighbours.len() {
                charge.reserve(kept, neighbours.len())?;
                kept.resize(kept.capacity(), Onward { from, neighbour: neighbours[0] });
            }
            for &neighbour in neighbours {
                kept[len] = Onward { from, neighbour };
                len += usize::from(
                    visits.latest(origin, self.to, neighbour.node).unwrap_or(VACANT) >= self.first_wanted,
                );
            }
            meter.tick(4 + 4 * neighbours.len())?;
        }
        Ok(len)
    }
}
