//! Room for recursion on a query, whatever the stack of the caller's thread.

/// Does `work` on this thread, on a new stack if fewer than `bytes` are left of the present one.
pub(super) fn with_stack<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(bytes, bytes, work)
}
