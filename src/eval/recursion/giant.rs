//! The phase A′ as tasks, where it has met a giant component. `matrix::rows::Giant` explains the terms.

use std::sync::Arc;

use crate::{
    error::Result,
    eval::{
        state::run::Run,
        values::parts::{cut_for, expand_each, fan_out_then, labelled},
    },
    matrix::rows::{Giant, Rows},
    sched::{Context, Label, Promise},
};

/// A task hands the nodes that still wait to at most this many others.
const MOST_PARTS: usize = 8;

/// Each of those gets at least `grain / GRAIN_PER_WAITING_NODE` nodes: 32 by default.
const GRAIN_PER_WAITING_NODE: u64 = 256;

/// Another sweep is made only if the last one raised the members by a quarter, and the next one could. So sweeps
/// are few, and end early on a graph with long cycles, where each gains little.
const MEMBERS_PER_GAIN: u64 = 4;

struct Exploration {
    run: Arc<Run>,
    step: Arc<Rows>,
    giant: Arc<Giant>,
}

/// Finds all that the `seed` reaches in `step`, and most of the seed's component.
pub(super) fn explore(
    cx: &Context<'_>,
    run: &Arc<Run>,
    step: &Arc<Rows>,
    seed: &[u32],
) -> Result<Promise<Arc<Giant>>> {
    cx.note_cut("giant component");
    let giant = Arc::new(Giant::new(Arc::clone(step), seed, cx.control())?);
    let exploration = Arc::new(Exploration { run: Arc::clone(run), step: Arc::clone(step), giant });
    let reached = Arc::clone(&exploration).spread(cx, seed)?;
    Ok(cx.expansion("gather", reached, move |cx, ()| exploration.sweep(cx, 0)))
}

impl Exploration {
    /// A task that hands nodes on has done a whole share of the edges, so the spawn depth bounds their number.
    fn spread(self: Arc<Self>, cx: &Context<'_>, nodes: &[u32]) -> Result<Promise<()>> {
        let settings = self.run.settings();
        let share = settings.share_of(self.step.weight, 4.0);
        let least = (settings.grain / GRAIN_PER_WAITING_NODE).max(1) as usize;
        let per_part = nodes.len().div_ceil((nodes.len() / least).clamp(1, MOST_PARTS)).max(1);
        let label = |first: u32| Label { kind: "closure A′", depth: 2, corner: (first, 0) };
        let parts = nodes.chunks(per_part).map(|part| (label(part[0]), part.to_vec())).collect();
        let follow = move |cx: &Context<'_>, part: Vec<u32>| {
            let waiting = self.giant.spread(&part, share, 2 * least, cx.control())?;
            Arc::clone(&self).spread(cx, &waiting)
        };
        expand_each(cx, parts, follow, |_, _| Ok(Promise::ready(())))
    }

    /// Sweeps for as long as that pays, given the members before the last sweep.
    fn sweep(self: Arc<Self>, cx: &Context<'_>, earlier_members: u64) -> Result<Promise<Arc<Giant>>> {
        let census = self.giant.census();
        let has_slowed = census.members - earlier_members <= earlier_members / MEMBERS_PER_GAIN;
        if has_slowed || census.others <= census.members / MEMBERS_PER_GAIN {
            return Ok(Promise::ready(Arc::clone(&self.giant)));
        }
        let ranges = labelled("closure A′", cut_for(&self.run, [Some(&self.step)], 1.0));
        let giant = Arc::clone(&self.giant);
        let sweep = move |cx: &Context<'_>, (stripes, _)| Ok(giant.sweep(stripes, cx.control())?);
        fan_out_then(cx, ranges, sweep, move |cx, _| self.sweep(cx, census.members))
    }
}
