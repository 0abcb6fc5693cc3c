//! How a command fails: its message, what to do next, and the exit code.

use std::{io, process::ExitCode};

use k2path::Error;

use crate::{terminal::note, text::printable};

/// A syntax error is shown with at most this many characters on either side.
const CONTEXT: usize = 60;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// Flags that make no sense together: exit code 2.
    Usage(String),
    /// Any other error: exit code 1.
    Message(String),
    /// A check with `--exit-code` found nothing: exit code 3, and no message.
    NoAnswer,
    /// The reader of standard output has gone, which is no error.
    ClosedPipe,
}

impl Failure {
    /// Shows the line of a syntax error, with a caret under its column.
    pub fn in_query(error: Error, text: &str) -> Self {
        let Error::Syntax { line, column, .. } = error else { return error.into() };
        let skipped = column.saturating_sub(CONTEXT + 1);
        let shown: String = text
            .split('\n')
            .nth(line.saturating_sub(1))
            .unwrap_or_default()
            .chars()
            .skip(skipped)
            .take(2 * CONTEXT)
            .collect();
        Self::Message(format!(
            "{error}\n  {}\n  {:>width$}",
            printable(&shown),
            "^",
            width = column - skipped
        ))
    }

    /// Puts the place where it happened before the message.
    pub fn at(self, place: &str) -> Self {
        if let Self::Message(message) = self { Self::Message(format!("{place}{message}")) } else { self }
    }

    pub fn report(self) -> ExitCode {
        let (message, code) = match self {
            Self::Usage(message) => (message, 2),
            Self::Message(message) => (message, 1),
            Self::NoAnswer => return ExitCode::from(3),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        note(format_args!("error: {message}"));
        ExitCode::from(code)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let advice = match error {
            Error::Io { cause, .. }
                if cause.kind() == io::ErrorKind::BrokenPipe
                    || cause.get_ref().is_some_and(|inner| inner.is::<Error>()) =>
            {
                return cause.into();
            }
            Error::Io { ref cause, .. } => advice_on(cause),
            Error::Timeout(_) => "; raise --timeout, or ask for less",
            Error::MemoryLimit(_) => "; raise --memory-limit, or ask for less",
            Error::TaskPanicked(_) | Error::Internal(_) => "; this is a bug in k2path, so please report it",
            _ => "",
        };
        Self::Message(format!("{error}{advice}"))
    }
}

/// What to do about a refusal of the operating system, to go after its message.
pub fn advice_on(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => "; check the path",
        io::ErrorKind::IsADirectory => "; name a file instead",
        io::ErrorKind::PermissionDenied => "; check the permissions",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "; free some space, or write elsewhere",
        io::ErrorKind::AddrInUse => "; give another port with --bind",
        _ => "",
    }
}

/// An I/O error with no other context is one of writing the output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Error>() {
            Ok(stopped) => stopped.into(),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            Err(error) => Self::Message(format!("cannot write the output: {error}{}", advice_on(&error))),
        }
    }
}
