//! Decoded blocks: sparse rows in stripes, and the leaf kernels that work on them.
//!
//! Each kernel fills a range of stripes and touches no other, so that its output can be computed
//! in parallel and put together without copying.

mod batch;
mod buffer;
mod closure;
mod components;
mod dense;
mod digraph;
mod marks;
mod merge;
mod product;
mod reach;
mod reshape;
mod shared;
mod sort;
mod spread;
mod stripe;
mod writer;

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

pub(crate) use buffer::Buffer;
pub(crate) use closure::{Closure, Factor};
pub(crate) use components::{largest_component, on_cycles};
pub(crate) use merge::Merger;
pub(crate) use product::product;
pub(crate) use reach::Core;
pub(crate) use reshape::{
    diagonal, distinct_columns, join_stripes, meeting_rows, reframe, split_stripe, sum, unshare,
};
pub(crate) use shared::SharedRow;
pub(crate) use sort::sort_distinct;
pub(crate) use spread::spread;
pub(crate) use stripe::{HUB_LEN, Row, STRIPE_HEIGHT, STRIPE_ROWS, Stripe};
pub(crate) use writer::{NO_COLUMN, RowsWriter, Stripes};

/// A matrix of side `2^height`, by rows. The columns of a row are distinct, in any order.
pub(crate) struct Rows {
    /// From the first stripe that has cells, whose index is `first_stripe`, to the last.
    stripes: Vec<Option<Arc<Stripe>>>,
    first_stripe: usize,
    pub height: u32,
    pub cells: u64,
    /// The rows that have cells.
    pub occupied: u64,
    /// Bounds on the columns that have cells.
    pub columns: Range<u32>,
    /// Whether any row has a shared part.
    pub shares_rows: bool,
    dense: OnceLock<Option<dense::BitRows>>,
    /// See [`digraph::Digraph`].
    with_junctions: OnceLock<(Box<Self>, u32)>,
}

impl Rows {
    /// Takes stripes in ascending order.
    pub fn new(height: u32, stripes: impl IntoIterator<Item = Arc<Stripe>>) -> Self {
        let mut rows = Self {
            stripes: Vec::new(),
            first_stripe: 0,
            height,
            cells: 0,
            occupied: 0,
            columns: 0..0,
            shares_rows: false,
            dense: OnceLock::new(),
            with_junctions: OnceLock::new(),
        };
        for stripe in stripes {
            rows.cells += stripe.cells;
            rows.occupied += stripe.occupied() as u64;
            rows.columns = stripe::hull(&rows.columns, &stripe.columns);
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
        self.stripe((row >> STRIPE_HEIGHT) as usize).map_or(Row::EMPTY, |stripe| stripe.row(row))
    }

    #[inline(always)]
    pub fn stripe(&self, index: usize) -> Option<&Arc<Stripe>> {
        self.stripes.get(index.wrapping_sub(self.first_stripe))?.as_ref()
    }

    /// The indexes that may have a stripe.
    pub fn extent(&self) -> Range<usize> {
        self.first_stripe..self.first_stripe + self.stripes.len()
    }

    pub fn stripes(&self) -> impl Iterator<Item = &Arc<Stripe>> {
        self.stripes.iter().flatten()
    }

    /// The cells that take up memory in a stripe, as a measure of the work it makes.
    pub fn weight(&self, index: usize) -> u64 {
        self.stripe(index).map_or(0, |stripe| stripe.weight())
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, Row<'_>)> {
        self.stripes().flat_map(|stripe| stripe.iter())
    }
}

/// Keeps a value that threads may race to compute. Unlike `get_or_init`, no one waits.
pub(crate) fn memoize<T, E>(slot: &OnceLock<T>, compute: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    if let Some(value) = slot.get() {
        return Ok(value);
    }
    let value = compute()?;
    Ok(slot.get_or_init(|| value))
}
