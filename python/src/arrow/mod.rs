//! Tables to and from other libraries, as streams of Arrow's C interface in Python's capsules. arrow-rs
//! implements that interface.

mod export;
mod import;

pub use export::export_stream;
pub use import::import_stream;

const STREAM_CAPSULE: &std::ffi::CStr = c"arrow_array_stream";
