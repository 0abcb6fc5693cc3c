//! Gathering edges as they are read, in runs that each fit in memory.

use std::hash::{BuildHasher, Hasher};

use foldhash::{HashSet, fast::RandomState};
use hashbrown::HashTable;

use super::{
    names::{NameRun, tag},
    progress::BuildProgress,
    restrictions::Restrictions,
    spill::{Scratch, Spool},
};
use crate::{
    error::{Error, Result},
    index::{NameKind, Role},
};

pub(super) const MAX_NAME_BYTES: usize = 64 << 20;
/// Stands for the default graph among the local ids of an edge.
pub(super) const NO_GRAPH: u32 = u32::MAX;
/// Larger runs would save little merging, and their tables would fall further out of the cache.
const MAX_RUN_BYTES: u64 = 256 << 20;
/// What a name costs beside its text, at the worst moment of growing the table or sorting.
const NAME_OVERHEAD: usize = 72;
/// Edges between reports of progress.
const REPORT_EVERY: u64 = 1 << 12;

/// A name as a reader found it. The text must be UTF-8.
pub(super) type NameRef<'a> = (NameKind, &'a [u8]);

/// Some edges, in ids that mean something only in this run.
pub(super) struct Run<'s> {
    pub names: NameRun<'s>,
    /// Subject, label, object and graph.
    pub edges: Spool<'s>,
}

#[derive(Clone, Copy)]
struct Slot {
    start: u32,
    end: u32,
    id: u32,
    hash: u32,
}

/// One thread's current run, and those it has finished.
pub(super) struct Collector<'s, 'p> {
    scratch: &'s Scratch,
    progress: &'p BuildProgress,
    run_bytes: usize,
    hasher: RandomState,
    table: HashTable<Slot>,
    /// The [`tag`] and the text of each name.
    keys: Vec<u8>,
    edges: Spool<'s>,
    /// Edges added to all runs.
    pub added: u64,
    runs: Vec<Run<'s>>,
    /// Is shown each edge that is added by its names.
    pub restrictions: Option<&'p Restrictions>,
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
            hasher: RandomState::default(),
            table: HashTable::new(),
            keys: Vec::new(),
            edges: Spool::new(scratch),
            added: 0,
            runs: Vec::new(),
            restrictions: None,
            suspects: HashSet::default(),
        }
    }

    #[inline]
    pub fn add(
        &mut self,
        [subject, label, object]: [NameRef<'_>; 3],
        graph: Option<NameRef<'_>>,
    ) -> Result<()> {
        if let Some(bytes) = self.restrictions.and_then(|axioms| axioms.note([subject, label, object], graph))
        {
            self.require_beside(bytes)?;
        }
        let ids = [
            self.intern(Role::Node, subject)?,
            self.intern(Role::Label, label)?,
            self.intern(Role::Node, object)?,
            graph.map_or(Ok(NO_GRAPH), |graph| self.intern(Role::Graph, graph))?,
        ];
        self.add_ids(ids)
    }

    /// Adds an edge of [`known`](Self::known) names. Their ids mean nothing afterwards.
    #[inline]
    pub fn add_ids(&mut self, ids: [u32; 4]) -> Result<()> {
        self.edges.push(ids)?;
        self.added += 1;
        if self.added.is_multiple_of(REPORT_EVERY) {
            self.progress.add_edges(REPORT_EVERY);
        }
        let name_bytes = 2 * self.keys.len() + NAME_OVERHEAD * self.table.len();
        // Names are held now and edges later, so each may take the whole share.
        if name_bytes.max(self.edges.len() as usize) > self.run_bytes {
            self.end_run()?;
        }
        Ok(())
    }

    /// Runs `add`, which adds one edge, and marks the names that are new with it as suspect.
    pub fn suspecting(&mut self, add: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let first_new = self.table.len() as u32;
        add(self)?;
        self.suspects.extend(first_new..self.table.len() as u32);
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

    /// The id of a name that the current run already has.
    #[inline(always)]
    pub fn known(&self, role: Role, kind: NameKind, text: &[u8]) -> Option<u32> {
        self.find(tag(role, kind), text).ok()
    }

    /// The id of a name, or else its hash.
    #[inline(always)]
    fn find(&self, tag: u8, text: &[u8]) -> Result<u32, u32> {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text);
        let hash = hasher.finish() as u32;
        let same = |slot: &Slot| {
            slot.hash == hash
                && self.keys[slot.start as usize..slot.end as usize].split_first() == Some((&tag, text))
        };
        self.table.find(widen(hash), same).map(|slot| slot.id).ok_or(hash)
    }

    #[inline(always)]
    fn intern(&mut self, role: Role, (kind, text): NameRef<'_>) -> Result<u32> {
        let tag = tag(role, kind);
        self.find(tag, text).or_else(|hash| self.insert(tag, text, hash))
    }

    fn insert(&mut self, tag: u8, text: &[u8], hash: u32) -> Result<u32> {
        if text.len() > MAX_NAME_BYTES {
            let start = String::from_utf8_lossy(&text[..40]);
            return Err(Error::Limit(format!("the name that starts {start:?} is past the limit of 64 MiB")));
        }
        let (start, id) = (self.keys.len() as u32, self.table.len() as u32);
        self.keys.push(tag);
        self.keys.extend_from_slice(text);
        let slot = Slot { start, end: self.keys.len() as u32, id, hash };
        self.table.insert_unique(widen(hash), slot, |slot| widen(slot.hash));
        Ok(id)
    }

    #[cold]
    fn end_run(&mut self) -> Result<()> {
        let mut spans = vec![[0; 2]; self.table.len()];
        self.table.drain().for_each(|slot| spans[slot.id as usize] = [slot.start, slot.end]);
        let names = NameRun::write(self.scratch, &self.keys, spans)?;
        self.keys.clear();
        self.suspects.clear();
        let edges = std::mem::replace(&mut self.edges, Spool::new(self.scratch)).sealed()?;
        self.runs.push(Run { names, edges });
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Run<'s>>> {
        self.progress.add_edges(self.added % REPORT_EVERY);
        if self.edges.len() > 0 {
            self.end_run()?;
        }
        Ok(self.runs)
    }
}

/// The table takes bits from both ends of a hash.
#[inline(always)]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
