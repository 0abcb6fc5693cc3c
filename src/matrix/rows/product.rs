//! The product of decoded blocks, a stripe at a time.

use std::{ops::Range, sync::Arc};

use hashbrown::HashMap;

use super::{
    Buffer, Factor, Merger, NO_COLUMN, Row, Rows, RowsWriter, STRIPE_HEIGHT, STRIPE_ROWS, SharedRow, Stripe,
    Stripes,
    batch::Batch,
    dense::BitRows,
    stripe::{hull, ones},
};
use crate::{
    control::{Control, Meter, Step},
    matrix::simd::accelerated,
};

/// What each shared row of the left factor leads to, by its address. It is shared in turn.
type Images = HashMap<usize, Option<Arc<SharedRow>>>;

/// Computes some stripes of `left × right`, less the identity where both factors have one.
pub(crate) fn product(
    left: Factor<'_>,
    right: Factor<'_>,
    stripes: Range<usize>,
    control: &Control,
) -> Step<Stripes> {
    let columns = hull(&right.rows.columns, if right.identity { &left.rows.columns } else { &(0..0) });
    let (mut merger, mut writer, mut meter) =
        (Merger::new(columns, control), RowsWriter::new(control), control.meter());
    let images = images(left.rows, right.rows, stripes.clone(), &mut merger, &mut meter)?;
    let dense = if left.rows.cells > left.rows.occupied { right.rows.bit_rows(control)? } else { None };
    let mut batch = Batch::new(control);
    for index in stripes {
        let passed_on = right.rows.stripe(index).filter(|_| left.identity);
        let Some(stripe) = left.rows.stripe(index) else {
            passed_on.map_or(Ok(()), |stripe| writer.reuse(stripe))?;
            continue;
        };
        let is_plain =
            !(stripe.shares_rows() || right.rows.shares_rows || right.identity || passed_on.is_some());
        if let Some(dense) = dense.filter(|_| is_plain) {
            dense_stripe(stripe, right.rows, dense, &mut writer, &mut meter)?;
            continue;
        }
        if is_plain && stripe.own.len() == stripe.occupied() && right.rows.cells == right.rows.occupied {
            compose(stripe, right.rows, &mut writer)?;
            meter.tick(stripe.own.len())?;
            continue;
        }
        let unions = accelerated(
            #[inline(always)]
            || {
                let batch = &mut batch;
                if is_plain {
                    return batch.for_cells(
                        stripe,
                        #[inline(always)]
                        |middle| right.rows.row(middle).own,
                    );
                }
                for row in ones(&batch.start([Some(stripe), passed_on].into_iter().flatten())) {
                    let middles = stripe.row(row);
                    for &middle in middles.own {
                        batch.add_row(right.rows.row(middle))?;
                    }
                    if let Some(shared) = middles.shared {
                        batch.add_row(Row { own: &[], shared: images[&shared.address()].as_ref() })?;
                    }
                    batch.add_row(if right.identity { middles } else { Row::EMPTY })?;
                    batch.add_row(passed_on.map_or(Row::EMPTY, |stripe| stripe.row(row)))?;
                    batch.end_row();
                }
                Ok(batch.unions())
            },
        )?;
        writer.push_unions(stripe.first_row, unions, &mut merger, &mut meter)?;
    }
    writer.take()
}

/// The product of two functions, whose rows have one cell each.
fn compose(left: &Stripe, right: &Rows, writer: &mut RowsWriter<'_>) -> Step {
    accelerated(
        #[inline(always)]
        || {
            let (mut columns, mut last) = ([NO_COLUMN; STRIPE_ROWS], (NO_COLUMN, NO_COLUMN));
            for (row, &middle) in ones(&left.present).zip(&left.own) {
                if middle != last.0 {
                    last = (middle, right.row(middle).own.first().copied().unwrap_or(NO_COLUMN));
                }
                columns[row as usize % STRIPE_ROWS] = last.1;
            }
            writer.push_single_cells(left.first_row, &columns)
        },
    )
}

fn dense_stripe(
    left: &Stripe,
    right: &Rows,
    dense: &BitRows,
    writer: &mut RowsWriter<'_>,
    meter: &mut Meter<'_>,
) -> Step {
    let mut sum = vec![0; dense.words_per_row()];
    accelerated(
        #[inline(always)]
        || {
            for (row, middles) in left.iter() {
                writer.begin(row)?;
                match *middles.own {
                    [only] => writer.buffer.extend(right.row(only).own)?,
                    _ => dense.unite(middles.own, &mut sum, &mut writer.buffer)?,
                }
                writer.end(row, None);
                meter.tick((middles.own.len() + 16) * sum.len())?;
            }
            Ok(())
        },
    )
}

fn images(
    left: &Rows,
    right: &Rows,
    stripes: Range<usize>,
    merger: &mut Merger<'_>,
    meter: &mut Meter<'_>,
) -> Step<Images> {
    let (mut images, mut own) = (Images::new(), Buffer::new(meter.control));
    for middles in
        stripes.filter_map(|index| left.stripe(index)).flat_map(|stripe| stripe.shared.iter().flatten())
    {
        if images.contains_key(&middles.address()) {
            continue;
        }
        let mut shared: Vec<&Arc<SharedRow>> = Vec::new();
        let mut len = 0;
        accelerated(
            #[inline(always)]
            || {
                for middles in middles.columns().chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT) {
                    let Some(stripe) = right.stripe((middles[0] >> STRIPE_HEIGHT) as usize) else { continue };
                    let room = own.slots(merger.room_for(len + stripe.own.len())?)?;
                    let mut work = middles.len();
                    for columns in middles.iter().map(|&middle| stripe.row(middle)) {
                        if let Some(part) = columns
                            .shared
                            .filter(|part| !shared.last().is_some_and(|last| Arc::ptr_eq(last, part)))
                        {
                            shared.push(part);
                        }
                        len += merger.marks.sift(columns.own, &mut room[len..]);
                        work += columns.own.len();
                    }
                    meter.tick(work)?;
                }
                Step::Ok(())
            },
        )?;
        let own = &mut own.slots(len)?[..len];
        merger.marks.clear(own);
        images.insert(middles.address(), merger.share_all(shared.into_iter(), own)?);
    }
    Ok(images)
}
