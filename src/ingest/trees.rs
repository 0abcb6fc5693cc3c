//! Building each label's trees: one for the union, and one for each named graph that has it.

use super::{
    distinct::Distinct,
    edges::Edges,
    sections::Sections,
    spill::{Scratch, Sorter, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{
        BlockSections, BlockWriter, Counts, Entry, FEW_LABELS, LabelStats, NodeLabelsWriter, Section, Sink,
        TreeCounter, block_number,
    },
    matrix::k2::{TreeBuilder, height_for, z_order},
};

/// The most that an edge takes while its label is built: its keys, and its signatures twice.
const EDGE_BYTES: u64 = 64;
/// What any label takes while it waits to be written.
const LABEL_BYTES: u64 = 512;
/// Cells between checks of cancellation and memory.
const CHECK_EVERY: u64 = 1 << 14;

/// Writes the trees, their table and the labels of the nodes, and returns the counts of edges.
pub(super) fn build<'s>(
    edges: &Edges<'_>,
    ids: &[u32],
    scratch: &'s Scratch,
    workers: &Workers,
    sections: &mut Sections<'s>,
) -> Result<Counts> {
    let room = scratch.working_bytes().saturating_sub(size_of_val(ids) as u64);
    let job = Job { edges, ids, scratch, workers, room };
    let (mut entries, mut labels) = (Vec::new(), edges.labels().peekable());
    let mut node_labels = Spool::new(scratch);
    while let Some(first) = labels.next() {
        // Labels are built together while they fit together. A larger one has the memory to itself.
        let cost = |label| LABEL_BYTES + EDGE_BYTES * edges.count(label);
        let (mut batch, mut bytes) = (vec![first], cost(first));
        while let Some(label) = labels.next_if(|&label| bytes + cost(label) <= room) {
            bytes += cost(label);
            batch.push(label);
        }
        for built in workers.map(batch, |label| job.label(label))? {
            let base = sections[Section::Trees].len() / 8;
            entries.extend(
                built.entries.iter().map(|&entry| Entry { first_word: base + entry.first_word, ..entry }),
            );
            built.words.copy_to(&mut sections[Section::Trees])?;
            built.node_labels.copy_to(&mut node_labels)?;
        }
        scratch.require((size_of_val(ids) + size_of_val(&entries[..])) as u64)?;
    }
    let mut counts = Spool::new(scratch);
    sections[Section::Trees].copy_to(&mut TreeCounter::new(&mut counts))?;
    sections[Section::TreeCounts] = counts;
    if node_labels.len() > 0 {
        let mut sorter = Sorter::new(scratch, workers, node_labels.len() / 16, room / 2);
        node_labels.reader().for_each(|record: u128| sorter.push(record))?;
        drop(node_labels);
        let mut writer = NodeLabelsWriter::new(BlockWriter::new(|| Spool::new(scratch)));
        sorter.drain(|record| writer.push((record >> 96) as u32, (record >> 64) as u32, record as u64))?;
        sections.put_blocks(BlockSections::NODE_LABELS, writer.finish(edges.nodes)?)?;
    }
    entries.sort_unstable_by_key(|entry| (entry.scope, entry.label));
    entries.iter().try_for_each(|entry| entry.write(&mut sections[Section::Matrices]))?;
    let cells_of =
        |scope| entries.iter().filter(|entry| entry.scope == scope).map(|entry| entry.stats.cells).sum();
    let default_scope = if edges.scopes(0..0).is_some() { Entry::DEFAULT_GRAPH } else { Entry::UNION };
    Ok(Counts { edges: cells_of(Entry::UNION), default_edges: cells_of(default_scope), ..Counts::default() })
}

struct Job<'a> {
    edges: &'a Edges<'a>,
    ids: &'a [u32],
    scratch: &'a Scratch,
    workers: &'a Workers,
    room: u64,
}

/// The trees of one label, with their places counted from the first.
struct Built<'s> {
    entries: Vec<Entry>,
    words: Spool<'s>,
    /// Of the last tree, which has all the label's edges: keys of a block of nodes, the label and those that have it.
    node_labels: Spool<'s>,
}

