//! Rewrites, costs and shared subexpressions: from a query or a matrix expression to a DAG of
//! operators. It knows nothing of threads.
//!
//! Planning has three stages:
//!
//! 1. *Binding* resolves names to ids, and turns the path into a `Term` of the matrix algebra. The stored matrices that
//!    a term reads are its *operands*.
//! 2. *Rewriting* simplifies the term by algebraic identities.
//! 3. *Lowering* turns the term into operators, and chooses among equivalent ones by estimated work.
//!
//! A query with a single node at one end usually skips lowering, and becomes one search over the path's automaton.

mod again;
mod automaton;
mod bind;
mod builder;
mod chain;
mod conditions;
mod dag;
mod doubt;
mod estimate;
mod expr;
mod labels;
mod lower;
mod measures;
mod names;
mod operators;
mod rewrite;
mod route;
mod single;
mod term;

use std::{fmt, sync::Arc};

pub(crate) use automaton::{Automaton, Edge, Move};
pub use builder::PlanBuilder;
pub(crate) use conditions::{RowReader, TestedLabel, Tests};
pub(crate) use dag::{Dag, Op, Search};
use doubt::Doubt;
pub use expr::Expr;
pub(crate) use labels::Labels;
pub(crate) use measures::Measures;
pub use names::UnknownName;
use petgraph::graph::NodeIndex;
pub(crate) use route::{Action, Read, Route, Source, Transition};
pub(crate) use single::SingleSearch;
pub(crate) use term::{Identities, Nodes, Operand, Term};

use crate::{
    error::{Error, Result},
    index::{Edges, Graph},
    matrix::{Matrix, k2::height_for},
    sort::CompactSort,
    syntax::MAX_STEPS,
};

/// How to answer one query on one graph, or to compute one matrix expression. It is cheap to
/// clone, and can be run any number of times by any [`Evaluator`](crate::Evaluator).
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query};
///
/// let graph = Graph::from_edges([("a", "next", "b"), ("b", "next", "c")])?;
/// let query = Query::parse("?x next+ ?y")?;
/// let evaluator = Evaluator::new();
/// assert_eq!(evaluator.run(Plan::new(&graph, &query)?)?.count(), 3);
///
/// let from_b = Plan::builder(&graph, &query).sources(graph.node_id("b")?).build()?;
/// assert_eq!(evaluator.run(from_b)?.count(), 1);
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan(pub(crate) Arc<Planned>);

pub(crate) struct Planned {
    /// None for a matrix expression.
    pub graph: Option<Graph>,
    /// Empty for a [`SingleSearch`], which has its own steps.
    pub operands: Vec<Operand>,
    pub single: Option<SingleSearch>,
    /// None if the path has no test.
    pub tests: Option<Arc<Tests>>,
    /// The simplified path, without the restrictions in `ends`.
    pub path: Term,
    pub ends: Ends,
    pub shape: (u32, u32),
    /// The height of every block that the operators pass on.
    pub height: u32,
    pub dag: Dag,
    /// None if the result is known to be empty.
    pub root: Option<NodeIndex>,
    /// Whether the root gives the transpose of the result.
    pub transposed: bool,
    pub limit: Option<u64>,
    pub measures: Measures,
    /// A constant that is not in the graph and still matches itself: its id and printed name.
    pub absent_constant: Option<(u32, String)>,
    pub unknown: Vec<UnknownName>,
    doubts: Vec<Doubt>,
}

/// What a query asks of the two ends of its path.
#[derive(Clone, Default)]
pub(crate) struct Ends {
    pub sources: Option<Nodes>,
    pub targets: Option<Nodes>,
    pub is_subject_constant: bool,
    pub is_object_constant: bool,
    /// Whether both ends are one variable.
    pub same: bool,
}

impl Ends {
    /// Whether an answer has a value for the subject: whether that is a variable.
    pub fn shows_subject(&self) -> bool {
        !self.is_subject_constant
    }

    /// Whether an answer has a value of its own for the object.
    pub fn shows_object(&self) -> bool {
        !self.is_object_constant && !self.same
    }
}

impl Plan {
    /// Plans a matrix expression. The result is computed as a k²-tree
    /// or, if all of the matrices are [`Backend::Csr`](crate::Backend), in that form.
    ///
    /// # Errors
    ///
    /// [`Error::Shape`] if the sizes of two operands do not fit together, and [`Error::Limit`] if the
    /// expression is too large.
    pub fn from_expr(expr: &Expr) -> Result<Self> {
        let mut matrices = Vec::new();
        let (term, shape) = expr.bind(&mut matrices)?;
        let path = rewrite::simplify(term);
        let operands: Vec<_> = matrices
            .iter()
            .map(|matrix| Operand { edges: Edges::from_matrix(matrix), label: None })
            .collect();
        let sides =
            matrices.iter().map(Matrix::shape).chain([shape]).map(|(rows, columns)| rows.max(columns));
        let height = height_for(sides.max().unwrap_or(0));
        let mut lowering = lower::Lowering {
            dag: Dag::default(),
            operands: &operands,
            side: shape.0,
            optimize: true,
            avoiding: None,
        };
        let (root, transposed) = lowering.root(&path, None);
        let dag = lowering.dag;
        Ok(Self(Arc::new(Planned {
            graph: None,
            operands,
            single: None,
            tests: None,
            path,
            ends: Ends::default(),
            shape,
            height,
            dag,
            root,
            transposed,
            limit: None,
            measures: Measures::default(),
            absent_constant: None,
            unknown: Vec::new(),
            doubts: Vec::new(),
        })))
    }

