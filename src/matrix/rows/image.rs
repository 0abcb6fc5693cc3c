//! What the shared rows of a product's left factor lead to. Each is merged once, and shared in turn.

use std::{ops::Range, sync::Arc};

use hashbrown::HashMap;

use super::{
    Buffer, Merger, Rows, STRIPE_HEIGHT, STRIPE_ROWS, SharedRow, Window,
    bitmap::{Bitmap, Flags},
    meet,
    sort::within,
    window::covers,
};
use crate::{
    control::{Control, Meter, Stoppable},
    matrix::simd::accelerated,
    sort::CompactSort,
};

/// By the address of the shared row.
pub(super) type Images = HashMap<usize, Option<Arc<SharedRow>>>;

/// An image may have columns outside the window.
pub(super) fn images(
    left: &Rows,
    right: &Rows,
    window: &Window,
    merger: &mut Merger<'_>,
    control: &Control,
) -> Stoppable<Images> {
    let mut images = Images::new();
    let mut meter = control.meter();
    let stripes = left.extent_within(&window.rows).filter_map(|index| left.stripe(index));
    for (row, middles) in stripes.filter(|stripe| stripe.shares_rows()).flat_map(|stripe| stripe.iter()) {
        if let Some(shared) = middles.shared
            && window.rows.contains(&row)
            && !images.contains_key(&shared.address())
        {
            let union = Union { middles: shared.within(&window.middle), right, wanted: &window.columns };
            images.insert(shared.address(), union.merge(merger, &mut meter)?);
        }
    }
    Ok(images)
}

/// Some ascending rows of a matrix.
struct Union<'a> {
    middles: &'a [u32],
    right: &'a Rows,
    wanted: &'a Range<u32>,
}

impl<'a> Union<'a> {
    #[inline(never)]
    fn merge(&self, merger: &mut Merger<'_>, meter: &mut Meter<'_>) -> Stoppable<Option<Arc<SharedRow>>> {
        let control = meter.control;
        let Rows { cells, occupied, columns, .. } = self.right;
        let expected = (self.middles.len() as u64).saturating_mul(cells / occupied.max(&1));
        // With few columns, each mark would wait for the one before in the same word.
        if columns.len() > 64 * STRIPE_ROWS && Bitmap::suits(expected, columns) {
            let (mut bitmap, mut shared) = self.mark_own(expected, meter)?;
            if bitmap.bounds().is_none() {
                return merger.share_all(shared.into_iter(), &mut []);
            }
            // The image is a new row either way, so the shared parts join it here, and it is written once.
            shared.compact_sort_by_key(|row| row.address());
            shared.dedup_by_key(|row| row.address());
            for columns in shared.iter().map(|row| row.within(self.wanted)) {
                bitmap.add(columns);
                meter.tick(columns.len())?;
            }
            bitmap.retain(self.wanted);
            return SharedRow::from_bitmap(&bitmap, control);
        }
        let mut own = Buffer::scratch(control);
        merger.room_for(0)?;
        let shared = self.for_each_own(
            meter,
            #[inline(always)]
            |columns, is_sorted| {
                let columns = if is_sorted { within(columns, self.wanted) } else { columns };
                let added = merger.marks.sift(columns, own.split(columns.len())?.1);
                own.set_len(own.len() + added);
                Ok(())
            },
        )?;
        merger.marks.clear(own.as_slice());
        merger.share_all(shared.into_iter(), own.as_mut_slice())
    }

    /// Gives a bitmap of the rows' own columns, of which about so many are expected, and the rows' shared parts.
    fn mark_own(&self, expected: u64, meter: &mut Meter<'_>) -> Stoppable<(Bitmap, Vec<&'a Arc<SharedRow>>)> {
        let (all, control) = (&self.right.columns, meter.control);
        let bounds = meet(all, self.wanted);
        if !bounds.is_empty() && Flags::suit(expected, &bounds, control) {
            let mut flags = Flags::new(&bounds, control)?;
            let shared = self.for_each_own(
                meter,
                #[inline(always)]
                |own, is_sorted| {
                    flags.add(own, is_sorted);
                    Ok(())
                },
            )?;
            return Ok((flags.into_bitmap(control)?, shared));
        }
        let mut bitmap = Bitmap::new(all, control)?;
        let shared = self.for_each_own(
            meter,
            #[inline(always)]
            |own, is_sorted| {
                bitmap.add(if is_sorted { within(own, self.wanted) } else { own });
                Ok(())
            },
        )?;
        Ok((bitmap, shared))
    }

    /// Visits the own columns of each row, and gives the shared ones. Where some may not be wanted, it tells
    /// `visit` if they are sorted.
    #[inline(always)]
    fn for_each_own(
        &self,
        meter: &mut Meter<'_>,
        mut visit: impl FnMut(&[u32], bool) -> Stoppable,
    ) -> Stoppable<Vec<&'a Arc<SharedRow>>> {
        let mut shared: Vec<&Arc<SharedRow>> = Vec::new();
        accelerated(
            #[inline(always)]
            || {
                for middles in self.middles.chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT) {
                    let stripe = self.right.stripe((middles[0] >> STRIPE_HEIGHT) as usize);
                    let Some(stripe) = stripe.filter(|stripe| !meet(&stripe.columns, self.wanted).is_empty())
                    else {
                        continue;
                    };
                    meter.tick(middles.len() + stripe.own.len() * middles.len() / stripe.occupied())?;
                    if stripe.own.len() == STRIPE_ROWS
                        && stripe.occupied() == STRIPE_ROWS
                        && !stripe.shares_rows()
                    {
                        // Each row has one cell, so finding it needs no rank.
                        let mut columns = [0; STRIPE_ROWS];
                        for (column, &middle) in columns.iter_mut().zip(middles) {
                            *column = stripe.own[middle as usize % STRIPE_ROWS];
                        }
                        visit(&columns[..middles.len()], false)?;
                        continue;
                    }
                    let is_sorted = !covers(self.wanted, &stripe.columns) && stripe.is_sorted();
                    for row in middles.iter().map(|&middle| stripe.row(middle)) {
                        let is_new =
                            |part: &&Arc<_>| !shared.last().is_some_and(|last| Arc::ptr_eq(last, part));
                        shared.extend(row.shared.filter(is_new));
                        visit(row.own, is_sorted)?;
                    }
                }
                Stoppable::Ok(())
            },
        )?;
        Ok(shared)
    }
}
