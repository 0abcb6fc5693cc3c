//! The Boolean matrix algebra: representations and sequential kernels. It knows nothing of names
//! or threads.

pub(crate) mod block;
pub(crate) mod csr;
mod handle;
pub(crate) mod k2;
mod market;
pub(crate) mod rows;
mod set_op;
pub(crate) mod simd;

pub(crate) use handle::Storage;
pub use handle::{Backend, Matrix};
pub(crate) use set_op::SetOp;
