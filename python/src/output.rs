//! The files that a call writes.

use std::{
    fs::File,
    io::{self, BufWriter, Read, Write},
    path::Path,
};

use k2path::{CancelToken, Error, ReportFormat, Result, TraceLayer};
use pyo3::prelude::*;
use tracing_subscriber::layer::SubscriberExt;

use crate::calls;

/// A file that stops taking bytes once its call is interrupted.
struct Interruptible<'a> {
    file: &'a File,
    token: &'a CancelToken,
}

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        calls::check(self.token).map_err(io::Error::other)?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Runs work that writes a file. Python's side has made it, and puts it in place once it is whole.
pub fn write(
    py: Python<'_>,
    path: &Path,
    work: impl FnOnce(&mut dyn Write, &CancelToken) -> Result<()> + Send + 'static,
) -> PyResult<()> {
    let file = File::options().write(true).open(path)?;
    calls::long(py, move |token| work(&mut Interruptible { file: &file, token }, token))
}

pub fn report_format(name: &str) -> Result<ReportFormat> {
    match name {
        "tsv" => Ok(ReportFormat::Tsv),
        "csv" => Ok(ReportFormat::Csv),
        "json" => Ok(ReportFormat::Json),
        "jsonl" => Ok(ReportFormat::JsonLines),
        "dot" => Ok(ReportFormat::Dot),
        _ => Err(Error::Invalid(format!("{name:?} is no format; use tsv, csv, json, jsonl or dot"))),
    }
}

/// Does `work`, and writes a trace of its tasks to `path` even if it fails.
pub fn traced<T>(path: Option<&Path>, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let Some(path) = path else { return work() };
    let fault = |cause: &dyn std::fmt::Display| Error::Invalid(format!("{}: {cause}", path.display()));
    let mut start = [0; 2];
    let has_contents =
        path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    if has_contents && start != *b"{\"" {
        return Err(fault(&"this file exists and is not a trace; give trace= another name"));
    }
    let file = File::create(path).map_err(|cause| fault(&cause))?;
    let layer = TraceLayer::new();
    let outcome = tracing::subscriber::with_default(tracing_subscriber::registry().with(layer.clone()), work);
    layer.write(BufWriter::new(file))?;
    outcome
}
