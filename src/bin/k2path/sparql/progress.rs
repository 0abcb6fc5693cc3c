//! Progress on a terminal, for a query that writes its result as it runs.

use std::{
    io::{self, IsTerminal, Write},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
        mpsc,
    },
    thread::{self, JoinHandle},
};

use indicatif::HumanBytes;
use k2path::{RunOptions, RunProgress};

use crate::terminal;

/// A writer with a spinner, which goes before any text reaches the same terminal.
pub struct Watched<W> {
    out: W,
    written: Arc<AtomicU64>,
    spinner: Option<Spinner>,
}

struct Spinner {
    /// Dropping this ends the thread.
    running: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

pub fn watched<W: Write>(options: RunOptions, out: W) -> (RunOptions, Watched<W>) {
    let mut watched = Watched { out, written: Arc::default(), spinner: None };
    if !io::stderr().is_terminal() {
        return (options, watched);
    }
    let progress = RunProgress::new();
    let options = options.progress(progress.clone());
    let written = Arc::clone(&watched.written);
    let status = move || {
        format!("{} tasks done, {} written", progress.tasks_done(), HumanBytes(written.load(Relaxed)))
    };
    let (running, ended) = mpsc::channel();
    let thread = thread::Builder::new().spawn(move || terminal::with_progress(status, || _ = ended.recv()));
    watched.spinner = thread.ok().map(|thread| Spinner { running, thread });
    (options, watched)
}

impl<W> Watched<W> {
    fn clear(&mut self) {
        if let Some(Spinner { running, thread }) = self.spinner.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}

impl<W: Write> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.spinner.is_some() && io::stdout().is_terminal() {
            self.clear();
        }
        self.out.write(bytes).inspect(|&count| _ = self.written.fetch_add(count as u64, Relaxed))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl<W> Drop for Watched<W> {
    fn drop(&mut self) {
        self.clear();
    }
}
