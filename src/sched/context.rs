//! Tasks: what a running one can do, and how one is run.

use std::{
    any::Any,
    cell::{Cell, RefCell},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{
            AtomicU64,
            Ordering::{Relaxed, SeqCst},
        },
    },
    time::Instant,
};

use tracing::{Span, field::Empty};

use super::{
    job,
    promise::{self, Inputs, Origin, Settle, Waiter},
    sync::{AtomicUsize, Mutex, Worker},
};
use crate::{
    control::Control,
    error::{Error, Result},
};

/// The result of a task.
pub type Promise<T> = promise::Promise<T, Task>;
pub(super) type Job = job::Job<Arc<Task>>;
pub(super) type Deque = Worker<Arc<Task>>;

/// What a task does and where, for traces.
#[derive(Clone, Copy)]
pub struct Label {
    pub kind: &'static str,
    pub depth: u32,
    /// The first row and column of the task's part of the result.
    pub corner: (u32, u32),
}

impl From<&'static str> for Label {
    fn from(kind: &'static str) -> Self {
        Self { kind, depth: 0, corner: (0, 0) }
    }
}

type Body = Box<dyn FnOnce(&Context<'_>) -> Result<()> + Send>;

pub struct Task {
    unmet: AtomicUsize,
    parts: Mutex<Option<Parts>>,
}

struct Parts {
    label: Label,
    group: usize,
    body: Body,
    output: Arc<dyn Settle<Task>>,
    /// The tasks that this one had to wait for.
    after: Vec<Origin>,
}

impl Task {
    /// Makes a task that waits for its spawner.
    fn new(parts: Parts) -> Arc<Self> {
        Arc::new(Self { unmet: AtomicUsize::new(1), parts: Mutex::new(Some(parts)) })
    }

    /// Meets one dependency, and tells whether it was the last.
    fn release(&self, origin: Origin) -> bool {
        self.follow(origin);
        self.unmet.fetch_sub(1, SeqCst) == 1
    }
}

impl Waiter for Task {
    fn follow(&self, origin: Origin) {
        if let Some(parts) = self.parts.lock().as_mut().filter(|_| origin.task != 0) {
            parts.after.push(origin);
        }
    }

    fn add_dependency(&self) {
        self.unmet.fetch_add(1, SeqCst);
    }
}

/// The running task's view of its job.
pub struct Context<'a> {
    job: &'a Job,
    span: RefCell<Span>,
    group: Cell<usize>,
    /// Released when this task ends, so that it is on each one's critical path.
    spawned: RefCell<Vec<Arc<Task>>>,
    /// Set when another task will settle this task's promise.
    delegated: Cell<bool>,
    invited: Cell<bool>,
}

impl Context<'_> {
    pub fn control(&self) -> &Control {
        &self.job.control
    }

    /// Adds a task that runs once its inputs have values.
    pub fn task<I: Inputs<Task>, T: Clone + Send + 'static>(
        &self,
        label: impl Into<Label>,
        inputs: I,
        work: impl FnOnce(&Context<'_>, I::Values) -> Result<T> + Send + 'static,
    ) -> Promise<T> {
        let output = Promise::pending();
        self.add(label.into(), inputs, &output, |cx, values, output| {
            work(cx, values).map(|value| output.set(value))
        });
        output
    }

    /// Adds a task that may leave its result to tasks that it adds in turn.
    pub fn expansion<I: Inputs<Task>, T: Clone + Send + 'static>(
        &self,
        label: impl Into<Label>,
        inputs: I,
        work: impl FnOnce(&Context<'_>, I::Values) -> Result<Promise<T>> + Send + 'static,
    ) -> Promise<T> {
        let label = label.into();
        let output = Promise::pending();
        self.add(label, inputs, &output, move |cx, values, output| {
            work(cx, values).map(|result| cx.forward(label, result, &output))
        });
        output
    }

    /// Gives `output` the value of `result`: now, or by a task once that has one.
    #[inline(never)]
    fn forward<T: Clone + Send + 'static>(&self, label: Label, result: Promise<T>, output: &Promise<T>) {
        if let Some(value) = result.peek() {
            return output.set(value);
        }
        self.add(Label { kind: "forward", ..label }, result, output, |_, value, output| {
            output.set(value);
            Ok(())
        });
        self.delegated.set(true);
    }

    fn add<I: Inputs<Task>, T: Send + 'static>(
        &self,
        label: Label,
        inputs: I,
        output: &Promise<T>,
        work: impl FnOnce(&Context<'_>, I::Values, Promise<T>) -> Result<()> + Send + 'static,
    ) {
        let held = inputs.clone();
        let result = output.clone();
        let body = Box::new(move |cx: &Context<'_>| work(cx, held.values().ok_or(Error::Cancelled)?, result));
        inputs.hold_back(&self.push(label, body, output.0.clone()));
    }

    /// The part of adding a task that does not depend on its types, and so is compiled once.
    #[inline(never)]
    fn push(&self, label: Label, body: Body, output: Arc<dyn Settle<Task>>) -> Arc<Task> {
        let task = Task::new(Parts { label, group: self.group.get(), body, output, after: Vec::new() });
        self.spawned.borrow_mut().push(Arc::clone(&task));
        task
    }

    /// Says that the tasks added are worth waking other threads for.
    pub fn invite_workers(&self) {
        self.invited.set(true);
    }

    /// Counts the tasks added from now on, and all that those add, towards a group of the tally.
    /// Returns the group before.
    pub fn set_group(&self, group: usize) -> usize {
        self.group.replace(group)
    }

    /// Notes the sizes of this task's operands in its span.
    pub fn note_operands(&self, left: u64, right: u64) {
        self.span.borrow().record("left", left).record("right", right);
    }

    /// Notes how this task cuts its work, in its span and in the tally.
    pub fn note_cut(&self, cut: &'static str) {
        self.span.borrow().record("cut", cut);
        if let Some(group) = self.job.tally.lock().groups.get_mut(self.group.get()) {
            *group.cuts.entry(cut).or_default() += 1;
        }
    }

    /// Notes the size of this task's result in its span.
    pub fn note_result(&self, cells: u64) {
        self.span.borrow().record("result", cells);
    }
}

