//! What a search has found: its visits, and which place has which.

use super::{
    places::{Places, VACANT, next_number},
    table::{DirectedLabel, Measure, Neighbour},
};
use crate::control::{Charge, Control, Stoppable};

/// Visits are numbered in the order that they are made.
pub(super) type VisitId = u32;

#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub node: u32,
    pub state: u32,
    /// The index of the path's first node among the nodes of the near end.
    pub origin: u32,
    /// The number of edges.
    pub length: u32,
    pub link: Link,
}

/// The last move of a path.
#[derive(Clone, Copy)]
pub(super) struct Link {
    /// [`VACANT`] at the start of a search.
    pub from: VisitId,
    pub via: DirectedLabel,
}

impl Visit {
    pub fn first(origin: u32, state: u32, node: u32) -> Self {
        Self { node, state, origin, length: 0, link: Link { from: VACANT, via: DirectedLabel::NONE } }
    }

    /// The visit that follows this one along an edge. `id` is this visit's id.
    #[inline(always)]
    pub fn along(self, id: VisitId, Neighbour { node, via }: Neighbour, state: u32) -> Self {
        Self { node, state, origin: self.origin, length: self.length + 1, link: Link { from: id, via } }
    }

    #[inline(always)]
    pub fn jump(self, id: VisitId, state: u32) -> Self {
        Self { state, link: Link { from: id, via: DirectedLabel::NONE }, ..self }
    }
}

/// What a path has cost, and the [`clock`](super::product::Product::clock) time of its last edge.
#[derive(Clone, Copy, Debug)]
pub(super) struct Progress {
    pub cost: f64,
    pub time: i64,
}

impl Progress {
    pub const START: Self = Self { cost: 0.0, time: Measure::NO_TIME };
}

/// An edge of the graph with its ends, in the direction of the search.
#[derive(Clone, Copy)]
pub(super) struct Walked {
    pub from: u32,
    pub to: Neighbour,
}

pub(super) struct Visits {
    pub list: Vec<Visit>,
    /// The latest visit of each place.
    places: Places,
    /// The number of states if each origin has places of its own, and otherwise 0.
    lanes_per_origin: u64,
    pub charge: Charge,
}

impl Visits {
    /// With one origin, or several that share their places, `origins` is 1.
    pub fn new(origins: usize, states: u32, nodes: u32, control: &Control) -> Stoppable<Self> {
        Ok(Self {
            list: Vec::new(),
            places: Places::new(origins.max(1) as u64 * u64::from(states), nodes, control)?,
            lanes_per_origin: if origins > 1 { states.into() } else { 0 },
            charge: control.empty_charge(),
        })
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.places.clear();
    }

    #[inline(always)]
    pub fn len(&self) -> VisitId {
        self.list.len() as VisitId
    }

    #[inline(always)]
    pub fn get(&self, id: VisitId) -> Visit {
        self.list[id as usize]
    }

    #[inline(always)]
    fn lane(&self, origin: u32, state: u32) -> u64 {
        u64::from(origin) * self.lanes_per_origin + u64::from(state)
    }

    #[inline(always)]
    pub fn latest(&self, origin: u32, state: u32, node: u32) -> Option<VisitId> {
        Some(self.places.get(self.lane(origin, state), node)).filter(|&id| id != VACANT)
    }

    /// Adds a visit, which becomes the latest of its place.
    #[inline(always)]
    pub fn push(&mut self, visit: Visit) -> Stoppable<VisitId> {
        let id = next_number(&self.list)?;
        self.charge.reserve(&mut self.list, 1)?;
        self.set_latest(visit, id)?;
        self.list.push(visit);
        Ok(id)
    }

    /// Like [`push`](Self::push), under the number of a visit that is no longer needed.
    #[inline(always)]
    pub fn replace(&mut self, id: VisitId, visit: Visit) -> Stoppable {
        self.list[id as usize] = visit;
        self.set_latest(visit, id)
    }

    /// Says which is the latest visit of the place that `visit` is at.
    #[inline(always)]
    pub fn set_latest(&mut self, visit: Visit, id: VisitId) -> Stoppable {
        *self.places.get_mut(self.lane(visit.origin, visit.state), visit.node)? = id;
        Ok(())
    }

    /// The edges of a visit's path, from its end back to its start.
    pub fn backtrace(&self, id: VisitId) -> impl Iterator<Item = Walked> {
        let before = |visit: &Visit| self.list.get(visit.link.from as usize).copied();
        std::iter::successors(Some(self.get(id)), before)
            .filter(|visit| visit.link.via != DirectedLabel::NONE)
            .map(|Visit { node, link, .. }| Walked {
                from: self.get(link.from).node,
                to: Neighbour { node, via: link.via },
            })
    }
}

/// Steers a search. The default lets it go everywhere.
pub(super) trait Guide: Sync {
    /// A lower bound on the cost from a place to the far end, or none if the search should not go there.
    #[inline(always)]
    fn remaining(&self, _state: u32, _node: u32) -> Option<f64> {
        Some(0.0)
    }

    /// Tells whether an edge may be walked. Only best-first searches ask.
    #[inline(always)]
    fn allows(&self, _from: u32, _to: Neighbour) -> bool {
        true
    }
}

pub(super) struct Unguided;

impl Guide for Unguided {}

/// What bounds one step of a search.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub max_length: u64,
    /// Whether to pass over edges that end their path, because the search from the other end has walked them.
    pub skips_last_edges: bool,
}
