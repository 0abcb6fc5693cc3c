//! Sums, products and closures of decoded matrices: each is computed, or else deferred as a formula.
//!
//! An operator is deferred if an input is, or if it turns out to be far larger than the matrices that
//! it comes from: a deep closure, or a product through hubs. So a formula grows until the answer, or
//! until an operator that needs cells, and only there is it evaluated, as runs. A formula has no
//! order of products, and nothing in it is expanded.

use std::sync::Arc;

use super::{
    closure::{self, Operands},
    output::Output,
    product::{self, Factors},
    rowwise,
};
use crate::{
    control::Stoppable,
    error::{Error, Result},
    eval::{
        state::options::Strategy,
        values::{
            convert::{Produced, wrap},
            deferrable::Deferrable,
            parts::free,
            value::Value,
        },
    },
    matrix::{
        SetOp,
        rows::{Formula, Rows},
    },
    plan::{Identities, Op},
    sched::{Context, Promise},
};

/// A product is deferred if it takes more steps, for each cell of its formula, than the grain over
/// this: 64 by default. That is about what condensing a cell costs.
const GRAIN_PER_STEP: u64 = 128;

/// If every cell will be expanded anyway, runs save only the steps that repeat a cell, so it may
/// take this many times more.
const EXPANDED_STEPS: u64 = 16;

/// A result keeps the formula that it came from if it is this many times heavier.
const HEAVIER_THAN_ORIGIN: u64 = 2;

pub(in crate::eval) fn is_regular(op: &Op) -> bool {
    matches!(
        op,
        Op::Set(SetOp::Sum)
            | Op::Product(_)
            | Op::Closure
            | Op::Star
            | Op::ClosureRows
            | Op::ClosureThen(_)
            | Op::Spread { .. }
            | Op::ThenClosure(_)
    )
}

/// The formula of an operator, unless it would be too long.
fn formula_of(op: &Op, inputs: &[Formula]) -> Option<Formula> {
    let closure_then =
        |step: &Formula, then, Identities { left, right }| step.clone().closure().product(left, then, right);
    match (op, inputs) {
        (Op::Set(SetOp::Sum), terms) => terms.iter().try_fold(Formula::default(), Formula::sum),
        (Op::Product(identity), [left, right]) => left.clone().product(identity.left, right, identity.right),
        (Op::Closure | Op::ClosureRows, [step, ..]) => Some(step.clone().closure()),
        (Op::Star, [step, diagonal]) => step.clone().closure().sum(diagonal),
        (&Op::ClosureThen(identity), [step, then]) => closure_then(step, then, identity),
        (&(Op::Spread { star } | Op::ThenClosure(Identities { left: star, .. })), [start, step]) => {
            start.clone().product(false, &step.clone().closure(), star)
        }
        (&Op::ThenClosure(identity), [start, step, then]) => start.clone().product(
            false,
            &closure_then(step, then, identity)?,
            identity.left && identity.right,
        ),
        _ => None,
    }
}

/// Applies an operator that [`is_regular`].
pub(in crate::eval) fn apply(
    cx: &Context<'_>,
    output: Output,
    op: Op,
    inputs: Vec<Deferrable>,
) -> Result<Promise<Deferrable>> {
    let rows =
        inputs.iter().map(|input| Ok(input.rows(&output.run, cx.control())?)).collect::<Result<Vec<_>>>()?;
    let formulas = inputs.iter().map(|input| input.formula(&output.run, cx.control()));
    let formula = formula_of(&op, &formulas.collect::<Stoppable<Vec<_>>>()?);
    match (rows.iter().cloned().collect::<Option<Vec<_>>>(), formula) {
        (Some(rows), formula) => {
            let formula =
                formula.or_else(|| formula_of(&op, &Vec::from_iter(rows.iter().cloned().map(Formula::of))));
            compute(cx, output, &op, &rows, formula)
        }
        (None, Some(formula)) => {
            cx.note_cut("deferred");
            Ok(Promise::ready(Deferrable::Deferred(formula)))
        }
        (None, None) => shorten(cx, output, op, inputs, rows.into_iter().flatten().collect()),
    }
}

