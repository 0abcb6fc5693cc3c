//! Making stripes of rows that arrive in order.

use super::{Buffer, RowsWriter, STRIPE_ROWS, Stripes, stripe::Present};
use crate::{
    control::{Control, Step},
    matrix::{RowBatch, RowSink},
};

/// Takes ascending rows, whose parts follow each other.
pub(crate) struct StripeCollector<'a> {
    writer: RowsWriter<'a>,
    /// The stripe that is being gathered: its last row so far, its rows, where each starts, and their columns.
    last_row: u32,
    present: Present,
    starts: Vec<u32>,
    columns: Buffer,
}

impl<'a> StripeCollector<'a> {
    pub fn new(control: &'a Control) -> Self {
        Self {
            writer: RowsWriter::new(control),
            last_row: 0,
            present: Present::default(),
            starts: Vec::with_capacity(STRIPE_ROWS + 1),
            columns: Buffer::scratch(control),
        }
    }

    fn flush(&mut self) -> Step {
        if !self.starts.is_empty() {
            self.starts.push(self.columns.len() as u32);
            let first_row = self.last_row & !(STRIPE_ROWS as u32 - 1);
            self.writer.push_present(first_row, &self.present, &self.starts, self.columns.as_slice())?;
            self.present = Present::default();
            self.starts.clear();
            self.columns.set_len(0);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Step<Stripes> {
        self.flush()?;
        self.writer.take()
    }
}

impl RowSink for StripeCollector<'_> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        let starts = [0, columns.len() as u32];
        let mut rows = rows.iter().filter(|_| !columns.is_empty());
        rows.try_for_each(|&row| self.batch(RowBatch { rows: &[row], starts: &starts, columns }))
    }

    fn batch(&mut self, mut batch: RowBatch<'_>) -> Step {
        let stripe_of = |row: u32| row as usize / STRIPE_ROWS;
        while let Some(&first) = batch.rows.first() {
            debug_assert!(first >= self.last_row);
            if stripe_of(first) != stripe_of(self.last_row) {
                self.flush()?;
            }
            let count = batch.rows.iter().take_while(|&&row| stripe_of(row) == stripe_of(first)).count();
            let (part, rest) = batch.split_at(count);
            let goes_on = first == self.last_row && !self.starts.is_empty();
            let shift = (self.columns.len() as u32).wrapping_sub(part.starts[0]);
            self.starts.extend(
                part.starts[usize::from(goes_on)..count].iter().map(|start| start.wrapping_add(shift)),
            );
            for rows in part.rows.chunk_by(|a, b| a / 64 == b / 64) {
                let bits = rows.iter().fold(0, |bits, row| bits | 1 << (row % 64));
                self.present[rows[0] as usize % STRIPE_ROWS / 64] |= bits;
            }
            self.columns.extend(part.all_columns())?;
            self.last_row = part.rows[count - 1];
            batch = rest;
        }
        Ok(())
    }
}
