//! A run of consecutive rows, immutable once written.

use std::{ops::Range, sync::Arc};

use crate::control::{Charge, Control, Step};

/// A stripe is the unit of parallel work and of caching. Taller ones cost fewer allocations and
/// lookups; shorter ones balance better and are quicker to decode for one small query.
pub(crate) const STRIPE_HEIGHT: u32 = 10;
pub(crate) const STRIPE_ROWS: usize = 1 << STRIPE_HEIGHT;
pub(super) const STRIPE_WORDS: usize = STRIPE_ROWS / 64;

/// A decoded row this long is shared, so that products pass it on instead of copying it.
pub(crate) const HUB_LEN: usize = 1 << 13;

/// Sorted columns that many rows have in common: a hub's neighbours, a full block's columns, or
/// what a large strongly connected component reaches.
pub(crate) struct SharedRow {
    columns: Vec<u32>,
    /// One bit for each column from the first on; empty if the columns are too far apart.
    members: Vec<u64>,
    _charge: Charge,
}

impl SharedRow {
    /// Takes `len` distinct columns in any order; gives `None` for none.
    pub fn new(len: usize, columns: impl Iterator<Item = u32>, control: &Control) -> Step<Option<Arc<Self>>> {
        let mut charge = control.charge(4 * len)?;
        let mut sorted = Vec::with_capacity(len);
        sorted.extend(columns);
        let (Some(&first), Some(&last)) = (sorted.iter().min(), sorted.iter().max()) else { return Ok(None) };
        let words = (last - first) as usize / 64 + 1;
        let mut members = Vec::new();
        if words <= 2 * len {
            charge.add(8 * words)?;
            members.resize(words, 0u64);
            for offset in sorted.iter().map(|column| column - first) {
                members[offset as usize / 64] |= 1 << (offset % 64);
            }
            if !sorted.is_sorted() {
                sorted.clear();
                sorted.extend(ones(&members).map(|offset| first + offset));
            }
        } else {
            sorted.sort_unstable();
        }
        Ok(Some(Arc::new(Self { columns: sorted, members, _charge: charge })))
    }

    pub fn from_slice(columns: &[u32], control: &Control) -> Step<Option<Arc<Self>>> {
        Self::new(columns.len(), columns.iter().copied(), control)
    }

    #[inline(always)]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    #[inline(always)]
    pub fn contains(&self, column: u32) -> bool {
        if self.members.is_empty() {
            return self.columns.binary_search(&column).is_ok();
        }
        let offset = column.wrapping_sub(self.columns[0]);
        self.members.get(offset as usize / 64).is_some_and(|word| word >> (offset % 64) & 1 == 1)
    }

    /// Identifies this row for as long as it lives.
    #[inline(always)]
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self) as usize
    }
}

/// The positions of the ones in a bitmap, ascending.
#[inline(always)]
pub(super) fn ones(words: &[u64]) -> Ones<'_> {
    Ones { words: words.iter(), word: 0, base: 0u32.wrapping_sub(64) }
}

pub(super) struct Ones<'a> {
    words: std::slice::Iter<'a, u64>,
    word: u64,
    base: u32,
}

impl Iterator for Ones<'_> {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        while self.word == 0 {
            self.word = *self.words.next()?;
            self.base = self.base.wrapping_add(64);
        }
        let position = self.base + self.word.trailing_zeros();
        self.word &= self.word - 1;
        Some(position)
    }
}

/// The least range that covers two, of which either may be empty.
pub(super) fn hull(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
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
        self.own.len() + self.shared_columns().len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.own.is_empty() && self.shared.is_none()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &'a u32> + Clone + use<'a> {
        self.own.iter().chain(self.shared_columns())
    }

    #[inline(always)]
    pub fn contains(&self, column: u32) -> bool {
        self.own.contains(&column) || self.shared.is_some_and(|shared| shared.contains(column))
    }
}

/// [`STRIPE_ROWS`] rows, of which at least one has cells.
pub(crate) struct Stripe {
    pub(super) present: [u64; STRIPE_WORDS],
    /// The rows present before each word of `present`.
    pub(super) before: [u16; STRIPE_WORDS],
    /// Where each present row starts in `own`, and then where the last ends.
    pub(super) starts: Box<[u32]>,
    pub(super) own: Box<[u32]>,
    /// One for each present row, or empty if no row shares.
    pub(super) shared: Box<[Option<Arc<SharedRow>>]>,
    pub first_row: u32,
    pub cells: u64,
    pub columns: Range<u32>,
    pub(super) _charge: Charge,
}

impl Stripe {
    pub fn index(&self) -> usize {
        (self.first_row >> STRIPE_HEIGHT) as usize
    }

    pub fn occupied(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn shares_rows(&self) -> bool {
        !self.shared.is_empty()
    }

    pub fn weight(&self) -> u64 {
        let mut distinct: Vec<_> = self.shared.iter().flatten().collect();
        distinct.dedup_by_key(|shared| shared.address());
        (self.own.len() + self.occupied() + distinct.iter().map(|row| row.columns.len()).sum::<usize>())
            as u64
    }

    /// An upper bound on the memory this keeps alive.
    pub fn bytes(&self) -> u64 {
        let members = self.shared.iter().flatten().map(|row| 8 * row.members.len()).sum::<usize>();
        (size_of::<Self>() + 8 * self.shared.len() + members) as u64 + 4 * self.weight()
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

/// The rows of a stripe that any of `stripes` has, ascending; they all have the given index.
#[inline(always)]
pub(super) fn rows_of_any<'a>(
    index: usize,
    stripes: impl Iterator<Item = &'a Arc<Stripe>>,
    rows: &mut Vec<u32>,
) {
    let mut present = [0; STRIPE_WORDS];
    for stripe in stripes {
        present.iter_mut().zip(&stripe.present).for_each(|(word, more)| *word |= more);
    }
    rows.clear();
    rows.extend(ones(&present).map(|row| (index << STRIPE_HEIGHT) as u32 + row));
}
