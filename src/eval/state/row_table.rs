//! The decoded rows of one way of a search, filled a block at a time and read with no lock.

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
    control::{Charge, Control, Step, Stop},
    matrix::{k2::PackedCell, rows::Buffer},
    once::Slots,
};

/// A small block is cheap to decode for a small search; a large one takes less room for its slot.
pub(in crate::eval) const BLOCK_HEIGHT: u32 = 7;
pub(in crate::eval) const BLOCK_ROWS: usize = 1 << BLOCK_HEIGHT;

/// Rows up to this long are copied as this many ids, with no branch on their length.
pub(in crate::eval) const SHORT_ROW: usize = 8;

static EMPTY_BLOCK: [u32; BLOCK_ROWS + 1] = [0; _];

/// What a block takes besides its columns.
pub(in crate::eval) const BLOCK_BYTES: u64 = (4 * BLOCK_ROWS + size_of::<Slot>()) as u64;

struct Block {
    /// Of all blocks that were decoded together: where each row starts and where the last ends, the
    /// columns, and a short row of slack.
    arena: Arc<[u32]>,
    /// Where the start of its first row is.
    first: usize,
}

#[derive(Default)]
pub(in crate::eval) struct Slot {
    block: OnceLock<Option<Block>>,
    /// What descents into it have cost, and what decoding it would; 0 until that is known.
    pub spent: AtomicU32,
    pub price: AtomicU32,
    /// The search that descended into it last.
    pub visitor: AtomicU32,
}

pub(in crate::eval) struct RowTable {
    slots: Slots<Slot>,
    /// Once set, a block that is missing is empty.
    is_complete: AtomicBool,
    charges: Mutex<Vec<Charge>>,
    charged: AtomicU64,
    bytes: AtomicU64,
    /// What all searches have spent that a complete table would have spared them.
    pub wasted: AtomicU64,
    pub visitors: AtomicU32,
}

/// What [`RowTable::gather`] has done.
pub(in crate::eval) struct Gathered<'a> {
    pub rows: usize,
    pub columns: usize,
    /// The last row, if it did not fit.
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

    /// An arena, and the part of it that is a row. The flag is read first: a block that is missing
    /// after that is really empty.
    #[inline(always)]
    fn find(&self, row: u32, is_complete: bool) -> Option<(&[u32], Range<usize>)> {
        let (arena, first) =
            match self.slots.peek((row >> BLOCK_HEIGHT).into()).and_then(|slot| slot.block.get()) {
                Some(Some(block)) => (&block.arena[..], block.first),
                None if !is_complete => return None,
                _ => (&EMPTY_BLOCK[..], 0),
            };
        let bounds = &arena[first + row as usize % BLOCK_ROWS..][..2];
        Some((arena, bounds[0] as usize..bounds[1] as usize))
    }

    /// A row, if it has been decoded. A column may be in it once for each matrix of the way.
    #[inline(always)]
    pub fn row(&self, row: u32) -> Option<&[u32]> {
        self.find(row, self.is_complete.load(Acquire)).map(|(arena, part)| &arena[part])
    }

    /// Copies the columns of the first of `rows` into `out`, and lists those that are not decoded.
    #[inline(always)]
    pub fn gather<'a>(&'a self, rows: &[u32], out: &mut [u32], missing: &mut Buffer) -> Step<Gathered<'a>> {
        let is_complete = self.is_complete.load(Acquire);
        let mut filled = 0;
        for (taken, &row) in (1..).zip(rows) {
            let Some((block, Range { start, end })) = self.find(row, is_complete) else {
                missing.extend(&[row])?;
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
    ) -> Step {
        let row_of = |cell: PackedCell| ((cell >> 32) as u32 - first_row) as usize;
        let _scratch = control.charge(8 * blocks)?;
        // For each block that has cells, where its rows are in the arena.
        let mut firsts = vec![None; blocks];
        cells.iter().for_each(|&cell| firsts[row_of(cell) / BLOCK_ROWS] = Some(0u32));
        let mut rows = 0;
        if firsts.iter().flatten().count() * 4 >= blocks * 3 {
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
            let block = first.map(|first| Block { arena: Arc::clone(&arena), first: first as usize });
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

/// Fills an arena of zeros, by a counting sort.
#[inline(always)]
fn sort_by_row(cells: &[PackedCell], rows: usize, arena: &mut [u32], row_of: impl Fn(PackedCell) -> usize) {
    // The place after each row's counts its cells, then is its cursor, and ends up as the next row's start.
    cells.iter().for_each(|&cell| arena[row_of(cell) + 1] += 1);
    let mut start = rows as u32 + 1;
    arena[..=rows].iter_mut().for_each(|cursor| start += std::mem::replace(cursor, start));
    for &cell in cells {
        let cursor = &mut arena[row_of(cell) + 1];
        let at = std::mem::replace(cursor, *cursor + 1);
        arena[at as usize] = cell as u32;
    }
}
