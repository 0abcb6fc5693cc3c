//! The native part of the Python package. python/k2path has the public classes, and these do their work.
//!
//! [`calls`] says how work leaves the interpreter, [`table`] is what comes back, and [`arrow`] carries
//! columns in and out.

mod answer;
mod arrow;
mod calls;
mod columns;
mod drawing;
mod engine;
mod errors;
mod graph;
mod literals;
mod matrix;
mod names;
mod objects;
mod output;
mod paths;
mod question;
mod reading;
mod sample;
mod sparql;
mod table;
mod values;

use std::{
    ffi::OsString,
    io::{self, Write},
    process::ExitCode,
};

use pyo3::prelude::*;

/// Runs the `k2path` command, and gives its exit code.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>, restart: Vec<OsString>) -> u8 {
    let code = py.detach(|| k2path_command::run(arguments, restart));
    // No Rust runtime does this when the process ends.
    let _ = io::stdout().flush();
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(1)
}

/// Panics in the way that a bug in the engine would, for the tests.
#[pyfunction]
fn panic_for_test(py: Python<'_>) -> PyResult<()> {
    calls::long(py, |_| panic!("asked for by a test"))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use crate::{
        answer::{Answer, Batches},
        calls::{after_fork, before_fork, set_main_thread},
        drawing::draw,
        graph::Graph,
        matrix::Matrix,
        objects::name_of,
        panic_for_test,
        paths::{PathStream, Paths},
        question::Question,
        reading::Reader,
        run_command,
        sparql::Sparql,
        table::{Numbers, Table, Texts},
    };
}
