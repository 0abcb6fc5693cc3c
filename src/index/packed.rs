//! Arrays of integers that all take the same number of bits.

use std::ops::Range;

use super::{
    file::{IndexFile, SectionBytes},
    layout::{Section, Sink, field},
};
use crate::error::Result;

/// The bits that hold every value up to `max`.
pub(crate) fn width_for(max: u64) -> u32 {
    max.max(1).ilog2() + 1
}

/// An array in a section. Values have at most 56 bits, so that one load gets any of them.
#[derive(Clone, Copy)]
pub(super) struct Packed {
    section: Section,
    width: u32,
}

impl Packed {
    pub fn new(section: Section, max: u64) -> Self {
        Self { section, width: width_for(max) }
    }

    /// Fails unless the section has the length of `count` values.
    pub fn expect(&self, file: &IndexFile, count: u64) -> Result<()> {
        let bytes = (count * u64::from(self.width) / 64 + 2) * 8;
        if file.len(self.section) == bytes { Ok(()) } else { Err(file.malformed(self.section)) }
    }

    #[inline(always)]
    pub fn of<'a>(&self, file: &'a IndexFile) -> Values<'a> {
        Values { bytes: file.section(self.section), width: self.width }
    }
}

/// A [`Packed`] array with its bytes.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    bytes: SectionBytes<'a>,
    width: u32,
}

impl Values<'_> {
    #[inline(always)]
    pub fn get(self, index: u32) -> Result<u64> {
        let bit = u64::from(index) * u64::from(self.width);
        let word: u64 = field(self.bytes.read(bit / 8, 8)?, 0);
        Ok(word >> (bit % 8) & ((1 << self.width) - 1))
    }

    /// A value and the next.
    #[inline(always)]
    pub fn get_range(self, index: u32) -> Result<Range<u64>> {
        if self.width > 28 {
            return Ok(self.get(index)?..self.get(index + 1)?);
        }
        let bit = u64::from(index) * u64::from(self.width);
        let both = field::<u64>(self.bytes.read(bit / 8, 8)?, 0) >> (bit % 8);
        let mask = (1 << self.width) - 1;
        Ok(both & mask..both >> self.width & mask)
    }

    /// A value that must be less than `end`.
    #[inline(always)]
    pub fn get_below(self, index: u32, end: u32) -> Result<u32> {
        let value = self.get(index)?;
        if value < end.into() { Ok(value as u32) } else { Err(self.bytes.malformed()) }
    }
}

/// Writes an array value by value.
pub(crate) struct PackedWriter<'a, S> {
    out: &'a mut S,
    width: u32,
    pending: u128,
    bits: u32,
}

impl<'a, S: Sink> PackedWriter<'a, S> {
    pub fn new(out: &'a mut S, width: u32) -> Self {
        Self { out, width, pending: 0, bits: 0 }
    }

    #[inline]
    pub fn push(&mut self, value: u64) -> Result<()> {
        self.pending |= u128::from(value) << self.bits;
        self.bits += self.width;
        if self.bits >= 64 {
            self.out.put(&(self.pending as u64).to_le_bytes())?;
            self.pending >>= 64;
            self.bits -= 64;
        }
        Ok(())
    }

    /// Writes the last word and one of padding.
    pub fn finish(self) -> Result<()> {
        self.out.put(&self.pending.to_le_bytes())
    }
}
