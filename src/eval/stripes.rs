//! Operators as tasks over stripes of rows. Their results fit together without any copy or sum.

use std::{ops::Range, sync::Arc};

use petgraph::graph::NodeIndex;

use super::{
    closure::{self, Operands},
    run::Run,
    value::{Piece, Value},
};
use crate::{
    control::{Control, Step},
    error::Result,
    matrix::{
        block::Block,
        rows::{self, Factor, Rows, STRIPE_HEIGHT, STRIPE_ROWS, Stripes},
    },
    plan::Op,
    sched::{Context, Label, Promise},
};

/// Joining the parts of a stripe costs a copy, so it is cut only if it has this many tasks' work.
const HUB_SHARES: u64 = 4;

/// One task's share of some weight.
fn share(run: &Run, weight: u64, growth: f64) -> u64 {
    (weight >> (2 * run.settings().spawn_depth))
        .max((run.settings().grain as f64 / growth.max(1.0)) as u64)
        .max(1)
}

/// Cuts stripes into ranges of about equal weight, each with that weight. `growth` is about how
/// much work a unit of weight makes.
pub(super) fn cut(
    run: &Run,
    extent: Range<usize>,
    growth: f64,
    weight: impl Fn(usize) -> u64,
) -> Vec<(Range<usize>, u64)> {
    let weights: Vec<u64> = extent.clone().map(weight).collect();
    let share = share(run, weights.iter().sum(), growth);
    let mut ranges: Vec<(Range<usize>, u64)> = Vec::new();
    for (index, weight) in extent.zip(weights).filter(|&(_, weight)| weight > 0) {
        match ranges.last_mut() {
            Some((range, sum)) if *sum + weight / 2 <= share => {
                (range.end, *sum) = (index + 1, *sum + weight)
            }
            _ => ranges.push((index..index + 1, weight)),
        }
    }
    ranges
}

/// Runs `kernel` on each part, in tasks if there are several, and then `join` on the results.
pub(super) fn fan_out<P: Send + 'static, T: Clone + Send + 'static, R: Clone + Send + 'static>(
    cx: &Context<'_>,
    parts: Vec<(Label, P)>,
    kernel: impl Fn(&Context<'_>, P) -> Result<T> + Send + Sync + 'static,
    join: impl FnOnce(&Context<'_>, Vec<T>) -> Result<R> + Send + 'static,
) -> Result<Promise<R>> {
    if parts.len() < 2 {
        let results = parts.into_iter().map(|(_, part)| kernel(cx, part)).collect::<Result<_>>()?;
        return join(cx, results).map(Promise::ready);
    }
    if parts.len() > 3 {
        cx.invite_workers();
    }
    let kernel = Arc::new(kernel);
    let spawn = |(label, part)| {
        let kernel = Arc::clone(&kernel);
        cx.task::<(), T>(label as Label, (), move |cx, ()| kernel(cx, part))
    };
    Ok(cx.task("gather", parts.into_iter().map(spawn).collect::<Vec<_>>(), join))
}

pub(super) fn labelled(
    kind: &'static str,
    ranges: Vec<(Range<usize>, u64)>,
) -> Vec<(Label, (Range<usize>, u64))> {
    let label =
        |range: &Range<usize>| Label { kind, depth: 1, corner: ((range.start << STRIPE_HEIGHT) as u32, 0) };
    ranges.into_iter().map(|part| (label(&part.0), part)).collect()
}

/// What one task made: stripes, and those that it compressed instead.
#[derive(Clone, Default)]
pub(super) struct Part {
    stripes: Stripes,
    packed: Vec<Block>,
}

/// Where an operator's stripes go.
#[derive(Clone, Copy)]
pub(super) struct Output {
    pub height: u32,
    /// No operator reads an answer, so it can stay compressed when memory is tight.
    pub is_answer: bool,
}

impl Output {
    pub fn part(self, cx: &Context<'_>, stripes: Stripes) -> Result<Part> {
        cx.note_result(stripes.iter().map(|stripe| stripe.cells).sum());
        if !(self.is_answer && cx.control().is_tight()) {
            return Ok(Part { stripes, packed: Vec::new() });
        }
        let pack =
            |stripe| Block::from_rows(Arc::new(Rows::new(self.height, [stripe]))).encoded(cx.control());
        Ok(Part { stripes: Vec::new(), packed: stripes.into_iter().map(pack).collect::<Step<_>>()? })
    }

    pub fn value(self, cx: &Context<'_>, parts: impl IntoIterator<Item = Part>) -> Result<Value> {
        let (stripes, packed): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|part| (part.stripes, part.packed)).unzip();
        let rows = Block::from_rows(Arc::new(Rows::new(
            self.height,
            rows::join_stripes(stripes.concat(), cx.control())?,
        )));
        let mut pieces: Vec<_> =
            packed.into_iter().flatten().map(|block| Piece::Block((0, 0), block)).collect();
        if pieces.is_empty() {
            return Ok(Value::Block(rows));
        }
        pieces.push(Piece::Block((0, 0), rows));
        Ok(Value::Pieces(pieces))
    }

    /// Fills the given ranges of stripes with a kernel.
    pub fn fill(
        self,
        cx: &Context<'_>,
        (kind, ranges): (&'static str, Vec<(Range<usize>, u64)>),
        kernel: impl Fn(Range<usize>, &Control) -> Step<Stripes> + Send + Sync + 'static,
    ) -> Result<Promise<Value>> {
        let task = move |cx: &Context<'_>, (range, weight)| {
            cx.note_operands(weight, 0);
            self.part(cx, kernel(range, cx.control())?)
        };
        fan_out(cx, labelled(kind, ranges), task, move |cx, parts| self.value(cx, parts))
    }
}

