//! The ways in which Python takes columns: as rows, as numpy's arrays, or through Arrow.

use std::{
    mem,
    ops::Range,
    sync::{Arc, Mutex, PoisonError},
};

use hashbrown::HashMap;
use k2path::{IdColumns, Value};
use pyo3::{
    IntoPyObjectExt,
    prelude::*,
    types::{PyDict, PyList, PyString, PyTuple},
};

use crate::{
    arrow,
    columns::{Column, Columns, Strings, Values},
    values::time_of,
};

impl Column {
    /// Some cells as Python's objects. A name that recurs among them is one object.
    fn cells<'py>(&self, py: Python<'py>, rows: Range<usize>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let mut made = HashMap::new();
        let cell = |row: usize| match &self.values {
            _ if self.is_missing.as_ref().is_some_and(|is_missing| is_missing[row]) => {
                Ok(py.None().into_bound(py))
            }
            Values::Names { codes, dictionary } => {
                let make = || PyString::new(py, dictionary.get(codes[row] as usize)).into_any();
                Ok(made.entry(codes[row]).or_insert_with(make).clone())
            }
            Values::Integers(values) => values[row].into_bound_py_any(py),
            Values::Floats(values) => values[row].into_bound_py_any(py),
            Values::Booleans(values) => values[row].into_bound_py_any(py),
            Values::Dates(days) => moment(py, "date", Value::Date(days[row])),
            Values::Times { micros, is_utc } => moment(py, "datetime", time_of(micros[row], *is_utc)),
            Values::Lists { offsets, items } => {
                items.cells(py, offsets[row] as usize..offsets[row + 1] as usize)?.into_bound_py_any(py)
            }
        };
        rows.map(cell).collect()
    }
}

/// An object of a class of the module `datetime`, or else text for a year that it cannot hold.
fn moment<'py>(py: Python<'py>, class: &str, value: Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    let text = value.to_string().replace('Z', "+00:00");
    let made = py.import("datetime")?.getattr(class)?.call_method1("fromisoformat", (&text,));
    made.or_else(|_| text.into_bound_py_any(py))
}

#[pyclass(frozen, module = "k2path._native")]
pub struct Table(Mutex<Arc<Columns>>);

impl From<Columns> for Table {
    fn from(columns: Columns) -> Self {
        Self(Arc::new(columns).into())
    }
}

impl Table {
    pub fn columns(&self) -> Arc<Columns> {
        Arc::clone(&self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn take(&self) -> Arc<Columns> {
        mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// A column's values as an array or a list of lists, the dictionary that they are codes of, which of them
/// are missing, and whether they are times in UTC.
type Parts<'py> = (Bound<'py, PyAny>, Option<Py<Texts>>, Option<Numbers>, bool);

#[pymethods]
impl Table {
    fn __len__(&self) -> usize {
        self.columns().rows
    }

    fn titles(&self) -> Vec<String> {
        self.columns().titles.clone()
    }

    /// Another handle on the same columns.
    fn share(&self) -> Self {
        Self(self.columns().into())
    }

    fn rows<'py>(&self, py: Python<'py>, start: usize, stop: usize) -> PyResult<Bound<'py, PyList>> {
        let table = self.columns();
        let rows = start.min(table.rows)..stop.min(table.rows);
        let cells = table.columns.iter().map(|column| column.cells(py, rows.clone()));
        let cells = cells.collect::<PyResult<Vec<_>>>()?;
        let row = |row: usize| PyTuple::new(py, cells.iter().map(|column| &column[row]));
        PyList::new(py, (0..rows.len()).map(row).collect::<PyResult<Vec<_>>>()?)
    }

    /// Gives the columns away for numpy to write to, and leaves this handle empty. They are copied
    /// only if they are shared. Columns with one dictionary get one object for it.
    fn take_parts<'py>(&self, py: Python<'py>) -> PyResult<Vec<Parts<'py>>> {
        let mut dictionaries = HashMap::new();
        let mut parts = Vec::new();
        for Column { values, is_missing } in Arc::unwrap_or_clone(self.take()).columns {
            let mut texts = None;
            let is_utc = matches!(values, Values::Times { is_utc: true, .. });
            let numbers = match values {
                Values::Names { codes, dictionary } => {
                    let made = Py::new(py, Texts(Arc::clone(&dictionary)))?;
                    texts = Some(dictionaries.entry(Arc::as_ptr(&dictionary)).or_insert(made).clone_ref(py));
                    Numbers::new(codes, "<i4")
                }
                Values::Integers(values) => Numbers::new(values, "<i8"),
                Values::Floats(values) => Numbers::new(values, "<f8"),
                Values::Booleans(values) => Numbers::flags(values),
                Values::Dates(days) => {
                    Numbers::new(days.into_iter().map(|days| i64::from(days) * 86_400).collect(), "<M8[s]")
                }
                Values::Times { micros, .. } => Numbers::new(micros, "<M8[us]"),
                Values::Lists { ref offsets, .. } => {
                    let rows = 0..offsets.len() - 1;
                    parts.push((
                        Column::from(values).cells(py, rows)?.into_bound_py_any(py)?,
                        None,
                        None,
                        false,
                    ));
                    continue;
                }
            };
            parts.push((numbers.into_bound_py_any(py)?, texts, is_missing.map(Numbers::flags), is_utc));
        }
        Ok(parts)
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        // The protocol lets a producer keep to its own schema.
        drop(requested_schema);
        arrow::export_stream(py, self.columns(), std::iter::empty())
    }
}

/// The dictionary of a column.
#[pyclass(frozen, module = "k2path._native")]
pub struct Texts(Arc<Strings>);

#[pymethods]
impl Texts {
    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(py, self.0.iter())
    }

    /// The count, and the addresses and sizes of the offsets and the text, which live as long as this.
    fn buffers(&self) -> (usize, [(usize, usize); 2]) {
        let Strings { text, offsets } = &*self.0;
        let offsets = (offsets.as_ptr().expose_provenance(), size_of_val(&offsets[..]));
        (self.0.len(), [offsets, (text.as_ptr().expose_provenance(), text.len())])
    }
}

/// An array that numpy takes over without a copy. Rust does not read it again.
#[pyclass(frozen, module = "k2path._native")]
pub struct Numbers {
    address: usize,
    len: usize,
    type_code: &'static str,
    _owner: Box<dyn Send + Sync>,
}

impl Numbers {
    /// `type_code` is numpy's name for a type of the size of `T`.
    pub fn new<T: Send + Sync + 'static>(mut values: Vec<T>, type_code: &'static str) -> Self {
        let address = values.as_mut_ptr().expose_provenance();
        Self { address, len: values.len(), type_code, _owner: Box::new(values) }
    }

    /// The subjects, and then the objects.
    pub fn of_ids(ids: IdColumns) -> Vec<Self> {
        vec![Self::new(ids.subjects, "<u4"), Self::new(ids.objects, "<u4")]
    }

    fn flags(flags: Vec<bool>) -> Self {
        Self::new(flags.into_iter().map(u8::from).collect(), "|b1")
    }
}

#[pymethods]
impl Numbers {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let is_read_only = false;
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.len,))?;
        interface.set_item("typestr", self.type_code)?;
        interface.set_item("data", (self.address, is_read_only))?;
        Ok(interface)
    }
}
