//! Every shortest path of every answer.

use std::fmt;

use smallvec::smallvec;

use super::{
    branches::{Branches, Group},
    count::{PathCount, Start, count_paths},
    edges::Edges,
    nearest_first::{NearestFirst, take_one},
    values::Cost,
    visits::Walked,
    witness::Witness,
};
use crate::{
    control::{Charge, Stoppable},
    error::{Error, Result},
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
    answers: NearestFirst<'a>,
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
    pub(in crate::eval) fn new(edges: Edges<'a>, pair: Option<(u32, u32)>) -> Result<Self> {
        if edges.values.has_any() {
            let cause =
                "all shortest paths take no weight and no order in time; ask for the best paths instead";
            return Err(Error::Unsupported(cause.into()));
        }
        let limit = edges.plan.limit.filter(|_| pair.is_none());
        let mut answers = NearestFirst::new(edges, pair)?;
        answers.keeps_ties = true;
        let walk = Backtrack {
            branches: Branches::new(&answers.edges.control),
            charge: answers.edges.control.empty_charge(),
            answers,
            forks: Vec::new(),
            trail: Vec::new(),
            subject: 0,
            length: 0,
        };
        Ok(Self { walk, left: limit.unwrap_or(u64::MAX), has_limit: limit.is_some() })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.walk.answers.max_length = edges;
        self
    }

    /// Counts the paths that are still to come, exactly and without listing them.
    ///
    /// # Errors
    ///
    /// As [`Evaluator::run_with`](crate::Evaluator::run_with).
    pub fn total(self) -> Result<PathCount> {
        if self.left == 0 {
            return Ok(PathCount::default());
        }
        let Backtrack { mut answers, forks, length, .. } = self.walk;
        let start = |fork: Fork| Start {
            length: length - fork.depth as u64 - u64::from(fork.edge.is_some()),
            group: fork.group,
        };
        let total = count_paths(&mut answers, forks.into_iter().map(start).collect())?;
        Ok(if self.has_limit { total.min(self.left.into()) } else { total })
    }
}

impl Backtrack<'_> {
    fn next(&mut self) -> Result<Option<Witness>> {
        self.answers.edges.control.check()?;
        if self.forks.is_empty() {
            let Some(reached) = self.answers.next()? else { return Ok(None) };
            (self.subject, self.length) = (reached.subject, reached.length);
            self.trail.clear();
            self.forks.extend(reached.near.map(|id| Fork { depth: 0, edge: None, group: smallvec![id] }));
        }
        self.walk_to_source()?;
        let mut witness = Witness { start: self.subject, steps: Vec::new(), cost: Cost::NONE };
        witness.extend(self.trail.iter().copied(), self.answers.ends.is_backward);
        Ok(Some(witness))
    }

    /// Takes the next fork, and from there the first at each node, until the trail is a whole path.
    fn walk_to_source(&mut self) -> Stoppable {
        let Some(search) = &self.answers.near else {
            return Ok(());
        };
        let mut meter = self.answers.edges.control.meter();
        while let Some(fork) = self.forks.pop() {
            self.trail.truncate(fork.depth);
            self.trail.extend(fork.edge);
            if self.trail.len() as u64 == self.length {
                break;
            }
            for (edge, group) in self.branches.before(search, &fork.group, &mut meter)? {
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
            .field("max_length", &self.walk.answers.max_length)
            .finish_non_exhaustive()
    }
}
