//! The product of decoded blocks, a stripe at a time.

use std::{hint::select_unpredictable, sync::Arc};

use hashbrown::HashMap;

use super::{
    Buffer, Factor, Merger, NO_COLUMN, Row, Rows, STRIPE_HEIGHT, STRIPE_ROWS, SharedRow, Stripe, Stripes,
    Window,
    batch::{Batch, Part},
    dense::BitRows,
    hull, meet,
    ones::ones,
    unite::{Uniter, retain_within},
    window::covers,
};
use crate::{
    control::{Control, Meter, Step},
    matrix::simd::accelerated,
};

/// A stripe with more cells than this is gone through by rows, as their lengths would not fit in `places`.
const MOST_PLACED: usize = 1 << (u32::BITS - STRIPE_HEIGHT - 1);

/// What each shared row of the left factor leads to, by its address. It is shared in turn.
type Images = HashMap<usize, Option<Arc<SharedRow>>>;

/// Computes a window of `left × right`, less the identity where both factors have one.
pub(crate) fn product(
    left: Factor<'_>,
    right: Factor<'_>,
    window: &Window,
    control: &Control,
) -> Step<Stripes> {
    let columns = hull(&right.rows.columns, if right.identity { &left.rows.columns } else { &(0..0) });
    let mut merger = Merger::new(columns.clone(), control);
    let images = images(left.rows, right.rows, window, &mut merger, control)?;
    let mut kernel = Kernel {
        right,
        window,
        images: &images,
        is_clipped: !covers(&window.columns, &columns),
        out: Uniter::new(control).clipped(&window.columns, &columns),
        batch: Batch::new(control),
        places: Buffer::scratch(control),
    };
    let is_function = right.rows.cells == right.rows.occupied;
    let dense = if left.rows.cells > left.rows.occupied { right.rows.bit_rows(control)? } else { None };
    let mut stripes = left.rows.extent_within(&window.rows);
    let passed_rows = if left.identity { meet(&window.rows, &window.middle) } else { 0..0 };
    let passed_stripes = right.rows.extent_within(&passed_rows);
    if !passed_stripes.is_empty() {
        stripes = stripes.start.min(passed_stripes.start)..stripes.end.max(passed_stripes.end);
    }
    for index in stripes {
        let passed_on = right.rows.stripe(index).filter(|_| passed_stripes.contains(&index));
        let stripe =
            left.rows.stripe(index).filter(|stripe| !meet(&stripe.columns, &window.middle).is_empty());
        match (stripe, passed_on) {
            (None, None) => continue,
            (None, Some(whole))
                if covers(&window.rows, &whole.rows()) && covers(&window.columns, &whole.columns) =>
            {
                kernel.out.writer.reuse(whole)?;
                continue;
            }
            (Some(stripe), None) if !stripe.shares_rows() => {
                if let Some(dense) = dense.filter(|_| !right.identity) {
                    kernel.dense_stripe(stripe, dense)?;
                    continue;
                }
                if is_function
                    && stripe.own.len() == stripe.occupied()
                    && !right.identity
                    && !right.rows.shares_rows
                {
                    kernel.compose(stripe)?;
                    continue;
                }
                kernel.look_up_cells(stripe)?;
            }
            _ => kernel.look_up_rows(stripe, passed_on)?,
        }
        kernel.out.push((index << STRIPE_HEIGHT) as u32, &kernel.batch, &mut merger)?;
    }
    kernel.out.writer.take()
}

struct Kernel<'a> {
    right: Factor<'a>,
    window: &'a Window,
    images: &'a Images,
    is_clipped: bool,
    out: Uniter<'a>,
    batch: Batch<'a>,
    /// Beside each cell of a stripe, if it is the first of its row, that row's length above its
    /// place, and otherwise 0.
    places: Buffer,
}

