//! The product of decoded blocks, a row at a time.

use std::{ops::Range, sync::Arc};

use hashbrown::HashMap;

use super::{Buffer, Factor, Merger, Row, RowsWriter, SharedRow, Stripes, stripe::rows_of_any};
use crate::{
    control::{Control, Meter, Step},
    matrix::simd::accelerated,
};

/// Computes some stripes of `left × right`, less the identity where both factors have one.
pub(crate) fn product(
    left: Factor<'_>,
    right: Factor<'_>,
    stripes: Range<usize>,
    control: &Control,
) -> Step<Stripes> {
    let columns = right.rows.columns.end.max(if right.identity { left.rows.columns.end } else { 0 });
    let (mut merger, mut writer) = (Merger::new(columns, control), RowsWriter::new(control));
    let (mut meter, mut images, mut rows) = (control.meter(), Images::default(), Vec::new());
    let dense = if left.rows.cells > left.rows.occupied { right.rows.bit_rows(control)? } else { None };
    let mut sum = vec![0; dense.map_or(0, |dense| dense.words_per_row())];
    accelerated(
        #[inline(always)]
        || {
            for index in stripes {
                let passed_on = right.rows.stripe(index).filter(|_| left.identity);
                let Some(stripe) = left.rows.stripe(index) else {
                    passed_on.map_or(Ok(()), |stripe| writer.reuse(stripe))?;
                    continue;
                };
                rows_of_any(index, [Some(stripe), passed_on].into_iter().flatten(), &mut rows);
                for &row in &rows {
                    let middles = stripe.row(row);
                    let image = images.of(middles.shared, right, &mut merger, &mut meter)?;
                    writer.begin(row)?;
                    let out = &mut writer.buffer;
                    merger.begin(out);
                    match dense.filter(|_| middles.own.len() > 1) {
                        Some(dense) => {
                            dense.unite(middles.own, &mut sum, out)?;
                            meter.tick(middles.own.len() * sum.len())?;
                        }
                        None => add_rows(middles.own, right, &mut merger, out, &mut meter)?,
                    }
                    if right.identity {
                        merger.add_row(middles, out)?;
                    }
                    if let Some(stripe) = passed_on {
                        merger.add_row(stripe.row(row), out)?;
                    }
                    if let Some(image) = image {
                        merger.add_shared(image);
                    }
                    let shared = merger.end(out)?;
                    writer.end(row, shared);
                }
            }
            writer.take()
        },
    )
}

#[inline(always)]
fn add_rows(
    rows: &[u32],
    of: Factor<'_>,
    merger: &mut Merger<'_>,
    out: &mut Buffer,
    meter: &mut Meter<'_>,
) -> Step {
    for &row in rows {
        let columns: Row<'_> = of.rows.row(row);
        merger.add_row(columns, out)?;
        meter.tick(columns.own.len() + 1)?;
    }
    Ok(())
}

/// What each shared row of the left factor leads to, computed once and shared in turn.
#[derive(Default)]
struct Images(HashMap<usize, Option<Arc<SharedRow>>>);

impl Images {
    #[inline(always)]
    fn of(
        &mut self,
        shared: Option<&Arc<SharedRow>>,
        right: Factor<'_>,
        merger: &mut Merger<'_>,
        meter: &mut Meter<'_>,
    ) -> Step<Option<&Arc<SharedRow>>> {
        let Some(shared) = shared else { return Ok(None) };
        if !self.0.contains_key(&shared.address()) {
            self.0.insert(shared.address(), image(shared, right, merger, meter)?);
        }
        Ok(self.0[&shared.address()].as_ref())
    }
}

fn image(
    of: &SharedRow,
    right: Factor<'_>,
    merger: &mut Merger<'_>,
    meter: &mut Meter<'_>,
) -> Step<Option<Arc<SharedRow>>> {
    let mut out = Buffer::new(meter.control);
    merger.begin(&out);
    accelerated(
        #[inline(always)]
        || add_rows(of.columns(), right, merger, &mut out, meter),
    )?;
    merger.end_as_shared(&mut out)
}
