use std::{
    borrow::Borrow,
    fmt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    answers::answer::Answer,
    compile::Attempt,
    explain::Explanation,
    paths::{self, Distances, Edge, Edges, Paths, ShortestPaths, Witness, Witnesses},
    state::{
        node_counts::NodeCounts,
        options::{EvaluatorBuilder, RunOptions},
        run::{Goal, Run},
        shared::Shared,
    },
    values::value::Value,
};
use crate::{
    control::{Budget, Control},
    error::{Error, Result},
    plan::Plan,
    sched::{Crew, Pool, Tally},
};

/// Runs plans. It owns its workers, its block cache and its memory budget, and any number of
/// threads may use it at once.
///
/// The thread that calls [`run`](Self::run) works on its own query and on no other, and the
/// workers take turns among the queries that are large enough to share.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query};
///
/// let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("mammal", "is_a", "animal")])?;
/// let plan = Plan::new(&graph, &Query::parse("?kind is_a+ animal")?)?;
///
/// let evaluator = Evaluator::builder().threads(2).memory_limit(1 << 30).build();
/// let answer = evaluator.run(plan)?;
/// assert_eq!(answer.count(), 2);
/// # Ok::<(), k2path::Error>(())
/// ```
pub struct Evaluator {
    pool: Arc<Pool>,
    pub(super) shared: Arc<Shared>,
    memory: Arc<AtomicU64>,
}

impl EvaluatorBuilder {
    /// Makes the evaluator. Its workers start when a query first has work for them.
    pub fn build(self) -> Evaluator {
        let settings = self.settings();
        Evaluator {
            pool: Arc::new(Pool::new(settings.threads - 1)),
            shared: Arc::new(Shared::new(settings)),
            memory: Arc::default(),
        }
    }
}

impl Evaluator {
    /// An evaluator with the default settings.
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// Starts an evaluator with other settings.
    pub fn builder() -> EvaluatorBuilder {
        EvaluatorBuilder::default()
    }

    /// Runs a plan, given by value or by reference.
    ///
    /// # Errors
    ///
    /// [`Error::MemoryLimit`] if the work needs more than the evaluator allows, and
    /// [`Error::Index`] if the index is damaged.
    pub fn run(&self, plan: impl Borrow<Plan>) -> Result<Answer> {
        self.run_with(plan, &RunOptions::default())
    }

    /// Runs a plan with a timeout, a cancellation token or other options.
    ///
    /// # Errors
    ///
    /// [`Error::Timeout`], [`Error::Cancelled`] or
    /// [`Error::MemoryLimit`] if the work is stopped, and
    /// [`Error::Index`] if the index is damaged.
    pub fn run_with(&self, plan: impl Borrow<Plan>, options: &RunOptions) -> Result<Answer> {
        let run = Run::new(plan.borrow(), &self.shared, goal_of(options), false);
        self.execute(&run, options).map(|(answer, _)| answer)
    }

    /// Runs a plan that has no limit and no constant outside the graph. Gives its answer decoded,
    /// and whether the rows are objects, which they are not if asked for `by_subject`.
    pub(crate) fn run_rows(
        &self,
        plan: &Plan,
        options: &RunOptions,
        by_subject: bool,
    ) -> Result<(Arc<crate::matrix::rows::Rows>, bool)> {
        let plan = if by_subject { plan.by_subject()? } else { plan.clone() };
        let (answer, _) = self.execute(&Run::new(&plan, &self.shared, Goal::Rows, false), options)?;
        let control = self.control(options);
        Ok((answer.value.block(plan.0.height, &control)?.rows(&control)?, plan.0.transposed))
    }

