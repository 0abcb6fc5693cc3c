//! One label's edges in several graphs of a dataset, as one matrix.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{
    handle::{Edges, LazyEdges, RowCursor},
    loaded::Loaded,
    size::EdgeSize,
};
use crate::{
    control::{Control, Meter},
    error::Result,
    index::lists::Lists,
    matrix::{ColumnsOnly, RowSink, k2::pack},
    once::get_or_make,
};

/// Merging a cell, in rough nanoseconds. Rows are read from each part until that has cost as much.
const MERGING_PER_CELL: u64 = 64;

/// Opening a part to look for one row, in the same unit.
const PER_PART_AND_ROW: u64 = 100;

struct Merged {
    parts: Vec<Edges>,
    side: u32,
    price: u64,
    spent: AtomicU64,
    merged: OnceLock<Loaded>,
}

impl Edges {
    /// The sum of some matrices; none if there are none. Its size counts a shared edge once for each.
    pub(in crate::index) fn merge_of(mut parts: Vec<Self>, side: u32) -> Option<Self> {
        if parts.len() < 2 {
            return parts.pop();
        }
        let size = parts.iter().fold(EdgeSize::default(), |size, part| size.plus(part.size(), side));
        let price = size.stats.cells.saturating_mul(MERGING_PER_CELL);
        let merged = Merged { parts, side, price, spent: AtomicU64::new(0), merged: OnceLock::new() };
        Some(Self::lazy(Arc::new(merged), EdgeSize { signatures: 0, ..size }))
    }
}

impl Merged {
    fn merge(&self, control: &Control) -> Result<Loaded> {
        let (mut cells, mut charge, mut meter) = (Vec::new(), control.empty_charge(), control.meter());
        for part in &self.parts {
            let part = part.load(control)?;
            charge.reserve(&mut cells, usize::try_from(part.cell_count()).unwrap_or(usize::MAX))?;
            for cell in part.cells() {
                let (row, column) = cell?;
                cells.push(pack(row, column));
                meter.tick(4)?;
            }
        }
        cells.sort_unstable();
        cells.dedup();
        control.check()?;
        Lists::from_cells(self.side, cells, control).map(Loaded::from_lists)
    }
}

impl LazyEdges for Merged {
    fn ready(&self) -> Result<Option<Loaded>> {
        Ok(self.merged.get().cloned())
    }

    fn probe(
        &self,
        transposed: bool,
        rows: &mut &[u32],
        cursor: &mut RowCursor,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let mut parts: Vec<_> =
            self.parts.iter().map(|part| part.clone().transposed_if(transposed)).collect();
        let (mut columns, mut all_cost) = (Vec::new(), 0);
        while let Some((&row, rest)) = rows.split_first().filter(|_| self.spent.load(Relaxed) < self.price) {
            columns.clear();
            let mut gather = ColumnsOnly(|found: &[u32]| {
                columns.extend_from_slice(found);
                Ok(())
            });
            let mut cost = 0;
            for part in &mut parts {
                cost += PER_PART_AND_ROW + part.read(&[row], cursor, &mut gather, meter)?;
            }
            self.spent.fetch_add(cost, Relaxed);
            all_cost += cost;
            columns.sort_unstable();
            columns.dedup();
            if !columns.is_empty() {
                sink.cells(&[row], &columns)?;
            }
            *rows = rest;
        }
        Ok(all_cost)
    }

    fn load(&self, control: &Control) -> Result<Loaded> {
        get_or_make(&self.merged, || self.merge(control)).cloned()
    }
}
