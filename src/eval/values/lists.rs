//! Decoding a label that is stored as lists, as tasks.

use std::{ops::Range, sync::Arc};

use super::parts::{concat, fan_out};
use crate::{
    error::Result,
    eval::state::run::Run,
    index::{Lists, MatrixKey},
    matrix::rows::{Rows, STRIPE_ROWS, STRIPE_WEIGHT, Stripes},
    sched::{Context, Label, Promise},
};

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

    /// Cuts the rows, between stripes, into bands with about as many blocks each. A hub stays whole.
    pub fn bands(&self, run: &Run) -> Result<Vec<(Label, Range<u32>)>> {
        let blocks = u64::from(self.lists.block_count(self.transposed));
        let tasks = (run.settings().tasks_for(self.weight(run)) as u64).min(blocks);
        let mut bounds = vec![0];
        for task in 1..tasks {
            let row = self.lists.first_row_of(self.transposed, (blocks * task / tasks) as u32)?;
            let bound = row - row % STRIPE_ROWS as u32;
            bounds.extend((bound > bounds[bounds.len() - 1]).then_some(bound));
        }
        bounds.push(u32::MAX);
        let band = |bounds: &[u32]| {
            (Label { kind: "decode", depth: 1, corner: (bounds[0], 0) }, bounds[0]..bounds[1])
        };
        Ok(bounds.windows(2).map(band).collect())
    }

    /// Tells whether its bands are even: no hub makes one of them several tasks' work.
    pub fn has_even_bands(&self, run: &Run) -> Result<bool> {
        Ok(4.0 * self.bands(run)?.len() as f64
            >= 3.0 * run.settings().tasks_for(self.lists.cells() as f64).floor())
    }

    pub fn decode_band(&self, cx: &Context<'_>, rows: Range<u32>) -> Result<Stripes> {
        let stripes = self.lists.decode(self.transposed, rows, cx.control())?;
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
        let (bands, run) = (self.bands(run)?, Arc::clone(run));
        let keep = move |_: &Context<'_>, parts| {
            let rows = Arc::new(Rows::new(run.planned().height, concat(parts)));
            run.shared.cache.keep_whole(key, &rows);
            Ok(rows)
        };
        fan_out(cx, bands, move |cx, rows| self.decode_band(cx, rows), keep)
    }
}
