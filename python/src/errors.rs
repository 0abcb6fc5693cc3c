//! The library's errors as the exceptions of `k2path.errors`.

use k2path::Error;
use pyo3::{prelude::*, types::PyDict};

/// An exception of the class with this name.
pub fn raise(py: Python<'_>, class: &str, message: &str) -> PyErr {
    made(py.import("k2path.errors").and_then(|errors| errors.call_method1(class, (message,))))
}

pub fn exception(py: Python<'_>, error: Error) -> PyErr {
    made(try_exception(py, &error, ""))
}

/// As [`exception`], and a syntax error shows its place in `text`.
pub fn in_query(py: Python<'_>, error: Error, text: &str) -> PyErr {
    made(try_exception(py, &error, text))
}

fn made(exception: PyResult<Bound<'_, PyAny>>) -> PyErr {
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

fn try_exception<'py>(py: Python<'py>, error: &Error, text: &str) -> PyResult<Bound<'py, PyAny>> {
    let details = PyDict::new(py);
    let class = match error {
        Error::Syntax { line, column, .. } => {
            details.set_item("line", line)?;
            details.set_item("column", column)?;
            details.set_item("query", text)?;
            "QuerySyntaxError"
        }
        Error::Input { file, line, .. } => {
            details.set_item("file", file)?;
            details.set_item("line", line)?;
            "InputError"
        }
        Error::Io { cause, .. } => match cause.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(stopped) => return try_exception(py, stopped, text),
            None => {
                details.set_item("errno", cause.raw_os_error())?;
                "FileError"
            }
        },
        Error::Index { .. } => "DamagedIndexError",
        Error::Shape { .. } | Error::Invalid(_) => "ArgumentError",
        Error::Unsupported(_) => "UnsupportedError",
        Error::Limit(_) => "LimitError",
        Error::Timeout(_) => "QueryTimeoutError",
        Error::MemoryLimit(_) => "MemoryLimitError",
        Error::TaskPanicked(_) | Error::Internal(_) => "InternalError",
        _ => "Error",
    };
    py.import("k2path.errors")?.call_method1("_from_engine", (class, error.to_string(), details))
}
