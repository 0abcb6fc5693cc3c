//! The block cache: decoded stripes of a graph's labels, never answers or intermediates.
//!
//! It also remembers what descents into a stripe have cost, so that the stripe can be decoded once
//! that pays. Eviction is by the clock algorithm.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use dashmap::DashMap;
use parking_lot::Mutex;

use crate::matrix::rows::{Rows, Stripe};

/// What an entry takes in the map and in the queue.
const ENTRY_BYTES: u64 = 96;

/// A stripe of a tree, read one way or the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    tree: u64,
    /// Twice the stripe's index, plus one if transposed.
    part: u64,
}

impl Key {
    pub fn stripe(tree: u64, transposed: bool, index: u32) -> Self {
        Self { tree, part: u64::from(index) << 1 | u64::from(transposed) }
    }

    pub fn whole(tree: u64, transposed: bool) -> Self {
        Self::stripe(tree, transposed, u32::MAX)
    }
}

enum Content {
    /// The cost of the descents so far.
    Spent(AtomicU64),
    Stripe(Option<Arc<Stripe>>),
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

pub(super) struct Cache {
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

    /// Gives a decoded stripe, which may be empty. Failing that, notes what a descent into it is
    /// about to cost, and gives the cost of those before.
    pub fn visit(&self, key: Key, cost: u64) -> Result<Option<Arc<Stripe>>, u64> {
        if self.capacity == 0 {
            return Err(0);
        }
        match self.entries.get(&key).as_deref().map(Entry::read) {
            Some(Content::Stripe(stripe)) => return Ok(stripe.clone()),
            Some(Content::Spent(spent)) => return Err(spent.fetch_add(cost, Relaxed)),
            _ => {}
        }
        self.insert(key, Content::Spent(AtomicU64::new(cost)), 0);
        Err(0)
    }

    pub fn keep_stripe(&self, key: Key, stripe: &Option<Arc<Stripe>>) {
        self.insert(key, Content::Stripe(stripe.clone()), stripe.as_ref().map_or(0, |stripe| stripe.bytes()));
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

    fn insert(&self, key: Key, content: Content, bytes: u64) {
        if !self.admits(bytes) {
            return;
        }
        let (mut clock, bytes) = (self.clock.lock(), bytes + ENTRY_BYTES);
        clock.bytes += bytes;
        match self.entries.insert(key, Entry { content, bytes, used: AtomicBool::new(false) }) {
            Some(replaced) => clock.bytes -= replaced.bytes,
            None => clock.queue.push_back(key),
        }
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
