//! Evaluating a formula as tasks. The formula is *condensed* into an acyclic graph, and each row of the result is kept
//! as *runs* of consecutive columns.
//!
//! Work is cut by columns. Every task passes over the whole condensed graph, so a cut pays only when the runs are much
//! larger than that graph. A task therefore gives up when it has made too many runs, and tasks for narrower ranges try
//! again. That also bounds the memory of a count, which drops each part.

use std::{ops::Range, sync::Arc};

use super::{
    parts::{cut, cut_for, fan_out, fan_out_then, labelled},
    value::{Piece, Value},
};
use crate::{
    error::Result,
    eval::state::{
        node_counts::NodeCounts,
        run::{Goal, Run},
    },
    matrix::rows::{
        self, AfterStage, Condensed, Formula, FormulaPair, Layered, Numbered, Rows, Runs, RunsSize,
    },
    sched::{Context, Label, Promise},
};

/// The bytes of runs that a task may make for each vertex and edge. With more, fewer passes are made
/// over the graph; with fewer, a task takes less memory and wastes less when it gives up.
const BYTES_PER_EDGE: u64 = 24;

/// However small the graph, a task may make this many bytes for each cell of the grain: 8 MiB by default.
const BYTES_PER_GRAIN: u64 = 1 << 10;

/// The tasks that run at once may together take the memory limit divided by this. Their lists grow by doubling.
const LIMIT_PER_RUNS: u64 = 8;

/// If the memory limit is less than this for each cell of a formula, the cache is cleared before condensing, and one
/// task does that, which takes less memory than bands do.
const BYTES_PER_CONDENSED_CELL: u64 = 32;

/// The most parts that the columns are cut into at once.
const MOST_PARTS: f64 = 16.0;

/// Condensing a cell, or counting the rows of a vertex, takes about as long as this many cells of a product.
const CELLS_PER_VERTEX: f64 = 16.0;

/// What the tasks of one formula share.
#[derive(Clone)]
struct Evaluation {
    run: Arc<Run>,
    /// What the caller wants of the cells; none if more tasks will read them.
    goal: Option<Goal>,
    graph: Arc<Numbered>,
}

/// What a task makes of the runs in its columns, given its depth.
type Leaf<T> = fn(Evaluation, &Context<'_>, Arc<Runs>, u32) -> Result<Promise<Vec<T>>>;

pub(in crate::eval) fn evaluate(
    cx: &Context<'_>,
    run: &Arc<Run>,
    goal: Option<Goal>,
    formula: Formula,
) -> Result<Promise<Value>> {
    cx.note_operands(formula.weight(), 0);
    // The tasks of a closure may have added to the counts before it was deferred. This counts those pairs again.
    goal.and(run.counts.as_ref()).into_iter().for_each(NodeCounts::clear);
    if formula.weight().saturating_mul(BYTES_PER_CONDENSED_CELL) > run.settings().memory_limit {
        run.shared.cache.clear();
    } else if Layered::suits(&formula, run.settings().threads) {
        return condense_in_bands(cx, Arc::clone(run), goal, Layered::new(formula, cx.control())?);
    }
    let condensed = Condensed::new(&formula, cx.control())?;
    drop(formula);
    unite(cx, run, goal, condensed)
}

/// Runs the next stage of condensing, and then the rest of the evaluation.
fn condense_in_bands(
    cx: &Context<'_>,
    run: Arc<Run>,
    goal: Option<Goal>,
    layered: Layered,
) -> Result<Promise<Value>> {
    cx.note_cut("layers");
    let stage = layered.stage();
    let parts = labelled("condense band", cut_for(&run, stage.matrices().map(Some), CELLS_PER_VERTEX));
    let band = move |cx: &Context<'_>, (stripes, _)| Ok(Arc::new(stage.band(stripes, cx.control())?));
    fan_out_then(cx, parts, band, move |cx, bands| match layered.merge(bands, cx.control())? {
        AfterStage::Next(layered) => {
            Ok(cx.expansion("condense", (), move |cx, ()| condense_in_bands(cx, run, goal, layered)))
        }
        AfterStage::Done(condensed) => {
            Ok(cx.expansion("renumber", (), move |cx, ()| unite(cx, &run, goal, condensed)))
        }
    })
}

fn unite(
    cx: &Context<'_>,
    run: &Arc<Run>,
    goal: Option<Goal>,
    condensed: Condensed,
) -> Result<Promise<Value>> {
    let pieces = start(cx, run, goal, condensed, Evaluation::count)?;
    Ok(cx.task("gather", pieces, |_, pieces| Ok(Value::Pieces(pieces))))
}

/// The rows in which two formulas have a column in common, in any order and maybe several times.
pub(in crate::eval) fn meeting_rows(
    cx: &Context<'_>,
    run: &Arc<Run>,
    pair: FormulaPair,
) -> Result<Promise<Vec<u32>>> {
    let condensed = Condensed::of_pair(&pair, cx.control())?;
    drop(pair);
    start(cx, run, None, condensed, |_, cx, runs, _| Ok(Promise::ready(runs.meeting_rows(cx.control())?)))
}

fn start<T: Clone + Send + 'static>(
    cx: &Context<'_>,
    run: &Arc<Run>,
    goal: Option<Goal>,
    condensed: Condensed,
    leaf: Leaf<T>,
) -> Result<Promise<Vec<T>>> {
    cx.note_cut("runs");
    let graph = Arc::new(Numbered::new(condensed, cx.control())?);
    let positions = 0..graph.width();
    Ok(Evaluation { run: Arc::clone(run), goal, graph }.spawn(cx, positions, 0, leaf))
}