    /// The printed name of an id of this plan's answers or witnesses. Unlike
    /// [`Graph::node_name`], it also knows a constant of the query that is not in the graph.
    /// For a matrix expression, the name is the number.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for an id out of range, and [`Error::Index`] if the index is damaged.
    pub fn name(&self, id: u32) -> Result<String> {
        match (&self.0.graph, &self.0.absent_constant) {
            (_, Some((absent_constant, name))) if *absent_constant == id => Ok(name.clone()),
            (Some(graph), _) => graph.node_name(id),
            (None, _) => Ok(id.to_string()),
        }
    }

    /// Appends the [`name`](Self::name) of an id as one cell of tab-separated output, quoted as by
    /// [`Graph::append_node_cell`].
    ///
    /// # Errors
    ///
    /// As [`name`](Self::name).
    #[inline]
    pub fn append_cell(&self, id: u32, out: &mut Vec<u8>) -> Result<()> {
        if let Some(graph) = self.0.graph.as_ref().filter(|graph| id < graph.node_count()) {
            return graph.append_node_cell(id, out);
        }
        let name = self.name(id)?;
        let cell =
            if name.contains(char::is_control) { oxrdf::Literal::from(name).to_string() } else { name };
        out.extend_from_slice(cell.as_bytes());
        Ok(())
    }

    /// The names in the query that the graph does not have, each once.
    pub fn unknown_names(&self) -> &[UnknownName] {
        &self.0.unknown
    }

    /// Tells whether the graph has every name of the query, those in its tests included.
    pub fn has_only_known_names(&self) -> bool {
        let is_unknown =
            |doubt: &Doubt| matches!(doubt, Doubt::Property { .. } | Doubt::Label(_) | Doubt::Node(_));
        self.0.unknown.is_empty() && !self.0.doubts.iter().any(is_unknown)
    }

    /// Describes probable mistakes other than the [`unknown_names`](Self::unknown_names), one sentence each: a name in
    /// a test that the graph lacks, with the nearest names that it has, and a constant that is obsolete.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn warnings(&self) -> Result<Vec<String>> {
        const MOST_WARNINGS: usize = 5;
        let Planned { graph: Some(graph), ends, doubts, .. } = &*self.0 else { return Ok(Vec::new()) };
        let mut doubts = doubts.clone();
        for (is_constant, nodes) in
            [(ends.is_subject_constant, &ends.sources), (ends.is_object_constant, &ends.targets)]
        {
            doubts.extend(single::only_node(nodes).filter(|_| is_constant).map(Doubt::PerhapsObsolete));
        }
        doubts.compact_sort();
        doubts.dedup();
        doubts.iter().filter_map(|doubt| doubt.describe(graph).transpose()).take(MOST_WARNINGS).collect()
    }
}

impl Planned {
    /// What an operand of the path stands for.
    pub fn source(&self, operand: u32) -> Source {
        match &self.single {
            Some(single) => Source::Labels(single.steps[operand as usize].clone()),
            None => match &self.operands[operand as usize] {
                Operand { label: Some(label), .. } => Source::Labels(label.clone()),
                Operand { edges, .. } => Source::Edges(edges.clone()),
            },
        }
    }

    /// The nodes that a zero-length path matches when both ends are free; `None` means all nodes. Listing them may scan
    /// a view, so it also gives `None` if an end is restricted or the path needs an edge.
    pub fn zero_step_nodes(&self) -> Result<Option<Nodes>> {
        let matters =
            self.ends.sources.is_none() && self.ends.targets.is_none() && self.path.may_have_no_edge();
        self.graph.as_ref().filter(|_| matters).map_or(Ok(None), Graph::members)
    }

    /// The steps of the path that read a label.
    pub fn steps_with(&self, label: u32) -> impl Iterator<Item = &Labels> {
        let steps = self.single.iter().flat_map(|single| &single.steps);
        steps
            .chain(self.operands.iter().filter_map(|operand| operand.label.as_ref()))
            .filter(move |step| step.contains(label))
    }

    /// The tests that a [`Move::Test`] or an [`Op::Passing`] of this plan refers to.
    pub fn tests(&self) -> Result<&Tests> {
        self.tests.as_deref().ok_or(Error::Internal("a plan refers to a test that it lacks"))
    }

    /// The label and the test that a step reads, if it has a test.
    #[inline]
    pub fn tested(&self, labels: &Labels) -> Option<&TestedLabel> {
        if let Labels::Tested { mask, .. } = labels { self.tests.as_ref()?.label(*mask) } else { None }
    }

    /// The automaton of a query's path, which ends only in the query's targets if `filtered`.
    pub fn automaton(&self, filtered: bool) -> Result<Automaton> {
        if self.graph.is_none() {
            return Err(Error::Unsupported("a matrix expression has no paths; plan a query instead".into()));
        }
        if automaton::size_of(&self.path) > MAX_STEPS {
            return Err(Error::Limit(format!(
                "a path may have at most {MAX_STEPS} steps once its negated sets are written out"
            )));
        }
        let path = self.path.clone().restricted(None, self.ends.targets.clone().filter(|_| filtered));
        // A query's path is regular, so no input is ever asked for.
        Ok(Automaton::new(&[path], &mut |_| 0))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("path", &self.0.path)
            .field("limit", &self.0.limit)
            .finish_non_exhaustive()
    }
}
