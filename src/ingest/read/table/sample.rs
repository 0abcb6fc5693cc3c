//! The first rows of an edge list, and the delimiter that they show.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    contents::{has_attributes, is_number, is_whole},
    header,
    rows::{Dialect, Quotes, Row, Rows},
};
use crate::ingest::{
    options::{Format, ReadOptions},
    read::chunks::split_line,
};

const MOST_ROWS: usize = 200;

/// The line that is at fault, and why.
pub(super) type Fault = (u64, String);

pub(super) struct Sample<'a> {
    pub dialect: Dialect,
    /// With comments among them.
    pub rows: Vec<Row<'a>>,
    /// Whether the first row is a header, as it has no title over a column that numbers the rows.
    pub has_row_names: bool,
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
        let opening = split_line(text.trim_ascii_start()).0;
        let opens_with_percent =
            matches!(opening, [b'%'] | [b'%', b' ' | b'%', ..]) && !opening.contains(&b'\t');
        let dialect = Dialect {
            delimiter,
            quotes,
            has_comments: options.comments != Some(false),
            has_percent_comments: opens_with_percent || delimiter == b' ',
        };
        let (mut reader, mut row) = (Rows::new(text, first_line, is_whole, dialect), Row::default());
        let (mut rows, mut plain) = (Vec::new(), 0);
        while plain < MOST_ROWS && reader.next_into(&mut row) {
            plain += usize::from(!row.is_comment);
            // Of a long run of comments, only the last can be a header.
            if row.is_comment && rows.len() >= plain + MOST_ROWS {
                rows.pop_if(|last: &mut Row<'_>| last.is_comment);
            }
            rows.push(row.clone());
        }
        let mut sample = Self { dialect, rows, has_row_names: false };
        if options.header != Some(false) {
            sample.find_row_names();
        }
        sample
    }

    /// R and pandas write the numbers of their rows first. R's `write.table` leaves out even the cell
    /// above them, which is put back here.
    fn find_row_names(&mut self) {
        let mut rows = self.rows.iter_mut().filter(|row| !row.is_comment);
        let Some(header) = rows.next() else { return };
        let rest: Vec<_> = rows.collect();
        let is_quoted = |row: &Row<'_>| row.text.starts_with(b"\"");
        let counts_from = |first: u64| {
            rest.iter().zip(first..).all(|(row, number)| row.cell(0) == number.to_string().as_bytes())
        };
        let have_width = |width: usize| !rest.is_empty() && rest.iter().all(|row| row.cells.len() == width);
        let is_words = header.filled().count() > 1 && header.cells.iter().all(|cell| !is_number(cell));
        if is_words && header.cell(0).is_empty() {
            self.has_row_names = have_width(header.cells.len()) && (counts_from(0) || counts_from(1));
        } else if is_words && have_width(header.cells.len() + 1) {
            let fills_last = rest.iter().any(|row| !row.cell(header.cells.len()).is_empty());
            let distinct: BTreeSet<_> = rest.iter().map(|row| row.cell(0)).collect();
            let are_quoted_names = is_quoted(header)
                && distinct.len() == rest.len()
                && rest.iter().all(|row| is_quoted(row) && is_whole(row.cell(0)));
            // Without quotes, `1,2,5` under `from,to` may as well be an edge and its weight.
            let are_numbered_words = counts_from(1)
                && header::Roles::of(header).is_some()
                && !rest.iter().any(|row| is_number(row.cell(1)));
            self.has_row_names = fills_last && (are_quoted_names || are_numbered_words);
            if self.has_row_names {
                header.cells.insert(0, Default::default());
            }
        }
    }

    /// The rows without comments.
    pub fn plain_rows(&self) -> impl Iterator<Item = &Row<'a>> + Clone {
        self.rows.iter().filter(|row| !row.is_comment)
    }

    /// The row that would be the header of a table of nodes: the first with the usual number of cells,
    /// as a title has fewer, or the next if only that `is_header`.
    pub fn top_row(&self, is_header: &dyn Fn(&Row<'_>) -> bool) -> Option<&Row<'a>> {
        let width = self.most_common(|row| row.cells.len()).0;
        let is_whole = |row: &&Row<'_>| row.cells.len() >= width && row.filled().count() >= width.min(2);
        let mut whole = self.plain_rows().take(header::MOST_TITLE_ROWS).filter(is_whole);
        whole.clone().take(2).find(|row| is_header(row)).or(whole.next())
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

    /// How many rows this delimiter splits at all.
    fn split_rows(&self) -> usize {
        self.plain_rows().filter(|row| row.filled().count() > 1).count()
    }

    /// Tells whether it is an edge list as networkx writes one by default.
    pub fn has_attributes(&self) -> bool {
        self.plain_rows().next().is_some() && self.plain_rows().all(has_attributes)
    }

    fn has_header(&self) -> bool {
        self.plain_rows().take(header::MOST_TITLE_ROWS).any(|row| header::Roles::of(row).is_some())
    }
}

/// Picks the delimiter. `split` gives the sample for one.
///
/// Names often have pipes and spaces, so those count only where the usual delimiters fail.
pub(super) fn choose<'a>(
    split: impl Fn(u8) -> Sample<'a>,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Sample<'a>, Fault> {
    let usual = [b'\t', b',', b';'].map(&split);
    let pipes = split(b'|');
    let spaces = split(b' ');
    if let Some(found) = usual.iter().chain([&pipes, &spaces]).find(|sample| sample.has_attributes()) {
        return Ok(split(found.dialect.delimiter));
    }
    // A title lacks over R's names of rows, so the widths of such a table differ.
    if spaces.has_row_names && usual.iter().all(|sample| sample.split_rows() < spaces.split_rows()) {
        return Ok(spaces);
    }
    let rows = usual[0].plain_rows().count();
    let usually_split = usual.iter().map(Sample::split_rows).max().unwrap_or(0);
    let fits_pipes = options.split != Some(Some('|'))
        && pipes.support() > usually_split.max(rows / 2)
        && (pipes.support() >= spaces.support() || pipes.has_header());
    let fits_spaces = spaces.support() > 0 && 10 * spaces.support() >= 9 * spaces.plain_rows().count();
    // KONECT's files mix spaces and tabs between their numbers.
    let is_konect = usual[0].dialect.has_percent_comments
        && spaces.plain_rows().all(|row| row.filled().all(|column| is_number(row.cell(column))));
    if fits_pipes {
        Ok(pipes)
    } else if fits_spaces && (2 * usually_split < rows || is_konect) {
        Ok(spaces)
    } else {
        choose_usual(usual, format)
    }
}

/// Picks among the samples split by tabs, by commas and by semicolons.
fn choose_usual<'a>(
    [tabs, commas, semicolons]: [Sample<'a>; 3],
    format: Option<Format>,
) -> Result<Sample<'a>, Fault> {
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

pub(super) const NO_DELIMITER: &str = "no tab, comma, semicolon, pipe or space splits the rows alike; \
    give --delimiter (such as --delimiter space), or --format if this is no edge list";
