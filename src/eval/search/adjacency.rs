//! Gets the rows of one transition: from its table if they are decoded, and otherwise in the cheapest other way.
//!
//! The *table* caches decoded rows in *blocks* of 128. A row that it lacks is *missing*, and can be had by:
//!
//! - reading just that row from the stored matrices;
//! - decoding its block, a band of blocks or the whole matrices into the table;
//! - *scanning*, which lists all cells of some bands, uses those of the frontier, and keeps nothing.
//!
//! A block is *due* once reading its rows has cost as much as decoding it would; `costs` does that accounting.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use smallvec::SmallVec;

use super::{
    bulk::{self, AlignedRows, Bulk, Purpose},
    costs::{self, Costs},
    members::Members,
    scope::Scope,
    shared_step::{RowStore, StepWork},
    thresholds::{BLOCKS_IN_BULK, DENSE_ROWS, LEAST_SHARED_LIST_ROWS, ROWS_TO_SORT},
};
use crate::{
    control::{Meter, Stoppable},
    error::Result,
    eval::state::{
        access_log::Access,
        cache::TableKey,
        row_table::{BLOCK_HEIGHT, RowTable},
    },
    index::{EdgeBand, Loaded},
    matrix::{
        Backend, RowSink,
        k2::Lister,
        rows::{Buffer, sort_distinct},
    },
    plan::{Read, Source},
    sort::CompactSort,
};

/// How the rows that are asked for will be used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// Only their columns matter, and the transition will not be taken again.
    Once,
    Again,
    /// The sink must be told the label of each cell, which a table of several labels does not know.
    Labelled,
}

#[derive(Default)]
pub(super) struct Adjacency {
    has_asked_cache: bool,
    /// The estimated row length, computed on first use.
    pub fan_out: Option<u64>,
    table: Option<Arc<RowTable>>,
    /// Made when a row is first missing from the table.
    stored: Option<Box<Stored>>,
}

/// The stored matrices, and what reading them has cost.
struct Stored {
    members: Members,
    costs: Costs,
    /// None if its table is not for the cache.
    key: Option<TableKey>,
    /// This search's number among those that share the table, and what the earlier ones spent on missing rows.
    visitor: u32,
    earlier: u64,
    /// How much of `costs.wasted` has been added to the table's total, and the table size that the cache last saw.
    reported_waste: u64,
    reported_bytes: u64,
    lister: Option<Lister>,
}

/// What the memory limit leaves room for.
#[derive(Clone, Copy)]
struct Room {
    /// A complete table.
    to_keep: bool,
    /// The lists of a part of the matrices at a time.
    to_scan: bool,
}

fn key_of(reads: &[Read], scope: &Scope<'_>) -> Option<TableKey> {
    let graph =
        scope.plan.graph.as_ref().filter(|_| scope.backend == Backend::K2 && scope.shared.cache.admits(0))?;
    let mut key = TableKey { graph: graph.identity(), reads: SmallVec::new() };
    for read in reads {
        let Source::Labels(labels) = &read.source else { return None };
        key.reads.push((labels.clone(), read.transposed));
    }
    key.reads.compact_sort();
    Some(key)
}

/// Cuts ascending rows where they pass from one block to another.
#[inline(always)]
fn by_block(rows: &[u32]) -> impl Iterator<Item = &[u32]> {
    rows.chunk_by(|a, b| a >> BLOCK_HEIGHT == b >> BLOCK_HEIGHT)
}

impl Adjacency {
    #[inline(always)]
    pub fn table(&mut self, reads: &[Read], scope: &Scope<'_>) -> Option<&Arc<RowTable>> {
        if !self.has_asked_cache {
            self.has_asked_cache = true;
            self.table = key_of(reads, scope).and_then(|key| scope.shared.cache.table(key));
        }
        self.table.as_ref()
    }

