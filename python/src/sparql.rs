//! SPARQL queries.

use std::{borrow::Cow, path::PathBuf, time::Duration};

use k2path::{CancelToken, Error, NameColumns, Result, ResultsFormat, SparqlColumns};
use pyo3::prelude::*;

use crate::{
    calls,
    columns::{Columns, Recoding},
    errors,
    graph::{Graph, seconds},
    literals::{Literal, typed_column},
    names::Style,
    output::{self, traced},
    table::Table,
};

/// A query of up to this length is compiled in less time than a hand-over to another thread is worth.
const SHORT_QUERY_BYTES: usize = 2048;
/// The calling thread cannot be interrupted, so it makes a table of at most this many cells.
const FEW_CELLS: u64 = 1 << 18;

#[pyclass(frozen, module = "k2path._native")]
pub struct Sparql {
    query: k2path::Sparql,
    timeout: Option<Duration>,
    trace: Option<PathBuf>,
    graph: Graph,
}

/// How terms become cells.
struct Shown {
    /// Whether literals keep their quotes, languages and datatypes.
    raw: bool,
    style: Style,
}

impl Shown {
    fn table(
        &self,
        graph: &Graph,
        query: &k2path::Sparql,
        columns: SparqlColumns,
        token: &CancelToken,
    ) -> Result<Table> {
        let mut table = Columns::with_rows(columns.rows as usize);
        for (title, named) in query.variables().into_iter().zip(columns.variables) {
            self.push(graph, &mut table, title, named, token)?;
        }
        Ok(table.into())
    }

    fn push(
        &self,
        graph: &Graph,
        table: &mut Columns,
        title: &str,
        mut named: NameColumns,
        token: &CancelToken,
    ) -> Result<()> {
        if let Some(column) = (!self.raw).then(|| typed_column(&named)).flatten() {
            table.push(title, column);
        } else if named.literals.is_empty() && named.nodes.len() == named.names().len() {
            let namer = graph.namer(&mut named, &self.style, None, token)?;
            namer.push(table, title, named.columns.remove(0), true);
        } else {
            table.push(title, self.recoding(graph, &named)?.column(&named.columns[0]));
        }
        Ok(())
    }

    /// The texts of a column that has literals or computed terms, which may repeat.
    fn recoding(&self, graph: &Graph, named: &NameColumns) -> Result<Recoding> {
        let shortened = match self.style.short {
            true => {
                self.style.wording(&graph.graph, None).nodes(&named.nodes[..named.literals.start as usize])?
            }
            false => Vec::new(),
        };
        let mut texts: Vec<Cow<'_, str>> = named.names().map(Cow::from).collect();
        texts.iter_mut().zip(shortened).for_each(|(text, worded)| *text = worded.name.into());
        if !self.raw {
            let literals = named.literals.start as usize..named.literals.end as usize;
            for (text, name) in texts[literals.clone()].iter_mut().zip(named.names().skip(literals.start)) {
                *text = Literal::parse(name).map_or(name.into(), Literal::text);
            }
        }
        Ok(Recoding::new(texts.iter().map(|text| Some(&**text))))
    }
}

fn results_format(name: &str) -> Result<ResultsFormat> {
    match name {
        "tsv" => Ok(ResultsFormat::Tsv),
        "csv" => Ok(ResultsFormat::Csv),
        "exact-csv" => Ok(ResultsFormat::ExactCsv),
        "json" => Ok(ResultsFormat::Json),
        "xml" => Ok(ResultsFormat::Xml),
        "ntriples" | "nt" => Ok(ResultsFormat::NTriples),
        "turtle" | "ttl" => Ok(ResultsFormat::Turtle),
        _ => Err(Error::Invalid(format!(
            "{name:?} is no format; use tsv, csv, exact-csv, json, xml, ntriples or turtle"
        ))),
    }
}

#[pymethods]
impl Sparql {
    #[new]
    fn new(
        py: Python<'_>,
        graph: &Graph,
        text: String,
        union_default_graph: bool,
        timeout: Option<f64>,
        trace: Option<PathBuf>,
    ) -> PyResult<Self> {
        let source = text.clone();
        let compile = move |graph: &k2path::Graph| {
            Ok(k2path::Sparql::builder(graph, &source).union_default_graph(union_default_graph).build())
        };
        let query = match text.len() <= SHORT_QUERY_BYTES {
            true => graph.tiny(py, compile)?,
            false => graph.long(py, move |graph, _| compile(&graph.graph))?,
        };
        let query = query.map_err(|error| errors::in_query(py, error, &text))?;
        Ok(Self { query, timeout: seconds(py, timeout)?, trace, graph: graph.clone() })
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let query = self.query.clone();
        if query.is_likely_small() {
            return calls::tiny(py, || query.warnings());
        }
        calls::long(py, move |_| query.warnings())
    }

    fn table(&self, py: Python<'_>, raw: bool, short: bool) -> PyResult<Table> {
        let shown = Shown { raw, style: Style { short, ..Style::default() } };
        let query = self.query.clone();
        let trace = self.trace.clone();
        let timeout = self.timeout;
        let mut found = None;
        // Handing the work over would take longer than a small query, so that is tried here first.
        if trace.is_none() && query.is_likely_small() {
            let (graph, tried) = (self.graph.clone(), query.clone());
            let columns = calls::brief(py, timeout, move |options| {
                graph.graph.check_unchanged().and_then(|()| graph.engine.sparql_columns(&tried, options))
            })?;
            if columns.rows * columns.variables.len() as u64 <= FEW_CELLS {
                return calls::tiny(py, || shown.table(&self.graph, &query, columns, &CancelToken::new()));
            }
            found = Some(columns);
        }
        self.graph.long(py, move |graph, token| {
            let run = || graph.engine.sparql_columns(&query, &calls::options(token, timeout));
            let columns = found.map_or_else(|| traced(trace.as_deref(), run), Ok)?;
            shown.table(graph, &query, columns, token)
        })
    }

    fn explain(&self, py: Python<'_>, analyze: bool) -> PyResult<String> {
        let query = self.query.clone();
        let timeout = self.timeout;
        self.graph.long(py, move |graph, token| match analyze {
            true => graph.engine.analyze_sparql(&query, &calls::options(token, timeout)),
            false => graph.engine.explain_sparql(&query),
        })
    }

    fn write(&self, py: Python<'_>, path: PathBuf, format: String) -> PyResult<()> {
        let graph = self.graph.clone();
        let query = self.query.clone();
        let timeout = self.timeout;
        output::write(py, &path, move |out, token| {
            graph.engine.write_sparql(&query, &calls::options(token, timeout), results_format(&format)?, out)
        })
    }
}
