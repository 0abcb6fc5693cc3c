//! The breadth-first order: a whole level at a time, with one visit for each place.

use std::ops::Range;

use super::{
    edges::{Edges, Rows},
    places::{VACANT, next_number},
    product::Product,
    table::Neighbour,
    visits::{Bounds, Guide, Link, Visit, VisitId, Visits},
};
use crate::{control::Step, error::Result};

/// The rows that are loaded together. More share more of the reader's work, and take more memory.
const ROWS_AT_ONCE: usize = 1 << 16;

/// A task of a wide level has a grain of rows divided by this, which is about a grain of cells.
const CELLS_PER_ROW: usize = 4;

/// A level is wide if it has this many tasks.
const LEAST_TASKS: usize = 4;

#[derive(Default)]
pub(super) struct Levels {
    /// The first visit of the level that is being made.
    start: VisitId,
    /// The other shortest ways to each visit, if those are wanted.
    ties: Option<Ties>,
    /// Scratch: the visits to go on from, by state.
    frontier: Vec<VisitId>,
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
        *self = Self { ties: self.ties.as_ref().map(|_| Ties::default()), ..Self::default() };
    }

    /// The ways to a visit that are remembered, each as short as any.
    pub fn links(&self, visits: &Visits, id: VisitId) -> impl Iterator<Item = Link> {
        let entry = |at: u32| self.ties.as_ref()?.entries.get(at as usize);
        let head = self.ties.as_ref().and_then(|ties| entry(*ties.heads.get(id as usize)?));
        let ties = std::iter::successors(head, move |tie| entry(tie.next)).map(|tie| tie.link);
        Some(visits.get(id).link).filter(|link| link.from != VACANT).into_iter().chain(ties)
    }

    #[inline(always)]
    pub fn offer(&mut self, visits: &mut Visits, visit: Visit, guide: &impl Guide) -> Step {
        match visits.latest(visit.origin, visit.state, visit.node) {
            None if guide.remaining(visit.state, visit.node).is_some() => visits.push(visit).map(drop),
            Some(known) if self.ties.is_some() && known >= self.start => self.tie(visits, known, visit.link),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn tie(&mut self, visits: &mut Visits, known: VisitId, link: Link) -> Step {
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
    fn step(
        &mut self,
        visits: &mut Visits,
        batch: &[VisitId],
        rows: Rows<'_>,
        to: u32,
        edges: &Edges<'_>,
        guide: &impl Guide,
    ) -> Result<()> {
        let mut meter = edges.control.meter();
        let per_task = edges.grain().div_ceil(CELLS_PER_ROW);
        if edges.crew.threads() == 1 || batch.len() / LEAST_TASKS < per_task {
            for &id in batch {
                let visit = visits.get(id);
                let neighbours = rows.of(visit.node).neighbours;
                for &neighbour in neighbours {
                    self.offer(visits, visit.along(id, neighbour, to), guide)?;
                }
                meter.tick(4 + 4 * neighbours.len())?;
            }
            return Ok(());
        }
        // Most edges of a wide level lead to places of earlier levels. Tasks drop those, and what is
        // left is offered in order, so the visits are the same with any number of threads.
        let parts: Vec<_> = batch.chunks(per_task.max(batch.len() / (8 * edges.crew.threads()))).collect();
        let (seen, start) = (&*visits, self.start);
        let kept = edges.crew.map(&edges.control, "level", parts.len(), |part| {
            let mut kept: Vec<(VisitId, Neighbour)> = Vec::new();
            let (mut charge, mut meter) = (edges.control.empty_charge(), edges.control.meter());
            for &id in parts[part] {
                let Visit { origin, node, .. } = seen.get(id);
                let neighbours = rows.of(node).neighbours;
                let is_new =
                    |next: &&Neighbour| seen.latest(origin, to, next.node).is_none_or(|id| id >= start);
                charge.reserve(&mut kept, neighbours.len())?;
                kept.extend(neighbours.iter().filter(is_new).map(|&neighbour| (id, neighbour)));
                meter.tick(4 + 4 * neighbours.len())?;
            }
            Ok((kept, charge))
        })?;
        for &(id, neighbour) in kept.iter().flat_map(|(kept, _)| kept) {
            self.offer(visits, visits.get(id).along(id, neighbour, to), guide)?;
            meter.tick(4)?;
        }
        Ok(())
    }
}