    /// Sends the `missing` rows to `sink`, and takes them off the list. If the search can pause, it may instead return
    /// some of the work, for tasks to do.
    pub fn serve(
        &mut self,
        reads: &[Read],
        used: Use,
        missing: &mut Buffer,
        scope: &Scope<'_>,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<Option<StepWork>> {
        let stored = match &mut self.stored {
            Some(stored) => stored,
            none => none.insert(Box::new(Stored::new(reads, used, self.table.as_deref(), scope)?)),
        };
        stored.costs.is_direct = stored.members.are_direct();
        let may_decode = used != Use::Labelled && stored.may_decode(scope);
        if may_decode || !stored.costs.is_direct || missing.len() >= ROWS_TO_SORT {
            sort_distinct(missing.as_mut_slice(), scope.control)?;
        }
        let mut for_tasks = None;
        if scope.control.is_tight() {
            if let (Some(_), Some(key)) = (self.table.take(), &stored.key) {
                scope.shared.cache.forget_table(key.clone());
            }
        } else if may_decode {
            if let Some(bulk) = stored.choose(&mut self.table, used, missing, scope, meter)? {
                if stored.costs.size.decoding_cost_of(bulk.cells) < scope.shared_work() {
                    stored.run_here(&bulk, scope, sink)?;
                } else if matches!(bulk.purpose, Purpose::Fill { .. }) {
                    return Ok(Some(StepWork::List(bulk)));
                } else {
                    for_tasks = Some(StepWork::List(bulk));
                }
            }
            if let Some(table) = &self.table {
                send_decoded(table, missing, sink, meter)?;
            }
        }
        for_tasks = for_tasks.or_else(|| stored.share_lists(missing, scope));
        if missing.len() > 0 {
            stored.read(self.table.as_deref(), missing.as_slice(), scope, sink, meter)?;
            missing.set_len(0);
        }
        self.report(scope);
        Ok(for_tasks)
    }

    /// Tells the cache and later searches what has changed.
    pub fn report(&mut self, scope: &Scope<'_>) {
        let (Some(table), Some(stored)) = (&self.table, &mut self.stored) else { return };
        let Some(key) = &stored.key else { return };
        let wasted = stored.costs.wasted;
        table.wasted.fetch_add(wasted - std::mem::replace(&mut stored.reported_waste, wasted), Relaxed);
        if std::mem::replace(&mut stored.reported_bytes, table.bytes()) != table.bytes() {
            scope.shared.cache.keep_table(key.clone(), table);
        }
    }
}

/// Sends the rows that a table has, and leaves the others in the list.
#[inline(always)]
pub(super) fn send_decoded(
    table: &RowTable,
    rows: &mut Buffer,
    sink: &mut (impl RowSink + ?Sized),
    meter: &mut Meter<'_>,
) -> Stoppable {
    let list = rows.as_mut_slice();
    let mut kept = 0;
    for at in 0..list.len() {
        let row = list[at];
        match table.row(row) {
            Some([]) => meter.tick(1)?,
            Some(columns) => {
                sink.cells(&[row], columns)?;
                meter.tick(columns.len())?;
            }
            None => {
                list[kept] = row;
                kept += 1;
            }
        }
    }
    rows.set_len(kept);
    Ok(())
}

impl Stored {
    fn new(reads: &[Read], used: Use, table: Option<&RowTable>, scope: &Scope<'_>) -> Result<Self> {
        let (members, size) = Members::new(reads, scope)?;
        Ok(Self {
            costs: Costs::new(size, members.are_direct()),
            members,
            key: key_of(reads, scope).filter(|_| used != Use::Labelled),
            visitor: table.map_or(0, |table| table.visitors.fetch_add(1, Relaxed).wrapping_add(1)),
            earlier: table.map_or(0, |table| table.wasted.load(Relaxed)),
            reported_waste: 0,
            reported_bytes: table.map_or(0, RowTable::bytes),
            lister: None,
        })
    }

    /// Tells whether decoding could pay. Reading lists once costs as much as decoding them, so for lists it pays only
    /// if the table will be cached, or if this search reads them repeatedly.
    fn may_decode(&self, scope: &Scope<'_>) -> bool {
        scope.backend == Backend::K2
            && self.costs.size.can_be_listed()
            && !self.members.are_testing()
            && (!self.costs.is_direct || self.key.is_some() || self.costs.has_read_lists_often())
    }

    /// Turns `rows` into work for tasks, if the matrices are lists and there are enough rows for several threads.
    fn share_lists(&mut self, rows: &mut Buffer, scope: &Scope<'_>) -> Option<StepWork> {
        if !self.costs.is_direct || rows.len() < LEAST_SHARED_LIST_ROWS {
            return None;
        }
        let row_cost = self.costs.size.list_row_cost();
        let matrices =
            (rows.len() >= scope.shared_frontier(row_cost)).then(|| self.members.if_loaded())??;
        self.costs.wasted += self.costs.reading(rows.len());
        // Tasks must not chase if the table may be cached: the rows that they read would not be counted.
        let store = RowStore::Lists { matrices, row_cost, may_chase: self.key.is_none() };
        Some(StepWork::Read { store, rows: rows.take_charged().0 })
    }

