//! Planning a query, with its options.

use std::sync::Arc;

use super::{
    Dag, Ends, Measures, Nodes, Plan, Planned, Term, UnknownName,
    bind::{Binder, Bound},
    dag::Op,
    estimate::{Estimate, reach_by},
    lower::Lowering,
    names::{resolve, without_underscores},
    rewrite::simplify,
    single::{SingleSearch, only_node},
};
use crate::{
    control::Control,
    error::{Error, Result},
    index::{Graph, Role},
    matrix::k2::height_for,
    sort::CompactSort,
    syntax::{End, Path, Query},
};

/// The options of a [`Plan`] for a query. [`Plan::builder`] makes one.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query};
///
/// let graph = Graph::from_edges([("a", "to", "b"), ("b", "to", "c"), ("c", "to", "d")])?;
/// let query = Query::parse("?x to+ ?y")?;
/// let plan = Plan::builder(&graph, &query).sources(graph.node_id("b")?).build()?;
/// assert_eq!(Evaluator::new().run(plan)?.count(), 2);
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder<'a> {
    graph: &'a Graph,
    query: &'a Query,
    sources: Option<Vec<u32>>,
    targets: Option<Vec<u32>>,
    avoided: Vec<u32>,
    limit: Option<u64>,
    weight: Option<String>,
    increasing: Option<String>,
    optimize: bool,
}

impl Plan {
    /// Plans a query. Use [`builder`](Self::builder) to set a limit, or sets of sources or targets.
    ///
    /// # Errors
    ///
    /// As [`PlanBuilder::build`].
    pub fn new(graph: &Graph, query: &Query) -> Result<Self> {
        Self::builder(graph, query).build()
    }

    /// Starts a plan with options.
    pub fn builder<'a>(graph: &'a Graph, query: &'a Query) -> PlanBuilder<'a> {
        PlanBuilder {
            graph,
            query,
            sources: None,
            targets: None,
            avoided: Vec::new(),
            limit: None,
            weight: None,
            increasing: None,
            optimize: true,
        }
    }
}

