//! The promises through which tasks depend on each other.

use std::sync::Arc;

use super::sync::Mutex;

/// The task that something came from, and the length in nanoseconds of the longest chain of tasks
/// that ends with it.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub task: u64,
    pub path: u64,
}

/// What a promise needs of a task.
pub trait Waiter: Send + Sync + 'static {
    /// Notes that it comes after a task that has ended.
    fn follow(&self, origin: Origin);

    /// Makes it wait for one more promise.
    fn add_dependency(&self);
}

/// A promise of any type, as the scheduler sees it.
pub(super) trait Settle<W>: Send + Sync {
    /// Declares the value final, or missing for good, and hands over the tasks that waited.
    fn settle(&self, origin: Origin) -> Vec<Arc<W>>;
}

pub(super) struct State<T, W> {
    value: Option<T>,
    settled: Option<Origin>,
    waiters: Vec<Arc<W>>,
}

impl<T: Send, W: Waiter> Settle<W> for Mutex<State<T, W>> {
    fn settle(&self, origin: Origin) -> Vec<Arc<W>> {
        let mut state = self.lock();
        state.settled = Some(origin);
        std::mem::take(&mut state.waiters)
    }
}

/// The result of a task. The value is freed when its last consumer has run.
///
/// Its methods are not inlined: they take a lock anyway, and a copy in each of hundreds of tasks slows the build.
pub struct Promise<T, W>(pub(super) Arc<Mutex<State<T, W>>>);

impl<T, W> Clone for Promise<T, W> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Clone, W> Promise<T, W> {
    #[inline(never)]
    pub fn ready(value: T) -> Self {
        Self(Arc::new(Mutex::new(State {
            value: Some(value),
            settled: Some(Origin::default()),
            waiters: Vec::new(),
        })))
    }

    #[inline(never)]
    pub(super) fn pending() -> Self {
        Self(Arc::new(Mutex::new(State { value: None, settled: None, waiters: Vec::new() })))
    }

    #[inline(never)]
    pub(super) fn set(&self, value: T) {
        self.0.lock().value = Some(value);
    }

    /// The value, if it is there already.
    #[inline(never)]
    pub fn peek(&self) -> Option<T> {
        let state = self.0.lock();
        state.settled.and_then(|_| state.value.clone())
    }
}

/// What a task can wait for: a promise, or several.
pub trait Inputs<W>: Clone + Send + 'static {
    type Values;

    fn hold_back(&self, task: &Arc<W>);

    /// The values; `None` if a task that was to give one has failed.
    fn values(self) -> Option<Self::Values>;
}

impl<T: Clone + Send + 'static, W: Waiter> Inputs<W> for Promise<T, W> {
    type Values = T;

    #[inline(never)]
    fn hold_back(&self, task: &Arc<W>) {
        let mut state = self.0.lock();
        match state.settled {
            Some(origin) => task.follow(origin),
            None => {
                task.add_dependency();
                state.waiters.push(Arc::clone(task));
            }
        }
    }

    fn values(self) -> Option<T> {
        self.peek()
    }
}

impl<W> Inputs<W> for () {
    type Values = ();

    fn hold_back(&self, _: &Arc<W>) {}

    fn values(self) -> Option<()> {
        Some(())
    }
}

impl<W, A: Inputs<W>, B: Inputs<W>> Inputs<W> for (A, B) {
    type Values = (A::Values, B::Values);

    fn hold_back(&self, task: &Arc<W>) {
        self.0.hold_back(task);
        self.1.hold_back(task);
    }

    fn values(self) -> Option<Self::Values> {
        self.0.values().zip(self.1.values())
    }
}

impl<W, I: Inputs<W>> Inputs<W> for Vec<I> {
    type Values = Vec<I::Values>;

    #[inline(never)]
    fn hold_back(&self, task: &Arc<W>) {
        self.iter().for_each(|input| input.hold_back(task));
    }

    #[inline(never)]
    fn values(self) -> Option<Self::Values> {
        self.into_iter().map(Inputs::values).collect()
    }
}
