//! Long rows, which are passed on and not copied.
//!
//! A shared row has one or both of two forms: a sorted list, and a bitmap. It makes the other when that is
//! first needed. So the parts of a hub's product are united and counted as bitmaps, and listed once at most.
//!
//! Invariants: a shared row is not empty, and its charge covers both forms from the start.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    Buffer,
    bitmap::{Bitmap, LISTING_SLACK, list_bits},
    sort::{sort_distinct, within},
};
use crate::control::{Charge, Control, Stoppable};

/// A row may have a bitmap if that has at most this many words for each column.
const WORDS_PER_COLUMN: usize = 1;

/// Columns that many rows have in common: a hub's neighbours, a full block's columns, or what a large
/// strongly connected component reaches.
pub(crate) struct SharedRow {
    len: usize,
    /// From the first column to past the last.
    bounds: Range<u32>,
    columns: OnceLock<Vec<u32>>,
    /// One bit for each column from the word of the first on.
    members: OnceLock<Vec<u64>>,
    /// The length of `members`, or 0 if the columns are too far apart for it.
    words: usize,
    _charge: Charge,
}

impl SharedRow {
    /// Takes the `len` distinct columns that `fill` appends, in any order; gives `None` for none.
    pub fn new(
        len: usize,
        fill: impl FnOnce(&mut Vec<u32>),
        control: &Control,
    ) -> Stoppable<Option<Arc<Self>>> {
        let (charge, mut columns) = (control.charge(4 * len)?, Vec::with_capacity(len));
        fill(&mut columns);
        sort_distinct(&mut columns, control)?;
        let Some((&first, &last)) = columns.first().zip(columns.last()) else { return Ok(None) };
        let row = Self::without_forms(columns.len(), first..last + 1, charge)?;
        Ok(Some(Arc::new(Self { columns: columns.into(), ..row })))
    }

    pub fn from_parts(parts: &[&[u32]], control: &Control) -> Stoppable<Option<Arc<Self>>> {
        let len = parts.iter().map(|part| part.len()).sum();
        Self::new(len, |columns| parts.iter().for_each(|part| columns.extend_from_slice(part)), control)
    }

    pub(super) fn from_bitmap(bitmap: &Bitmap, control: &Control) -> Stoppable<Option<Arc<Self>>> {
        let Some(bounds) = bitmap.bounds() else { return Ok(None) };
        let (len, members) = (bitmap.len(), bitmap.words_of(&bounds));
        let row = Self::without_forms(len, bounds, control.charge(4 * len)?)?;
        Ok(Some(Arc::new(match row.words {
            0 => Self { columns: row.list(members).into(), ..row },
            _ => Self { members: members.to_vec().into(), ..row },
        })))
    }

    /// Takes the charge of the list.
    fn without_forms(len: usize, bounds: Range<u32>, mut charge: Charge) -> Stoppable<Self> {
        let words = ((bounds.end - 1) / 64 - bounds.start / 64) as usize + 1;
        let words = if words <= WORDS_PER_COLUMN * len { words } else { 0 };
        charge.add(8 * words)?;
        Ok(Self { len, bounds, columns: OnceLock::new(), members: OnceLock::new(), words, _charge: charge })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn bounds(&self) -> &Range<u32> {
        &self.bounds
    }

    /// The columns, ascending.
    #[inline(always)]
    pub fn columns(&self) -> &[u32] {
        self.columns.get_or_init(|| self.list(self.members.get().map_or(&[], Vec::as_slice)))
    }

    /// A column within a word of the middle one. It is the same whichever forms the row has.
    pub(super) fn median(&self) -> u32 {
        let Some(members) = self.members.get() else { return self.columns()[self.len / 2] / 64 * 64 };
        let mut passed = 0;
        let is_past_half = |word: &u64| {
            passed += word.count_ones() as usize;
            passed > self.len / 2
        };
        self.first_bit() + 64 * members.iter().position(is_past_half).unwrap_or(0) as u32
    }

    fn list(&self, members: &[u64]) -> Vec<u32> {
        let mut columns = vec![0; self.len + LISTING_SLACK];
        let listed = list_bits(members, self.first_bit(), &mut columns);
        debug_assert_eq!(listed, self.len);
        columns.truncate(listed);
        columns
    }

    /// Appends the columns. A bitmap that only one row has is listed straight into the buffer.
    pub(super) fn append_to(self: &Arc<Self>, buffer: &mut Buffer) -> Stoppable {
        match self.members.get() {
            Some(members) if self.columns.get().is_none() && Arc::strong_count(self) == 1 => {
                let listed = list_bits(members, self.first_bit(), buffer.split(self.len + LISTING_SLACK)?.1);
                buffer.set_len(buffer.len() + listed);
                Ok(())
            }
            _ => buffer.extend(self.columns()),
        }
    }

    /// Sets the bits of its columns: a word at a time, if it has a bitmap too.
    #[inline(always)]
    pub(super) fn add_to(&self, bitmap: &mut Bitmap) {
        match self.members.get() {
            Some(members) => bitmap.add_words(self.first_bit(), members),
            None => bitmap.add(self.columns()),
        }
    }

    /// The columns that lie in a range.
    pub fn within(&self, range: &Range<u32>) -> &[u32] {
        within(self.columns(), range)
    }

    /// The row of those columns. That of a bitmap is a bitmap.
    pub(super) fn clipped(
        self: &Arc<Self>,
        range: &Range<u32>,
        control: &Control,
    ) -> Stoppable<Option<Arc<Self>>> {
        let bounds = range.start.max(self.bounds.start)..range.end.min(self.bounds.end);
        match self.members.get() {
            _ if bounds == self.bounds => Ok(Some(Arc::clone(self))),
            _ if bounds.is_empty() => Ok(None),
            Some(members) => {
                let (mut bitmap, first) = (Bitmap::new(&bounds, control)?, bounds.start / 64 * 64);
                bitmap.add_words(first, &members[(first - self.first_bit()) as usize / 64..]);
                bitmap.retain(&bounds);
                Self::from_bitmap(&bitmap, control)
            }
            None => Self::from_parts(&[self.within(range)], control),
        }
    }

    pub fn bytes(&self) -> usize {
        4 * self.len + 8 * self.words
    }

    #[inline(always)]
    pub fn contains(&self, column: u32) -> bool {
        if self.words == 0 {
            return self.columns().binary_search(&column).is_ok();
        }
        let (members, offset) =
            (self.members.get_or_init(|| self.bitmap()), column.wrapping_sub(self.first_bit()));
        members.get(offset as usize / 64).is_some_and(|word| word >> (offset % 64) & 1 == 1)
    }

    /// The column of the first bit of `members`.
    #[inline(always)]
    fn first_bit(&self) -> u32 {
        self.bounds.start / 64 * 64
    }

    fn bitmap(&self) -> Vec<u64> {
        let mut members = vec![0; self.words];
        for offset in self.columns().iter().map(|column| column - self.first_bit()) {
            members[offset as usize / 64] |= 1 << (offset % 64);
        }
        members
    }

    /// Identifies this row for as long as it lives.
    #[inline(always)]
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self) as usize
    }
}
