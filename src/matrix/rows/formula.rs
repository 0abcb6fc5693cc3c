//! A matrix that is not computed, but described: sums, products and closures of decoded matrices.
//!
//! A formula is kept as its position automaton. Each occurrence of a matrix is a *layer*. A cell
//! `(x, y)` belongs to the formula if a walk from `x` to `y` takes its first step in a `first` layer,
//! each further step in a layer that follows the one before, and its last step in a `last` layer.
//! So `A⁺ × B` has the layers A and B: A is first, A and B follow A, and B is last.
//!
//! A walk has at least one step. As in [`Factor`](super::Factor), the identity is only ever a flag.

use std::{ops::Range, sync::Arc};

use super::{Rows, STRIPE_HEIGHT, ones::ones, stripe::Present};
use crate::control::Stoppable;

/// A set of layers, with a bit for each.
pub(super) type Layers = u64;

#[derive(Clone)]
pub(super) struct Layer {
    pub rows: Arc<Rows>,
    pub follow: Layers,
}

/// The default is the empty matrix.
#[derive(Clone, Default)]
pub(crate) struct Formula {
    pub(super) layers: Vec<Layer>,
    pub(super) first: Layers,
    pub(super) last: Layers,
}

/// Two formulas whose rows are to be compared.
pub(crate) struct FormulaPair {
    pub(super) both: Formula,
    /// The first layers of the left one. If there are no others, the right one is the identity.
    pub(super) left_first: Layers,
}

impl FormulaPair {
    /// Without `right`, that is the identity. Gives `None` if they have more than 64 layers together.
    pub fn new(left: Formula, right: Option<&Formula>) -> Option<Self> {
        Some(Self { left_first: left.first, both: right.into_iter().try_fold(left, Formula::sum)? })
    }
}

impl Formula {
    pub fn of(rows: Arc<Rows>) -> Self {
        Self { layers: vec![Layer { rows, follow: 0 }], first: 1, last: 1 }
    }

    /// The weight of its matrices: a measure of its memory, and of the work of condensing it.
    pub fn weight(&self) -> u64 {
        self.layers.iter().map(|layer| layer.rows.weight).sum()
    }

    pub fn into_matrices(self) -> impl Iterator<Item = Arc<Rows>> {
        self.layers.into_iter().map(|layer| layer.rows)
    }

    /// The matrices of some layers.
    pub(super) fn matrices(&self, layers: Layers) -> impl Iterator<Item = &Arc<Rows>> {
        let numbered = self.layers.iter().enumerate();
        numbered.filter(move |(number, _)| layers >> number & 1 == 1).map(|(_, layer)| &layer.rows)
    }

    /// The layers that follow any.
    pub(super) fn followers(&self) -> Layers {
        self.layers.iter().fold(0, |all, layer| all | layer.follow)
    }

    /// Calls `visit` with each row that any of some layers has in some stripes, ascending.
    pub(super) fn for_each_row(
        &self,
        layers: Layers,
        stripes: Range<usize>,
        visit: &mut dyn FnMut(u32) -> Stoppable,
    ) -> Stoppable {
        for index in stripes {
            let mut present = Present::default();
            for stripe in self.matrices(layers).filter_map(|rows| rows.stripe(index)) {
                present.iter_mut().zip(stripe.present).for_each(|(all, more)| *all |= more);
            }
            ones(&present).try_for_each(|row| visit((index << STRIPE_HEIGHT) as u32 + row))?;
        }
        Ok(())
    }

    /// Gives `None` if the result would have more than 64 layers.
    pub fn sum(mut self, other: &Self) -> Option<Self> {
        let shift = self.append(other)?;
        self.first |= other.first << shift;
        self.last |= other.last << shift;
        Some(self)
    }

    /// Multiplies two factors, each of which may have the identity added. Gives `None` if the result
    /// would have more than 64 layers.
    pub fn product(mut self, has_identity: bool, right: &Self, right_has_identity: bool) -> Option<Self> {
        let shift = self.append(right)?;
        self.continue_with(right.first << shift);
        self.first |= if has_identity { right.first << shift } else { 0 };
        self.last = right.last << shift | if right_has_identity { self.last } else { 0 };
        Some(self)
    }

    pub fn closure(mut self) -> Self {
        self.continue_with(self.first);
        self
    }

    /// Lets some layers follow the last ones.
    fn continue_with(&mut self, next: Layers) {
        for (number, layer) in self.layers.iter_mut().enumerate() {
            layer.follow |= if self.last >> number & 1 == 1 { next } else { 0 };
        }
    }

    /// Adds the layers of another formula, and tells by how much their numbers rose.
    fn append(&mut self, other: &Self) -> Option<usize> {
        let shift = self.layers.len();
        (shift + other.layers.len().max(1) <= Layers::BITS as usize).then(|| {
            let moved =
                |layer: &Layer| Layer { rows: Arc::clone(&layer.rows), follow: layer.follow << shift };
            self.layers.extend(other.layers.iter().map(moved));
            shift
        })
    }
}
