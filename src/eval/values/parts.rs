//! Cutting work into parts of about equal weight, and running the parts side by side.

use std::{ops::Range, sync::Arc};

use crate::{
    error::Result,
    eval::state::run::Run,
    matrix::rows::{Rows, STRIPE_HEIGHT, Stripe, Stripes, rows_of_stripes},
    sched::{Context, Label, Promise},
};

/// Gathers neighbouring items into ranges that weigh about `share`, each with its weight. Items
/// that weigh nothing are left out, unless they lie within a range.
pub(in crate::eval) fn gather(
    weights: impl IntoIterator<Item = (usize, u64)>,
    share: u64,
) -> Vec<(Range<usize>, u64)> {
    let mut ranges: Vec<(Range<usize>, u64)> = Vec::new();
    for (index, weight) in weights.into_iter().filter(|&(_, weight)| weight > 0) {
        match ranges.last_mut() {
            Some((range, sum)) if *sum + weight / 2 <= share => {
                range.end = index + 1;
                *sum += weight;
            }
            _ => ranges.push((index..index + 1, weight)),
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
    let matrices: Vec<_> = matrices.into_iter().flatten().collect();
    let end = matrices.iter().map(|rows| rows.extent().end).max().unwrap_or(0);
    let start = matrices.iter().map(|rows| rows.extent().start).min().unwrap_or(0);
    cut(run, start..end, growth, |index| matrices.iter().map(|rows| rows.weight(index)).sum())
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
    for (stripes, weight) in gather(rows.extent().map(|index| (index, rows.weight(index))), share) {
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

/// Cuts stripes into parts for tasks, so that those with the same index are together and in order.
/// Only they weigh anything, as a stripe that is alone is passed on as it is.
pub(in crate::eval) fn by_index(run: &Run, label: Label, mut stripes: Stripes) -> Vec<(Label, Stripes)> {
    stripes.sort_by_key(|stripe| stripe.first_row);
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

/// Tells whether each stripe has a later index than the one before.
pub(in crate::eval) fn ascend(stripes: &[Arc<Stripe>]) -> bool {
    stripes.is_sorted_by(|a, b| a.first_row < b.first_row)
}

/// Joins the results of tasks without touching the stripes.
pub(in crate::eval) fn concat(parts: Vec<Stripes>) -> Stripes {
    parts.into_iter().flatten().collect()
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
