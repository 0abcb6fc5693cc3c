//! The command's own files, as a library. A source distribution keeps no target that lies outside its crate.

#[path = "../../../src/bin/k2path/main.rs"]
mod command;

// This also gives the command's modules the paths that they have in the binary.
pub use command::*;
