//! Edge lists, as people and spreadsheets save them.
//!
//! The first rows settle the delimiter, the header and the columns. Every row must then fit those.

mod header;
mod layout;
mod rows;
mod sample;

use std::io::Cursor;

use memchr::memchr;

pub(crate) use self::rows::needs_quotes;
use self::{
    layout::{Analysis, Extra, Layout},
    rows::{BINARY, Dialect, Quotes, Row, Rows},
    sample::Sample,
};
use super::{
    Input,
    chunks::{Chunk, Chunker, SAMPLE_BYTES, split_line},
    jobs::Jobs,
    origin::{NOT_UTF8, Origin, Remarks, excerpt},
};
use crate::{
    error::{Error, Result},
    index::NameKind,
    ingest::{
        Column, Format,
        collector::{Collector, NameRef},
        options::ReadOptions,
    },
};

const DEFAULT_LABEL: &str = "edge";
/// The sample grows until it has this many rows, or is this large.
const ENOUGH_ROWS: usize = 25;
const ENOUGH_BYTES: usize = 1 << 20;

pub(super) fn check_options(options: &ReadOptions) -> Result<()> {
    let is_bad = |columns: &Vec<Column>| !(2..=3).contains(&columns.len()) || columns.contains(&0.into());
    let cause = match options {
        ReadOptions { columns: Some(columns), .. } if is_bad(columns) => {
            "give two or three columns, by name or counted from 1"
        }
        ReadOptions { delimiter: Some(c), .. } if !c.is_ascii() || "\"\n\r".contains(*c) => {
            "the delimiter must be an ASCII character, and no quote or line end"
        }
        ReadOptions { label: Some(label), .. } if label.is_empty() => "the label must not be empty",
        _ => return Ok(()),
    };
    Err(Error::Invalid(cause.into()))
}

/// Tells whether text that starts like this is read, with no options, as nothing but
/// rows of subject, label and object with tabs between.
pub(crate) fn is_plain_table(start: Vec<u8>) -> bool {
    let (options, mut remarks) = (ReadOptions::default(), Remarks::default());
    let plain = Layout { subject: 0, label: Some(1), object: 2, extra: Extra::None };
    Jobs::new(vec![Input::Stream(String::new(), Box::new(Cursor::new(start)))], &options).is_ok_and(
        |mut jobs| {
            jobs.next(&mut remarks).is_ok()
                && jobs.table().is_some_and(|table| table.layout == plain && table.dialect.delimiter == b'\t')
        },
    )
}

/// How the rows of one edge list are read.
pub(super) struct Table {
    dialect: Dialect,
    layout: Layout,
    /// As it is written, to know it again where files were joined.
    header: Option<Vec<u8>>,
    only_label: String,
    /// Whether the user has said that `#` starts a comment.
    trusts_comments: bool,
}

impl Table {
    /// Reads up to the first edge. Gives none if there are no rows.
    pub fn detect(
        chunker: &mut Chunker,
        format: Option<Format>,
        options: &ReadOptions,
        origin: &Origin,
        remarks: &mut Remarks,
    ) -> Result<Option<Self>> {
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
                None => sample::choose([first, split(b','), split(b';')], format).map_err(refuse)?,
            };
            let mut analysis = Analysis::new(&sample, options);
            let (layout, header) = analysis.run().map_err(refuse)?;
            analysis.warnings.iter().for_each(|(line, warning)| origin.warn(Some(*line), warning, remarks));
            let header_end = header.map_or(0, |header| header.end);
            let table = Self {
                dialect: sample.dialect,
                layout,
                header: header.map(|header| header.text.to_vec()),
                only_label: options.label.clone().unwrap_or_else(|| DEFAULT_LABEL.into()),
                trusts_comments: options.comments.is_some(),
            };
            let has_edges = !is_all || sample.plain_rows().any(|row| row.end > header_end);
            chunker.take(header_end);
            return Ok(has_edges.then_some(table));
        }
    }

    /// How much of some lines is whole rows: all, unless a quoted cell goes on past them.
    pub fn whole_rows(&self, lines: &[u8]) -> usize {
        if self.dialect.quotes == Quotes::Literal || memchr(b'"', lines).is_none() {
            return lines.len();
        }
        let (mut rows, mut row) = (Rows::new(lines, 1, false, self.dialect), Row::default());
        while rows.next_into(&mut row) {}
        rows.at
    }

    pub fn read(
        &self,
        chunk: &Chunk,
        origin: &Origin,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let (mut rows, mut row) =
            (Rows::new(&chunk.text, chunk.first_line, true, self.dialect), Row::default());
        let is_text = str::from_utf8(&chunk.text).is_ok();
        while rows.next_into(&mut row) {
            if self.header.as_deref()
                == Some(row.text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(row.text))
            {
                origin.warn_once(row.line, "the header is repeated here, and left out", remarks);
                continue;
            }
            match self.edge(&row, is_text) {
                Ok(names) if !row.is_hashed => collector.add(names, None)?,
                Err(cause) if !row.is_hashed => origin.malformed(row.line, cause, remarks)?,
                Ok(_) if !self.trusts_comments => doubt_comment(&row, origin, remarks)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// The names of a row's edge. `is_text` says that the row is known to be UTF-8.
    #[inline(always)]
    fn edge<'r>(&'r self, row: &'r Row<'_>, is_text: bool) -> Result<[NameRef<'r>; 3], String> {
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
            [] => Err(format!("{} has no {role} in column {}", excerpt(row.text), column + 1)),
            cell if is_text || str::from_utf8(cell).is_ok() => Ok((NameKind::Plain, cell)),
            _ => Err(NOT_UTF8.to_owned()),
        };

        let label =
            label.map_or(Ok((NameKind::Plain, self.only_label.as_bytes())), |label| name(label, "label"));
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

/// Deals with a line that starts with `#` and has the cells of an edge.
fn doubt_comment(row: &Row<'_>, origin: &Origin, remarks: &mut Remarks) -> Result<()> {
    if !row.cell(0).starts_with(b"# ") {
        let advice = "give --comments if such lines are comments, or --no-comments if they are edges";
        return Err(
            origin.error(Some(row.line), format_args!("{} may be an edge; {advice}", excerpt(row.text)))
        );
    }
    let doubt = "this comment has the cells of an edge; --no-comments reads such lines, and --comments skips them quietly";
    origin.warn_once(row.line, doubt, remarks);
    Ok(())
}
