//! The scheduler's protocol under shuttle, which explores thread interleavings and reports a
//! lost wake-up as a deadlock. The scheduler's own files are compiled here against a model of
//! `sched::sync`. Its atomics are all sequentially consistent, which is what shuttle models.

// The included files have more to them than these tests use.
#![allow(dead_code, unused_imports)]

#[path = "../src/control/mod.rs"]
mod control;
#[path = "../src/error.rs"]
mod error;

#[path = "../src/sched/context.rs"]
mod context;
#[path = "../src/sched/job.rs"]
mod job;
#[path = "../src/sched/pool.rs"]
mod pool;
#[path = "../src/sched/promise.rs"]
mod promise;

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use context::{Context, Label, Promise};
use control::{CancelToken, Control};
use error::{Error, Result};
use pool::Pool;

/// The primitives of `sched::sync`, on shuttle. Nothing spins, so that threads do go to sleep.
mod sync {
    use std::{
        collections::VecDeque,
        ops::{Deref, DerefMut},
        sync::Arc,
    };

    use shuttle::rand::Rng;
    pub use shuttle::{
        sync::atomic::{AtomicBool, AtomicUsize},
        thread::{Builder, JoinHandle, yield_now},
    };

    /// The steals that were told to retry, in all runs so far.
    pub static RETRIES: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

    pub fn spin_until(condition: impl Fn() -> bool) -> bool {
        condition()
    }

    pub fn turn_is_over(_: std::time::Instant) -> bool {
        true
    }

    pub struct Mutex<T>(shuttle::sync::Mutex<T>);
    pub struct Guard<'a, T>(Option<shuttle::sync::MutexGuard<'a, T>>);
    pub type RwLock<T> = Mutex<T>;

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(shuttle::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> Guard<'_, T> {
            Guard(self.0.lock().ok())
        }

        pub fn read(&self) -> Guard<'_, T> {
            self.lock()
        }

        pub fn write(&self) -> Guard<'_, T> {
            self.lock()
        }
    }

    impl<T> Deref for Guard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.0.as_ref().unwrap()
        }
    }

    impl<T> DerefMut for Guard<'_, T> {
        fn deref_mut(&mut self) -> &mut T {
            self.0.as_mut().unwrap()
        }
    }

    pub struct Condvar(shuttle::sync::Condvar);

    impl Condvar {
        pub fn new() -> Self {
            Self(shuttle::sync::Condvar::new())
        }

        pub fn wait<T>(&self, guard: &mut Guard<'_, T>) {
            guard.0 = self.0.wait(guard.0.take().unwrap()).ok();
        }

        pub fn notify_one(&self) -> bool {
            self.0.notify_one();
            true
        }

        pub fn notify_all(&self) {
            self.0.notify_all();
        }
    }

    pub struct Worker<T>(Arc<Mutex<VecDeque<T>>>);
    pub type Stealer<T> = Worker<T>;

    pub enum Steal<T> {
        Success(T),
        Empty,
        Retry,
    }

    impl<T> Worker<T> {
        pub fn new_lifo() -> Self {
            Self(Arc::new(Mutex::new(VecDeque::new())))
        }

        pub fn stealer(&self) -> Self {
            Self(self.0.clone())
        }

        pub fn push(&self, task: T) {
            self.0.lock().push_back(task);
        }

        pub fn pop(&self) -> Option<T> {
            self.0.lock().pop_back()
        }

        /// Now and then it loses a race, as a real one can, though the deque has tasks.
        pub fn steal(&self) -> Steal<T> {
            if !self.0.lock().is_empty() && shuttle::rand::thread_rng().gen_ratio(1, 4) {
                RETRIES.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
                return Steal::Retry;
            }
            self.0.lock().pop_front().map_or(Steal::Empty, Steal::Success)
        }
    }
}

