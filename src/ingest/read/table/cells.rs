//! From the cells of a row to its edges.

use memchr::memchr;

use crate::{
    error::Result,
    index::NameKind,
    ingest::{
        collector::Collector,
        options::ReadOptions,
        read::origin::{Origin, Remarks},
    },
};

const DEFAULT_LABEL: &str = "edge";
pub(super) const NO_VALUES: &str = "a row with no value in a cell, as here, gives no edge";
/// What most tables put between the values of one cell.
const USUAL_SEPARATOR: u8 = b'|';

/// The label of rows that have no column for one.
pub(super) fn only_label(options: &ReadOptions) -> &[u8] {
    options.label.as_deref().unwrap_or(DEFAULT_LABEL).as_bytes()
}

/// Adds the edges of some rows, whose cells are UTF-8.
pub(super) struct Cells<'a> {
    origin: &'a Origin,
    separator: Option<u8>,
    looks_for_lists: bool,
}

impl<'a> Cells<'a> {
    /// `texts` hold all the cells that will be added.
    pub fn new<'t>(origin: &'a Origin, texts: impl IntoIterator<Item = &'t [u8]>) -> Self {
        let split = origin.options.split;
        let looks_for_lists =
            split.is_none() && texts.into_iter().any(|text| memchr(USUAL_SEPARATOR, text).is_some());
        Self { origin, separator: split.flatten().map(|separator| separator as u8), looks_for_lists }
    }

    /// Tells whether cells are lists, of which an empty one is no fault.
    pub fn are_lists(&self) -> bool {
        self.separator.is_some()
    }

    #[inline(always)]
    pub fn add(
        &mut self,
        cells: [&[u8]; 3],
        line: u64,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        if let Some(separator) = self.separator {
            if cells.iter().any(|cell| values(cell, separator).next().is_none()) {
                self.origin.warn_once(line, NO_VALUES, remarks);
            }
            return add_each_value(cells, separator, collector);
        }
        if self.looks_for_lists && cells.iter().any(|cell| values(cell, USUAL_SEPARATOR).nth(1).is_some()) {
            let doubt = "a cell with `|` in it is read as one name; --split '|' makes an edge for each value, \
                and --no-split says that it is one";
            self.origin.warn_once(line, doubt, remarks);
            self.looks_for_lists = false;
        }
        collector.add(cells.map(|cell| (NameKind::Plain, cell)), None)
    }
}

fn values(cell: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    cell.split(move |&byte| byte == separator).map(<[u8]>::trim_ascii).filter(|value| !value.is_empty())
}

fn add_each_value(
    [subjects, labels, objects]: [&[u8]; 3],
    separator: u8,
    collector: &mut Collector<'_, '_>,
) -> Result<()> {
    for subject in values(subjects, separator) {
        for label in values(labels, separator) {
            for object in values(objects, separator) {
                collector.add([subject, label, object].map(|name| (NameKind::Plain, name)), None)?;
            }
        }
    }
    Ok(())
}
