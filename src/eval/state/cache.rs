//! The block cache: decoded rows of a graph's labels, never answers or intermediates.
//!
//! Eviction is by the clock algorithm.

use std::{
    any::Any,
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use dashmap::DashMap;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::row_table::RowTable;
use crate::{
    index::{GraphIdentity, MatrixKey},
    matrix::rows::Rows,
    plan::Labels,
};

/// What an entry takes in the map and in the queue.
const ENTRY_BYTES: u64 = 256;

/// The labels that a transition of a search reads, each forwards or transposed, in order.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::eval) struct TableKey {
    pub graph: GraphIdentity,
    pub reads: SmallVec<[(Labels, bool); 1]>,
}

/// The same for the searches that keep paths, whose rows have labels, and may have weights and times.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::eval) struct PathEdgesKey {
    pub graph: GraphIdentity,
    pub reads: SmallVec<[(Labels, bool); 1]>,
    pub properties: [Option<Box<str>>; 2],
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Name {
    PathEdges(PathEdgesKey),
    Whole(MatrixKey),
    Table(TableKey),
}

enum Content {
    PathEdges(Arc<dyn Any + Send + Sync>),
    Whole(Arc<Rows>),
    Table(Arc<RowTable>),
}

struct Entry {
    content: Content,
    bytes: u64,
    used: AtomicBool,
}

impl Entry {
    fn read(&self) -> &Content {
        // Writing only on a change keeps a hot entry's cache line shared among cores.
        if !self.used.load(Relaxed) {
            self.used.store(true, Relaxed);
        }
        &self.content
    }
}

#[derive(Default)]
struct Clock {
    queue: VecDeque<Name>,
    bytes: u64,
}

pub(in crate::eval) struct Cache {
    capacity: u64,
    entries: DashMap<Name, Entry, foldhash::fast::RandomState>,
    /// Held while entries are added or removed, and always taken before a shard of the map.
    clock: Mutex<Clock>,
}

impl Cache {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            entries: DashMap::with_hasher_and_shard_amount(Default::default(), 64),
            clock: Mutex::default(),
        }
    }

    pub fn whole(&self, key: MatrixKey) -> Option<Arc<Rows>> {
        match self.entries.get(&Name::Whole(key))?.read() {
            Content::Whole(rows) => Some(Arc::clone(rows)),
            _ => None,
        }
    }

    pub fn keep_whole(&self, key: MatrixKey, rows: &Arc<Rows>) {
        if self.capacity > 0 {
            let bytes =
                8 * rows.extent().len() as u64 + rows.stripes().map(|stripe| stripe.bytes()).sum::<u64>();
            self.insert(Name::Whole(key), Content::Whole(Arc::clone(rows)), bytes);
        }
    }

    pub fn table(&self, key: TableKey) -> Option<Arc<RowTable>> {
        match self.entries.get(&Name::Table(key))?.read() {
            Content::Table(table) => Some(Arc::clone(table)),
            _ => None,
        }
    }

    /// Caches a table, or updates its size, which grows as it is filled. A table that has outgrown the cache is
    /// dropped.
    pub fn keep_table(&self, key: TableKey, table: &Arc<RowTable>) {
        self.insert(Name::Table(key), Content::Table(Arc::clone(table)), table.bytes());
    }

    pub fn forget_table(&self, key: TableKey) {
        self.remove(&Name::Table(key));
    }

    pub fn path_edges(&self, key: PathEdgesKey) -> Option<Arc<dyn Any + Send + Sync>> {
        match self.entries.get(&Name::PathEdges(key))?.read() {
            Content::PathEdges(edges) => Some(Arc::clone(edges)),
            _ => None,
        }
    }

    pub fn keep_path_edges(&self, key: PathEdgesKey, edges: Arc<dyn Any + Send + Sync>, bytes: u64) {
        self.insert(Name::PathEdges(key), Content::PathEdges(edges), bytes);
    }

    /// Tells whether an entry of this size could be kept. One entry may take at most three quarters of the cache.
    pub fn admits(&self, bytes: u64) -> bool {
        bytes.saturating_add(ENTRY_BYTES) <= self.capacity / 4 * 3
    }

    /// Drops all entries, for a query that needs their memory.
    pub fn clear(&self) {
        let mut clock = self.clock.lock();
        self.entries.clear();
        *clock = Clock::default();
    }

    fn remove(&self, name: &Name) {
        let mut clock = self.clock.lock();
        if let Some((_, removed)) = self.entries.remove(name) {
            clock.bytes -= removed.bytes;
            clock.queue.retain(|other| other != name);
        }
    }

    fn insert(&self, name: Name, content: Content, bytes: u64) {
        if !self.admits(bytes) {
            return self.remove(&name);
        }
        let bytes = bytes + ENTRY_BYTES;
        let used = AtomicBool::new(!matches!(content, Content::Whole(_)));
        let mut clock = self.clock.lock();
        clock.bytes += bytes;
        match self.entries.insert(name.clone(), Entry { content, bytes, used }) {
            Some(replaced) => clock.bytes -= replaced.bytes,
            None => clock.queue.push_back(name),
        }
        self.evict(&mut clock);
    }

    fn evict(&self, clock: &mut Clock) {
        let mut second_chances = clock.queue.len();
        while clock.bytes > self.capacity
            && let Some(oldest) = clock.queue.pop_front()
        {
            second_chances = second_chances.saturating_sub(1);
            match self
                .entries
                .remove_if(&oldest, |_, entry| !entry.used.swap(false, Relaxed) || second_chances == 0)
            {
                Some((_, evicted)) => clock.bytes -= evicted.bytes,
                None => clock.queue.push_back(oldest),
            }
        }
    }
}
