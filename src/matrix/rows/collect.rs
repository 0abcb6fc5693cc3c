//! Making stripes of rows that arrive in order.

use std::{hint::select_unpredictable, ops::Range};

use super::{Buffer, RowsWriter, STRIPE_ROWS, Stripes, stripe::Present};
use crate::{
    control::{Control, Stoppable},
    matrix::{RowBatch, RowSink, simd::accelerated},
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

    /// For rows whose columns are known to ascend, which spares a product that is cut along them finding that out.
    pub fn of_sorted_rows(control: &'a Control) -> Self {
        let mut collector = Self::new(control);
        collector.writer.is_sorted = true;
        collector
    }

    /// Adds rows of the stripe that is being gathered.
    #[inline(always)]
    fn add(&mut self, batch: RowBatch<'_>) -> Stoppable {
        let RowBatch { rows, starts, .. } = batch;
        let (first, last) = (rows[0], rows[rows.len() - 1]);
        let goes_on = first == self.last_row && !self.starts.is_empty();
        let shift = (self.columns.len() as u32).wrapping_sub(starts[0]);
        let repeats: u32 = rows.iter().zip(&rows[1..]).map(|(row, next)| u32::from(row == next)).sum();
        let from = usize::from(goes_on);
        if repeats == 0 {
            self.starts.extend(starts[from..rows.len()].iter().map(|start| start.wrapping_add(shift)));
        } else {
            let first_parts = (from..rows.len()).filter(|&at| at == 0 || rows[at - 1] != rows[at]);
            self.starts.extend(first_parts.map(|at| starts[at].wrapping_add(shift)));
        }
        let word_of = |row: u32| row as usize % STRIPE_ROWS / 64;
        if (last - first + repeats) as usize == rows.len() - 1 {
            for index in word_of(first)..=word_of(last) {
                let from_first = if index == word_of(first) { u64::MAX << (first % 64) } else { u64::MAX };
                let to_last = if index == word_of(last) { u64::MAX >> (63 - last % 64) } else { u64::MAX };
                self.present[index] |= from_first & to_last;
            }
        } else {
            // The word stays in a register, so no row waits for the store of the one before.
            let (mut index, mut word) = (word_of(first), self.present[word_of(first)]);
            for &row in rows {
                word = select_unpredictable(word_of(row) == index, word, 0) | 1 << (row % 64);
                index = word_of(row);
                self.present[index] = word;
            }
        }
        self.last_row = last;
        self.columns.extend(batch.all_columns())
    }

    #[inline(always)]
    fn flush(&mut self) -> Stoppable {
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

    pub fn finish(mut self) -> Stoppable<Stripes> {
        self.flush()?;
        self.writer.take()
    }
}

impl RowSink for StripeCollector<'_> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        let starts = [0, columns.len() as u32];
        let mut rows = rows.iter().filter(|_| !columns.is_empty());
        rows.try_for_each(|&row| self.batch(RowBatch { rows: &[row], starts: &starts, columns }))
    }

    fn batch(&mut self, mut batch: RowBatch<'_>) -> Stoppable {
        let stripe_of = |row: &u32| *row as usize / STRIPE_ROWS;
        accelerated(
            #[inline(always)]
            || {
                while let (Some(first), Some(last)) = (batch.rows.first(), batch.rows.last()) {
                    debug_assert!(*first >= self.last_row);
                    if stripe_of(first) != stripe_of(&self.last_row) {
                        self.flush()?;
                    }
                    let count = match stripe_of(first) == stripe_of(last) {
                        true => batch.rows.len(),
                        false => {
                            batch.rows.iter().take_while(|row| stripe_of(row) == stripe_of(first)).count()
                        }
                    };
                    let (part, rest) = batch.split_at(count);
                    self.add(part)?;
                    batch = rest;
                }
                Ok(())
            },
        )
    }
}

/// Passes on only the cells in a range of columns.
pub(crate) struct ColumnFilter<'s> {
    wanted: Range<u32>,
    sink: &'s mut dyn RowSink,
    /// The cells that it has passed on.
    pub cells: u64,
    /// What is left of a batch.
    rows: Vec<u32>,
    starts: Vec<u32>,
    columns: Vec<u32>,
    /// For each cell of the batch, how many before it were kept.
    kept_before: Vec<u32>,
}

impl<'s> ColumnFilter<'s> {
    pub fn new(wanted: Range<u32>, sink: &'s mut dyn RowSink) -> Self {
        Self {
            wanted,
            sink,
            cells: 0,
            rows: Vec::new(),
            starts: Vec::new(),
            columns: Vec::new(),
            kept_before: Vec::new(),
        }
    }
}

impl RowSink for ColumnFilter<'_> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        let starts = [0, columns.len() as u32];
        rows.iter().try_for_each(|&row| self.batch(RowBatch { rows: &[row], starts: &starts, columns }))
    }

    /// Which cells and rows are kept is unpredictable, so each is written and the cursor moves or not.
    fn batch(&mut self, batch: RowBatch<'_>) -> Stoppable {
        let Self { wanted, rows, starts, columns, kept_before, .. } = self;
        let all = batch.all_columns();
        for list in [&mut *rows, starts, columns, kept_before] {
            list.resize(list.len().max(all.len().max(batch.rows.len()) + 1), 0);
        }
        let (first, width, columns) = (wanted.start, wanted.len() as u32, columns.as_mut_slice());
        let mut kept = 0;
        for (&column, before_next) in all.iter().zip(&mut kept_before[1..]) {
            columns[kept] = column;
            kept += usize::from(column.wrapping_sub(first) < width);
            *before_next = kept as u32;
        }
        if kept == 0 {
            return Ok(());
        }
        let (rows, starts, kept_before) =
            (rows.as_mut_slice(), starts.as_mut_slice(), kept_before.as_slice());
        let (mut count, mut start) = (0, 0);
        for (&row, end) in batch.rows.iter().zip(&batch.starts[1..]) {
            let end = kept_before[(end - batch.starts[0]) as usize];
            (rows[count], starts[count + 1]) = (row, end);
            count += usize::from(end > start);
            start = end;
        }
        self.cells += kept as u64;
        self.sink.batch(RowBatch { rows: &rows[..count], starts: &starts[..=count], columns })
    }
}
