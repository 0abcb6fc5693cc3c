//! Settings, and the state that tasks share.

pub(super) mod access_log;
pub(super) mod cache;
pub(super) mod node_counts;
pub(super) mod options;
pub(super) mod row_table;
pub(super) mod run;
pub(super) mod shared;
