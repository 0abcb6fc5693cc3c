//! Cutting work into parts of about equal weight, and running the parts side by side.

use std::{ops::Range, sync::Arc};

use crate::{
    control::{Control, Stoppable},
    error::Result,
    eval::state::run::Run,
    index::MatrixKey,
    matrix::rows::{Rows, STRIPE_HEIGHT, Stacked, Stripes, join_stripes, rows_of_stripes},
    sched::{Context, Label, Promise},
    sort::CompactSort,
};

/// Stripes are weighed in groups of this many, and one by one only if the group is heavy.
const WEIGHED_TOGETHER: usize = 64;

/// Gathers neighbouring items into ranges that weigh about `share`, each with its weight. Items
/// that weigh nothing are left out, unless they lie within a range.
pub(in crate::eval) fn gather(
    weights: impl IntoIterator<Item = (usize, u64)>,
    share: u64,
) -> Vec<(Range<usize>, u64)> {
    let mut ranges = Vec::new();
    weights
        .into_iter()
        .for_each(|(index, weight)| add_to_ranges(&mut ranges, index..index + 1, weight, share));
    ranges
}

fn add_to_ranges(ranges: &mut Vec<(Range<usize>, u64)>, items: Range<usize>, weight: u64, share: u64) {
    match ranges.last_mut() {
        _ if weight == 0 => {}
        Some((range, sum)) if *sum + weight / 2 <= share => {
            range.end = items.end;
            *sum += weight;
        }
        _ => ranges.push((items, weight)),
    }
}

/// Like [`gather`], for the stripes that any of some matrices have.
pub(in crate::eval) fn gather_stripes(matrices: &[&Rows], share: u64) -> Vec<(Range<usize>, u64)> {
    let end = matrices.iter().map(|rows| rows.extent().end).max().unwrap_or(0);
    let start = matrices.iter().map(|rows| rows.extent().start).min().unwrap_or(0);
    let mut ranges = Vec::new();
    for first in (start..end).step_by(WEIGHED_TOGETHER) {
        let group = first..end.min(first + WEIGHED_TOGETHER);
        let weight = matrices.iter().map(|rows| rows.weight_of(group.clone())).sum();
        if weight <= share / 4 {
            add_to_ranges(&mut ranges, group, weight, share);
            continue;
        }
        for index in group {
            add_to_ranges(
                &mut ranges,
                index..index + 1,
                matrices.iter().map(|rows| rows.weight(index)).sum(),
                share,
            );
        }
    }
    ranges
}

/// Cuts stripes into ranges of about equal weight, each with that weight. `growth` is about how
/// much work a unit of weight makes.
pub(in crate::eval) fn cut(
    run: &Run,
    extent: Range<usize>,
    growth: f64,
    weight: impl Fn(usize) -> u64,
) -> Vec<(Range<usize>, u64)> {
    let weights: Vec<u64> = extent.clone().map(weight).collect();
    let share = run.settings().share_of(weights.iter().sum(), growth);
    gather(extent.zip(weights), share)
}

