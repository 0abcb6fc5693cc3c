//! The kernels that make one pass over their operands' rows.

use std::{ops::Range, sync::Arc};

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Buffer, HUB_LEN, Merger, Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripe, Stripes, Window,
    batch::Batch, hull, ones::ones, sort_distinct, unite::Uniter,
};
use crate::{
    control::{Control, Step},
    matrix::simd::accelerated,
};

/// Computes some stripes of a sum. A stripe that only one term has is passed on, not copied.
pub(crate) fn sum(terms: &[Arc<Rows>], stripes: Range<usize>, control: &Control) -> Step<Stripes> {
    let stripes = stripes.flat_map(|index| terms.iter().filter_map(move |term| term.stripe(index)));
    sum_groups(&Vec::from_iter(stripes), control)
}

/// Sums each group of stripes with the same index. They must come in ascending order.
pub(crate) fn sum_groups(stripes: &[&Arc<Stripe>], control: &Control) -> Step<Stripes> {
    let columns = stripes.iter().fold(0..0, |all, stripe| hull(&all, &stripe.columns));
    let mut merger = Merger::new(columns, control);
    let mut out = Uniter::new(control);
    let mut batch = Batch::new(control);
    for group in stripes.chunk_by(|a, b| a.first_row == b.first_row) {
        if let [only] = group {
            out.writer.reuse(only)?;
            continue;
        }
        accelerated(
            #[inline(always)]
            || {
                let present = batch.start(group.iter().copied(), &Window::ALL.rows);
                batch.fill(
                    group.iter().map(|stripe| stripe.occupied()).sum::<usize>() + 1,
                    group.iter().any(|stripe| stripe.shares_rows()),
                    #[inline(always)]
                    |parts| {
                        for row in ones(&present) {
                            for stripe in group {
                                parts.add_from(row, stripe, row);
                            }
                        }
                    },
                )
            },
        )?;
        out.push(group[0].first_row, &batch, &mut merger)?;
    }
    out.writer.take()
}

/// Joins stripes with the same index and no cell in common, which come one after another.
pub(crate) fn join_stripes(stripes: Stripes, control: &Control) -> Step<Stripes> {
    if stripes.windows(2).all(|pair| pair[0].first_row != pair[1].first_row) {
        return Ok(stripes);
    }
    let (mut writer, mut batch) = (RowsWriter::new(control), Batch::new(control));
    for group in stripes.chunk_by(|a, b| a.first_row == b.first_row) {
        if let [only] = group {
            writer.reuse(only)?;
            continue;
        }
        for row in ones(&batch.start(group, &Window::ALL.rows)).map(|row| group[0].first_row + row) {
            let pieces: Vec<_> =
                group.iter().map(|stripe| stripe.row(row)).filter(|piece| !piece.is_empty()).collect();
            if let [only] = pieces[..] {
                writer.push(row, only)?;
                continue;
            }
            let parts: Vec<_> = pieces.iter().flat_map(Row::parts).collect();
            writer.begin(row)?;
            let is_hub = parts.iter().map(|part| part.len()).sum::<usize>() >= HUB_LEN;
            if !is_hub {
                parts.iter().try_for_each(|part| writer.buffer.extend(part))?;
            }
            writer.end(row, if is_hub { SharedRow::from_parts(&parts, control)? } else { None });
            control.check()?;
        }
    }
    writer.take()
}

/// The columns that have cells, ascending.
pub(crate) fn distinct_columns(rows: &Rows, control: &Control) -> Step<Buffer> {
    let (mut merger, mut columns) = (Merger::new(rows.columns.clone(), control), Buffer::new(control));
    let shared = rows.stripes().flat_map(|stripe| stripe.distinct_shared()).map(|shared| shared.columns());
    // A stripe's columns may repeat, which a union of more than one part allows.
    let parts: Vec<&[u32]> =
        rows.stripes().map(|stripe| &stripe.own[..]).chain(shared).chain([&[][..]]).collect();
    merger.unite_into(&parts, &mut columns, &mut control.meter())?;
    sort_distinct(columns.as_mut_slice(), control).map(|()| columns)
}

/// The matrix with a cell `(node, node)` for each of some ascending nodes.
pub(crate) fn diagonal(nodes: &[u32], control: &Control) -> Step<Stripes> {
    let (mut writer, mut meter) = (RowsWriter::new(control), control.meter());
    for nodes in nodes.chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT) {
        writer.push_diagonal(nodes)?;
        meter.tick(nodes.len())?;
    }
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
    diagonal(&nodes, control)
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
                    .insert(SharedRow::new(
                        kept.len(),
                        |columns| columns.extend(kept.iter().map(|&column| moved(column))),
                        control,
                    )?)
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
