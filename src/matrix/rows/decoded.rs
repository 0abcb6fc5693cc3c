//! A decoded matrix: a table of stripes, and totals over them.
//!
//! A label of a large graph has a few rows in each of 100,000 stripes, and one thread takes milliseconds to
//! visit them all. So the table has each stripe's weight beside it, and tasks make a matrix each, which
//! [`Rows::stack`] puts together. Neither cutting work nor gathering it reads a stripe.
//!
//! Invariant: the table has no entry, or its first and last are stripes. Only [`Rows::remove`] suspends that.

use std::{
    hint::select_unpredictable,
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{Row, STRIPE_HEIGHT, Stripe, Stripes, dense::BitRows, stripe::hull};
use crate::{
    control::{Control, Stoppable},
    once::get_or_make,
    sort::CompactSort,
};

/// Shorter rows than this, on average, are quicker to merge as lists than as bitmaps.
const LEAST_DENSE_LEN: u64 = 6;

/// With fewer rows than this in the mean stripe, what is kept for each stripe outweighs the rows.
const SCATTERED_ROWS: u64 = 48;

/// A matrix, with or without the identity added. The identity is never stored.
#[derive(Clone, Copy)]
pub(crate) struct Factor<'a> {
    pub rows: &'a Rows,
    pub identity: bool,
}

/// A matrix of side `2^height`, by rows. The columns of a row are distinct, in any order.
pub(crate) struct Rows {
    /// From the first stripe that has cells, whose index is `first_stripe`, to the last.
    stripes: Vec<Option<Arc<Stripe>>>,
    /// Beside each stripe, its weight, or as much of that as fits.
    weights: Vec<u32>,
    first_stripe: usize,
    pub height: u32,
    pub cells: u64,
    /// The weights of all its stripes.
    pub weight: u64,
    /// No stripe weighs more, and so no row is longer.
    pub heaviest: u64,
    /// The rows that have cells.
    pub occupied: u64,
    /// The stripes that have cells.
    pub stripe_count: u64,
    /// Bounds on the columns that have cells.
    pub columns: Range<u32>,
    /// Unset only if no row has a shared part.
    pub shares_rows: bool,
    pub(super) dense: OnceLock<Option<BitRows>>,
    /// The rows as a directed graph, and its first junction.
    pub(super) with_junctions: OnceLock<(Box<Self>, u32)>,
}

/// What [`Rows::stack`] makes of some matrices.
pub(crate) struct Stacked {
    pub rows: Rows,
    /// The stripes for which it has another at the same index.
    pub left_over: Stripes,
}

impl Rows {
    /// Takes stripes in ascending order.
    pub fn new(height: u32, stripes: impl IntoIterator<Item = Arc<Stripe>>) -> Self {
        let mut rows = Self {
            stripes: Vec::new(),
            weights: Vec::new(),
            first_stripe: 0,
            height,
            cells: 0,
            weight: 0,
            heaviest: 0,
            occupied: 0,
            stripe_count: 0,
            columns: 0..0,
            shares_rows: false,
            dense: OnceLock::new(),
            with_junctions: OnceLock::new(),
        };
        for stripe in stripes {
            rows.cells += stripe.cells;
            rows.weight += stripe.weight();
            rows.heaviest = rows.heaviest.max(stripe.weight());
            rows.occupied += stripe.occupied() as u64;
            rows.stripe_count += 1;
            rows.columns = hull(&rows.columns, &stripe.columns);
            rows.shares_rows |= stripe.shares_rows();
            if rows.stripes.is_empty() {
                rows.first_stripe = stripe.index();
            }
            debug_assert!(stripe.index() >= rows.extent().end);
            rows.stripes.resize(stripe.index() - rows.first_stripe, None);
            rows.weights.resize(rows.stripes.len(), 0);
            rows.weights.push(stripe.weight().min(u32::MAX.into()) as u32);
            rows.stripes.push(Some(stripe));
        }
        rows
    }

    /// Puts the stripes of some matrices in one table. Those of a matrix that nothing else holds are moved unread.
    pub fn stack(height: u32, mut parts: Vec<Arc<Self>>) -> Stacked {
        parts.retain(|part| !part.stripes.is_empty());
        parts.compact_sort_by_key(|part| part.first_stripe);
        let end = parts.iter().map(|part| part.extent().end).max().unwrap_or(0);
        let owned = |part| {
            Arc::try_unwrap(part).unwrap_or_else(|part: Arc<Self>| Self::new(height, part.stripes().cloned()))
        };
        let mut parts = parts.into_iter().map(owned);
        let first = parts.next().unwrap_or_else(|| Self::new(height, []));
        let mut rows = Self { height, dense: OnceLock::new(), with_junctions: OnceLock::new(), ..first };
        rows.stripes.reserve(end - rows.extent().end);
        rows.weights.reserve(end - rows.extent().end);
        let mut left_over = Vec::new();
        parts.for_each(|part| rows.absorb(part, &mut left_over));
        debug_assert_eq!(rows.cells, rows.stripes().map(|stripe| stripe.cells).sum::<u64>());
        Stacked { rows, left_over }
    }