impl PlanBuilder<'_> {
    /// Lets the subject, which must be a variable, range over these node ids only.
    pub fn sources(mut self, nodes: impl IntoIterator<Item = u32>) -> Self {
        self.sources = Some(nodes.into_iter().collect());
        self
    }

    /// Lets the object, which must be a variable, range over these node ids only.
    pub fn targets(mut self, nodes: impl IntoIterator<Item = u32>) -> Self {
        self.targets = Some(nodes.into_iter().collect());
        self
    }

    /// Keeps these node ids off every path, its ends included, as if they were not in the graph.
    /// Calls add up.
    pub fn avoid(mut self, nodes: impl IntoIterator<Item = u32>) -> Self {
        self.avoided.extend(nodes);
        self
    }

    /// Stops the work once there are this many answers. Which they are is not specified.
    pub fn limit(mut self, answers: u64) -> Self {
        self.limit = Some(answers);
        self
    }

    /// Measures paths and distances by the sum of this property over their edges, instead of by the number of edges.
    /// Where the input has several rows for one edge, the cheapest row that passes the path's test counts. The answers
    /// stay the same.
    ///
    /// [`build`](Self::build) fails unless edges have such a property, of numbers. A search fails, and names the
    /// edge, if it meets a missing weight, or if any edge of the path's labels has a negative one.
    pub fn weight(mut self, property: impl Into<String>) -> Self {
        self.weight = Some(property.into());
        self
    }

    /// Keeps only the paths on which this property of each edge is greater than that of the edge before, from the
    /// subject to the object. Where the input has several rows for one edge, any row that passes the path's test may be
    /// used.
    ///
    /// [`build`](Self::build) fails unless edges have such a property, of numbers, dates or times. A run fails,
    /// and names the edge, if it meets one that lacks it.
    pub fn increasing(mut self, property: impl Into<String>) -> Self {
        self.increasing = Some(property.into());
        self
    }

    /// With `false`, computes the path as it is written: no rewrite, no search, no fusion, and
    /// products from left to right. The answer is the same.
    pub fn optimize(mut self, optimize: bool) -> Self {
        self.optimize = optimize;
        self
    }

    /// Makes the plan.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if an option or a test does not fit the query or the graph, such as an id out of range,
    /// and [`Error::Limit`] if the path is too long. A damaged index is [`Error::Index`], here or when the plan is
    /// run. A name that the graph lacks is no error: see [`Plan::unknown_names`].
    pub fn build(self) -> Result<Plan> {
        let Self { graph, query, .. } = self;
        let avoided = (!self.avoided.is_empty()).then(|| node_set(graph, self.avoided)).transpose()?;
        let mut unknown = Vec::new();
        let mut bind = |end, set, words| bind_end(graph, end, set, words, &mut unknown);
        let subject = bind(&query.subject, self.sources, ("sources", "subject"))?;
        let object = bind(&query.object, self.targets, ("targets", "object"))?;
        let absent_constant = match (subject.outside, object.outside) {
            (Some(subject), Some(object)) => Some(subject).filter(|subject| *subject == object),
            (Some(name), None) if object.nodes.is_none() => Some(name),
            (None, Some(name)) if subject.nodes.is_none() => Some(name),
            _ => None,
        };
        let is_avoided = |id: &u32| avoided.as_ref().is_some_and(|avoided| avoided.contains(id));
        let absent_constant = absent_constant.filter(|(id, _)| {
            !is_avoided(id) && query.path.matches_outside(subject.is_constant, object.is_constant)
        });
        let ends = Ends {
            sources: subject.nodes,
            targets: object.nodes,
            is_subject_constant: subject.is_constant,
            is_object_constant: object.is_constant,
            same: query.subject.variable().is_some() && query.subject == query.object,
        };
        let mut planned = plan_path(
            graph,
            &*without_underscores(graph, &query.path)?,
            ends,
            avoided,
            self.optimize,
            &mut |name| {
                let found = resolve(graph, Role::Label, name)?;
                Ok(found.map_err(|name| unknown.push(UnknownName { name, is_label: true })).ok())
            },
        )?;
        unknown.compact_sort_by(|a, b| (a.is_label, &a.name).cmp(&(b.is_label, &b.name)));
        unknown.dedup();
        planned.limit = self.limit;
        planned.measures = Measures::bind(graph, self.weight.as_deref(), self.increasing.as_deref())?;
        if planned.measures.time.is_some() {
            // The operators know nothing of times, so a search for paths takes their place.
            (planned.root, planned.transposed) = (None, false);
        }
        planned.absent_constant = absent_constant;
        planned.unknown = unknown;
        Ok(Plan(Arc::new(planned)))
    }
}

/// What one end of a query ranges over.
struct BoundEnd {
    /// None for the whole graph.
    nodes: Option<Nodes>,
    is_constant: bool,
    /// The id and printed name of a constant that is not in this view of the graph.
    outside: Option<(u32, String)>,
}

fn bind_end(
    graph: &Graph,
    end: &End,
    set: Option<Vec<u32>>,
    (set_name, end_name): (&str, &str),
    unknown: &mut Vec<UnknownName>,
) -> Result<BoundEnd> {
    let name = match (end, set) {
        (End::Variable(_), None) => return Ok(BoundEnd { nodes: None, is_constant: false, outside: None }),
        (End::Variable(_), Some(set)) => {
            let members = graph.members()?;
            let is_member =
                |node: &u32| members.as_ref().is_none_or(|members| members.binary_search(node).is_ok());
            let nodes = node_set(graph, set)?.iter().copied().filter(is_member).collect();
            return Ok(BoundEnd { nodes: Some(nodes), is_constant: false, outside: None });
        }
        (End::Constant(_), Some(_)) => {
            return Err(Error::Invalid(format!(
                "a set of {set_name} needs a variable as the query's {end_name}"
            )));
        }
        (End::Constant(name), None) => name,
    };
    let constant =
        |nodes: &[u32], outside| Ok(BoundEnd { nodes: Some(nodes.into()), is_constant: true, outside });
    let (id, name) = match resolve(graph, Role::Node, name)? {
        Ok(id) if graph.has_node(id, &Control::default())? => return constant(&[id], None),
        Ok(id) => (id, graph.node_name(id)?),
        Err(name) => (graph.node_count(), name),
    };
    unknown.push(UnknownName { name: name.clone(), is_label: false });
    constant(&[], Some((id, name)))
}

