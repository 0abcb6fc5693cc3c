//! The decoded rows of the labels that a transition of a search reads, filled a block at a time and read with no lock.

use std::{
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{
            AtomicBool, AtomicU32, AtomicU64,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
};

use parking_lot::Mutex;

use crate::{
    control::{Charge, Control, Stop, Stoppable},
    matrix::{
        k2::PackedCell,
        rows::{Buffer, for_each_interleaved},
        simd::accelerated,
    },
    once::Slots,
};

/// A small block is cheap to decode for a small search; a large one takes less room for its slot.
pub(in crate::eval) const BLOCK_HEIGHT: u32 = 7;
pub(in crate::eval) const BLOCK_ROWS: usize = 1 << BLOCK_HEIGHT;

/// Rows up to this long are copied as this many ids, with no branch on their length.
pub(in crate::eval) const SHORT_ROW: usize = 16;

/// Rows are read a run at a time if their runs of consecutive ids are this long on average. The end
/// of a run is a mispredicted branch.
const LEAST_MEAN_RUN: usize = 4;

/// With at least this many cells per block on average, every block gets room in the arena, without checking which are
/// empty.
const CELLS_TO_PLACE_ALL: usize = BLOCK_ROWS / 2;

static EMPTY_BLOCK: [u32; BLOCK_ROWS + 1] = [0; _];

/// What a block takes besides its columns.
pub(in crate::eval) const BLOCK_BYTES: u64 = (4 * BLOCK_ROWS + size_of::<Slot>()) as u64;

struct RowBlock {
    /// Shared by all blocks that were decoded together. It holds the start of each row and the end of the last, then
    /// the columns, then `SHORT_ROW` ids of padding.
    arena: Arc<[u32]>,
    /// Where the start of its first row is.
    first: usize,
}

#[derive(Default)]
pub(in crate::eval) struct Slot {
    block: OnceLock<Option<RowBlock>>,
    /// What reading this block's rows has cost, and the cost at which to try decoding it, which is 0 until known.
    pub spent: AtomicU32,
    pub price: AtomicU32,
    /// The search that read it last.
    pub visitor: AtomicU32,
}

pub(in crate::eval) struct RowTable {
    slots: Slots<Slot>,
    /// Once set, a block that is missing is empty.
    is_complete: AtomicBool,
    charges: Mutex<Vec<Charge>>,
    charged: AtomicU64,
    bytes: AtomicU64,
    /// What all searches have spent on reads that a complete table would have avoided.
    pub wasted: AtomicU64,
    pub visitors: AtomicU32,
}

/// What [`RowTable::gather`] has done.
pub(in crate::eval) struct Gathered<'a> {
    pub rows: usize,
    pub columns: usize,
    /// The last row or run of rows, if it did not fit.
    pub long_row: &'a [u32],
}

impl RowTable {
    pub fn new(rows: u64) -> Self {
        let slots = Slots::new(rows.div_ceil(BLOCK_ROWS as u64));
        Self {
            bytes: AtomicU64::new(size_of::<Self>() as u64 + slots.bytes()),
            slots,
            is_complete: AtomicBool::new(false),
            charges: Mutex::default(),
            charged: AtomicU64::new(0),
            wasted: AtomicU64::new(0),
            visitors: AtomicU32::new(0),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    pub fn mark_complete(&self) {
        self.is_complete.store(true, Release);
    }

    pub fn slot(&self, row: u32) -> &Slot {
        let index = u64::from(row >> BLOCK_HEIGHT);
        self.slots.peek(index).unwrap_or_else(|| {
            self.bytes.fetch_add(Slots::<Slot>::PAGE_BYTES, Relaxed);
            self.slots.get(index)
        })
    }

    /// Gives the arena of a row's block, and the range in it of `count` consecutive rows of that block. The caller must
    /// load `is_complete` first, so that a block that is missing after that is really empty.
    #[inline(always)]
    fn find(&self, row: u32, count: usize, is_complete: bool) -> Option<(&[u32], Range<usize>)> {
        let (arena, first) =
            match self.slots.peek((row >> BLOCK_HEIGHT).into()).and_then(|slot| slot.block.get()) {
                Some(Some(block)) => (&block.arena[..], block.first),
                None if !is_complete => return None,
                _ => (&EMPTY_BLOCK[..], 0),
            };
        let bounds = &arena[first + row as usize % BLOCK_ROWS..][..=count];
        Some((arena, bounds[0] as usize..bounds[count] as usize))
    }

    /// A row, if it has been decoded. A column appears once for each of the table's labels that has that cell.
    #[inline(always)]
    pub fn row(&self, row: u32) -> Option<&[u32]> {
        self.find(row, 1, self.is_complete.load(Acquire)).map(|(arena, part)| &arena[part])
    }

    /// Copies the columns of `rows` into `out` until it is full, and adds the rows that are not decoded to `missing`.
    #[inline(always)]
    pub fn gather<'a>(
        &'a self,
        rows: &[u32],
        out: &mut [u32],
        missing: &mut Buffer,
    ) -> Stoppable<Gathered<'a>> {
        let breaks: u32 = rows.windows(2).map(|pair| u32::from(pair[1] != pair[0].wrapping_add(1))).sum();
        // The siblings of a hierarchy are numbered side by side, and so are their rows in an arena.
        if (breaks as usize + 1) * LEAST_MEAN_RUN <= rows.len() {
            self.gather_by::<true>(rows, out, missing)
        } else {
            self.gather_by::<false>(rows, out, missing)
        }
    }