impl<'a> Kernel<'a> {
    /// Finds the parts of a stripe that shares nothing, in one loop over its cells.
    #[inline(never)]
    fn look_up_cells(&mut self, stripe: &'a Arc<Stripe>) -> Step {
        if stripe.own.len() > MOST_PLACED {
            return self.look_up_rows(Some(stripe), None);
        }
        let Self { right, window, is_clipped, batch, places, .. } = self;
        let right = *right;
        let empty = Stripe::empty();
        accelerated(
            #[inline(always)]
            || {
                let present = batch.start([stripe], &window.rows);
                let Some(first) = ones(&present).next() else { return Ok(()) };
                let rows: u32 = present.iter().map(|word| word.count_ones()).sum();
                let starts = &stripe.starts[stripe.rank(first).0..][..=rows as usize];
                let own = &stripe.own[starts[0] as usize..starts[rows as usize] as usize];
                let places = &mut places.slots(own.len())?[..own.len()];
                places.fill(0);
                for (row, bounds) in ones(&present).zip(starts.windows(2)) {
                    places[(bounds[0] - starts[0]) as usize] = (bounds[1] - bounds[0]) << STRIPE_HEIGHT | row;
                }
                let mut row = 0;
                if covers(&window.middle, &stripe.columns) && !right.identity && !*is_clipped {
                    for (&middle, &place) in own.iter().zip(&*places) {
                        row = row.max(place % STRIPE_ROWS as u32);
                        batch.add_from(row, right.rows.stripe_or(middle, empty), middle)?;
                    }
                    return Ok(());
                }
                for (at, (&middle, &place)) in own.iter().zip(&*places).enumerate() {
                    row = row.max(place % STRIPE_ROWS as u32);
                    let is_inside =
                        middle.wrapping_sub(window.middle.start) < window.middle.end - window.middle.start;
                    let stripe = select_unpredictable(is_inside, right.rows.stripe_or(middle, empty), empty);
                    if *is_clipped {
                        batch.add_within(row, stripe, middle, &window.columns)?;
                    } else {
                        batch.add_from(row, stripe, middle)?;
                    }
                    if right.identity {
                        batch.add(Part { onwards: &own[at..], len: place >> STRIPE_HEIGHT, row })?;
                    }
                }
                Ok(())
            },
        )
    }

