//! What each row of a stripe is the union of.
//!
//! Kernels first look up all the parts of a stripe, and then merge them. Lookups that do not wait
//! for each other overlap in the processor, and both loops stay small.

use std::{ops::Range, sync::Arc};

use super::{
    Row, SharedRow, Stripe,
    sort::within,
    stripe::{Present, STRIPE_WORDS},
};
use crate::control::{Charge, Control, Stoppable};

/// In a sorted row longer than this, finding some columns by bisection is quicker than sifting all.
const BISECTED_LEN: u32 = 24;

/// Distinct columns for one row.
#[derive(Clone, Copy, Default)]
pub(super) struct Part<'a> {
    /// The columns and whatever follows them, so that they can be copied as a block of fixed size.
    pub onwards: &'a [u32],
    pub len: u32,
    /// The row's place in its stripe.
    pub row: u32,
}

impl<'a> Part<'a> {
    #[inline(always)]
    pub fn columns(&self) -> &'a [u32] {
        &self.onwards[..self.len as usize]
    }

    /// The own columns of the row `source` of a stripe, found with no branch on whether it has any.
    #[inline(always)]
    pub fn of(stripe: &'a Stripe, source: u32, row: u32) -> Self {
        let (nth, is_present) = stripe.rank(source);
        let start = stripe.starts[nth];
        let end = stripe.starts[nth + usize::from(is_present)];
        Self { onwards: &stripe.own[start as usize..], len: end - start, row }
    }
}

/// A shared row, and the place of a row that has it.
pub(super) type SharedPart<'a> = (u32, &'a Arc<SharedRow>);

/// The parts of a stripe's rows, in the order of those.
pub(super) struct Batch<'a> {
    /// The rows that may have parts.
    pub present: Present,
    /// The first `len` are in use, and none of them is empty.
    parts: Vec<Part<'a>>,
    len: usize,
    pub shared: Vec<SharedPart<'a>>,
    /// Set if no two parts of a row have a column in common.
    pub is_disjoint: bool,
    charge: Charge,
}

impl<'a> Batch<'a> {
    pub fn new(control: &Control) -> Self {
        let charge = control.empty_charge();
        Self {
            present: [0; STRIPE_WORDS],
            parts: Vec::new(),
            len: 0,
            shared: Vec::new(),
            is_disjoint: false,
            charge,
        }
    }

    /// Starts on those of some rows that any of `stripes` has, and returns them.
    #[inline(always)]
    pub fn start<'s>(
        &mut self,
        stripes: impl IntoIterator<Item = &'s Arc<Stripe>>,
        rows: &Range<u32>,
    ) -> Present {
        self.present = [0; STRIPE_WORDS];
        for stripe in stripes {
            self.present.iter_mut().zip(stripe.present_in(rows)).for_each(|(word, more)| *word |= more);
        }
        self.len = 0;
        self.shared.clear();
        self.present
    }

    #[inline(always)]
    pub fn parts(&self) -> &[Part<'a>] {
        &self.parts[..self.len]
    }

    /// Lets `add` add up to `most` parts, and as many shared ones if it `may_share`.
    #[inline(always)]
    pub fn fill(&mut self, most: usize, may_share: bool, add: impl FnOnce(&mut Filler<'_, 'a>)) -> Stoppable {
        if self.len + most > self.parts.len() {
            self.grow(most)?;
        }
        if may_share {
            self.charge.reserve(&mut self.shared, most)?;
        }
        let mut filler =
            Filler { slots: &mut self.parts, len: self.len, shared: &mut self.shared, may_share };
        add(&mut filler);
        self.len = filler.len;
        Ok(())
    }

    #[cold]
    fn grow(&mut self, most: usize) -> Stoppable {
        let more = self.len + most - self.parts.len() + 64;
        self.charge.reserve(&mut self.parts, more)?;
        self.parts.resize(self.parts.len() + more, Part::default());
        Ok(())
    }
}

/// Adds to a batch that has room. Its cursor stays in a register.
pub(super) struct Filler<'b, 'a> {
    slots: &'b mut [Part<'a>],
    len: usize,
    shared: &'b mut Vec<SharedPart<'a>>,
    may_share: bool,
}

impl<'a> Filler<'_, 'a> {
    /// Whether a part is empty is unpredictable, so it is written and the cursor moves or not.
    #[inline(always)]
    pub fn add(&mut self, part: Part<'a>) {
        self.slots[self.len] = part;
        self.len += usize::from(part.len > 0);
    }

    #[inline(always)]
    pub fn add_shared(&mut self, row: u32, shared: Option<&'a Arc<SharedRow>>) {
        if let Some(shared) = shared {
            self.shared.push((row, shared));
        }
    }

    #[inline(always)]
    pub fn add_row(&mut self, row: u32, columns: Row<'a>) {
        self.add_shared(row, columns.shared);
        self.add(Part { onwards: columns.own, len: columns.own.len() as u32, row });
    }

    #[inline(always)]
    fn find(&mut self, row: u32, stripe: &'a Stripe, source: u32) -> Part<'a> {
        if self.may_share && stripe.shares_rows() {
            self.add_shared(row, stripe.row(source).shared);
        }
        Part::of(stripe, source, row)
    }

    /// Adds the row `source` of a stripe.
    #[inline(always)]
    pub fn add_from(&mut self, row: u32, stripe: &'a Stripe, source: u32) {
        let part = self.find(row, stripe, source);
        self.add(part);
    }

    /// Adds the row `source` of a stripe, less what is cheap to tell lies outside `columns`.
    #[inline(always)]
    pub fn add_within(&mut self, row: u32, stripe: &'a Stripe, source: u32, columns: &Range<u32>) {
        let mut part = self.find(row, stripe, source);
        let overlaps = (stripe.columns.start < columns.end) & (columns.start < stripe.columns.end);
        part.len *= u32::from(overlaps);
        if part.len > BISECTED_LEN && stripe.is_sorted() {
            part.onwards = within(part.columns(), columns);
            part.len = part.onwards.len() as u32;
        }
        self.add(part);
    }
}
