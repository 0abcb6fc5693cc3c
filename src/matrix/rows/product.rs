//! The product of decoded blocks, a stripe at a time.
//!
//! A *middle* is a column of the left factor, and so a row of the right. A row of the result is the union of its
//! *parts*: the rows that its middles lead to, and those that an identity passes on. For each stripe the kernel
//! looks up all parts, and `unite` then merges them. A shared row of the left factor has one part, its *image*,
//! which is merged once. A *function* is a matrix with one cell in a row at most; two of them need no merging.
//!
//! Invariants: the result has no cell outside the window's rows and columns, and has every cell that a middle in the
//! window gives. An identity may add cells for other middles, so only a sum may combine windows that differ in those.

use std::{hint::select_unpredictable, ops::Range, sync::Arc};

use super::{
    Buffer, Factor, FlatRows, Merger, NO_COLUMN, Row, STRIPE_HEIGHT, STRIPE_ROWS, Stripe, Stripes, Window,
    batch::{Batch, Filler, Part},
    dense::BitRows,
    hull,
    image::{Images, images},
    meet,
    ones::ones,
    unite::{Uniter, retain_within},
    window::covers,
};
use crate::{
    control::{Control, Stoppable},
    matrix::simd::accelerated,
};

/// Room is made for this many parts at a time, so a stripe with more cells is gone through by rows.
const MOST_PLACED: usize = 1 << 16;

/// Rows up to this long on average are sifted for a window's columns faster than they are ruled out.
const SIFTED_ROW: u64 = 4;

/// Computes a window of `left × right`, less the identity where both factors have one. `flat` is a
/// copy of the right factor, if there is one.
pub(crate) fn product(
    left: Factor<'_>,
    right: Factor<'_>,
    flat: Option<&FlatRows>,
    window: &Window,
    control: &Control,
) -> Stoppable<Stripes> {
    let columns = hull(&right.rows.columns, if right.identity { &left.rows.columns } else { &(0..0) });
    let mut merger = Merger::new(columns.clone(), control);
    let images = images(left.rows, right.rows, window, &mut merger, control)?;
    let mut kernel = Kernel {
        right,
        flat,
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
            (None, Some(whole)) if window.has_all_of(whole) => {
                kernel.out.writer.reuse(whole)?;
                continue;
            }
            // The stripe leads to no row of the right factor, so only the identity gives it cells.
            (Some(stripe), None)
                if right.identity
                    && window.has_all_of(stripe)
                    && !right
                        .rows
                        .extent_within(&stripe.columns)
                        .any(|at| right.rows.stripe(at).is_some()) =>
            {
                kernel.out.writer.reuse(stripe)?;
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
    let stripes = kernel.out.writer.take()?;
    debug_assert!(stripes.iter().all(|stripe| covers(&window.columns, &stripe.columns)));
    debug_assert!(stripes.is_sorted_by(|a, b| a.first_row < b.first_row));
    Ok(stripes)
}

struct Kernel<'a> {
    right: Factor<'a>,
    flat: Option<&'a FlatRows>,
    window: &'a Window,
    images: &'a Images,
    is_clipped: bool,
    out: Uniter<'a>,
    batch: Batch<'a>,
    /// Scratch space for [`LeftCells::places`].
    places: Buffer,
}

/// The cells of some rows of the left factor.
struct LeftCells<'a, 'p> {
    middles: &'a [u32],
    /// Beside each cell, if it is the first of its row, that row's length above its place, and otherwise 0.
    places: &'p [u32],
    /// Whether each row is a part of its own result.
    keeps_rows: bool,
}

impl<'a> LeftCells<'a, '_> {
    /// Lets `add` add the part for each row and middle.
    #[inline(always)]
    fn add_to(
        &self,
        batch: &mut Batch<'a>,
        may_share: bool,
        add: impl Fn(&mut Filler<'_, 'a>, u32, u32),
    ) -> Stoppable {
        let Self { middles, places, keeps_rows } = *self;
        batch.fill(
            middles.len() + if keeps_rows { middles.len().min(STRIPE_ROWS) + 1 } else { 0 },
            may_share,
            #[inline(always)]
            |parts| {
                let mut row = 0;
                for (at, (&middle, &place)) in middles.iter().zip(places).enumerate() {
                    row = row.max(place % STRIPE_ROWS as u32);
                    add(parts, row, middle);
                    if keeps_rows {
                        parts.add(Part { onwards: &middles[at..], len: place >> STRIPE_HEIGHT, row });
                    }
                }
            },
        )
    }
}

