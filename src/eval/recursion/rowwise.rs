//! The operators whose every row follows from the same row of their inputs, so that only the cut
//! along rows is of use.

use std::sync::Arc;

use super::output::Output;
use crate::{
    error::Result,
    eval::values::{
        parts::{cut, cut_for},
        value::Value,
    },
    matrix::rows::{self, Rows, STRIPE_ROWS, meet, rows_of_stripes},
    sched::{Context, Promise},
};

/// A test on all nodes is cut into at most about this many tasks.
const MOST_TEST_TASKS: u32 = 64;

pub(in crate::eval) fn identity(cx: &Context<'_>, output: &Output, side: u32) -> Result<Promise<Value>> {
    let ranges = cut(&output.run, 0..(side as usize).div_ceil(STRIPE_ROWS), 1.0, |_| STRIPE_ROWS as u64 / 4);
    output.fill(cx, "diagonal", ranges, move |range, control| {
        rows::diagonal(&Vec::from_iter(meet(&rows_of_stripes(range), &(0..side))), control)
    })
}

pub(in crate::eval) fn diagonal(cx: &Context<'_>, output: &Output, nodes: &[u32]) -> Result<Promise<Value>> {
    Ok(Promise::ready(Value::Block(output.block(rows::diagonal(nodes, cx.control())?))))
}

/// The diagonal of the nodes that pass one of the plan's tests, with a task for each range of them.
pub(in crate::eval) fn passing(cx: &Context<'_>, output: &Output, test: u32) -> Result<Promise<Value>> {
    let run = &output.run;
    let side = run.planned().shape.0;
    let members =
        run.planned().graph.as_ref().map_or(Ok(None), |graph| graph.members_within(cx.control()))?;
    let per_task =
        run.settings().grain.max((side / MOST_TEST_TASKS).into()).min(1 << 31).next_multiple_of(64) as u32;
    let part = |first: u32| {
        let (run, members) = (Arc::clone(run), members.clone());
        cx.task("test", (), move |cx, ()| {
            let range = first..first.saturating_add(per_task).min(side);
            let mut nodes =
                run.planned().tests()?.nodes.passing_in(test, range, &mut cx.control().meter())?;
            nodes.retain(|node| members.as_ref().is_none_or(|members| members.binary_search(node).is_ok()));
            Ok(Arc::new((cx.control().charge(size_of_val(&nodes[..]))?, nodes)))
        })
    };
    let parts: Vec<_> = (0..side).step_by(per_task.max(1) as usize).map(part).collect();
    let output = output.clone();
    Ok(cx.expansion("diagonal", parts, move |cx, parts: Vec<_>| {
        diagonal(cx, &output, &Vec::from_iter(parts.iter().flat_map(|part| part.1.iter().copied())))
    }))
}

/// The diagonal of `left × rightᵀ`, or of `left`.
pub(in crate::eval) fn meeting(
    cx: &Context<'_>,
    output: &Output,
    left: Arc<Rows>,
    right: Option<Arc<Rows>>,
) -> Result<Promise<Value>> {
    let ranges = cut_for(&output.run, [Some(&left)], 1.0);
    output.fill(cx, "diagonal", ranges, move |range, control| {
        rows::meeting_rows(&left, right.as_deref(), range, control)
    })
}

pub(in crate::eval) fn sum(
    cx: &Context<'_>,
    output: &Output,
    terms: Vec<Arc<Rows>>,
) -> Result<Promise<Value>> {
    let ranges = cut_for(&output.run, terms.iter().map(Some), 1.0);
    output.fill(cx, "sum", ranges, move |range, control| rows::sum(&terms, range, control))
}
