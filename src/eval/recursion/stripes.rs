//! Operators as tasks over stripes of rows. Their results fit together without any copy or sum.

use std::sync::Arc;

use petgraph::graph::NodeIndex;

use super::{
    closure::{self, Operands},
    output::{Output, Part},
};
use crate::{
    error::Result,
    eval::{
        state::run::Run,
        values::{
            parts::{cut, cut_for, fan_out, labelled, share},
            value::Value,
        },
    },
    matrix::rows::{self, Factor, Rows, STRIPE_HEIGHT, STRIPE_ROWS},
    plan::Op,
    sched::{Context, Promise},
};

/// Joining the parts of a stripe costs a copy, so it is cut only if it has this many tasks' work.
const HUB_SHARES: u64 = 4;

pub(in crate::eval) fn operator(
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
