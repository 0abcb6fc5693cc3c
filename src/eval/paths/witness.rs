//! Shortest paths that show why a pair is an answer.

use std::{fmt, ops::Range};

use std::sync::Arc;

use super::shortest::Shortest;
use crate::{
    control::{Control, Step},
    error::{Error, Result},
    eval::{search::Reader, state::shared::Shared},
    plan::{Plan, Planned},
};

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

/// One shortest path for each answer of a query, shortest first. It ends after an error.
/// [`Evaluator::witnesses`](crate::Evaluator::witnesses) makes one.
#[must_use]
pub struct Witnesses<'a> {
    plan: &'a Planned,
    reader: Reader,
    control: Control,
    /// The searches from the subject and from the object, for those that are constants.
    searches: [Option<Shortest>; 2],
    /// The arrivals that have not been looked at for answers.
    unreported: Range<usize>,
    /// A constant outside the graph that matches itself, until it is reported.
    outsider: Option<u32>,
    left: u64,
    max_length: u64,
}

impl<'a> Witnesses<'a> {
    pub(in crate::eval) fn of_plan(shared: &Arc<Shared>, plan: &'a Plan, control: Control) -> Result<Self> {
        let (plan, ends) = (&*plan.0, &plan.0.ends);
        if ends.constant == [false; 2] && plan.graph.is_some() {
            return Err(Error::Invalid("paths need a query with a constant at one end or both".into()));
        }
        let constant = |side: usize| {
            [&ends.sources, &ends.targets][side].as_ref().filter(|_| ends.constant[side])?.first().copied()
        };
        let is_empty = [0, 1].into_iter().any(|side| ends.constant[side] && constant(side).is_none());
        let mut witnesses =
            Self::new(shared, plan, if is_empty { [None; 2] } else { [0, 1].map(constant) }, control)?;
        (witnesses.outsider, witnesses.left) =
            (plan.outsider.as_ref().map(|&(id, _)| id), plan.limit.unwrap_or(u64::MAX));
        Ok(witnesses)
    }

    pub(in crate::eval) fn of_pair(
        shared: &Arc<Shared>,
        plan: &'a Plan,
        (subject, object): (u32, u32),
        control: Control,
    ) -> Result<Self> {
        let plan = &*plan.0;
        if plan.outsider.as_ref().is_some_and(|&(id, _)| (id, id) == (subject, object)) {
            return Ok(Self { outsider: Some(subject), ..Self::new(shared, plan, [None; 2], control)? });
        }
        if subject.max(object) >= plan.shape.0 {
            return Err(Error::Invalid(format!(
                "there is no node with id {}: the graph has {}",
                subject.max(object),
                plan.shape.0
            )));
        }
        Self::new(shared, plan, [Some(subject), Some(object)], control)
    }

    fn new(
        shared: &Arc<Shared>,
        plan: &'a Planned,
        ends: [Option<u32>; 2],
        control: Control,
    ) -> Result<Self> {
        control.check()?;
        let (automaton, mut meter) = (plan.automaton(false)?, control.meter());
        let backward =
            ends[1].map(|object| Shortest::new(automaton.reversed(), object, &mut meter)).transpose()?;
        let searches =
            [ends[0].map(|subject| Shortest::new(automaton, subject, &mut meter)).transpose()?, backward];
        let unreported = searches.iter().flatten().next().map_or(0..0, Shortest::level);
        let reader = Reader::new(shared, plan, shared.settings.backend, Vec::new(), &control)?;
        Ok(Self {
            plan,
            reader,
            control,
            searches,
            unreported,
            outsider: None,
            left: u64::MAX,
            max_length: u64::MAX,
        })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.max_length = edges;
        self
    }

    fn find(&mut self) -> Step<Option<Witness>> {
        if let Some(start) = self.outsider.take() {
            return Ok(Some(Witness { start, steps: Vec::new() }));
        }
        let mut meter = self.control.meter();
        let (side, search) = match &mut self.searches {
            [Some(forward), Some(backward)] => {
                self.left = 1;
                let sides = [forward, backward];
                let mut moved = 0;
                // Both searches end on whole levels, so the first meeting is a shortest one.
                while sides.iter().all(|search| !search.level().is_empty()) {
                    let (near, far) = (&sides[moved], &sides[1 - moved]);
                    let meets = |index| {
                        let arrival = near.arrival(index);
                        Some([index, far.find(near.automaton.mirror(arrival.state), arrival.node)?])
                    };
                    if let Some(found) = near.level().find_map(meets) {
                        return Ok(Some(join(
                            self.plan,
                            [Some((sides[0], found[moved])), Some((sides[1], found[1 - moved]))],
                        )));
                    }
                    if sides[0].length + sides[1].length >= self.max_length {
                        break;
                    }
                    moved = usize::from(sides[1].outlook(&self.reader) < sides[0].outlook(&self.reader));
                    sides[moved].advance(&mut self.reader, &mut meter)?;
                }
                return Ok(None);
            }
            [Some(forward), None] => (0, forward),
            [None, Some(backward)] => (1, backward),
            [None, None] => return Ok(None),
        };
        let allowed = [&self.plan.ends.targets, &self.plan.ends.sources][side];
        self.control.check()?;
        loop {
            let is_answer = |&index: &usize| {
                let arrival = search.arrival(index);
                arrival.state == search.automaton.accept
                    && allowed.as_ref().is_none_or(|nodes| nodes.binary_search(&arrival.node).is_ok())
            };
            if let Some(index) = self.unreported.find(is_answer) {
                return Ok(Some(join(
                    self.plan,
                    [0, 1].map(|half| (half == side).then_some((&*search, index))),
                )));
            }
            if search.level().is_empty() || search.length >= self.max_length {
                return Ok(None);
            }
            search.advance(&mut self.reader, &mut meter)?;
            self.unreported = search.level();
        }
    }
}

/// The path from the subject to an arrival of its search, and on from an arrival of the object's.
fn join(plan: &Planned, [forward, backward]: [Option<(&Shortest, usize)>; 2]) -> Witness {
    let step = |operand: u32, inverse, to| WitnessStep {
        label: plan.operands[operand as usize].label.unwrap_or(0),
        inverse,
        to,
    };
    let trail = forward.into_iter().flat_map(|(search, index)| search.trail(index));
    let mut steps: Vec<_> =
        trail.map(|(_, (operand, transposed), to)| step(operand, transposed, to)).collect();
    steps.reverse();
    let trail = backward.into_iter().flat_map(|(search, index)| search.trail(index));
    steps.extend(trail.map(|(from, (operand, transposed), _)| step(operand, !transposed, from)));
    let first = forward.map(|(search, _)| (search, 0)).or(backward);
    Witness { start: first.map_or(0, |(search, index)| search.arrival(index).node), steps }
}

impl Iterator for Witnesses<'_> {
    type Item = Result<Witness>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.left == 0 {
            return None;
        }
        let found = self.find();
        self.left = if matches!(found, Ok(Some(_))) { self.left - 1 } else { 0 };
        found.map_err(Error::from).transpose()
    }
}

impl std::iter::FusedIterator for Witnesses<'_> {}

impl fmt::Debug for Witnesses<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Witnesses").field("max_length", &self.max_length).finish_non_exhaustive()
    }
}
