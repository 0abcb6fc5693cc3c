//! A graph with the evaluator that answers its queries.

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock},
    time::Duration,
};

use k2path::{CancelToken, Error, Finder, NameColumns, Query, Result};
use pyo3::prelude::*;

use crate::{
    calls,
    columns::{Columns, Recoding},
    engine::{Engine, Settings},
    names::{Namer, Style},
    output,
    table::Table,
};

/// Up to this many names are looked up without handing the work over.
const FEW_NAMES: usize = 256;

#[pyclass(frozen, module = "k2path._native")]
#[derive(Clone)]
pub struct Graph {
    pub graph: k2path::Graph,
    pub engine: Arc<Engine>,
    /// Whether a name from an edge list could print as an RDF term does. All views of an index share it.
    has_both_kinds: Arc<OnceLock<bool>>,
}

impl Graph {
    pub fn new(graph: k2path::Graph, engine: Arc<Engine>) -> Self {
        Self { graph, engine, has_both_kinds: Arc::default() }
    }

    pub fn namer(
        &self,
        named: &mut NameColumns,
        style: &Style,
        query: Option<&Query>,
        token: &CancelToken,
    ) -> Result<Namer> {
        if !style.is_plain() {
            return Namer::worded(named, &style.wording(&self.graph, query), style, token);
        }
        if self.has_both_kinds.get().is_none() {
            let summary = self.graph.summary()?;
            self.has_both_kinds.get_or_init(|| summary.has_plain_names && summary.has_rdf_terms);
        }
        Ok(Namer::plain(named, self.has_both_kinds.get() == Some(&true)))
    }

    /// A table of columns of node ids, by their printed names.
    pub fn name_ids(&self, titles: &[&str], ids: Vec<Vec<u32>>, token: &CancelToken) -> Result<Columns> {
        let mut table = Columns::with_rows(ids.first().map_or(0, Vec::len));
        let mut named = self.engine.name_ids(&self.graph, ids, &[], &calls::options(token, None))?;
        let namer = self.namer(&mut named, &Style::default(), None, token)?;
        titles
            .iter()
            .zip(named.columns)
            .for_each(|(title, codes)| namer.push(&mut table, title, codes, false));
        Ok(table)
    }

    /// Runs long work on a clone, once the file is known to be as it was.
    pub fn long<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Self, &CancelToken) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let this = self.clone();
        calls::long(py, move |token| this.graph.check_unchanged().and_then(|()| work(&this, token)))
    }

    pub fn tiny<T>(&self, py: Python<'_>, work: impl FnOnce(&k2path::Graph) -> Result<T>) -> PyResult<T> {
        calls::tiny(py, || self.graph.check_unchanged().and_then(|()| work(&self.graph)))
    }
}

/// A name as an answer gives it, or as a query writes it.
fn find_node(graph: &k2path::Graph, name: &str) -> Result<Option<u32>> {
    graph.node_id(name)?.map_or_else(|| graph.resolve_node(name), |id| Ok(Some(id)))
}

#[derive(IntoPyObject)]
struct Info {
    format_version: u32,
    nodes: u32,
    edges: u64,
    labels: Vec<LabelInfo>,
    named_graphs: Vec<String>,
    prefixes: std::collections::BTreeMap<String, String>,
    matrix_bytes: u64,
    dictionary_bytes: u64,
    file_bytes: u64,
}

#[derive(IntoPyObject)]
struct LabelInfo {
    name: String,
    edges: u64,
    subjects: u32,
    objects: u32,
    matrix_bytes: u64,
    form: String,
}

#[pymethods]
impl Graph {
    fn checksum(&self, py: Python<'_>) -> PyResult<u32> {
        self.tiny(py, |graph| Ok(graph.checksum()))
    }

