//! Decoding only some rows of a tree.

use super::{Descent, View};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::{
        RowSink,
        rows::{RowsWriter, Stripes},
    },
};

struct Collected {
    cells: Vec<(u32, u32)>,
    charge: Charge,
}

impl RowSink for Collected {
    #[inline(always)]
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        self.charge.reserve(&mut self.cells, rows.len() * columns.len())?;
        rows.iter().for_each(|&row| self.cells.extend(columns.iter().map(|&column| (row, column))));
        Ok(())
    }
}

/// Decodes some ascending rows of a view, in one descent.
pub(crate) fn select_rows(view: &View<'_>, rows: &[u32], control: &Control) -> Stoppable<Stripes> {
    let mut found = Collected { cells: Vec::new(), charge: control.empty_charge() };
    let mut writer = RowsWriter::new(control);
    let within = &rows[..rows.partition_point(|&row| u64::from(row) < 1 << view.height)];
    Descent::default().read(view, within, &mut found, &mut control.meter())?;
    // Rows come in order, but for the parts of them that lie in full blocks.
    if view.has_full_blocks {
        found.cells.sort_by_key(|&(row, _)| row);
    }
    writer.push_cells(found.cells.into_iter())?;
    writer.take()
}
