//! One shortest path for each answer, to show why it is one.

use std::{fmt, sync::Arc};

use super::{
    arrivals::Ways,
    reach::{NearestFirst, Reached, take_one},
    shortest::Walked,
};
use crate::{control::Control, error::Result, eval::state::shared::Shared, plan::Plan};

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
}

impl Witness {
    /// The id of the last node.
    pub fn end(&self) -> u32 {
        self.steps.last().map_or(self.start, |step| step.to)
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

impl WitnessStep {
    /// The step along an edge that the search from the subject walked.
    pub(super) fn along(walked: Walked) -> Self {
        Self { label: walked.hop.label, inverse: walked.hop.inverse, to: walked.to }
    }

    /// The step along an edge that the search from the object walked the other way.
    pub(super) fn against(walked: Walked) -> Self {
        Self { label: walked.hop.label, inverse: !walked.hop.inverse, to: walked.from }
    }
}

/// One shortest path for each answer of a query, shortest first. It ends after an error.
/// [`Evaluator::witnesses`](crate::Evaluator::witnesses) makes one.
#[must_use]
pub struct Witnesses<'a> {
    reach: NearestFirst<'a>,
    left: u64,
}

impl<'a> Witnesses<'a> {
    pub(in crate::eval) fn of_plan(shared: &Arc<Shared>, plan: &'a Plan, control: Control) -> Result<Self> {
        let reach = NearestFirst::new(shared, &plan.0, None, Ways::First, control)?;
        Ok(Self { reach, left: plan.0.limit.unwrap_or(u64::MAX) })
    }

    pub(in crate::eval) fn of_pair(
        shared: &Arc<Shared>,
        plan: &'a Plan,
        pair: (u32, u32),
        control: Control,
    ) -> Result<Self> {
        Ok(Self { reach: NearestFirst::new(shared, &plan.0, Some(pair), Ways::First, control)?, left: 1 })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.reach.max_length = edges;
        self
    }
}

fn next_witness(reach: &mut NearestFirst<'_>) -> Result<Option<Witness>> {
    reach.control.check()?;
    let Some(reached) = reach.next()? else { return Ok(None) };
    let (from_subject, from_object) = match reached {
        Reached::Outsider(_) => (None, None),
        Reached::Forward(id) => (Some(id), None),
        Reached::Backward(id) => (None, Some(id)),
        Reached::Midway { forward, backward } => (Some(forward), Some(backward)),
    };
    let mut steps = Vec::new();
    if let Some((search, id)) = reach.forward.as_ref().zip(from_subject) {
        steps.extend(search.trail(id).map(WitnessStep::along));
        steps.reverse();
    }
    if let Some((search, id)) = reach.backward.as_ref().zip(from_object) {
        steps.extend(search.trail(id).map(WitnessStep::against));
    }
    let (start, _) = reach.pair(reached);
    Ok(Some(Witness { start, steps }))
}

impl Iterator for Witnesses<'_> {
    type Item = Result<Witness>;

    fn next(&mut self) -> Option<Self::Item> {
        take_one(&mut self.left, || next_witness(&mut self.reach))
    }
}

impl std::iter::FusedIterator for Witnesses<'_> {}

impl fmt::Debug for Witnesses<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Witnesses").field("max_length", &self.reach.max_length).finish_non_exhaustive()
    }
}
