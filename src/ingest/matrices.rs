//! Writing the matrices of all labels, each in its form, with their table and the labels of the nodes.

use std::ops::Range;

use super::{
    edges::Edges,
    forms::{self, Layout},
    label::Job,
    sections::Sections,
    spill::{Scratch, Sorter, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{
        BlockSections, BlockWriter, Counts, Entry, NodeLabelsWriter, Section, Sink, StoredForm, TreeCounter,
    },
};

/// The most that an edge takes while its label is built: its keys, its cell twice, and its signatures twice.
const EDGE_BYTES: u64 = 64;
/// What any label takes while it waits to be written.
const LABEL_BYTES: u64 = 1024;

/// All labels in both forms, until it is known which to keep.
struct Drafts<'s> {
    /// Of the trees, label by label. The last of each label is the union's.
    entries: Vec<Entry>,
    trees: Spool<'s>,
    lists: Spool<'s>,
    /// By label, the bytes of its lists.
    list_bytes: Vec<Range<u64>>,
}

/// Returns the counts of edges. The sections must have the names already.
pub(super) fn build<'s>(
    edges: &Edges<'_>,
    ids: &[u32],
    layout: Layout,
    scratch: &'s Scratch,
    workers: &Workers,
    sections: &mut Sections<'s>,
) -> Result<Counts> {
    let room = scratch.working_bytes().saturating_sub(size_of_val(ids) as u64);
    let job = Job { edges, ids, layout, scratch, workers, room };
    let spool = || Spool::new(scratch);
    let mut drafts = Drafts { entries: Vec::new(), trees: spool(), lists: spool(), list_bytes: Vec::new() };
    let (mut candidates, mut node_labels) = (Vec::new(), spool());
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
            let base = drafts.trees.len() / 8;
            drafts.entries.extend(
                built.entries.iter().map(|&entry| Entry { first_word: base + entry.first_word, ..entry }),
            );
            drafts.list_bytes.push(drafts.lists.len()..drafts.lists.len() + built.lists.len());
            built.trees.copy_to(&mut drafts.trees)?;
            built.lists.copy_to(&mut drafts.lists)?;
            built.node_labels.copy_to(&mut node_labels)?;
            candidates.extend(built.candidate);
        }
        scratch.require((size_of_val(ids) + size_of_val(&drafts.entries[..])) as u64)?;
    }
    let listed = forms::choose(layout, candidates, drafts.trees.len(), sections[Section::NameCodes].len());
    let mut entries = drafts.keep(&listed, sections)?;
    let mut counts = spool();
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

impl Drafts<'_> {
    /// Writes the lists of some ascending labels and all other trees, and gives the entries of those.
    fn keep(mut self, listed: &[u32], sections: &mut Sections<'_>) -> Result<Vec<Entry>> {
        for entries in self.entries.chunk_by_mut(|a, b| a.label == b.label) {
            let union = entries[entries.len() - 1];
            let is_listed = listed.binary_search(&union.label).is_ok();
            // The only graph that has a label shares its matrix with the union.
            for sharing in entries.chunk_by_mut(|a, b| a.first_word == b.first_word) {
                let tree = sharing[0];
                let (form, from, bytes, section) = match is_listed && tree.first_word == union.first_word {
                    true => (
                        StoredForm::Lists,
                        &self.lists,
                        self.list_bytes[tree.label as usize].clone(),
                        Section::Lists,
                    ),
                    false => (
                        StoredForm::Tree,
                        &self.trees,
                        8 * tree.first_word..8 * (tree.first_word + tree.words()),
                        Section::Trees,
                    ),
                };
                let len = bytes.end - bytes.start;
                let length = if form == StoredForm::Lists { len / 8 } else { tree.length };
                let first_word = sections[section].len() / 8;
                from.reader_of(bytes).copy(len, |bytes| sections[section].put(bytes))?;
                sharing.iter_mut().for_each(|entry| *entry = Entry { form, first_word, length, ..*entry });
            }
        }
        Ok(self.entries)
    }
}
