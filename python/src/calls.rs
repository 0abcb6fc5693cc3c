//! How work leaves the interpreter: without the GIL, open to signals, safe from panics and from `fork`.
//!
//! Python runs signal handlers only on its main thread, and only when asked. So long work of that
//! thread goes to a stand-in, while the main thread waits and asks. Other threads do their own work.

use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::SeqCst},
        mpsc::{self, RecvTimeoutError, Sender},
    },
    thread,
    time::{Duration, Instant},
};

use k2path::{CancelToken, Error, Result, RunOptions};
use pyo3::prelude::*;

use crate::{
    engine::{Engine, IS_ORPHANED, set},
    errors::{exception, raise},
};

/// How often the main thread looks for signals while it waits.
const POLL: Duration = Duration::from_millis(10);

/// How long the main thread may work without looking. Handing over costs more than a small query.
const BRIEF: Duration = Duration::from_millis(50);

/// How long `fork` waits for the work of other threads to end.
const FORK_PATIENCE: Duration = Duration::from_millis(250);

/// As much as the main thread usually has.
const STAND_IN_STACK: usize = 8 << 20;

const ORPHANED: &str = "this process was forked while another thread was using k2path, so k2path cannot \
    work in it; fork when no query runs, or use the \"spawn\" start method";

type Job = Box<dyn FnOnce() + Send>;

/// Only the main thread locks it, and with the GIL.
static STAND_IN: Mutex<Option<Sender<Job>>> = Mutex::new(None);

static MAIN_THREAD: AtomicU64 = AtomicU64::new(0);
static CALLS_BEGUN: AtomicU64 = AtomicU64::new(0);
static CALLS_ENDED: AtomicU64 = AtomicU64::new(0);

/// The calls that had begun when the workers were last stopped for a fork.
static BEGUN_AT_REST: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// What `threading.get_ident` gives.
    static THREAD: u64 = Python::attach(|py| {
        py.import("_thread").and_then(|module| module.call_method0("get_ident")?.extract()).unwrap_or(0)
    });
}

fn is_main_thread(_: Python<'_>) -> bool {
    THREAD.with(|thread| *thread == MAIN_THREAD.load(SeqCst))
}

fn stand_in() -> MutexGuard<'static, Option<Sender<Job>>> {
    STAND_IN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Counts as work in progress until it is dropped.
struct Call(());

impl Call {
    fn begin() -> Option<Self> {
        (!IS_ORPHANED.load(SeqCst)).then(|| {
            CALLS_BEGUN.fetch_add(1, SeqCst);
            Self(())
        })
    }

    fn begin_for(py: Python<'_>) -> PyResult<Self> {
        Self::begin().ok_or_else(|| raise(py, "ForkError", ORPHANED))
    }

    fn run<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let message =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Err(Error::TaskPanicked(message.unwrap_or("no message").to_owned()))
        })
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        CALLS_ENDED.fetch_add(1, SeqCst);
    }
}

/// Runs work that another library asks for, on any thread.
pub fn outside_python<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    Call::begin().ok_or_else(|| Error::Unsupported(ORPHANED.into()))?.run(work)
}

/// Runs work of microseconds, for which the GIL is not worth giving up.
pub fn tiny<T>(py: Python<'_>, work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    Call::begin_for(py)?.run(work).map_err(|error| exception(py, error))
}

fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<Result<T>> {
    let call = Call::begin_for(py)?;
    Ok(py.detach(|| call.run(work)))
}

/// Runs work of any length. If a signal's handler raises, the token is cancelled and the work is
/// left to end by itself.
pub fn long<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&CancelToken) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    long_under(py, CancelToken::new(), work)
}

/// As [`long`], with a token that the work already has.
pub fn long_under<T: Send + 'static>(
    py: Python<'_>,
    token: CancelToken,
    work: impl FnOnce(&CancelToken) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    if !is_main_thread(py) {
        return detached(py, || work(&token))?.map_err(|error| exception(py, error));
    }
    let call = Call::begin_for(py)?;
    // It is taken, so that a handler that calls k2path gets another, and so does the call after Ctrl-C.
    let idle = stand_in().take();
    let jobs = idle.map_or_else(start_stand_in, Ok)?;
    let (sender, mut outcome) = mpsc::channel();
    let shared = token.clone();
    // Should the thread be gone, the job is dropped, and the loop sees that.
    let _ = jobs.send(Box::new(move || _ = sender.send(call.run(|| work(&shared)))));
    loop {
        let waiting = &mut outcome;
        match py.detach(move || waiting.recv_timeout(POLL)) {
            Ok(result) => {
                *stand_in() = Some(jobs);
                return result.map_err(|error| exception(py, error));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| token.cancel())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(exception(py, Error::TaskPanicked("its thread has ended".into())));
            }
        }
    }
}

fn start_stand_in() -> PyResult<Sender<Job>> {
    let (sender, jobs) = mpsc::channel::<Job>();
    let builder = thread::Builder::new().name("k2path caller".into()).stack_size(STAND_IN_STACK);
    builder.spawn(move || jobs.into_iter().for_each(|job| job()))?;
    Ok(sender)
}

/// Runs work that is probably over in microseconds and can be repeated. The main thread tries it
/// for a moment, and starts it anew as [`long`] work if that was not enough.
pub fn brief<T: Send + 'static>(
    py: Python<'_>,
    timeout: Option<Duration>,
    work: impl Fn(&RunOptions) -> Result<T> + Send + Sync + 'static,
) -> PyResult<T> {
    if is_main_thread(py) {
        let is_final = timeout.is_some_and(|timeout| timeout <= BRIEF);
        let options = RunOptions::new().timeout(timeout.map_or(BRIEF, |timeout| timeout.min(BRIEF)));
        match detached(py, || work(&options))? {
            Err(Error::Timeout(_)) if !is_final => py.check_signals()?,
            result => return result.map_err(|error| exception(py, error)),
        }
    }
    long(py, move |token| work(&options(token, timeout)))
}

pub fn options(token: &CancelToken, timeout: Option<Duration>) -> RunOptions {
    set(RunOptions::new().cancel_token(token.clone()), timeout, RunOptions::timeout)
}

/// Ends a loop of the package's own once its call is interrupted.
pub fn check(token: &CancelToken) -> Result<()> {
    if token.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}

#[pyfunction]
pub fn set_main_thread(ident: u64) {
    MAIN_THREAD.store(ident, SeqCst);
}

/// Stops all workers, as a child has none of its parent's threads. It keeps the GIL, so that no
/// call begins while it waits for those that have.
#[pyfunction]
pub fn before_fork(py: Python<'_>) {
    let start = Instant::now();
    while !IS_ORPHANED.load(SeqCst) && start.elapsed() < FORK_PATIENCE {
        let ended = CALLS_ENDED.load(SeqCst);
        if CALLS_BEGUN.load(SeqCst) == ended {
            Engine::stop_all_workers(py);
            return BEGUN_AT_REST.store(ended, SeqCst);
        }
        thread::sleep(Duration::from_millis(1));
    }
}

/// Runs in the child.
#[pyfunction]
pub fn after_fork() {
    mem::forget(stand_in().take());
    THREAD.with(|thread| set_main_thread(*thread));
    if CALLS_BEGUN.load(SeqCst) != BEGUN_AT_REST.load(SeqCst) {
        IS_ORPHANED.store(true, SeqCst);
    }
}
