//! Writing rows, in ascending order, into stripes.

use std::sync::Arc;

use super::{
    Buffer, HUB_LEN, Row, STRIPE_ROWS, SharedRow, Stripe,
    stripe::{STRIPE_WORDS, hull},
};
use crate::{
    control::{Control, Step},
    matrix::simd::accelerated,
};

/// The output of a kernel.
pub(crate) type Stripes = Vec<Arc<Stripe>>;

/// Rows are written into one reused buffer, which stays in cache, and each stripe is then copied
/// out at its exact size.
pub(crate) struct RowsWriter<'a> {
    control: &'a Control,
    /// Append a row's own columns here, between [`begin`](Self::begin) and [`end`](Self::end).
    pub buffer: Buffer,
    first_row: u32,
    present: [u64; STRIPE_WORDS],
    starts: Vec<u32>,
    shared: Vec<Option<Arc<SharedRow>>>,
    done: Stripes,
}

impl<'a> RowsWriter<'a> {
    pub fn new(control: &'a Control) -> Self {
        let (buffer, present) = (Buffer::new(control), [0; STRIPE_WORDS]);
        let mut starts = Vec::with_capacity(STRIPE_ROWS + 1);
        starts.push(0);
        Self { control, buffer, first_row: 0, present, starts, shared: Vec::new(), done: Vec::new() }
    }

    #[inline(always)]
    pub fn begin(&mut self, row: u32) -> Step {
        let first_row = row & !(STRIPE_ROWS as u32 - 1);
        if first_row != self.first_row {
            self.flush()?;
            self.first_row = first_row;
        }
        Ok(())
    }

    /// Ends a row. One without columns leaves no trace.
    #[inline(always)]
    pub fn end(&mut self, row: u32, shared: Option<Arc<SharedRow>>) {
        let end = self.buffer.len() as u32;
        if shared.is_some() {
            self.shared.resize(self.starts.len() - 1, None);
            self.shared.push(shared);
        } else if self.starts.last() == Some(&end) {
            return;
        }
        self.present[row as usize % STRIPE_ROWS / 64] |= 1 << (row % 64);
        self.starts.push(end);
    }

    #[inline(always)]
    pub fn push(&mut self, row: u32, columns: Row<'_>) -> Step {
        self.begin(row)?;
        self.buffer.extend(columns.own)?;
        self.end(row, columns.shared.cloned());
        Ok(())
    }

    /// Writes distinct `(row, column)` cells whose rows ascend.
    pub fn push_cells(&mut self, cells: impl Iterator<Item = (u32, u32)>) -> Step {
        let (mut cells, mut meter) = (cells.peekable(), self.control.meter());
        while let Some(&(row, _)) = cells.peek() {
            self.begin(row)?;
            while let Some((_, column)) = cells.next_if(|cell| cell.0 == row) {
                self.buffer.extend(&[column])?;
                meter.tick(1)?;
            }
            self.end(row, None);
        }
        Ok(())
    }

    /// Writes a decoded row, sharing it if it is a hub's.
    #[inline(always)]
    pub fn push_decoded(&mut self, row: u32, columns: &[u32]) -> Step {
        if columns.len() < HUB_LEN {
            return self.push(row, Row { own: columns, shared: None });
        }
        let shared = SharedRow::from_slice(columns, self.control)?;
        self.push(row, Row { own: &[], shared: shared.as_ref() })
    }

    /// Writes the decoded rows of a whole stripe, where row `i` is `columns[offsets[i]..offsets[i + 1]]`.
    #[inline(always)]
    pub fn push_stripe(&mut self, first_row: u32, offsets: &[u32], columns: &[u32]) -> Step {
        let (start, end) = (offsets[0], offsets[offsets.len() - 1]);
        let bounds = || offsets.iter().zip(&offsets[1..]);
        if start == end {
            return Ok(());
        }
        if (end - start) as usize >= HUB_LEN
            && bounds().map(|(start, end)| end - start).max() >= Some(HUB_LEN as u32)
        {
            for (row, (&start, &end)) in (first_row..).zip(bounds()) {
                self.push_decoded(row, &columns[start as usize..end as usize])?;
            }
            return Ok(());
        }
        self.begin(first_row)?;
        self.starts.resize(STRIPE_ROWS + 2, 0);
        let mut count = 1;
        for (word, ends) in self.present.iter_mut().zip(offsets[1..].chunks(64)) {
            let (mut previous, mut bits) = (self.starts[count - 1] + start, 0);
            for (bit, &end) in ends.iter().enumerate() {
                self.starts[count] = end - start;
                bits |= u64::from(end != previous) << bit;
                count += usize::from(end != previous);
                previous = end;
            }
            *word = bits;
        }
        self.starts.truncate(count);
        self.seal(Some(&columns[start as usize..end as usize]))
    }

    /// Passes on a finished stripe, which follows all rows written so far.
    pub fn reuse(&mut self, stripe: &Arc<Stripe>) -> Step {
        self.flush()?;
        self.done.push(Arc::clone(stripe));
        Ok(())
    }

    fn flush(&mut self) -> Step {
        if self.starts.len() > 1 { self.seal(None) } else { Ok(()) }
    }

    /// Makes a stripe of the rows so far, whose own columns are in `elsewhere` or in the buffer.
    fn seal(&mut self, elsewhere: Option<&[u32]>) -> Step {
        let own = elsewhere.unwrap_or(self.buffer.as_slice());
        if !self.shared.is_empty() {
            self.shared.resize(self.starts.len() - 1, None);
        }
        let bytes = size_of::<Stripe>() + 4 * (own.len() + self.starts.len()) + 8 * self.shared.len();
        let charge = self.control.charge(bytes)?;
        let mut before = [0; STRIPE_WORDS];
        let (least, most) = accelerated(
            #[inline(always)]
            || {
                for index in 1..STRIPE_WORDS {
                    before[index] = before[index - 1] + self.present[index - 1].count_ones() as u16;
                }
                own.iter().fold((u32::MAX, 0), |(least, most), &column| (least.min(column), most.max(column)))
            },
        );
        let (mut columns, mut cells) = (least..most + 1, own.len() as u64);
        for shared in self.shared.iter().flatten().map(|shared| shared.columns()) {
            columns = hull(&columns, &(shared[0]..shared[shared.len() - 1] + 1));
            cells += shared.len() as u64;
        }
        self.done.push(Arc::new(Stripe {
            present: std::mem::take(&mut self.present),
            before,
            starts: self.starts.as_slice().into(),
            own: elsewhere.map_or_else(|| self.buffer.take(), Box::from),
            shared: std::mem::take(&mut self.shared).into(),
            first_row: self.first_row,
            cells,
            columns,
            _charge: charge,
        }));
        self.starts.truncate(1);
        Ok(())
    }

    /// Takes the stripes written so far. Further rows must lie in later stripes.
    pub fn take(&mut self) -> Step<Stripes> {
        self.flush()?;
        Ok(std::mem::take(&mut self.done))
    }
}
