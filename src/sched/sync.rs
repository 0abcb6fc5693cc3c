//! The seam between the scheduler and the primitives it is built on.

use std::time::{Duration, Instant};
pub use std::{
    sync::atomic::{AtomicBool, AtomicUsize},
    thread::{Builder, JoinHandle, yield_now},
};

pub use crossbeam::deque::{Steal, Stealer, Worker};
pub use parking_lot::{Condvar, Mutex, RwLock};

/// How long a thread looks for work before it sleeps: about what sleeping and waking cost.
const SPIN: Duration = Duration::from_micros(100);

/// How long a worker stays with one job while others want help.
const TURN: Duration = Duration::from_millis(1);

/// Spins until `condition` holds, for a short time. Returns whether it did.
pub fn spin_until(condition: impl Fn() -> bool) -> bool {
    let (start, backoff) = (Instant::now(), crossbeam::utils::Backoff::new());
    while !condition() {
        if start.elapsed() > SPIN {
            return false;
        }
        backoff.snooze();
    }
    true
}

pub fn turn_is_over(start: Instant) -> bool {
    start.elapsed() > TURN
}
