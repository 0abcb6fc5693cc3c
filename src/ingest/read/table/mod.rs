//! Edge lists, as people and spreadsheets save them.
//!
//! The first rows settle the delimiter, the header and the columns. Every row must then fit those.

mod cells;
mod columns;
mod contents;
mod header;
mod layout;
#[cfg(feature = "parquet")]
mod parquet;
mod rows;
mod sample;

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use memchr::memchr;

pub use self::columns::TableColumn;
#[cfg(feature = "parquet")]
pub(super) use self::parquet::read_parquet;
use self::{
    cells::{Cells, only_label},
    layout::{Analysis, Extra, Layout},
    rows::{BINARY, Dialect, Quotes, Row, Rows},
    sample::Sample,
};
pub(crate) use self::{
    columns::{NamedColumn, read_columns},
    rows::needs_quotes,
};
use super::{
    chunks::{Chunk, Chunker, SAMPLE_BYTES, split_line},
    origin::{NOT_UTF8, Origin, Remarks, Suspicion, excerpt},
    work::{self, Pieces},
};
use crate::{
    error::{Error, Result},
    ingest::{
        collector::Collector,
        options::{Column, Format, ReadOptions},
    },
};

/// The sample grows until it has this many rows, or is this large.
const ENOUGH_ROWS: usize = 25;
const ENOUGH_BYTES: usize = 1 << 20;
const EDGE_IN_COMMENT: &str = "this comment has the cells of an edge; --no-comments reads such lines, and --comments skips them quietly";

pub(super) fn check_options(options: &ReadOptions) -> Result<()> {
    let is_bad = |columns: &Vec<Column>| !(2..=3).contains(&columns.len()) || columns.contains(&0.into());
    let cause = match options {
        ReadOptions { columns: Some(columns), .. } if is_bad(columns) => {
            "give two or three columns, by name or counted from 1"
        }
        ReadOptions { delimiter: Some(c), .. } if !c.is_ascii() || "\"\n\r".contains(*c) => {
            "the delimiter must be an ASCII character, and no quote or line end"
        }
        ReadOptions { split: Some(Some(c)), .. } if !c.is_ascii() => "cells are split at an ASCII character",
        ReadOptions { label: Some(label), .. } if label.is_empty() => "the label must not be empty",
        _ => return Ok(()),
    };
    Err(Error::Invalid(cause.into()))
}

/// How the rows of one edge list are read.
pub(super) struct Table {
    dialect: Dialect,
    layout: Layout,
    /// As it is written, to know it again where files were joined.
    header: Option<Vec<u8>>,
    suspect: Option<Suspect>,
}

/// A first row that may be a header.
struct Suspect {
    line: u64,
    names: Vec<Vec<u8>>,
    /// Set once another row has one of the names.
    recurs: Arc<AtomicBool>,
}

impl Suspect {
    fn new(row: &Row<'_>, origin: &Origin, remarks: &mut Remarks) -> Self {
        let doubt =
            "is read as an edge, though no other row shares a name with it; give --header if it is a header";
        let warning = origin.error(Some(row.line), format_args!("{} {doubt}", excerpt(row.text))).to_string();
        let recurs = Arc::default();
        remarks.suspicions.push(Suspicion { warning, is_refuted: Arc::clone(&recurs) });
        Self { line: row.line, names: row.filled().map(|column| row.cell(column).to_vec()).collect(), recurs }
    }

    fn see(&self, names: [&[u8]; 3], line: u64) {
        if !self.recurs.load(Relaxed)
            && line != self.line
            && self.names.iter().any(|own| names.contains(&&own[..]))
        {
            self.recurs.store(true, Relaxed);
        }
    }
}

impl Table {
    /// Reads up to the first edge. Gives none if there are no rows.
    pub fn detect(
        chunker: &mut Chunker,
        format: Option<Format>,
        origin: &Origin,
        remarks: &mut Remarks,
    ) -> Result<Option<Self>> {
        let options = &*origin.options;
        let given =
            options.delimiter.map(|delimiter| delimiter as u8).or(declared_delimiter(chunker, origin)?);
        let given = given.or((options.format == Some(Format::Tsv)).then_some(b'\t'));
        let (first_line, mut size) = (chunker.line, SAMPLE_BYTES);
        loop {
            let (text, is_all) = chunker.look_at_lines(size, origin)?;
            let split = |delimiter| Sample::new(text, first_line, is_all, delimiter, options);
            let first = split(given.unwrap_or(b'\t'));
            let rows = first.plain_rows().count();
            if !is_all && rows < if size < ENOUGH_BYTES { ENOUGH_ROWS } else { 1 } {
                size *= 2;
                continue;
            }
            if rows == 0 {
                return Ok(None);
            }
            let refuse = |(line, cause): (u64, String)| {
                origin.error(Some(line), if memchr(0, text).is_some() { BINARY } else { &cause })
            };
            let sample = match given {
                Some(_) => first,
                None => sample::choose(split, format, options).map_err(refuse)?,
            };
            let has_words = |row: &Row<'_>| row.text.iter().any(u8::is_ascii_alphabetic);
            let has_spaces = given.is_none() && sample.dialect.delimiter == b' ' && !sample.has_attributes();
            if has_spaces && format.is_some() && sample.plain_rows().any(has_words) {
                let doubt =
                    "despite the file's name, its rows are split at spaces; --delimiter says otherwise";
                origin.warn(None, doubt, remarks);
            }
            let mut analysis = Analysis::new(&sample, options);
            let (layout, header) = analysis.run().map_err(refuse)?;
            analysis.warnings.iter().for_each(|(line, warning)| origin.warn(Some(*line), warning, remarks));
            let header_end = header.map_or(0, |header| header.end);
            let table = Self {
                dialect: sample.dialect,
                layout,
                header: header.map(|header| header.text.to_vec()),
                suspect: analysis.suspect.map(|row| Suspect::new(row, origin, remarks)),
            };
            let has_edges = !is_all || sample.plain_rows().any(|row| row.end > header_end);
            chunker.take(header_end);
            return Ok(has_edges.then_some(table));
        }
    }

