//! A run of consecutive rows, immutable once written.

use std::{
    ops::Range,
    sync::{Arc, LazyLock, OnceLock},
};

use super::{
    SharedRow,
    ones::{Ones, ones},
};
use crate::control::Charge;

/// A stripe is the unit of parallel work and of caching. Taller ones cost fewer allocations and
/// lookups; shorter ones balance better and are quicker to decode for one small query.
pub(crate) const STRIPE_HEIGHT: u32 = 9;
pub(crate) const STRIPE_ROWS: usize = 1 << STRIPE_HEIGHT;
pub(super) const STRIPE_WORDS: usize = STRIPE_ROWS / 64;

/// Making a stripe, however few its cells, costs about what this many cells do.
pub(crate) const STRIPE_WEIGHT: usize = 48;

/// One bit for each row of a stripe.
pub(super) type Present = [u64; STRIPE_WORDS];

/// A decoded row this long is shared, so that products pass it on instead of copying it.
pub(crate) const HUB_LEN: usize = 1 << 13;

/// The least range that covers two, of which either may be empty.
pub(crate) fn hull(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b.clone(),
        (_, true) => a.clone(),
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}

/// The columns of one row: its own, and those it shares. The two have none in common.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub own: &'a [u32],
    pub shared: Option<&'a Arc<SharedRow>>,
}

impl<'a> Row<'a> {
    pub const EMPTY: Self = Self { own: &[], shared: None };

    #[inline(always)]
    pub fn shared_columns(&self) -> &'a [u32] {
        self.shared.map_or(&[], |shared| shared.columns())
    }

    #[inline(always)]
    pub fn parts(&self) -> [&'a [u32]; 2] {
        [self.own, self.shared_columns()]
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.own.len() + self.shared.map_or(0, |shared| shared.len())
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.own.is_empty() && self.shared.is_none()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &'a u32> + Clone + use<'a> {
        self.own.iter().chain(self.shared_columns())
    }

    /// One of the columns, of which there must be some, chosen by a random number.
    pub fn pick(&self, random: u64) -> u32 {
        let place = (random % self.len() as u64) as usize;
        self.own.get(place).copied().unwrap_or_else(|| self.shared_columns()[place - self.own.len()])
    }
}

/// [`STRIPE_ROWS`] rows, of which at least one has cells.
pub(crate) struct Stripe {
    pub(super) present: Present,
    /// The rows present before each word of `present`.
    pub(super) before: [u16; STRIPE_WORDS],
    /// Where each present row starts in `own`, and then where the last ends.
    pub(super) starts: Box<[u32]>,
    pub(super) own: Box<[u32]>,
    /// One for each present row, or empty if no row shares.
    pub(super) shared: Box<[Option<Arc<SharedRow>>]>,
    /// The columns of its [`distinct_shared`](Self::distinct_shared) rows.
    pub(super) shared_weight: u64,
    pub first_row: u32,
    pub cells: u64,
    pub columns: Range<u32>,
    pub(super) sorted: OnceLock<bool>,
    pub(super) _charge: Charge,
    /// The charge of a small stripe is part of one for many.
    pub(super) _joint_charge: Option<Arc<Charge>>,
}

