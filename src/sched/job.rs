//! One run: its deques, its counts, and the caller's sleep.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{
            AtomicU64,
            Ordering::{Relaxed, SeqCst},
        },
    },
};

use tracing::{Dispatch, Span, subscriber::NoSubscriber};

use super::sync::{AtomicBool, AtomicUsize, Condvar, Mutex, RwLock, Steal, Stealer, Worker, spin_until};
use crate::{control::Control, error::Error};

/// Watches runs from another thread. Clones share their counts, which add up over runs.
#[derive(Clone, Debug, Default)]
pub struct RunProgress(Arc<TaskCounts>);

#[derive(Debug, Default)]
struct TaskCounts {
    done: AtomicU64,
    known: AtomicU64,
}

impl RunProgress {
    /// Makes counts of zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// The tasks that have ended.
    pub fn tasks_done(&self) -> u64 {
        self.0.done.load(Relaxed)
    }

    /// The tasks known so far. It grows as tasks expand into others.
    pub fn tasks_known(&self) -> u64 {
        self.0.known.load(Relaxed)
    }
}

/// What a job's tasks added up to. Times are in nanoseconds.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub tasks: u64,
    pub steals: u64,
    pub work: u64,
    pub span: u64,
    pub peak_memory: u64,
    pub groups: Vec<GroupTally>,
}

/// What the tasks of one group added up to.
#[derive(Clone, Debug, Default)]
pub struct GroupTally {
    pub tasks: u64,
    pub work: u64,
    /// How often each kind of cut was taken.
    pub cuts: BTreeMap<&'static str, u64>,
}

/// `T` is a task.
pub(super) struct Job<T> {
    pub control: Control,
    pub span: Span,
    /// The caller's subscriber. Without one, no span may be opened: `tracing` can ask just the first thread that opens a
    /// kind of span whether it is wanted, and would then keep it from another thread's subscriber too.
    pub dispatch: Option<Dispatch>,
    progress: Option<RunProgress>,
    active: AtomicUsize,
    queued: AtomicUsize,
    stealers: RwLock<Vec<Stealer<T>>>,
    /// The deques of workers that have left. Any tasks in them can still be stolen.
    spare: Mutex<Vec<Worker<T>>>,
    caller_asleep: AtomicBool,
    caller_lock: Mutex<()>,
    caller_wake: Condvar,
    pub invited: AtomicBool,
    pub failure: Mutex<Option<Error>>,
    pub tally: Mutex<Tally>,
}

impl<T> Job<T> {
    /// Makes a job whose first task is running.
    pub fn new(control: Control, progress: Option<RunProgress>, groups: usize) -> Self {
        let dispatch =
            tracing::dispatcher::get_default(|its| (!its.is::<NoSubscriber>()).then(|| its.clone()));
        let span =
            dispatch.as_ref().map_or_else(Span::none, |_| tracing::trace_span!(target: "k2path", "run"));
        progress.iter().for_each(|progress| _ = progress.0.known.fetch_add(1, Relaxed));
        Self {
            control,
            dispatch,
            span,
            progress,
            active: AtomicUsize::new(1),
            queued: AtomicUsize::new(0),
            stealers: RwLock::new(Vec::new()),
            spare: Mutex::new(Vec::new()),
            caller_asleep: AtomicBool::new(false),
            caller_lock: Mutex::new(()),
            caller_wake: Condvar::new(),
            invited: AtomicBool::new(false),
            failure: Mutex::new(None),
            tally: Mutex::new(Tally { groups: vec![GroupTally::default(); groups], ..Tally::default() }),
        }
    }

    pub fn queued(&self) -> usize {
        self.queued.load(SeqCst)
    }

    pub fn is_over(&self) -> bool {
        self.active.load(SeqCst) == 0
    }

    /// Tells whether a worker should join. Near the memory limit, one task at a time is safer.
    pub fn wants_help(&self) -> bool {
        self.queued() > 0 && !self.control.budget().is_some_and(|budget| budget.is_nearly_spent())
    }

    pub fn fail(&self, error: Error) {
        self.failure.lock().get_or_insert(error);
        self.control.abort();
    }

    pub fn count_task(&self, group: usize, nanos: u64, path: u64, stolen: bool, spawned: usize) {
        let mut tally = self.tally.lock();
        tally.tasks += 1;
        tally.steals += u64::from(stolen);
        tally.work += nanos;
        tally.span = tally.span.max(path);
        if let Some(group) = tally.groups.get_mut(group) {
            group.tasks += 1;
            group.work += nanos;
        }
        if let Some(progress) = &self.progress {
            progress.0.known.fetch_add(spawned as u64, Relaxed);
            progress.0.done.fetch_add(1, Relaxed);
        }
    }

    pub fn join(&self) -> Worker<T> {
        let spare = self.spare.lock().pop();
        spare.unwrap_or_else(|| {
            let deque = Worker::new_lifo();
            self.stealers.write().push(deque.stealer());
            deque
        })
    }

    pub fn leave(&self, deque: Worker<T>) {
        self.spare.lock().push(deque);
        if self.queued() > 0 {
            self.wake_caller();
        }
    }

    /// Ends a task, queueing those it made ready so that the first of them is popped first.
    pub fn end_task(&self, deque: &Worker<T>, ready: Vec<T>) {
        let count = ready.len();
        if count > 0 {
            self.active.fetch_add(count, SeqCst);
            self.queued.fetch_add(count, SeqCst);
            ready.into_iter().rev().for_each(|task| deque.push(task));
        }
        if self.active.fetch_sub(1, SeqCst) == 1 || count > 1 {
            self.wake_caller();
        }
    }

    /// Takes a task from the thread's own deque or, starting with deque `first`, from another.
    /// Also tells whether it was stolen.
    pub fn take_task(&self, deque: &Worker<T>, first: usize) -> Option<(T, bool)> {
        let steal = || {
            let stealers = self.stealers.read();
            (0..stealers.len()).find_map(|offset| match stealers[(first + offset) % stealers.len()].steal() {
                Steal::Success(task) => Some((task, true)),
                Steal::Empty | Steal::Retry => None,
            })
        };
        let taken = deque.pop().map(|task| (task, false)).or_else(steal)?;
        self.queued.fetch_sub(1, SeqCst);
        Some(taken)
    }

    /// Spins briefly until there is a task or the job is over. Returns whether either happened.
    pub fn spin_for_news(&self) -> bool {
        spin_until(|| self.queued() > 0 || self.is_over())
    }

    pub fn sleep_as_caller(&self) {
        let mut guard = self.caller_lock.lock();
        self.caller_asleep.store(true, SeqCst);
        while self.queued() == 0 && !self.is_over() {
            self.caller_wake.wait(&mut guard);
        }
        self.caller_asleep.store(false, SeqCst);
    }

    fn wake_caller(&self) {
        if self.caller_asleep.load(SeqCst) {
            drop(self.caller_lock.lock());
            self.caller_wake.notify_one();
        }
    }
}