    /// Tells whether its rows are subject, label and object with tabs between, and nothing else.
    pub fn is_plain(&self) -> bool {
        self.layout == Layout { subject: 0, label: Some(1), object: 2, extra: Extra::None }
            && self.dialect.delimiter == b'\t'
            && !self.dialect.has_percent_comments
    }

    /// Reads what [`detect`](Self::detect) has left.
    pub fn read_all(self, chunker: Chunker) -> Pieces {
        let table = Arc::new(self);
        let cutter = Arc::clone(&table);
        work::chunks(
            chunker,
            move |lines| cutter.whole_rows(lines),
            move |chunk, origin, collector, remarks| table.read(&chunk, origin, collector, remarks),
        )
    }

    /// How much of some lines is whole rows: all, unless a quoted cell goes on past them.
    fn whole_rows(&self, lines: &[u8]) -> usize {
        if self.dialect.quotes == Quotes::Literal || memchr(b'"', lines).is_none() {
            return lines.len();
        }
        let (mut rows, mut row) = (Rows::new(lines, 1, false, self.dialect), Row::default());
        while rows.next_into(&mut row) {}
        rows.at
    }

    fn read(
        &self,
        chunk: &Chunk,
        origin: &Origin,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let (mut rows, mut row) =
            (Rows::new(&chunk.text, chunk.first_line, true, self.dialect), Row::default());
        let is_text = str::from_utf8(&chunk.text).is_ok();
        let mut cells = Cells::new(origin, [&chunk.text[..]]);
        let only_label = only_label(&origin.options);
        while rows.next_into(&mut row) {
            if self.header.as_deref()
                == Some(row.text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(row.text))
            {
                origin.warn_once(row.line, "the header is repeated here, and left out", remarks);
                continue;
            }
            match self.edge(&row, only_label, is_text, cells.are_lists() && !row.is_comment) {
                Ok(names) if !row.is_comment => {
                    self.suspect.iter().for_each(|suspect| suspect.see(names, row.line));
                    cells.add(names, row.line, collector, remarks)?;
                }
                Err(cause) if !row.is_comment => origin.malformed(row.line, cause, remarks)?,
                Ok(_) if origin.options.comments.is_none() => self.doubt_comment(&row, origin, remarks)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Deals with a line that starts like a comment and has the cells of an edge.
    fn doubt_comment(&self, row: &Row<'_>, origin: &Origin, remarks: &mut Remarks) -> Result<()> {
        match row.text.trim_ascii_start() {
            // Any sentence has cells between its spaces.
            [_, b' ' | b'\t' | b'#' | b'%', ..] if self.dialect.delimiter == b' ' => {}
            [b'%', b' ' | b'%', ..] => origin.warn_once(row.line, EDGE_IN_COMMENT, remarks),
            _ if row.cell(0).starts_with(b"# ") => origin.warn_once(row.line, EDGE_IN_COMMENT, remarks),
            _ => {
                let advice = "give --comments if such lines are comments, or --no-comments if they are edges";
                return Err(origin
                    .error(Some(row.line), format_args!("{} may be an edge; {advice}", excerpt(row.text))));
            }
        }
        Ok(())
    }

    /// The cells of a row's edge. `is_text` says that the row is known to be UTF-8.
    #[inline(always)]
    fn edge<'r>(
        &self,
        row: &'r Row<'_>,
        only_label: &'r [u8],
        is_text: bool,
        may_be_empty: bool,
    ) -> Result<[&'r [u8]; 3], String> {
        let Layout { subject, label, object, extra } = self.layout;
        if let Some(fault) = row.fault {
            return Err(fault.into());
        }
        let is_surplus = |column: usize| match extra {
            Extra::None => !self.layout.uses(column),
            Extra::Within(width) => column >= width,
            Extra::Any => false,
        };
        let has_spare_cells = row.cells.len() > 2 + usize::from(label.is_some());
        if has_spare_cells && let Some(column) = row.filled().find(|&column| is_surplus(column)) {
            let (number, cell) = (column + 1, excerpt(row.cell(column)));
            return Err(format!(
                "column {number} has {cell}, where other rows have nothing; put quotes around a name that has \
                 the delimiter in it, or pick the columns with --columns"
            ));
        }
        let name = |column: usize, role: &str| match row.cell(column) {
            [] if !may_be_empty => {
                Err(format!("{} has no {role} in column {}", excerpt(row.text), column + 1))
            }
            cell if is_text || str::from_utf8(cell).is_ok() => Ok(cell),
            _ => Err(NOT_UTF8.to_owned()),
        };

        let label = label.map_or(Ok(only_label), |label| name(label, "label"));
        Ok([name(subject, "subject")?, label?, name(object, "object")?])
    }
}

/// Takes the `sep=;` line with which a file tells a spreadsheet its delimiter.
fn declared_delimiter(chunker: &mut Chunker, origin: &Origin) -> Result<Option<u8>> {
    let text = chunker.look(SAMPLE_BYTES, origin)?.0;
    let (line, rest) = split_line(text);
    let &[b's', b'e', b'p', b'=', delimiter @ (b'\t' | b',' | b';' | b'|' | b' ')] = line else {
        return Ok(None);
    };
    let len = text.len() - rest.len();
    chunker.take(len);
    Ok(Some(delimiter))
}
