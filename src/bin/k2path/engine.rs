//! The flags that set up an evaluator and watch over its runs.

use std::{
    fs::File,
    io::{self, Write},
    path::PathBuf,
    time::{Duration, Instant},
};

use k2path::{Backend, CancelToken, Error, Evaluator, RunOptions, RunProgress, Strategy, TraceLayer};
use tracing_subscriber::layer::SubscriberExt;

use crate::{
    failure::{Failure, Outcome},
    flags::{self, Resources},
    terminal,
};

#[derive(Clone, Copy, clap::ValueEnum)]
enum StrategyName {
    /// Whichever set of tasks is faster for each operator
    Auto,
    /// The paper's recursion on quadrants, for every unrestricted product and closure
    Blocks,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum BackendName {
    /// k²-trees
    K2,
    /// The paper's baseline, uncompressed rows and columns
    Csr,
}

#[derive(clap::Args)]
pub struct EngineArgs {
    #[command(flatten)]
    pub resources: Resources,
    /// Stop a query that takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = flags::seconds, help_heading = "Resources")]
    pub timeout: Option<Duration>,
    /// Decoded blocks to keep between queries; 0 keeps none [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = flags::size, help_heading = "Resources")]
    cache: Option<u64>,
    /// How products and closures are cut into tasks
    #[arg(long, value_enum, default_value = "auto", help_heading = "Engine")]
    strategy: StrategyName,
    /// How matrices are stored while the query runs
    #[arg(long, value_enum, default_value = "k2", help_heading = "Engine")]
    backend: BackendName,
    /// Levels of recursion that become tasks; more than 8 count as 8 [default: by the number of threads]
    #[arg(long, value_name = "N", help_heading = "Engine")]
    spawn_depth: Option<u32>,
}

impl EngineArgs {
    pub fn evaluator(&self) -> Evaluator {
        let mut builder = Evaluator::builder()
            .strategy(match self.strategy {
                StrategyName::Auto => Strategy::Auto,
                StrategyName::Blocks => Strategy::Blocks,
            })
            .backend(match self.backend {
                BackendName::K2 => Backend::K2,
                BackendName::Csr => Backend::Csr,
            });
        if let Some(threads) = self.resources.threads {
            builder = builder.threads(threads);
        }
        if let Some(bytes) = self.resources.memory_limit {
            builder = builder.memory_limit(bytes);
        }
        if let Some(bytes) = self.cache {
            builder = builder.cache(bytes);
        }
        if let Some(depth) = self.spawn_depth {
            builder = builder.spawn_depth(depth);
        }
        builder.build()
    }

    /// Options that obey `--timeout` and Ctrl-C.
    pub fn run_options(&self) -> RunOptions {
        let options = RunOptions::new().cancel_token(terminal::interrupt());
        self.timeout.into_iter().fold(options, RunOptions::timeout)
    }

    /// Runs one query, and shows its progress on a terminal.
    pub fn watch<T>(&self, run: impl FnOnce(&RunOptions) -> T) -> T {
        let progress = RunProgress::new();
        let options = self.run_options().progress(progress.clone());
        let status = move || format!("{} of {} tasks done", progress.tasks_done(), progress.tasks_known());
        terminal::with_progress(status, || run(&options))
    }

    /// Standard output for a query that starts now.
    pub fn output(&self) -> Output {
        Output {
            out: io::stdout().lock(),
            token: terminal::interrupt(),
            start: Instant::now(),
            timeout: self.timeout,
        }
    }
}

/// Standard output that obeys `--timeout` and Ctrl-C, as printing may take longer than computing.
pub struct Output {
    out: io::StdoutLock<'static>,
    token: CancelToken,
    start: Instant,
    timeout: Option<Duration>,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.timeout.filter(|&timeout| self.start.elapsed() > timeout) {
            _ if self.token.is_cancelled() => Err(io::Error::other(Error::Cancelled)),
            Some(timeout) => Err(io::Error::other(Error::Timeout(timeout))),
            None => self.out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[derive(clap::Args)]
pub struct TraceArgs {
    /// Write a trace of the tasks, for ui.perfetto.dev
    #[arg(long, value_name = "FILE", help_heading = "Engine")]
    trace: Option<PathBuf>,
}

impl TraceArgs {
    /// Does `work`, and writes its trace even if it fails.
    pub fn record<T>(&self, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        let Some(path) = &self.trace else { return work() };
        let fault = |cause: &dyn std::fmt::Display| Failure::Message(format!("{}: {cause}", path.display()));
        // A slip of the order of arguments must not cost a graph or a file of queries.
        let mut start = [0; 2];
        if path.is_file()
            && File::open(path).and_then(|mut file| io::Read::read_exact(&mut file, &mut start)).is_ok()
            && start != *b"{\""
        {
            return Err(fault(&"this file exists and is not a trace; give --trace another name"));
        }
        let (file, layer) = (File::create(path).map_err(|error| fault(&error))?, TraceLayer::new());
        let outcome =
            tracing::subscriber::with_default(tracing_subscriber::registry().with(layer.clone()), work);
        layer.write(file).map_err(|error| fault(&error))?;
        outcome
    }
}
