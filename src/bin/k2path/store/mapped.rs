//! A last word for when a mapped index is cut short under the running program.

/// Makes SIGBUS end the process with its cause and remedy, and exit code 1.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn explain_bus_errors() {
    use std::{fs::File, io::Write, mem::ManuallyDrop, os::fd::FromRawFd};

    use signal_hook::{consts::SIGBUS, low_level};

    const MESSAGE: &str = "error: the index was overwritten or cut short while it was in use, or its disk failed; \
        start again, and next time replace it with `mv` or `k2path index -o`, not with `cp`\n";
    let last_word = || {
        // SAFETY: Standard error stays open for the whole process, and is not closed here.
        let mut stderr = ManuallyDrop::new(unsafe { File::from_raw_fd(2) });
        let _ = stderr.write(MESSAGE.as_bytes());
        low_level::exit(1)
    };
    // SAFETY: The action calls only `write` and `_exit`, which are safe in a signal handler. It takes
    // no lock, allocates nothing and cannot panic. Should this fail, the signal still ends the process.
    let _ = unsafe { low_level::register(SIGBUS, last_word) };
}

/// Windows does not let a mapped file be overwritten.
#[cfg(not(unix))]
pub fn explain_bus_errors() {}