impl<'a> Job<'a> {
    fn label(&'a self, label: u32) -> Result<Built<'a>> {
        let mut built = Built {
            entries: Vec::new(),
            words: Spool::new(self.scratch),
            node_labels: Spool::new(self.scratch),
        };
        let (count, labels) = (self.edges.count(label), label..label + 1);
        let cell =
            |[subject, object]: [u32; 2]| z_order(self.ids[subject as usize], self.ids[object as usize]);
        if let Some(mut scopes) = self.edges.scopes(labels.clone()) {
            let mut sorter = Sorter::new(self.scratch, self.workers, count, self.room / 4);
            self.edges.pairs(labels.clone()).for_each(|pair| {
                let scope: u32 = scopes.next()?.unwrap_or_default();
                sorter.push(u128::from(scope) << 64 | u128::from(cell(pair)))
            })?;
            let mut open: Option<Matrix<'_>> = None;
            sorter.drain(|key| {
                let scope = (key >> 64) as u32;
                if let Some(done) = open.take_if(|matrix| matrix.scope != scope) {
                    done.finish(label, &mut built)?;
                }
                open.get_or_insert_with(|| Matrix::new(self, scope)).push(key as u64)
            })?;
            open.map_or(Ok(()), |matrix| matrix.finish(label, &mut built))?;
        }
        if let [only] = built.entries[..] {
            built.entries.push(Entry { scope: Entry::UNION, ..only });
        } else {
            let mut sorter = Sorter::new(self.scratch, self.workers, count, self.room / 4);
            self.edges.pairs(labels).for_each(|pair| sorter.push(cell(pair)))?;
            let mut union = Matrix::new(self, Entry::UNION);
            sorter.drain(|z| union.push(z))?;
            union.finish(label, &mut built)?;
        }
        Ok(built)
    }
}

/// A tree being built, with its statistics.
struct Matrix<'a> {
    job: &'a Job<'a>,
    scope: u32,
    builder: TreeBuilder,
    cells: u64,
    last: u64,
    /// About how many signatures the builder holds.
    signatures: u64,
    rows: Distinct,
    columns: Distinct,
}

impl<'a> Matrix<'a> {
    fn new(job: &'a Job<'a>, scope: u32) -> Self {
        let (builder, nodes) = (TreeBuilder::new(height_for(job.edges.nodes)), job.edges.nodes);
        let (rows, columns) = (Distinct::new(nodes), Distinct::new(nodes));
        Self { job, scope, builder, cells: 0, last: 0, signatures: 0, rows, columns }
    }

    #[inline(always)]
    fn push(&mut self, z: u64) -> Result<()> {
        self.builder.push(z);
        self.rows.insert(even_bits(z >> 1));
        self.columns.insert(even_bits(z));
        self.signatures += u64::from((self.last ^ z | 1).ilog2() / 2);
        (self.cells, self.last) = (self.cells + 1, z);
        if self.cells.is_multiple_of(CHECK_EVERY) {
            self.job.scratch.check()?;
            // The builder has each half-byte signature twice when it joins its levels.
            self.job.scratch.require(size_of_val(self.job.ids) as u64 + self.signatures)?;
        }
        Ok(())
    }

    fn finish(self, label: u32, built: &mut Built<'a>) -> Result<()> {
        let edges = self.job.edges;
        built.node_labels = Spool::new(self.job.scratch);
        let mut count = |nodes: Distinct, incoming: bool| {
            nodes.finish(|first, members| {
                let block = block_number(edges.nodes, first, incoming);
                let key = u128::from(block) << 96 | u128::from(label) << 64 | u128::from(members);
                if edges.labels().end > FEW_LABELS { built.node_labels.push(key) } else { Ok(()) }
            })
        };
        let stats = LabelStats {
            cells: self.cells,
            rows: count(self.rows, false)?,
            columns: count(self.columns, true)?,
        };
        let (tree, first_word) = (self.builder.finish(), built.words.len() / 8);
        built.entries.push(Entry { scope: self.scope, label, first_word, signatures: tree.nodes(), stats });
        built.words.put(bytemuck::cast_slice(tree.words()))
    }
}

#[inline(always)]
fn even_bits(z: u64) -> u32 {
    let steps = [
        (1, 0x3333_3333_3333_3333),
        (2, 0x0f0f_0f0f_0f0f_0f0f),
        (4, 0x00ff_00ff_00ff_00ff),
        (8, 0xffff_0000_ffff),
    ];
    let bits = steps
        .into_iter()
        .fold(z & 0x5555_5555_5555_5555, |bits, (shift, mask)| (bits | bits >> shift) & mask);
    (bits | bits >> 16) as u32
}
