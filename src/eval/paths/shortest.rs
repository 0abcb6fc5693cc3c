//! Breadth-first search over nodes and automaton states, a whole level at a time.

use std::ops::Range;

use super::arrivals::{Arrival, ArrivalId, Arrivals, Hop, Link, Ways};
use crate::{
    control::{Charge, Meter, Step},
    error::Result,
    eval::search::Reader,
    matrix::k2::RowSink,
    plan::{Automaton, Move, Planned},
};

/// A long row is taken in pieces of this many cells, with a look at the deadline after each.
const CELLS_BETWEEN_CHECKS: usize = 1 << 12;

pub(super) struct Shortest<'a> {
    plan: &'a Planned,
    pub automaton: Automaton,
    pub arrivals: Arrivals,
    ways: Ways,
    /// The length of the paths to the last level.
    pub length: u64,
    /// Scratch: the last level in order, and the nodes of one of its states.
    sorted: Vec<Place>,
    frontier: Vec<u32>,
    charge: Charge,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    state: u32,
    node: u32,
}

impl<'a> Shortest<'a> {
    pub fn new(
        plan: &'a Planned,
        automaton: Automaton,
        source: u32,
        ways: Ways,
        meter: &mut Meter<'_>,
    ) -> Step<Self> {
        let mut arrivals = Arrivals::new(automaton.states, plan.shape.0, ways, meter.control)?;
        arrivals.add(Arrival { state: automaton.start, node: source, link: Link { from: 0, hop: None } })?;
        let charge = meter.control.empty_charge();
        let mut search = Self {
            plan,
            automaton,
            arrivals,
            ways,
            length: 0,
            sorted: Vec::new(),
            frontier: Vec::new(),
            charge,
        };
        search.follow_jumps(meter).map(|()| search)
    }

    /// The node that the search started from.
    pub fn source(&self) -> u32 {
        self.arrivals.get(0).node
    }

    /// The arrivals of the last level.
    pub fn level(&self) -> Range<ArrivalId> {
        self.arrivals.level_start..self.arrivals.len()
    }

    /// This search's arrival at the same point as an arrival of the search from the other end.
    pub fn meeting(&self, other: Arrival) -> Option<ArrivalId> {
        self.arrivals.find(self.automaton.mirror(other.state), other.node)
    }

    /// The edges of the first way to an arrival, from there back to the source.
    pub fn trail(&self, id: ArrivalId) -> impl Iterator<Item = Walked> {
        let before = |&id: &ArrivalId| Some(self.arrivals.get(id).link.from).filter(|&from| from != id);
        std::iter::successors(Some(id), before).filter_map(|id| {
            let Arrival { node, link, .. } = self.arrivals.get(id);
            Some(Walked { from: self.arrivals.get(link.from).node, hop: link.hop?, to: node })
        })
    }

    /// About how many arrivals the next level would have.
    pub fn outlook(&self, reader: &Reader<'_>) -> u64 {
        let level = self.level();
        let states =
            level.clone().take(1).chain(level.clone().next_back()).map(|id| self.arrivals.get(id).state);
        let edges = states.flat_map(|state| self.automaton.leaving(state));
        let per_node = edges.map(|edge| reader.fan_out(&edge.by)).max().unwrap_or(0);
        per_node.saturating_mul(level.len() as u64).saturating_add(level.start.into())
    }

    /// Adds the level that is one edge further than those of the last for which `goes_on` holds.
    pub fn advance(
        &mut self,
        goes_on: impl Fn(Arrival) -> bool,
        reader: &mut Reader<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let level = self.level();
        self.sorted.clear();
        self.frontier.clear();
        self.charge.reserve(&mut self.sorted, level.len())?;
        self.charge.reserve(&mut self.frontier, level.len())?;
        let arrivals = level.clone().map(|id| self.arrivals.get(id)).filter(|&arrival| goes_on(arrival));
        self.sorted.extend(arrivals.map(|Arrival { state, node, .. }| Place { state, node }));
        self.sorted.sort_unstable_by_key(|place| u64::from(place.state) << 32 | u64::from(place.node));
        self.arrivals.level_start = level.end;
        self.length += 1;
        for group in self.sorted.chunk_by(|a, b| a.state == b.state) {
            self.frontier.clear();
            self.frontier.extend(group.iter().map(|place| place.node));
            for edge in self.automaton.leaving(group[0].state) {
                let Move::Read(operand, inverse) = edge.by else { continue };
                let mut sink = NearestFirst {
                    plan: self.plan,
                    arrivals: &mut self.arrivals,
                    from_state: edge.from,
                    to_state: edge.to,
                    hop: Hop { label: 0, inverse },
                    ways: self.ways,
                    meter: meter.control.meter(),
                };
                reader.read(operand, inverse, &self.frontier, &mut sink, meter)?;
            }
        }
        Ok(self.follow_jumps(meter)?)
    }

    fn follow_jumps(&mut self, meter: &mut Meter<'_>) -> Step {
        let mut from = self.arrivals.level_start;
        while from < self.arrivals.len() {
            let Arrival { state, node, .. } = self.arrivals.get(from);
            for edge in self.automaton.leaving(state) {
                let passes = match &edge.by {
                    Move::Jump => true,
                    Move::Filter(allowed) => allowed.binary_search(&node).is_ok(),
                    Move::Read(..) => false,
                };
                if passes {
                    self.arrivals.add(Arrival { state: edge.to, node, link: Link { from, hop: None } })?;
                }
                meter.tick(8)?;
            }
            from += 1;
        }
        Ok(())
    }
}

/// An edge of the graph with its ends, in the direction of the search.
#[derive(Clone, Copy)]
pub(super) struct Walked {
    pub from: u32,
    pub hop: Hop,
    pub to: u32,
}

/// Turns the cells of one automaton edge's read into arrivals.
struct NearestFirst<'a> {
    plan: &'a Planned,
    arrivals: &'a mut Arrivals,
    from_state: u32,
    to_state: u32,
    hop: Hop,
    ways: Ways,
    meter: Meter<'a>,
}

impl RowSink for NearestFirst<'_> {
    fn label(&mut self, label: u32) {
        self.hop.label = label;
    }

    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        // Each of the rows has all of the columns, so the first reaches what any does.
        let rows = if self.ways == Ways::All { rows } else { &rows[..1] };
        for &row in rows {
            let Some(from) = self.arrivals.find(self.from_state, row) else { continue };
            let link = Link { from, hop: Some(self.hop) };
            for columns in columns.chunks(CELLS_BETWEEN_CHECKS) {
                columns
                    .iter()
                    .filter(|&&node| !self.plan.avoids(node))
                    .try_for_each(|&node| self.arrivals.add(Arrival { state: self.to_state, node, link }))?;
                self.meter.tick(8 * columns.len())?;
            }
        }
        Ok(())
    }
}
