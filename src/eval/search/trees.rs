//! Reading rows from the compressed trees of a way: by probes, and once a tree is loaded by descents.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{bulk::Oriented, policy::Size, scope::Scope};
use crate::{
    control::{Meter, Step},
    error::Result,
    index::{FEW_LABELS, Graph, LabelledNode, Probe},
    matrix::{
        Backend, Matrix, Storage,
        csr::Csr,
        k2::{Descent, K2Tree, RowSink},
    },
    plan::{Labels, Operand, Read, Source},
};

enum Held {
    /// Not loaded yet.
    InFile,
    Tree(Arc<K2Tree>),
    Csr(Csr),
}

/// One matrix of a way.
struct Member {
    label: Option<u32>,
    transposed: bool,
    form: Held,
    /// It keeps its place in the tree from one step to the next.
    descent: Descent,
}

/// So many labels that each node is asked which of them it has.
struct Many {
    labels: Labels,
    transposed: bool,
    /// Those that have been met.
    trees: HashMap<u32, Option<Arc<K2Tree>>>,
}

/// What a read has taken.
#[derive(Default)]
pub(super) struct Effort {
    pub visits: u64,
    pub cells: u64,
}

#[derive(Default)]
pub(super) struct Trees {
    members: Vec<Member>,
    many: Vec<Many>,
    probe: Probe,
}

/// A set of more labels than this is read by the labels of each node, if the index has those.
const MOST_MEMBERS: u32 = 8;

impl Trees {
    pub fn new(reads: &[Read], scope: &Scope<'_>) -> Result<(Self, Size)> {
        let mut trees = Self::default();
        let mut size = Size { side: scope.side(), ..Size::default() };
        for read in reads {
            match (&read.source, &scope.plan.graph) {
                (Source::Matrix(matrix), _) => trees.add_matrix(None, matrix, read.transposed, &mut size),
                (Source::Labels(labels), Some(graph)) => {
                    trees.add_labels(graph, labels, read.transposed, scope, &mut size)?
                }
                (Source::Labels(_), None) => {}
            }
        }
        Ok((trees, size))
    }

    fn add_matrix(&mut self, label: Option<u32>, matrix: &Matrix, transposed: bool, size: &mut Size) {
        let (form, transposed) = match &matrix.storage {
            Storage::Tree(tree, flipped) => (Held::Tree(Arc::clone(tree)), transposed ^ flipped),
            Storage::Csr(csr) => (Held::Csr(csr.clone()), transposed),
        };
        let signatures = if let Held::Tree(tree) = &form { tree.nodes() } else { 0 };
        size.add(Size {
            trees: 1,
            cells: matrix.count(),
            signatures,
            rows: matrix.count().min(size.side),
            ..*size
        });
        self.members.push(Member { label, transposed, form, descent: Descent::default() });
    }

    fn add_labels(
        &mut self,
        graph: &Graph,
        labels: &Labels,
        transposed: bool,
        scope: &Scope<'_>,
        size: &mut Size,
    ) -> Result<()> {
        let count = labels.count(graph.label_count());
        if count > MOST_MEMBERS && graph.knows_node_labels() && scope.backend == Backend::K2 {
            // Adding up the labels would cost more than a small search. They are taken to be of the mean size.
            let share =
                |total: u64| (u128::from(total) * u128::from(count) / u128::from(graph.label_count())) as u64;
            size.add(Size {
                trees: count.into(),
                cells: share(graph.edge_count()).max(1),
                signatures: share(graph.signature_count()),
                rows: size.side,
                ..*size
            });
            self.many.push(Many { labels: labels.clone(), transposed, trees: HashMap::new() });
            return Ok(());
        }
        for label in labels.list(graph.label_count()) {
            let stats = graph.stats(label);
            if stats.cells == 0 {
                continue;
            }
            if scope.backend == Backend::Csr {
                let operand = Operand::unlabelled(graph.label_matrix(label)?);
                self.add_matrix(
                    Some(label),
                    &scope.shared.stored(scope.backend, &operand, scope.control)?,
                    transposed,
                    size,
                );
                continue;
            }
            let tree = graph.ready_matrix(label)?;
            let rows = u64::from(if transposed { stats.columns } else { stats.rows });
            let signatures =
                tree.as_ref().map_or_else(|| graph.signatures_of(label), |tree| Ok(tree.nodes()))?;
            size.add(Size { trees: 1, cells: stats.cells, signatures, rows, ..*size });
            let form = tree.map_or(Held::InFile, Held::Tree);
            self.members.push(Member { label: Some(label), transposed, form, descent: Descent::default() });
        }
        Ok(())
    }

    /// Tells whether some of its rows are decoded already, as the baseline's are.
    pub fn is_baseline(&self) -> bool {
        self.members.iter().any(|member| matches!(member.form, Held::Csr(_)))
    }

    pub fn is_all_baseline(&self) -> bool {
        self.many.is_empty() && self.members.iter().all(|member| matches!(member.form, Held::Csr(_)))
    }

    /// Its trees, if they are few and loaded, so that single blocks can be decoded.
    pub fn few_loaded(&self) -> Option<Vec<Oriented>> {
        let loaded = |member: &Member| match &member.form {
            Held::Tree(tree) => Some(Oriented { tree: Arc::clone(tree), transposed: member.transposed }),
            _ => None,
        };
        let are_few = self.many.is_empty() && self.members.len() <= 2 * FEW_LABELS as usize;
        are_few.then(|| self.members.iter().map(loaded).collect()).flatten()
    }

