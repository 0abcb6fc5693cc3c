//! All edges, sorted and distinct, for the stages that pass over them label by label.

use std::{ops::Range, sync::Arc};

use super::{
    collector::NO_GRAPH,
    names::Translation,
    spill::{Reader, Scratch, Spool, merge},
    workers::Workers,
};
use crate::{error::Result, index::Entry};

/// The edges of one run, as they were read.
pub(super) struct RunEdges<'s> {
    /// The local ids of subject, label, object and graph.
    pub edges: Spool<'s>,
    pub translation: Translation<'s>,
}

/// Nodes here are the ranks of their names. An edge occurs once for each graph that has it.
pub(super) struct Edges<'s> {
    pub nodes: u32,
    /// Subject and object.
    pairs: Spool<'s>,
    /// The [`Entry::scope`] of each edge, if there are named graphs.
    scopes: Option<Spool<'s>>,
    /// The first edge of each label, then the number of edges.
    starts: Vec<u64>,
}

impl<'s> Edges<'s> {
    pub fn sort(
        runs: Vec<Arc<RunEdges<'s>>>,
        nodes: u32,
        has_named_graphs: bool,
        scratch: &'s Scratch,
        workers: &Workers,
    ) -> Result<Self> {
        let sorted = workers.map(runs, |run| sort_run(run, scratch))?;
        let scopes = has_named_graphs.then(|| Spool::new(scratch));
        let mut all = Self { nodes, pairs: Spool::new(scratch), scopes, starts: Vec::new() };
        merge(&sorted, |key: u128| {
            if (key >> 96) as usize == all.starts.len() {
                all.starts.push(all.pairs.len() / 8);
            }
            all.pairs.push([(key >> 64) as u32, (key >> 32) as u32])?;
            all.scopes.as_mut().map_or(Ok(()), |scopes| scopes.push(key as u32))
        })?;
        all.starts.push(all.pairs.len() / 8);
        Ok(all)
    }

    pub fn labels(&self) -> Range<u32> {
        0..self.starts.len() as u32 - 1
    }

    pub fn count(&self, label: u32) -> u64 {
        self.starts[label as usize + 1] - self.starts[label as usize]
    }

    fn bytes_of(&self, labels: Range<u32>, record: u64) -> Range<u64> {
        self.starts[labels.start as usize] * record..self.starts[labels.end as usize] * record
    }

    /// The `[subject, object]` records of some labels.
    pub fn pairs(&self, labels: Range<u32>) -> Reader<'_> {
        self.pairs.reader_of(self.bytes_of(labels, 8))
    }

    /// The scopes that go with those pairs, if there are named graphs.
    pub fn scopes(&self, labels: Range<u32>) -> Option<Reader<'_>> {
        Some(self.scopes.as_ref()?.reader_of(self.bytes_of(labels, 4)))
    }
}

/// Turns a run's edges into sorted keys of label, subject, object and scope.
fn sort_run<'s>(run: Arc<RunEdges<'_>>, scratch: &'s Scratch) -> Result<Spool<'s>> {
    let ranks = run.translation.table()?;
    let rank = |id: u32| ranks[id as usize];
    let mut keys = Vec::with_capacity(run.edges.len() as usize / 16);
    run.edges.reader().for_each(|[subject, label, object, graph]: [u32; 4]| {
        let scope = Entry::scope_of((graph != NO_GRAPH).then(|| rank(graph)));
        let fields = [rank(label), rank(subject), rank(object), scope];
        keys.push(fields.into_iter().fold(0, |key, field| key << 32 | u128::from(field)));
        Ok(())
    })?;
    drop(run);
    keys.sort_unstable();
    Spool::of(scratch, &keys)
}
