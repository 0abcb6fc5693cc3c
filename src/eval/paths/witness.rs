//! One best path for each answer, to show why it is one.

use std::fmt;

use super::{
    edges::Edges,
    nearest_first::{NearestFirst, take_one},
    table::Edge,
    values::Cost,
    visits::Walked,
};
use crate::error::Result;

/// A path from a query's subject to its object whose labels match the query.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
///
/// let graph = Graph::from_edges([("app", "needs", "tls"), ("tls", "needs", "libc")])?;
/// let plan = Plan::new(&graph, &Query::parse("app needs+ libc")?)?;
/// let evaluator = Evaluator::new();
///
/// let path = evaluator.witnesses(&plan, &RunOptions::new())?.next().expect("a path")?;
/// assert_eq!(path.steps.len(), 2);
/// assert_eq!(graph.node_name(path.steps[0].to)?, "tls");
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Witness {
    /// The id of the first node, as in [`Answer::ids`](crate::Answer::ids).
    pub start: u32,
    /// The edges walked, in order.
    pub steps: Vec<WitnessStep>,
    pub(super) cost: Cost,
}

impl Witness {
    /// The id of the last node.
    pub fn end(&self) -> u32 {
        self.steps.last().map_or(self.start, |step| step.to)
    }

    /// The sum of the weights of its edges, if the plan has a [`weight`](crate::PlanBuilder::weight).
    pub fn cost(&self) -> Option<f64> {
        self.cost.get()
    }

    /// The path of one edge.
    pub(crate) fn of_edge(Edge { subject, label, object }: Edge) -> Self {
        Self {
            start: subject,
            steps: vec![WitnessStep { label, inverse: false, to: object }],
            cost: Cost::NONE,
        }
    }

    /// Appends the edges that a search has walked, given from the last to the first.
    pub(super) fn extend(&mut self, trail: impl Iterator<Item = Walked>, is_from_object: bool) {
        let first = self.steps.len();
        self.steps.extend(trail.map(|Walked { from, to }| WitnessStep {
            label: to.via.label(),
            inverse: to.via.is_inverse() != is_from_object,
            to: if is_from_object { from } else { to.node },
        }));
        if !is_from_object {
            self.steps[first..].reverse();
        }
    }
}

/// One edge of a [`Witness`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct WitnessStep {
    /// The id of the edge's label.
    pub label: u32,
    /// Whether the edge is walked from its object to its subject.
    pub inverse: bool,
    /// The id of the node that the step leads to.
    pub to: u32,
}

/// One shortest path for each answer of a query, shortest first, or the cheapest if the plan has a weight.
/// It ends after an error. [`Evaluator::witnesses`](crate::Evaluator::witnesses) makes one.
#[must_use]
pub struct Witnesses<'a> {
    answers: NearestFirst<'a>,
    left: u64,
}

impl<'a> Witnesses<'a> {
    /// The paths of a plan's answers, or else of `pair`.
    pub(in crate::eval) fn new(edges: Edges<'a>, pair: Option<(u32, u32)>) -> Result<Self> {
        let left = edges.plan.limit.filter(|_| pair.is_none()).unwrap_or(u64::MAX);
        Ok(Self { answers: NearestFirst::new(edges, pair)?, left })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.answers.max_length = edges;
        self
    }

    /// As [`Distances::nearest`](crate::Distances::nearest).
    pub fn nearest(mut self) -> Self {
        self.answers.nearest_only();
        self
    }
}

fn next_witness(answers: &mut NearestFirst<'_>) -> Result<Option<Witness>> {
    answers.edges.control.check()?;
    let Some(reached) = answers.next()? else { return Ok(None) };
    let steps = Vec::with_capacity(reached.length as usize);
    let mut witness =
        Witness { start: reached.subject, steps, cost: answers.edges.values.cost(reached.cost) };
    let mut halves = [answers.near.as_ref().zip(reached.near), answers.far.as_ref().zip(reached.far)];
    if answers.ends.is_backward {
        halves.reverse();
    }
    for (search, id) in halves.into_iter().flatten() {
        witness.extend(search.visits.backtrace(id), search.product.is_backward);
    }
    Ok(Some(witness))
}

impl Iterator for Witnesses<'_> {
    type Item = Result<Witness>;

    fn next(&mut self) -> Option<Self::Item> {
        take_one(&mut self.left, || next_witness(&mut self.answers))
    }
}

impl std::iter::FusedIterator for Witnesses<'_> {}

impl fmt::Debug for Witnesses<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Witnesses").field("max_length", &self.answers.max_length).finish_non_exhaustive()
    }
}
