//! Gathering edges as they are read, in runs that each fit in memory.

use std::{collections::BTreeMap, mem};

use foldhash::HashSet;

pub(super) use super::interner::MAX_NAME_BYTES;
use super::{
    interner::Interner,
    names::{NameRun, tag},
    progress::BuildProgress,
    properties::{Field, GatheredRows},
    removals::Removals,
    restrictions::Restrictions,
    spill::{Scratch, Spool},
};
use crate::{
    error::Result,
    index::{NameKind, Owner, Role, ValueType},
};

/// Stands for the default graph among the local ids of an edge.
pub(super) const NO_GRAPH: u32 = u32::MAX;
/// Larger runs would save little merging, and their tables would fall further out of the cache.
const MAX_RUN_BYTES: u64 = 256 << 20;
/// Edges between reports of progress.
const REPORT_EVERY: u64 = 1 << 12;

/// A name as a reader found it. The text must be UTF-8.
pub(super) type NameRef<'a> = (NameKind, &'a [u8]);

/// Some edges, in ids that mean something only in this run.
pub(super) struct Run<'s> {
    pub names: NameRun<'s>,
    /// Subject, label, object and graph.
    pub edges: Spool<'s>,
    /// The values of its edges and nodes.
    pub rows: GatheredRows<'s>,
}

/// One thread's current run, and those it has finished.
pub(super) struct Collector<'s, 'p> {
    scratch: &'s Scratch,
    progress: &'p BuildProgress,
    run_bytes: usize,
    names: Interner,
    edges: Spool<'s>,
    rows: GatheredRows<'s>,
    /// Edges added to all runs.
    pub added: u64,
    runs: Vec<Run<'s>>,
    /// Is shown each edge that is added by its names.
    pub restrictions: Option<&'p Restrictions>,
    /// The edges to leave out.
    pub removals: Option<&'p Removals>,
    /// Whether the edges that are being added come from an index.
    pub is_reading_index: bool,
    removal_key: Vec<u8>,
    /// The types that are forced on properties, by name.
    pub types: Option<&'p BTreeMap<String, ValueType>>,
    /// The names of this run that may be malformed, though they are known.
    suspects: HashSet<u32>,
}

impl<'s, 'p> Collector<'s, 'p> {
    /// Makes one of `sharing` collectors, which share the memory.
    pub fn new(scratch: &'s Scratch, progress: &'p BuildProgress, sharing: usize) -> Self {
        Self {
            scratch,
            progress,
            run_bytes: (scratch.working_bytes() / 4 / sharing as u64).min(MAX_RUN_BYTES) as usize,
            names: Interner::default(),
            edges: Spool::new(scratch),
            rows: GatheredRows::new(scratch),
            added: 0,
            runs: Vec::new(),
            restrictions: None,
            removals: None,
            is_reading_index: false,
            removal_key: Vec::new(),
            types: None,
            suspects: HashSet::default(),
        }
    }

