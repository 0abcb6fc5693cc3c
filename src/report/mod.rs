//! Answers and paths as tables, with readable labels.

mod answers;
mod format;
mod found;
mod nodes;
mod options;
mod paths;
mod shown;
mod table;
mod terms;

pub use format::ReportFormat;
pub use options::Report;
pub use shown::ShownProperty;
