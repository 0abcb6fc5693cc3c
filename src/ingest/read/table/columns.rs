//! Edge tables that come as named columns, and not as text.

use std::{
    fmt::{Display, Write},
    ops::Range,
};

use super::{
    cells::{Cells, NO_VALUES, only_label},
    layout::{self, Layout},
    rows::Row,
};
use crate::{
    error::Result,
    ingest::{
        collector::Collector,
        read::{
            origin::{Origin, Remarks},
            work::{self, Pieces},
        },
    },
};

/// Enough to make handing them over cheap, and few enough to stay in the cache.
pub(super) const BATCH_ROWS: usize = 1 << 13;

/// A column of a table in memory, for [`GraphBuilder::table`](crate::GraphBuilder::table).
///
/// A `Vec` of anything that displays is one. Implement it to read a data frame's own buffers in place.
pub trait TableColumn: Send + Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// Appends the name in a row, or nothing if it is missing. Threads call this for different rows.
    fn append_name(&self, row: usize, out: &mut String);
}

impl<T: Display + Send + Sync> TableColumn for Vec<T> {
    fn rows(&self) -> usize {
        self.len()
    }

    fn append_name(&self, row: usize, out: &mut String) {
        // Writing to a string cannot fail.
        let _ = write!(out, "{}", self[row]);
    }
}

pub(crate) struct NamedColumn {
    pub name: String,
    pub cells: Box<dyn TableColumn>,
}

pub(crate) fn read_columns(
    columns: Vec<NamedColumn>,
    origin: &Origin,
    remarks: &mut Remarks,
) -> Result<Pieces> {
    let layout = layout_of(columns.iter().map(|column| column.name.as_str()), origin, remarks)?;
    let rows = columns[layout.subject].cells.rows();
    if let Some(other) = columns.iter().find(|column| column.cells.rows() != rows) {
        let cause = format!("the columns differ in length: {rows} and {} rows", other.cells.rows());
        return Err(origin.error(None, cause));
    }
    let batches = (0..rows).step_by(BATCH_ROWS).map(move |start| start..rows.min(start + BATCH_ROWS));
    Ok(work::each(batches, move |rows, origin, collector, remarks| {
        let batch = |column: usize| Batch::of(&*columns[column].cells, rows.clone());
        let batches = Batches {
            first_row: rows.start as u64 + 1,
            subjects: batch(layout.subject),
            labels: layout.label.map(batch),
            objects: batch(layout.object),
        };
        batches.add(origin, collector, remarks)
    }))
}

/// Chooses among columns with these names, as among those under the header of an edge list.
pub(super) fn layout_of<'n>(
    names: impl Iterator<Item = &'n str>,
    origin: &Origin,
    remarks: &mut Remarks,
) -> Result<Layout> {
    // This is where pandas keeps the numbers of its rows.
    let names: Vec<_> =
        names.map(|name| if name.starts_with("__index_level_") { "" } else { name }).collect();
    let text = names.join(",");
    let cells = names.iter().map(|name| name.as_bytes().into()).collect();
    let header = Row { text: text.as_bytes(), cells, ..Row::default() };
    let (layout, warning) =
        layout::of_names(&header, &origin.options).map_err(|cause| origin.error(None, cause))?;
    warning.into_iter().for_each(|warning| origin.warn(None, warning, remarks));
    Ok(layout)
}

/// Some rows of one column, as text.
#[derive(Default)]
pub(super) struct Batch {
    pub text: String,
    /// Where each value ends in the text.
    value_ends: Vec<usize>,
    /// How many values there are up to the end of each row.
    row_ends: Vec<usize>,
    /// Whether a row may have any number of values.
    pub has_lists: bool,
}

impl Batch {
    fn of(column: &dyn TableColumn, rows: Range<usize>) -> Self {
        let mut batch = Self::default();
        for row in rows {
            column.append_name(row, &mut batch.text);
            batch.end_value();
            batch.end_row();
        }
        batch
    }

    /// Makes a value of the text since the last one, unless that is empty.
    pub fn end_value(&mut self) {
        if self.text.len() > self.value_ends.last().copied().unwrap_or(0) {
            self.value_ends.push(self.text.len());
        }
    }

    pub fn end_row(&mut self) {
        self.row_ends.push(self.value_ends.len());
    }

    pub fn rows(&self) -> usize {
        self.row_ends.len()
    }

    #[inline(always)]
    fn values(&self, row: usize) -> impl ExactSizeIterator<Item = &[u8]> {
        let span = |ends: &[usize], at: usize| at.checked_sub(1).map_or(0, |before| ends[before])..ends[at];
        span(&self.row_ends, row).map(move |value| &self.text.as_bytes()[span(&self.value_ends, value)])
    }
}

/// The same rows of the columns that are used.
pub(super) struct Batches {
    /// Counted from 1.
    pub first_row: u64,
    pub subjects: Batch,
    pub labels: Option<Batch>,
    pub objects: Batch,
}

impl Batches {
    pub fn add(
        &self,
        origin: &Origin,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let roles = [
            ("subject", Some(&self.subjects)),
            ("label", self.labels.as_ref()),
            ("object", Some(&self.objects)),
        ];
        let used = || roles.iter().filter_map(|&(role, batch)| Some((role, batch?)));
        let mut cells = Cells::new(origin, used().map(|(_, batch)| batch.text.as_bytes()));
        let only_label = self.labels.is_none().then(|| only_label(&origin.options));
        for (row, number) in (0..self.subjects.rows()).zip(self.first_row..) {
            if let Some((role, batch)) = used().find(|(_, batch)| batch.values(row).len() == 0) {
                if !batch.has_lists && !cells.are_lists() {
                    origin.malformed(number, format_args!("the row has no {role}"), remarks)?;
                } else {
                    origin.warn_once(number, NO_VALUES, remarks);
                }
                continue;
            }
            for subject in self.subjects.values(row) {
                for label in self.labels.iter().flat_map(|labels| labels.values(row)).chain(only_label) {
                    for object in self.objects.values(row) {
                        cells.add([subject, label, object], number, collector, remarks)?;
                    }
                }
            }
        }
        Ok(())
    }
}
