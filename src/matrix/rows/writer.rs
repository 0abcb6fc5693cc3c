//! Writing rows, in ascending order, into stripes.

use std::sync::{Arc, OnceLock};

use super::{
    Buffer, HUB_LEN, Row, STRIPE_ROWS, SharedRow, Stripe,
    ones::ones,
    stripe::{Present, STRIPE_WORDS, hull},
};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::simd::accelerated,
};

/// No matrix is wide enough to have this column.
pub(crate) const NO_COLUMN: u32 = u32::MAX;

/// Stripes of fewer bytes than this are charged together, [`JOINT_BYTES`] at a time at most. Every charge writes to
/// counters that all threads share, which would take as long as making such a stripe.
const SMALL_STRIPE_BYTES: usize = 1 << 10;
const JOINT_BYTES: usize = 1 << 14;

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
    /// Set by a caller that writes each row's columns in ascending order.
    pub(super) is_sorted: bool,
    joint_charge: Option<Arc<Charge>>,
    /// The bytes of that which no stripe has used yet.
    prepaid: usize,
}

impl<'a> RowsWriter<'a> {
    pub fn new(control: &'a Control) -> Self {
        let (buffer, present) = (Buffer::scratch(control), [0; STRIPE_WORDS]);
        let mut starts = Vec::with_capacity(STRIPE_ROWS + 1);
        starts.push(0);
        Self {
            control,
            buffer,
            first_row: 0,
            present,
            starts,
            shared: Vec::new(),
            done: Vec::new(),
            is_sorted: false,
            joint_charge: None,
            prepaid: 0,
        }
    }

    #[inline(always)]
    pub fn begin(&mut self, row: u32) -> Stoppable {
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
    pub fn push(&mut self, row: u32, columns: Row<'_>) -> Stoppable {
        self.begin(row)?;
        self.buffer.extend(columns.own)?;
        self.end(row, columns.shared.cloned());
        Ok(())
    }

    /// Writes distinct `(row, column)` cells whose rows ascend.
    pub fn push_cells(&mut self, cells: impl Iterator<Item = (u32, u32)>) -> Stoppable {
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
    pub fn push_decoded(&mut self, row: u32, columns: &[u32]) -> Stoppable {
        if columns.len() < HUB_LEN {
            return self.push(row, Row { own: columns, shared: None });
        }
        let shared = SharedRow::from_parts(&[columns], self.control)?;
        self.push(row, Row { own: &[], shared: shared.as_ref() })
    }

    /// Writes the decoded rows of a whole stripe, where row `i` is `columns[offsets[i]..offsets[i + 1]]`.
    #[inline(always)]
    pub fn push_stripe(&mut self, first_row: u32, offsets: &[u32], columns: &[u32]) -> Stoppable {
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
    ) -> Stoppable {
        let (start, end) = (offsets[0], offsets[offsets.len() - 1]);
        let has_hub = || offsets.windows(2).any(|bounds| (bounds[1] - bounds[0]) as usize >= HUB_LEN);
        if (end - start) as usize >= HUB_LEN && has_hub() {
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
    pub fn push_single_cells(&mut self, first_row: u32, columns: &[u32]) -> Stoppable {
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
    pub fn push_diagonal(&mut self, nodes: &[u32]) -> Stoppable {
        self.begin(nodes[0])?;
        nodes.iter().for_each(|node| self.present[*node as usize % STRIPE_ROWS / 64] |= 1 << (node % 64));
        self.starts.extend(1..nodes.len() as u32 + 1);
        self.seal(Some(nodes))
    }

    /// Ends the `present` rows of a stripe at once. `ends` has where each ends in the buffer, or 0
    /// for one without columns, and is left all zero.
    #[inline(always)]
    pub(super) fn end_all(&mut self, present: &Present, ends: &mut [u32; STRIPE_ROWS]) {
        let rows: u32 = present.iter().map(|word| word.count_ones()).sum();
        self.starts.resize(rows as usize + 1, 0);
        let starts = self.starts.as_mut_slice();
        let mut kept = 0;
        for (index, &word) in present.iter().enumerate() {
            let mut with_cells = 0;
            for bit in ones(&[word]) {
                let end = std::mem::take(&mut ends[(64 * index + bit as usize) % STRIPE_ROWS]);
                starts[kept + 1] = end;
                with_cells |= u64::from(end > 0) << bit;
                kept += usize::from(end > 0);
            }
            self.present[index] = with_cells;
        }
        self.starts.truncate(kept + 1);
    }

    /// The stripe that was finished last.
    pub(super) fn last(&self) -> Option<&Arc<Stripe>> {
        self.done.last()
    }

    /// Passes on a finished stripe, which follows all rows written so far.
    pub fn reuse(&mut self, stripe: &Arc<Stripe>) -> Stoppable {
        self.flush()?;
        self.done.push(Arc::clone(stripe));
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Stoppable {
        if self.starts.len() > 1 { self.seal(None) } else { Ok(()) }
    }

    /// Makes a stripe of the rows so far, whose own columns are in `elsewhere` or in the buffer.
    fn seal(&mut self, elsewhere: Option<&[u32]>) -> Stoppable {
        let own = elsewhere.unwrap_or(self.buffer.as_slice());
        if !self.shared.is_empty() {
            self.shared.resize(self.starts.len() - 1, None);
        }
        let bytes = size_of::<Stripe>() + 4 * (own.len() + self.starts.len()) + 8 * self.shared.len();
        let is_small = bytes < SMALL_STRIPE_BYTES && self.done.len() >= 8;
        let charge = if is_small { Charge::default() } else { self.control.charge(bytes)? };
        if is_small {
            if self.prepaid < bytes {
                // What is left unused stays a small share of what was written.
                self.prepaid = (bytes * self.done.len() / 4).min(JOINT_BYTES);
                self.joint_charge = Some(Arc::new(self.control.charge(self.prepaid)?));
            }
            self.prepaid -= bytes;
        }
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
        let mut columns = least..most + 1;
        let mut cells = own.len() as u64;
        let mut shared_weight = 0;
        let mut previous = 0;
        for row in self.shared.iter().flatten() {
            cells += row.len() as u64;
            if std::mem::replace(&mut previous, row.address()) != row.address() {
                columns = hull(&columns, row.bounds());
                shared_weight += row.len() as u64;
            }
        }
        self.done.push(Arc::new(Stripe {
            present: std::mem::take(&mut self.present),
            before,
            starts: self.starts.as_slice().into(),
            own: elsewhere.map_or_else(|| self.buffer.take(), Box::from),
            shared: std::mem::take(&mut self.shared).into(),
            shared_weight,
            first_row: self.first_row,
            cells,
            columns,
            sorted: if self.is_sorted { true.into() } else { OnceLock::new() },
            _charge: charge,
            _joint_charge: self.joint_charge.as_ref().filter(|_| is_small).cloned(),
        }));
        self.starts.truncate(1);
        Ok(())
    }

    /// Takes the stripes written so far. Further rows must lie in later stripes.
    pub fn take(&mut self) -> Stoppable<Stripes> {
        self.flush()?;
        Ok(std::mem::take(&mut self.done))
    }
}
