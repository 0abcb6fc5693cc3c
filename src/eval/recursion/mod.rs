//! Products, sums and closures, cut into tasks.

pub(super) mod algebra;
pub(super) mod baseline;
pub(super) mod blocks;
pub(super) mod closure;
pub(super) mod output;
pub(super) mod stripes;
