//! Scratch space in which the columns of a long row are united, so that they come out in order.

use std::ops::Range;

use super::{
    Buffer,
    sort::{for_each_interleaved, within},
};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::simd::accelerated,
};

/// [`list_bits`] may write this many slots past the last id.
pub(super) const LISTING_SLACK: usize = 8;

/// A word with more ones than this is listed a byte at a time, with no branch.
const FEW_ONES: u32 = 6;

/// With more columns than this, a byte for each would not stay in the cache.
const MOST_FLAGS: usize = 1 << 20;

/// Clearing and packing this many bytes costs about what a byte saves over a bit for one column.
const FLAGS_PER_COLUMN: u64 = 2;

/// For each byte, the places of its ones.
static ONES_OF_BYTE: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        let (byte, bit) = (at / 8, at % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte & ((1usize << bit) - 1)).count_ones() as usize] = bit as u8;
        }
        at += 1;
    }
    table
};

/// Writes the ids of the ones of a bitmap whose first bit is for the id `first`, and counts them.
pub(super) fn list_bits(words: &[u64], first: u32, room: &mut [u32]) -> usize {
    accelerated(
        #[inline(always)]
        || {
            let mut len = 0;
            for (index, mut word) in words.iter().copied().enumerate() {
                let mut first = first + 64 * index as u32;
                if word.count_ones() <= FEW_ONES {
                    while word != 0 {
                        room[len] = first + word.trailing_zeros();
                        len += 1;
                        word &= word - 1;
                    }
                    continue;
                }
                for byte in word.to_le_bytes() {
                    for (slot, &place) in room[len..len + 8].iter_mut().zip(&ONES_OF_BYTE[usize::from(byte)])
                    {
                        *slot = first.wrapping_add(place.into());
                    }
                    len += byte.count_ones() as usize;
                    first = first.wrapping_add(8);
                }
            }
            len
        },
    )
}

/// A bit for each of a range of columns.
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

    pub fn new(bounds: &Range<u32>, control: &Control) -> Stoppable<Self> {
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

    /// Adds another bitmap, which starts at the column `first`.
    #[inline(always)]
    pub fn add_words(&mut self, first: u32, others: &[u64]) {
        let words = &mut self.words[(first - self.first) as usize / 64..];
        words.iter_mut().zip(others).for_each(|(word, more)| *word |= more);
    }

    /// Clears the columns outside a range.
    pub fn retain(&mut self, columns: &Range<u32>) {
        for (index, word) in self.words.iter_mut().enumerate() {
            let first = self.first + 64 * index as u32;
            if first < columns.start || columns.end.saturating_sub(first) < 64 {
                let below = |column: u32| {
                    1u64.checked_shl(column.saturating_sub(first)).map_or(u64::MAX, |bit| bit - 1)
                };
                *word &= below(columns.end) & !below(columns.start);
            }
        }
    }

    pub fn len(&self) -> usize {
        accelerated(
            #[inline(always)]
            || {
                let mut len = 0;
                for word in &self.words {
                    len += word.count_ones() as usize;
                }
                len
            },
        )
    }

    /// From the first column to past the last, unless there is none.
    pub fn bounds(&self) -> Option<Range<u32>> {
        let first = self.words.iter().position(|&word| word != 0)?;
        let last = self.words.iter().rposition(|&word| word != 0)?;
        let start = self.first + 64 * first as u32 + self.words[first].trailing_zeros();
        Some(start..self.first + 64 * last as u32 + (64 - self.words[last].leading_zeros()))
    }

    /// The words that have some columns.
    pub fn words_of(&self, columns: &Range<u32>) -> &[u64] {
        &self.words[(columns.start - self.first) as usize / 64..=(columns.end - 1 - self.first) as usize / 64]
    }
}

/// A byte for each of a range of columns. Setting a bit reads its word, and so waits for a neighbour that was
/// just set; setting a byte reads nothing.
pub(super) struct Flags {
    /// From a multiple of 64 to another, or to the last id.
    columns: Range<u32>,
    /// Four flags to a slot.
    slots: Buffer,
}

