//! The edges of one label at a few nodes, read straight from its tree.

use crate::{
    control::{Charge, Control, Step},
    error::Result,
    index::{Graph, Probe},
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

/// The edges of a label at `nodes`, which ascend. Their memory is added to `charge`.
pub(super) fn adjacent(
    graph: &Graph,
    label: u32,
    direction: Direction,
    nodes: &[u32],
    control: &Control,
    charge: &mut Charge,
) -> Result<Vec<Adjacent>> {
    let is_incoming = direction == Direction::Incoming;
    let mut nodes = &nodes[..nodes.partition_point(|&node| node < graph.node_count())];
    let mut found = Collector { edges: Vec::new(), charge };
    let mut meter = control.meter();
    // The labels of a few answers must not cost what loading the whole matrix does.
    if graph.ready_matrix(label)?.is_none() {
        graph.probe_rows(label, is_incoming, &mut nodes, &mut Probe::default(), &mut found, &mut meter)?;
    }
    if !nodes.is_empty()
        && let Some(tree) = graph.matrix(label)?
        && let Some(root) = tree.root()
    {
        Descent::default().read(&root.transposed_if(is_incoming), nodes, &mut found, &mut meter)?;
    }
    Ok(found.edges)
}

struct Collector<'a> {
    edges: Vec<Adjacent>,
    charge: &'a mut Charge,
}

impl RowSink for Collector<'_> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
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