/// Runs `kernel` on each part, in tasks if there are several, and then `join` on the results.
pub(in crate::eval) fn fan_out<P: Send + 'static, T: Clone + Send + 'static, R: Clone + Send + 'static>(
    cx: &Context<'_>,
    parts: Vec<(Label, P)>,
    kernel: impl Fn(&Context<'_>, P) -> Result<T> + Send + Sync + 'static,
    join: impl FnOnce(&Context<'_>, Vec<T>) -> Result<R> + Send + 'static,
) -> Result<Promise<R>> {
    fan_out_then(cx, parts, kernel, |cx, results| join(cx, results).map(Promise::ready))
}

/// Like [`fan_out`], with a `join` that may add more tasks.
pub(in crate::eval) fn fan_out_then<
    P: Send + 'static,
    T: Clone + Send + 'static,
    R: Clone + Send + 'static,
>(
    cx: &Context<'_>,
    parts: Vec<(Label, P)>,
    kernel: impl Fn(&Context<'_>, P) -> Result<T> + Send + Sync + 'static,
    join: impl FnOnce(&Context<'_>, Vec<T>) -> Result<Promise<R>> + Send + 'static,
) -> Result<Promise<R>> {
    expand_each(cx, parts, move |cx, part| kernel(cx, part).map(Promise::ready), join)
}

/// Like [`fan_out_then`], with a `kernel` that may add more tasks too.
pub(in crate::eval) fn expand_each<
    P: Send + 'static,
    T: Clone + Send + 'static,
    R: Clone + Send + 'static,
>(
    cx: &Context<'_>,
    parts: Vec<(Label, P)>,
    kernel: impl Fn(&Context<'_>, P) -> Result<Promise<T>> + Send + Sync + 'static,
    join: impl FnOnce(&Context<'_>, Vec<T>) -> Result<Promise<R>> + Send + 'static,
) -> Result<Promise<R>> {
    if parts.len() > 3 {
        cx.invite_workers();
    }
    let results: Vec<_> = if parts.len() < 2 {
        let results = parts.into_iter().map(|(_, part)| kernel(cx, part)).collect::<Result<Vec<_>>>()?;
        if let Some(values) = results.iter().map(Promise::peek).collect() {
            return join(cx, values);
        }
        results
    } else {
        let kernel = Arc::new(kernel);
        let spawn = |(label, part): (Label, P)| {
            let kernel = Arc::clone(&kernel);
            cx.expansion(label, (), move |cx, ()| kernel(cx, part))
        };
        parts.into_iter().map(spawn).collect()
    };
    Ok(cx.expansion("gather", results, join))
}

pub(in crate::eval) fn labelled(
    kind: &'static str,
    ranges: Vec<(Range<usize>, u64)>,
) -> Vec<(Label, (Range<usize>, u64))> {
    let label =
        |range: &Range<usize>| Label { kind, depth: 1, corner: ((range.start << STRIPE_HEIGHT) as u32, 0) };
    ranges.into_iter().map(|part| (label(&part.0), part)).collect()
}

/// Cuts the stripes that any of some matrices have.
pub(in crate::eval) fn cut_for<'a>(
    run: &Run,
    matrices: impl IntoIterator<Item = Option<&'a Arc<Rows>>>,
    growth: f64,
) -> Vec<(Range<usize>, u64)> {
    let matrices: Vec<&Rows> = matrices.into_iter().flatten().map(Arc::as_ref).collect();
    gather_stripes(&matrices, run.settings().share_of(matrices.iter().map(|rows| rows.weight).sum(), growth))
}

/// Cuts the rows of a matrix: between its stripes, and within one that is worth several tasks.
pub(in crate::eval) fn cut_rows(
    run: &Run,
    kind: &'static str,
    rows: &Rows,
    growth: f64,
) -> Vec<(Label, Range<u32>)> {
    let share = run.settings().share_of(rows.weight, growth);
    let mut parts = Vec::new();
    for (stripes, weight) in gather_stripes(&[rows], share) {
        match rows.stripe(stripes.start).filter(|_| stripes.len() == 1 && weight / 2 > share) {
            Some(heavy) => {
                let weights = heavy.iter().map(|(row, columns)| (row as usize, columns.len() as u64));
                parts.extend(
                    gather(weights, share).iter().map(|(rows, _)| rows.start as u32..rows.end as u32),
                );
            }
            None => parts.push(rows_of_stripes(stripes)),
        }
    }
    parts.into_iter().map(|rows| (Label { kind, depth: 1, corner: (rows.start, 0) }, rows)).collect()
}

/// Cuts stripes into parts for tasks, keeping stripes with the same index together and in order. A stripe that is alone
/// at its index counts as almost no work, because it is passed on as it is.
pub(in crate::eval) fn by_index(run: &Run, label: Label, mut stripes: Stripes) -> Vec<(Label, Stripes)> {
    stripes.compact_sort_by_key(|stripe| stripe.first_row);
    let groups: Vec<_> = stripes.chunk_by(|a, b| a.first_row == b.first_row).collect();
    let weight = |index: usize| match groups[index] {
        [_] => 1,
        several => several.iter().map(|stripe| stripe.weight()).sum(),
    };
    let part = |(range, _): (Range<usize>, u64)| {
        let stripes = groups[range].concat();
        (Label { corner: (stripes[0].first_row, label.corner.1), ..label }, stripes)
    };
    cut(run, 0..groups.len(), 1.0, weight).into_iter().map(part).collect()
}

/// Makes a matrix of what one task wrote, for [`Rows::stack`].
pub(in crate::eval) fn part(run: &Run, stripes: Stripes) -> Arc<Rows> {
    Arc::new(Rows::new(run.planned().height, stripes))
}

/// Makes one matrix of the results of tasks, which must have no cell in common. Where several results have a stripe
/// with the same index, further tasks call `join` to merge those into one.
pub(in crate::eval) fn stack(
    cx: &Context<'_>,
    run: &Run,
    parts: Vec<Arc<Rows>>,
    join: fn(Stripes, &Control) -> Stoppable<Stripes>,
) -> Result<Promise<Arc<Rows>>> {
    let height = parts.first().map_or(run.planned().height, |part| part.height);
    if let [only] = &parts[..] {
        return Ok(Promise::ready(Arc::clone(only)));
    }
    let Stacked { mut rows, left_over } = Rows::stack(height, parts);
    if left_over.is_empty() {
        return Ok(Promise::ready(Arc::new(rows)));
    }
    let mut stripes: Stripes = left_over.iter().filter_map(|stripe| rows.remove(stripe.index())).collect();
    stripes.extend(left_over);
    let join = move |cx: &Context<'_>, stripes| Ok(Arc::new(Rows::new(height, join(stripes, cx.control())?)));
    fan_out(cx, by_index(run, "join".into(), stripes), join, move |_, mut joined| {
        joined.insert(0, Arc::new(rows));
        Ok(Rows::concat(height, joined))
    })
}

/// Stacks the bands of a matrix, and offers the result to the cache if it has a key.
pub(in crate::eval) fn stack_decoded(
    cx: &Context<'_>,
    run: Arc<Run>,
    bands: Vec<Arc<Rows>>,
    key: Option<MatrixKey>,
) -> Result<Promise<Arc<Rows>>> {
    let rows = stack(cx, &run, bands, join_stripes)?;
    let keep = move |rows: Arc<Rows>| {
        key.into_iter().for_each(|key| run.shared.cache.keep_whole(key, &rows));
        rows
    };
    Ok(match rows.peek() {
        Some(rows) => Promise::ready(keep(rows)),
        None => cx.task("forward", rows, move |_, rows| Ok(keep(rows))),
    })
}

/// Drops operands. Those that nothing else holds are left to tasks of their own if they are large,
/// so that the result does not wait for thousands of stripes to be freed.
pub(in crate::eval) fn free(cx: &Context<'_>, run: &Run, operands: impl IntoIterator<Item = Arc<Rows>>) {
    /// Freeing a stripe costs about what this many cells do in a kernel.
    const CELLS_PER_STRIPE: f64 = 32.0;
    for rows in operands.into_iter().filter_map(Arc::into_inner) {
        let mut stripes = rows.into_stripes();
        let per_task = run.settings().share_of(stripes.len() as u64, CELLS_PER_STRIPE) as usize;
        while stripes.len() > per_task {
            let part = stripes.split_off(stripes.len() - per_task);
            cx.task("free", (), move |_, ()| {
                drop(part);
                Ok(())
            });
        }
    }
}
