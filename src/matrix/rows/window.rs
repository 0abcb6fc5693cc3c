//! The part of a product that one task computes. It is a view of the operands, never a copy.

use std::ops::Range;

use super::{Factor, Rows, STRIPE_HEIGHT, STRIPE_ROWS, Stripe, hull};

/// `left[rows, middle] × right[middle, columns]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Window {
    pub rows: Range<u32>,
    pub middle: Range<u32>,
    pub columns: Range<u32>,
}

/// What two ranges have in common.
#[inline(always)]
pub(crate) fn meet(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    a.start.max(b.start)..a.end.min(b.end)
}

#[inline(always)]
pub(super) fn covers(outer: &Range<u32>, inner: &Range<u32>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

pub(crate) fn rows_of_stripes(stripes: Range<usize>) -> Range<u32> {
    let first_row = |stripe: usize| u32::try_from((stripe as u64) << STRIPE_HEIGHT).unwrap_or(u32::MAX);
    first_row(stripes.start)..first_row(stripes.end)
}

impl Stripe {
    pub fn rows(&self) -> Range<u32> {
        self.first_row..self.first_row.saturating_add(STRIPE_ROWS as u32)
    }
}

impl Rows {
    /// The indexes that may have a stripe with some of these rows.
    pub fn extent_within(&self, rows: &Range<u32>) -> Range<usize> {
        let extent = self.extent();
        let end = if rows.is_empty() { 0 } else { (rows.end as usize).div_ceil(STRIPE_ROWS) };
        extent.start.max(rows.start as usize / STRIPE_ROWS)..extent.end.min(end)
    }
}

impl Factor<'_> {
    /// Bounds on those of some rows that have cells in some columns.
    fn rows_meeting(self, rows: &Range<u32>, columns: &Range<u32>) -> Range<u32> {
        let stripes = self.rows.extent_within(rows).filter_map(|index| self.rows.stripe(index));
        let mut meeting = stripes.filter(|stripe| !meet(&stripe.columns, columns).is_empty());
        let mut found = meeting.next().map_or(0..0, |first| first.rows());
        found.end = meeting.next_back().map_or(found.end, |last| last.rows().end);
        let diagonal = if self.identity { meet(rows, columns) } else { 0..0 };
        hull(&meet(&found, rows), &diagonal)
    }
}

impl Window {
    pub const ALL: Self = Self { rows: 0..u32::MAX, middle: 0..u32::MAX, columns: 0..u32::MAX };

    /// Tells whether the window's part of the result has room for a whole stripe.
    pub(super) fn has_all_of(&self, stripe: &Stripe) -> bool {
        covers(&self.rows, &stripe.rows()) && covers(&self.columns, &stripe.columns)
    }

    /// Leaves out the stripes at either end that add nothing. Gives `None` if none adds anything.
    pub fn narrowed(self, left: Factor<'_>, right: Factor<'_>) -> Option<Self> {
        let middle = right.rows_meeting(&self.middle, &self.columns);
        let rows = left.rows_meeting(&self.rows, &middle);
        (!rows.is_empty() && !self.columns.is_empty()).then_some(Self { rows, middle, ..self })
    }
}
