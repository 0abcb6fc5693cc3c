//! The Boolean matrix algebra: representations and sequential kernels. It knows nothing of names
//! or threads.

pub(crate) mod block;
pub(crate) mod csr;
mod handle;
mod id;
pub(crate) mod k2;
mod market;
pub(crate) mod rows;
mod set_op;
pub(crate) mod simd;
mod sink;

pub(crate) use handle::Storage;
pub use handle::{Backend, Matrix};
pub(crate) use id::new_matrix_id;
pub(crate) use set_op::SetOp;
pub(crate) use sink::{ColumnsOnly, EachCell, RowBatch, RowSink};