    /// Describes how a plan would be run, with estimates.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn explain(&self, plan: &Plan) -> Result<Explanation> {
        Explanation::new(&Run::new(plan, &self.shared, Goal::Answer, false), None)
    }

    /// Runs a plan, and describes it with real sizes, times and task counts.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn analyze(&self, plan: &Plan, options: &RunOptions) -> Result<Explanation> {
        let run = Run::new(plan, &self.shared, goal_of(options), true);
        let (answer, tally) = self.execute(&run, options)?;
        Explanation::new(&run, Some((&answer, &tally)))
    }

    /// Finds one shortest path for each answer, shortest first, or the cheapest if the plan has a weight.
    /// The search advances as the iterator does.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless an end is a constant, or has a set of sources or of
    /// targets, and [`Error::Unsupported`] for a matrix expression. This and the
    /// iterator also fail as [`run_with`](Self::run_with) does.
    pub fn witnesses<'a>(&'a self, plan: &'a Plan, options: &RunOptions) -> Result<Witnesses<'a>> {
        Witnesses::new(self.edges(plan, options)?, None)
    }

    /// Finds a shortest path that matches the answer's query and joins a pair of its
    /// [`ids`](Answer::ids). It is `None` if no such path joins them.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if an id is out of range,
    /// [`Error::Unsupported`] for a matrix expression, and otherwise as
    /// [`run_with`](Self::run_with).
    pub fn witness(
        &self,
        answer: &Answer,
        pair: (u32, u32),
        options: &RunOptions,
    ) -> Result<Option<Witness>> {
        Witnesses::new(self.edges(&answer.plan, options)?, Some(pair))?.next().transpose()
    }

    /// Finds every shortest path for each answer of a query, or counts them. The search advances as the
    /// iterator does.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] for a plan with a weight or an order in time, and
    /// otherwise as [`witnesses`](Self::witnesses).
    pub fn shortest_paths<'a>(&'a self, plan: &'a Plan, options: &RunOptions) -> Result<ShortestPaths<'a>> {
        ShortestPaths::new(self.edges(plan, options)?, None)
    }

    /// Finds every shortest path that matches a plan's path and leads from one node id to another,
    /// whatever the query has at its ends.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if an id is out of range. Otherwise as
    /// [`shortest_paths`](Self::shortest_paths), but it needs no constant.
    pub fn shortest_paths_between<'a>(
        &'a self,
        plan: &'a Plan,
        pair: (u32, u32),
        options: &RunOptions,
    ) -> Result<ShortestPaths<'a>> {
        ShortestPaths::new(self.edges(plan, options)?, Some(pair))
    }

    /// Finds the answers of a query, nearest first, each with the length of its shortest paths, or the cost of
    /// its cheapest. The search advances as the iterator does.
    ///
    /// # Errors
    ///
    /// As [`witnesses`](Self::witnesses).
    pub fn distances<'a>(&'a self, plan: &'a Plan, options: &RunOptions) -> Result<Distances<'a>> {
        Distances::new(self.edges(plan, options)?)
    }

    /// Lists every path that matches a query, in no particular order, and in memory for few of them.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the walks may be infinitely many and nothing limits them, and
    /// otherwise as [`witnesses`](Self::witnesses).
    pub fn all_paths<'a>(&'a self, plan: &'a Plan, options: &RunOptions) -> Result<Paths<'a>> {
        Paths::new(self.edges(plan, options)?, false)
    }

    /// Lists every path that matches a query, shortest first, or cheapest first if the plan has a weight.
    /// Take the first k for the k best. Memory grows with the paths that are taken.
    ///
    /// # Errors
    ///
    /// As [`witnesses`](Self::witnesses).
    pub fn best_paths<'a>(&'a self, plan: &'a Plan, options: &RunOptions) -> Result<Paths<'a>> {
        Paths::new(self.edges(plan, options)?, true)
    }

    /// Finds each edge that lies on a matching walk, of at most `max_length` edges if that is given. It takes
    /// linear time, however many walks there are. The plan's limit counts edges.
    ///
    /// ```
    /// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
    ///
    /// let graph = Graph::from_edges([("a", "p", "b"), ("b", "p", "c"), ("b", "p", "aside")])?;
    /// let plan = Plan::new(&graph, &Query::parse("a p+ c")?)?;
    /// assert_eq!(Evaluator::new().subgraph(&plan, None, &RunOptions::new())?.len(), 2);
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`witnesses`](Self::witnesses).
    pub fn subgraph(&self, plan: &Plan, max_length: Option<u64>, options: &RunOptions) -> Result<Vec<Edge>> {
        paths::subgraph(self.edges(plan, options)?, max_length.unwrap_or(u64::MAX))
    }

    fn edges<'a>(&self, plan: &'a Plan, options: &RunOptions) -> Result<Edges<'a>> {
        Edges::new(&self.shared, &plan.0, self.crew(), self.control(options))
    }

    /// Ends the worker threads, once they are done with the work that they have. New ones start when
    /// a query has work for them, and the cache stays. Call this before the process forks.
    pub fn stop_workers(&self) {
        self.pool.stop_workers();
    }

    /// The bytes that count against the memory limit now.
    pub fn memory_in_use(&self) -> u64 {
        self.memory.load(Relaxed)
    }

    /// The limits of a run that starts now.
    pub(crate) fn control(&self, options: &RunOptions) -> Control {
        self.control_within(options, u64::MAX)
    }

    /// The limits of a run that starts now, and may add only so many bytes to those in use.
    pub(super) fn control_within(&self, options: &RunOptions, bytes: u64) -> Control {
        let limit = self.shared.settings.memory_limit.min(self.memory_in_use().saturating_add(bytes));
        let budget = Budget::new(limit, Arc::clone(&self.memory));
        Control::new(options.token.clone(), options.timeout, Some(budget))
    }

    /// The workers, for work that is no plan.
    pub(crate) fn crew(&self) -> Crew {
        Crew::new(&self.pool, self.shared.settings.threads)
    }

    /// Another handle on the same workers, cache and budget.
    pub(super) fn handle(&self) -> Self {
        Self {
            pool: Arc::clone(&self.pool),
            shared: Arc::clone(&self.shared),
            memory: Arc::clone(&self.memory),
        }
    }

    /// Runs the tasks of a plan. If they outgrow the memory limit by decoding large factors, it tries once more.
    fn run_tasks(&self, run: &Arc<Run>, options: &RunOptions, control: Control) -> Result<(Value, Tally)> {
        let attempt = |attempt| {
            let watch = (options.progress.clone(), run.sizes.len());
            self.pool.run(control.fork(), watch, run.first_task(), |cx| run.start(cx, attempt))
        };
        match attempt(Attempt::First) {
            Err(Error::MemoryLimit(_)) if run.may_fit_in_squares() => {
                run.counts.iter().for_each(NodeCounts::clear);
                attempt(Attempt::AfterMemoryLimit)
            }
            outcome => outcome,
        }
    }

    fn execute(&self, run: &Arc<Run>, options: &RunOptions) -> Result<(Answer, Tally)> {
        self.execute_under(run, options, self.control(options))
    }

    pub(super) fn execute_under(
        &self,
        run: &Arc<Run>,
        options: &RunOptions,
        control: Control,
    ) -> Result<(Answer, Tally)> {
        let (value, tally) = match run.planned().measures.time {
            Some(_) => (paths::timed_answers(run, &self.crew(), &control)?, Tally::default()),
            None => self.run_tasks(run, options, control)?,
        };
        Ok((
            Answer::new(run.plan.clone(), value, &tally, self.crew(), self.shared.settings.memory_limit),
            tally,
        ))
    }
}

fn goal_of(options: &RunOptions) -> Goal {
    if options.materialize { Goal::Materialized } else { Goal::Answer }
}

impl Default for Evaluator {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Evaluator").field(&self.shared.settings).finish()
    }
}
