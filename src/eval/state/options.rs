//! What can be set for an evaluator, and for one run.

use std::time::Duration;

use crate::{
    control::{CancelToken, default_memory_limit},
    matrix::Backend,
    sched::RunProgress,
};

/// A task of fewer cells than this costs more to schedule and to give scratch space than it gains.
const DEFAULT_GRAIN: u64 = 1 << 13;

/// Tasks to aim for on each thread, so that uneven ones even out.
const TASKS_PER_THREAD: usize = 8;

const DEFAULT_CACHE: u64 = 256 << 20;
const MAX_THREADS: usize = 4096;

/// Deeper spawning than this would make millions of tasks for one product.
const MAX_SPAWN_DEPTH: u32 = 8;

/// How unrestricted products and closures are cut into tasks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Each task takes the cut that costs least: along its rows, its middle, its columns, or all three.
    #[default]
    Auto,
    /// Each product that is cut is cut all three ways, into the paper's 8 sub-products and 4 sums.
    Blocks,
}

/// Configures an [`Evaluator`](crate::Evaluator). [`Evaluator::builder`](crate::Evaluator::builder) makes one.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EvaluatorBuilder {
    threads: Option<usize>,
    spawn_depth: Option<u32>,
    grain: Option<u64>,
    strategy: Strategy,
    backend: Backend,
    memory_limit: Option<u64>,
    cache: Option<u64>,
    /// Lets tests share every step of a search among threads.
    pub(in crate::eval) shares_all_steps: bool,
}

impl EvaluatorBuilder {
    /// The threads that may work on one query, the caller's included: from 1 to 4096.
    /// The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.clamp(1, MAX_THREADS));
        self
    }

    /// How many levels of an operator's recursion become tasks, 8 at most; it is cut into about
    /// `4^depth` leaves. The default is the least that gives each thread eight.
    pub fn spawn_depth(mut self, depth: u32) -> Self {
        self.spawn_depth = Some(depth.min(MAX_SPAWN_DEPTH));
        self
    }

    /// The number of cells below which a task is not split further.
    pub fn grain(mut self, cells: u64) -> Self {
        self.grain = Some(cells.max(1));
        self
    }

    /// How products and closures are cut into tasks.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.strategy = strategy;
        self
    }

    /// The representation that queries run on. For [`Backend::Csr`], each label is converted when
    /// first used and then kept, outside the memory limit.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// The bytes that all running queries, their live answers and the cache may hold together.
    /// The default is half of what the machine, the cgroup or `ulimit -v` allows.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = Some(bytes);
        self
    }

    /// The bytes of decoded label blocks to keep between queries; 0 keeps none. The default is
    /// 256 MiB. A quarter of the memory limit is the most it takes.
    pub fn cache(mut self, bytes: u64) -> Self {
        self.cache = Some(bytes);
        self
    }

    pub(in crate::eval) fn settings(self) -> Settings {
        let threads =
            self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let memory_limit = self.memory_limit.unwrap_or_else(default_memory_limit);
        let enough_tasks = (TASKS_PER_THREAD * threads).next_power_of_two().ilog2().div_ceil(2);
        let threads_for = |depth: u32| ((1 << (2 * depth)) / TASKS_PER_THREAD).max(2);
        Settings {
            threads,
            planned_threads: self.spawn_depth.map_or(threads, threads_for) as u64,
            spawn_depth: self.spawn_depth.unwrap_or(enough_tasks),
            grain: self.grain.unwrap_or(DEFAULT_GRAIN),
            strategy: self.strategy,
            backend: self.backend,
            shares_all_steps: self.shares_all_steps,
            memory_limit,
            cache: self.cache.unwrap_or(DEFAULT_CACHE).min(memory_limit / 4),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::eval) struct Settings {
    pub threads: usize,
    /// The number of threads that work is cut for. If a spawn depth was set, it is derived from that depth.
    pub planned_threads: u64,
    pub spawn_depth: u32,
    pub grain: u64,
    pub shares_all_steps: bool,
    pub strategy: Strategy,
    pub backend: Backend,
    pub memory_limit: u64,
    pub cache: u64,
}

impl Settings {
    /// How many tasks to cut `work` cells into: as many as the spawn depth allows, unless they would be smaller than
    /// the grain.
    pub fn tasks_for(&self, work: f64) -> f64 {
        (work / self.grain as f64).clamp(1.0, f64::from(1u32 << (2 * self.spawn_depth)))
    }

    /// One task's share of some weight, each unit of which makes about `growth` cells of work.
    pub fn share_of(&self, weight: u64, growth: f64) -> u64 {
        (weight as f64 / self.tasks_for(weight as f64 * growth)).ceil().max(1.0) as u64
    }
}

/// Options for one run. The default has no timeout and cannot be cancelled.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RunOptions {
    pub(crate) token: Option<CancelToken>,
    pub(crate) timeout: Option<Duration>,
    pub(in crate::eval) progress: Option<RunProgress>,
    pub(in crate::eval) materialize: bool,
}

impl RunOptions {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends the run with [`Error::Cancelled`](crate::Error) once the token is cancelled.
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.token = Some(token);
        self
    }

    /// Ends the run with [`Error::Timeout`](crate::Error) once it has taken this long.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Counts the run's tasks where another thread can watch them.
    pub fn progress(mut self, progress: RunProgress) -> Self {
        self.progress = Some(progress);
        self
    }

    /// With `true`, the run ends only when every pair has its own id in memory: no part of the
    /// answer stays a tree, a full block or a shared row. This is for fair comparisons.
    pub fn materialize(mut self, materialize: bool) -> Self {
        self.materialize = materialize;
        self
    }
}
