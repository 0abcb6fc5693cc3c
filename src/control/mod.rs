//! What every layer needs to stop in time and stay within memory: cancellation, deadlines and
//! the memory budget.

mod cancel;
mod memory;
mod meter;
mod stop;

pub use cancel::CancelToken;
pub(crate) use memory::{Budget, Charge, default_memory_limit};
pub(crate) use meter::{Control, Meter};
pub(crate) use stop::{Step, Stop};