impl Stripe {
    /// A stand-in for the stripes that a matrix lacks. No matrix holds it.
    pub(super) fn empty() -> &'static Self {
        static EMPTY: LazyLock<Stripe> = LazyLock::new(|| Stripe {
            present: [0; STRIPE_WORDS],
            before: [0; STRIPE_WORDS],
            starts: [0].into(),
            own: [].into(),
            shared: [].into(),
            shared_weight: 0,
            first_row: 0,
            cells: 0,
            columns: 0..0,
            sorted: OnceLock::new(),
            _charge: Charge::default(),
            _joint_charge: None,
        });
        &EMPTY
    }

    pub fn index(&self) -> usize {
        (self.first_row >> STRIPE_HEIGHT) as usize
    }

    pub fn occupied(&self) -> usize {
        self.starts.len() - 1
    }

    /// The own columns of all rows, one row after another.
    pub fn own_columns(&self) -> &[u32] {
        &self.own
    }

    pub fn shares_rows(&self) -> bool {
        !self.shared.is_empty()
    }

    pub fn weight(&self) -> u64 {
        self.overhead() + self.own.len() as u64 + self.shared_weight
    }

    /// The part of its weight that is not cells.
    pub fn overhead(&self) -> u64 {
        (STRIPE_WEIGHT + self.occupied()) as u64
    }

    /// The shared rows, but for those that are the same as the one before.
    pub(super) fn distinct_shared(&self) -> impl Iterator<Item = &Arc<SharedRow>> {
        let mut last = 0;
        self.shared
            .iter()
            .flatten()
            .filter(move |row| std::mem::replace(&mut last, row.address()) != row.address())
    }

    /// An upper bound on the memory this keeps alive.
    pub fn bytes(&self) -> u64 {
        let shared = self.distinct_shared().map(|row| row.bytes()).sum::<usize>();
        (size_of::<Self>() + 4 * (self.own.len() + self.starts.len()) + 8 * self.shared.len() + shared) as u64
    }

    /// A row of the matrix that lies in this stripe.
    #[inline(always)]
    pub fn row(&self, row: u32) -> Row<'_> {
        let index = row as usize % STRIPE_ROWS / 64;
        let up_to_row = self.present[index] << (63 - row % 64);
        if up_to_row >> 63 == 0 {
            return Row::EMPTY;
        }
        self.nth(usize::from(self.before[index]) + up_to_row.count_ones() as usize - 1)
    }

    /// How many rows with cells come before a row of this stripe, and whether that has any.
    #[inline(always)]
    pub(super) fn rank(&self, row: u32) -> (usize, bool) {
        let index = row as usize % STRIPE_ROWS / 64;
        let word = self.present[index];
        let earlier = (word & ((1 << (row % 64)) - 1)).count_ones();
        (usize::from(self.before[index]) + earlier as usize, word >> (row % 64) & 1 == 1)
    }

    /// Which of some rows have cells here.
    #[inline(always)]
    pub(super) fn present_in(&self, rows: &Range<u32>) -> Present {
        std::array::from_fn(|index| {
            let below = |row: u32| {
                let count = row.saturating_sub(self.first_row + 64 * index as u32);
                1u64.checked_shl(count).map_or(u64::MAX, |bit| bit - 1)
            };
            self.present[index] & below(rows.end) & !below(rows.start)
        })
    }

    /// Tells whether each row's own columns ascend, as they do in most decoded trees.
    pub fn is_sorted(&self) -> bool {
        *self.sorted.get_or_init(|| {
            let own = &self.own;
            let descents = own.windows(2).filter(|pair| pair[0] > pair[1]).count();
            let is_descent = |bounds: &&[u32]| {
                let start = bounds[0] as usize;
                start > 0 && bounds[1] > bounds[0] && own[start - 1] > own[start]
            };
            descents == self.starts.windows(2).filter(is_descent).count()
        })
    }

    /// Some cell's column, chosen by a random number.
    pub fn pick(&self, random: u64) -> u32 {
        match self.own.get((random % self.cells) as usize) {
            Some(&column) => column,
            None => self.nth((random >> 32) as usize % self.occupied()).pick(random),
        }
    }

    #[inline(always)]
    fn nth(&self, nth: usize) -> Row<'_> {
        let bounds = &self.starts[nth..nth + 2];
        Row {
            own: &self.own[bounds[0] as usize..bounds[1] as usize],
            shared: self.shared.get(nth).and_then(Option::as_ref),
        }
    }

    /// The rows that have cells, ascending.
    #[inline(always)]
    pub fn iter(&self) -> StripeRows<'_> {
        StripeRows { stripe: self, rows: ones(&self.present), nth: 0 }
    }
}

pub(crate) struct StripeRows<'a> {
    stripe: &'a Stripe,
    rows: Ones<'a>,
    nth: usize,
}

impl<'a> Iterator for StripeRows<'a> {
    type Item = (u32, Row<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let row = self.stripe.first_row + self.rows.next()?;
        self.nth += 1;
        Some((row, self.stripe.nth(self.nth - 1)))
    }
}