    /// Loads all its trees.
    pub fn all(&mut self, scope: &Scope<'_>) -> Result<Vec<Oriented>> {
        let mut all = Vec::new();
        let load = |label: u32| -> Result<_> {
            scope.control.check()?;
            scope.plan.graph.as_ref().map_or(Ok(None), |graph| graph.matrix(label))
        };
        for member in &mut self.members {
            if let (Held::InFile, Some(label)) = (&member.form, member.label) {
                member.form = load(label)?.map_or(Held::InFile, Held::Tree);
            }
            if let Held::Tree(tree) = &member.form {
                all.push(Oriented { tree: Arc::clone(tree), transposed: member.transposed });
            }
        }
        let label_count = scope.plan.graph.as_ref().map_or(0, Graph::label_count);
        for Many { labels, transposed, .. } in &self.many {
            for label in labels.list(label_count) {
                all.extend(load(label)?.map(|tree| Oriented { tree, transposed: *transposed }));
            }
        }
        Ok(all)
    }

    /// Sends some ascending rows of every tree.
    pub fn read(
        &mut self,
        rows: &[u32],
        scope: &Scope<'_>,
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<Effort> {
        let mut sink = Counted { sink, cells: 0 };
        let mut visits = 0;
        for member in &mut self.members {
            let mut rows = rows;
            sink.label(member.label.unwrap_or(0));
            if let (Held::InFile, Some(label), Some(graph)) = (&member.form, member.label, &scope.plan.graph)
            {
                visits += graph.probe_rows(
                    label,
                    member.transposed,
                    &mut rows,
                    &mut self.probe,
                    &mut sink,
                    meter,
                )?;
                if !rows.is_empty() {
                    member.form = graph.matrix(label)?.map_or(Held::InFile, Held::Tree);
                }
            }
            match &member.form {
                Held::InFile => {}
                Held::Tree(tree) => {
                    let rows = &rows[..rows.partition_point(|&row| u64::from(row) < 1 << tree.height())];
                    if let Some(root) = tree.root().filter(|_| !rows.is_empty()) {
                        visits += member.descent.read_on(
                            &root.transposed_if(member.transposed),
                            rows,
                            &mut sink,
                            meter,
                        )?;
                    }
                }
                Held::Csr(csr) => send_lines(csr, member.transposed, rows, &mut sink, meter)?,
            }
        }
        for many in &mut self.many {
            if let Some(graph) = &scope.plan.graph {
                visits += many.read(graph, rows, &mut self.probe, &mut sink, meter)?;
            }
        }
        Ok(Effort { visits, cells: sink.cells })
    }
}

fn send_lines(
    csr: &Csr,
    transposed: bool,
    rows: &[u32],
    sink: &mut impl RowSink,
    meter: &mut Meter<'_>,
) -> Step {
    let lines = if transposed { &csr.columns } else { &csr.rows };
    rows.iter().try_for_each(|&row| {
        meter.tick(8 + lines.row(row).len())?;
        sink.cells(&[row], lines.row(row))
    })
}

/// More nodes at once share more of each descent, and make a longer list.
const NODES_AT_ONCE: usize = 1 << 14;

/// Reading the labels of a node costs about as much as this many visits.
const VISITS_PER_NODE: u64 = 32;

impl Many {
    fn read(
        &mut self,
        graph: &Graph,
        nodes: &[u32],
        probe: &mut Probe,
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let mut visits = VISITS_PER_NODE * nodes.len() as u64;
        let mut found: Vec<LabelledNode> = Vec::new();
        let mut having = Vec::new();
        let mut descent = Descent::default();
        for nodes in nodes.chunks(NODES_AT_ONCE) {
            graph.labels_of(nodes, self.transposed, |label| self.labels.contains(label), &mut found)?;
            meter.tick(64 * nodes.len())?;
            for group in found.chunk_by(|a, b| a.label == b.label) {
                let label = group[0].label;
                having.clear();
                having.extend(group.iter().map(|entry| entry.node));
                let mut rows = &having[..];
                sink.label(label);
                let tree = match self.trees.entry(label) {
                    hashbrown::hash_map::Entry::Occupied(known) => known.into_mut(),
                    hashbrown::hash_map::Entry::Vacant(new) => new.insert(graph.ready_matrix(label)?),
                };
                if tree.is_none() {
                    visits += graph.probe_rows(label, self.transposed, &mut rows, probe, sink, meter)?;
                    if rows.is_empty() {
                        continue;
                    }
                    *tree = graph.matrix(label)?;
                }
                if let Some(root) = tree.as_ref().and_then(|tree| tree.root()) {
                    visits += descent.read(&root.transposed_if(self.transposed), rows, sink, meter)?;
                }
            }
        }
        Ok(visits)
    }
}

/// Counts the cells on their way to a sink.
struct Counted<'a, S> {
    sink: &'a mut S,
    cells: u64,
}

impl<S: RowSink> RowSink for Counted<'_, S> {
    #[inline(always)]
    fn label(&mut self, label: u32) {
        self.sink.label(label);
    }

    #[inline(always)]
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        self.cells += columns.len() as u64;
        self.sink.cells(rows, columns)
    }
}
