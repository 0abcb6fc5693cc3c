//! Making a graph from files, Arrow's columns and Python's objects.

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock},
};

use k2path::{BuildProgress, Column, Error, GraphBuilder, TableColumn};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyBytes, PyFloat, PyMapping, PyString},
};

use crate::{
    arrow::{Cells, import_stream},
    calls,
    columns::Strings,
    engine::{Engine, Settings, set},
    graph::Graph,
};

/// What errors call a table in memory. Their line is its row, counted from 1.
const TABLE_NAME: &str = "the edges";

/// Python's objects that are read between two looks for a signal.
const ROWS_PER_CHECK: usize = 1 << 14;

#[derive(FromPyObject)]
enum ColumnChoice {
    Number(usize),
    Name(String),
}

/// The keywords that say how inputs are read.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    format: Option<String>,
    encoding: Option<String>,
    base: Option<String>,
    skip_invalid: Option<bool>,
    lenient: Option<bool>,
    owl_edges: Option<bool>,
    prefixes: Vec<(String, String)>,
    temp_dir: Option<PathBuf>,
    columns: Option<Vec<ColumnChoice>>,
    header: Option<bool>,
    delimiter: Option<char>,
    quotes: Option<bool>,
    comments: Option<bool>,
    label: Option<String>,
    split: Option<char>,
    no_split: bool,
}

impl Options {
    fn apply(self, mut builder: GraphBuilder) -> k2path::Result<GraphBuilder> {
        let column = |choice| match choice {
            ColumnChoice::Number(number) => Column::Number(number),
            ColumnChoice::Name(name) => Column::Name(name),
        };
        builder = set(builder, self.format.as_deref().map(str::parse).transpose()?, GraphBuilder::format);
        builder = set(builder, self.encoding, GraphBuilder::encoding);
        builder = set(builder, self.base, GraphBuilder::base_iri);
        builder = set(builder, self.skip_invalid, GraphBuilder::skip_invalid);
        builder = set(builder, self.lenient, GraphBuilder::lenient);
        builder = set(builder, self.owl_edges, GraphBuilder::owl_edges);
        builder = set(builder, self.temp_dir, GraphBuilder::temp_dir);
        builder =
            set(builder, self.columns.map(|columns| columns.into_iter().map(column)), GraphBuilder::columns);
        builder = set(builder, self.header, GraphBuilder::header);
        builder = set(builder, self.delimiter, GraphBuilder::delimiter);
        builder = set(builder, self.quotes, GraphBuilder::quotes);
        builder = set(builder, self.comments, GraphBuilder::comments);
        builder = set(builder, self.label, GraphBuilder::label);
        builder = set(builder, self.split.map(Some).or(self.no_split.then_some(None)), GraphBuilder::split);
        Ok(self.prefixes.into_iter().fold(builder, |builder, (name, iri)| builder.prefix(name, iri)))
    }
}

impl TableColumn for Strings {
    fn rows(&self) -> usize {
        self.len()
    }

    fn append_name(&self, row: usize, out: &mut String) {
        out.push_str(self.get(row));
    }
}

/// Adds the name that an object stands for. Floats are named as in Arrow's columns.
fn push_name(names: &mut Strings, value: &Bound<'_, PyAny>) -> PyResult<()> {
    if let Ok(text) = value.cast::<PyString>() {
        names.push(text.to_str()?);
    } else if let Ok(number) = value.cast::<PyFloat>() {
        names.push(&if number.value().is_nan() { String::new() } else { number.value().to_string() });
    } else if value.is_none() {
        names.push("");
    } else {
        names.push(value.str()?.to_str()?);
    }
    if names.len().is_multiple_of(ROWS_PER_CHECK) { value.py().check_signals() } else { Ok(()) }
}

/// The name that an object has as a node.
#[pyfunction]
pub fn name_of(value: &Bound<'_, PyAny>) -> PyResult<String> {
    let mut names = Strings::default();
    push_name(&mut names, value).map(|()| names.text)
}

/// Gathers the inputs of one graph.
#[pyclass(unsendable, module = "k2path._native")]
#[derive(Default)]
pub struct Reader {
    builder: GraphBuilder,
    columns: Vec<(String, Box<dyn TableColumn>)>,
    misuses: Vec<Arc<OnceLock<String>>>,
    progress: BuildProgress,
}

