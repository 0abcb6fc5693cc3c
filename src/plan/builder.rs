//! Planning a query, with its options.

use std::sync::Arc;

use super::{
    Dag, Ends, Nodes, Plan, Planned, Term, UnknownName,
    bind::Binder,
    lower::Lowering,
    names::{path_in, resolve},
    rewrite::simplify,
};
use crate::{
    error::{Error, Result},
    index::{Graph, Role},
    matrix::k2::height_for,
    syntax::{End, Path, Query},
};

/// The options of a [`Plan`] for a query. [`Plan::builder`] makes one.
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder<'a> {
    graph: &'a Graph,
    query: &'a Query,
    sets: [Option<Vec<u32>>; 2],
    limit: Option<u64>,
    optimize: bool,
}

impl<'a> PlanBuilder<'a> {
    pub(super) fn new(graph: &'a Graph, query: &'a Query) -> Self {
        Self { graph, query, sets: [None, None], limit: None, optimize: true }
    }

    /// Lets the subject, which must be a variable, range over these node ids only.
    pub fn sources(mut self, nodes: impl IntoIterator<Item = u32>) -> Self {
        self.sets[0] = Some(nodes.into_iter().collect());
        self
    }

    /// Lets the object, which must be a variable, range over these node ids only.
    pub fn targets(mut self, nodes: impl IntoIterator<Item = u32>) -> Self {
        self.sets[1] = Some(nodes.into_iter().collect());
        self
    }

    /// Stops the work once there are this many answers. Which they are is not specified.
    pub fn limit(mut self, answers: u64) -> Self {
        self.limit = Some(answers);
        self
    }

    /// With `false`, computes the path as it is written: no rewrite, no search, no fusion, and
    /// products from left to right. The answer is the same.
    pub fn optimize(mut self, optimize: bool) -> Self {
        self.optimize = optimize;
        self
    }

    /// Makes the plan. It reads the matrices of the query's labels, so a damaged index is an error.
    pub fn build(self) -> Result<Plan> {
        let (graph, query, mut unknown) = (self.graph, self.query, Vec::new());
        let members = graph.members()?;
        let mut outside = [None, None];
        let mut ends = Ends {
            same: query.subject.variable().is_some() && query.subject == query.object,
            ..Ends::default()
        };
        for (side, (end, set)) in [&query.subject, &query.object].into_iter().zip(self.sets).enumerate() {
            ends.constant[side] = matches!(end, End::Constant(_));
            *[&mut ends.sources, &mut ends.targets][side] = match (end, set) {
                (End::Variable(_), set) => set.map(|set| node_set(graph, set)).transpose()?,
                (End::Constant(_), Some(_)) => {
                    let (set, end) = [("sources", "subject"), ("targets", "object")][side];
                    return Err(Error::Invalid(format!(
                        "a set of {set} needs a variable as the query's {end}"
                    )));
                }
                (End::Constant(name), None) => {
                    outside[side] = match resolve(graph, Role::Node, name)? {
                        Ok(id)
                            if members.as_ref().is_none_or(|members| members.binary_search(&id).is_ok()) =>
                        {
                            *[&mut ends.sources, &mut ends.targets][side] = Some(Arc::from([id]));
                            continue;
                        }
                        Ok(id) => Some((id, graph.node_name(id)?)),
                        Err(name) => Some((graph.node_count(), name)),
                    };
                    unknown.extend(
                        outside[side]
                            .iter()
                            .map(|(_, name)| UnknownName { name: name.clone(), is_label: false }),
                    );
                    Some(Arc::from([]))
                }
            };
        }
        let outsider = match outside {
            [Some(subject), Some(object)] => Some(subject).filter(|subject| *subject == object),
            [Some(subject), None] if !ends.constant[1] && ends.targets.is_none() => Some(subject),
            [None, Some(object)] if !ends.constant[0] && ends.sources.is_none() => Some(object),
            _ => None,
        };
        let outsider = outsider.filter(|_| query.path.matches_outside(ends.constant[0], ends.constant[1]));
        let mut planned = plan_path(graph, &*path_in(graph, query)?, ends, self.optimize, &mut |name| {
            Ok(resolve(graph, Role::Label, name)?
                .map_err(|name| unknown.push(UnknownName { name, is_label: true }))
                .ok())
        })?;
        unknown.sort_unstable_by(|a, b| (a.is_label, &a.name).cmp(&(b.is_label, &b.name)));
        unknown.dedup();
        (planned.limit, planned.outsider, planned.unknown) = (self.limit, outsider, unknown);
        Ok(Plan(Arc::new(planned)))
    }
}

/// Sorts and checks node ids, and drops those that do not occur in this view of the graph.
fn node_set(graph: &Graph, mut nodes: Vec<u32>) -> Result<Nodes> {
    nodes.sort_unstable();
    nodes.dedup();
    if let Some(id) = nodes.last().filter(|&&id| id >= graph.node_count()) {
        return Err(Error::Invalid(format!(
            "there is no node with id {id}: the graph has {}",
            graph.node_count()
        )));
    }
    if let Some(members) = graph.members()? {
        nodes.retain(|node| members.binary_search(node).is_ok());
    }
    Ok(nodes.into())
}

fn plan_path<L>(
    graph: &Graph,
    path: &Path<L>,
    ends: Ends,
    optimize: bool,
    id_of: &mut dyn FnMut(&L) -> Result<Option<u32>>,
) -> Result<Planned> {
    let mut binder = Binder::new(graph);
    let rewritten = |term| if optimize { simplify(term) } else { term };
    let path = rewritten(binder.term(path, id_of)?);
    let whole = if ends.same { rewritten(Term::Loops(Box::new(path.clone()))) } else { path.clone() };
    let is_empty = |set: &Option<Nodes>| set.as_ref().is_some_and(|set| set.is_empty());
    let whole = match whole == Term::Nothing || is_empty(&ends.sources) || is_empty(&ends.targets) {
        true => Term::Nothing,
        false => whole.restricted(ends.sources.clone(), ends.targets.clone()),
    };
    let (side, operands) = (graph.node_count(), binder.operands);
    let mut lowering = Lowering { dag: Dag::default(), operands: &operands, side, optimize };
    let ((root, transposed), dag) = (lowering.root(&whole, graph.members()?), lowering.dag);
    Ok(Planned {
        graph: Some(graph.clone()),
        operands,
        path,
        ends,
        shape: (side, side),
        height: height_for(side),
        dag,
        root,
        transposed,
        limit: None,
        outsider: None,
        unknown: Vec::new(),
    })
}

#[cfg(feature = "sparql")]
impl Plan {
    /// Plans a path over label ids, where `None` is a label that the graph lacks. Each end ranges
    /// over a set of node ids or, without one, over the graph; `same` makes them one variable.
    pub(crate) fn for_path(
        graph: &Graph,
        path: &Path<Option<u32>>,
        [sources, targets]: [Option<Vec<u32>>; 2],
        same: bool,
        limit: Option<u64>,
    ) -> Result<Self> {
        let checked = |set: Option<Vec<u32>>| set.map(|set| node_set(graph, set)).transpose();
        let ends =
            Ends { sources: checked(sources)?, targets: checked(targets)?, constant: [false; 2], same };
        Ok(Self(Arc::new(Planned { limit, ..plan_path(graph, path, ends, true, &mut |label| Ok(*label))? })))
    }
}
