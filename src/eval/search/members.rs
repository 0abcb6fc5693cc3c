//! The stored matrices that one transition reads.

use smallvec::SmallVec;

use super::{costs::Size, scope::Scope, thresholds::MOST_MATRICES_PER_BLOCK};
use crate::{
    control::{Meter, Stoppable},
    error::Result,
    eval::state::access_log::Access,
    index::{AnyLabelReader, Edges, Graph, Loaded, RowCursor},
    matrix::{Backend, RowBatch, RowSink},
    plan::{Labels, Read, Source},
};

struct Member {
    label: u32,
    edges: Edges,
    is_tested_forwards: bool,
    cursor: RowCursor,
}

/// A set of so many labels that it is quicker to look up each node's labels than to read every matrix.
struct LabelSet {
    labels: Labels,
    transposed: bool,
    reader: AnyLabelReader,
}

/// What a read has cost, and how many cells it found.
pub(super) struct Effort {
    /// The cost of finding the rows.
    pub finding: u64,
    pub cells: u64,
}

#[derive(Default)]
pub(super) struct Members {
    single: SmallVec<[Member; 1]>,
    sets: Vec<LabelSet>,
}

impl Members {
    pub fn new(reads: &[Read], scope: &Scope<'_>) -> Result<(Self, Size)> {
        let mut members = Self::default();
        let mut size = Size { side: scope.side(), ..Size::default() };
        for read in reads {
            match (&read.source, &scope.plan.graph) {
                (Source::Edges(edges), _) => {
                    members.add(0, edges.clone().transposed_if(read.transposed), false, &mut size)?
                }
                (Source::Labels(labels), Some(graph)) => {
                    members.add_labels(graph, labels, read.transposed, scope, &mut size)?
                }
                (Source::Labels(_), None) => {}
            }
        }
        Ok((members, size))
    }

    fn add(&mut self, label: u32, mut edges: Edges, is_tested_forwards: bool, size: &mut Size) -> Result<()> {
        edges.load_if_ready()?;
        let own = edges.size();
        size.add(1, own.stats.cells, own.signatures, own.stats.rows.into());
        self.single.push(Member { label, edges, is_tested_forwards, cursor: RowCursor::default() });
        Ok(())
    }

    fn add_labels(
        &mut self,
        graph: &Graph,
        labels: &Labels,
        transposed: bool,
        scope: &Scope<'_>,
        size: &mut Size,
    ) -> Result<()> {
        if let (&Labels::Tested { label, .. }, Some(tested)) = (labels, scope.plan.tested(labels)) {
            let edges = scope.shared.stored(
                scope.backend,
                tested.edges.clone(),
                graph.node_count(),
                scope.control,
            )?;
            return self.add(label, edges.transposed_if(transposed), !transposed, size);
        }
        let count = labels.count(graph.label_count());
        if count > Labels::MOST_SEPARATE && graph.knows_node_labels() && scope.backend == Backend::K2 {
            // Adding up the labels would cost more than a small search. They are taken to be of the mean size.
            let share =
                |total: u64| (u128::from(total) * u128::from(count) / u128::from(graph.label_count())) as u64;
            size.add(
                count.into(),
                share(graph.edge_count()).max(1),
                share(graph.signature_count()),
                size.side,
            );
            self.sets.push(LabelSet {
                labels: labels.clone(),
                transposed,
                reader: AnyLabelReader::new(transposed),
            });
            return Ok(());
        }
        for label in labels.list(graph.label_count()) {
            if let Some(edges) = graph.edges(label)? {
                let edges = scope.shared.stored(scope.backend, edges, graph.node_count(), scope.control)?;
                self.add(label, edges.transposed_if(transposed), false, size)?;
            }
        }
        Ok(())
    }

    /// Tells whether all the matrices give a row in constant time, and accept rows in any order.
    pub fn are_direct(&self) -> bool {
        self.sets.is_empty() && self.single.iter().all(|member| member.edges.has_direct_rows())
    }

    /// Tells whether all the matrices are tested labels that are read forwards and have no filtered copy yet. Testing
    /// as they are read costs less than the copy that decoding needs, and each decides itself when to make it.
    pub fn are_testing(&self) -> bool {
        self.sets.is_empty()
            && self
                .single
                .iter()
                .all(|member| member.is_tested_forwards && member.edges.if_loaded().is_none())
    }

    /// The matrices, if all are loaded and none is part of a `LabelSet`.
    pub fn if_loaded(&self) -> Option<Vec<Loaded>> {
        let loaded = self.single.iter().map(|member| member.edges.if_loaded().cloned());
        self.sets.is_empty().then(|| loaded.collect()).flatten()
    }

    /// Tells whether there are few enough to decode single blocks.
    pub fn are_few(&self) -> bool {
        self.single.len() <= MOST_MATRICES_PER_BLOCK
    }

    pub fn load_all(&mut self, scope: &Scope<'_>) -> Result<Vec<Loaded>> {
        let mut all = Vec::new();
        for Member { edges, .. } in &mut self.single {
            scope.control.check()?;
            let loaded = edges.load(scope.control)?;
            *edges = Edges::loaded(loaded.clone(), edges.size().stats);
            all.push(loaded);
        }
        let Some(graph) = &scope.plan.graph else { return Ok(all) };
        for LabelSet { labels, transposed, .. } in &self.sets {
            for label in labels.list(graph.label_count()) {
                scope.control.check()?;
                if let Some(edges) = graph.edges(label)? {
                    all.push(edges.load(scope.control)?.transposed_if(*transposed));
                }
            }
        }
        Ok(all)
    }

    /// Sends some rows of every matrix. They must ascend, unless the matrices [are direct](Self::are_direct).
    pub fn read(
        &mut self,
        rows: &[u32],
        scope: &Scope<'_>,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<Effort> {
        let mut sink = Counted { sink, cells: 0 };
        let mut finding = 0;
        for Member { label, edges, cursor, .. } in &mut self.single {
            sink.label(*label);
            finding += edges.read(rows, cursor, &mut sink, meter)?;
            scope.note(match edges.if_loaded() {
                None => Access::Probe,
                Some(Loaded::Tree { .. }) => Access::Descent,
                Some(_) => Access::Lists,
            });
        }
        for LabelSet { labels, reader, .. } in &mut self.sets {
            if let Some(graph) = &scope.plan.graph {
                scope.note(Access::LabelsOfNodes);
                finding += reader.read(graph, rows, &|label| labels.contains(label), &mut sink, meter)?;
            }
        }
        Ok(Effort { finding, cells: sink.cells })
    }
}

/// Counts the cells on their way to a sink.
struct Counted<'a> {
    sink: &'a mut dyn RowSink,
    cells: u64,
}

impl RowSink for Counted<'_> {
    fn label(&mut self, label: u32) {
        self.sink.label(label);
    }

    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        self.cells += columns.len() as u64;
        self.sink.cells(rows, columns)
    }

    fn batch(&mut self, batch: RowBatch<'_>) -> Stoppable {
        self.cells += batch.all_columns().len() as u64;
        self.sink.batch(batch)
    }
}
