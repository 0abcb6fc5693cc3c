//! The kernels that make one pass over their operands' rows.

use std::{ops::Range, sync::Arc};

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Buffer, HUB_LEN, Merger, Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripe, Stripes, Window,
    batch::Batch,
    bitmap::LISTING_SLACK,
    hull,
    ones::ones,
    sort_distinct,
    unite::{Clip, Uniter, retain_within},
};
use crate::{
    control::{Control, Stoppable},
    matrix::simd::accelerated,
    sort::CompactSort,
};

/// Fewer cells than this do not repay summing the other terms of their stripe first.
const LEAST_APART_CELLS: u64 = 1 << 11;

/// Computes some stripes of a sum. A stripe that only one term has is passed on, not copied.
pub(crate) fn sum(terms: &[Arc<Rows>], stripes: Range<usize>, control: &Control) -> Stoppable<Stripes> {
    let stripes = stripes.flat_map(|index| terms.iter().filter_map(move |term| term.stripe(index)));
    sum_groups(&Vec::from_iter(stripes), control)
}

/// Sums each group of stripes with the same index. They must come in ascending order.
pub(crate) fn sum_groups(stripes: &[&Arc<Stripe>], control: &Control) -> Stoppable<Stripes> {
    let columns = stripes.iter().fold(0..0, |all, stripe| hull(&all, &stripe.columns));
    let mut merger = Merger::new(columns, control);
    let mut out = Uniter::new(control);
    let mut batch = Batch::new(control);
    let mut terms = Vec::new();
    for group in stripes.chunk_by(|a, b| a.first_row == b.first_row) {
        if let [only] = group {
            out.writer.reuse(only)?;
            continue;
        }
        terms.clear();
        terms.extend_from_slice(group);
        terms.compact_sort_by_key(|stripe| stripe.columns.start);
        batch.is_disjoint = terms.is_sorted_by(|a, b| a.columns.end <= b.columns.start);
        if !batch.is_disjoint
            && let Some(sum) = sum_in_two_steps(&terms, control)?
        {
            out.writer.reuse(&sum)?;
            continue;
        }
        let group = &terms;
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

/// Labels often lead to different kinds of node, which are numbered apart. If most cells of a sum are in terms whose
/// columns meet no other's, this sums the others first, so that those cells are only copied. Terms come by first column.
fn sum_in_two_steps(terms: &[&Arc<Stripe>], control: &Control) -> Stoppable<Option<Arc<Stripe>>> {
    let cells: u64 = terms.iter().map(|term| term.cells).sum();
    if cells < LEAST_APART_CELLS {
        return Ok(None);
    }
    let mut end = 0;
    let overlap = |before: &&Arc<Stripe>, next: &&Arc<Stripe>| {
        end = before.columns.end.max(end);
        next.columns.start < end
    };
    let clusters: Vec<_> = terms.chunk_by(overlap).collect();
    let apart: u64 = clusters.iter().filter(|cluster| cluster.len() == 1).map(|only| only[0].cells).sum();
    if apart < cells - cells / 3 {
        return Ok(None);
    }
    let sums =
        clusters.into_iter().map(|cluster| sum_groups(cluster, control)).collect::<Stoppable<Vec<_>>>()?;
    Ok(sum_groups(&Vec::from_iter(sums.iter().flatten()), control)?.pop())
}

/// Joins stripes with the same index and no cell in common, which come one after another.
pub(crate) fn join_stripes(stripes: Stripes, control: &Control) -> Stoppable<Stripes> {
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
pub(crate) fn distinct_columns(rows: &Rows, control: &Control) -> Stoppable<Buffer> {
    let (mut merger, mut columns) = (Merger::new(rows.columns.clone(), control), Buffer::new(control));
    let shared = rows.stripes().flat_map(|stripe| stripe.distinct_shared()).map(|shared| shared.columns());
    // A stripe's columns may repeat, which a union of more than one part allows.
    let parts: Vec<&[u32]> =
        rows.stripes().map(|stripe| &stripe.own[..]).chain(shared).chain([&[][..]]).collect();
    merger.unite_into(&parts, &mut columns, &mut control.meter())?;
    sort_distinct(columns.as_mut_slice(), control).map(|()| columns)
}

/// The matrix with a cell `(node, node)` for each of some ascending nodes.
pub(crate) fn diagonal(nodes: &[u32], control: &Control) -> Stoppable<Stripes> {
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
) -> Stoppable<Stripes> {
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
) -> Stoppable<Stripes> {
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

/// A column that has about half the cells of some matrices before it, if most are in a few shared rows.
pub(crate) fn central_column(matrices: &[Arc<Rows>]) -> u32 {
    let (mut moment, mut cells) = (0u128, 0);
    for stripe in matrices.iter().flat_map(|rows| rows.stripes()) {
        let own = (stripe.columns.start.midpoint(stripe.columns.end), stripe.own.len());
        for (median, len) in stripe.distinct_shared().map(|row| (row.median(), row.len())).chain([own]) {
            moment += u128::from(median) * len as u128;
            cells += len as u128;
        }
    }
    (moment / cells.max(1)) as u32
}

/// The cells of a matrix that lie in some columns.
pub(crate) fn clip(rows: &Rows, columns: &Range<u32>, control: &Control) -> Stoppable<Stripes> {
    let (mut writer, mut meter, mut clip) =
        (RowsWriter::new(control), control.meter(), Clip::new(columns, control));
    for (row, Row { own, shared }) in rows.iter() {
        writer.begin(row)?;
        let start = writer.buffer.len();
        writer.buffer.extend(own)?;
        let kept = retain_within(&mut writer.buffer.as_mut_slice()[start..], columns);
        writer.buffer.set_len(start + kept);
        writer.end(row, shared.map_or(Ok(None), |shared| clip.shared(Arc::clone(shared)))?);
        meter.tick(own.len() + 1)?;
    }
    writer.take()
}

/// Copies some stripes so that each row has its own copy of every column.
pub(crate) fn unshare(rows: &Rows, stripes: Range<usize>, control: &Control) -> Stoppable<Stripes> {
    let (mut writer, mut meter) = (RowsWriter::new(control), control.meter());
    for stripe in stripes.filter_map(|index| rows.stripe(index)) {
        if !stripe.shares_rows() {
            writer.reuse(stripe)?;
            continue;
        }
        writer.begin(stripe.first_row)?;
        writer.buffer.slots(stripe.cells as usize + LISTING_SLACK)?;
        for (row, columns) in stripe.iter() {
            writer.buffer.extend(columns.own)?;
            columns.shared.map_or(Ok(()), |shared| shared.append_to(&mut writer.buffer))?;
            writer.end(row, None);
            meter.tick(columns.len())?;
        }
    }
    writer.take()
}
