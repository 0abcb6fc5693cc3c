//! Making a graph from files, Arrow's columns and Python's objects.

use std::{
    io::Cursor,
    mem,
    path::PathBuf,
    sync::{Mutex, MutexGuard, PoisonError},
};

use k2path::{BuildProgress, Column, GraphBuilder, TableColumn};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyBytes, PyMapping, PySet, PyString},
};

use crate::{
    arrow::import_stream,
    calls,
    engine::{Engine, Settings, set},
    graph::Graph,
    objects::Objects,
};

#[derive(FromPyObject)]
enum ColumnChoice {
    Number(usize),
    Name(String),
}

impl From<ColumnChoice> for Column {
    fn from(choice: ColumnChoice) -> Self {
        match choice {
            ColumnChoice::Number(number) => Self::Number(number),
            ColumnChoice::Name(name) => Self::Name(name),
        }
    }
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
    layout: Option<String>,
    temp_dir: Option<PathBuf>,
    columns: Option<Vec<ColumnChoice>>,
    header: Option<bool>,
    delimiter: Option<char>,
    quotes: Option<bool>,
    comments: Option<bool>,
    label: Option<String>,
    split: Option<char>,
    no_split: bool,
    properties: Option<Vec<(String, ColumnChoice)>>,
    types: Vec<(String, String)>,
    null: Vec<String>,
    node_id: Option<ColumnChoice>,
    id_spaces: Option<bool>,
}

impl Options {
    fn apply(self, mut builder: GraphBuilder) -> k2path::Result<GraphBuilder> {
        builder = set(builder, self.format.as_deref().map(str::parse).transpose()?, GraphBuilder::format);
        builder = set(builder, self.encoding, GraphBuilder::encoding);
        builder = set(builder, self.base, GraphBuilder::base_iri);
        builder = set(builder, self.skip_invalid, GraphBuilder::skip_invalid);
        builder = set(builder, self.lenient, GraphBuilder::lenient);
        builder = set(builder, self.owl_edges, GraphBuilder::owl_edges);
        builder = set(builder, self.layout.as_deref().map(str::parse).transpose()?, GraphBuilder::layout);
        builder = set(builder, self.temp_dir, GraphBuilder::temp_dir);
        builder = set(builder, self.columns, GraphBuilder::columns);
        builder = set(builder, self.properties, GraphBuilder::properties);
        builder = set(builder, self.node_id, GraphBuilder::node_id);
        builder = set(builder, self.id_spaces, GraphBuilder::id_spaces);
        builder = self.null.into_iter().fold(builder, GraphBuilder::null);
        for (name, kind) in self.types {
            builder = builder.value_type(name, kind.parse()?);
        }
        builder = set(builder, self.header, GraphBuilder::header);
        builder = set(builder, self.delimiter, GraphBuilder::delimiter);
        builder = set(builder, self.quotes, GraphBuilder::quotes);
        builder = set(builder, self.comments, GraphBuilder::comments);
        builder = set(builder, self.label, GraphBuilder::label);
        builder = set(builder, self.split.map(Some).or(self.no_split.then_some(None)), GraphBuilder::split);
        Ok(self.prefixes.into_iter().fold(builder, |builder, (name, iri)| builder.prefix(name, iri)))
    }
}

/// Gathers the inputs of one graph.
#[pyclass(module = "k2path._native")]
#[derive(Default)]
pub struct Reader {
    /// A class must be `Sync`, as a traceback may take it to another thread.
    builder: Mutex<GraphBuilder>,
    /// Those of the table that is being added.
    columns: Vec<(String, Box<dyn TableColumn>)>,
    progress: BuildProgress,
}

