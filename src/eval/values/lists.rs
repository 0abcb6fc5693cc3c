//! Decoding a label that is stored as lists, as tasks.

use std::{ops::Range, sync::Arc};

use super::parts::{fan_out_then, stack_decoded};
use crate::{
    error::Result,
    eval::state::run::Run,
    index::{Lists, MatrixKey},
    matrix::rows::{Rows, STRIPE_ROWS, STRIPE_WEIGHT, StripeCollector, Stripes},
    sched::{Context, Label, Promise},
};

/// A band that weighs at least as much as this many tasks contains a hub, and may be sliced.
const LEAST_SLICES: u64 = 3;

/// Slice number `slice` of `slices` equal slices of the cells in `rows`.
pub(in crate::eval) struct ListBand {
    rows: Range<u32>,
    slice: usize,
    slices: usize,
}

#[derive(Clone)]
pub(in crate::eval) struct StoredLists {
    pub lists: Arc<Lists>,
    pub transposed: bool,
}

impl StoredLists {
    /// About the weight of its decoded rows. That of a scattered label is mostly in its stripes.
    fn weight(&self, run: &Run) -> f64 {
        let stripes =
            u64::from(run.planned().shape.0).div_ceil(STRIPE_ROWS as u64).min(self.lists.cells() / 8);
        (self.lists.cells() + STRIPE_WEIGHT as u64 * stripes) as f64
    }

    /// Cuts the rows, at stripe boundaries, into bands with about equal numbers of blocks. A band that a hub makes much
    /// heavier is cut into slices, which share one task label.
    pub fn bands(&self, run: &Run) -> Result<Vec<(Label, ListBand)>> {
        let settings = run.settings();
        let blocks = u64::from(self.lists.block_count(self.transposed));
        let tasks = (settings.tasks_for(self.weight(run)) as u64).clamp(1, blocks.max(1));
        // Slices must be joined, which pays only if the band is a good part of a thread's work.
        let least_slices = match settings.planned_threads {
            1 => u64::MAX,
            threads => (tasks / threads / 2).max(LEAST_SLICES),
        };
        let (mut bands, mut start, mut shares) = (Vec::new(), 0, 0);
        for task in 1..=tasks {
            shares += 1;
            let end = if task == tasks {
                u32::MAX
            } else {
                let row = self.lists.first_row_of(self.transposed, (blocks * task / tasks) as u32)?;
                row - row % STRIPE_ROWS as u32
            };
            if end > start {
                let slices = if shares >= least_slices { shares as usize } else { 1 };
                let label = Label { kind: "decode", depth: 1, corner: (start, 0) };
                bands.extend((0..slices).map(|slice| (label, ListBand { rows: start..end, slice, slices })));
                (start, shares) = (end, 0);
            }
        }
        Ok(bands)
    }

    pub fn decode_band(
        &self,
        cx: &Context<'_>,
        ListBand { rows, slice, slices }: ListBand,
    ) -> Result<Stripes> {
        let mut stripes = StripeCollector::of_sorted_rows(cx.control());
        self.lists.scan_part(
            self.transposed,
            rows,
            slice,
            slices,
            &mut stripes,
            &mut cx.control().meter(),
        )?;
        let stripes = stripes.finish()?;
        cx.note_result(stripes.iter().map(|stripe| stripe.cells).sum());
        Ok(stripes)
    }

    /// Decodes all rows, unless the cache has them.
    pub fn decode(self, cx: &Context<'_>, run: &Arc<Run>) -> Result<Promise<Arc<Rows>>> {
        let key = MatrixKey { id: self.lists.id(), transposed: self.transposed };
        if let Some(rows) = run.shared.cache.whole(key) {
            return Ok(Promise::ready(rows));
        }
        cx.note_operands(self.lists.cells(), 0);
        let (bands, height, run) = (self.bands(run)?, run.planned().height, Arc::clone(run));
        let decode =
            move |cx: &Context<'_>, band| Ok(Arc::new(Rows::new(height, self.decode_band(cx, band)?)));
        fan_out_then(cx, bands, decode, move |cx, parts| stack_decoded(cx, run, parts, Some(key)))
    }
}
