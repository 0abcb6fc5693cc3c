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

pub(in crate::eval) fn identity(cx: &Context<'_>, output: &Output, side: u32) -> Result<Promise<Value>> {
    let ranges = cut(&output.run, 0..(side as usize).div_ceil(STRIPE_ROWS), 1.0, |_| STRIPE_ROWS as u64 / 4);
    output.fill(cx, "diagonal", ranges, move |range, control| {
        rows::diagonal(&Vec::from_iter(meet(&rows_of_stripes(range), &(0..side))), control)
    })
}

pub(in crate::eval) fn diagonal(cx: &Context<'_>, output: &Output, nodes: &[u32]) -> Result<Promise<Value>> {
    Ok(Promise::ready(Value::Block(output.block(rows::diagonal(nodes, cx.control())?))))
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
