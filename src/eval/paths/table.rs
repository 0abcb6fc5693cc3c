//! Edges in plain arrays, by the node that they leave, with their labels, weights and times.

use crate::{
    control::{Charge, Control, Stop, Stoppable},
    matrix::simd::prefetch,
};

/// An edge of a graph, by the ids of its ends and of its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Edge {
    /// The node that it leaves.
    pub subject: u32,
    /// Its label.
    pub label: u32,
    /// The node that it enters.
    pub object: u32,
}

/// A label, and whether its edge is walked from the object to the subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DirectedLabel(u32);

impl DirectedLabel {
    /// For a move of the automaton alone, and for the start of a search.
    pub const NONE: Self = Self(u32::MAX);
    pub const MOST_LABELS: u32 = u32::MAX >> 1;

    pub fn new(label: u32, inverse: bool) -> Self {
        debug_assert!(label < Self::MOST_LABELS);
        Self(label << 1 | u32::from(inverse))
    }

    pub fn label(self) -> u32 {
        self.0 >> 1
    }

    pub fn is_inverse(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Where an edge leads, in the direction of the search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Neighbour {
    pub node: u32,
    pub via: DirectedLabel,
}

impl Neighbour {
    /// The edge, the way that it points in the graph.
    pub fn edge_from(self, from: u32) -> Edge {
        let (subject, object) = if self.via.is_inverse() { (self.node, from) } else { (from, self.node) };
        Edge { subject, label: self.via.label(), object }
    }
}

/// The weight and the time of an edge. Whichever the plan does not ask for is 0.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measure {
    /// NaN if it is missing.
    pub weight: f64,
    pub time: i64,
}

impl Measure {
    /// Stands for a missing time. No edge has it or its complement, so a path may start at it in either direction.
    pub const NO_TIME: i64 = i64::MIN;

    #[inline(always)]
    pub fn is_valid(&self) -> bool {
        (0.0..f64::INFINITY).contains(&self.weight) && self.time != Self::NO_TIME
    }
}

/// Which parts of a [`Measure`] a table keeps.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub has_weights: bool,
    pub has_times: bool,
}

impl Measured {
    pub fn table_bytes(self, rows: u64, edges: u64) -> u64 {
        let per_edge = size_of::<Neighbour>()
            + usize::from(self.has_weights) * size_of::<f64>()
            + usize::from(self.has_times) * size_of::<i64>();
        rows * size_of::<u32>() as u64 + edges.saturating_mul(per_edge as u64)
    }
}

/// The edges that leave one node, ascending. An edge is there once for each of its times.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub neighbours: &'a [Neighbour],
    /// Each is parallel to `neighbours`, or empty if the plan does not ask for it.
    weights: &'a [f64],
    times: &'a [i64],
}

impl Row<'_> {
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (Neighbour, Measure)> {
        let measure = |at: usize| Measure {
            weight: self.weights.get(at).copied().unwrap_or_default(),
            time: self.times.get(at).copied().unwrap_or_default(),
        };
        self.neighbours.iter().enumerate().map(move |(at, &neighbour)| (neighbour, measure(at)))
    }
}

/// Rows, numbered in the order that they were added.
pub(super) struct Table {
    /// Where each row ends.
    ends: Vec<u32>,
    neighbours: Vec<Neighbour>,
    weights: Vec<f64>,
    times: Vec<i64>,
    measured: Measured,
    charge: Charge,
}

impl Table {
    pub fn new(measured: Measured, control: &Control) -> Self {
        Self {
            ends: Vec::new(),
            neighbours: Vec::new(),
            weights: Vec::new(),
            times: Vec::new(),
            measured,
            charge: control.empty_charge(),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.measured.table_bytes(self.ends.capacity() as u64, self.neighbours.capacity() as u64)
    }

    #[inline]
    pub fn reserve(&mut self, rows: usize, edges: usize) -> Stoppable {
        self.charge.reserve(&mut self.ends, rows)?;
        self.charge.reserve(&mut self.neighbours, edges)?;
        self.charge.reserve(&mut self.weights, if self.measured.has_weights { edges } else { 0 })?;
        self.charge.reserve(&mut self.times, if self.measured.has_times { edges } else { 0 })
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn edges(&self) -> usize {
        self.neighbours.len()
    }

    /// Keeps the first `rows` rows, and drops the edges of a row that was never ended.
    pub fn truncate(&mut self, rows: usize) {
        self.ends.truncate(rows);
        let edges = self.ends.last().map_or(0, |&end| end as usize);
        self.neighbours.truncate(edges);
        self.weights.truncate(edges);
        self.times.truncate(edges);
    }

    #[inline]
    pub fn push(&mut self, neighbour: Neighbour, measure: Measure) -> Stoppable {
        self.reserve(0, 1)?;
        self.neighbours.push(neighbour);
        self.weights.extend(self.measured.has_weights.then_some(measure.weight));
        self.times.extend(self.measured.has_times.then_some(measure.time));
        Ok(())
    }

    #[inline]
    pub fn end_row(&mut self) -> Stoppable {
        let end = u32::try_from(self.neighbours.len())
            .map_err(|_| Stop::Limit("a step of a search for paths may read at most 4,294,967,295 edges"))?;
        self.charge.reserve(&mut self.ends, 1)?;
        self.ends.push(end);
        Ok(())
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<'_> {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        let span = start as usize..self.ends[row] as usize;
        Row {
            neighbours: &self.neighbours[span.clone()],
            weights: self.weights.get(span.clone()).unwrap_or_default(),
            times: self.times.get(span).unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]) as usize;
        self.neighbours.get(start).into_iter().for_each(prefetch);
        self.weights.get(start).into_iter().for_each(prefetch);
    }
}
