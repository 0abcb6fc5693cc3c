//! Writing rows, in ascending order, into stripes.

use std::sync::Arc;

use super::{
    Buffer, HUB_LEN, Merger, Row, STRIPE_ROWS, SharedRow, Stripe,
    batch::Unions,
    buffer::copy_short,
    stripe::{STRIPE_WORDS, hull, ones},
};
use crate::{
    control::{Control, Meter, Step},
    matrix::simd::accelerated,
};

/// No matrix is wide enough to have this column.
pub(crate) const NO_COLUMN: u32 = u32::MAX;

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
        let (buffer, present) = (Buffer::scratch(control), [0; STRIPE_WORDS]);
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
        let shared = SharedRow::from_parts(&[columns], self.control)?;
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
        for (index, word) in self.present.iter_mut().enumerate() {
            let Some(bounds) = offsets.get(64 * index..offsets.len().min(64 * index + 65)) else { break };
            let ends = &bounds[1..];
            *word = match <&[u32; 65]>::try_from(bounds) {
                Ok(bounds) => {
                    (0..64).fold(0, |bits, row| bits | u64::from(bounds[row] != bounds[row + 1]) << row)
                }
                Err(_) => {
                    (0..ends.len()).fold(0, |bits, row| bits | u64::from(bounds[row] != ends[row]) << row)
                }
            };
            if *word == u64::MAX {
                self.starts.extend(ends.iter().map(|end| end - start));
            } else {
                let mut rows = *word;
                self.starts.extend((0..rows.count_ones()).map(|_| {
                    let end = ends[rows.trailing_zeros() as usize];
                    rows &= rows - 1;
                    end - start
                }));
            }
        }
        self.seal(Some(&columns[start as usize..end as usize]))
    }

    /// Writes a whole decoded stripe, whose `n`th present row starts at `columns[offsets[n]]`.
    #[inline(always)]
    pub fn push_present(
        &mut self,
        first_row: u32,
        present: &[u64],
        offsets: &[u32],
        columns: &[u32],
    ) -> Step {
        let (start, end) = (offsets[0], offsets[offsets.len() - 1]);
        if (end - start) as usize >= HUB_LEN {
            for (row, bounds) in ones(present).zip(offsets.windows(2)) {
                self.push_decoded(first_row + row, &columns[bounds[0] as usize..bounds[1] as usize])?;
            }
            return Ok(());
        }
        self.begin(first_row)?;
        self.present[..present.len()].copy_from_slice(present);
        self.starts.extend(offsets[1..].iter().map(|end| end - start));
        self.seal(Some(&columns[start as usize..end as usize]))
    }

    /// Writes a whole stripe whose rows each have the given column, or [`NO_COLUMN`].
    #[inline(always)]
    pub fn push_single_cells(&mut self, first_row: u32, columns: &[u32]) -> Step {
        self.begin(first_row)?;
        let (own, mut len) = (self.buffer.slots(columns.len())?, 0);
        for (word, columns) in self.present.iter_mut().zip(columns.chunks(64)) {
            if columns.len() == 64 && !columns.contains(&NO_COLUMN) {
                own[len..len + 64].copy_from_slice(columns);
                (*word, len) = (u64::MAX, len + 64);
                continue;
            }
            *word =
                (0..columns.len()).fold(0, |bits, row| bits | u64::from(columns[row] != NO_COLUMN) << row);
            for row in ones(&[*word]) {
                own[len] = columns[row as usize];
                len += 1;
            }
        }
        self.buffer.set_len(len);
        self.starts.extend(1..len as u32 + 1);
        self.flush()
    }

    /// Writes a cell on the diagonal for each of some ascending nodes, which lie in one stripe.
    pub fn push_diagonal(&mut self, nodes: &[u32]) -> Step {
        self.begin(nodes[0])?;
        nodes.iter().for_each(|node| self.present[*node as usize % STRIPE_ROWS / 64] |= 1 << (node % 64));
        self.starts.extend(1..nodes.len() as u32 + 1);
        self.seal(Some(nodes))
    }

    /// Writes a whole stripe whose rows are unions.
    pub(super) fn push_unions(
        &mut self,
        first_row: u32,
        unions: Unions<'_>,
        merger: &mut Merger<'_>,
        meter: &mut Meter<'_>,
    ) -> Step {
        self.begin(first_row)?;
        accelerated(
            #[inline(always)]
            || self.unite_rows(unions, merger, meter),
        )?;
        self.flush()
    }

    #[inline(always)]
    fn unite_rows(&mut self, unions: Unions<'_>, merger: &mut Merger<'_>, meter: &mut Meter<'_>) -> Step {
        let Unions { present, bounds, parts, mut shared } = unions;
        self.starts.resize(bounds.len(), 0);
        let (mut slots, mut at, mut ticked) = (self.buffer.slots(0)?, 0, 0);
        for (nth, (bounds, end)) in bounds.windows(2).zip(&mut self.starts[1..]).enumerate() {
            let (parts, start) = (&parts[bounds[0] as usize..bounds[1] as usize], at);
            let most = if let [only] = parts {
                only.len()
            } else {
                merger.room_for(parts.iter().map(|part| part.len()).sum())?
            };
            if at + most > slots.len() {
                meter.tick(at - std::mem::replace(&mut ticked, at))?;
                slots = self.buffer.slots(at + most)?;
            }
            if let [only] = parts {
                copy_short(&mut slots[at..], only);
                at += most;
            } else {
                at += merger.unite(parts, &mut slots[at..], meter)?;
            }
            if shared.first().is_some_and(|&(row, _)| row == nth) {
                let count = shared.iter().take_while(|&&(row, _)| row == nth).count();
                let (of_row, later) = shared.split_at(count);
                let (union, kept) =
                    merger.share(of_row.iter().map(|&(_, shared)| shared), &mut slots[start..at])?;
                self.shared.resize(nth, None);
                self.shared.push(union);
                (at, shared) = (start + kept, later);
            }
            *end = at as u32;
        }
        self.buffer.set_len(at);
        self.present = present;
        self.drop_empty_rows();
        meter.tick(at - ticked + parts.len())
    }

    #[inline(always)]
    fn drop_empty_rows(&mut self) {
        if !self.starts.windows(2).fold(false, |found, bounds| found | (bounds[0] == bounds[1])) {
            return;
        }
        let (starts, mut nth, mut kept) = (self.starts.as_mut_slice(), 0, 0);
        if !self.shared.is_empty() {
            self.shared.resize(starts.len() - 1, None);
        }
        let mut previous = 0;
        for word in &mut self.present {
            let (mut rows, mut left) = (*word, 0);
            while rows != 0 {
                let (row, end) = (rows & rows.wrapping_neg(), starts[nth + 1]);
                let mut has_cells = end != previous;
                if nth < self.shared.len() {
                    has_cells |= self.shared[nth].is_some();
                    self.shared.swap(kept, nth);
                }
                starts[kept + 1] = end;
                left |= if has_cells { row } else { 0 };
                (rows, previous, nth, kept) = (rows ^ row, end, nth + 1, kept + usize::from(has_cells));
            }
            *word = left;
        }
        self.starts.truncate(kept + 1);
        self.shared.truncate(kept);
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
