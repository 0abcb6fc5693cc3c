//! The one error type of the library.

use std::{fmt, io, time::Duration};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Everything that can go wrong. Each message names the place and the cause.
///
/// ```
/// use k2path::{Error, Query};
///
/// let error = Query::parse("?x is_a/ ?y").unwrap_err();
/// assert!(matches!(error, Error::Syntax { line: 1, .. }));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text of a query is malformed, or past a limit on length, nesting or repetition.
    #[error("syntax error at line {line}, column {column}: {cause}")]
    #[non_exhaustive]
    Syntax {
        /// The line, counted from 1.
        line: usize,
        /// The column in characters, counted from 1.
        column: usize,
        /// What is wrong there.
        cause: String,
    },
    /// An input file is malformed or ambiguous.
    #[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The name of the input.
        file: String,
        /// The line, counted from 1, when the fault has one.
        line: Option<u64>,
        /// What is wrong there.
        cause: String,
    },
    /// An index is truncated, damaged or of a newer format version.
    #[error("{file}: {cause}")]
    #[non_exhaustive]
    Index {
        /// The name of the index.
        file: String,
        /// What is wrong with it.
        cause: String,
    },
    /// The operating system refused an operation.
    #[error("{context}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file or operation.
        context: String,
        /// The system's error.
        cause: io::Error,
    },
    /// The operands of a matrix operation do not fit together.
    #[error("mismatched sizes in a {operation}: {}×{} and {}×{}", left.0, left.1, right.0, right.1)]
    #[non_exhaustive]
    Shape {
        /// The operation.
        operation: &'static str,
        /// Rows and columns of the left operand.
        left: (u32, u32),
        /// Rows and columns of the right operand.
        right: (u32, u32),
    },
    /// An argument is out of range or makes no sense here.
    #[error("{0}")]
    Invalid(String),
    /// The request is well formed, but asks for something that k2path does not do.
    #[error("{0}")]
    Unsupported(String),
    /// The input is past one of the stated limits.
    #[error("{0}")]
    Limit(String),
    /// The work was stopped through its [`CancelToken`](crate::CancelToken).
    #[error("cancelled")]
    Cancelled,
    /// The work ran past its timeout.
    #[error("timed out after {} s", .0.as_secs_f64())]
    Timeout(Duration),
    /// The work needs more memory than the limit, given here in bytes.
    #[error("the memory limit of {} is not enough", Bytes(*.0))]
    MemoryLimit(u64),
    /// A task panicked. Only its own query fails.
    #[error("a task panicked: {0}")]
    TaskPanicked(String),
    /// An invariant of k2path does not hold, which is a bug. Only its own query fails.
    #[error("internal error: {0}")]
    Internal(&'static str),
}

impl Error {
    /// Wraps an I/O error with the file or operation it belongs to.
    pub(crate) fn io(context: impl fmt::Display, cause: io::Error) -> Self {
        Self::Io { context: context.to_string(), cause }
    }
}

/// Shows a size in the largest binary unit that keeps it at or above 1.
pub(crate) struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];
        let power = (self.0.max(1).ilog(1024) as usize).min(UNITS.len() - 1);
        let value = self.0 as f64 / (1u64 << (10 * power)) as f64;
        write!(f, "{} {}", (value * 10.0).round() / 10.0, UNITS[power])
    }
}
