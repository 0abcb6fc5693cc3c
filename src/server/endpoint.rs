//! What all requests share: the settings, and the limit on queries.

use std::{sync::Arc, time::Duration};

use hyper::StatusCode;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::refusal::Refusal;
use crate::{eval::Evaluator, index::Graph, sparql::ResultsFormat};

/// Further connections wait in the system's queue.
pub(super) const MAX_CONNECTIONS: usize = 1024;
/// The time that a client has to send its headers, to send its body, and to read the last bytes.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);

/// [`ServerBuilder`](super::ServerBuilder) says what each is.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub graph: Graph,
    pub name: Option<String>,
    pub evaluator: Arc<Evaluator>,
    pub timeout: Duration,
    pub max_queries: usize,
    pub max_request_size: usize,
    pub union_default_graph: bool,
    pub exact_csv: bool,
    pub origins: Vec<String>,
    pub hosts: Vec<String>,
    pub checks_sparql_host: bool,
}

impl Settings {
    /// The format to write where a client asks for this one.
    pub fn format_for(&self, asked: ResultsFormat) -> ResultsFormat {
        if asked == ResultsFormat::Csv && self.exact_csv { ResultsFormat::ExactCsv } else { asked }
    }
}

pub(super) struct Endpoint {
    /// Only the graph changes. A query keeps the settings that it started with.
    settings: Mutex<Arc<Settings>>,
    /// One permit for each query that may run.
    slots: Arc<Semaphore>,
}

impl Endpoint {
    pub fn new(settings: Settings) -> Self {
        Self { slots: Arc::new(Semaphore::new(settings.max_queries)), settings: Mutex::new(settings.into()) }
    }

    pub fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.settings.lock())
    }

    pub fn set_graph(&self, graph: &Graph) {
        let settings = Arc::new(Settings { graph: graph.clone(), ..Settings::clone(&self.settings()) });
        // Unmapping the old graph may take a while, so it is let go after the lock.
        let old = std::mem::replace(&mut *self.settings.lock(), settings);
        drop(old);
    }

    /// Reading an index that was copied over would give wrong answers, or end the process.
    pub fn check_graph(&self) -> Result<(), Refusal> {
        let unchanged = self.settings().graph.check_unchanged();
        unchanged.map_err(|error| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string()))
    }

    /// The right to run one query, for as long as it is held.
    pub fn take_slot(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        self.check_graph()?;
        Arc::clone(&self.slots).try_acquire_owned().map_err(|_| {
            let cause =
                format!("{} queries are running already; try again shortly", self.settings().max_queries);
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause)
        })
    }
}