    /// Finds the parts of any stripe, with the rows of the right factor that the identity passes on.
    #[inline(never)]
    fn look_up_rows(&mut self, stripe: Option<&'a Arc<Stripe>>, passed_on: Option<&'a Arc<Stripe>>) -> Step {
        let Self { right, window, images, is_clipped, batch, .. } = self;
        accelerated(
            #[inline(always)]
            || {
                for row in ones(&batch.start(stripe.into_iter().chain(passed_on), &window.rows)) {
                    let middles = stripe.map_or(Row::EMPTY, |stripe| stripe.row(row));
                    for &middle in middles.own.iter().filter(|middle| window.middle.contains(middle)) {
                        match right.rows.stripe((middle >> STRIPE_HEIGHT) as usize) {
                            Some(stripe) if *is_clipped => {
                                batch.add_within(row, stripe, middle, &window.columns)?
                            }
                            Some(stripe) => batch.add_from(row, stripe, middle)?,
                            None => {}
                        }
                    }
                    if let Some(shared) = middles.shared {
                        batch.add_shared(row, images[&shared.address()].as_ref())?;
                    }
                    if right.identity {
                        batch.add_row(row, middles)?;
                    }
                    if let Some(passed_on) = passed_on {
                        batch.add_from(row, passed_on, row)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// The product of two functions, whose rows have one cell each.
    #[inline(never)]
    fn compose(&mut self, left: &Stripe) -> Step {
        let window = self.window;
        let right = self.right.rows;
        accelerated(
            #[inline(always)]
            || {
                let mut columns = [NO_COLUMN; STRIPE_ROWS];
                let present = left.present_in(&window.rows);
                let Some(first) = ones(&present).next() else { return Ok(()) };
                let mut last_middle = NO_COLUMN;
                let mut column = NO_COLUMN;
                for (row, &middle) in ones(&present).zip(&left.own[left.rank(first).0..]) {
                    if middle != last_middle {
                        last_middle = middle;
                        column = match *right.row(middle).own {
                            [only] if window.middle.contains(&middle) && window.columns.contains(&only) => {
                                only
                            }
                            _ => NO_COLUMN,
                        };
                    }
                    columns[row as usize % STRIPE_ROWS] = column;
                }
                self.out.writer.push_single_cells(left.first_row, &columns)
            },
        )?;
        self.out.meter.tick(left.own.len())
    }

    #[inline(never)]
    fn dense_stripe(&mut self, left: &Stripe, dense: &BitRows) -> Step {
        let Self { right, window, out: Uniter { writer, meter, .. }, .. } = self;
        let mut sum = vec![0; dense.words_per_row()];
        let is_clipped = !covers(&window.columns, &right.rows.columns);
        accelerated(
            #[inline(always)]
            || {
                for (row, middles) in left.iter().filter(|(row, _)| window.rows.contains(row)) {
                    writer.begin(row)?;
                    let buffer = &mut writer.buffer;
                    let start = buffer.len();
                    let mut wanted =
                        middles.own.iter().copied().filter(|middle| window.middle.contains(middle));
                    match middles.own {
                        [_] => wanted.try_for_each(|only| buffer.extend(right.rows.row(only).own))?,
                        _ => dense.unite(wanted, &mut sum, buffer)?,
                    }
                    if is_clipped {
                        let kept = retain_within(&mut buffer.as_mut_slice()[start..], &window.columns);
                        buffer.set_len(start + kept);
                    }
                    writer.end(row, None);
                    meter.tick((middles.own.len() + 16) * sum.len())?;
                }
                Ok(())
            },
        )
    }
}

fn images(
    left: &Rows,
    right: &Rows,
    window: &Window,
    merger: &mut Merger<'_>,
    control: &Control,
) -> Step<Images> {
    let mut images = Images::new();
    let mut meter = control.meter();
    let mut own = Buffer::new(control);
    let stripes = left.extent_within(&window.rows).filter_map(|index| left.stripe(index));
    for (row, middles) in stripes.filter(|stripe| stripe.shares_rows()).flat_map(|stripe| stripe.iter()) {
        if let Some(shared) = middles.shared
            && window.rows.contains(&row)
            && !images.contains_key(&shared.address())
        {
            images.insert(
                shared.address(),
                image(shared.within(&window.middle), right, &mut own, merger, &mut meter)?,
            );
        }
    }
    Ok(images)
}

/// The union of some ascending rows. `own` is scratch space.
#[inline(never)]
fn image(
    middles: &[u32],
    right: &Rows,
    own: &mut Buffer,
    merger: &mut Merger<'_>,
    meter: &mut Meter<'_>,
) -> Step<Option<Arc<SharedRow>>> {
    let mut shared: Vec<&Arc<SharedRow>> = Vec::new();
    let mut len = 0;
    accelerated(
        #[inline(always)]
        || {
            for middles in middles.chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT) {
                let Some(stripe) = right.stripe((middles[0] >> STRIPE_HEIGHT) as usize) else { continue };
                let room = own.slots(merger.room_for(len + stripe.own.len())?)?;
                let mut work = middles.len();
                if stripe.own.len() == STRIPE_ROWS
                    && stripe.occupied() == STRIPE_ROWS
                    && !stripe.shares_rows()
                {
                    // Each row has one cell, so finding it needs no rank.
                    let mut columns = [0; STRIPE_ROWS];
                    for (column, &middle) in columns.iter_mut().zip(middles) {
                        *column = stripe.own[middle as usize % STRIPE_ROWS];
                    }
                    len += merger.marks.sift(&columns[..middles.len()], &mut room[len..]);
                    meter.tick(work)?;
                    continue;
                }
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
    merger.share_all(shared.into_iter(), own)
}
