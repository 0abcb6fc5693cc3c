//! A compiled query, and the dataset that it runs on.

use std::{fmt, sync::Arc};

use oxrdf::NamedNode;

use super::{
    algebra::{Form, Node, Op, Program},
    compile, names, parse,
    stack::with_stack,
    warning,
};
use crate::{
    error::{Error, Result},
    index::{Graph, Role},
};

/// A read-only SPARQL 1.1 query on one graph: SELECT, ASK, CONSTRUCT or DESCRIBE. It is cheap to
/// clone, and can be run any number of times by any [`Evaluator`](crate::Evaluator).
///
/// The prefixes of the graph's source files and well-known ones are declared already. A name from an edge list is an
/// IRI: itself if it is an absolute one, and otherwise `k2path:` and the name, percent-encoded.
/// On such a graph `k2path:` is also the base and the empty prefix, so `<is_a>` and `:is_a` work.
///
/// ```
/// use k2path::{Evaluator, Graph, ResultsFormat, RunOptions, Sparql};
///
/// let graph = Graph::from_edges([("Tom", "type", "cat"), ("cat", "is_a", "animal")])?;
/// let query = Sparql::new(&graph, "SELECT ?pet { ?pet :type/:is_a* :animal }")?;
///
/// let mut text = Vec::new();
/// Evaluator::new().write_sparql(&query, &RunOptions::new(), ResultsFormat::Tsv, &mut text)?;
/// assert_eq!(text, b"?pet\n<k2path:Tom>\n");
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct Sparql(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub program: Program,
    pub default_graph: Graph,
    /// The ids of the named graphs, ascending; none for all of the index.
    pub named_graphs: Option<Vec<u32>>,
    /// The bytes of stack that anything that recurses on the program may need.
    pub stack: usize,
    pub prints_plain_names: bool,
}

/// The options of a [`Sparql`] query. [`Sparql::builder`] makes one.
#[derive(Clone, Debug)]
#[must_use]
pub struct SparqlBuilder<'a> {
    graph: &'a Graph,
    text: &'a str,
    union_default_graph: bool,
    plain_names: bool,
    dataset: Option<[Vec<String>; 2]>,
}

impl Sparql {
    /// Parses and compiles a query.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] for a fault in the text, or text past a limit. [`Error::Unsupported`] for updates, unknown
    /// functions, and any SERVICE but Wikidata's label service.
    pub fn new(graph: &Graph, text: &str) -> Result<Self> {
        Self::builder(graph, text).build()
    }

    /// Starts a query with options.
    pub fn builder<'a>(graph: &'a Graph, text: &'a str) -> SparqlBuilder<'a> {
        SparqlBuilder { graph, text, union_default_graph: false, plain_names: false, dataset: None }
    }

    /// Tells whether the result is a graph, as it is for CONSTRUCT and DESCRIBE.
    pub fn returns_graph(&self) -> bool {
        matches!(self.0.program.form, Form::Construct(..) | Form::Describe)
    }

    /// The names of the result's columns, without their `?`. ASK has none, and a graph has
    /// `subject`, `predicate` and `object`.
    pub fn variables(&self) -> Vec<&str> {
        match &self.0.program.form {
            Form::Select(names) => names.iter().map(String::as_str).collect(),
            Form::Ask => Vec::new(),
            Form::Construct(..) | Form::Describe => vec!["subject", "predicate", "object"],
        }
    }

    /// What is probably a mistake, though no error, a sentence for each: names that the graph lacks,
    /// with a near match; selected variables that nothing binds; malformed regular expressions; a name
    /// of an edge list that is compared with a literal; a blank node in two basic graph patterns; and an
    /// empty default graph beside named ones. Looking for near matches may take seconds.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let Compiled { program, default_graph, named_graphs, .. } = &*self.0;
        let mut warnings = warning::sentences(&program.doubts, default_graph)?;
        let named = named_graphs.as_ref().map_or(default_graph.named_graph_count() as usize, Vec::len);
        if program.reads_default_graph && default_graph.edge_count() == 0 && named > 0 {
            warnings.push(warning::empty_default_graph(named));
        }
        Ok(warnings)
    }
}

impl SparqlBuilder<'_> {
    /// With `true`, the default graph is all of the given [`Graph`]: the union of the index's
    /// graphs, or the view that it is. Otherwise it is the edges that are in no named graph.
    /// FROM overrides either.
    pub fn union_default_graph(mut self, union: bool) -> Self {
        self.union_default_graph = union;
        self
    }

    /// With `true`, the rows of a SELECT are written with each edge-list name as it is, and not as an IRI:
    /// bare in TSV and CSV, and as a literal in JSON and XML.
    pub fn plain_names(mut self, plain: bool) -> Self {
        self.plain_names = plain;
        self
    }

    /// Replaces the query's FROM and FROM NAMED clauses by these IRIs of graphs in the index.
    pub fn dataset<S: Into<String>>(
        mut self,
        default_graphs: impl IntoIterator<Item = S>,
        named_graphs: impl IntoIterator<Item = S>,
    ) -> Self {
        let default_graphs = default_graphs.into_iter().map(Into::into).collect();
        self.dataset = Some([default_graphs, named_graphs.into_iter().map(Into::into).collect()]);
        self
    }

    /// Makes the query.
    ///
    /// # Errors
    ///
    /// As [`Sparql::new`].
    pub fn build(self) -> Result<Sparql> {
        let graph = self.graph;
        let query = parse::parse(graph, self.text)?;
        let stack = query.stack;
        with_stack(stack, || {
            let written = query.dataset.as_ref().map(|dataset| {
                let texts = |iris: &[NamedNode]| iris.iter().map(|iri| iri.as_str().to_owned()).collect();
                [texts(&dataset.default), texts(dataset.named.as_deref().unwrap_or_default())]
            });
            let (default_graph, named_graphs) = match self.dataset.or(written) {
                Some([default, named]) => {
                    let merged: Vec<_> = graph_ids(graph, default)?.into_iter().map(Some).collect();
                    (graph.merge_of(&merged)?, Some(graph_ids(graph, named)?))
                }
                None if self.union_default_graph => (graph.clone(), None),
                None => (graph.default_graph(), None),
            };
            let program = compile::compile(graph, query)?;
            let prints_plain_names = self.plain_names && matches!(program.form, Form::Select(_));
            Ok(Sparql(Arc::new(Compiled { program, default_graph, named_graphs, stack, prints_plain_names })))
        })
    }
}

/// A graph that the index lacks is left out: it is empty, and is never fetched.
fn graph_ids(graph: &Graph, iris: Vec<String>) -> Result<Vec<u32>> {
    let mut ids = Vec::new();
    for iri in iris {
        let invalid = |cause| {
            Error::Invalid(format!("the name of a graph must be an IRI, and {iri:?} is not: {cause}"))
        };
        ids.extend(names::id_of(graph, Role::Graph, &NamedNode::new(&iri).map_err(invalid)?.into())?);
    }
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

impl Drop for Compiled {
    fn drop(&mut self) {
        let operators = std::mem::replace(&mut self.program.root, Node::new(Op::Union(Vec::new())));
        with_stack(self.stack, || drop(operators));
    }
}

impl fmt::Debug for Sparql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sparql").field("variables", &self.variables()).finish_non_exhaustive()
    }
}