impl Flags {
    /// Tells whether so many columns, repeats included, are united quicker by flags than by a bitmap.
    pub fn suit(columns: u64, bounds: &Range<u32>, control: &Control) -> bool {
        bounds.len() <= MOST_FLAGS
            && bounds.len() as u64 / FLAGS_PER_COLUMN <= columns
            && control.is_negligible(bounds.len())
    }

    pub fn new(bounds: &Range<u32>, control: &Control) -> Stoppable<Self> {
        let first = bounds.start / 64 * 64;
        let len = (first..bounds.end).len().next_multiple_of(64);
        let mut slots = Buffer::scratch(control);
        slots.split(len / 4)?.1.fill(0);
        slots.set_len(len / 4);
        Ok(Self { columns: first..first.saturating_add(len as u32), slots })
    }

    /// Sets those of some columns that it has flags for. Of a sorted row it reads no others: the half of a cut
    /// that has the row's start reads forwards, and the half that has its end backwards.
    #[inline(always)]
    pub fn add(&mut self, row: &[u32], is_sorted: bool) {
        let Range { start, end } = self.columns;
        let flags: &mut [u8] = bytemuck::cast_slice_mut(self.slots.as_mut_slice());
        let mut set = |column: &u32| flags.get_mut(column.wrapping_sub(start) as usize).map(|flag| *flag = 1);
        match *row {
            _ if !is_sorted => row.iter().for_each(|column| _ = set(column)),
            [first, ..] if first >= start => _ = row.iter().try_for_each(set),
            [.., last] if last < end => _ = row.iter().rev().try_for_each(set),
            _ => _ = within(row, &self.columns).iter().try_for_each(set),
        }
    }

    pub fn into_bitmap(self, control: &Control) -> Stoppable<Bitmap> {
        /// Multiplying by this moves the lowest bit of each byte to the highest byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut bitmap = Bitmap::new(&self.columns, control)?;
        let (flags, _) = bytemuck::cast_slice::<u32, u8>(self.slots.as_slice()).as_chunks::<64>();
        for (word, flags) in bitmap.words.iter_mut().zip(flags) {
            let (eights, _) = flags.as_chunks::<8>();
            let byte = |at: usize| (u64::from_le_bytes(eights[at]).wrapping_mul(GATHER) >> 56) as u8;
            *word = u64::from_le_bytes(std::array::from_fn(byte));
        }
        Ok(bitmap)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn flags_list_the_wanted_columns_of_all_rows() {
        let (mut rng, control) = (fastrand::Rng::with_seed(1), Control::default());
        for round in 0..400 {
            let base = if round % 2 == 0 { 0 } else { u32::MAX - 1000 };
            let start = base + rng.u32(..1000);
            let wanted = start..rng.u32(start + 1..=base + 1000);
            let (mut flags, mut expected) = (Flags::new(&wanted, &control).unwrap(), BTreeSet::new());
            for _ in 0..rng.u8(..6) {
                let (least, is_sorted) = (rng.u32(..1000), rng.bool());
                let mut row: Vec<_> = (0..rng.u8(..)).map(|_| base + rng.u32(least..1000)).collect();
                if is_sorted {
                    row.sort_unstable();
                }
                flags.add(&row, is_sorted);
                expected.extend(row.into_iter().filter(|column| wanted.contains(column)));
            }
            let mut bitmap = flags.into_bitmap(&control).unwrap();
            bitmap.retain(&wanted);
            assert_eq!(bitmap.bounds(), expected.first().zip(expected.last()).map(|(&a, &b)| a..b + 1));
            let mut room = vec![0; bitmap.len() + LISTING_SLACK];
            let len = list_bits(&bitmap.words, bitmap.first, &mut room);
            assert!(room[..len].iter().eq(&expected));
        }
    }
}
