//! The answers of a query, each with the length of its shortest paths.

use std::{fmt, sync::Arc};

use super::{
    arrivals::Ways,
    reach::{NearestFirst, take_one},
};
use crate::{control::Control, error::Result, eval::state::shared::Shared, plan::Plan};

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
    reach: NearestFirst<'a>,
    left: u64,
}

impl<'a> Distances<'a> {
    pub(in crate::eval) fn new(shared: &Arc<Shared>, plan: &'a Plan, control: Control) -> Result<Self> {
        let reach = NearestFirst::new(shared, &plan.0, None, Ways::First, control)?;
        Ok(Self { reach, left: plan.0.limit.unwrap_or(u64::MAX) })
    }

    /// Stops the search at paths of this many edges.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.reach.max_length = edges;
        self
    }
}

impl Iterator for Distances<'_> {
    type Item = Result<Distance>;

    fn next(&mut self) -> Option<Self::Item> {
        let is_check_due = self.left.is_multiple_of(ANSWERS_BETWEEN_CHECKS);
        take_one(&mut self.left, || {
            if is_check_due {
                self.reach.control.check()?;
            }
            Ok(self.reach.next()?.map(|reached| {
                let (subject, object) = self.reach.pair(reached);
                Distance { subject, object, length: self.reach.length(reached) }
            }))
        })
    }
}

impl std::iter::FusedIterator for Distances<'_> {}

impl fmt::Debug for Distances<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distances").field("max_length", &self.reach.max_length).finish_non_exhaustive()
    }
}
