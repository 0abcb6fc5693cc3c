//! Recording task spans.

use std::{fmt, io::Write, sync::Arc, thread, time::Instant};

use parking_lot::Mutex;
use tracing::{
    Subscriber,
    span::{Attributes, Id, Record},
};
use tracing_subscriber::{Layer, layer::Context, registry::LookupSpan};

use super::recording::{Recording, Task};
use crate::error::{Error, Result};

/// Later tasks are counted but not kept, as Perfetto could not load them all.
const MAX_TASKS: usize = 2_000_000;

/// A [`tracing_subscriber`] layer that records an evaluator's tasks for Perfetto.
/// Clones share one recording.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query, TraceLayer};
/// use tracing_subscriber::prelude::*;
///
/// let graph = Graph::from_edges([("a", "p", "b"), ("b", "p", "c")])?;
/// let plan = Plan::new(&graph, &Query::parse("?x p+ ?y")?)?;
///
/// let trace = TraceLayer::new();
/// let subscriber = tracing_subscriber::registry().with(trace.clone());
/// tracing::subscriber::with_default(subscriber, || Evaluator::new().run(&plan))?;
///
/// let mut file = Vec::new();
/// trace.write(&mut file)?;
/// assert!(String::from_utf8_lossy(&file).contains("closure"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct TraceLayer {
    epoch: Instant,
    recording: Arc<Mutex<Recording>>,
}

impl TraceLayer {
    /// Starts an empty recording.
    pub fn new() -> Self {
        Self { epoch: Instant::now(), recording: Arc::default() }
    }

    /// Writes the tasks so far, two million at most, in the JSON trace format that Perfetto opens.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails.
    pub fn write(&self, out: impl Write) -> Result<()> {
        super::json::write(&self.recording.lock(), out)
            .map_err(|error| Error::io("cannot write the trace", error))
    }
}

impl Default for TraceLayer {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for TraceLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TraceLayer").field("tasks", &self.recording.lock().tasks.len()).finish()
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for TraceLayer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let is_task = attributes.metadata().target() == "k2path" && attributes.metadata().name() == "task";
        if let Some(span) = context.span(id).filter(|_| is_task) {
            let (start, numbers) = (self.epoch.elapsed(), Vec::with_capacity(10));
            let mut task = Task {
                kind: String::new(),
                cut: String::new(),
                after: String::new(),
                numbers,
                thread: thread::current(),
                start,
                end: start,
            };
            attributes.record(&mut task);
            span.extensions_mut().replace(task);
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        if let Some(span) = context.span(id)
            && let Some(task) = span.extensions_mut().get_mut::<Task>()
        {
            values.record(task);
        }
    }

    fn on_exit(&self, id: &Id, context: Context<'_, S>) {
        let Some(task) = context.span(id).and_then(|span| span.extensions_mut().remove::<Task>()) else {
            return;
        };
        let (task, mut recording) = (Task { end: self.epoch.elapsed(), ..task }, self.recording.lock());
        if recording.tasks.len() < MAX_TASKS {
            recording.tasks.push(task);
        } else {
            recording.dropped += 1;
        }
    }
}
