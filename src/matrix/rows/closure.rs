//! The leaf closure: each component reaches what its successors reach.

use std::ops::Range;

use super::{
    Rows, RowsWriter, Stripes,
    batch::Batch,
    components::Components,
    reach::{Core, Reach},
    stripe::ones,
};
use crate::{
    control::{Control, Step},
    matrix::simd::accelerated,
};

/// One edge in this many is followed to find the [`Core`].
const EDGES_PER_SAMPLE: usize = 16;

/// A matrix, with or without the identity added. The identity is never stored.
#[derive(Clone, Copy)]
pub(crate) struct Factor<'a> {
    pub rows: &'a Rows,
    pub identity: bool,
}

/// `step⁺ × then`, where `then` is the identity if it is absent. With `step.identity` it is
/// `step* × then`, less the identity. Only the columns of `then` are carried along, so the
/// closure of `step` itself never exists.
#[derive(Clone, Copy)]
pub(crate) struct Closure<'a> {
    pub step: Factor<'a>,
    pub then: Option<Factor<'a>>,
    /// Only the rows that have cells in this are wanted.
    pub only: Option<&'a Rows>,
}

impl<'a> Closure<'a> {
    /// The closure of a whole matrix, on this thread.
    pub fn whole(step: &Rows, control: &Control) -> Step<Stripes> {
        let closure = Closure { step: Factor { rows: step, identity: false }, then: None, only: None };
        closure.compute(&Core::default(), step.extent(), u64::MAX, control).map(Option::unwrap_or_default)
    }

    /// Follows a sample of the edges of some stripes. What many rows reach, it is likely to.
    pub fn core(self, stripes: impl Iterator<Item = usize>, control: &Control) -> Step<Core> {
        let nothing = Core::default();
        let mut reach = Reach::new(self, &nothing, 0..0, u64::MAX, control)?;
        let mut components = Components::new(reach.graph, &[], control);
        let rows = stripes.filter_map(|index| self.only.unwrap_or(self.step.rows).stripe(index));
        let graph = reach.graph;
        let targets = rows.flat_map(|stripe| stripe.iter()).flat_map(|(row, _)| graph.successors(row));
        for &node in targets.step_by(EDGES_PER_SAMPLE).filter(|&&node| !graph.successors(node).is_empty()) {
            components.search(node, graph.successors(node), &mut reach)?;
        }
        Ok(reach.into_core(components.states))
    }

    /// Computes some stripes. That takes the rows of all nodes that they reach beyond the core, which
    /// the tasks for other stripes compute again, so it gives `None` once those have more than
    /// `allowance` edges.
    pub fn compute(
        self,
        core: &'a Core,
        stripes: Range<usize>,
        allowance: u64,
        control: &'a Control,
    ) -> Step<Option<Stripes>> {
        let mut reach = Reach::new(self, core, stripes.clone(), allowance, control)?;
        let graph = reach.graph;
        let (mut components, mut writer, mut meter) =
            (Components::new(graph, &core.pages, control), RowsWriter::new(control), control.meter());
        for index in stripes {
            let passed_on = self.then.filter(|_| self.step.identity).and_then(|then| then.rows.stripe(index));
            let wanted = self.only.unwrap_or(self.step.rows).stripe(index);
            let Some((wanted, stripe)) = wanted.zip(graph.rows.stripe(index)) else {
                passed_on.map_or(Ok(()), |stripe| writer.reuse(stripe))?;
                continue;
            };
            let mut batch = Batch::new(control);
            let is_complete = accelerated(
                #[inline(always)]
                || {
                    for (row, successors) in stripe.iter() {
                        let is_wanted = self.only.is_none() || !wanted.row(row).is_empty();
                        if is_wanted && !components.search(row, successors.own, &mut reach)? {
                            return Ok(false);
                        }
                    }
                    Step::Ok(true)
                },
            )?;
            if !is_complete {
                return Ok(None);
            }
            accelerated(
                #[inline(always)]
                || {
                    for row in ones(&batch.start([Some(wanted), passed_on].into_iter().flatten())) {
                        if let Some(component) = components.states.component(stripe.first_row + row) {
                            batch.add_row(core.row(component, &reach.found, reach.arena.as_slice()))?;
                        }
                        if let Some(passed_on) = passed_on {
                            batch.add_row(passed_on.row(row))?;
                        }
                        batch.end_row();
                    }
                    Step::Ok(())
                },
            )?;
            writer.push_unions(stripe.first_row, batch.unions(), &mut reach.merger, &mut meter)?;
        }
        writer.take().map(Some)
    }
}
