//! Sets of ids or ranks that number their members.

use std::ops::Range;

use super::bits::{low_bits, ones};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::simd::accelerated,
};

/// A bitmap is used once it has at most this many words for each value; below that, sorting is quicker.
const WORDS_PER_VALUE: usize = 4;

/// A bitmap, with or without its empty words.
pub(crate) struct IntSet {
    words: Vec<u64>,
    /// The number of each word, if the empty ones are left out.
    numbers: Option<Vec<u32>>,
    /// The members before each word, and then their number.
    before: Vec<u32>,
    _charge: Charge,
}

impl IntSet {
    /// Takes values in any order and with repeats, and leaves out those from `end` on.
    pub fn new(values: &[u32], end: u32, control: &Control) -> Stoppable<Self> {
        if !Self::is_dense(values.len(), end) {
            let charge = control.charge(20 * values.len())?;
            let mut sorted: Vec<u32> = values.iter().copied().filter(|&value| value < end).collect();
            sorted.sort_unstable();
            let word = |values: &[u32]| {
                (values[0] / 64, values.iter().fold(0, |word, value| word | 1 << (value % 64)))
            };
            let (numbers, words) = sorted.chunk_by(|a, b| a / 64 == b / 64).map(word).unzip();
            return Ok(Self::counted(words, Some(numbers), charge));
        }
        let _scratch = control.charge(end as usize / 8)?;
        let mut words = vec![0u64; end.div_ceil(64) as usize];
        for &value in values.iter().filter(|&&value| value < end) {
            words[value as usize / 64] |= 1 << (value % 64);
        }
        Self::from_bitmap(words, control)
    }

    /// Tells whether a whole bitmap is the better form for so many values.
    pub fn is_dense(values: usize, end: u32) -> bool {
        end as usize / 64 <= values.saturating_mul(WORDS_PER_VALUE)
    }

    pub fn from_bitmap(words: Vec<u64>, control: &Control) -> Stoppable<Self> {
        let charge = control.charge(12 * words.len())?;
        Ok(Self::counted(words, None, charge))
    }

    fn counted(words: Vec<u64>, numbers: Option<Vec<u32>>, _charge: Charge) -> Self {
        let mut before = Vec::with_capacity(words.len() + 1);
        let mut total = 0;
        before.push(0);
        accelerated(
            #[inline(always)]
            || {
                for word in &words {
                    total += word.count_ones();
                    before.push(total);
                }
            },
        );
        Self { words, numbers, before, _charge }
    }

    pub fn len(&self) -> usize {
        self.before[self.words.len()] as usize
    }

    /// How many members are smaller than this one; none if it is no member.
    #[inline(always)]
    pub fn place(&self, value: u32) -> Option<usize> {
        let index = match &self.numbers {
            None => value as usize / 64,
            Some(numbers) => numbers.binary_search(&(value / 64)).ok()?,
        };
        let word = *self.words.get(index)?;
        (word >> (value % 64) & 1 == 1)
            .then(|| (self.before[index] + (word & low_bits(value % 64)).count_ones()) as usize)
    }

    /// Cuts the set into ascending parts of about `members` each.
    pub fn parts(&self, members: usize) -> Vec<Part<'_>> {
        let mut parts = Vec::new();
        let mut start = 0;
        while (self.before[start] as usize) < self.len() {
            let enough = self.before[start] as usize + members.max(1);
            let end = self.before.partition_point(|&before| (before as usize) < enough).min(self.words.len());
            parts.push(Part { set: self, words: start..end });
            start = end;
        }
        parts
    }
}

/// Some consecutive members of an [`IntSet`].
pub(crate) struct Part<'a> {
    set: &'a IntSet,
    words: Range<usize>,
}

impl Part<'_> {
    pub fn len(&self) -> usize {
        (self.set.before[self.words.end] - self.set.before[self.words.start]) as usize
    }

    /// The [`place`](IntSet::place) of its first member.
    pub fn first_place(&self) -> usize {
        self.set.before[self.words.start] as usize
    }

    /// The words that have members, each with its number.
    #[inline(always)]
    pub fn words(&self) -> impl Iterator<Item = (u32, u64)> {
        let number = |index: usize| self.set.numbers.as_ref().map_or(index as u32, |numbers| numbers[index]);
        let words = self.words.clone().zip(&self.set.words[self.words.clone()]);
        words.filter(|(_, word)| **word != 0).map(move |(index, &word)| (number(index), word))
    }

    /// Visits the members in ascending order.
    #[inline(always)]
    pub fn try_for_each<E>(&self, mut visit: impl FnMut(u32) -> Result<(), E>) -> Result<(), E> {
        for (number, word) in self.words() {
            for place in ones(word) {
                visit(64 * number + place)?;
            }
        }
        Ok(())
    }
}
