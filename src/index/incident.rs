//! The edges at some nodes, of whichever labels they have.

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    bits::ones,
    edges::{Edges, PER_VISIT, RowCursor},
    graph::Graph,
    layout::Section,
};
use crate::{
    control::{Control, Meter, Stop, Stoppable},
    error::Result,
    matrix::{RowSink, simd::accelerated},
};

/// More nodes at once share more of each descent, and make a longer list.
const NODES_AT_ONCE: usize = 1 << 14;

/// Reading the labels of a node costs about as much as this many visits to the nodes of a tree.
const VISITS_PER_NODE: u64 = 32;

/// A node with one of its labels.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LabelledNode {
    pub label: u32,
    pub node: u32,
}

/// Reads the rows of many labels at once. Where the index lists the labels of each node, it opens only those.
pub(crate) struct AnyLabelReader {
    incoming: bool,
    /// The labels that have been met.
    opened: HashMap<u32, Option<Edges>>,
    cursor: RowCursor,
}

impl AnyLabelReader {
    pub fn new(incoming: bool) -> Self {
        Self { incoming, opened: HashMap::new(), cursor: RowCursor::default() }
    }

    /// Sends the rows of some ascending nodes in each label that is `wanted`, and returns what finding them has cost.
    pub fn read(
        &mut self,
        graph: &Graph,
        nodes: &[u32],
        wanted: &dyn Fn(u32) -> bool,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let nodes = &nodes[..nodes.partition_point(|&node| node < graph.node_count())];
        let mut cost = 0;
        if !graph.knows_node_labels() {
            for label in graph.labels_present()?.into_iter().filter(|&label| wanted(label)) {
                cost += self.read_label(graph, label, nodes, sink, meter)?;
            }
            return Ok(cost);
        }
        let (mut found, mut having) = (Vec::new(), Vec::new());
        for nodes in nodes.chunks(NODES_AT_ONCE) {
            graph.labels_of(nodes, self.incoming, wanted, &mut found)?;
            meter.tick(64 * nodes.len())?;
            cost += PER_VISIT * VISITS_PER_NODE * nodes.len() as u64;
            for group in found.chunk_by(|a, b| a.label == b.label) {
                having.clear();
                having.extend(group.iter().map(|entry| entry.node));
                cost += self.read_label(graph, group[0].label, &having, sink, meter)?;
            }
        }
        Ok(cost)
    }

    fn read_label(
        &mut self,
        graph: &Graph,
        label: u32,
        nodes: &[u32],
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let edges = match self.opened.entry(label) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert(graph.edges(label)?.map(|edges| edges.transposed_if(self.incoming)))
            }
        };
        sink.label(label);
        edges.as_mut().map_or(Ok(0), |edges| edges.read(nodes, &mut self.cursor, sink, meter))
    }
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

    /// About how many signatures all trees of this view have.
    pub(crate) fn signature_count(&self) -> u64 {
        let all = 2.0 * self.store.file.len(Section::Trees) as f64;
        (all * self.edge_count() as f64 / self.store.counts.edges.max(1) as f64) as u64
    }

    /// Visits each edge that leaves, or enters, some ascending nodes: the node, the label and the other end.
    pub(crate) fn edges_of(
        &self,
        nodes: &[u32],
        incoming: bool,
        control: &Control,
        visit: impl FnMut(u32, u32, u32) -> Stoppable,
    ) -> Result<()> {
        let mut sink = EachEdge { label: 0, visit };
        AnyLabelReader::new(incoming).read(self, nodes, &|_| true, &mut sink, &mut control.meter()).map(drop)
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

struct EachEdge<F> {
    label: u32,
    visit: F,
}

impl<F: FnMut(u32, u32, u32) -> Stoppable> RowSink for EachEdge<F> {
    fn label(&mut self, label: u32) {
        self.label = label;
    }

    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        let Self { label, visit } = self;
        rows.iter().try_for_each(|&row| columns.iter().try_for_each(|&column| visit(row, *label, column)))
    }
}