    #[inline(always)]
    fn gather_by<'a, const RUNS: bool>(
        &'a self,
        rows: &[u32],
        out: &mut [u32],
        missing: &mut Buffer,
    ) -> Stoppable<Gathered<'a>> {
        let is_complete = self.is_complete.load(Acquire);
        let mut filled = 0;
        let mut taken = 0;
        while let Some(&row) = rows.get(taken) {
            let rest = &rows[taken..];
            let count = if RUNS { run_in_block(rest) } else { 1 };
            taken += count;
            let Some((block, Range { start, end })) = self.find(row, count, is_complete) else {
                missing.extend(&rest[..count])?;
                continue;
            };
            let len = end - start;
            let Some(room) = out.get_mut(filled..filled + len + SHORT_ROW) else {
                return Ok(Gathered { rows: taken, columns: filled, long_row: &block[start..start + len] });
            };
            if len <= SHORT_ROW {
                room[..SHORT_ROW].copy_from_slice(&block[start..start + SHORT_ROW]);
            } else {
                room[..len].copy_from_slice(&block[start..start + len]);
            }
            filled += len;
        }
        Ok(Gathered { rows: rows.len(), columns: filled, long_row: &[] })
    }

    /// Stores all the cells of some whole blocks, from `first_row` on. Empty blocks are noted too,
    /// unless the table is about to be complete.
    pub fn fill(
        &self,
        first_row: u32,
        blocks: usize,
        cells: &[PackedCell],
        notes_empty: bool,
        control: &Control,
    ) -> Stoppable {
        let row_of = |cell: PackedCell| ((cell >> 32) as u32 - first_row) as usize;
        let _scratch = control.charge(8 * blocks)?;
        // For each block that has cells, where its rows are in the arena.
        let mut firsts = vec![None; blocks];
        let is_dense = cells.len() >= CELLS_TO_PLACE_ALL * blocks;
        if !is_dense {
            cells.iter().for_each(|&cell| firsts[row_of(cell) / BLOCK_ROWS] = Some(0u32));
        }
        let mut rows = 0;
        if is_dense || firsts.iter().flatten().count() * 4 >= blocks * 3 {
            firsts.fill(Some(0));
        }
        for first in firsts.iter_mut().flatten() {
            *first = rows as u32;
            rows += BLOCK_ROWS;
        }
        let len = if cells.is_empty() { 0 } else { rows + 1 + cells.len() + SHORT_ROW };
        if len > u32::MAX as usize {
            return Err(Stop::Limit("128 neighbouring nodes may have at most 4 billion edges to search"));
        }
        let mut charge = control.charge(4 * len)?;
        let mut arena: Arc<[u32]> = std::iter::repeat_n(0, len).collect();
        match Arc::get_mut(&mut arena).filter(|_| len > 0) {
            Some(arena) if rows == blocks * BLOCK_ROWS => sort_by_row(cells, rows, arena, row_of),
            Some(arena) => {
                let place = |row: usize| firsts[row / BLOCK_ROWS].unwrap_or(0) as usize + row % BLOCK_ROWS;
                sort_by_row(cells, rows, arena, |cell| place(row_of(cell)));
            }
            None => {}
        }

        let mut is_kept = false;
        for (number, first) in (0..).zip(firsts).filter(|(_, first)| notes_empty || first.is_some()) {
            let block = first.map(|first| RowBlock { arena: Arc::clone(&arena), first: first as usize });
            is_kept |= self.slot(first_row + (number << BLOCK_HEIGHT)).block.set(block).is_ok();
        }
        if is_kept {
            // The pages of slots that were made since the last block are counted with this one.
            let bytes = self.bytes.fetch_add(4 * len as u64, Relaxed) + 4 * len as u64;
            charge.cover(bytes.saturating_sub(self.charged.fetch_max(bytes, Relaxed)) as usize)?;
            self.charges.lock().push(charge);
        }
        Ok(())
    }
}

/// The length, at least 1, of the run of consecutive ids that `rows` starts with, within one block.
#[inline(always)]
fn run_in_block(rows: &[u32]) -> usize {
    let first = rows[0];
    let in_block = &rows[..rows.len().min(BLOCK_ROWS - first as usize % BLOCK_ROWS)];
    let mut count = 1;
    while in_block.get(count) == Some(&first.wrapping_add(count as u32)) {
        count += 1;
    }
    count
}

/// Fills an arena of zeros, by a counting sort.
#[inline(always)]
fn sort_by_row(cells: &[PackedCell], rows: usize, arena: &mut [u32], row_of: impl Fn(PackedCell) -> usize) {
    accelerated(
        #[inline(always)]
        || {
            // Entry `row + 1` first counts the row's cells, then serves as its cursor, and ends as the next row's
            // start.
            let (cursors, columns) = arena.split_at_mut(rows + 1);
            for_each_interleaved(
                cells,
                #[inline(always)]
                |cell| cursors[row_of(cell) + 1] += 1,
            );
            let mut start = rows as u32 + 1;
            cursors.iter_mut().for_each(|cursor| start += std::mem::replace(cursor, start));
            for_each_interleaved(
                cells,
                #[inline(always)]
                |cell| {
                    let cursor = &mut cursors[row_of(cell) + 1];
                    let at = std::mem::replace(cursor, *cursor + 1);
                    columns[at as usize - rows - 1] = cell as u32;
                },
            );
        },
    );
}
