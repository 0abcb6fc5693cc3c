//! The Boolean matrix algebra: representations and sequential kernels.

pub(crate) mod k2;
pub(crate) mod simd;