impl<'a> Kernel<'a> {
    /// Finds the parts of a stripe that shares nothing, in one loop over its cells.
    #[inline(never)]
    fn look_up_cells(&mut self, stripe: &'a Arc<Stripe>) -> Stoppable {
        if stripe.own.len() > MOST_PLACED {
            return self.look_up_rows(Some(stripe), None);
        }
        let Self { right, flat, window, is_clipped, batch, places, .. } = self;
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
                let cells = LeftCells { middles: own, places, keeps_rows: right.identity };
                let may_share = right.rows.shares_rows;
                let Window { middle: Range { start, end }, columns, .. } = (*window).clone();
                let is_inside = |middle: u32| middle.wrapping_sub(start) < end - start;
                match flat {
                    Some(flat) if !*is_clipped || right.rows.cells <= SIFTED_ROW * right.rows.occupied => {
                        let find = flat.finder();
                        cells.add_to(
                            batch,
                            false,
                            #[inline(always)]
                            |parts, row, middle| {
                                parts.add(find(
                                    select_unpredictable(is_inside(middle), middle, NO_COLUMN),
                                    row,
                                ));
                            },
                        )
                    }
                    _ if covers(&window.middle, &stripe.columns) && !*is_clipped => cells.add_to(
                        batch,
                        may_share,
                        #[inline(always)]
                        |parts, row, middle| parts.add_from(row, right.rows.stripe_or(middle, empty), middle),
                    ),
                    _ => cells.add_to(
                        batch,
                        may_share,
                        #[inline(always)]
                        |parts, row, middle| {
                            let stripe = right.rows.stripe_or(middle, empty);
                            let stripe = select_unpredictable(is_inside(middle), stripe, empty);
                            parts.add_within(row, stripe, middle, &columns);
                        },
                    ),
                }
            },
        )
    }

    /// Finds the parts of any stripe, with the rows of the right factor that the identity passes on.
    #[inline(never)]
    fn look_up_rows(
        &mut self,
        stripe: Option<&'a Arc<Stripe>>,
        passed_on: Option<&'a Arc<Stripe>>,
    ) -> Stoppable {
        let Self { right, window, images, is_clipped, batch, .. } = self;
        accelerated(
            #[inline(always)]
            || {
                for row in ones(&batch.start(stripe.into_iter().chain(passed_on), &window.rows)) {
                    let middles = stripe.map_or(Row::EMPTY, |stripe| stripe.row(row));
                    for some in middles.own.chunks(MOST_PLACED) {
                        batch.fill(
                            some.len(),
                            right.rows.shares_rows,
                            #[inline(always)]
                            |parts| {
                                for &middle in some.iter().filter(|middle| window.middle.contains(middle)) {
                                    match right.rows.stripe((middle >> STRIPE_HEIGHT) as usize) {
                                        Some(stripe) if *is_clipped => {
                                            parts.add_within(row, stripe, middle, &window.columns)
                                        }
                                        Some(stripe) => parts.add_from(row, stripe, middle),
                                        None => {}
                                    }
                                }
                            },
                        )?;
                    }
                    batch.fill(
                        3,
                        true,
                        #[inline(always)]
                        |parts| {
                            if let Some(shared) = middles.shared {
                                parts.add_shared(row, images[&shared.address()].as_ref());
                            }
                            if right.identity {
                                parts.add_row(row, middles);
                            }
                            if let Some(passed_on) = passed_on {
                                parts.add_from(row, passed_on, row);
                            }
                        },
                    )?;
                }
                Ok(())
            },
        )
    }

    /// The product of two functions, whose rows have one cell each.
    #[inline(never)]
    fn compose(&mut self, left: &Stripe) -> Stoppable {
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
    fn dense_stripe(&mut self, left: &Stripe, dense: &BitRows) -> Stoppable {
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
