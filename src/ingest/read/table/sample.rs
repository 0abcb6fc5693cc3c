//! The first rows of an edge list, and the delimiter that they show.

use std::collections::BTreeMap;

use super::{
    header,
    rows::{Dialect, Quotes, Row, Rows},
};
use crate::ingest::{Format, options::ReadOptions};

const MOST_ROWS: usize = 200;

/// The line that is at fault, and why.
pub(super) type Refusal = (u64, String);

pub(super) struct Sample<'a> {
    pub dialect: Dialect,
    /// With comments among them.
    pub rows: Vec<Row<'a>>,
}

impl<'a> Sample<'a> {
    pub fn new(
        text: &'a [u8],
        first_line: u64,
        is_whole: bool,
        delimiter: u8,
        options: &ReadOptions,
    ) -> Self {
        let quotes = match options.quotes {
            Some(false) => Quotes::Literal,
            // Most tab-separated files know nothing of quotes, but those of spreadsheets do.
            None if delimiter == b'\t' => Quotes::IfWellFormed,
            _ => Quotes::Enclosing,
        };
        let dialect = Dialect { delimiter, quotes, has_comments: options.comments != Some(false) };
        let (mut reader, mut row) = (Rows::new(text, first_line, is_whole, dialect), Row::default());
        let (mut rows, mut plain) = (Vec::new(), 0);
        while plain < MOST_ROWS && reader.next_into(&mut row) {
            plain += usize::from(!row.is_hashed);
            // Of a long run of comments, only the last can be a header.
            if row.is_hashed && rows.len() >= plain + MOST_ROWS {
                rows.pop_if(|last: &mut Row<'_>| last.is_hashed);
            }
            rows.push(row.clone());
        }
        Self { dialect, rows }
    }

    /// The rows without comments.
    pub fn plain_rows(&self) -> impl Iterator<Item = &Row<'a>> + Clone {
        self.rows.iter().filter(|row| !row.is_hashed)
    }

    /// The most common number of filled cells among rows with several, and how many rows have it.
    pub fn usual_width(&self) -> (usize, usize) {
        self.most_common(|row| row.filled().count())
    }

    fn most_common(&self, width: impl Fn(&Row<'_>) -> usize) -> (usize, usize) {
        let mut counts = BTreeMap::new();
        for row in self.plain_rows().filter(|row| row.fault.is_none() && row.filled().count() > 1) {
            *counts.entry(width(row)).or_insert(0) += 1;
        }
        counts.into_iter().max_by_key(|&(width, count)| (count, width == 3)).unwrap_or_default()
    }

    /// How many rows this delimiter splits alike.
    fn support(&self) -> usize {
        self.most_common(|row| row.cells.len()).1
    }

    fn has_header(&self) -> bool {
        self.plain_rows().take(header::MOST_TITLE_ROWS).any(|row| header::Roles::of(row).is_some())
    }
}

/// Picks among the samples split by tabs, by commas and by semicolons.
pub(super) fn choose<'a>(
    [tabs, commas, semicolons]: [Sample<'a>; 3],
    format: Option<Format>,
) -> Result<Sample<'a>, Refusal> {
    let line = tabs.plain_rows().next().map_or(1, |row| row.line);
    let rank = |sample: &Sample<'_>| (sample.has_header(), sample.support());
    let is_tie = rank(&commas) == rank(&semicolons);
    let best = if rank(&commas) >= rank(&semicolons) { commas } else { semicolons };
    // Names often have commas, and hardly ever tabs. But tabs may also pad the cells of CSV.
    let with_tabs = || tabs.plain_rows().filter(|row| row.filled().count() > 1);
    let is_padded = |row: &Row<'_>| {
        let delimiter = [best.dialect.delimiter];
        row.filled().zip(row.filled().skip(1)).all(|(left, right)| {
            row.cell(left).ends_with(&delimiter) || row.cell(right).starts_with(&delimiter)
        })
    };
    let tab_support = with_tabs().filter(|row| !is_padded(row)).count();
    let needed =
        if format == Some(Format::Csv) { best.support() + 1 } else { best.support().div_ceil(2).max(1) };
    if tab_support >= needed {
        Ok(tabs)
    } else if best.support() == 0 {
        match tabs.plain_rows().chain(best.plain_rows()).find_map(|row| Some((row.line, row.fault?))) {
            Some((line, fault)) => Err((line, fault.into())),
            None => Err((line, NO_DELIMITER.into())),
        }
    } else if is_tie {
        Err((line, "commas and semicolons split the rows equally well; give --delimiter ',' or ';'".into()))
    } else {
        Ok(best)
    }
}

pub(super) const NO_DELIMITER: &str = "no row has two cells with a tab, comma or semicolon between them; \
    give --delimiter (such as --delimiter space), or --format if this is no edge list";
