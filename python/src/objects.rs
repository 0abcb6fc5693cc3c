//! Python's objects as a column of typed values.

use std::ops::Range;

use k2path::{ColumnValues, TableColumn, Value};
use pyo3::{
    prelude::*,
    types::{PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyInt, PyList, PySet, PyString},
};

/// The objects that are read between two looks for a signal.
const ROWS_PER_CHECK: usize = 1 << 14;
/// A list that holds itself is deeper than any.
const MOST_DEPTH: usize = 16;

#[derive(Default)]
pub struct Objects {
    /// What tells its lists from those of other columns.
    title: String,
    pub is_index: bool,
    has_lists: bool,
    text: String,
    cells: Vec<Cell>,
}

enum Cell {
    Missing,
    Text(Range<usize>),
    /// Text whose type the whole column decides.
    Untyped(Range<usize>),
    Boolean(bool),
    Integer(i64),
    Double(f64),
    List(Box<[Cell]>),
    Unsupported(&'static str),
}

impl Objects {
    pub fn new(title: String) -> Self {
        Self { title, ..Self::default() }
    }

    pub fn push(&mut self, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let cell = self.cell(value, MOST_DEPTH)?;
        self.cells.push(cell);
        if self.cells.len().is_multiple_of(ROWS_PER_CHECK) { value.py().check_signals() } else { Ok(()) }
    }

    fn store(&mut self, text: &str) -> Range<usize> {
        self.text.push_str(text);
        self.text.len() - text.len()..self.text.len()
    }

    fn cell(&mut self, value: &Bound<'_, PyAny>, depth_left: usize) -> PyResult<Cell> {
        Ok(if let Ok(text) = value.cast::<PyString>() {
            Cell::Text(self.store(text.to_str()?))
        } else if value.is_none() {
            Cell::Missing
        } else if let Ok(truth) = value.cast::<PyBool>() {
            Cell::Boolean(truth.is_true())
        } else if value.is_exact_instance_of::<PyInt>() {
            value.extract().map(Cell::Integer).or_else(|_| self.printed(value, Cell::Untyped))?
        } else if let Ok(number) = value.cast::<PyFloat>() {
            Cell::Double(number.value())
        } else if depth_left == 0 {
            Cell::Unsupported("lists that are nested too deeply")
        } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PySet>() {
            self.has_lists = true;
            Cell::List(
                value.try_iter()?.map(|item| self.cell(&item?, depth_left - 1)).collect::<PyResult<_>>()?,
            )
        } else if value.is_instance_of::<PyBytes>() || value.is_instance_of::<PyByteArray>() {
            match value.call_method0("decode") {
                Ok(text) => self.cell(&text, depth_left - 1)?,
                Err(_) => Cell::Unsupported("bytes that are not UTF-8"),
            }
        } else if value.is_instance_of::<PyDict>() {
            Cell::Unsupported("dictionaries")
        } else {
            self.cell_of_other(value, depth_left - 1)?
        })
    }

    /// The types of other libraries are known by their names, so that none is imported. Any other
    /// object, such as a tuple, is the text that `str` gives.
    fn cell_of_other(&mut self, value: &Bound<'_, PyAny>, depth_left: usize) -> PyResult<Cell> {
        let kind = value.get_type();
        let (module, name) = (kind.module()?, kind.name()?);
        match (module.to_str()?.split('.').next().unwrap_or_default(), name.to_str()?) {
            ("pandas", "NAType" | "NaTType") | ("numpy", "MaskedConstant") => Ok(Cell::Missing),
            ("pyarrow", _) if value.hasattr("as_py")? => self.cell(&value.call_method0("as_py")?, depth_left),
            ("polars", "Series") => self.cell(&value.call_method0("to_list")?, depth_left),
            ("numpy", "float16" | "float32") => {
                Ok(Cell::Double(value.str()?.to_str()?.parse().unwrap_or(f64::NAN)))
            }
            ("numpy", "datetime64" | "timedelta64") | ("decimal", "Decimal") if !value.eq(value)? => {
                Ok(Cell::Missing)
            }
            ("numpy", "datetime64") | ("datetime", "date" | "datetime") | ("pandas", "Timestamp") => {
                self.printed(value, Cell::Untyped)
            }
            ("decimal", "Decimal") => {
                let digits = value.call_method1("__format__", ("f",))?;
                let digits = digits.cast::<PyString>()?.to_str()?;
                let whole = digits
                    .split_once('.')
                    .filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
                Ok(Cell::Untyped(self.store(whole.map_or(digits, |(whole, _)| whole))))
            }
            ("numpy", "timedelta64" | "longdouble") => self.printed(value, Cell::Text),
            ("numpy", _) if value.hasattr("tolist")? => self.cell(&value.call_method0("tolist")?, depth_left),
            _ => self.printed(value, Cell::Text),
        }
    }

    fn printed(&mut self, value: &Bound<'_, PyAny>, kind: fn(Range<usize>) -> Cell) -> PyResult<Cell> {
        Ok(kind(self.store(value.str()?.to_str()?)))
    }

    fn push_cell(&self, cell: &Cell, out: &mut ColumnValues) {
        match cell {
            Cell::Missing => {}
            Cell::Text(span) => out.push(Value::Text(self.text[span.clone()].into())),
            Cell::Untyped(span) => out.push_untyped(&self.text[span.clone()]),
            Cell::Boolean(truth) => out.push(Value::Boolean(*truth)),
            Cell::Integer(number) => out.push(Value::Integer(*number)),
            Cell::Double(number) => out.push(Value::Double(*number)),
            Cell::Unsupported(what) => out.push_unsupported(what),
            Cell::List(items) => items.iter().enumerate().for_each(|(index, item)| {
                out.within_item(&self.title, index, |out| self.push_cell(item, out));
            }),
        }
    }
}

impl TableColumn for Objects {
    fn rows(&self) -> usize {
        self.cells.len()
    }

    fn append_name(&self, row: usize, out: &mut String) {
        out.push_str(&ColumnValues::name_of(|values| self.push_values(row, values)));
    }

    fn push_values(&self, row: usize, out: &mut ColumnValues) {
        self.push_cell(&self.cells[row], out);
    }

    fn has_lists(&self) -> bool {
        self.has_lists
    }

    fn is_index(&self) -> bool {
        self.is_index
    }
}

/// The name that an object has as a node. A list is no one name, and so has that of no node.
#[pyfunction]
pub fn name_of(value: &Bound<'_, PyAny>) -> PyResult<String> {
    let (mut column, mut name) = (Objects::default(), String::new());
    column.push(value)?;
    if column.has_lists {
        return Ok(value.str()?.to_str()?.to_owned());
    }
    column.append_name(0, &mut name);
    Ok(name)
}
