//! What the cells themselves suggest, where no header says what the columns are.

use std::collections::BTreeSet;

use super::{header, rows::Row};

pub(super) fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit) && str::from_utf8(cell).is_ok_and(|text| text.parse::<f64>().is_ok())
}

pub(super) fn is_whole(cell: &[u8]) -> bool {
    cell.iter().all(u8::is_ascii_digit)
}

/// A date or a time of day, such as `2024-01-31T08:00`, `1/31/2024` or `08:00:00`.
fn is_date(cell: &[u8]) -> bool {
    let is_part = |byte: &u8| byte.is_ascii_digit() || b"-/:.+ TZ".contains(byte);
    cell.first().is_some_and(u8::is_ascii_digit)
        && cell.iter().all(is_part)
        && cell.iter().filter(|byte| b"-/:.".contains(byte)).count() >= 2
}

/// A number or a date, which may have been written with a decimal comma.
pub(super) fn is_measure(cell: &[u8]) -> bool {
    let with_point: Vec<_> = cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect();
    is_number(&with_point) || is_date(cell)
}

/// A date or a number as some country writes it, such as `31/01/2024` or `1.234,5`, which is read as text.
pub(super) fn is_local_measure(cell: &[u8]) -> bool {
    let day = cell.split(|&byte| byte == b' ').next().unwrap_or_default();
    let lengths: Vec<_> = day.split(|byte| b"/.-".contains(byte)).map(<[u8]>::len).collect();
    let is_local_day = matches!(lengths[..], [1 | 2, 1 | 2, 4])
        || matches!(lengths[..], [4, 1 | 2, 1 | 2]) && day.contains(&b'/');
    let is_numeric = matches!(cell, [b'0'..=b'9' | b'-', .., b'0'..=b'9'])
        && cell[1..].iter().all(|byte| byte.is_ascii_digit() || b".,".contains(byte));
    is_local_day && is_date(cell) || is_numeric && cell.iter().filter(|&&byte| byte == b',').count() == 1
}

/// Text that could be a label: no number, date or Boolean.
pub(super) fn is_word(cell: &[u8]) -> bool {
    let is_any = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
    !cell.is_empty() && !is_measure(cell) && !is_any(&["true", "false", "na", "nan", "null"])
}

/// The cells of one column in some rows.
pub(super) struct ColumnSample<'r> {
    cells: Vec<&'r [u8]>,
    distinct: BTreeSet<&'r [u8]>,
}

impl<'r> ColumnSample<'r> {
    pub fn new(rows: &[&'r Row<'_>], column: usize) -> Self {
        let cells: Vec<_> = rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()).collect();
        Self { distinct: cells.iter().copied().collect(), cells }
    }

    pub fn all(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        !self.cells.is_empty() && self.distinct.iter().all(|cell| test(cell))
    }

    pub fn shares_a_name(&self, other: &Self) -> bool {
        !self.distinct.is_disjoint(&other.distinct)
    }
}

/// Tells whether three columns are two of nodes and one of weights or times. Subject, label and
/// object may all be numbers too, but labels are few, and objects recur as subjects.
pub(super) fn ends_with_measures([first, middle, last]: &[ColumnSample<'_>; 3]) -> bool {
    let rows = middle.cells.len();
    if rows < 2 || !last.all(is_measure) {
        return false;
    }
    let is_mostly_distinct = 2 * middle.distinct.len() > rows;
    if !middle.all(is_whole) {
        return is_mostly_distinct || middle.shares_a_name(first);
    }
    let is_time = |cell: &[u8]| cell.len() >= 8 || !is_whole(cell);
    let has_times = last.all(is_time) && !first.all(is_time);
    let has_ratings = rows >= 4 && middle.distinct.len() >= 2 * last.distinct.len();
    has_times
        || has_ratings
        || middle.shares_a_name(first) && !last.shares_a_name(first) && is_mostly_distinct
}

/// What sets ids and proper names apart from the words of a header.
#[derive(PartialEq)]
struct Shape {
    has_digit: bool,
    has_colon: bool,
    is_capitalized: bool,
}

impl Shape {
    fn of(cell: &[u8]) -> Self {
        Self {
            has_digit: cell.iter().any(u8::is_ascii_digit),
            has_colon: cell.contains(&b':'),
            is_capitalized: String::from_utf8_lossy(cell).starts_with(char::is_uppercase),
        }
    }
}

/// Tells whether a first row, whose names do not recur, may be a header in words that are not known.
pub(super) fn resembles_header(first: &Row<'_>, rest: &[&Row<'_>]) -> bool {
    let columns: Vec<_> = first.filled().collect();
    let cells = || columns.iter().map(|&column| first.cell(column));
    let ends = [columns[0], columns[columns.len() - 1]];
    if !cells().all(is_wording) {
        return false;
    }
    let is_unlike_rest = |column: usize| {
        let shape = Shape::of(first.cell(column));
        10 * rest.iter().filter(|row| Shape::of(row.cell(column)) == shape).count() <= rest.len()
    };
    let stem = |row: &Row<'_>, column: usize| header::stem(row.cell(column));
    let is_numbered_pair = stem(first, ends[0]) == stem(first, ends[1])
        && stem(first, ends[0]).len() > 2
        && rest.iter().all(|row| stem(row, ends[0]) != stem(first, ends[0]));
    if is_numbered_pair || 2 * cells().filter(|cell| header::is_column_word(cell)).count() > columns.len() {
        return true;
    }
    // Names with capitals beside a label without are an edge, as a header keeps to one style.
    let capitalized = cells().filter(|cell| Shape::of(cell).is_capitalized).count();
    if rest.len() < 2 || !(capitalized == 0 || capitalized == columns.len()) {
        return false;
    }
    let is_linked = |row: &&Row<'_>| {
        let touches = |other: &&Row<'_>| {
            ends.iter().any(|&end| other.cells.iter().any(|cell| **cell == *row.cell(end)))
        };
        rest.iter().filter(|other| other.line != row.line).any(touches)
    };
    let is_plain_word = |cell: &[u8]| cell.len() > 2 && !Shape::of(cell).has_digit;
    ends.into_iter().all(is_unlike_rest) && !cells().all(|cell| Shape::of(cell).has_digit)
        || columns.len() == 2 && rest.len() > 2 && cells().all(is_plain_word) && rest.iter().all(is_linked)
}

/// A few words, with one digit at most: no id, IRI or sentence.
fn is_wording(cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cell);
    text.len() <= 40
        && text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || " _-.()/#".contains(c))
        && text.chars().filter(char::is_ascii_digit).count() <= 1
}

/// Tells whether a row ends with the dictionary of attributes that networkx writes by default.
pub(super) fn has_attributes(row: &Row<'_>) -> bool {
    (row.cell(2) == b"{}" || row.cell(2).starts_with(b"{'")) && row.text.trim_ascii_end().ends_with(b"}")
}
