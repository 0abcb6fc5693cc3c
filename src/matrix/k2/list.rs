//! Listing the cells of a band without sorting them by row.
//!
//! All subtrees of the band are expanded together, a level at a time. Each is a run of signatures, which takes one
//! rank however long it is, and the cache misses of many short runs overlap. A node's *place* is the leading bits
//! of its rows and columns, so the places of the last level are the cells.

use std::cell::RefCell;

use super::{TILE_HEIGHT, band::Band, tree::View};
use crate::{
    control::{Charge, Control, Meter, Stoppable},
    matrix::{
        RowSink,
        simd::{Simd, WIDE_PARENTS, WIDE_ROOM, expanding},
    },
};

/// A row in the high half and a column in the low, so that one shift moves both down a level.
pub(crate) type PackedCell = u64;

#[inline(always)]
pub(crate) fn pack(row: u32, column: u32) -> PackedCell {
    u64::from(row) << 32 | u64::from(column)
}

/// How many lists a thread keeps from one lister to the next, and the most slots in one. That spares
/// growing and zeroing them, which costs as much as listing does.
const SPARE_LISTS: usize = 3;
const SPARE_SLOTS: usize = 1 << 18;

thread_local! {
    static SPARE: RefCell<Vec<Vec<PackedCell>>> = const { RefCell::new(Vec::new()) };
}

/// A list whose slots past `len` are initialised too, so that SIMD kernels may read and write past its end.
struct List {
    slots: Vec<PackedCell>,
    len: usize,
    is_scratch: bool,
    charge: Charge,
}

impl Drop for List {
    fn drop(&mut self) {
        if self.is_scratch && (1..=SPARE_SLOTS).contains(&self.slots.capacity()) {
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                if spare.len() < SPARE_LISTS {
                    spare.push(std::mem::take(&mut self.slots));
                }
            });
        }
    }
}

impl List {
    /// A thread's spare lists are not charged to any query, so they are used only if the memory limit is far
    /// larger.
    fn new(control: &Control) -> Self {
        let is_scratch = control.is_negligible(8 * SPARE_SLOTS * SPARE_LISTS);
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop_if(|_| is_scratch)).ok().flatten();
        Self { slots: spare.unwrap_or_default(), len: 0, is_scratch, charge: control.empty_charge() }
    }

    #[inline(always)]
    fn room(&mut self, more: usize) -> Stoppable<&mut [PackedCell]> {
        if self.len + more > self.slots.len() {
            self.grow(more)?;
        }
        Ok(&mut self.slots[self.len..self.len + more])
    }

    #[cold]
    fn grow(&mut self, more: usize) -> Stoppable {
        let more = more + self.len.clamp(128, 1 << 13);
        self.charge.reserve(&mut self.slots, more)?;
        self.slots.resize(self.slots.len() + more, 0);
        Ok(())
    }

    fn push_block(&mut self, first: PackedCell, rows: u64, columns: u64, meter: &mut Meter<'_>) -> Stoppable {
        for row in 0..rows {
            let cells = first + (row << 32)..;
            self.room(columns as usize)?.iter_mut().zip(cells).for_each(|(slot, cell)| *slot = cell);
            self.len += columns as usize;
            meter.tick(columns as usize)?;
        }
        Ok(())
    }
}

/// Consecutive nodes of a level.
#[derive(Clone, Copy)]
struct NodeRun {
    first: u64,
    count: usize,
}

pub(crate) struct Lister {
    cells: List,
    parents: List,
    children: List,
    runs: Vec<NodeRun>,
}

impl Lister {
    pub fn new(control: &Control) -> Self {
        let list = || List::new(control);
        Self { cells: list(), parents: list(), children: list(), runs: Vec::new() }
    }

    pub fn listed(&self) -> &[PackedCell] {
        &self.cells.slots[..self.cells.len]
    }

    pub fn clear(&mut self) {
        self.cells.len = 0;
    }

    /// Adds the cells of a row to the list.
    #[inline(always)]
    pub fn cells_of(&mut self, row: u32, columns: &[u32]) -> Stoppable {
        self.cells
            .room(columns.len())?
            .iter_mut()
            .zip(columns)
            .for_each(|(cell, &column)| *cell = pack(row, column));
        self.cells.len += columns.len();
        Ok(())
    }

    /// Adds the cells of a band to the list. Those of full blocks are written out.
    pub fn append(&mut self, view: &View<'_>, band: &Band, meter: &mut Meter<'_>) -> Stoppable {
        for columns in &band.full {
            self.cells.push_block(
                pack(band.first_row, columns.start),
                1 << band.height,
                columns.len() as u64,
                meter,
            )?;
        }
        self.runs.clear();
        self.parents.len = 0;
        for (&(node, column), place) in
            band.roots.iter().zip(self.parents.room(band.roots.len() + WIDE_PARENTS)?)
        {
            let prefix = |index: u32| index.checked_shr(band.height).unwrap_or(0);
            *place = pack(prefix(band.first_row), prefix(column));
            match self.runs.last_mut() {
                Some(run) if run.first + run.count as u64 == node => run.count += 1,
                _ => self.runs.push(NodeRun { first: node, count: 1 }),
            }
        }
        expanding(
            #[inline(always)]
            |simd| {
                for height in (1..=band.height).rev() {
                    if view.has_full_blocks && height >= TILE_HEIGHT {
                        self.append_full_blocks(view, height, meter)?;
                    }
                    self.children.len = 0;
                    let out = if height == 1 { &mut self.cells } else { &mut self.children };
                    expand(simd, view, &mut self.runs, &self.parents.slots, out, meter)?;
                    std::mem::swap(&mut self.parents, &mut self.children);
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn append_full_blocks(&mut self, view: &View<'_>, height: u32, meter: &mut Meter<'_>) -> Stoppable {
        let mut places = &self.parents.slots[..];
        let mut outcome = Ok(());
        for run in &self.runs {
            view.bits.for_each_full(&(run.first..run.first + run.count as u64), |node| {
                let first = places[(node - run.first) as usize] << height;
                outcome =
                    outcome.and_then(|()| self.cells.push_block(first, 1 << height, 1 << height, meter));
            });
            places = &places[run.count..];
        }
        outcome
    }
}

impl RowSink for Lister {
    #[inline(always)]
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        rows.iter().try_for_each(|&row| self.cells_of(row, columns))
    }
}

/// Appends the places of the children of each run, and makes it the run of those children.
#[inline(always)]
fn expand(
    simd: Simd,
    view: &View<'_>,
    runs: &mut [NodeRun],
    mut places: &[PackedCell],
    out: &mut List,
    meter: &mut Meter<'_>,
) -> Stoppable {
    for run in runs {
        let start = out.len;
        for at in (0..run.count).step_by(WIDE_PARENTS) {
            // The next level reads a whole step of parents past its last.
            let room = out.room(WIDE_ROOM + WIDE_PARENTS)?;
            if let Some((parents, room)) = places[at..].first_chunk().zip(room.first_chunk_mut()) {
                let signatures = view.bits.signatures(run.first + at as u64);
                let count = WIDE_PARENTS.min(run.count - at);
                out.len += simd.expand_wide(signatures, view.transposed, parents, count, room);
            }
        }
        meter.tick(run.count + 8)?;
        places = &places[run.count..];
        *run = NodeRun { first: view.bits.first_child(run.first), count: out.len - start };
    }
    Ok(())
}
