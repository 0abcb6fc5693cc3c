//! Answers of any size in bounded memory: counted, or given piece by piece.
//!
//! The whole plan is tried first, as it is much the quickest. If it outgrows its memory, the
//! subjects are searched from instead, as many at a time as make a piece of the right size.

use std::{borrow::Borrow, cmp::Reverse, fmt, iter::FusedIterator, time::Instant};

use super::{
    answers::answer::Answer,
    evaluator::Evaluator,
    state::{
        node_counts::{NodeCounts, count_line},
        options::RunOptions,
        run::{Goal, Run},
    },
};
use crate::{
    control::{Control, Stoppable},
    error::{Error, Result},
    plan::{Nodes, Plan},
    syntax::Query,
};

/// What one piece may take: this much, and more for each cell of the labels that it reads. More
/// leaves more answers to the whole plan; less gives the first piece of a huge one sooner.
const PIECE_BYTES: u64 = 256 << 20;
const PIECE_BYTES_PER_CELL: u64 = 96;

/// The pairs to aim for in a searched piece: enough to repay setting up the searches.
const PAIRS_PER_PIECE: u64 = 1 << 23;

/// The share of the memory limit, in bytes for each pair, that leaves room for uneven pieces.
const BYTES_PER_PAIR: u64 = 64;

/// The subjects of the first searched piece, and how many times more each next one may have.
const FIRST_SUBJECTS: usize = 64;
const GROWTH: usize = 4;

/// An answer as a series of smaller ones, which have no pair in common. There is at least one.
/// Each is computed when it is asked for, so memory stays bounded if each is dropped in turn.
///
/// [`Evaluator::pieces`] makes one. It keeps the evaluator's workers alive, and ends after an error.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
///
/// let graph = Graph::from_edges([("a", "next", "b"), ("b", "next", "c")])?;
/// let plan = Plan::new(&graph, &Query::parse("?x next+ ?y")?)?;
/// let evaluator = Evaluator::new();
///
/// let mut text = Vec::new();
/// for piece in evaluator.pieces(&plan, &RunOptions::new()) {
///     piece?.write_tsv(&mut text)?;
/// }
/// assert_eq!(text.len(), "a\tb\n".len() * 3);
/// assert_eq!(evaluator.count(&plan, &RunOptions::new())?, 3);
/// # Ok::<(), k2path::Error>(())
/// ```
#[must_use]
pub struct Pieces {
    evaluator: Evaluator,
    plan: Plan,
    options: RunOptions,
    goal: Goal,
    start: Instant,
    stage: Stage,
    /// Where each piece is counted by node, if that is wanted. Its rows are subjects.
    counts: Option<NodeCounts>,
}

/// The end of a query whose nodes [`Evaluator::count_by`] counts answers for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CountBy {
    /// Each subject, with the number of its objects.
    Subject,
    /// Each object, with the number of its subjects.
    Object,
}

impl CountBy {
    /// The end at which a query has a variable, given with or without its `?`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the query has no such variable.
    pub fn variable(query: &Query, name: &str) -> Result<Self> {
        match Some(name.trim_start_matches(['?', '$'])) {
            bare if bare == query.subject_variable() => Ok(Self::Subject),
            bare if bare == query.object_variable() => Ok(Self::Object),
            _ => Err(Error::Invalid(match &query.variables()[..] {
                [] => "the query has no variable to count by".into(),
                known => {
                    format!("the query has no variable {name:?} to count by; name {}", known.join(" or "))
                }
            })),
        }
    }
}

/// A node, and the number of answers that it is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct NodeCount {
    /// Its id, as in [`Answer::ids`].
    pub node: u32,
    /// At least 1.
    pub count: u64,
}

enum Stage {
    Whole,
    Searching(Subjects),
    Done,
}

/// The nodes to search from.
struct Subjects {
    /// All nodes, if there is no list.
    listed: Option<Nodes>,
    len: usize,
    done: usize,
    per_piece: usize,
}

impl Subjects {
    fn of(plan: &Plan) -> Result<Self> {
        let listed = match (&plan.0.ends.sources, &plan.0.graph) {
            (None, Some(graph)) => graph.members()?,
            (sources, _) => sources.clone(),
        };
        let len = listed.as_ref().map_or(plan.0.shape.0 as usize, |nodes| nodes.len());
        Ok(Self { listed, len, done: 0, per_piece: FIRST_SUBJECTS })
    }

    fn upcoming(&self) -> Nodes {
        let places = self.done..self.len.min(self.done + self.per_piece);
        match &self.listed {
            Some(nodes) => nodes[places].into(),
            None => places.map(|node| node as u32).collect(),
        }
    }
}

