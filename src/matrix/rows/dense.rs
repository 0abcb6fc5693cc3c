//! Dense bit tiles: a right operand as one bitmap a row, which is added 64 columns at a time.

use std::{ops::Range, sync::Arc};

use super::{Buffer, Stripe, ones::ones};
use crate::control::{Charge, Control, Stoppable};

/// Bitmaps are used when they take at most this many words for each cell.
const WORDS_PER_CELL: u64 = 2;

pub(super) struct BitRows {
    bits: Vec<u64>,
    words_per_row: usize,
    first_row: u32,
    first_column: u32,
    _charge: Charge,
}

impl BitRows {
    /// Takes stripes that share no rows. Gives `None` if their bitmaps would be too sparse.
    pub fn new(stripes: &[&Arc<Stripe>], columns: Range<u32>, control: &Control) -> Stoppable<Option<Self>> {
        let rows = || stripes.iter().flat_map(|stripe| stripe.iter());
        let last = stripes.last().and_then(|stripe| stripe.iter().last());
        let (Some((first_row, _)), Some((last_row, _))) = (rows().next(), last) else { return Ok(None) };
        let first_column = columns.start;
        let words_per_row = columns.len().div_ceil(64);
        let words = u64::from(last_row - first_row + 1) * words_per_row as u64;
        if words > WORDS_PER_CELL * stripes.iter().map(|stripe| stripe.cells).sum::<u64>() {
            return Ok(None);
        }
        let charge = control.charge(8 * words as usize)?;
        let mut meter = control.meter();
        let mut bits = vec![0; words as usize];
        for (row, columns) in rows() {
            let bitmap = &mut bits[(row - first_row) as usize * words_per_row..][..words_per_row];
            for offset in columns.own.iter().map(|column| column - first_column) {
                bitmap[offset as usize / 64] |= 1 << (offset % 64);
            }
            meter.tick(columns.len())?;
        }
        Ok(Some(Self { bits, words_per_row, first_row, first_column, _charge: charge }))
    }

    pub fn words_per_row(&self) -> usize {
        self.words_per_row
    }

    /// Appends the union of some rows to `out`. `sum` is scratch space of one row.
    #[inline(always)]
    pub fn unite(&self, rows: impl Iterator<Item = u32>, sum: &mut [u64], out: &mut Buffer) -> Stoppable {
        sum.fill(0);
        for row in rows {
            let start = row.wrapping_sub(self.first_row) as usize * self.words_per_row;
            if let Some(bitmap) = self.bits.get(start..start + self.words_per_row) {
                sum.iter_mut().zip(bitmap).for_each(|(sum, word)| *sum |= word);
            }
        }
        let count = sum.iter().map(|word| word.count_ones() as usize).sum();
        let (_, room) = out.split(count)?;
        room.iter_mut().zip(ones(sum)).for_each(|(slot, offset)| *slot = self.first_column + offset);
        out.set_len(out.len() + count);
        Ok(())
    }
}
