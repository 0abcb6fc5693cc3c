//! Writing rows of cells, in large pieces.

use std::{fmt::Display, io::Write};

use super::format::ReportFormat;
use crate::{
    error::{Error, Result},
    index::NameTable,
};

const CHUNK_BYTES: usize = 1 << 16;

/// Text on its way to a writer.
pub(super) struct Chunked<'a> {
    pub text: Vec<u8>,
    out: &'a mut dyn Write,
}

impl<'a> Chunked<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { text: Vec::new(), out }
    }

    pub fn push(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    pub fn push_display(&mut self, value: impl Display) {
        // Writing to a vector cannot fail.
        let _ = write!(self.text, "{value}");
    }

    pub fn send_if_full(&mut self) -> Result<()> {
        if self.text.len() >= CHUNK_BYTES { self.send() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.send()?;
        self.out.flush().map_err(output_error)
    }

    fn send(&mut self) -> Result<()> {
        self.out.write_all(&self.text).map_err(output_error)?;
        self.text.clear();
        Ok(())
    }
}

fn output_error(cause: std::io::Error) -> Error {
    Error::io("cannot write the output", cause)
}

pub(super) struct Table<'a> {
    pub out: Chunked<'a>,
    format: ReportFormat,
    /// What stands before the cell of each column: a separator, and in JSON the key.
    openings: Vec<String>,
    column: usize,
    rows: u64,
}

impl<'a> Table<'a> {
    /// Starts a table, with its header if the format has one.
    pub fn new(format: ReportFormat, columns: Vec<String>, out: &'a mut dyn Write) -> Result<Self> {
        let names: Vec<_> = distinct(columns).into_iter().map(|name| format.escape(name)).collect();
        let separator = if format == ReportFormat::Csv { "," } else { "\t" };
        let mut out = Chunked::new(out);
        match format {
            ReportFormat::Dot => return Err(Error::Invalid("only paths can be written for Graphviz".into())),
            ReportFormat::Tsv | ReportFormat::Csv => out.push(&(names.join(separator) + "\n")),
            ReportFormat::Json => out.push("["),
            ReportFormat::Lines | ReportFormat::JsonLines => {}
        }
        let opening = |(column, name)| match (format, column) {
            (ReportFormat::Json | ReportFormat::JsonLines, 0) => format!("{{{name}:"),
            (ReportFormat::Json | ReportFormat::JsonLines, _) => format!(",{name}:"),
            (_, 0) => String::new(),
            _ => separator.to_owned(),
        };
        Ok(Self {
            out,
            format,
            openings: names.iter().enumerate().map(opening).collect(),
            column: 0,
            rows: 0,
        })
    }

    /// Adds a cell that [`ReportFormat::escape`] has made, or an empty one.
    #[inline]
    pub fn text(&mut self, escaped: Option<&str>) {
        self.open_cell();
        let is_json = matches!(self.format, ReportFormat::Json | ReportFormat::JsonLines);
        self.out.push(escaped.unwrap_or(if is_json { "null" } else { "" }));
    }

    /// As [`text`](Self::text), from a table of names that are escaped already.
    #[inline]
    pub fn name(&mut self, names: &NameTable, id: u32) {
        self.open_cell();
        names.entry(id).unwrap_or_default().append_to(&mut self.out.text);
    }

    /// Adds a number or a Boolean, which every format writes alike.
    pub fn value(&mut self, value: impl Display) {
        self.open_cell();
        self.out.push_display(value);
    }

    #[inline]
    fn open_cell(&mut self) {
        if self.column == 0 && self.format == ReportFormat::Json {
            self.out.push(if self.rows == 0 { "\n" } else { ",\n" });
        }
        self.out.push(&self.openings[self.column]);
        self.column += 1;
    }

    #[inline]
    pub fn end_row(&mut self) -> Result<()> {
        self.out.push(match self.format {
            ReportFormat::Json => "}",
            ReportFormat::JsonLines => "}\n",
            _ => "\n",
        });
        self.column = 0;
        self.rows += 1;
        self.out.send_if_full()
    }

    /// Ends the table, and gives the number of its rows.
    pub fn finish(mut self) -> Result<u64> {
        if self.format == ReportFormat::Json {
            self.out.push("\n]\n");
        }
        self.out.flush().map(|()| self.rows)
    }
}

/// A query may have a variable called `distance` or `x_label`. The later of two such gets a `_`.
fn distinct(mut names: Vec<String>) -> Vec<String> {
    for at in 1..names.len() {
        while names[..at].contains(&names[at]) {
            names[at].push('_');
        }
    }
    names
}
