//! Cutting work into parts of about equal weight, and running the parts side by side.

use std::{ops::Range, sync::Arc};

use crate::{
    error::Result,
    eval::state::run::Run,
    matrix::rows::{Rows, STRIPE_HEIGHT},
    sched::{Context, Label, Promise},
};

/// One task's share of some weight.
pub(in crate::eval) fn share(run: &Run, weight: u64, growth: f64) -> u64 {
    (weight >> (2 * run.settings().spawn_depth))
        .max((run.settings().grain as f64 / growth.max(1.0)) as u64)
        .max(1)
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
    let share = share(run, weights.iter().sum(), growth);
    let mut ranges: Vec<(Range<usize>, u64)> = Vec::new();
    for (index, weight) in extent.zip(weights).filter(|&(_, weight)| weight > 0) {
        match ranges.last_mut() {
            Some((range, sum)) if *sum + weight / 2 <= share => {
                (range.end, *sum) = (index + 1, *sum + weight)
            }
            _ => ranges.push((index..index + 1, weight)),
        }
    }
    ranges
}

/// Runs `kernel` on each part, in tasks if there are several, and then `join` on the results.
pub(in crate::eval) fn fan_out<P: Send + 'static, T: Clone + Send + 'static, R: Clone + Send + 'static>(
    cx: &Context<'_>,
    parts: Vec<(Label, P)>,
    kernel: impl Fn(&Context<'_>, P) -> Result<T> + Send + Sync + 'static,
    join: impl FnOnce(&Context<'_>, Vec<T>) -> Result<R> + Send + 'static,
) -> Result<Promise<R>> {
    if parts.len() < 2 {
        let results = parts.into_iter().map(|(_, part)| kernel(cx, part)).collect::<Result<_>>()?;
        return join(cx, results).map(Promise::ready);
    }
    if parts.len() > 3 {
        cx.invite_workers();
    }
    let kernel = Arc::new(kernel);
    let spawn = |(label, part)| {
        let kernel = Arc::clone(&kernel);
        cx.task::<(), T>(label as Label, (), move |cx, ()| kernel(cx, part))
    };
    Ok(cx.task("gather", parts.into_iter().map(spawn).collect::<Vec<_>>(), join))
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