impl Evaluator {
    /// Counts a plan's answers without keeping them, so there may be far more than memory holds.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn count(&self, plan: impl Borrow<Plan>, options: &RunOptions) -> Result<u64> {
        let pieces = Pieces { goal: Goal::Count, ..self.pieces(plan, options) };
        pieces.map(|piece| Ok(piece?.count())).sum()
    }

    /// Counts the answers that each subject is in, or each object, without keeping them. The largest count comes
    /// first, and equal ones are in the order of their ids.
    ///
    /// ```
    /// use k2path::{CountBy, Evaluator, Graph, Plan, Query, RunOptions};
    ///
    /// let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("mammal", "is_a", "animal")])?;
    /// let plan = Plan::new(&graph, &Query::parse("?kind is_a+ ?class")?)?;
    /// let largest = Evaluator::new().count_by(&plan, CountBy::Object, &RunOptions::new())?[0];
    /// assert_eq!((graph.node_name(largest.node)?.as_str(), largest.count), ("animal", 2));
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with), and [`Error::Unsupported`] for the plan of a matrix expression.
    pub fn count_by(
        &self,
        plan: impl Borrow<Plan>,
        end: CountBy,
        options: &RunOptions,
    ) -> Result<Vec<NodeCount>> {
        let (plan, subject) = (plan.borrow(), end == CountBy::Subject);
        if plan.0.graph.is_none() {
            return Err(Error::Unsupported(
                "a matrix expression has no nodes to count by; plan a query".into(),
            ));
        }
        // Which pairs a limit keeps is known only once they are all there.
        let goal = if plan.0.limit.is_some() { Goal::Piece } else { Goal::CountBy { subject } };
        let counts = Some(NodeCounts::new(subject, plan.0.shape.0));
        let mut pieces = Pieces { goal, counts, ..self.pieces(plan, options) };
        pieces.try_for_each(|piece| piece.map(drop))?;
        let mut counts = pieces.counts.map(NodeCounts::into_list).unwrap_or_default();
        counts.sort_by_key(|&(_, count)| Reverse(count));
        Ok(counts.into_iter().map(|(node, count)| NodeCount { node, count: count.into() }).collect())
    }

    /// Gives a plan's answers piece by piece. A timeout is for all pieces together, from now on.
    pub fn pieces(&self, plan: impl Borrow<Plan>, options: &RunOptions) -> Pieces {
        Pieces {
            evaluator: self.handle(),
            plan: plan.borrow().clone(),
            options: options.clone(),
            goal: Goal::Piece,
            start: Instant::now(),
            stage: Stage::Whole,
            counts: None,
        }
    }
}

impl Pieces {
    /// Runs a plan within so many more bytes, and within the time that is left.
    fn run(&self, plan: &Plan, bytes: u64) -> Result<Answer> {
        let mut options = self.options.clone();
        options.timeout = options.timeout.map(|timeout| timeout.saturating_sub(self.start.elapsed()));
        let run = Run::new(plan, &self.evaluator.shared, self.goal, false);
        let control = self.evaluator.control_within(&options, bytes);
        let limits = self.counts.as_ref().map(|sum| (sum, control.fork()));
        let outcome = self.evaluator.execute_under(&run, &options, control).and_then(|(answer, _)| {
            limits.into_iter().try_for_each(|(sum, control)| add_counts(sum, &run, &answer, &control))?;
            Ok(answer)
        });
        match (outcome, self.options.timeout) {
            (Err(Error::Timeout(_)), Some(timeout)) => Err(Error::Timeout(timeout)),
            (outcome, _) => outcome,
        }
    }

    fn piece_bytes(&self) -> u64 {
        let cells = self.plan.0.operands.iter().map(|operand| operand.edges.size().stats.cells);
        cells.fold(0, u64::saturating_add).saturating_mul(PIECE_BYTES_PER_CELL).saturating_add(PIECE_BYTES)
    }

    fn first(&mut self) -> Result<Answer> {
        let plan = &self.plan.0;
        // Any other answer has one pair for each node at most, or is as large as was asked for.
        let can_be_cut = plan.graph.is_some()
            && plan.limit.is_none()
            && plan.ends.shows_subject()
            && plan.ends.shows_object()
            && plan.automaton(true).is_ok();
        let is_capped = can_be_cut && self.goal == Goal::Piece;
        match self.run(&self.plan, if is_capped { self.piece_bytes() } else { u64::MAX }) {
            Err(Error::MemoryLimit(_)) if can_be_cut => self.search(Subjects::of(&self.plan)?),
            whole => whole,
        }
    }

    fn search(&mut self, mut subjects: Subjects) -> Result<Answer> {
        let limit = self.evaluator.shared.settings.memory_limit;
        loop {
            let nodes = subjects.upcoming();
            let taken = nodes.len();
            let part = self.plan.searched_from(nodes).ok_or(Error::MemoryLimit(limit))?;
            let piece = match self.run(&part, if taken > 1 { self.piece_bytes() } else { u64::MAX }) {
                Err(Error::MemoryLimit(_)) if taken > 1 => {
                    subjects.per_piece = taken.div_ceil(GROWTH);
                    continue;
                }
                piece => piece?,
            };
            let wanted = PAIRS_PER_PIECE.min(limit / BYTES_PER_PAIR);
            let fitting = taken as u64 * wanted / (piece.count() + taken as u64).max(1);
            subjects.per_piece = (fitting as usize).min(taken * GROWTH).max(1);
            subjects.done += taken;
            if subjects.done == subjects.len {
                return Ok(piece);
            }
            if !piece.is_empty() {
                self.stage = Stage::Searching(subjects);
                return Ok(piece);
            }
        }
    }
}

/// Adds the counts of a run: those of the parts that it dropped, and those of the pairs that it kept.
fn add_counts(sum: &NodeCounts, run: &Run, answer: &Answer, control: &Control) -> Stoppable {
    let own = NodeCounts::new(sum.is_by_row, run.planned().shape.0);
    let sheets = run.counts.as_ref().unwrap_or(&own);
    let (is_by_row, mut meter) = (sum.is_by_row != answer.is_transposed(), control.meter());
    sheets.add(control, |counts| {
        answer.for_each_row(|row, columns| {
            count_line(counts, is_by_row, row, columns);
            meter.tick(columns.len())
        })
    })?;
    debug_assert_eq!(sheets.total(), answer.count());
    sum.absorb(sheets, control)
}

impl Iterator for Pieces {
    type Item = Result<Answer>;

    fn next(&mut self) -> Option<Self::Item> {
        match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Whole => Some(self.first()),
            Stage::Searching(subjects) => Some(self.search(subjects)),
            Stage::Done => None,
        }
    }
}

impl FusedIterator for Pieces {}

impl fmt::Debug for Pieces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pieces").field("plan", &self.plan).finish_non_exhaustive()
    }
}
