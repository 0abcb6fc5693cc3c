//! Building the baseline's form, as tasks.

use std::{ops::Range, sync::Arc};

use parking_lot::Mutex;

use super::{
    parts::{cut_for, fan_out, labelled},
    value::Value,
};
use crate::{
    control::{Control, Stoppable},
    error::Result,
    eval::state::run::Run,
    matrix::csr::{Csr, Lines},
    sched::{Context, Promise},
};

/// Computes ranges of rows side by side, then joins them and derives the columns.
pub(in crate::eval) fn by_rows(
    cx: &Context<'_>,
    (kind, ranges): (&'static str, Vec<(Range<usize>, u64)>),
    kernel: impl Fn(Range<usize>, &Control) -> Stoppable<Lines> + Send + Sync + 'static,
) -> Result<Promise<Csr>> {
    // Promised values are cloned, so each part is handed over in a slot.
    let part =
        move |cx: &Context<'_>, (range, _)| Ok(Arc::new(Mutex::new(Some(kernel(range, cx.control())?))));
    fan_out(cx, labelled(kind, ranges), part, |cx, parts| {
        let csr = Csr::new(parts.iter().filter_map(|part| part.lock().take()), cx.control())?;
        cx.note_result(csr.rows.cells());
        Ok(csr)
    })
}

pub(in crate::eval) fn from_value(cx: &Context<'_>, run: &Run, value: Value) -> Result<Promise<Csr>> {
    if let Value::Csr(csr) = value {
        return Ok(Promise::ready(csr));
    }
    let rows = value.block(run.planned().height, cx.control())?.rows(cx.control())?;
    by_rows(cx, ("convert", cut_for(run, [Some(&rows)], 1.0)), move |range, control| {
        Lines::from_rows(&rows, range, control)
    })
}
