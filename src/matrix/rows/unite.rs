//! Writing a stripe whose rows are unions: the second half of sums, products and closures.
//!
//! A loop over one short row spends most of its time on the mispredicted branch that ends it. So
//! short parts are copied as blocks of a fixed size, and one pass over the whole stripe then drops
//! the repeats. Long rows, and those with shared parts, are merged one by one.

use std::{ops::Range, sync::Arc};

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Merger, RowsWriter, STRIPE_ROWS, SharedRow,
    batch::{Batch, Part},
    buffer::copy_short,
    marks::StripeStamps,
    ones::ones,
    window::covers,
};
use crate::{
    control::{Control, Meter, Stoppable},
    matrix::simd::accelerated,
};

/// With more columns than this, repeats included, a stripe's passes would leave the cache.
const MOST_FLAT_CELLS: usize = 1 << 16;

/// Fewer parts than this do not repay the epochs that a pass uses up.
const LEAST_SIFTED_PARTS: usize = 16;

/// Once the epochs are used up, all stamps are cleared. So it takes one more part for each this many columns.
const COLUMNS_PER_SIFTED_PART: usize = 1 << 14;

/// Merging a part by itself costs about what sifting this many more columns does.
const CELLS_PER_PART: usize = 8;

/// The largest block that a part is copied as.
pub(super) const WIDEST_BLOCK: usize = 32;

/// The columns that a kernel's rows are cut down to.
pub(super) struct Clip<'a> {
    columns: Range<u32>,
    /// By address, each shared row that was met and what is left of it. The first keeps that unique.
    shared: HashMap<usize, (Arc<SharedRow>, Option<Arc<SharedRow>>)>,
    control: &'a Control,
}

impl<'a> Clip<'a> {
    pub fn new(columns: &Range<u32>, control: &'a Control) -> Self {
        Self { columns: columns.clone(), shared: HashMap::new(), control }
    }

    pub fn shared(&mut self, shared: Arc<SharedRow>) -> Stoppable<Option<Arc<SharedRow>>> {
        Ok(match self.shared.entry(shared.address()) {
            Entry::Occupied(entry) => entry.get().1.clone(),
            Entry::Vacant(entry) => {
                let kept = shared.clipped(&self.columns, self.control)?;
                entry.insert((shared, kept)).1.clone()
            }
        })
    }
}

#[inline(always)]
fn all_within(ids: &[u32], range: &Range<u32>) -> bool {
    ids.iter().fold(0, |furthest, id| id.wrapping_sub(range.start).max(furthest)) < range.end - range.start
}

/// Moves the ids that lie in a range to the front, and counts them.
#[inline(always)]
pub(super) fn retain_within(ids: &mut [u32], range: &Range<u32>) -> usize {
    if all_within(ids, range) {
        return ids.len();
    }
    let width = range.end - range.start;
    let mut kept = 0;
    for at in 0..ids.len() {
        let id = ids[at];
        ids[kept] = id;
        kept += usize::from(id.wrapping_sub(range.start) < width);
    }
    kept
}

pub(super) struct Uniter<'a> {
    pub writer: RowsWriter<'a>,
    pub meter: Meter<'a>,
    clip: Option<Clip<'a>>,
    /// Where each row ends in the writer's buffer.
    ends: Box<[u32; STRIPE_ROWS]>,
    /// Beside each copied column, its row's epoch if it is the first of a part, and otherwise 0.
    epochs: Vec<u16>,
}

impl<'a> Uniter<'a> {
    pub fn new(control: &'a Control) -> Self {
        Self {
            writer: RowsWriter::new(control),
            meter: control.meter(),
            clip: None,
            ends: Box::new([0; _]),
            epochs: Vec::new(),
        }
    }

    /// Keeps only some of the columns that parts may have.
    pub fn clipped(mut self, kept: &Range<u32>, possible: &Range<u32>) -> Self {
        self.clip = (!covers(kept, possible)).then(|| Clip::new(kept, self.meter.control));
        self
    }