impl Reader {
    fn add_cells(&mut self, title: String, cells: Cells) {
        self.misuses.push(Arc::clone(&cells.misuse));
        self.columns.push((title, Box::new(cells)));
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Tells whether a file is an index.
    #[staticmethod]
    fn is_index(path: PathBuf) -> bool {
        path.is_file() && k2path::Graph::open_index(path).is_ok()
    }

    fn add_path(&mut self, path: PathBuf) {
        self.builder = std::mem::take(&mut self.builder).input(path);
    }

    fn add_bytes(&mut self, name: String, contents: &[u8]) {
        self.builder =
            std::mem::take(&mut self.builder).reader(name, std::io::Cursor::new(contents.to_vec()));
    }

    /// Adds all columns of an Arrow table.
    fn add_table(&mut self, table: &Bound<'_, PyAny>) -> PyResult<()> {
        import_stream(table)?.into_iter().for_each(|cells| self.add_cells(cells.title.clone(), cells));
        Ok(())
    }

    /// Adds one column: Arrow's, or any values.
    fn add_column(&mut self, title: String, column: &Bound<'_, PyAny>) -> PyResult<()> {
        if column.hasattr("__arrow_c_stream__")? {
            let Ok([mut cells]) = <[Cells; 1]>::try_from(import_stream(column)?) else {
                return Err(PyTypeError::new_err(format!("{title:?} is a table and not a column")));
            };
            cells.title.clone_from(&title);
            self.add_cells(title, cells);
            return Ok(());
        }
        let mut names = Strings::default();
        column.try_iter()?.try_for_each(|value| push_name(&mut names, &value?))?;
        self.columns.push((title, Box::new(names)));
        Ok(())
    }

    /// Adds columns without titles, from tuples of one length.
    fn add_rows(&mut self, rows: &Bound<'_, PyAny>) -> PyResult<()> {
        let mut columns: Vec<Strings> = Vec::new();
        for (number, row) in (1..).zip(rows.try_iter()?) {
            let row = row?;
            let no_tuple = || PyTypeError::new_err(format!("edge {number} is not a tuple of names: {row:?}"));
            if row.is_instance_of::<PyString>()
                || row.is_instance_of::<PyBytes>()
                || (number == 1 && row.cast::<PyMapping>().is_ok())
            {
                return Err(no_tuple());
            }
            let width = row.len().map_err(|_| no_tuple())?;
            if number == 1 {
                columns.resize_with(width, Strings::default);
            }
            if width != columns.len() || width < 2 {
                let wanted = if number == 1 { "2 or 3".into() } else { columns.len().to_string() };
                return Err(PyValueError::new_err(format!(
                    "edge {number} has {width} names and not {wanted}: {row:?}"
                )));
            }
            columns
                .iter_mut()
                .zip(row.try_iter()?)
                .try_for_each(|(names, value)| push_name(names, &value?))?;
        }
        if columns.is_empty() {
            columns.resize_with(3, Strings::default);
        }
        self.columns.extend(columns.into_iter().map(|names| (String::new(), Box::new(names) as _)));
        Ok(())
    }

    /// Builds the graph: in memory, or as the index `output`.
    fn build(
        &mut self,
        py: Python<'_>,
        options: Options,
        settings: Settings,
        output: Option<PathBuf>,
    ) -> PyResult<Graph> {
        let engine = calls::tiny(py, || Engine::new(py, &settings))?;
        let mut builder = std::mem::take(&mut self.builder).progress(self.progress.clone());
        builder = set(builder, settings.threads, GraphBuilder::threads);
        builder = set(builder, settings.memory_limit, GraphBuilder::memory_limit);
        if !self.columns.is_empty() {
            builder = builder.table(TABLE_NAME, std::mem::take(&mut self.columns));
        }
        let misuses = std::mem::take(&mut self.misuses);
        let graph = calls::long(py, move |token| {
            let builder = options.apply(builder.cancel_token(token.clone()))?;
            let graph = match output {
                Some(path) => builder.write(path),
                None => builder.build(),
            };
            let misuse = misuses.iter().find_map(|misuse| misuse.get());
            misuse.map_or(graph, |complaint| Err(Error::Invalid(complaint.clone())))
        })?;
        Ok(Graph::new(graph, engine))
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.progress.warnings();
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        if let count @ 1.. = self.progress.skipped() {
            warnings.push(format!("skipped {count} malformed line{}", plural(count)));
        }
        if let count @ 1.. = self.progress.kept_malformed() {
            warnings.push(format!(
                "kept {count} statement{} with a malformed IRI or language tag",
                plural(count)
            ));
        }
        warnings
    }
}
