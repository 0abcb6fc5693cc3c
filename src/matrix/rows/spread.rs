//! A closure beside a small operand, searched from that operand's rows.

use std::{ops::Range, sync::Arc};

use super::{
    Allowance, Factor, HUB_LEN, Row, Rows, RowsWriter, SharedRow, Stripes, marks::Marks, stripe::hull,
};
use crate::{
    control::{Control, Stoppable},
    matrix::simd::accelerated,
};

/// Computes some rows of `start × step⁺`, or of `start × step*` with `step.identity`. Gives
/// up if it outgrows its allowance, in which the cells of `start` count as edges.
pub(crate) fn spread(
    start: &Rows,
    step: Factor<'_>,
    rows: Range<u32>,
    allowance: Allowance,
    control: &Control,
) -> Stoppable<Option<Stripes>> {
    let mut marks = Marks::new(hull(&start.columns, &step.rows.columns));
    marks.prepare(control)?;
    let (mut writer, mut meter) = (RowsWriter::new(control), control.meter());
    let mut allowed = allowance.besides;
    let mut last_long: Option<Arc<SharedRow>> = None;
    accelerated(
        #[inline(always)]
        || {
            let stripes = start.extent_within(&rows).filter_map(|index| start.stripe(index));
            for (row, sources) in
                stripes.flat_map(|stripe| stripe.iter()).filter(|(row, _)| rows.contains(row))
            {
                writer.begin(row)?;
                // The row being written is also the search's queue.
                let queue = &mut writer.buffer;
                let first = queue.len();
                let mut unexpanded = sources.iter().take(if step.identity { 0 } else { usize::MAX });
                let (mut found, mut next) = (if step.identity { sources } else { Row::EMPTY }, first);
                loop {
                    meter.tick(found.len() + 1)?;
                    for columns in found.parts() {
                        let added = marks.sift(columns, queue.split(columns.len())?.1);
                        queue.set_len(queue.len() + added);
                    }
                    let queued = || queue.as_slice().get(next).inspect(|_| next += 1);
                    let Some(&node) = unexpanded.next().or_else(queued) else { break };
                    found = step.rows.row(node);
                }
                let reached = &queue.as_slice()[first..];
                marks.clear(reached);
                allowed = allowed.saturating_add(allowance.per_edge * sources.len() as u64);
                let Some(left) = allowed.checked_sub(reached.len() as u64) else { return Ok(None) };
                allowed = left;
                if reached.len() < HUB_LEN {
                    writer.end(row, None);
                    continue;
                }
                // Rows that enter one large component all come out the same.
                let is_same = |last: &Arc<SharedRow>| {
                    last.len() == reached.len() && reached.iter().all(|&column| last.contains(column))
                };
                if !last_long.as_ref().is_some_and(is_same) {
                    last_long = SharedRow::from_parts(&[reached], control)?;
                }
                queue.set_len(first);
                writer.end(row, last_long.clone());
            }
            writer.take().map(Some)
        },
    )
}
