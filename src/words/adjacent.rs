//! The edges of one label at a few nodes, read straight from its tree.

use crate::{
    control::{Charge, Control, Step},
    error::Result,
    index::Graph,
    matrix::k2::{Descent, RowSink},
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

/// Calls `visit` with each edge of a label at `nodes`, which ascend.
pub(super) fn for_each_adjacent(
    graph: &Graph,
    label: u32,
    direction: Direction,
    nodes: &[u32],
    control: &Control,
    visit: impl FnMut(Adjacent) -> Step,
) -> Result<()> {
    let Some(tree) = graph.matrix(label)? else { return Ok(()) };
    let nodes = &nodes[..nodes.partition_point(|&node| node < graph.node_count())];
    let Some(root) = tree.root().filter(|_| !nodes.is_empty()) else { return Ok(()) };
    let view = root.transposed_if(direction == Direction::Incoming);
    Descent::default().read(&view, nodes, &mut Visitor(visit), &mut control.meter())?;
    Ok(())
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
    let mut edges = Vec::new();
    for_each_adjacent(graph, label, direction, nodes, control, |edge| {
        charge.reserve(&mut edges, 1).map(|()| edges.push(edge))
    })?;
    Ok(edges)
}

struct Visitor<F>(F);

impl<F: FnMut(Adjacent) -> Step> RowSink for Visitor<F> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        rows.iter().try_for_each(|&near| columns.iter().try_for_each(|&far| self.0(Adjacent { near, far })))
    }
}

/// The ids in ascending order, each once.
pub(super) fn ascending(ids: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut ids: Vec<_> = ids.into_iter().collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}
