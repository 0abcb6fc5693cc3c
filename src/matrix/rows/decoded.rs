//! A decoded matrix.

use std::{
    hint::select_unpredictable,
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{Row, STRIPE_HEIGHT, Stripe, dense::BitRows, stripe::hull};
use crate::{
    control::{Control, Step},
    once::get_or_make,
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
    first_stripe: usize,
    pub height: u32,
    pub cells: u64,
    /// The weights of all its stripes.
    pub weight: u64,
    /// The rows that have cells.
    pub occupied: u64,
    /// The stripes that have cells.
    pub stripe_count: u64,
    /// Bounds on the columns that have cells.
    pub columns: Range<u32>,
    /// Whether any row has a shared part.
    pub shares_rows: bool,
    pub(super) dense: OnceLock<Option<BitRows>>,
    /// The rows as a directed graph, and its first junction.
    pub(super) with_junctions: OnceLock<(Box<Self>, u32)>,
}

impl Rows {
    /// Takes stripes in ascending order.
    pub fn new(height: u32, stripes: impl IntoIterator<Item = Arc<Stripe>>) -> Self {
        let mut rows = Self {
            stripes: Vec::new(),
            first_stripe: 0,
            height,
            cells: 0,
            weight: 0,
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
            rows.occupied += stripe.occupied() as u64;
            rows.stripe_count += 1;
            rows.columns = hull(&rows.columns, &stripe.columns);
            rows.shares_rows |= stripe.shares_rows();
            if rows.stripes.is_empty() {
                rows.first_stripe = stripe.index();
            }
            debug_assert!(stripe.index() >= rows.extent().end);
            rows.stripes.resize(stripe.index() - rows.first_stripe, None);
            rows.stripes.push(Some(stripe));
        }
        rows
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
        self.stripe(index).map_or(0, |stripe| stripe.weight())
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, Row<'_>)> {
        self.stripes().flat_map(|stripe| stripe.iter())
    }

    /// The bitmaps of these rows, if they are dense enough for that to pay.
    pub(super) fn bit_rows(&self, control: &Control) -> Step<Option<&BitRows>> {
        if self.cells < LEAST_DENSE_LEN * self.occupied || self.shares_rows || control.is_tight() {
            return Ok(None);
        }
        let make = || BitRows::new(&Vec::from_iter(self.stripes()), self.columns.clone(), control);
        Ok(get_or_make(&self.dense, make)?.as_ref())
    }
}
