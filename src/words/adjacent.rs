//! The edges of one label at a few nodes.

use crate::{
    control::{Charge, Control, Stoppable},
    error::Result,
    index::{Graph, RowCursor},
    matrix::RowSink,
};

/// Which end of its edges a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Outgoing,
    Incoming,
}

/// An edge, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Adjacent {
    pub near: u32,
    pub far: u32,
}

/// The edges of a label at `nodes`, which ascend. Their memory is added to `charge`.
pub(super) fn adjacent(
    graph: &Graph,
    label: u32,
    direction: Direction,
    nodes: &[u32],
    control: &Control,
    charge: &mut Charge,
) -> Result<Vec<Adjacent>> {
    let mut found = Collector { edges: Vec::new(), charge };
    if let Some(edges) = graph.edges(label)? {
        let mut edges = edges.transposed_if(direction == Direction::Incoming);
        edges.read(nodes, &mut RowCursor::default(), &mut found, &mut control.meter())?;
    }
    Ok(found.edges)
}

struct Collector<'a> {
    edges: Vec<Adjacent>,
    charge: &'a mut Charge,
}

impl RowSink for Collector<'_> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        for &near in rows {
            self.charge.reserve(&mut self.edges, columns.len())?;
            self.edges.extend(columns.iter().map(|&far| Adjacent { near, far }));
        }
        Ok(())
    }
}

/// The ids in ascending order, each once.
pub(super) fn ascending(ids: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut ids: Vec<_> = ids.into_iter().collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}
