//! What each row of a stripe is the union of.
//!
//! Kernels first look up all the parts of a stripe, and then merge them. Lookups that do not wait
//! for each other overlap in the processor, and both loops stay small.

use std::sync::Arc;

use super::{
    Row, STRIPE_ROWS, SharedRow, Stripe,
    stripe::{Present, STRIPE_WORDS},
};
use crate::control::{Charge, Control, Step};

/// The `n`th present row is the union of `parts[bounds[n]..bounds[n + 1]]` and of the shared rows
/// that are listed with `n`. It may turn out empty.
pub(super) struct Unions<'a> {
    pub present: Present,
    pub bounds: &'a [u32],
    pub parts: &'a [&'a [u32]],
    pub shared: &'a [(usize, &'a Arc<SharedRow>)],
}

/// Collects [`Unions`] a row at a time.
pub(super) struct Batch<'a> {
    present: Present,
    bounds: Vec<u32>,
    parts: Vec<&'a [u32]>,
    shared: Vec<(usize, &'a Arc<SharedRow>)>,
    charge: Charge,
}

impl<'a> Batch<'a> {
    pub fn new(control: &Control) -> Self {
        Self {
            present: [0; STRIPE_WORDS],
            bounds: Vec::new(),
            parts: Vec::new(),
            shared: Vec::new(),
            charge: control.empty_charge(),
        }
    }

    /// Starts on the rows that any of `stripes` has, and returns those.
    #[inline(always)]
    pub fn start<'s>(&mut self, stripes: impl IntoIterator<Item = &'s Arc<Stripe>>) -> Present {
        self.present = [0; STRIPE_WORDS];
        for stripe in stripes {
            self.present.iter_mut().zip(&stripe.present).for_each(|(word, more)| *word |= more);
        }
        self.bounds.clear();
        self.bounds
            .reserve(STRIPE_ROWS.min(self.present.iter().map(|word| word.count_ones() as usize).sum()) + 1);
        self.bounds.push(0);
        self.parts.clear();
        self.shared.clear();
        self.present
    }

    #[inline(always)]
    pub fn add_row(&mut self, row: Row<'a>) -> Step {
        if let Some(shared) = row.shared {
            self.charge.reserve(&mut self.shared, 1)?;
            self.shared.push((self.bounds.len() - 1, shared));
        }
        if !row.own.is_empty() {
            self.charge.reserve(&mut self.parts, 1)?;
            self.parts.push(row.own);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn end_row(&mut self) {
        self.bounds.push(self.parts.len() as u32);
    }

    pub fn unions(&self) -> Unions<'_> {
        Unions { present: self.present, bounds: &self.bounds, parts: &self.parts, shared: &self.shared }
    }

    /// The unions for a stripe that shares nothing, with one part for each of its cells.
    #[inline(always)]
    pub fn for_cells<'s>(
        &'s mut self,
        stripe: &'s Stripe,
        part: impl Fn(u32) -> &'a [u32],
    ) -> Step<Unions<'s>> {
        self.parts.clear();
        self.charge.reserve(&mut self.parts, stripe.own.len())?;
        self.parts.resize(stripe.own.len(), &[]);
        for (slot, &cell) in self.parts.iter_mut().zip(&stripe.own) {
            *slot = part(cell);
        }
        Ok(Unions { present: stripe.present, bounds: &stripe.starts, parts: &self.parts, shared: &[] })
    }
}