/// Sorts and checks node ids.
fn node_set(graph: &Graph, mut nodes: Vec<u32>) -> Result<Nodes> {
    nodes.sort_unstable();
    nodes.dedup();
    match nodes.last() {
        Some(&id) if id >= graph.node_count() => Err(Role::Node.no_such(id, graph.node_count())),
        _ => Ok(nodes.into()),
    }
}

fn plan_path<L>(
    graph: &Graph,
    path: &Path<L>,
    ends: Ends,
    avoided: Option<Nodes>,
    optimize: bool,
    id_of: &mut dyn FnMut(&L) -> Result<Option<u32>>,
) -> Result<Planned> {
    let is_empty = |set: &Option<Nodes>| set.as_ref().is_some_and(|set| set.is_empty());
    let has_empty_end = is_empty(&ends.sources) || is_empty(&ends.targets);
    let has_single_end = only_node(&ends.sources).or(only_node(&ends.targets)).is_some();
    let is_lone = has_empty_end || (optimize && has_single_end && !ends.same);
    let mut binder =
        Binder::new(graph, if is_lone { Bound::Steps(Vec::new()) } else { Bound::Matrices(Vec::new()) });
    let rewritten = |term| if optimize { simplify(term) } else { term };
    let mut path = rewritten(binder.term(path, id_of)?);
    let avoiding = avoided.map(|avoided| binder.tests().nodes.add_avoiding(avoided));
    if let Some(test) = avoiding {
        path.test_after_each_step(test);
        path = rewritten(Term::Product(vec![Term::Test(test), path]));
    }
    let doubts = std::mem::take(&mut binder.doubts);
    let (bound, tests) = binder.finish();
    let side = graph.node_count();
    let mut planned = Planned {
        graph: Some(graph.clone()),
        operands: Vec::new(),
        single: None,
        tests,
        path,
        ends,
        shape: (side, side),
        height: height_for(side),
        dag: Dag::default(),
        root: None,
        transposed: false,
        limit: None,
        measures: Measures::default(),
        absent_constant: None,
        unknown: Vec::new(),
        doubts,
    };
    let Planned { path, ends, .. } = &planned;
    match bound {
        Bound::Steps(steps) => {
            let (single, search) = SingleSearch::new(path, steps, &ends.sources, &ends.targets);
            if !has_empty_end && *path != Term::Nothing {
                let fan_out = |step: u32, transposed| {
                    single.steps[step as usize].fan_out(graph, transposed ^ search.transposed)
                };
                let cells =
                    if search.target.is_some() { 1.0 } else { reach_by(path, &fan_out).min(side.into()) };
                planned.root =
                    Some(planned.dag.add(Op::Search(search), Vec::new(), Estimate::search(1, cells)));
            }
            planned.single = Some(single);
        }
        Bound::Matrices(operands) => {
            let whole = if ends.same { rewritten(Term::Loops(Box::new(path.clone()))) } else { path.clone() };
            if whole != Term::Nothing {
                let whole = whole.restricted(ends.sources.clone(), ends.targets.clone());
                let mut lowering =
                    Lowering { dag: Dag::default(), operands: &operands, side, optimize, avoiding };
                (planned.root, planned.transposed) = lowering.root(&whole, planned.zero_step_nodes()?);
                planned.dag = lowering.dag;
            }
            planned.operands = operands;
        }
    }
    Ok(planned)
}

#[cfg(feature = "sparql")]
impl Plan {
    /// Plans a path over label ids, where `None` is a label that the graph lacks. Each end ranges
    /// over a set of node ids, which are taken to be in this view, or over the graph; `same` makes
    /// them one variable.
    pub(crate) fn for_path(
        graph: &Graph,
        path: &Path<Option<u32>>,
        [sources, targets]: [Option<Vec<u32>>; 2],
        same: bool,
        limit: Option<u64>,
    ) -> Result<Self> {
        let checked = |set: Option<Vec<u32>>| set.map(|set| node_set(graph, set)).transpose();
        let ends = Ends { sources: checked(sources)?, targets: checked(targets)?, same, ..Ends::default() };
        let planned = plan_path(graph, path, ends, None, true, &mut |label| Ok(*label))?;
        Ok(Self(Arc::new(Planned { limit, ..planned })))
    }
}