    fn readings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.tiny(py, k2path::Graph::readings)
    }

    fn export_table(&self, py: Python<'_>, path: PathBuf, format: String, of_nodes: bool) -> PyResult<()> {
        let (graph, owner) =
            (self.graph.clone(), if of_nodes { k2path::Owner::Node } else { k2path::Owner::Edge });
        output::write(py, &path, move |out, _| {
            graph.check_unchanged().and_then(|()| graph.export_table(owner, format.parse()?, out))
        })
    }

    #[staticmethod]
    fn open_index(py: Python<'_>, path: PathBuf, settings: Settings) -> PyResult<Self> {
        calls::tiny(py, || Ok(Self::new(k2path::Graph::open_index(path)?, Engine::new(py, &settings)?)))
    }

    /// Tells whether two graphs are views of one index.
    fn has_same_ids(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.has_both_kinds, &other.has_both_kinds)
    }

    /// The numbers of nodes, edges and labels.
    fn counts(&self) -> (u32, u64, u32) {
        (self.graph.node_count(), self.graph.edge_count(), self.graph.label_count())
    }

    fn with_settings(&self, py: Python<'_>, settings: Settings) -> PyResult<Self> {
        Ok(Self { engine: calls::tiny(py, || Engine::new(py, &settings))?, ..self.clone() })
    }

    fn view(&self, py: Python<'_>, name: String) -> PyResult<Self> {
        self.long(py, move |this, _| {
            let view = if name == "default" {
                Some(this.graph.default_graph())
            } else {
                this.graph.named_graph(&name)?
            };
            let unknown =
                || Error::Invalid(format!("there is no graph named {name:?}; info() lists the graphs"));
            Ok(Self { graph: view.ok_or_else(unknown)?, ..this.clone() })
        })
    }

    fn node_ids(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Vec<Option<u32>>> {
        if names.len() <= FEW_NAMES {
            return self.tiny(py, |graph| names.iter().map(|name| find_node(graph, name)).collect());
        }
        self.long(py, move |this, token| {
            names.iter().map(|name| calls::check(token).and_then(|()| find_node(&this.graph, name))).collect()
        })
    }

    fn node_name(&self, py: Python<'_>, id: u32) -> PyResult<String> {
        self.tiny(py, |graph| graph.node_name(id))
    }

    fn has_label(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        self.tiny(py, |graph| Ok(graph.label_id(name)?.is_some()))
    }

    fn describe_unknown(&self, py: Python<'_>, name: String, is_label: bool) -> PyResult<String> {
        self.long(py, move |this, _| this.graph.describe_unknown(&name, is_label))
    }

    /// Every node, in the order of the ids.
    fn nodes(&self, py: Python<'_>) -> PyResult<Table> {
        let all = |this: &Self| vec![(0..this.graph.node_count()).collect()];
        self.long(py, move |this, token| this.name_ids(&["node"], all(this), token).map(Table::from))
    }

    fn info(&self, py: Python<'_>) -> PyResult<Info> {
        self.long(py, |Self { graph, .. }, _| {
            let summary = graph.summary()?;
            let label = |label: &k2path::LabelSummary| {
                let &k2path::LabelSummary { id, edges, subjects, objects, matrix_bytes, form, .. } = label;
                let form = form.to_string();
                Ok(LabelInfo { name: graph.label_name(id)?, edges, subjects, objects, matrix_bytes, form })
            };
            Ok(Info {
                format_version: summary.format_version,
                nodes: summary.nodes,
                edges: graph.edge_count(),
                labels: summary.labels.iter().map(label).collect::<Result<_>>()?,
                named_graphs: graph.graph_names()?,
                prefixes: summary.prefixes.into_iter().collect(),
                matrix_bytes: summary.matrix_bytes,
                dictionary_bytes: summary.dictionary_bytes,
                file_bytes: summary.file_bytes,
            })
        })
    }

    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        self.long(py, |this, _| this.graph.verify())
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.long(py, move |this, _| this.graph.save(path))
    }

    fn export(&self, py: Python<'_>, path: PathBuf, format: Option<&str>) -> PyResult<()> {
        let format = self.tiny(py, |graph| format.map_or_else(|| Ok(graph.export_format()), str::parse))?;
        let graph = self.graph.clone();
        output::write(py, &path, move |out, _| graph.export(format, out))
    }

    #[allow(clippy::too_many_arguments)]
    fn find(
        &self,
        py: Python<'_>,
        text: String,
        limit: usize,
        kind: Option<String>,
        short: bool,
        lang: Option<String>,
        timeout: Option<f64>,
    ) -> PyResult<Table> {
        let timeout = seconds(py, timeout)?;
        self.long(py, move |this, token| {
            let wording = Style { labels: true, short, lang }.wording(&this.graph, None);
            let finder = Finder::new(&wording, &text)
                .limit(limit)
                .nodes(kind.as_deref() != Some("label"))
                .edge_labels(kind.as_deref() != Some("node"));
            let found = this.engine.find(&finder, &calls::options(token, timeout))?;
            let mut table = Columns::with_rows(found.len());
            let rows: Vec<_> = (0..found.len() as u32).collect();
            let mut push = |title, cell: fn(&k2path::Found) -> Option<&str>| {
                table.push(title, Recoding::new(found.iter().map(cell)).column(&rows));
            };
            push("name", |found| Some(&found.name));
            push("kind", |found| Some(if found.is_edge_label { "label" } else { "node" }));
            push("label", |found| found.label.as_deref());
            push("matched", |found| found.matched.as_deref());
            Ok(table.into())
        })
    }
}

/// A timeout. One that is too long to count is none.
pub fn seconds(py: Python<'_>, timeout: Option<f64>) -> PyResult<Option<Duration>> {
    match timeout {
        None => Ok(None),
        Some(seconds) if seconds > 0.0 => Ok(Duration::try_from_secs_f64(seconds).ok()),
        Some(_) => {
            Err(crate::errors::raise(py, "ArgumentError", "timeout must be a positive number of seconds"))
        }
    }
}
