//! From `tracing` spans to a file that Perfetto opens.

mod json;
mod layer;
mod recording;

pub use layer::TraceLayer;
