//! Splitting text into rows and cells.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use crate::ingest::read::chunks::{count_lines, split_line};

/// A quote that is not closed within this many bytes, or on its own line, is never closed.
const MAX_QUOTED_BYTES: usize = 1 << 20;
pub(super) const BINARY: &str = "there is a zero byte, so this is not text; for UTF-16 give --encoding utf-16le, \
    and for a damaged index build it again";
const SWALLOWS_ROWS: &str = "a quoted cell runs over what may be other rows; give --quotes if it is one name, or \
    --no-quotes if the quotes are part of the names";

/// What is trimmed from around cells: spaces that cannot be seen or told apart, the byte-order marks
/// of joined files, and the end-of-file mark of DOS.
const BLANKS: [&str; 8] = [" ", "\t", "\u{a0}", "\u{202f}", "\u{3000}", "\u{200b}", "\u{feff}", "\u{1a}"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quotes {
    /// They are part of the names.
    Literal,
    /// They enclose a cell if they are well formed, and are otherwise part of the name.
    IfWellFormed,
    Enclosing,
}

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub quotes: Quotes,
    pub has_comments: bool,
    /// Whether `%` starts a comment even in a line that has several cells.
    pub has_percent_comments: bool,
}

#[derive(Clone, Default)]
pub(super) struct Row<'a> {
    pub line: u64,
    /// As written, without the line end.
    pub text: &'a [u8],
    /// Where the next row starts.
    pub end: usize,
    /// Trimmed and unquoted.
    pub cells: Vec<Cow<'a, [u8]>>,
    /// Whether it starts with `#` or `%`, in a dialect with such comments.
    pub is_comment: bool,
    pub fault: Option<&'static str>,
}

impl Row<'_> {
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| cell)
    }

    /// The columns that have something in them.
    pub fn filled(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&column| !self.cells[column].is_empty())
    }
}

pub(super) struct Rows<'a> {
    text: &'a [u8],
    /// Whether the text ends with its last row, so that an open quote there stays open.
    is_whole: bool,
    dialect: Dialect,
    /// Where the next row starts, and on which line.
    pub at: usize,
    line: u64,
}