pub(super) fn operator(
    cx: &Context<'_>,
    run: &Arc<Run>,
    node: NodeIndex,
    inputs: Vec<Promise<Arc<Rows>>>,
) -> Promise<Value> {
    let run = Arc::clone(run);
    let kind = match &run.planned().dag.graph[node].op {
        Op::Identity(_) | Op::Diagonal(_) | Op::Meet => "diagonal",
        Op::Product(_) => "product",
        Op::Closure | Op::ClosureRows | Op::ClosureThen(_) => "closure",
        Op::Spread { .. } => "spread",
        Op::Cycles => "components",
        _ => "sum",
    };
    cx.expansion(kind, inputs, move |cx, inputs: Vec<Arc<Rows>>| {
        let (plan, control) = (run.planned(), cx.control());
        let output =
            Output { height: plan.height, is_answer: plan.root == Some(node) && plan.graph.is_some() };
        let cells = |position: usize| inputs.get(position).map_or(0, |rows| rows.cells);
        cx.note_operands(cells(0), cells(1));
        let whole = |stripes| output.value(cx, [Part { stripes, packed: Vec::new() }]).map(Promise::ready);
        match (&plan.dag.graph[node].op, inputs.first().cloned(), inputs.get(1).cloned()) {
            (&Op::Identity(side), ..) => {
                let ranges =
                    cut(&run, 0..(side as usize).div_ceil(STRIPE_ROWS), 1.0, |_| STRIPE_ROWS as u64 / 4);
                let first_row = move |stripe: usize| (stripe << STRIPE_HEIGHT).min(side as usize) as u32;
                output.fill(cx, (kind, ranges), move |range, control| {
                    rows::diagonal(&Vec::from_iter(first_row(range.start)..first_row(range.end)), control)
                })
            }
            (Op::Diagonal(nodes), ..) => whole(rows::diagonal(nodes, control)?),
            (Op::Cycles, Some(step), _) => whole(rows::diagonal(&rows::on_cycles(&step, control)?, control)?),
            (Op::Meet, Some(left), right) => {
                let ranges = cut_for(&run, [Some(&left)], 1.0);
                output.fill(cx, (kind, ranges), move |range, control| {
                    rows::meeting_rows(&left, right.as_deref(), range, control)
                })
            }
            (&Op::Product(identity), Some(left), Some(right)) => {
                product(cx, &run, output, [left, right], identity)
            }
            (&Op::Spread { star }, Some(start), Some(step)) => {
                let ranges = cut_for(&run, [Some(&start)], 8.0);
                output.fill(cx, (kind, ranges), move |range, control| {
                    rows::spread(&start, Factor { rows: &step, identity: star }, range, control)
                })
            }
            (Op::Closure, Some(step), _) => {
                closure::start(cx, &run, output, Operands { step, then: None, only: None })
            }
            (Op::ClosureRows, Some(step), Some(left)) => {
                let mut wanted = rows::distinct_columns(&left, control)?.as_slice().to_vec();
                wanted.retain(|&row| !step.row(row).is_empty());
                let only = Some(Rows::new(plan.height, rows::diagonal(&wanted, control)?).into());
                closure::start(cx, &run, output, Operands { step, then: None, only })
            }
            (&Op::ClosureThen(identity), Some(step), Some(then)) => {
                closure::start(cx, &run, output, Operands { step, then: Some((then, identity)), only: None })
            }
            _ => {
                let ranges = cut_for(&run, inputs.iter().map(Some), 1.0);
                output.fill(cx, (kind, ranges), move |range, control| rows::sum(&inputs, range, control))
            }
        }
    })
}

/// Cuts the stripes that any of some matrices have.
pub(super) fn cut_for<'a>(
    run: &Run,
    matrices: impl IntoIterator<Item = Option<&'a Arc<Rows>>>,
    growth: f64,
) -> Vec<(Range<usize>, u64)> {
    let matrices: Vec<_> = matrices.into_iter().flatten().collect();
    let end = matrices.iter().map(|rows| rows.extent().end).max().unwrap_or(0);
    let start = matrices.iter().map(|rows| rows.extent().start).min().unwrap_or(0);
    cut(run, start..end, growth, |index| matrices.iter().map(|rows| rows.weight(index)).sum())
}

/// A stripe with hubs in it may be most of a product's work, so such a one is cut by rows.
fn product(
    cx: &Context<'_>,
    run: &Run,
    output: Output,
    [left, right]: [Arc<Rows>; 2],
    identity: [bool; 2],
) -> Result<Promise<Value>> {
    let growth = right.cells as f64 / right.occupied.max(1) as f64;
    let ranges = cut_for(run, [Some(&left), identity[0].then_some(&right)], growth.sqrt());
    let share = share(run, ranges.iter().map(|(_, weight)| weight).sum(), growth.sqrt());
    let mut parts = Vec::new();
    for (label, (range, weight)) in labelled("product", ranges) {
        let heavy = weight > HUB_SHARES * share && range.len() == 1 && !identity[0];
        let factors = match left.stripe(range.start).filter(|_| heavy) {
            Some(stripe) => rows::split_stripe(stripe, weight / share, left.height, cx.control())?,
            None => vec![Arc::clone(&left)],
        };
        let weight = weight / factors.len() as u64;
        parts.extend(factors.into_iter().map(|left| (label, (left, range.clone(), weight))));
    }
    let multiply = move |cx: &Context<'_>, (left, range, weight): (Arc<Rows>, _, _)| {
        cx.note_operands(weight, right.cells);
        let (left, right) =
            (Factor { rows: &left, identity: identity[0] }, Factor { rows: &right, identity: identity[1] });
        output.part(cx, rows::product(left, right, range, cx.control())?)
    };
    fan_out(cx, parts, multiply, move |cx, parts| output.value(cx, parts))
}
