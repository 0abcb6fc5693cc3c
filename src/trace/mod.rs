//! From `tracing` spans to a file that Perfetto opens.

mod json;
mod layer;

pub use layer::TraceLayer;
