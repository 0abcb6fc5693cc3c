//! The kernels that make one pass over their operands' rows.

use std::{ops::Range, sync::Arc};

use hashbrown::{HashMap, hash_map::Entry};

use super::{Merger, Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripes, stripe::rows_of_any};
use crate::{
    control::{Control, Step},
    matrix::simd::accelerated,
};

/// Computes some stripes of a sum. A stripe that only one term has is passed on, not copied.
pub(crate) fn sum(terms: &[Arc<Rows>], stripes: Range<usize>, control: &Control) -> Step<Stripes> {
    let columns = terms.iter().map(|term| term.columns.end).max().unwrap_or(0);
    let (mut merger, mut writer, mut meter) =
        (Merger::new(columns, control), RowsWriter::new(control), control.meter());
    let (mut present, mut rows) = (Vec::new(), Vec::new());
    accelerated(
        #[inline(always)]
        || {
            for index in stripes {
                present.clear();
                present.extend(terms.iter().filter_map(|term| term.stripe(index)));
                if let [only] = present[..] {
                    writer.reuse(only)?;
                    continue;
                }
                present.sort_unstable_by_key(|stripe| std::cmp::Reverse(stripe.cells));
                rows_of_any(index, present.iter().copied(), &mut rows);
                for &row in &rows {
                    writer.begin(row)?;
                    let before = writer.buffer.len();
                    merger.begin(&writer.buffer);
                    for stripe in &present {
                        merger.add_row(stripe.row(row), &mut writer.buffer)?;
                    }
                    let shared = merger.end(&mut writer.buffer)?;
                    writer.end(row, shared);
                    meter.tick(present.len() + writer.buffer.len() - before)?;
                }
            }
            writer.take()
        },
    )
}

/// The matrix with a cell `(node, node)` for each of some ascending nodes.
pub(crate) fn diagonal(nodes: impl Iterator<Item = u32>, control: &Control) -> Step<Stripes> {
    let mut writer = RowsWriter::new(control);
    writer.push_cells(nodes.map(|node| (node, node)))?;
    writer.take()
}

/// Computes some stripes of the diagonal of `left × rightᵀ`: the rows that have a column in
/// common. Without `right`, it is the diagonal of `left`.
pub(crate) fn meeting_rows(
    left: &Rows,
    right: Option<&Rows>,
    stripes: Range<usize>,
    control: &Control,
) -> Step<Stripes> {
    let (mut nodes, mut sorted, mut meter) = (Vec::new(), Vec::new(), control.meter());
    let mut shared_meet = HashMap::new();
    for (row, a) in stripes.filter_map(|index| left.stripe(index)).flat_map(|stripe| stripe.iter()) {
        let itself = [row];
        let b = right.map_or(Row { own: &itself, shared: None }, |right| right.row(row));
        let (a, b) = if a.own.len() <= b.own.len() { (a, b) } else { (b, a) };
        meter.tick(4 * (a.own.len() + b.own.len() + 1))?;
        sorted.clear();
        sorted.extend_from_slice(a.own);
        sorted.sort_unstable();
        let within = |columns: &[u32], shared: Option<&Arc<SharedRow>>| {
            shared.is_some_and(|shared| columns.iter().any(|&column| shared.contains(column)))
        };
        let meets = b.own.iter().any(|column| sorted.binary_search(column).is_ok())
            || within(a.own, b.shared)
            || within(b.own, a.shared)
            || a.shared.zip(b.shared).is_some_and(|(first, second)| {
                let key = (first.address(), second.address());
                *shared_meet.entry(key).or_insert_with(|| within(first.columns(), b.shared))
            });
        if meets {
            nodes.push(row);
        }
    }
    diagonal(nodes.into_iter(), control)
}

/// The cells of the square of side `2^height` at `from`, moved to `to`; both are `(row, column)`.
pub(crate) fn reframe(
    rows: &Rows,
    height: u32,
    from: (u32, u32),
    to: (u32, u32),
    control: &Control,
) -> Step<Stripes> {
    let last = ((1u64 << height) - 1) as u32;
    let inside = |index: u32, first: u32| index.wrapping_sub(first) <= last;
    let moved = |column: u32| column.wrapping_sub(from.1).wrapping_add(to.1);
    let (mut writer, mut meter, mut images) = (RowsWriter::new(control), control.meter(), HashMap::new());
    let stripes = (from.0 >> STRIPE_HEIGHT) as usize..=((from.0 + last) >> STRIPE_HEIGHT) as usize;
    let overlapping = stripes
        .filter_map(|index| rows.stripe(index))
        .filter(|stripe| stripe.columns.end > from.1 && stripe.columns.start <= from.1 + last);
    for (row, columns) in overlapping.flat_map(|stripe| stripe.iter()).filter(|(row, _)| inside(*row, from.0))
    {
        let row = row - from.0 + to.0;
        writer.begin(row)?;
        let ((_, room), mut kept) = (writer.buffer.split(columns.own.len())?, 0);
        for &column in columns.own {
            room[kept] = moved(column);
            kept += usize::from(inside(column, from.1));
        }
        writer.buffer.set_len(writer.buffer.len() + kept);
        meter.tick(columns.own.len() + 1)?;
        let shared = match columns.shared.map(|shared| (shared.columns(), images.entry(shared.address()))) {
            None => None,
            Some((_, Entry::Occupied(image))) => Option::clone(image.get()),
            Some((all, Entry::Vacant(image))) => {
                let kept = &all[all.partition_point(|&column| column < from.1)..];
                let kept = &kept[..kept.partition_point(|&column| inside(column, from.1))];
                meter.tick(kept.len())?;
                image
                    .insert(SharedRow::new(kept.len(), kept.iter().map(|&column| moved(column)), control)?)
                    .clone()
            }
        };
        writer.end(row, shared);
    }
    writer.take()
}

/// Copies some stripes so that each row has its own copy of every column.
pub(crate) fn unshare(rows: &Rows, stripes: Range<usize>, control: &Control) -> Step<Stripes> {
    let (mut writer, mut meter) = (RowsWriter::new(control), control.meter());
    for stripe in stripes.filter_map(|index| rows.stripe(index)) {
        if !stripe.shares_rows() {
            writer.reuse(stripe)?;
            continue;
        }
        for (row, columns) in stripe.iter() {
            writer.begin(row)?;
            columns.parts().into_iter().try_for_each(|part| writer.buffer.extend(part))?;
            writer.end(row, None);
            meter.tick(columns.len())?;
        }
    }
    writer.take()
}
