//! Searching by words with an evaluator's workers and limits, and a row for each term found.

use std::io::Write;

use super::{format::ReportFormat, table::Table};
use crate::{
    error::Result,
    eval::{Evaluator, RunOptions},
    words::{Finder, Found},
};

impl Evaluator {
    /// Does what [`Finder::run`] does, on the workers and within the limits of a query.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn find(&self, finder: &Finder<'_>, options: &RunOptions) -> Result<Vec<Found>> {
        finder.run_within(&self.crew(), &self.control(options))
    }
}

impl ReportFormat {
    /// Writes what a [`Finder`] found, with the columns `name`, `kind` (`node` or
    /// `label`), `label`, and `matched` for a synonym or other label that matched in its place.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) if writing fails, and [`Error::Invalid`](crate::Error::Invalid) for
    /// [`ReportFormat::Dot`].
    pub fn write_found(self, found: &[Found], mut out: impl Write) -> Result<()> {
        let mut table =
            Table::new(self, ["name", "kind", "label", "matched"].map(String::from).into(), &mut out)?;
        for term in found {
            let kind = if term.is_edge_label { "label" } else { "node" };
            let matched = term.matched.as_deref().filter(|_| term.matched != term.label);
            // A literal is its own label, and may be long.
            let label = term.label.as_deref().filter(|_| !term.name.starts_with('"'));
            for cell in [Some(term.name.as_str()), Some(kind), label, matched] {
                table.text(cell.map(|text| self.escape(text.to_owned())).as_deref());
            }
            table.end_row()?;
        }
        table.finish().map(drop)
    }
}