    /// Writes a whole stripe.
    pub fn push(&mut self, first_row: u32, batch: &Batch<'_>, merger: &mut Merger<'_>) -> Stoppable {
        self.writer.begin(first_row)?;
        let parts = batch.parts();
        debug_assert!(parts.is_sorted_by_key(|part| part.row) && parts.iter().all(|part| part.len > 0));
        let cells: usize = parts.iter().map(|part| part.len as usize).sum();
        let later_parts = || parts.windows(2).filter(|pair| pair[0].row == pair[1].row).count();
        let repeats = if batch.is_disjoint { 0 } else { later_parts() };
        let is_flat = batch.shared.is_empty() && cells <= MOST_FLAT_CELLS;
        // Row by row, the columns of a row with one part are copied and not sifted.
        let spared = cells.saturating_sub(cells.saturating_mul(2 * repeats) / parts.len().max(1));
        let least_parts = LEAST_SIFTED_PARTS + merger.width / COLUMNS_PER_SIFTED_PART;
        let is_worth_sifting = parts.len() >= least_parts && spared <= CELLS_PER_PART * parts.len();
        let is_written = is_flat
            && ((repeats == 0 && self.copy_all(batch, cells)?)
                || (is_worth_sifting && self.sift_all(batch, cells, merger)?));
        if !is_written {
            accelerated(
                #[inline(always)]
                || self.merge_each(first_row, batch, merger),
            )?;
        }
        self.meter.tick(cells + parts.len())?;
        self.writer.flush()
    }

    /// For rows whose parts have no column in common. Returns false, having written nothing, if any needs clipping.
    #[inline(never)]
    fn copy_all(&mut self, batch: &Batch<'_>, cells: usize) -> Stoppable<bool> {
        let slots = self.writer.buffer.slots(cells + WIDEST_BLOCK)?;
        let ends = &mut *self.ends;
        copy_parts(
            batch.parts(),
            cells,
            slots,
            #[inline(always)]
            |part, at| {
                ends[part.row as usize % STRIPE_ROWS] = at as u32 + part.len;
            },
        );
        if let Some(clip) = &self.clip
            && !accelerated(
                #[inline(always)]
                || all_within(&slots[..cells], &clip.columns),
            )
        {
            ends.fill(0);
            return Ok(false);
        }
        self.end_all(batch, cells);
        Ok(true)
    }

    /// Returns false, having written nothing, if the columns are too many for stamps.
    #[inline(never)]
    fn sift_all(&mut self, batch: &Batch<'_>, cells: usize, merger: &mut Merger<'_>) -> Stoppable<bool> {
        merger.room_for(0)?;
        let Some(stamps) = merger.marks.for_stripe() else { return Ok(false) };
        let slots = self.writer.buffer.slots(cells + WIDEST_BLOCK)?;
        self.epochs.clear();
        self.epochs.resize(cells, 0);
        let epochs = self.epochs.as_mut_slice();
        let first_epoch = stamps.first_epoch;
        copy_parts(
            batch.parts(),
            cells,
            slots,
            #[inline(always)]
            |part, at| epochs[at] = first_epoch + part.row as u16,
        );
        let kept = match &self.clip {
            None => sift(slots, epochs, stamps, &mut self.ends, |_| true),
            Some(Clip { columns: Range { start, end }, .. }) => {
                sift(slots, epochs, stamps, &mut self.ends, |column| {
                    column.wrapping_sub(*start) < end - start
                })
            }
        };
        if self.clip.is_some() {
            // A row that lost all its columns ends where the one before does.
            let mut previous = 0;
            for row in ones(&batch.present) {
                let end = self.ends[row as usize];
                self.ends[row as usize] = if end > previous { end } else { 0 };
                previous = previous.max(end);
            }
        }
        self.end_all(batch, kept);
        Ok(true)
    }

    fn end_all(&mut self, batch: &Batch<'_>, cells: usize) {
        self.writer.buffer.set_len(cells);
        accelerated(
            #[inline(always)]
            || self.writer.end_all(&batch.present, &mut self.ends),
        );
    }

