//! The threads of one build.

use std::io;

use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};

use crate::error::{Error, Result};

/// Below this many records, one thread sorts sooner than several get going.
const PARALLEL_SORT_FROM: usize = 1 << 16;

/// A private pool, or just the calling thread, which is the default.
#[derive(Default)]
pub(crate) struct Workers(Option<ThreadPool>);

impl Workers {
    pub fn start(threads: usize) -> Result<Self> {
        let pool =
            ThreadPoolBuilder::new().num_threads(threads).thread_name(|at| format!("k2path-index-{at}"));
        let pool = (threads > 1).then(|| pool.build()).transpose();
        pool.map(Self).map_err(|cause| Error::io("cannot start threads", io::Error::other(cause)))
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    /// The results, in the order of the items.
    pub fn map<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        match &self.0 {
            Some(pool) => pool.install(|| items.into_par_iter().with_max_len(1).map(&work).collect()),
            None => items.into_iter().map(work).collect(),
        }
    }

    /// Runs two jobs, side by side if there are threads for that.
    pub fn join<A: Send, B: Send>(
        &self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match &self.0 {
            Some(pool) => pool.join(first, second),
            None => (first(), second()),
        }
    }

    /// Splits at medians until each thread has a part, for the standard sort is faster than rayon's.
    pub fn sort<T: Ord + Send>(&self, records: &mut [T]) {
        fn sort_in_parts<T: Ord + Send>(records: &mut [T], parts: usize) {
            if parts == 1 || records.len() < PARALLEL_SORT_FROM || records.is_sorted() {
                return records.sort_unstable();
            }
            let (low, _, high) = records.select_nth_unstable(records.len() / parts * (parts / 2));
            rayon::join(|| sort_in_parts(low, parts / 2), || sort_in_parts(high, parts - parts / 2));
        }
        match &self.0 {
            Some(pool) => pool.install(|| sort_in_parts(records, self.count())),
            None => records.sort_unstable(),
        }
    }
}
