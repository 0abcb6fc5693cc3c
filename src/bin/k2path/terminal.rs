//! Standard error and signals: notes, progress and Ctrl-C.

use std::{
    fmt::Display,
    io::{self, IsTerminal, Write},
    sync::{
        Arc, OnceLock,
        atomic::AtomicBool,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};
use k2path::CancelToken;
use signal_hook::{consts::SIGINT, flag};

/// Work that ends sooner than this shows no progress.
const QUIET_START: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// A token that Ctrl-C cancels from now on. A second Ctrl-C ends the process at once.
pub fn interrupt() -> CancelToken {
    static TOKEN: OnceLock<CancelToken> = OnceLock::new();
    let install = || {
        let pressed = Arc::new(AtomicBool::new(false));
        // Should either fail, Ctrl-C keeps its default action, which also stops the work.
        let _ = flag::register_conditional_default(SIGINT, Arc::clone(&pressed));
        let _ = flag::register(SIGINT, Arc::clone(&pressed));
        pressed.into()
    };
    TOKEN.get_or_init(install).clone()
}

/// Runs `work`, and shows `status` beside a spinner if it takes long and a terminal is watching.
pub fn with_progress<T>(status: impl Fn() -> String + Send, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (_running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let _running = _running;
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
            let bar =
                ProgressBar::new_spinner().with_style(style.unwrap_or(ProgressStyle::default_spinner()));
            let mut wait = QUIET_START;
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                bar.set_message(status());
                bar.tick();
                wait = REDRAW;
            }
            bar.finish_and_clear();
        });
        work()
    })
}
