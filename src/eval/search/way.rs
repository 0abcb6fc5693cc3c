//! The rows of one way: from its table where they are decoded, and otherwise as the policy says.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use smallvec::SmallVec;

use super::{
    bulk::{self, AlignedRows, Bulk, Oriented, Purpose},
    policy::{self, Ledger},
    scope::Scope,
    trees::Trees,
};
use crate::{
    control::{Meter, Step},
    error::Result,
    eval::state::{
        cache::WayKey,
        row_table::{BLOCK_HEIGHT, RowTable},
    },
    matrix::{
        Backend,
        k2::{Lister, RowSink, TILE_HEIGHT},
        rows::{Buffer, sort_distinct},
    },
    plan::{Read, Source},
};

/// How the rows that are asked for will be used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// Only their columns matter, and the way will not be taken again.
    Once,
    Again,
    /// The sink must be told the label of each cell, which a table of several labels does not know.
    Labelled,
}

#[derive(Default)]
pub(super) struct Way {
    has_asked_cache: bool,
    /// About how long a row is, once a search has asked.
    pub fan_out: Option<u64>,
    table: Option<Arc<RowTable>>,
    /// Made when a row is first missing from the table.
    compressed: Option<Box<Compressed>>,
}

struct Compressed {
    trees: Trees,
    ledger: Ledger,
    /// None if its table is not for the cache.
    key: Option<WayKey>,
    /// Which of the searches that share the table this is, and what the others had wasted.
    visitor: u32,
    earlier: u64,
    /// What of the ledger, and of the table's size, has been passed on.
    reported_waste: u64,
    reported_bytes: u64,
    lister: Option<Lister>,
}

/// What the memory limit leaves room for.
#[derive(Clone, Copy)]
struct Room {
    /// A complete table.
    to_keep: bool,
    /// The lists of a part of the trees at a time.
    to_scan: bool,
}

/// Takes the cells of a descent that is made only to be measured.
struct Discard;

impl RowSink for Discard {
    fn cells(&mut self, _: &[u32], _: &[u32]) -> Step {
        Ok(())
    }
}

fn key_of(reads: &[Read], scope: &Scope<'_>) -> Option<WayKey> {
    let graph =
        scope.plan.graph.as_ref().filter(|_| scope.backend == Backend::K2 && scope.shared.cache.admits(0))?;
    let mut key = WayKey { graph: graph.identity(), reads: SmallVec::new() };
    for read in reads {
        let Source::Labels(labels) = &read.source else { return None };
        key.reads.push((labels.clone(), read.transposed));
    }
    key.reads.sort_unstable();
    Some(key)
}

/// Cuts ascending rows where they pass from one block to another.
#[inline(always)]
fn by_block(rows: &[u32]) -> impl Iterator<Item = &[u32]> {
    rows.chunk_by(|a, b| a >> BLOCK_HEIGHT == b >> BLOCK_HEIGHT)
}

impl Way {
    #[inline(always)]
    pub fn table(&mut self, reads: &[Read], scope: &Scope<'_>) -> Option<&Arc<RowTable>> {
        if !self.has_asked_cache {
            self.has_asked_cache = true;
            self.table = key_of(reads, scope).and_then(|key| scope.shared.cache.table(key));
        }
        self.table.as_ref()
    }