    #[inline(always)]
    fn merge_each(&mut self, first_row: u32, batch: &Batch<'_>, merger: &mut Merger<'_>) -> Stoppable {
        let mut parts = batch.parts();
        let mut shared = batch.shared.as_slice();
        for row in ones(&batch.present) {
            let own_parts = take_while(&mut parts, |part| part.row == row);
            let shared_parts = take_while(&mut shared, |&(of, _)| of == row);
            let buffer = &mut self.writer.buffer;
            let start = buffer.len();
            let mut len = 0;
            if own_parts.len() < 2 || batch.is_disjoint {
                for part in own_parts {
                    copy_short(&mut buffer.split(len + part.len as usize)?.1[len..], part.columns());
                    len += part.len as usize;
                }
            } else {
                let most = merger.room_for(own_parts.iter().map(|part| part.len as usize).sum())?;
                let (_, room) = buffer.split(most)?;
                for part in own_parts {
                    len = merger.marks.add(part.columns(), room, len);
                    self.meter.tick(part.len as usize)?;
                }
                merger.marks.clear(&room[..len]);
            }
            let mut union = None;
            if !shared_parts.is_empty() {
                (union, len) =
                    merger.share(shared_parts.iter().map(|&(_, part)| part), buffer.split(len)?.1)?;
            }
            if let Some(clip) = &mut self.clip {
                len = retain_within(buffer.split(len)?.1, &clip.columns);
                union = union.map_or(Ok(None), |union| clip.shared(union))?;
            }
            buffer.set_len(start + len);
            self.writer.end(first_row + row, union);
            self.meter.tick(len)?;
        }
        Ok(())
    }
}

#[inline(always)]
fn take_while<'s, T>(items: &mut &'s [T], belongs: impl Fn(&T) -> bool) -> &'s [T] {
    let (taken, rest) = items.split_at(items.iter().take_while(|item| belongs(item)).count());
    *items = rest;
    taken
}

/// Copies parts of so many columns in all, one after another, and tells `placed` where each starts.
#[inline(always)]
fn copy_parts(parts: &[Part<'_>], cells: usize, slots: &mut [u32], placed: impl FnMut(&Part<'_>, usize)) {
    #[inline(always)]
    fn as_blocks<const N: usize>(
        parts: &[Part<'_>],
        slots: &mut [u32],
        mut placed: impl FnMut(&Part<'_>, usize),
    ) {
        let mut at = 0;
        for part in parts {
            match part.onwards.first_chunk::<N>() {
                Some(block) if part.len as usize <= N => slots[at..at + N].copy_from_slice(block),
                _ => copy_short(&mut slots[at..], part.columns()),
            }
            placed(part, at);
            at += part.len as usize;
        }
    }
    accelerated(
        #[inline(always)]
        || match cells / parts.len().max(1) {
            0..3 => as_blocks::<8>(parts, slots, placed),
            3..8 => as_blocks::<16>(parts, slots, placed),
            _ => as_blocks::<WIDEST_BLOCK>(parts, slots, placed),
        },
    );
}

/// Moves to the front the wanted columns that are new in their rows, and counts them.
#[inline(never)]
fn sift(
    columns: &mut [u32],
    epochs: &[u16],
    StripeStamps { stamps, first_column, .. }: StripeStamps<'_>,
    ends: &mut [u32; STRIPE_ROWS],
    is_wanted: impl Fn(u32) -> bool,
) -> usize {
    let columns = &mut columns[..epochs.len()];
    let mut kept = 0;
    let mut epoch = 0;
    for at in 0..epochs.len() {
        let column = columns[at];
        epoch = epochs[at].max(epoch);
        let stamp = std::mem::replace(&mut stamps[(column - first_column) as usize], epoch);
        columns[kept] = column;
        kept += usize::from((stamp != epoch) & is_wanted(column));
        ends[usize::from(epoch) % STRIPE_ROWS] = kept as u32;
    }
    kept
}
