//! Numbers that tell stored matrices apart, for the caches.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A number that no other matrix of this process has had.
pub(crate) fn new_matrix_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}
