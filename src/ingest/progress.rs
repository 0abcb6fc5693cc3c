//! What a build is doing, and what it has to tell.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;

/// Follows one build, from any thread. Clones share their state, and it displays as a status line.
///
/// ```
/// use k2path::{GraphBuilder, BuildProgress};
///
/// let progress = BuildProgress::new();
/// let text = "a\tknows\tb\nbroken\nb\tknows\tc\n".as_bytes();
/// GraphBuilder::new().reader("people.tsv", text).skip_invalid(true).progress(progress.clone()).build()?;
/// assert_eq!((progress.edges_read(), progress.skipped()), (2, 1));
/// assert!(progress.warnings()[0].starts_with("people.tsv:2:"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct BuildProgress(Arc<State>);

#[derive(Debug, Default)]
struct State {
    stage: Mutex<Option<&'static str>>,
    edges: AtomicU64,
    skipped: AtomicU64,
    kept_malformed: AtomicU64,
    warnings: Mutex<Vec<String>>,
    notes: Mutex<Vec<String>>,
}

impl BuildProgress {
    /// Makes one for a build that has not started.
    pub fn new() -> Self {
        Self::default()
    }

    /// The edges read so far, with repeats.
    pub fn edges_read(&self) -> u64 {
        self.0.edges.load(Relaxed)
    }

    /// The lines that [`skip_invalid`](crate::GraphBuilder::skip_invalid) passed over, or the rows
    /// and entries in a format that has no lines.
    pub fn skipped(&self) -> u64 {
        self.0.skipped.load(Relaxed)
    }

    /// The statements that [`lenient`](crate::GraphBuilder::lenient) kept with a malformed term.
    pub fn kept_malformed(&self) -> u64 {
        self.0.kept_malformed.load(Relaxed)
    }

    /// What was understood, a line for each table: which columns were taken for what, and a first edge.
    /// The last line tells what [`remove`](crate::GraphBuilder::remove) did.
    pub fn notes(&self) -> Vec<String> {
        self.0.notes.lock().clone()
    }

    pub(super) fn tell(&self, note: String) {
        self.0.notes.lock().push(note);
    }

    /// What was left out of the input or may be misread, such as a title or the first few skipped lines.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings.lock().clone()
    }

    pub(super) fn enter(&self, stage: &'static str) {
        *self.0.stage.lock() = Some(stage);
    }

    pub(super) fn add_edges(&self, count: u64) {
        self.0.edges.fetch_add(count, Relaxed);
    }

    pub(super) fn add_skipped(&self, count: u64) {
        self.0.skipped.fetch_add(count, Relaxed);
    }

    pub(super) fn add_kept_malformed(&self, count: u64) {
        self.0.kept_malformed.fetch_add(count, Relaxed);
    }

    pub(super) fn warn(&self, warning: String) {
        self.0.warnings.lock().push(warning);
    }
}

impl fmt::Display for BuildProgress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} edges read)", self.0.stage.lock().unwrap_or("reading"), self.edges_read())
    }
}