enum Quoted<'a> {
    /// The contents, and the place of the delimiter or line end that follows.
    Closed(Cow<'a, [u8]>, usize),
    Malformed(&'static str),
    /// Its end may be in text that is still to come.
    Unfinished,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a [u8], first_line: u64, is_whole: bool, dialect: Dialect) -> Self {
        Self { text, is_whole, dialect, at: 0, line: first_line }
    }

    /// Reads the next row that is not blank into `row`, and tells whether there was one.
    #[inline]
    pub fn next_into(&mut self, row: &mut Row<'a>) -> bool {
        while self.at < self.text.len() && self.split(row) {
            if row.fault.is_some() || row.filled().next().is_some() {
                return true;
            }
        }
        false
    }

    #[inline]
    fn split(&mut self, row: &mut Row<'a>) -> bool {
        let (text, mut at, mut inner_lines) = (self.text, self.skip_blanks(self.at), 0);
        row.cells.clear();
        let mark = text.get(at).filter(|_| self.dialect.has_comments);
        // Names from URLs may start with an escape such as `%C3`.
        let has_percent = mark == Some(&b'%')
            && !text.get(at + 1..at + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
        row.is_comment = mark == Some(&b'#') || has_percent && self.dialect.has_percent_comments;
        row.fault = None;
        loop {
            let may_be_quoted = text.get(at) == Some(&b'"') && self.dialect.quotes != Quotes::Literal;
            match may_be_quoted.then(|| self.quoted(at, row.is_comment)) {
                Some(Quoted::Unfinished) => return false,
                Some(Quoted::Closed(cell, end)) => {
                    if memchr2(b'\n', b'\r', &cell).is_some() {
                        inner_lines += count_lines(&cell);
                        if self.dialect.quotes == Quotes::IfWellFormed && cell.contains(&b'\t') {
                            row.fault = Some(SWALLOWS_ROWS);
                        }
                    }
                    row.cells.push(cell);
                    at = end;
                }
                malformed => {
                    if let (Some(Quoted::Malformed(fault)), Quotes::Enclosing) =
                        (malformed, self.dialect.quotes)
                    {
                        row.fault = Some(fault);
                    }
                    let end = self.end_of_cell(at, row);
                    row.cells.push(Cow::Borrowed(trim_end(&text[at..end])));
                    at = end;
                }
            }
            if matches!(text.get(at), None | Some(b'\n' | b'\r')) {
                break;
            }
            at = self.skip_blanks(at + 1);
        }
        row.is_comment |= has_percent && row.filled().nth(1).is_none();
        if row.is_comment && self.dialect.delimiter == b' ' && matches!(row.cell(0), b"#" | b"%") {
            row.cells.remove(0);
        }
        (row.line, row.text) = (self.line, &text[self.at..at]);
        self.at = text.len().min(at + 1 + usize::from(text[at..].starts_with(b"\r\n")));
        self.line += 1 + inner_lines;
        row.end = self.at;
        true
    }

    /// Cells are short, so a plain loop ends before a vector search has started.
    #[inline(always)]
    fn end_of_cell(&self, mut at: usize, row: &mut Row<'_>) -> usize {
        let delimiter = self.dialect.delimiter;
        loop {
            at += self.text[at..].iter().take_while(|&&byte| byte > b'\r' && byte != delimiter).count();
            if self.is_end_of_cell(at) {
                return at;
            }
            if self.text[at] == 0 {
                row.fault = Some(BINARY);
            }
            at += 1;
        }
    }

    #[inline(always)]
    fn is_end_of_cell(&self, at: usize) -> bool {
        let delimiter = self.dialect.delimiter;
        // Where spaces delimit, tabs do too.
        let ends = |&byte: &u8| {
            byte == delimiter || byte == b'\n' || byte == b'\r' || (byte, delimiter) == (b'\t', b' ')
        };
        self.text.get(at).is_none_or(ends)
    }

    #[inline(always)]
    fn skip_blanks(&self, mut at: usize) -> usize {
        while let Some(&byte) = self.text.get(at)
            && !byte.is_ascii_graphic()
            && (byte != self.dialect.delimiter || byte == b' ')
            && let Some(blank) = BLANKS.iter().find(|blank| self.text[at..].starts_with(blank.as_bytes()))
        {
            at += blank.len();
        }
        at
    }

    fn quoted(&self, open: usize, is_comment: bool) -> Quoted<'a> {
        // A comment ends with its line, whatever quotes it has.
        let end_of_line = || open + split_line(&self.text[open..]).0.len();
        let mut reach = if is_comment { end_of_line() } else { open + MAX_QUOTED_BYTES };
        let (mut close, mut has_doubled) = (open + 1, false);
        loop {
            match memchr(b'"', self.text.get(close..reach.min(self.text.len())).unwrap_or_default()) {
                Some(found) => close += found,
                None if reach < end_of_line() => {
                    reach = end_of_line();
                    continue;
                }
                None if reach > self.text.len() && !self.is_whole => return Quoted::Unfinished,
                None => {
                    return Quoted::Malformed(
                        "a quote is not closed; if it is part of a name, give --no-quotes",
                    );
                }
            }
            if self.text.get(close + 1) != Some(&b'"') {
                break;
            }
            (close, has_doubled) = (close + 2, true);
        }
        let Some(end) =
            [close + 1, self.skip_blanks(close + 1)].into_iter().find(|&at| self.is_end_of_cell(at))
        else {
            return Quoted::Malformed(
                "a quote is not closed at the end of its cell; if it is part of a name, give --no-quotes",
            );
        };
        let contents = &self.text[open + 1..close];
        Quoted::Closed(
            if has_doubled { Cow::Owned(undouble(contents)) } else { Cow::Borrowed(contents) },
            end,
        )
    }
}

fn undouble(contents: &[u8]) -> Vec<u8> {
    let mut is_first = false;
    let keep = |byte: &u8| {
        is_first = *byte == b'"' && !is_first;
        !is_first
    };
    contents.iter().copied().filter(keep).collect()
}

#[inline(always)]
fn trim_end(mut cell: &[u8]) -> &[u8] {
    while cell.last().is_some_and(|byte| !byte.is_ascii_graphic())
        && let Some(shorter) = BLANKS.iter().find_map(|blank| cell.strip_suffix(blank.as_bytes()))
    {
        cell = shorter;
    }
    cell
}

/// Tells whether a name would not be read back as it is from a tab-separated cell without quotes.
pub(crate) fn needs_quotes(name: &[u8]) -> bool {
    matches!(name, [b'"' | b'#', ..])
        || name.iter().any(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | 0))
        || trim_end(name).len() < name.len()
        || name.first().is_some_and(|byte| !byte.is_ascii_graphic())
            && BLANKS.iter().any(|blank| name.starts_with(blank.as_bytes()))
}