    /// Adds an edge, as a row with no values.
    #[inline]
    pub fn add(&mut self, names: [NameRef<'_>; 3], graph: Option<NameRef<'_>>) -> Result<()> {
        if self.is_removed(names, graph) {
            return Ok(());
        }
        let ids = self.intern_edge(names, graph)?;
        self.add_ids(ids)
    }

    /// Adds an edge, with one row of values. If a value does not fit the type that is forced on it,
    /// this adds nothing, and fails with [`Error::Invalid`](crate::Error::Invalid).
    pub fn add_row(
        &mut self,
        names: [NameRef<'_>; 3],
        graph: Option<NameRef<'_>>,
        fields: &[Field<'_>],
    ) -> Result<()> {
        if self.is_removed(names, graph) {
            return Ok(());
        }
        self.rows.stage(Owner::Edge, fields, self.types)?;
        let ids @ [_, label, ..] = self.intern_edge(names, graph)?;
        self.rows.add_to_edge((self.edges.len() / size_of_val(&ids) as u64) as u32, label)?;
        self.add_ids(ids)
    }

    /// Adds a node, which needs no edge, and values to those that it has. It fails as
    /// [`add_row`](Self::add_row) does.
    pub fn add_node(&mut self, name: NameRef<'_>, fields: &[Field<'_>]) -> Result<()> {
        self.rows.stage(Owner::Node, fields, self.types)?;
        let node = self.intern(Role::Node, name)?;
        self.rows.add_to_node(node)?;
        self.end_run_if_full()
    }

    #[inline(always)]
    fn is_removed(&mut self, names: [NameRef<'_>; 3], graph: Option<NameRef<'_>>) -> bool {
        self.removals.is_some_and(|all| all.take(names, graph, self.is_reading_index, &mut self.removal_key))
    }

    #[inline(always)]
    fn intern_edge(
        &mut self,
        [subject, label, object]: [NameRef<'_>; 3],
        graph: Option<NameRef<'_>>,
    ) -> Result<[u32; 4]> {
        if let Some(bytes) = self.restrictions.and_then(|axioms| axioms.note([subject, label, object], graph))
        {
            self.require_beside(bytes)?;
        }
        Ok([
            self.intern(Role::Node, subject)?,
            self.intern(Role::Label, label)?,
            self.intern(Role::Node, object)?,
            graph.map_or(Ok(NO_GRAPH), |graph| self.intern(Role::Graph, graph))?,
        ])
    }

    /// Adds an edge of [`known`](Self::known) names. Their ids mean nothing afterwards.
    #[inline]
    pub fn add_ids(&mut self, ids: [u32; 4]) -> Result<()> {
        self.edges.push(ids)?;
        self.added += 1;
        if self.added.is_multiple_of(REPORT_EVERY) {
            self.progress.add_edges(REPORT_EVERY);
        }
        self.end_run_if_full()
    }

    #[inline(always)]
    fn end_run_if_full(&mut self) -> Result<()> {
        // Names are held now, and edges and rows later, so each may take the whole share.
        let most_bytes =
            self.names.working_bytes().max(self.edges.len() as usize + self.rows.working_bytes());
        if most_bytes > self.run_bytes { self.end_run() } else { Ok(()) }
    }

    /// Runs `add`, which adds one edge, and marks the names that are new with it as suspect.
    pub fn suspecting(&mut self, add: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let first_new = self.names.len();
        add(self)?;
        self.suspects.extend(first_new..self.names.len());
        Ok(())
    }

    #[inline]
    pub fn has_suspect(&self, ids: [u32; 4]) -> bool {
        !self.suspects.is_empty() && ids.iter().any(|id| self.suspects.contains(id))
    }

    /// Fails if a reader that holds `bytes` would not fit beside the collectors.
    pub fn require_beside(&self, bytes: u64) -> Result<()> {
        self.scratch.require(bytes + self.scratch.working_bytes() / 4)
    }

    /// The id of a name that the current run already has. None is known while edges are being removed,
    /// as those are found by their names.
    #[inline(always)]
    pub fn known(&self, role: Role, kind: NameKind, text: &[u8]) -> Option<u32> {
        self.names.find(tag(role, kind), text).ok().filter(|_| self.removals.is_none())
    }

    #[inline(always)]
    fn intern(&mut self, role: Role, (kind, text): NameRef<'_>) -> Result<u32> {
        self.names.intern(tag(role, kind), text)
    }

    #[cold]
    fn end_run(&mut self) -> Result<()> {
        let names = self.names.take_run(self.scratch)?;
        self.suspects.clear();
        let edges = mem::replace(&mut self.edges, Spool::new(self.scratch)).sealed()?;
        let rows = mem::replace(&mut self.rows, GatheredRows::new(self.scratch)).sealed()?;
        self.runs.push(Run { names, edges, rows });
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Run<'s>>> {
        self.progress.add_edges(self.added % REPORT_EVERY);
        if self.edges.len() > 0 || !self.rows.is_empty() {
            self.end_run()?;
        }
        Ok(self.runs)
    }
}
