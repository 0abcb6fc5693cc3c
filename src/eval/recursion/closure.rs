//! A closure as tasks over stripes of rows.
//!
//! Each task computes its own stripes, and again whatever they reach: in a hierarchy, the few nodes
//! above them. A task that reaches too much gives up. The part of the graph that many rows reach is
//! then computed once, and the tasks try again with that at hand. One task does what is still left.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use super::output::{Output, Part};
use crate::{
    error::Result,
    eval::{
        state::{options::TASKS_PER_THREAD, run::Run},
        values::{
            parts::{cut_for, fan_out, labelled},
            value::Value,
        },
    },
    matrix::rows::{Closure, Core, Factor, Rows},
    sched::{Context, Promise},
};

/// The edges outside its stripes that any task may follow: the top of a hierarchy.
const COMMON_ALLOWANCE: u64 = 4096;

/// Giving up a second time leaves one thread to do it all, so tasks may then repeat this much more.
const LAST_ATTEMPT_REPEATS: u64 = 2;

/// The matrices of a [`Closure`].
pub(in crate::eval) struct Operands {
    pub step: Arc<Rows>,
    /// With which of the two factors have the identity added.
    pub then: Option<(Arc<Rows>, [bool; 2])>,
    pub only: Option<Arc<Rows>>,
}

/// A task's result, or else its stripes and their weight.
type Attempt = Result<Part, (Range<usize>, u64)>;

struct Tasks {
    operands: Operands,
    output: Output,
    /// The edges that a task may follow for each of its own, and besides.
    allowance: (u64, u64),
}

pub(in crate::eval) fn start(
    cx: &Context<'_>,
    run: &Run,
    output: Output,
    operands: Operands,
) -> Result<Promise<Value>> {
    let passed_on = operands.then.as_ref().filter(|(_, identity)| identity[0]).map(|(then, _)| then);
    let ranges = cut_for(run, [Some(operands.only.as_ref().unwrap_or(&operands.step)), passed_on], 4.0);
    // The more threads there are, the more repeated work is still a gain.
    let repeats =
        if ranges.len() > 1 { (ranges.len() / (2 * TASKS_PER_THREAD)).max(1) as u64 } else { u64::MAX };
    let common = COMMON_ALLOWANCE.min(run.settings().grain).min(operands.step.cells / 64);
    let tasks = Arc::new(Tasks { operands, output, allowance: (repeats, common) });
    let first = tasks.attempt(cx, ranges.into_iter().map(Err).collect(), None)?;
    Ok(cx.expansion("closure", first, move |cx, first: Vec<Attempt>| {
        if first.iter().all(Attempt::is_ok) {
            return output.value(cx, first.into_iter().flatten()).map(Promise::ready);
        }
        let stripes = left_over(&first).flat_map(|(stripes, _)| stripes);
        let core = Arc::new(tasks.closure().core(stripes, cx.control())?);
        let second = tasks.attempt(cx, first, Some(Arc::clone(&core)))?;
        Ok(cx.task("closure", second, move |cx, second| tasks.finish(cx, second, &core)))
    }))
}

fn left_over(attempts: &[Attempt]) -> impl DoubleEndedIterator<Item = (Range<usize>, u64)> {
    attempts.iter().filter_map(|attempt| attempt.as_ref().err().cloned())
}

impl Tasks {
    fn closure(&self) -> Closure<'_> {
        let Operands { step, then, only } = &self.operands;
        Closure {
            step: Factor { rows: step, identity: then.as_ref().is_some_and(|(_, identity)| identity[0]) },
            then: then.as_ref().map(|(rows, identity)| Factor { rows, identity: identity[1] }),
            only: only.as_deref(),
        }
    }

    /// Adds a task for each part that is left over. Once one gives up, those that have not started do.
    fn attempt(
        self: &Arc<Self>,
        cx: &Context<'_>,
        mut attempts: Vec<Attempt>,
        core: Option<Arc<Core>>,
    ) -> Result<Promise<Vec<Attempt>>> {
        let repeats = self.allowance.0.saturating_mul(if core.is_some() { LAST_ATTEMPT_REPEATS } else { 1 });
        let (tasks, core, is_hopeless) = (Arc::clone(self), core.unwrap_or_default(), AtomicBool::new(false));
        let attempt = move |cx: &Context<'_>, (range, weight): (Range<usize>, u64)| {
            cx.note_operands(weight, 0);
            let cells = range
                .clone()
                .filter_map(|index| tasks.operands.step.stripe(index))
                .map(|stripe| stripe.cells);
            let allowance =
                repeats.saturating_mul(cells.sum::<u64>().clamp(1, weight)).saturating_add(tasks.allowance.1);
            if !is_hopeless.load(Relaxed)
                && let Some(stripes) =
                    tasks.closure().compute(&core, range.clone(), allowance, cx.control())?
            {
                return tasks.output.part(cx, stripes).map(Ok);
            }
            is_hopeless.store(true, Relaxed);
            Ok(Err((range, weight)))
        };
        fan_out(cx, labelled("closure", left_over(&attempts).collect()), attempt, move |_, again| {
            attempts.iter_mut().filter(|old| old.is_err()).zip(again).for_each(|(old, new)| *old = new);
            Ok(attempts)
        })
    }

    fn finish(&self, cx: &Context<'_>, mut attempts: Vec<Attempt>, core: &Core) -> Result<Value> {
        let places =
            attempts.iter().position(Attempt::is_err).zip(attempts.iter().rposition(Attempt::is_err));
        let ends = left_over(&attempts).next().zip(left_over(&attempts).next_back());
        if let Some(((first, last), ((from, _), (to, _)))) = places.zip(ends) {
            attempts.drain(first..=last);
            let stripes = self.closure().compute(core, from.start..to.end, u64::MAX, cx.control())?;
            attempts.insert(first, Ok(self.output.part(cx, stripes.unwrap_or_default())?));
        }
        self.output.value(cx, attempts.into_iter().flatten())
    }
}