impl Evaluation {
    /// The bytes of runs at which a task gives up.
    fn most_bytes(&self) -> u64 {
        let (settings, size) = (self.run.settings(), self.graph.size());
        let wanted = (BYTES_PER_EDGE * size).max(BYTES_PER_GRAIN.saturating_mul(settings.grain));
        let fitting = (settings.memory_limit / LIMIT_PER_RUNS / settings.threads as u64).max(8 * size);
        // A tiny grain lowers the bound, and so forces cuts even on a small graph.
        wanted.min(fitting).min(settings.grain.saturating_mul(size))
    }

    fn spawn<T: Clone + Send + 'static>(
        self,
        cx: &Context<'_>,
        positions: Range<u32>,
        depth: u32,
        leaf: Leaf<T>,
    ) -> Promise<Vec<T>> {
        cx.expansion(Label { kind: "runs", depth, corner: (0, positions.start) }, (), move |cx, ()| {
            let most_bytes = if positions.len() > 1 { self.most_bytes() } else { u64::MAX };
            let share_done = match Runs::new(&self.graph, positions.clone(), most_bytes, cx.control())? {
                Ok(runs) => return leaf(self, cx, Arc::new(runs), depth),
                Err(share_done) => share_done,
            };
            cx.note_cut("columns");
            cx.invite_workers();
            let width = positions.len().div_ceil((2.0 / share_done).min(MOST_PARTS) as usize);
            let part = |first: u32| {
                self.clone().spawn(
                    cx,
                    first..positions.end.min(first.saturating_add(width as u32)),
                    depth + 1,
                    leaf,
                )
            };
            let parts: Vec<_> = positions.clone().step_by(width).map(part).collect();
            Ok(cx.task("assemble", parts, |_, parts| Ok(parts.concat())))
        })
    }

    /// Counts the cells of a part. It does so in parallel only at depth 0, as other parts keep the threads busy
    /// otherwise.
    fn count(self, cx: &Context<'_>, runs: Arc<Runs>, depth: u32) -> Result<Promise<Vec<Piece>>> {
        let all = runs.vertices();
        let share = self.run.settings().share_of(all.len() as u64, CELLS_PER_VERTEX);
        let share = if depth == 0 { share as u32 } else { u32::MAX };
        let part = |first: u32| {
            (
                Label { kind: "count runs", depth, corner: (first, 0) },
                first..all.end.min(first.saturating_add(share)),
            )
        };
        let parts = all.clone().step_by(share as usize).map(part).collect();
        let counted = Arc::clone(&runs);
        let count = move |cx: &Context<'_>, vertices| Ok(counted.size(vertices, cx.control())?);
        fan_out(cx, parts, count, move |cx, sizes| {
            let size: RunsSize = sizes.into_iter().sum();
            cx.note_result(size.cells);
            let counts = self.goal.and(self.run.counts.as_ref());
            counts.into_iter().try_for_each(|counts| counts.add_runs(&runs, cx.control()))?;
            let is_dropped = self.goal == Some(Goal::Count) || counts.is_some();
            Ok(vec![if is_dropped { Piece::Counted(size.cells) } else { Piece::Runs(runs, size) }])
        })
    }
}

/// Expands the runs of a formula, which are about `size` in all.
pub(super) fn expand_runs(
    cx: &Context<'_>,
    run: &Run,
    parts: Vec<Arc<Runs>>,
    size: RunsSize,
) -> Result<Promise<Arc<Rows>>> {
    let height = run.planned().height;
    // Fail at once if it cannot fit, rather than after filling the memory.
    drop(cx.control().charge((size.expanded_cells as usize).saturating_mul(4))?);
    let ranges =
        parts.first().map_or(Vec::new(), |any| cut(run, any.extent(), 256.0, |stripe| any.occupied(stripe)));
    let expand_runs = move |cx: &Context<'_>, (range, _)| {
        Ok(Arc::new(Rows::new(height, rows::expand_runs(&parts, range, cx.control())?)))
    };
    fan_out(cx, labelled("spell out", ranges), expand_runs, move |_, parts| Ok(Rows::concat(height, parts)))
}