impl Reader {
    fn builder(&self) -> MutexGuard<'_, GraphBuilder> {
        self.builder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(GraphBuilder) -> GraphBuilder) {
        let mut builder = self.builder();
        *builder = change(mem::take(&mut builder));
    }

    /// Tells the lists of each column from those of the others.
    fn objects(&self, place: usize) -> Objects {
        Objects::new((self.columns.len() + place).to_string())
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

    fn add_path(&self, path: PathBuf) {
        self.change(|builder| builder.input(path));
    }

    fn add_bytes(&self, name: String, contents: &[u8]) {
        self.change(|builder| builder.reader(name, Cursor::new(contents.to_vec())));
    }

    /// Adds all columns of an Arrow table to the current table.
    #[pyo3(signature = (table, is_index=false))]
    fn add_table(&mut self, table: &Bound<'_, PyAny>, is_index: bool) -> PyResult<()> {
        for mut cells in import_stream(table)? {
            cells.is_index = is_index;
            self.columns.push((cells.title.clone(), Box::new(cells)));
        }
        Ok(())
    }

    /// Adds a column of any objects to the current table.
    #[pyo3(signature = (title, column, is_index=false))]
    fn add_column(&mut self, title: String, column: &Bound<'_, PyAny>, is_index: bool) -> PyResult<()> {
        let mut objects = self.objects(0);
        objects.is_index = is_index;
        column.try_iter()?.try_for_each(|value| objects.push(&value?))?;
        self.columns.push((title, Box::new(objects)));
        Ok(())
    }

    /// Adds tuples of one length as columns, which have these titles or none.
    fn add_rows(&mut self, rows: &Bound<'_, PyAny>, titles: Vec<String>) -> PyResult<()> {
        let mut columns: Vec<Objects> = Vec::new();
        for (number, row) in (1..).zip(rows.try_iter()?) {
            let row = row?;
            let no_tuple = || PyTypeError::new_err(format!("edge {number} is not a tuple of names: {row:?}"));
            // A set has no first and second.
            if row.is_instance_of::<PyString>()
                || row.is_instance_of::<PyBytes>()
                || row.is_instance_of::<PySet>()
                || (number == 1 && row.cast::<PyMapping>().is_ok())
            {
                return Err(no_tuple());
            }
            let width = row.len().map_err(|_| no_tuple())?;
            if number == 1 {
                columns.extend((0..width).map(|place| self.objects(place)));
            }
            if width != columns.len() || width < 2 {
                let wanted = if number == 1 { "2 or 3".into() } else { columns.len().to_string() };
                return Err(PyValueError::new_err(format!(
                    "edge {number} has {width} names and not {wanted}: {row:?}"
                )));
            }
            columns.iter_mut().zip(row.try_iter()?).try_for_each(|(objects, value)| objects.push(&value?))?;
        }
        if columns.is_empty() {
            columns.resize_with(3, Objects::default);
        }
        let titles = titles.into_iter().chain(std::iter::repeat(String::new()));
        self.columns.extend(titles.zip(columns).map(|(title, objects)| (title, Box::new(objects) as _)));
        Ok(())
    }

    /// Makes an input of the current table. Messages call it `name`, and their line is its row.
    fn end_table(&mut self, name: String) {
        let columns = mem::take(&mut self.columns);
        self.change(|builder| builder.table(name, columns));
    }

    /// Says that the latest input is a table of nodes.
    fn of_nodes(&self) {
        self.change(GraphBuilder::of_nodes);
    }

    fn remove(&self, graph: &Graph) {
        self.change(|builder| builder.remove(&graph.graph));
    }

    /// Builds the graph: in memory, or as the index `output`.
    fn build(
        &self,
        py: Python<'_>,
        options: Options,
        settings: Settings,
        output: Option<PathBuf>,
    ) -> PyResult<Graph> {
        let engine = calls::tiny(py, || Engine::new(py, &settings))?;
        let mut builder = mem::take(&mut *self.builder()).progress(self.progress.clone());
        builder = set(builder, settings.threads, GraphBuilder::threads);
        builder = set(builder, settings.memory_limit, GraphBuilder::memory_limit);
        let graph = calls::long(py, move |token| {
            let builder = options.apply(builder.cancel_token(token.clone()))?;
            let graph = match output {
                Some(path) => builder.write(path),
                None => builder.build(),
            }?;
            // A first look now lets a later one tell a `touch` from a change.
            graph.check_unchanged().map(|()| graph)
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