/// What a task leaves behind.
pub(super) struct Ended<R> {
    pub result: Option<R>,
    pub ready: Vec<Arc<Task>>,
    pub invited: bool,
}

/// Runs a task that has been taken from a deque.
pub(super) fn run_task(job: &Job, task: &Task, stolen: bool) -> Ended<()> {
    let Some(Parts { label, group, body, output, after }) = task.parts.lock().take() else {
        return Ended { result: None, ready: Vec::new(), invited: false };
    };
    run(job, (label, group, &after, stolen), body, |origin| output.settle(origin))
}

/// Runs the first task of a job, which may borrow from the caller.
pub(super) fn run_root<R>(job: &Job, label: Label, body: impl FnOnce(&Context<'_>) -> Result<R>) -> Ended<R> {
    run(job, (label, usize::MAX, &[], false), body, |_| Vec::new())
}

fn run<R>(
    job: &Job,
    (label, group, after, stolen): (Label, usize, &[Origin], bool),
    body: impl FnOnce(&Context<'_>) -> Result<R>,
    settle: impl FnOnce(Origin) -> Vec<Arc<Task>>,
) -> Ended<R> {
    let cx = Context {
        job,
        span: RefCell::new(Span::none()),
        group: Cell::new(group),
        spawned: RefCell::default(),
        delegated: Cell::new(false),
        invited: Cell::new(false),
    };
    let start = Instant::now();
    let mut id = u64::MAX;
    // Subscribers are called in here too, as they may panic like any other code.
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        job.control.check()?;
        let span = open_span(job, label, after, stolen, &mut id);
        let _entered = span.enter();
        cx.span.replace(span.clone());
        let result = body(&cx);
        cx.span
            .replace(Span::none())
            .record("memory", job.control.budget().map_or(0, |budget| budget.in_use()));
        result
    }));
    let result = outcome.unwrap_or_else(|panic| Err(Error::TaskPanicked(message_of(panic.as_ref()))));
    let result = result.map_err(|error| job.fail(error)).ok();
    let nanos = start.elapsed().as_nanos() as u64;
    let origin = Origin { task: id, path: after.iter().map(|origin| origin.path).max().unwrap_or(0) + nanos };
    let mut ready = cx.spawned.take();
    job.count_task(group, nanos, origin.path, stolen, ready.len());
    if !cx.delegated.get() {
        ready.extend(settle(origin));
    }
    ready.retain(|task| task.release(origin));
    Ended { result, ready, invited: cx.invited.get() }
}

fn open_span(job: &Job, label: Label, after: &[Origin], stolen: bool, id: &mut u64) -> Span {
    static NEXT_ID: AtomicU64 = AtomicU64::new(1);
    if job.dispatch.is_none() {
        return Span::none();
    }
    tracing::trace_span!(
        target: "k2path",
        parent: &job.span,
        "task",
        kind = label.kind,
        id = {
            *id = NEXT_ID.fetch_add(1, Relaxed);
            *id
        },
        after = after.iter().map(|origin| origin.task.to_string()).collect::<Vec<_>>().join(" "),
        depth = label.depth,
        row = label.corner.0,
        column = label.corner.1,
        stolen,
        ready = job.queued(),
        cut = Empty,
        left = Empty,
        right = Empty,
        result = Empty,
        memory = Empty,
    )
}

fn message_of(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("no message").to_owned()
}
