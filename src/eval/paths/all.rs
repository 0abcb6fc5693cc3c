//! Every shortest path of every answer.

use std::{fmt, sync::Arc};

use smallvec::smallvec;

use super::{
    arrivals::Ways,
    branches::{Branches, Group},
    count::{PathCount, Start, count_paths},
    reach::{NearestFirst, Reached, take_one},
    shortest::Walked,
    witness::{Witness, WitnessStep},
};
use crate::{
    control::{Charge, Control, Step},
    error::Result,
    eval::state::shared::Shared,
    plan::Plan,
};

/// Every shortest path that matches a query, each once, answer by answer and shortest first. It
/// ends after an error. [`Evaluator::shortest_paths`](crate::Evaluator::shortest_paths) makes one.
///
/// Two paths differ if their nodes, their labels or the directions of their edges do. The plan's
/// limit counts paths.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
///
/// let graph = Graph::from_edges([("a", "p", "b"), ("a", "p", "c"), ("b", "p", "d"), ("c", "p", "d")])?;
/// let plan = Plan::new(&graph, &Query::parse("a p+ d")?)?;
/// let (evaluator, options) = (Evaluator::new(), RunOptions::new());
///
/// for path in evaluator.shortest_paths(&plan, &options)? {
///     assert_eq!(path?.steps.len(), 2);
/// }
/// assert_eq!(evaluator.shortest_paths(&plan, &options)?.total()?.to_string(), "2");
/// # Ok::<(), k2path::Error>(())
/// ```
#[must_use]
pub struct ShortestPaths<'a> {
    walk: Backtrack<'a>,
    /// How many paths the plan's limit still allows, if it has one.
    left: u64,
    has_limit: bool,
}

/// A depth-first walk back from each answer in turn.
struct Backtrack<'a> {
    reach: NearestFirst<'a>,
    branches: Branches,
    /// The branches that are still to be taken; the next is last.
    forks: Vec<Fork>,
    /// The edges from the answer back to where the walk is.
    trail: Vec<Walked>,
    /// The subject of the answer, and the length of its paths.
    subject: u32,
    length: u64,
    charge: Charge,
}

struct Fork {
    /// The edges of the trail that come before this one.
    depth: usize,
    /// None for the answer itself.
    edge: Option<Walked>,
    group: Group,
}

impl<'a> ShortestPaths<'a> {
    /// The paths of a plan's answers, or else of `pair`.
    pub(in crate::eval) fn new(
        shared: &Arc<Shared>,
        plan: &'a Plan,
        pair: Option<(u32, u32)>,
        control: Control,
    ) -> Result<Self> {
        let walk = Backtrack {
            branches: Branches::new(&control),
            charge: control.empty_charge(),
            reach: NearestFirst::new(shared, &plan.0, pair, Ways::All, control)?,
            forks: Vec::new(),
            trail: Vec::new(),
            subject: 0,
            length: 0,
        };
        let limit = plan.0.limit.filter(|_| pair.is_none());
        Ok(Self { walk, left: limit.unwrap_or(u64::MAX), has_limit: limit.is_some() })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.walk.reach.max_length = edges;
        self
    }

    /// Counts the paths that are still to come, exactly and without listing them.
    pub fn total(self) -> Result<PathCount> {
        if self.left == 0 {
            return Ok(PathCount::default());
        }
        let Backtrack { mut reach, forks, length, .. } = self.walk;
        let start = |fork: Fork| Start {
            length: length - fork.depth as u64 - u64::from(fork.edge.is_some()),
            group: fork.group,
        };
        let total = count_paths(&mut reach, forks.into_iter().map(start).collect())?;
        Ok(if self.has_limit { total.min(self.left.into()) } else { total })
    }
}

impl Backtrack<'_> {
    fn next(&mut self) -> Result<Option<Witness>> {
        self.reach.control.check()?;
        if self.forks.is_empty() {
            let Some(reached) = self.reach.next()? else { return Ok(None) };
            (self.subject, _) = self.reach.pair(reached);
            self.length = self.reach.length(reached);
            self.trail.clear();
            if let Reached::Forward(id) | Reached::Backward(id) = reached {
                self.forks.push(Fork { depth: 0, edge: None, group: smallvec![id] });
            }
        }
        self.walk_to_source()?;
        let edges = self.trail.iter().copied();
        let steps = match self.reach.forward {
            Some(_) => edges.rev().map(WitnessStep::along).collect(),
            None => edges.map(WitnessStep::against).collect(),
        };
        Ok(Some(Witness { start: self.subject, steps }))
    }

    /// Takes the next fork, and from there the first at each node, until the trail is a whole path.
    fn walk_to_source(&mut self) -> Step {
        let Some(search) = self.reach.forward.as_ref().or(self.reach.backward.as_ref()) else {
            return Ok(());
        };
        let mut meter = self.reach.control.meter();
        while let Some(fork) = self.forks.pop() {
            self.trail.truncate(fork.depth);
            self.trail.extend(fork.edge);
            if self.trail.len() as u64 == self.length {
                break;
            }
            for (edge, group) in self.branches.before(&search.arrivals, &fork.group, &mut meter)? {
                self.charge.reserve(&mut self.forks, 1)?;
                self.forks.push(Fork { depth: self.trail.len(), edge: Some(edge), group });
            }
        }
        Ok(())
    }
}

impl Iterator for ShortestPaths<'_> {
    type Item = Result<Witness>;

    fn next(&mut self) -> Option<Self::Item> {
        take_one(&mut self.left, || self.walk.next())
    }
}

impl std::iter::FusedIterator for ShortestPaths<'_> {}

impl fmt::Debug for ShortestPaths<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShortestPaths")
            .field("max_length", &self.walk.reach.max_length)
            .finish_non_exhaustive()
    }
}
