//! Arrow's C data and stream interfaces, in Python's capsules.
//!
//! <https://arrow.apache.org/docs/format/CDataInterface.html> has the rules that the `SAFETY` notes rely on.
#![allow(unsafe_code)]

mod export;
mod ffi;
mod import;

pub use export::export_stream;
pub use import::import_stream;
