//! How rows reach whoever asked for them.

use crate::control::Stoppable;

/// Receives the cells of the rows that were asked for. A row may come in several parts.
pub(crate) trait RowSink {
    /// Tells the label of the cells that come next, where there are several.
    #[inline(always)]
    fn label(&mut self, _label: u32) {}

    /// Each of `rows` has all of `columns`.
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable;

    /// Takes many rows in one call. A sink that needs only the columns overrides this.
    fn batch(&mut self, batch: RowBatch<'_>) -> Stoppable {
        batch.iter().try_for_each(|(row, columns)| self.cells(&[row], columns))
    }
}

/// Some rows that have cells: row `rows[i]` has `columns[starts[i]..starts[i + 1]]`.
#[derive(Clone, Copy)]
pub(crate) struct RowBatch<'a> {
    pub rows: &'a [u32],
    /// One longer than `rows`.
    pub starts: &'a [u32],
    pub columns: &'a [u32],
}

impl<'a> RowBatch<'a> {
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = (u32, &'a [u32])> {
        let bounds = self.starts.windows(2).map(|bounds| bounds[0] as usize..bounds[1] as usize);
        self.rows.iter().zip(bounds).map(move |(&row, bounds)| (row, &self.columns[bounds]))
    }

    /// The columns of all its rows, one row after another.
    #[inline(always)]
    pub fn all_columns(self) -> &'a [u32] {
        &self.columns[self.starts[0] as usize..self.starts[self.rows.len()] as usize]
    }

    /// The first `count` rows, and the others.
    #[inline(always)]
    pub fn split_at(self, count: usize) -> (Self, Self) {
        let first = Self { rows: &self.rows[..count], starts: &self.starts[..=count], ..self };
        (first, Self { rows: &self.rows[count..], starts: &self.starts[count..], ..self })
    }
}

/// Calls a function with the row and the column of each cell.
pub(crate) struct EachCell<F>(pub F);

impl<F: FnMut(u32, u32) -> Stoppable> RowSink for EachCell<F> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        rows.iter().try_for_each(|&row| columns.iter().try_for_each(|&column| self.0(row, column)))
    }
}

/// Calls a function with the columns, whichever rows they are in.
pub(crate) struct ColumnsOnly<F>(pub F);

impl<F: FnMut(&[u32]) -> Stoppable> RowSink for ColumnsOnly<F> {
    fn cells(&mut self, _: &[u32], columns: &[u32]) -> Stoppable {
        self.0(columns)
    }

    fn batch(&mut self, batch: RowBatch<'_>) -> Stoppable {
        self.0(batch.all_columns())
    }
}
