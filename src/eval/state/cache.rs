//! The block cache: decoded stripes of a graph's labels, never answers or intermediates.
//!
//! It also remembers what descents into a stripe have cost, so that the stripe can be decoded once
//! that pays. Eviction is by the clock algorithm.

use std::{
    collections::VecDeque,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use dashmap::DashMap;
use parking_lot::Mutex;

use crate::matrix::rows::{Rows, Stripe};

/// What an entry takes in the map and in the queue.
const ENTRY_BYTES: u64 = 96;

/// The stripes that are looked up and evicted together. With more, a search makes fewer lookups;
/// with fewer, less is kept that no query reads.
const SHELF_STRIPES: usize = 64;

/// A part of a tree, read one way or the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::eval) struct Key {
    tree: u64,
    /// Twice the shelf's number, plus one if transposed.
    part: u64,
}

impl Key {
    pub fn shelf(tree: u64, transposed: bool, number: u32) -> Self {
        Self { tree, part: u64::from(number) << 1 | u64::from(transposed) }
    }

    pub fn whole(tree: u64, transposed: bool) -> Self {
        Self::shelf(tree, transposed, u32::MAX)
    }
}

/// Neighbouring stripes, which a search that holds the shelf reads with no lock and no write.
pub(in crate::eval) struct Shelf {
    key: Key,
    stripes: [OnceLock<Option<Arc<Stripe>>>; SHELF_STRIPES],
    /// What the descents into each have cost.
    spent: [AtomicU64; SHELF_STRIPES],
}

impl Shelf {
    pub fn number_of(stripe: u32) -> u32 {
        stripe / SHELF_STRIPES as u32
    }

    /// A stripe that has been decoded. It may be empty.
    #[inline(always)]
    pub fn stripe(&self, index: u32) -> Option<&Option<Arc<Stripe>>> {
        self.stripes[index as usize % SHELF_STRIPES].get()
    }

    /// Notes the cost of a descent into a stripe, and gives that of those before.
    pub fn spend(&self, index: u32, cost: u64) -> u64 {
        self.spent[index as usize % SHELF_STRIPES].fetch_add(cost, Relaxed)
    }
}

enum Content {
    Shelf(Arc<Shelf>),
    Whole(Arc<Rows>),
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
    queue: VecDeque<Key>,
    bytes: u64,
}

pub(in crate::eval) struct Cache {
    capacity: u64,
    entries: DashMap<Key, Entry, foldhash::fast::RandomState>,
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

    pub fn whole(&self, key: Key) -> Option<Arc<Rows>> {
        match self.entries.get(&key)?.read() {
            Content::Whole(rows) => Some(Arc::clone(rows)),
            _ => None,
        }
    }

    /// A shelf, which starts out bare. There is none if the cache is too small for it.
    pub fn shelf(&self, key: Key) -> Option<Arc<Shelf>> {
        if let Some(Content::Shelf(shelf)) = self.entries.get(&key).as_deref().map(Entry::read) {
            return Some(Arc::clone(shelf));
        }
        let (stripes, spent) = ([const { OnceLock::new() }; _], [const { AtomicU64::new(0) }; _]);
        let shelf = Arc::new(Shelf { key, stripes, spent });
        self.insert(key, Content::Shelf(Arc::clone(&shelf)), size_of::<Shelf>() as u64).then_some(shelf)
    }

    /// Puts a stripe on its shelf, unless that has been evicted or would grow too large.
    pub fn keep_stripe(&self, shelf: &Arc<Shelf>, index: u32, stripe: Option<Arc<Stripe>>) {
        let (bytes, mut clock) = (stripe.as_ref().map_or(0, |stripe| stripe.bytes()), self.clock.lock());
        if let Some(mut entry) = self.entries.get_mut(&shelf.key)
            && matches!(entry.read(), Content::Shelf(kept) if Arc::ptr_eq(kept, shelf))
            && self.admits(entry.bytes + bytes)
            && shelf.stripes[index as usize % SHELF_STRIPES].set(stripe).is_ok()
        {
            entry.bytes += bytes;
            clock.bytes += bytes;
        }
        self.evict(&mut clock);
    }

    pub fn keep_whole(&self, key: Key, rows: &Arc<Rows>) {
        if self.capacity > 0 {
            let bytes =
                8 * rows.extent().len() as u64 + rows.stripes().map(|stripe| stripe.bytes()).sum::<u64>();
            self.insert(key, Content::Whole(Arc::clone(rows)), bytes);
        }
    }

    /// Tells whether a block of this size could be kept. One block may not push out all the rest.
    pub fn admits(&self, bytes: u64) -> bool {
        bytes.saturating_add(ENTRY_BYTES) <= self.capacity / 2
    }

    fn insert(&self, key: Key, content: Content, bytes: u64) -> bool {
        if !self.admits(bytes) {
            return false;
        }
        let (mut clock, bytes) = (self.clock.lock(), bytes + ENTRY_BYTES);
        clock.bytes += bytes;
        match self.entries.insert(key, Entry { content, bytes, used: AtomicBool::new(false) }) {
            Some(replaced) => clock.bytes -= replaced.bytes,
            None => clock.queue.push_back(key),
        }
        self.evict(&mut clock);
        true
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
