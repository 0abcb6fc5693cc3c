//! Long rows, which are passed on and not copied.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::sort::{for_each_interleaved, sort_distinct, within};
use crate::{
    control::{Charge, Control, Step},
    matrix::simd::accelerated,
};

/// Membership is looked up in a bitmap if that has at most this many words for each column.
const WORDS_PER_COLUMN: usize = 1;

/// Sorted columns that many rows have in common: a hub's neighbours, a full block's columns, or
/// what a large strongly connected component reaches.
pub(crate) struct SharedRow {
    columns: Vec<u32>,
    /// One bit for each column from the word of the first on, made when first needed.
    members: OnceLock<Vec<u64>>,
    /// The length of `members`, or 0 if the columns are too far apart for it.
    words: usize,
    _charge: Charge,
}

impl SharedRow {
    /// Takes the `len` distinct columns that `fill` appends, in any order; gives `None` for none.
    pub fn new(len: usize, fill: impl FnOnce(&mut Vec<u32>), control: &Control) -> Step<Option<Arc<Self>>> {
        let (mut charge, mut columns) = (control.charge(4 * len)?, Vec::with_capacity(len));
        fill(&mut columns);
        sort_distinct(&mut columns, control)?;
        let Some((first, last)) = columns.first().zip(columns.last()) else { return Ok(None) };
        let words = Some((last / 64 - first / 64) as usize + 1)
            .filter(|&words| words <= WORDS_PER_COLUMN * len)
            .unwrap_or(0);
        charge.add(8 * words)?;
        Ok(Some(Arc::new(Self { columns, members: OnceLock::new(), words, _charge: charge })))
    }

    pub fn from_parts(parts: &[&[u32]], control: &Control) -> Step<Option<Arc<Self>>> {
        let len = parts.iter().map(|part| part.len()).sum();
        Self::new(len, |columns| parts.iter().for_each(|part| columns.extend_from_slice(part)), control)
    }

    #[inline(always)]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The columns that lie in a range.
    pub fn within(&self, range: &Range<u32>) -> &[u32] {
        within(&self.columns, range)
    }

    pub fn bytes(&self) -> usize {
        4 * self.columns.len() + 8 * self.words
    }

    #[inline(always)]
    pub fn contains(&self, column: u32) -> bool {
        if self.words == 0 {
            return self.columns.binary_search(&column).is_ok();
        }
        let (members, offset) =
            (self.members.get_or_init(|| self.bitmap()), column.wrapping_sub(self.first_bit()));
        members.get(offset as usize / 64).is_some_and(|word| word >> (offset % 64) & 1 == 1)
    }

    /// The column of the first bit of `members`.
    #[inline(always)]
    fn first_bit(&self) -> u32 {
        self.columns[0] / 64 * 64
    }

    fn bitmap(&self) -> Vec<u64> {
        let mut members = vec![0; self.words];
        for offset in self.columns.iter().map(|column| column - self.first_bit()) {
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

/// A shared row in the making. Its columns come out in order, so they need no sorting.
pub(super) struct Bitmap {
    /// A multiple of 64.
    first: u32,
    words: Vec<u64>,
    _charge: Charge,
}

impl Bitmap {
    /// Tells whether so many columns, repeats included, repay a pass over the whole bitmap.
    pub fn suits(columns: u64, bounds: &Range<u32>) -> bool {
        bounds.len() as u64 / 64 <= columns
    }

    pub fn new(bounds: &Range<u32>, control: &Control) -> Step<Self> {
        let first = bounds.start / 64 * 64;
        let words = (first..bounds.end).len().div_ceil(64);
        Ok(Self { first, _charge: control.charge(8 * words)?, words: vec![0; words] })
    }

    #[inline(always)]
    pub fn add(&mut self, columns: &[u32]) {
        let first = self.first;
        let words = self.words.as_mut_slice();
        for_each_interleaved(
            columns,
            #[inline(always)]
            |column| words[(column - first) as usize / 64] |= 1 << ((column - first) % 64),
        );
    }

    /// Adds a shared row: a word at a time, if that was made of a bitmap too.
    #[inline(always)]
    pub fn add_row(&mut self, row: &SharedRow) {
        let Some(members) = row.members.get() else { return self.add(row.columns()) };
        let words = &mut self.words[(row.first_bit() - self.first) as usize / 64..];
        words.iter_mut().zip(members).for_each(|(word, more)| *word |= more);
    }

    /// Clears the columns outside a range.
    pub fn retain(&mut self, columns: &Range<u32>) {
        for (index, word) in self.words.iter_mut().enumerate() {
            let first = self.first + 64 * index as u32;
            let below =
                |column: u32| 1u64.checked_shl(column.saturating_sub(first)).map_or(u64::MAX, |bit| bit - 1);
            *word &= below(columns.end) & !below(columns.start);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn into_row(self, control: &Control) -> Step<Option<Arc<SharedRow>>> {
        accelerated(
            #[inline(always)]
            || {
                let len = self.words.iter().map(|word| word.count_ones() as usize).sum();
                let fill = |columns: &mut Vec<u32>| {
                    for (index, mut word) in self.words.iter().copied().enumerate() {
                        let first = self.first + 64 * index as u32;
                        columns.extend((0..word.count_ones()).map(|_| {
                            let column = first + word.trailing_zeros();
                            word &= word - 1;
                            column
                        }));
                    }
                };
                let row = SharedRow::new(len, fill, control)?;
                if let Some(row) = row.as_ref().filter(|row| row.words > 0) {
                    let words = &self.words[(row.first_bit() - self.first) as usize / 64..];
                    row.members.get_or_init(|| words[..row.words].to_vec());
                }
                Ok(row)
            },
        )
    }
}
