//! The union of rows: the inner loop of sums, products and closures.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Row, SharedRow};
use crate::control::{Charge, Control, Step, Stop};

/// A buffer that is larger than this is handed over whole instead of being copied out.
const COPY_OUT_LIMIT: usize = 1 << 18;

/// Below this many comparisons, looking through a row is cheaper than marking its columns.
const SCAN_LIMIT: usize = 48;

/// A growing list of ids whose spare room is initialised, so that it can be written without a
/// branch on whether the id is kept. Its length fits in 32 bits.
pub(crate) struct Buffer {
    slots: Vec<u32>,
    len: usize,
    charge: Charge,
}

impl Buffer {
    pub fn new(control: &Control) -> Self {
        Self { slots: Vec::new(), len: 0, charge: control.empty_charge() }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[u32] {
        &self.slots[..self.len]
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [u32] {
        &mut self.slots[..self.len]
    }

    /// The ids so far, and room for `more` after them.
    #[inline(always)]
    pub fn split(&mut self, more: usize) -> Step<(&mut [u32], &mut [u32])> {
        if self.len + more > self.slots.len() {
            self.grow(self.len + more)?;
        }
        Ok(self.slots[..self.len + more].split_at_mut(self.len))
    }

    #[cold]
    fn grow(&mut self, needed: usize) -> Step {
        if needed > u32::MAX as usize {
            return Err(Stop::Memory(4 << 32));
        }
        // Only what is about to be used is initialised, so the rest is not resident yet.
        let len = needed + (needed / 2).clamp(64, 1 << 14);
        let more = len - self.slots.len();
        self.charge.reserve(&mut self.slots, more)?;
        self.slots.resize(len, 0);
        Ok(())
    }

    #[inline(always)]
    pub fn extend(&mut self, ids: &[u32]) -> Step {
        let (_, room) = self.split(ids.len())?;
        copy_short(room, ids);
        self.len += ids.len();
        Ok(())
    }

    /// Empties the buffer, and hands over its allocation with what that counts against the limit.
    pub fn take_charged(&mut self) -> (Vec<u32>, Charge) {
        self.slots.truncate(std::mem::take(&mut self.len));
        (std::mem::take(&mut self.slots), self.charge.take())
    }

    /// Empties the buffer into an allocation of the exact size.
    pub fn take(&mut self) -> Box<[u32]> {
        let len = std::mem::take(&mut self.len);
        if len <= COPY_OUT_LIMIT {
            return self.slots[..len].into();
        }
        self.slots.truncate(len);
        drop(self.charge.take());
        std::mem::take(&mut self.slots).into()
    }
}

/// Most rows are so short that a call to `memcpy` costs more than the copy.
#[inline(always)]
fn copy_short(to: &mut [u32], from: &[u32]) {
    #[inline(always)]
    fn both_ends<const N: usize>(to: &mut [u32], from: &[u32]) {
        let tail = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..tail + N].copy_from_slice(&from[tail..tail + N]);
    }
    match from.len() {
        0 => {}
        len @ 1..4 => (to[0], to[len / 2], to[len - 1]) = (from[0], from[len / 2], from[len - 1]),
        4..8 => both_ends::<4>(to, from),
        8..=16 => both_ends::<8>(to, from),
        _ => to.copy_from_slice(from),
    }
}

/// Writes the union of some rows at the end of a buffer: `begin`, any number of `add`, `end`.
pub(crate) struct Merger<'a> {
    control: &'a Control,
    /// One bit for each column of the row so far, once `marking`; otherwise all zero.
    marks: Vec<u64>,
    columns: u32,
    marking: bool,
    start: usize,
    /// The comparisons made so far for this row.
    scanned: usize,
    shared: Vec<Arc<SharedRow>>,
    /// Unions of shared rows, by their addresses. The operands are kept so that those stay unique.
    unions: HashMap<Vec<usize>, (Option<Arc<SharedRow>>, Vec<Arc<SharedRow>>)>,
    charge: Charge,
}

impl<'a> Merger<'a> {
    /// Makes a merger of rows whose columns are all below `columns`.
    pub fn new(columns: u32, control: &'a Control) -> Self {
        let (marks, shared, unions, charge) =
            (Vec::new(), Vec::new(), HashMap::new(), control.empty_charge());
        Self { control, marks, columns, marking: false, start: 0, scanned: 0, shared, unions, charge }
    }

    #[inline(always)]
    pub fn begin(&mut self, out: &Buffer) {
        (self.start, self.scanned) = (out.len, 0);
    }

    #[inline(always)]
    pub fn add_row(&mut self, row: Row<'_>, out: &mut Buffer) -> Step {
        if let Some(shared) = row.shared {
            self.add_shared(shared);
        }
        self.add(row.own, out)
    }