    /// Sends rows that the table lacks, and takes them off the list. It may instead leave some to
    /// a large piece of work, if the search can pause for that.
    pub fn serve(
        &mut self,
        reads: &[Read],
        used: Use,
        missing: &mut Buffer,
        scope: &Scope<'_>,
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Bulk>> {
        let compressed = match &mut self.compressed {
            Some(compressed) => compressed,
            none => none.insert(Box::new(Compressed::new(reads, used, self.table.as_deref(), scope)?)),
        };
        if !compressed.trees.is_all_baseline() {
            sort_distinct(missing.as_mut_slice(), scope.control)?;
        }
        let mut left_over = None;
        if scope.control.is_tight() {
            if let (Some(_), Some(key)) = (self.table.take(), &compressed.key) {
                scope.shared.cache.forget_table(key.clone());
            }
        } else if used != Use::Labelled
            && compressed.ledger.size.can_be_listed()
            && !compressed.trees.is_baseline()
        {
            for rows in compressed.ledger.sample(missing.as_slice()) {
                compressed.descend(None, rows, scope, &mut Discard, meter)?;
            }
            if let Some(bulk) = compressed.choose(&mut self.table, used, missing, scope, meter)? {
                if !scope.may_pause || !policy::shares_listing(bulk.cells, scope.grain()) {
                    compressed.run_here(&bulk, scope, sink)?;
                } else if matches!(bulk.purpose, Purpose::Fill { .. }) {
                    return Ok(Some(bulk));
                } else {
                    left_over = Some(bulk);
                }
            }
            if let Some(table) = &self.table {
                send_decoded(table, missing, sink, meter)?;
            }
        }
        if missing.len() > 0 {
            compressed.descend(self.table.as_deref(), missing.as_slice(), scope, sink, meter)?;
            missing.set_len(0);
        }
        self.report(scope);
        Ok(left_over)
    }

    /// Tells the cache and later searches what has changed.
    pub fn report(&mut self, scope: &Scope<'_>) {
        let (Some(table), Some(compressed)) = (&self.table, &mut self.compressed) else { return };
        let Some(key) = &compressed.key else { return };
        let wasted = compressed.ledger.wasted;
        table.wasted.fetch_add(wasted - std::mem::replace(&mut compressed.reported_waste, wasted), Relaxed);
        if std::mem::replace(&mut compressed.reported_bytes, table.bytes()) != table.bytes() {
            scope.shared.cache.keep_table(key.clone(), table);
        }
    }
}

/// Sends the rows that a table has, and leaves the others in the list.
#[inline(always)]
pub(super) fn send_decoded(
    table: &RowTable,
    rows: &mut Buffer,
    sink: &mut impl RowSink,
    meter: &mut Meter<'_>,
) -> Step {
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

impl Compressed {
    fn new(reads: &[Read], used: Use, table: Option<&RowTable>, scope: &Scope<'_>) -> Result<Self> {
        let (trees, size) = Trees::new(reads, scope)?;
        let mut ledger = Ledger::default();
        ledger.size = size;
        Ok(Self {
            trees,
            ledger,
            key: key_of(reads, scope).filter(|_| used != Use::Labelled),
            visitor: table.map_or(0, |table| table.visitors.fetch_add(1, Relaxed).wrapping_add(1)),
            earlier: table.map_or(0, |table| table.wasted.load(Relaxed)),
            reported_waste: 0,
            reported_bytes: table.map_or(0, RowTable::bytes),
            lister: None,
        })
    }

    /// Decodes the single blocks that are due, and says what more to list. For a step, the rows
    /// that this will serve are taken off the list.
    fn choose(
        &mut self,
        table: &mut Option<Arc<RowTable>>,
        used: Use,
        missing: &mut Buffer,
        scope: &Scope<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Bulk>> {
        let rows = missing.as_slice();
        let size = self.ledger.size;
        self.ledger.steps += 1;
        let by_blocks: u64 = by_block(rows).map(|rows| self.ledger.outlook(rows.len())).sum();
        let outlook = by_blocks.max(self.ledger.share_of_whole(rows.len()));
        // A search too small to decode anything keeps no accounts, unless they are for the cache.
        if self.key.is_none() && table.is_none() && self.ledger.wasted + outlook < self.ledger.least_price() {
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
        // With no room for a table, a step can still scan the trees, and keep nothing.
        let room = Room {
            to_keep: has_room,
            to_scan: has_room || scope.control.has_ample_room(bulk::scan_bytes(size.cells)),
        };

        let is_whole =
            room.to_scan && self.ledger.is_whole_due(outlook, keeps && used == Use::Again, keeps, earlier);
        let mut bands = Vec::new();
        let mut cells = size.cells;
        let trees = if is_whole {
            bands.push(AlignedRows::all(size.side));
            self.ledger.wasted += outlook;
            self.trees.all(scope)?
        } else {
            let Some((trees, blocks)) = self.due_blocks(table, rows, room, scope, meter)? else {
                return Ok(None);
            };
            AlignedRows::all(size.side).cover(&blocks, &mut bands);
            let covered: u64 = bands.iter().map(|band| 1 << band.height).sum();
            cells = size.fan_out().saturating_mul(covered).min(size.cells);
            self.ledger.wasted += self.ledger.block_price(bands.len() as u64, cells);
            trees
        };
        let purpose = match keeps {
            true => Purpose::Fill { table: Arc::clone(table), completes: is_whole },
            false => Purpose::Step(take_covered(missing, &bands, size.side)),
        };
        Ok(Some(Bulk::new(trees, bands, size.side, cells, purpose)))
    }

    /// Counts some rows against their blocks, and decodes those that are due if they are few.
    /// Gives the blocks that are to be listed together, with the trees.
    fn due_blocks(
        &mut self,
        table: &RowTable,
        rows: &[u32],
        room: Room,
        scope: &Scope<'_>,
        meter: &mut Meter<'_>,
    ) -> Step<Option<(Vec<Oriented>, Vec<u32>)>> {
        let least_price = self.ledger.least_price();
        let mut together = Vec::new();
        let mut paid = Vec::new();
        for rows in by_block(rows) {
            let block = AlignedRows::block_of(rows[0]);
            let slot = table.slot(block.first);
            let spent = slot.spend(self.visitor, self.ledger.descent(rows.len()));
            if policy::is_dense(rows.len()) && room.to_scan {
                together.push(block.first);
            } else if spent >= least_price.max(slot.price.load(Relaxed).into()) {
                paid.push((block, spent));
            }
        }
        let is_any_due = !together.is_empty() || !paid.is_empty();
        let Some(trees) = is_any_due.then(|| self.trees.few_loaded()).flatten() else { return Ok(None) };
        if room.to_keep && policy::is_bulk(together.len() + paid.len()) {
            let mean_price = self.ledger.mean_price();
            together
                .extend(paid.extract_if(.., |(_, spent)| *spent >= mean_price).map(|(block, _)| block.first));
            together.sort_unstable();
        }
        for (block, spent) in paid {
            self.decode_if_paid(table, &trees, block, spent, scope, meter)?;
        }
        Ok((!together.is_empty()).then_some((trees, together)))
    }

    /// Weighs a block, and decodes it if `spent` covers its price.
    fn decode_if_paid(
        &mut self,
        table: &RowTable,
        trees: &[Oriented],
        block: AlignedRows,
        spent: u64,
        scope: &Scope<'_>,
        meter: &mut Meter<'_>,
    ) -> Step {
        let bands: SmallVec<[_; 2]> = trees.iter().filter_map(|tree| tree.band(block)).collect();
        let subtrees = bands.iter().map(|(_, band)| band.subtrees() as u64).sum();
        let counts = bands.iter().map(|(view, band)| band.count(view, TILE_HEIGHT));
        let cells = counts.map(|(single, in_full_blocks)| single + in_full_blocks).sum();
        let price = self.ledger.block_price(subtrees, cells);
        meter.tick(16 * subtrees as usize)?;
        self.ledger.wasted += self.ledger.least_price();
        if spent < price || !scope.control.has_ample_room(24 * cells) {
            table
                .slot(block.first)
                .price
                .store(u32::try_from(price.max(2 * spent)).unwrap_or(u32::MAX), Relaxed);
            return Ok(());
        }
        self.ledger.wasted += price;
        let lister = self.lister.get_or_insert_with(|| Lister::new(scope.control));
        lister.clear();
        bands.iter().try_for_each(|(view, band)| lister.append(view, band, meter))?;
        table.fill(block.first, 1, lister.cells(), true, scope.control)
    }

    fn run_here(&mut self, bulk: &Bulk, scope: &Scope<'_>, sink: &mut impl RowSink) -> Step {
        let lister = self.lister.get_or_insert_with(|| Lister::new(scope.control));
        for part in bulk.parts(1, scope.grain()) {
            bulk.run(part, lister, scope.control, |columns| sink.cells(&[], columns))?;
        }
        bulk.finish();
        Ok(())
    }

    fn descend(
        &mut self,
        table: Option<&RowTable>,
        rows: &[u32],
        scope: &Scope<'_>,
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let expected: u64 = by_block(rows).map(|rows| self.ledger.descent(rows.len())).sum();
        let breadth = by_block(rows).map(|rows| policy::breadth(rows.len())).sum();
        let effort = self.trees.read(rows, scope, sink, meter)?;
        let cost = self.ledger.note_descent(breadth, rows.len(), effort.visits, effort.cells);
        // A hub costs far more than was reckoned with.
        if let (Some(table), surplus @ 1..) = (table, cost.saturating_sub(2 * expected) / breadth) {
            for rows in by_block(rows) {
                table.slot(rows[0]).spend(self.visitor, surplus * policy::breadth(rows.len()));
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
