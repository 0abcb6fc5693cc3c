//! Why work ends early.

use std::time::Duration;

use crate::error::Error;

/// Why a kernel gave up. Small, so that hot loops can return it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    Cancelled,
    Timeout(Duration),
    Memory(u64),
    /// A stated limit other than memory, with its message.
    Limit(&'static str),
}

/// The result of work that a timeout, a cancellation or a limit may stop.
pub(crate) type Stoppable<T = ()> = Result<T, Stop>;

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Cancelled => Self::Cancelled,
            Stop::Timeout(timeout) => Self::Timeout(timeout),
            Stop::Memory(limit) => Self::MemoryLimit(limit),
            Stop::Limit(message) => Self::Limit(message.into()),
        }
    }
}