    #[inline(always)]
    pub fn add_shared(&mut self, shared: &Arc<SharedRow>) {
        if !self.shared.iter().rev().take(4).any(|seen| Arc::ptr_eq(seen, shared)) {
            self.shared.push(Arc::clone(shared));
        }
    }

    /// Adds distinct columns.
    #[inline(always)]
    pub fn add(&mut self, columns: &[u32], out: &mut Buffer) -> Step {
        if out.len == self.start {
            return out.extend(columns);
        }
        let (written, room) = out.split(columns.len())?;
        let row = &written[self.start..];
        let mut added = 0;
        // A scan compares eight columns at a time.
        self.scanned += columns.len() * (4 + row.len() / 8);
        if !self.marking && self.scanned <= SCAN_LIMIT + row.len() / 4 {
            for &column in columns {
                room[added] = column;
                added += usize::from(!row.contains(&column));
            }
        } else {
            if !self.marking {
                self.start_marking(row)?;
            }
            let marks = self.marks.as_mut_slice();
            for &column in columns {
                let (word, bit) = (&mut marks[column as usize / 64], 1 << (column % 64));
                room[added] = column;
                added += usize::from(*word & bit == 0);
                *word |= bit;
            }
        }
        out.len += added;
        Ok(())
    }

    #[inline(always)]
    fn start_marking(&mut self, row: &[u32]) -> Step {
        if self.marks.is_empty() {
            let words = self.columns as usize / 64 + 1;
            self.charge.add(8 * words)?;
            self.marks = vec![0; words];
        }
        self.marking = true;
        row.iter().for_each(|column| self.marks[*column as usize / 64] |= 1 << (column % 64));
        Ok(())
    }

    /// Tells whether the row so far has a column, where that is quick to tell; else says no.
    #[inline(always)]
    pub fn surely_has(&self, column: u32) -> bool {
        self.marking
            && self.marks.get(column as usize / 64).is_some_and(|word| word >> (column % 64) & 1 == 1)
    }

    /// Ends the row, and returns the part of it that is shared and so not in the buffer.
    #[inline(always)]
    pub fn end(&mut self, out: &mut Buffer) -> Step<Option<Arc<SharedRow>>> {
        if self.marking {
            self.marking = false;
            out.as_slice()[self.start..].iter().for_each(|column| self.marks[*column as usize / 64] = 0);
        }
        if self.shared.is_empty() { Ok(None) } else { self.end_with_shared(out) }
    }

    fn end_with_shared(&mut self, out: &mut Buffer) -> Step<Option<Arc<SharedRow>>> {
        let Some(shared) = (if self.shared.len() == 1 { self.shared.pop() } else { self.unite_shared()? })
        else {
            return Ok(None);
        };
        let mut kept = self.start;
        for at in self.start..out.len {
            out.slots[kept] = out.slots[at];
            kept += usize::from(!shared.contains(out.slots[at]));
        }
        out.len = kept;
        Ok(Some(shared))
    }

    fn unite_shared(&mut self) -> Step<Option<Arc<SharedRow>>> {
        let mut parts = std::mem::take(&mut self.shared);
        parts.sort_unstable_by_key(|part| (std::cmp::Reverse(part.columns().len()), part.address()));
        parts.dedup_by_key(|part| part.address());
        let key: Vec<usize> = parts.iter().map(|part| part.address()).collect();
        if let Some((union, _)) = self.unions.get(&key) {
            return Ok(union.clone());
        }
        let (start, mut all, mut meter) = (self.start, Buffer::new(self.control), self.control.meter());
        self.begin(&all);
        for part in &parts {
            self.add(part.columns(), &mut all)?;
            meter.tick(part.columns().len())?;
        }
        self.end(&mut all)?;
        self.start = start;
        let union = match parts.first().filter(|longest| longest.columns().len() == all.len) {
            Some(longest) => Some(Arc::clone(longest)),
            None => SharedRow::from_slice(all.as_slice(), self.control)?,
        };
        self.charge.add(64 + 16 * parts.len())?;
        self.unions.insert(key, (union.clone(), parts));
        Ok(union)
    }

    /// Ends a row by turning all of it into one shared row, and takes it off the buffer.
    pub fn end_as_shared(&mut self, out: &mut Buffer) -> Step<Option<Arc<SharedRow>>> {
        let shared = self.end(out)?;
        let row = Row { own: &out.as_slice()[self.start..], shared: shared.as_ref() };
        if row.own.is_empty() {
            return Ok(shared);
        }
        let whole = SharedRow::new(row.len(), row.iter().copied(), self.control);
        out.len = self.start;
        whole
    }
}
