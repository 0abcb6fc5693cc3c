//! The closure of a deep graph as tasks. Its rows are kept as runs, and it is cut along its columns.
//!
//! Each task passes over the whole condensed graph, so the columns are cut only when that is little
//! beside the runs: a task that makes too many gives up, and its parts try again. That also bounds
//! the memory of a count, which drops each part.

use std::{ops::Range, sync::Arc};

use super::output::Output;
use crate::{
    error::Result,
    eval::{
        state::{node_counts::NodeCounts, run::Goal},
        values::value::{Piece, Value},
    },
    matrix::rows::{Closure, Numbered, Rows, Runs},
    sched::{Context, Label, Promise},
};

/// The runs that a task may make for each vertex and edge. With more, fewer passes are made over
/// the graph; with fewer, a task takes less memory and wastes less when it gives up.
const RUNS_PER_EDGE: u64 = 3;

/// The most parts that the columns are cut into at once.
const MOST_PARTS: f64 = 16.0;

pub(super) fn start(
    cx: &Context<'_>,
    output: &Output,
    closure: Closure<'_>,
    start: Option<&Rows>,
) -> Result<Promise<Value>> {
    cx.note_cut("runs");
    // What the leaves made before the graph was found to be deep is made again here.
    output.goal.and(output.run.counts.as_ref()).into_iter().for_each(NodeCounts::clear);
    let graph = Arc::new(Numbered::new(closure, start, cx.control())?);
    let pieces = spawn(cx, output, &graph, 0..graph.width(), 0);
    Ok(cx.task("gather", pieces, |_, pieces| Ok(Value::Pieces(pieces))))
}

fn spawn(
    cx: &Context<'_>,
    output: &Output,
    graph: &Arc<Numbered>,
    positions: Range<u32>,
    depth: u32,
) -> Promise<Vec<Piece>> {
    let output = output.clone();
    let graph = Arc::clone(graph);
    cx.expansion(Label { kind: "runs", depth, corner: (0, positions.start) }, (), move |cx, ()| {
        // A grain of a few cells asks for every cut that there is.
        let most_runs =
            (RUNS_PER_EDGE * graph.size()).min(output.run.settings().grain.saturating_mul(graph.size()) / 8);
        let most_runs = if positions.len() > 1 { most_runs } else { u64::MAX };
        let share_done = match Runs::new(&graph, positions.clone(), most_runs, cx.control())? {
            Ok(runs) => {
                cx.note_result(runs.cells);
                let counts = output.goal.and(output.run.counts.as_ref());
                counts.into_iter().try_for_each(|counts| counts.add_runs(&runs, cx.control()))?;
                let is_counted = output.goal == Some(Goal::Count) || counts.is_some();
                return Ok(Promise::ready(vec![if is_counted {
                    Piece::Counted(runs.cells)
                } else {
                    Piece::Runs(Arc::new(runs))
                }]));
            }
            Err(share_done) => share_done,
        };
        cx.note_cut("columns");
        cx.invite_workers();
        let width = positions.len().div_ceil((2.0 / share_done).min(MOST_PARTS) as usize);
        let part = |first: u32| {
            spawn(
                cx,
                &output,
                &graph,
                first..positions.end.min(first.saturating_add(width as u32)),
                depth + 1,
            )
        };
        let parts: Vec<_> = positions.clone().step_by(width).map(part).collect();
        Ok(cx.task("assemble", parts, |_, parts| Ok(parts.concat())))
    })
}
