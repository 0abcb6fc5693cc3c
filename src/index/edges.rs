//! The edges of a few nodes, at a cost that goes with those edges and not with the graph.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{bits::ones, graph::Graph, layout::Section, probe::Probe};
use crate::{
    control::{Control, Meter, Step, Stop},
    error::Result,
    matrix::{
        k2::{Descent, K2Tree, RowSink},
        simd::accelerated,
    },
};

/// A node with one of its labels.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LabelledNode {
    pub label: u32,
    pub node: u32,
}

impl Graph {
    /// Tells whether [`labels_of`](Self::labels_of) can be used.
    pub(crate) fn knows_node_labels(&self) -> bool {
        self.store.node_labels.is_some()
    }

    /// Lists, by label and then by node, the labels that some ascending nodes have in the whole index,
    /// of those that are `wanted`. A view may lack some of them.
    pub(crate) fn labels_of(
        &self,
        nodes: &[u32],
        incoming: bool,
        wanted: impl Fn(u32) -> bool,
        found: &mut Vec<LabelledNode>,
    ) -> Result<()> {
        found.clear();
        let Some(node_labels) = &self.store.node_labels else { return Ok(()) };
        accelerated(
            #[inline(always)]
            || -> Result<()> {
                for block in nodes.chunk_by(|a, b| a / 64 == b / 64) {
                    let asked = block.iter().fold(0, |asked, node| asked | 1 << (node % 64));
                    let first = block[0] / 64 * 64;
                    node_labels.read(&self.store.file, first, incoming, |label, members| {
                        if members & asked != 0 && wanted(label) {
                            found.extend(
                                ones(members & asked)
                                    .map(|place| LabelledNode { label, node: first + place }),
                            );
                        }
                    })?;
                }
                Ok(())
            },
        )?;
        found.sort_unstable_by_key(|entry| u64::from(entry.label) << 32 | u64::from(entry.node));
        Ok(())
    }

    /// The places in the table of the matrices that hold a label in this view.
    fn indices_of(&self, label: u32) -> Result<SmallVec<[u64; 1]>> {
        self.view
            .as_ref()
            .map_or(Ok(smallvec![label.into()]), |view| view.indices(&self.store, label).map(Into::into))
    }

    /// The signatures of a label's trees, without reading them.
    pub(crate) fn signatures_of(&self, label: u32) -> Result<u64> {
        let store = &*self.store;
        self.indices_of(label)?
            .into_iter()
            .map(|index| Ok(store.matrices.entry(&store.file, index)?.signatures))
            .sum()
    }

    /// About how many signatures all trees of this view have.
    pub(crate) fn signature_count(&self) -> u64 {
        let all = 2.0 * self.store.file.len(Section::Trees) as f64;
        (all * self.edge_count() as f64 / self.store.counts.edges.max(1) as f64) as u64
    }

    /// The matrix of a label, if using it costs nothing more. Asking counts towards loading it.
    #[inline]
    pub(crate) fn ready_matrix(&self, label: u32) -> Result<Option<Arc<K2Tree>>> {
        let store = &*self.store;
        match &self.view {
            None => Ok(store.matrices.ready_tree(&store.file, label.into())?.cloned()),
            Some(view) => view.ready_matrix(store, label),
        }
    }

    /// Sends ascending rows of a label straight from the file, for as long as that is cheaper than
    /// loading its [`matrix`](Self::matrix). Leaves the other rows, and returns its visits to nodes.
    pub(crate) fn probe_rows(
        &self,
        label: u32,
        transposed: bool,
        rows: &mut &[u32],
        probe: &mut Probe,
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let store = &*self.store;
        let indices = self.indices_of(label)?;
        let mut all_visits = 0;
        while let Some((row, rest)) = rows.split_first() {
            probe.columns.clear();
            for &index in &indices {
                let Some(visits) = store.matrices.probe(&store.file, index, transposed, *row, probe)? else {
                    return Ok(all_visits);
                };
                all_visits += visits;
                meter.tick(4 * visits as usize)?;
            }
            if indices.len() > 1 {
                probe.columns.sort_unstable();
                probe.columns.dedup();
            }
            if !probe.columns.is_empty() {
                sink.cells(std::slice::from_ref(row), &probe.columns)?;
            }
            *rows = rest;
        }
        Ok(all_visits)
    }

    /// Visits each edge that leaves, or enters, some ascending nodes: the node, the label and the other end.
    pub(crate) fn edges_of(
        &self,
        nodes: &[u32],
        incoming: bool,
        control: &Control,
        mut visit: impl FnMut(u32, u32, u32) -> Step,
    ) -> Result<()> {
        let nodes = &nodes[..nodes.partition_point(|&node| node < self.node_count())];
        let mut meter = control.meter();
        let mut probe = Probe::default();
        let mut descent = Descent::default();
        let mut read = |label: u32, mut rows: &[u32]| -> Result<()> {
            let mut sink = EachCell(|node, other| visit(node, label, other));
            if self.ready_matrix(label)?.is_none() {
                self.probe_rows(label, incoming, &mut rows, &mut probe, &mut sink, &mut meter)?;
            }
            if !rows.is_empty()
                && let Some(tree) = self.matrix(label)?
                && let Some(root) = tree.root()
            {
                descent.read(&root.transposed_if(incoming), rows, &mut sink, &mut meter)?;
            }
            Ok(())
        };
        if !self.knows_node_labels() {
            return self.labels_present()?.into_iter().try_for_each(|label| read(label, nodes));
        }
        let mut found = Vec::new();
        let mut rows = Vec::new();
        for nodes in nodes.chunks(NODES_AT_ONCE) {
            self.labels_of(nodes, incoming, |_| true, &mut found)?;
            for group in found.chunk_by(|a, b| a.label == b.label) {
                rows.clear();
                rows.extend(group.iter().map(|entry| entry.node));
                read(group[0].label, &rows)?;
            }
        }
        Ok(())
    }

    /// Tells whether a node has an edge in this view.
    pub(crate) fn has_node(&self, node: u32, control: &Control) -> Result<bool> {
        if self.view.is_none() {
            return Ok(node < self.node_count());
        }
        let mut is_found = false;
        for incoming in [false, true] {
            // The first edge settles it, and stopping is the only way out of a descent.
            let outcome = self.edges_of(&[node], incoming, control, |_, _, _| {
                is_found = true;
                Err(Stop::Cancelled)
            });
            if is_found {
                return Ok(true);
            }
            outcome?;
        }
        Ok(false)
    }
}

/// More nodes at once share more of each descent, and make a longer list.
const NODES_AT_ONCE: usize = 1 << 16;

struct EachCell<F>(F);

impl<F: FnMut(u32, u32) -> Step> RowSink for EachCell<F> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        rows.iter().try_for_each(|&row| columns.iter().try_for_each(|&column| self.0(row, column)))
    }
}