/// Applies an operator whose formula would be too long: once the `computed` terms of a sum are one,
/// or else once all inputs are expanded.
fn shorten(
    cx: &Context<'_>,
    output: Output,
    op: Op,
    inputs: Vec<Deferrable>,
    computed: Vec<Arc<Rows>>,
) -> Result<Promise<Deferrable>> {
    let run = &output.run;
    let inputs: Vec<_> = if op == Op::Set(SetOp::Sum) && computed.len() > 1 {
        let sum = wrap(cx, rowwise::sum(cx, &Output::operand(run), computed)?, Deferrable::of_value);
        let deferred = inputs.into_iter().filter(Deferrable::is_deferred);
        deferred.map(Promise::ready).chain([sum]).collect()
    } else {
        let rows = |input| Produced::Deferrable(Promise::ready(input)).rows(cx, run, false);
        inputs.into_iter().map(|input| wrap(cx, rows(input), Deferrable::of_rows)).collect()
    };
    Ok(cx.expansion("forward", inputs, move |cx, inputs| apply(cx, output, op, inputs)))
}

/// The steps that a product may take, in an operator whose formula has this weight.
pub(in crate::eval) fn most_steps(output: &Output, weight: u64) -> u64 {
    let settings = output.run.settings();
    let per_cell = (settings.grain / GRAIN_PER_STEP).max(2);
    match settings.strategy {
        Strategy::Blocks => u64::MAX,
        Strategy::Auto if output.is_expanded => weight.saturating_mul(per_cell * EXPANDED_STEPS),
        Strategy::Auto => weight.saturating_mul(per_cell),
    }
}

fn compute(
    cx: &Context<'_>,
    output: Output,
    op: &Op,
    inputs: &[Arc<Rows>],
    formula: Option<Formula>,
) -> Result<Promise<Deferrable>> {
    let cells = |position: usize| inputs.get(position).map_or(0, |rows| rows.cells);
    cx.note_operands(cells(0), cells(1));
    let most_steps = formula.as_ref().map_or(u64::MAX, |formula| most_steps(&output, formula.weight()));
    let value = start(cx, &output, op, inputs, most_steps)?;
    let finish = move |cx: &Context<'_>, value: Option<Value>| match (value, formula) {
        (Some(value), None) => Ok(Deferrable::of_value(value)),
        (Some(value), Some(formula)) => {
            let result = Deferrable::of_value(value.clone());
            let rows = if output.goal.is_none() { result.rows(&output.run, cx.control())? } else { None };
            if rows.is_some_and(|rows| rows.weight / HEAVIER_THAN_ORIGIN >= formula.weight()) {
                return Ok(Deferrable::Computed { value, origin: Some(formula) });
            }
            free(cx, &output.run, formula.into_matrices());
            Ok(result)
        }
        (None, Some(formula)) => {
            cx.note_cut("deferred");
            Ok(Deferrable::Deferred(formula))
        }
        (None, None) => Err(Error::Internal("an operator that has no formula was deferred")),
    };
    match value.peek() {
        Some(value) => finish(cx, value).map(Promise::ready),
        None => Ok(cx.task("gather", value, finish)),
    }
}

/// Starts the recursion of an operator. It gives no value if that turns out to be better deferred.
fn start(
    cx: &Context<'_>,
    output: &Output,
    op: &Op,
    inputs: &[Arc<Rows>],
    most_steps: u64,
) -> Result<Promise<Option<Value>>> {
    let input = |position: usize| inputs.get(position).cloned();
    let closure_of = |position: usize| Operands::of(Arc::clone(&inputs[position]));
    match (op, input(0), input(1)) {
        (Op::Set(SetOp::Sum), ..) => Ok(wrap(cx, rowwise::sum(cx, output, inputs.to_vec())?, Some)),
        (&Op::Product(identity), Some(left), Some(right)) => {
            product::start(cx, output, Factors { left, right, identity }, most_steps)
        }
        (Op::Closure | Op::Star, _, diagonal) => {
            closure::start(cx, output, Operands { diagonal, ..closure_of(0) })
        }
        (Op::ClosureRows, _, Some(left)) => {
            closure::start(cx, output, closure_of(0).for_columns_of(cx, &left)?)
        }
        (&Op::ClosureThen(identity), _, then) => {
            closure::start(cx, output, Operands { then, identity, ..closure_of(0) })
        }
        (&Op::Spread { star }, Some(start), Some(step)) => {
            closure::spread(cx, output, start, step, star, most_steps)
        }
        (&Op::ThenClosure(identity), Some(start), _) => {
            let operands = Operands { then: input(2), identity, ..closure_of(1) };
            closure::after(cx, output, start, operands, most_steps)
        }
        _ => Err(Error::Internal("an operator has no kernel for decoded inputs")),
    }
}