fn explore(scenario: fn()) {
    shuttle::check_random_with_seed(scenario, 1, 1000);
    shuttle::Runner::new(shuttle::scheduler::PctScheduler::new_from_seed(1, 4, 1000), Default::default())
        .run(scenario);
}

/// Fibonacci as a growing DAG. Each task holds a clone of `alive`; leaves count there and call `leaf`.
fn fibonacci(
    cx: &Context<'_>,
    n: u32,
    alive: Arc<AtomicUsize>,
    leaf: fn(usize) -> Result<()>,
) -> Promise<u32> {
    cx.expansion("fibonacci", (), move |cx, ()| {
        if n < 2 {
            return leaf(alive.fetch_add(1, SeqCst)).map(|()| Promise::ready(n));
        }
        cx.invite_workers();
        let parts = (fibonacci(cx, n - 1, alive.clone(), leaf), fibonacci(cx, n - 2, alive.clone(), leaf));
        Ok(cx.task("add", parts, move |_, (a, b)| {
            drop(alive);
            Ok(a + b)
        }))
    })
}

/// Computes Fibonacci of 3, and checks that no task outlives the run. Also gives the leaves run.
fn run(pool: &Pool, token: Option<CancelToken>, leaf: fn(usize) -> Result<()>) -> (Result<u32>, usize) {
    let alive = Arc::new(AtomicUsize::new(0));
    let result = pool.run(Control::new(token, None, None), (None, 0), "root", |cx| {
        Ok(fibonacci(cx, 3, alive.clone(), leaf))
    });
    assert_eq!(Arc::strong_count(&alive), 1);
    (result.map(|(value, _)| value), alive.load(SeqCst))
}

#[test]
fn each_task_runs_once_after_its_inputs_in_concurrent_jobs() {
    explore(|| {
        let pool = Arc::new(Pool::new(2));
        let client = move || assert!(matches!(run(&pool, None, |_| Ok(())), (Ok(2), 3)));
        let other = shuttle::thread::spawn(client.clone());
        client();
        other.join().unwrap();
    });
}

/// Two tasks that wait for each other, and so end only if a second thread comes to help.
fn meeting(cx: &Context<'_>) -> Result<Promise<bool>> {
    let barrier = Arc::new(shuttle::sync::Barrier::new(2));
    let arrive = |barrier: Arc<shuttle::sync::Barrier>| {
        cx.task("meet", (), move |_, ()| Ok(barrier.wait().is_leader()))
    };
    cx.invite_workers();
    Ok(cx.task("met", (arrive(barrier.clone()), arrive(barrier)), |_, (a, b)| Ok(a != b)))
}

#[test]
fn sleeping_workers_and_callers_are_woken_for_ready_tasks() {
    explore(|| {
        // Whichever thread ends the first meeting must wake the other for the second.
        let twice = |cx: &Context<'_>| Ok(cx.expansion("again", meeting(cx)?, |cx, _| meeting(cx)));
        assert!(Pool::new(1).run(Control::default(), (None, 0), "root", twice).unwrap().0);
    });
    assert!(sync::RETRIES.load(SeqCst) > 0);
}

#[test]
fn cancellation_drains_the_job_and_leaves_the_pool_usable() {
    explore(|| {
        let (pool, token) = (Pool::new(1), CancelToken::new());
        let canceller = shuttle::thread::spawn({
            let token = token.clone();
            move || token.cancel()
        });
        assert!(matches!(run(&pool, Some(token), |_| Ok(())), (Ok(2), 3) | (Err(Error::Cancelled), _)));
        canceller.join().unwrap();
        assert!(matches!(run(&pool, None, |_| Ok(())), (Ok(2), 3)));
    });
}

#[test]
fn the_first_failure_is_the_jobs_result() {
    explore(|| {
        let failing = |leaf| if leaf == 1 { Err(Error::MemoryLimit(7)) } else { Ok(()) };
        assert!(matches!(run(&Pool::new(2), None, failing), (Err(Error::MemoryLimit(7)), _)));
    });
}
