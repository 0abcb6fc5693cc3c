//! Decoding only some rows of a tree.

use super::{Descent, View};
use crate::{
    control::{Charge, Control, Step},
    matrix::{
        RowSink,
        rows::{RowsWriter, Stripes},
    },
};

struct Collected(Vec<(u32, u32)>, Charge);

impl RowSink for Collected {
    #[inline(always)]
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        self.1.reserve(&mut self.0, rows.len() * columns.len())?;
        rows.iter().for_each(|&row| self.0.extend(columns.iter().map(|&column| (row, column))));
        Ok(())
    }
}

/// Decodes some ascending rows of a view, in one descent.
pub(crate) fn select_rows(view: &View<'_>, rows: &[u32], control: &Control) -> Step<Stripes> {
    let (mut cells, mut writer) = (Collected(Vec::new(), control.empty_charge()), RowsWriter::new(control));
    let within = &rows[..rows.partition_point(|&row| u64::from(row) < 1 << view.height)];
    Descent::default().read(view, within, &mut cells, &mut control.meter())?;
    // Rows come in order, but for the parts of them that lie in full blocks.
    if view.has_full_blocks {
        cells.0.sort_by_key(|&(row, _)| row);
    }
    writer.push_cells(cells.0.into_iter())?;
    writer.take()
}