    /// Decodes the single blocks that are due, and returns what else should be decoded or scanned in bulk. For a scan,
    /// the rows that it covers are removed from `missing`.
    fn choose(
        &mut self,
        table: &mut Option<Arc<RowTable>>,
        used: Use,
        missing: &mut Buffer,
        scope: &Scope<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Bulk>> {
        let rows = missing.as_slice();
        let size = self.costs.size;
        self.costs.steps += 1;
        let by_blocks: u64 = by_block(rows).map(|rows| self.costs.outlook(rows.len())).sum();
        let outlook = by_blocks.max(self.costs.share_of_whole(rows.len()));
        // Small searches skip the block counters, which would cost more than the search, unless the cache needs them.
        if self.key.is_none() && table.is_none() && self.costs.wasted + outlook < self.costs.least_price() {
            return Ok(None);
        }
        if table.is_none() && !scope.control.has_ample_room(size.side / 4) {
            return Ok(None);
        }
        let table = table.get_or_insert_with(|| Arc::new(RowTable::new(size.side)));
        let has_room = scope.control.has_ample_room(size.table_bytes());
        let fits_cache = scope.shared.cache.admits(size.table_bytes());
        let keeps = has_room && (used == Use::Again || (self.visitor > 0 && fits_cache));
        let earlier = if keeps && fits_cache { self.earlier } else { 0 };
        // With no room for a table, a step can still scan the matrices, and keep nothing.
        let room = Room {
            to_keep: has_room,
            to_scan: has_room || scope.control.has_ample_room(bulk::scan_bytes(size.cells)),
        };
        // Scanning lists for a frontier's rows is no quicker than reading those rows.
        let room =
            if self.costs.is_direct && !keeps { Room { to_keep: false, to_scan: false } } else { room };

        let is_whole =
            room.to_scan && self.costs.is_whole_due(outlook, keeps && used == Use::Again, keeps, earlier);
        let mut bands = Vec::new();
        let mut cells = size.cells;
        let matrices = if is_whole {
            bands.push(AlignedRows::all(size.side));
            self.costs.wasted += outlook;
            self.members.load_all(scope)?
        } else {
            let Some((matrices, blocks)) = self.due_blocks(table, rows, room, scope, meter)? else {
                return Ok(None);
            };
            AlignedRows::all(size.side).cover(&blocks, &mut bands);
            let covered: u64 = bands.iter().map(|band| 1 << band.height).sum();
            cells = size.fan_out().saturating_mul(covered).min(size.cells);
            self.costs.wasted += self.costs.block_price(bands.len() as u64, cells);
            matrices
        };
        scope.note(match (keeps, is_whole) {
            (false, _) => Access::Scan,
            (true, false) => Access::DecodeBands,
            (true, true) => Access::DecodeAll,
        });
        let purpose = match keeps {
            true => Purpose::Fill { table: Arc::clone(table), completes: is_whole },
            false => Purpose::Step(take_covered(missing, &bands, size.side)),
        };
        Ok(Some(Bulk::new(matrices, bands, size.side, cells, purpose)))
    }

    /// Adds the cost of reading `rows` to their blocks' counters, and decodes the due blocks one by one if they are
    /// few. Returns the matrices, and the blocks that should be listed in bulk.
    fn due_blocks(
        &mut self,
        table: &RowTable,
        rows: &[u32],
        room: Room,
        scope: &Scope<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<(Vec<Loaded>, Vec<u32>)>> {
        let least_price = self.costs.least_price();
        let mut together = Vec::new();
        let mut paid = Vec::new();
        for rows in by_block(rows) {
            let block = AlignedRows::block_of(rows[0]);
            let slot = table.slot(block.first);
            let spent = slot.spend(self.visitor, self.costs.reading(rows.len()));
            if rows.len() >= DENSE_ROWS && room.to_scan {
                together.push(block.first);
            } else if spent >= least_price.max(slot.price.load(Relaxed).into()) {
                paid.push((block, spent));
            }
        }
        let is_any_due = !(together.is_empty() && paid.is_empty()) && self.members.are_few();
        let Some(matrices) = is_any_due.then(|| self.members.if_loaded()).flatten() else { return Ok(None) };
        if room.to_keep && together.len() + paid.len() >= BLOCKS_IN_BULK {
            let mean_price = self.costs.mean_price();
            together
                .extend(paid.extract_if(.., |(_, spent)| *spent >= mean_price).map(|(block, _)| block.first));
            together.sort_unstable();
        }
        for (block, spent) in paid {
            self.decode_if_paid(table, &matrices, block, spent, scope, meter)?;
        }
        Ok((!together.is_empty()).then_some((matrices, together)))
    }

    /// Counts a block's cells to find the cost of decoding it, and decodes it if `spent` covers that.
    fn decode_if_paid(
        &mut self,
        table: &RowTable,
        matrices: &[Loaded],
        block: AlignedRows,
        spent: u64,
        scope: &Scope<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let bands: SmallVec<[_; 2]> =
            matrices.iter().filter_map(|matrix| matrix.band(block.first, block.height)).collect();
        let subtrees = bands.iter().map(EdgeBand::pieces).sum();
        let cells = bands.iter().map(EdgeBand::cell_count).sum::<Result<u64>>()?;
        let price = self.costs.block_price(subtrees, cells);
        meter.tick(16 * subtrees as usize)?;
        self.costs.wasted += self.costs.least_price();
        if spent < price || !scope.control.has_ample_room(24 * cells) {
            table
                .slot(block.first)
                .price
                .store(u32::try_from(price.max(2 * spent)).unwrap_or(u32::MAX), Relaxed);
            return Ok(());
        }
        self.costs.wasted += price;
        let lister = self.lister.get_or_insert_with(|| Lister::new(scope.control));
        lister.clear();
        bands.into_iter().try_for_each(|band| band.list(0, 1, lister, meter))?;
        scope.note(Access::DecodeBlock);
        Ok(table.fill(block.first, 1, lister.listed(), true, scope.control)?)
    }

    fn run_here(&mut self, bulk: &Bulk, scope: &Scope<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let lister = self.lister.get_or_insert_with(|| Lister::new(scope.control));
        for part in bulk.parts(1, scope.grain())? {
            bulk.run(part, lister, scope.control, |columns| sink.cells(&[], columns))?;
        }
        bulk.finish();
        Ok(())
    }

    /// Reads rows from the stored matrices, and counts the cost.
    fn read(
        &mut self,
        table: Option<&RowTable>,
        rows: &[u32],
        scope: &Scope<'_>,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let effort = self.members.read(rows, scope, sink, meter)?;
        if self.costs.is_direct && table.is_none() {
            self.costs.note_read(1, rows.len(), effort.finding, effort.cells);
            return Ok(());
        }
        let expected: u64 = by_block(rows).map(|rows| self.costs.reading(rows.len())).sum();
        let breadth = by_block(rows).map(|rows| costs::breadth(rows.len())).sum();
        let cost = self.costs.note_read(breadth, rows.len(), effort.finding, effort.cells);
        // If the read cost far more than estimated, as a hub's does, the excess is added to the blocks' counters.
        if let (Some(table), surplus @ 1..) = (table, cost.saturating_sub(2 * expected) / breadth) {
            for rows in by_block(rows) {
                table.slot(rows[0]).spend(self.visitor, surplus * costs::breadth(rows.len()));
            }
        }
        Ok(())
    }
}

/// Moves the rows that lie in some ascending bands from a list to a bitmap.
fn take_covered(rows: &mut Buffer, mut bands: &[AlignedRows], side: u64) -> Vec<u64> {
    let mut bitmap = vec![0u64; side.div_ceil(64) as usize];
    let list = rows.as_mut_slice();
    let mut kept = 0;
    for at in 0..list.len() {
        let row = list[at];
        while bands.get(1).is_some_and(|next| next.first <= row) {
            bands = &bands[1..];
        }
        if bands.first().is_some_and(|band| band.contains(row)) {
            bitmap[row as usize / 64] |= 1 << (row % 64);
        } else {
            list[kept] = row;
            kept += 1;
        }
    }
    rows.set_len(kept);
    bitmap
}
