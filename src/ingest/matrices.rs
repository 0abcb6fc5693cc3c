//! Writing the matrices of all labels, each in its form, with their table and the labels of the nodes.

use std::ops::Range;

use super::{
    edges::Edges,
    forms::{self, Candidate, Layout, SmallSize},
    label::Job,
    quads::GraphSizes,
    sections::Sections,
    spill::{Scratch, Sorter, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{
        BlockSections, BlockWriter, Counts, Entry, NodeLabelsWriter, Section, Sink, StoredForm, TreeCounter,
    },
    sort::CompactSort,
};

/// The most that an edge takes while its label is built: its keys, its cell twice, and its signatures twice.
const EDGE_BYTES: u64 = 64;
/// What any label takes while it waits to be written.
const LABEL_BYTES: u64 = 1024;

/// The lists of all labels, beside the trees in their section, until it is known which to keep.
pub(super) struct Drafts<'s> {
    layout: Layout,
    /// Of the trees, label by label. The last of each label is the union's.
    entries: Vec<Entry>,
    lists: Spool<'s>,
    /// By label, the bytes of its lists.
    list_bytes: Vec<Range<u64>>,
    candidates: Vec<Candidate>,
}

/// Writes all trees and the labels of the nodes, and returns the counts of edges too.
pub(super) fn build<'s>(
    edges: &Edges<'_>,
    ids: &[u32],
    graphs: Option<&GraphSizes>,
    layout: Layout,
    scratch: &'s Scratch,
    workers: &Workers,
    sections: &mut Sections<'s>,
) -> Result<(Drafts<'s>, Counts)> {
    let room = scratch.working_bytes().saturating_sub(size_of_val(ids) as u64);
    let job = Job { edges, ids, graphs, layout, scratch, workers, room };
    let lists = Spool::new(scratch);
    let mut drafts =
        Drafts { layout, entries: Vec::new(), lists, list_bytes: Vec::new(), candidates: Vec::new() };
    let mut node_labels = Spool::new(scratch);
    let mut labels = edges.labels().peekable();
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
            drafts.entries.extend(
                built.entries.iter().map(|&entry| Entry { first_word: base + entry.first_word, ..entry }),
            );
            drafts.list_bytes.push(drafts.lists.len()..drafts.lists.len() + built.lists.len());
            built.trees.copy_to(&mut sections[Section::Trees])?;
            built.lists.copy_to(&mut drafts.lists)?;
            built.node_labels.copy_to(&mut node_labels)?;
            drafts.candidates.extend(built.candidate);
        }
        scratch.require((size_of_val(ids) + size_of_val(&drafts.entries[..])) as u64)?;
    }
    if node_labels.len() > 0 {
        let mut sorter = Sorter::new(scratch, workers, node_labels.len() / 16, room / 2);
        node_labels.reader().for_each(|record: u128| sorter.push(record))?;
        drop(node_labels);
        let mut writer = NodeLabelsWriter::new(BlockWriter::new(|| Spool::new(scratch)));
        sorter.drain(|record| writer.push((record >> 96) as u32, (record >> 64) as u32, record as u64))?;
        sections.put_blocks(BlockSections::NODE_LABELS, writer.finish(edges.nodes)?)?;
    }
    let of_scope = |scope| drafts.entries.iter().filter(move |entry| entry.scope == scope);
    let cells_of = |scope| of_scope(scope).map(|entry| entry.stats.cells).sum();
    let default_scope = if edges.scopes(0..0).is_some() { Entry::DEFAULT_GRAPH } else { Entry::UNION };
    let counts =
        Counts { edges: cells_of(Entry::UNION), default_edges: cells_of(default_scope), ..Counts::default() };
    Ok((drafts, counts))
}

/// The columns that go by the numbers of edges: the labels that have any, ascending, and the bytes of all.
#[derive(Default)]
pub(super) struct EdgeValues {
    pub labels: Vec<u32>,
    pub bytes: u64,
}

impl<'s> Drafts<'s> {
    /// Chooses each label's form, and writes the table of matrices. All other sections must be complete,
    /// as their size decides how much room there is for lists.
    pub fn finish(
        mut self,
        values: &EdgeValues,
        scratch: &'s Scratch,
        sections: &mut Sections<'s>,
    ) -> Result<()> {
        let value_bytes = if values.labels.is_empty() { 0 } else { values.bytes };
        let edge_bytes = sections[Section::Trees].len() + value_bytes;
        let small = SmallSize { file_bytes: sections.content_bytes(), edge_bytes };
        let listed = forms::choose(self.layout, std::mem::take(&mut self.candidates), &values.labels, small);
        if !listed.is_empty() {
            let trees = std::mem::replace(&mut sections[Section::Trees], Spool::new(scratch));
            self.replace_trees(&listed, &trees, sections)?;
        }
        let mut counts = Spool::new(scratch);
        sections[Section::Trees].copy_to(&mut TreeCounter::new(&mut counts))?;
        sections[Section::TreeCounts] = counts;
        self.entries.compact_sort_by_key(|entry| (entry.scope, entry.label));
        self.entries.iter().try_for_each(|entry| entry.write(&mut sections[Section::Matrices]))
    }

    /// Writes the lists of some ascending labels and all other trees, and points the entries at those.
    fn replace_trees(
        &mut self,
        listed: &[u32],
        trees: &Spool<'_>,
        sections: &mut Sections<'_>,
    ) -> Result<()> {
        for entries in self.entries.chunk_by_mut(|a, b| a.label == b.label) {
            let union = entries[entries.len() - 1];
            let is_listed = listed.binary_search(&union.label).is_ok();
            // The only graph that has a label shares its matrix with the union.
            for sharing in entries.chunk_by_mut(|a, b| a.first_word == b.first_word) {
                let mut kept = sharing[0];
                let (mut from, mut section) = (trees, Section::Trees);
                let mut bytes = 8 * kept.first_word..8 * (kept.first_word + kept.words());
                if is_listed && kept.first_word == union.first_word {
                    (from, section) = (&self.lists, Section::Lists);
                    bytes = self.list_bytes[kept.label as usize].clone();
                    kept = Entry { form: StoredForm::Lists, length: (bytes.end - bytes.start) / 8, ..kept };
                }
                kept.first_word = sections[section].len() / 8;
                from.reader_of(bytes).copy(8 * kept.words(), |bytes| sections[section].put(bytes))?;
                sharing.iter_mut().for_each(|entry| *entry = Entry { scope: entry.scope, ..kept });
            }
        }
        Ok(())
    }
}
