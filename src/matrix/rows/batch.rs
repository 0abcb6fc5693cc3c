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
use crate::control::{Charge, Control, Step};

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
}

/// The parts of a stripe's rows, in the order of those.
pub(super) struct Batch<'a> {
    /// The rows that may have parts.
    pub present: Present,
    /// The first `len` are in use, and none of them is empty.
    parts: Vec<Part<'a>>,
    len: usize,
    /// Shared parts, each with its row's place.
    pub shared: Vec<(u32, &'a Arc<SharedRow>)>,
    charge: Charge,
}

impl<'a> Batch<'a> {
    pub fn new(control: &Control) -> Self {
        let charge = control.empty_charge();
        Self { present: [0; STRIPE_WORDS], parts: Vec::new(), len: 0, shared: Vec::new(), charge }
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

    /// Whether a part is empty is unpredictable, so it is written and the cursor moves or not.
    #[inline(always)]
    pub fn add(&mut self, part: Part<'a>) -> Step {
        let len = self.len;
        match self.parts.get_mut(len) {
            Some(slot) => *slot = part,
            None => self.grow(part)?,
        }
        self.len = len + usize::from(part.len > 0);
        Ok(())
    }

    #[cold]
    fn grow(&mut self, part: Part<'a>) -> Step {
        self.charge.reserve(&mut self.parts, 64)?;
        self.parts.resize(self.parts.len() + 64, part);
        Ok(())
    }

    #[inline(always)]
    pub fn add_shared(&mut self, row: u32, shared: Option<&'a Arc<SharedRow>>) -> Step {
        if let Some(shared) = shared {
            self.charge.reserve(&mut self.shared, 1)?;
            self.shared.push((row, shared));
        }
        Ok(())
    }

    #[inline(always)]
    pub fn add_row(&mut self, row: u32, columns: Row<'a>) -> Step {
        self.add_shared(row, columns.shared)?;
        self.add(Part { onwards: columns.own, len: columns.own.len() as u32, row })
    }

    /// Finds the row `source` of a stripe, with no branch on whether that has cells.
    #[inline(always)]
    fn find(&mut self, row: u32, stripe: &'a Stripe, source: u32) -> Step<Part<'a>> {
        let (nth, is_present) = stripe.rank(source);
        if stripe.shares_rows() && is_present {
            self.add_shared(row, stripe.shared[nth].as_ref())?;
        }
        let start = stripe.starts[nth];
        let end = stripe.starts[nth + usize::from(is_present)];
        Ok(Part { onwards: &stripe.own[start as usize..], len: end - start, row })
    }

    /// Adds the row `source` of a stripe.
    #[inline(always)]
    pub fn add_from(&mut self, row: u32, stripe: &'a Stripe, source: u32) -> Step {
        let part = self.find(row, stripe, source)?;
        self.add(part)
    }

    /// Adds the row `source` of a stripe, less what is cheap to tell lies outside `columns`.
    #[inline(always)]
    pub fn add_within(&mut self, row: u32, stripe: &'a Stripe, source: u32, columns: &Range<u32>) -> Step {
        let mut part = self.find(row, stripe, source)?;
        let overlaps = (stripe.columns.start < columns.end) & (columns.start < stripe.columns.end);
        part.len *= u32::from(overlaps);
        if part.len > BISECTED_LEN && stripe.is_sorted() {
            part.onwards = within(part.columns(), columns);
            part.len = part.onwards.len() as u32;
        }
        self.add(part)
    }
}
