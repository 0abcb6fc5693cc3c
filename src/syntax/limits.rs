//! The limits on a query's text.

/// The longest query, in bytes.
pub(crate) const MAX_LENGTH: usize = 1 << 20;
/// The deepest nesting of groups. Planning recurses on it.
pub(crate) const MAX_NESTING: usize = 200;
/// The largest count in `{n,m}`.
pub(crate) const MAX_REPETITION: u32 = 100_000;
/// The most steps in a path once its repetitions are written out, which a search does.
pub(crate) const MAX_STEPS: u64 = 1_000_000;
