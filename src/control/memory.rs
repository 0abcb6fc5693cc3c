//! Accounting of the memory that intermediates and answers hold.

use std::{
    fs,
    path::Path,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{Stop, Stoppable};

/// A query that holds less than this is refused only if it is past the limit all by itself, so
/// that a large query beside it does not make it fail.
const SMALL_QUERY_BYTES: u64 = 1 << 20;

/// One query's share of a limit that all queries of an evaluator draw on.
#[derive(Debug)]
pub(crate) struct Budget {
    limit: u64,
    shared: Arc<AtomicU64>,
    own: AtomicU64,
    peak: AtomicU64,
}

impl Budget {
    pub fn new(limit: u64, shared: Arc<AtomicU64>) -> Arc<Self> {
        Arc::new(Self { limit, shared, own: AtomicU64::new(0), peak: AtomicU64::new(0) })
    }

    /// Bytes held by all queries together.
    pub fn in_use(&self) -> u64 {
        self.shared.load(Relaxed)
    }

    /// The most that this query held at once.
    pub fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }

    /// Tells whether this is so small a part of the limit that each thread may keep it without charging it.
    pub fn is_negligible(&self, bytes: usize) -> bool {
        bytes as u64 <= self.limit / 256
    }

    /// Tells whether it is time to trade speed for space.
    pub fn is_tight(&self) -> bool {
        self.in_use() > self.limit / 2
    }

    /// Tells whether it is time to stop running tasks side by side.
    pub fn is_nearly_spent(&self) -> bool {
        self.in_use() > self.limit / 4 * 3
    }

    #[inline(never)]
    fn take(&self, bytes: u64) -> Stoppable {
        if bytes > self.limit {
            return Err(Stop::Memory(self.limit));
        }
        let own = self.own.fetch_add(bytes, Relaxed) + bytes;
        let all = self.shared.fetch_add(bytes, Relaxed) + bytes;
        if own > self.limit || (all > self.limit && own > SMALL_QUERY_BYTES) {
            self.give_back(bytes);
            return Err(Stop::Memory(self.limit));
        }
        self.peak.fetch_max(own, Relaxed);
        Ok(())
    }

    #[inline(never)]
    fn give_back(&self, bytes: u64) {
        let held = self.own.fetch_sub(bytes, Relaxed);
        debug_assert!(held >= bytes);
        self.shared.fetch_sub(bytes, Relaxed);
    }
}

/// Bytes counted against a [`Budget`] until this is dropped. The default counts against none.
#[derive(Debug, Default)]
pub(crate) struct Charge {
    budget: Option<Arc<Budget>>,
    bytes: u64,
}

impl Charge {
    pub(super) fn new(budget: Option<Arc<Budget>>) -> Self {
        Self { budget, bytes: 0 }
    }

    /// Counts `bytes` more. Call it before allocating them.
    pub fn add(&mut self, bytes: usize) -> Stoppable {
        if let Some(budget) = &self.budget {
            budget.take(bytes as u64)?;
        }
        self.bytes += bytes as u64;
        Ok(())
    }

    /// Raises the count to `bytes`, if it is lower.
    pub fn cover(&mut self, bytes: usize) -> Stoppable {
        match (bytes as u64).saturating_sub(self.bytes) {
            0 => Ok(()),
            more => self.add(more as usize),
        }
    }

    /// Moves the bytes so far into a charge of their own.
    pub fn take(&mut self) -> Self {
        Self { budget: self.budget.clone(), bytes: std::mem::take(&mut self.bytes) }
    }

    /// Makes room for `more` items in `vec`, counting what it grows by.
    #[inline]
    pub fn reserve<T>(&mut self, vec: &mut Vec<T>, more: usize) -> Stoppable {
        if vec.capacity() - vec.len() >= more { Ok(()) } else { self.grow(vec, more) }
    }

    #[cold]
    fn grow<T>(&mut self, vec: &mut Vec<T>, more: usize) -> Stoppable {
        let capacity = (vec.len() + more).max(vec.capacity() * 2).max(16);
        self.add((capacity - vec.capacity()).saturating_mul(size_of::<T>()))?;
        vec.try_reserve_exact(capacity - vec.len())
            .map_err(|_| Stop::Memory(self.budget.as_ref().map_or(self.bytes, |budget| budget.limit)))
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        if let Some(budget) = self.budget.as_ref().filter(|_| self.bytes > 0) {
            budget.give_back(self.bytes);
        }
    }
}

/// Half of what the machine, the cgroup or `ulimit -v` allows, whichever is least; 4 GiB where
/// the system does not say.
pub(crate) fn default_memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let machine = number_after("/proc/meminfo", "MemTotal:").map(|kib| kib * 1024);
        let address_space = number_after("/proc/self/limits", "Max address space");
        [machine, address_space, cgroup_limit()]
            .into_iter()
            .flatten()
            .min()
            .map_or(4 << 30, |bytes| bytes / 2)
    })
}

/// The least limit of this process's cgroup and those above it, in either cgroup version.
fn cgroup_limit() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let limit_of = |line: &str| {
        let (root, file, group) = match line.split_once(":memory:") {
            Some((_, group)) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            None => ("/sys/fs/cgroup", "memory.max", line.strip_prefix("0::")?),
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders.filter_map(|folder| number_after(Path::new(root).join(folder).join(file), "")).min()
    };
    groups.lines().filter_map(limit_of).min()
}

fn number_after(file: impl AsRef<Path>, key: &str) -> Option<u64> {
    fs::read_to_string(file).ok()?.split_once(key)?.1.split_whitespace().next()?.parse().ok()
}
