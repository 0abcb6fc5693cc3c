//! The answers of a query, each with the length of its shortest paths.

use std::fmt;

use super::{
    edges::Edges,
    nearest_first::{NearestFirst, Reached, take_one},
    values::Cost,
};
use crate::{error::Result, eval::search::LevelSearch};

/// Reading the clock for each answer would cost more than finding it.
const ANSWERS_BETWEEN_CHECKS: u64 = 1 << 10;

/// An answer, and the number of edges of a shortest path that matches the query and joins its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Distance {
    /// The id of the subject, as in [`Answer::ids`](crate::Answer::ids).
    pub subject: u32,
    /// The id of the object.
    pub object: u32,
    /// The number of edges.
    pub length: u64,
    pub(crate) cost: Cost,
}

impl Distance {
    /// The least sum of weights, if the plan has a weight. The length is then that of a cheapest path.
    #[inline]
    pub fn cost(&self) -> Option<f64> {
        self.cost.get()
    }
}

/// The [`Distance`] of each answer of a query, nearest first. It ends after an error.
/// [`Evaluator::distances`](crate::Evaluator::distances) makes one.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
///
/// let graph = Graph::from_edges([("app", "needs", "tls"), ("tls", "needs", "libc")])?;
/// let plan = Plan::new(&graph, &Query::parse("app needs+ ?library")?)?;
/// let evaluator = Evaluator::new();
///
/// let farthest = evaluator.distances(&plan, &RunOptions::new())?.last().expect("an answer")?;
/// assert_eq!((graph.node_name(farthest.object)?.as_str(), farthest.length), ("libc", 2));
/// # Ok::<(), k2path::Error>(())
/// ```
#[must_use]
pub struct Distances<'a> {
    answers: NearestFirst<'a>,
    source: Source,
    left: u64,
}

/// The search that finds the answers. It is chosen when the first is asked for, once the options are known.
enum Source {
    Unchosen,
    /// The search of a plain query, which keeps no paths. It is used for unweighted distances from one node.
    Levels(Box<Levels>),
    NearestFirst,
}

struct Levels {
    search: LevelSearch,
    /// The answers of its last level that have been looked at.
    seen: usize,
    /// At most how many answers are still to come.
    unanswered: u64,
}

impl Levels {
    #[inline]
    fn next(&mut self, answers: &NearestFirst<'_>) -> Result<Option<Distance>> {
        let NearestFirst { edges, ends, .. } = answers;
        while self.unanswered > 0 {
            if let Some(&node) = self.search.answers().get(self.seen) {
                self.seen += 1;
                if ends.may_stop(0, node) {
                    self.unanswered -= 1;
                    let (subject, object) = ends.pair(0, node);
                    return Ok(Some(Distance {
                        subject,
                        object,
                        length: self.search.length,
                        cost: Cost::NONE,
                    }));
                }
            } else if self.search.is_over() || self.search.length >= answers.max_length {
                break;
            } else {
                edges.control.check()?;
                self.search.advance(&edges.shared, edges.plan, &edges.crew, &edges.control)?;
                self.seen = 0;
            }
        }
        Ok(None)
    }
}

impl Source {
    #[inline(never)]
    fn choose(NearestFirst { edges, ends, .. }: &NearestFirst<'_>) -> Result<Self> {
        // Two single ends are searched from both, until the searches meet.
        let is_plain = !edges.values.has_any() && ends.absent_constant.is_none() && ends.stops() > 1;
        let (true, &[origin]) = (is_plain, &ends.near[..]) else { return Ok(Self::NearestFirst) };
        let automaton = ends.automaton(edges.plan)?;
        let search = LevelSearch::new(&automaton, origin, &edges.shared, edges.plan, &edges.control)?;
        Ok(Self::Levels(Box::new(Levels { search, seen: 0, unanswered: ends.stops() })))
    }
}

impl<'a> Distances<'a> {
    pub(in crate::eval) fn new(edges: Edges<'a>) -> Result<Self> {
        let left = edges.plan.limit.unwrap_or(u64::MAX);
        let mut answers = NearestFirst::new(edges, None)?;
        answers.keeps_paths = false;
        Ok(Self { answers, source: Source::Unchosen, left })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.answers.max_length = edges;
        self
    }

    /// Keeps one answer for each object: that with the nearest of the plan's
    /// [`sources`](crate::PlanBuilder::sources). If the plan has only [`targets`](crate::PlanBuilder::targets),
    /// it keeps the nearest of those for each subject. This takes one search, however many they are.
    /// Call it before the first answer is taken.
    pub fn nearest(mut self) -> Self {
        if matches!(self.source, Source::Unchosen) {
            self.answers.nearest_only();
        }
        self
    }
}

impl Iterator for Distances<'_> {
    type Item = Result<Distance>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let is_check_due = self.left.is_multiple_of(ANSWERS_BETWEEN_CHECKS);
        take_one(&mut self.left, || {
            if is_check_due {
                self.answers.edges.control.check()?;
            }
            if matches!(self.source, Source::Unchosen) {
                self.source = Source::choose(&self.answers)?;
            }
            if let Source::Levels(levels) = &mut self.source {
                return levels.next(&self.answers);
            }
            Ok(self.answers.next()?.map(|Reached { subject, object, length, cost, .. }| Distance {
                subject,
                object,
                length,
                cost: self.answers.edges.values.cost(cost),
            }))
        })
    }
}

impl std::iter::FusedIterator for Distances<'_> {}

impl fmt::Debug for Distances<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distances").field("max_length", &self.answers.max_length).finish_non_exhaustive()
    }
}
