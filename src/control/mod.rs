//! What every layer needs to stop in time and stay within memory.
//!
//! | Type | Is |
//! |---|---|
//! | [`Control`] | The limits of one run, which all its tasks share: a [`CancelToken`], a deadline and a budget |
//! | [`Meter`] | One thread's count of work. A long loop ticks it, and it checks the control every so many ticks. |
//! | [`Budget`] | The bytes that one run holds, within a limit that all runs of an evaluator share |
//! | [`Charge`] | Bytes that count against a budget until it is dropped. It lives beside the allocation that it stands for. |
//! | [`Stop`] | Why work ended early |
//!
//! Invariant: a budget's count is the sum of its live charges. Code charges before it allocates, so the limit is
//! met by an error and not by the system killing the process.

mod cancel;
mod memory;
mod meter;
mod stop;

pub use cancel::CancelToken;
pub(crate) use memory::{Budget, Charge, default_memory_limit};
pub(crate) use meter::{Control, Meter};
pub(crate) use stop::{Stop, Stoppable};