    /// Like [`stack`](Self::stack), for matrices of which no two have a stripe at the same index.
    pub fn concat(height: u32, parts: Vec<Arc<Self>>) -> Arc<Self> {
        if let [only] = &parts[..] {
            return Arc::clone(only);
        }
        let Stacked { rows, left_over } = Self::stack(height, parts);
        debug_assert!(left_over.is_empty());
        Arc::new(rows)
    }

    /// Takes in a matrix that starts no earlier.
    fn absorb(&mut self, mut part: Self, left_over: &mut Stripes) {
        self.cells += part.cells;
        self.weight += part.weight;
        self.heaviest = self.heaviest.max(part.heaviest);
        self.occupied += part.occupied;
        self.stripe_count += part.stripe_count;
        self.columns = hull(&self.columns, &part.columns);
        self.shares_rows |= part.shares_rows;
        let offset = part.first_stripe - self.first_stripe;
        let overlap = self.stripes.len().saturating_sub(offset).min(part.stripes.len());
        for (place, stripe) in (offset..).zip(part.stripes.drain(..overlap)) {
            match (stripe, &self.stripes[place]) {
                (None, _) => {}
                (Some(stripe), Some(_)) => {
                    self.discount(&stripe);
                    left_over.push(stripe);
                }
                (stripe, None) => {
                    (self.stripes[place], self.weights[place]) = (stripe, part.weights[place - offset])
                }
            }
        }
        self.stripes.resize(self.stripes.len().max(offset), None);
        self.weights.resize(self.stripes.len(), 0);
        self.stripes.append(&mut part.stripes);
        self.weights.extend_from_slice(&part.weights[overlap..]);
    }

    /// Takes a stripe out, so that stacking can put another in its place.
    pub fn remove(&mut self, index: usize) -> Option<Arc<Stripe>> {
        let place = index.wrapping_sub(self.first_stripe);
        let stripe = self.stripes.get_mut(place)?.take()?;
        self.weights[place] = 0;
        self.discount(&stripe);
        Some(stripe)
    }

    fn discount(&mut self, stripe: &Stripe) {
        self.cells -= stripe.cells;
        self.weight -= stripe.weight();
        self.occupied -= stripe.occupied() as u64;
        self.stripe_count -= 1;
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> Row<'_> {
        // A closure here would not be inlined, and so would lose the instructions of `accelerated`.
        match self.stripe((row >> STRIPE_HEIGHT) as usize) {
            Some(stripe) => stripe.row(row),
            None => Row::EMPTY,
        }
    }

    #[inline(always)]
    pub fn stripe(&self, index: usize) -> Option<&Arc<Stripe>> {
        self.stripes.get(index.wrapping_sub(self.first_stripe))?.as_ref()
    }

    /// The stripe that has a row or else `empty`, with no branch on which.
    #[inline(always)]
    pub(super) fn stripe_or<'a>(&'a self, row: u32, empty: &'a Stripe) -> &'a Stripe {
        let place = ((row >> STRIPE_HEIGHT) as usize).wrapping_sub(self.first_stripe);
        let Some(last) = self.stripes.len().checked_sub(1) else { return empty };
        let nearest = self.stripes[place.min(last)].as_deref();
        let found = select_unpredictable(place <= last, nearest, None);
        select_unpredictable(found.is_some(), found, Some(empty)).unwrap_or(empty)
    }

    /// Tells whether its stripes are nearly empty.
    pub fn is_scattered(&self) -> bool {
        self.occupied < SCATTERED_ROWS * self.stripe_count
    }

    /// The indexes that may have a stripe.
    pub fn extent(&self) -> Range<usize> {
        self.first_stripe..self.first_stripe + self.stripes.len()
    }

    pub fn stripes(&self) -> impl Iterator<Item = &Arc<Stripe>> {
        self.stripes.iter().flatten()
    }

    pub fn into_stripes(self) -> Vec<Option<Arc<Stripe>>> {
        self.stripes
    }

    /// The cells that take up memory in a stripe, as a measure of the work it makes.
    pub fn weight(&self, index: usize) -> u64 {
        self.weights.get(index.wrapping_sub(self.first_stripe)).map_or(0, |&weight| weight.into())
    }

    /// The weight of a range of stripes.
    pub fn weight_of(&self, indexes: Range<usize>) -> u64 {
        let place = |index: usize| index.saturating_sub(self.first_stripe).min(self.weights.len());
        self.weights[place(indexes.start)..place(indexes.end)].iter().map(|&weight| u64::from(weight)).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, Row<'_>)> {
        self.stripes().flat_map(|stripe| stripe.iter())
    }

    /// The bitmaps of these rows, if they are dense enough for that to pay.
    pub(super) fn bit_rows(&self, control: &Control) -> Stoppable<Option<&BitRows>> {
        if self.cells < LEAST_DENSE_LEN * self.occupied || self.shares_rows || control.is_tight() {
            return Ok(None);
        }
        let make = || BitRows::new(&Vec::from_iter(self.stripes()), self.columns.clone(), control);
        Ok(get_or_make(&self.dense, make)?.as_ref())
    }
}
