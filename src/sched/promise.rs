//! Tasks, and the promises through which they depend on each other.

use std::sync::{Arc, atomic::Ordering::SeqCst};

use super::{
    Context, Label,
    sync::{AtomicUsize, Mutex},
};
use crate::error::Result;

/// The task that something came from, and the length in nanoseconds of the longest chain of tasks
/// that ends with it.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub task: u64,
    pub path: u64,
}

pub(super) type Body = Box<dyn FnOnce(&Context<'_>) -> Result<()> + Send>;

pub struct Task {
    unmet: AtomicUsize,
    pub(super) parts: Mutex<Option<Parts>>,
}

pub(super) struct Parts {
    pub label: Label,
    pub group: usize,
    pub body: Body,
    pub output: Arc<dyn Settle>,
    /// The tasks that this one had to wait for.
    pub after: Vec<Origin>,
}

impl Task {
    /// Makes a task that waits for its spawner.
    pub(super) fn new(parts: Parts) -> Arc<Self> {
        Arc::new(Self { unmet: AtomicUsize::new(1), parts: Mutex::new(Some(parts)) })
    }

    fn follow(&self, origin: Origin) {
        if let Some(parts) = self.parts.lock().as_mut().filter(|_| origin.task != 0) {
            parts.after.push(origin);
        }
    }

    /// Meets one dependency, and tells whether it was the last.
    pub(super) fn release(&self, origin: Origin) -> bool {
        self.follow(origin);
        self.unmet.fetch_sub(1, SeqCst) == 1
    }
}

/// A promise of any type, as the scheduler sees it.
pub(super) trait Settle: Send + Sync {
    /// Declares the value final, or missing for good, and hands over the tasks that waited.
    fn settle(&self, origin: Origin) -> Vec<Arc<Task>>;
}

pub(super) struct State<T> {
    value: Option<T>,
    settled: Option<Origin>,
    waiters: Vec<Arc<Task>>,
}

impl<T: Send> Settle for Mutex<State<T>> {
    fn settle(&self, origin: Origin) -> Vec<Arc<Task>> {
        let mut state = self.lock();
        state.settled = Some(origin);
        std::mem::take(&mut state.waiters)
    }
}

/// The result of a task. The value is freed when its last consumer has run.
pub struct Promise<T>(pub(super) Arc<Mutex<State<T>>>);

impl<T> Clone for Promise<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Clone> Promise<T> {
    pub fn ready(value: T) -> Self {
        Self(Arc::new(Mutex::new(State {
            value: Some(value),
            settled: Some(Origin::default()),
            waiters: Vec::new(),
        })))
    }

    pub(super) fn pending() -> Self {
        Self(Arc::new(Mutex::new(State { value: None, settled: None, waiters: Vec::new() })))
    }

    pub(super) fn set(&self, value: T) {
        self.0.lock().value = Some(value);
    }

    /// The value, if it is there already.
    pub fn peek(&self) -> Option<T> {
        let state = self.0.lock();
        state.settled.and_then(|_| state.value.clone())
    }
}

/// What a task can wait for: a promise, or several.
pub trait Inputs: Clone + Send + 'static {
    type Values;

    fn hold_back(&self, task: &Arc<Task>);

    /// The values; `None` if a task that was to give one has failed.
    fn values(self) -> Option<Self::Values>;
}

impl<T: Clone + Send + 'static> Inputs for Promise<T> {
    type Values = T;

    fn hold_back(&self, task: &Arc<Task>) {
        let mut state = self.0.lock();
        match state.settled {
            Some(origin) => task.follow(origin),
            None => {
                task.unmet.fetch_add(1, SeqCst);
                state.waiters.push(Arc::clone(task));
            }
        }
    }

    fn values(self) -> Option<T> {
        self.peek()
    }
}

impl Inputs for () {
    type Values = ();

    fn hold_back(&self, _: &Arc<Task>) {}

    fn values(self) -> Option<()> {
        Some(())
    }
}

impl<A: Inputs, B: Inputs> Inputs for (A, B) {
    type Values = (A::Values, B::Values);

    fn hold_back(&self, task: &Arc<Task>) {
        self.0.hold_back(task);
        self.1.hold_back(task);
    }

    fn values(self) -> Option<Self::Values> {
        self.0.values().zip(self.1.values())
    }
}

impl<I: Inputs> Inputs for Vec<I> {
    type Values = Vec<I::Values>;

    fn hold_back(&self, task: &Arc<Task>) {
        self.iter().for_each(|input| input.hold_back(task));
    }

    fn values(self) -> Option<Self::Values> {
        self.into_iter().map(Inputs::values).collect()
    }
}
