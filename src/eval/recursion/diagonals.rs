//! The operators that give part of a diagonal. Those of a deferred input compare runs, and expand nothing.

use std::sync::Arc;

use super::{output::Output, rowwise};
use crate::{
    control::Stoppable,
    error::{Error, Result},
    eval::values::{convert::Produced, deferrable::Deferrable, runs, value::Value},
    matrix::rows::{self, FormulaPair, Rows},
    plan::Op,
    sched::{Context, Promise},
};

pub(in crate::eval) fn apply(
    cx: &Context<'_>,
    output: Output,
    op: Op,
    inputs: Vec<Deferrable>,
) -> Result<Promise<Value>> {
    let run = &output.run;
    let rows =
        inputs.iter().map(|input| input.rows(run, cx.control())).collect::<Stoppable<Option<Vec<_>>>>()?;
    if let Some(rows) = rows {
        return on_rows(cx, &output, &op, &rows);
    }
    let formulas =
        inputs.iter().map(|input| input.formula(run, cx.control())).collect::<Stoppable<Vec<_>>>()?;
    let left = if op == Op::Cycles { formulas[0].clone().closure() } else { formulas[0].clone() };
    let Some(pair) = FormulaPair::new(left, formulas.get(1)) else {
        let rows = |input| Produced::Deferrable(Promise::ready(input)).rows(cx, run, false);
        let rows: Vec<_> = inputs.into_iter().map(rows).collect();
        return Ok(cx.expansion("diagonal", rows, move |cx, rows: Vec<_>| on_rows(cx, &output, &op, &rows)));
    };
    let nodes = runs::meeting_rows(cx, run, pair)?;
    Ok(cx.expansion("diagonal", nodes, move |cx, mut nodes: Vec<u32>| {
        nodes.sort();
        nodes.dedup();
        rowwise::diagonal(cx, &output, &nodes)
    }))
}

fn on_rows(cx: &Context<'_>, output: &Output, op: &Op, inputs: &[Arc<Rows>]) -> Result<Promise<Value>> {
    let cells = |position: usize| inputs.get(position).map_or(0, |rows| rows.cells);
    cx.note_operands(cells(0), cells(1));
    match (op, inputs) {
        (&Op::Identity(side), _) => rowwise::identity(cx, output, side),
        (Op::Diagonal(nodes), _) => rowwise::diagonal(cx, output, nodes),
        (&Op::Passing(test), _) => rowwise::passing(cx, output, test),
        (Op::Cycles, [step]) => rowwise::diagonal(cx, output, &rows::on_cycles(step, cx.control())?),
        (Op::Meet, [left, right @ ..]) => {
            rowwise::meeting(cx, output, Arc::clone(left), right.first().cloned())
        }
        _ => Err(Error::Internal("an operator has no kernel for decoded inputs")),
    }
}
