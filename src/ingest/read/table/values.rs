//! Where a typed value becomes a name or a property, whether it comes from Parquet, Arrow, JSON or Python.

use std::{
    cmp::Ordering,
    fmt::{Display, Write},
    hash::BuildHasher,
    ops::Range,
};

use foldhash::fast::FixedState;

use crate::{
    index::{Value, ValueType},
    ingest::properties::Given,
};

/// From here on, doubles skip whole numbers.
const FIRST_INEXACT_DOUBLE: f64 = (1u64 << 53) as f64;
const FIRST_INEXACT_FLOAT: f32 = (1u32 << 24) as f32;
const MOST_SCALE: u8 = 18;

/// Takes the values of a [`TableColumn`](crate::TableColumn). A missing value is not pushed.
///
/// A value that names a node or a label is written as CSV would have it, but a whole number never
/// has a point, so that `2` and `2.0` are one node. NaN and empty text are missing values.
#[derive(Debug, Default)]
pub struct ColumnValues {
    /// Whether the values name nodes or labels, and so are all kept as text.
    holds_names: bool,
    /// Whether a whole number among those is written as `2.0` all the same. See [`of_measures`](Self::of_measures).
    keeps_points: bool,
    text: String,
    values: Vec<Stored>,
    /// How many values there are up to the end of each row.
    row_ends: Vec<usize>,
    /// The list items that the next value lies within, outermost first.
    open_items: Vec<Item>,
    /// The items of all values, and where those of each end. Both are empty until a value has one.
    items: Vec<Item>,
    item_ends: Vec<usize>,
    pub(super) has_lists: bool,
    /// Whether a name is a floating-point number so large that it stands for several integers.
    pub(super) has_rounded_names: bool,
    /// What it has that is neither a name nor a property.
    pub(super) unsupported: Option<String>,
}

#[derive(Debug)]
enum Stored {
    Untyped(Range<usize>),
    Text(Range<usize>),
    Other(Value<'static>),
}

/// A place in a list. Values of two columns go together unless they are at different places of one list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Item {
    pub list: u64,
    index: usize,
}

impl ColumnValues {
    /// Adds a value to the current row.
    #[inline]
    pub fn push(&mut self, value: Value<'_>) {
        match value {
            Value::Text(text) => self.push_text(Stored::Text, |out| out.push_str(&text)),
            Value::Double(number) if number.is_nan() => {}
            Value::Double(number) if self.keeps_points => self.push_untyped(format_args!("{number:?}")),
            other if self.holds_names => {
                self.has_rounded_names |=
                    matches!(other, Value::Double(number) if number.abs() >= FIRST_INEXACT_DOUBLE);
                self.push_text(Stored::Text, |out| write_name(&other, out));
            }
            other => self.store(Stored::Other(other.into_owned())),
        }
    }

    /// Adds a value as it would be written in CSV, where the whole column decides the type.
    pub fn push_untyped(&mut self, value: impl Display) {
        self.push_written(|out| append(value, out));
    }

    /// Adds the double that has the same shortest digits: 0.1, and not 0.10000000149.
    pub fn push_float(&mut self, number: f32) {
        if self.keeps_points && !number.is_nan() {
            return self.push_untyped(format_args!("{number:?}"));
        }
        self.has_rounded_names |= self.holds_names && number.abs() >= FIRST_INEXACT_FLOAT;
        let is_whole = number.fract() == 0.0;
        let shortest = (!is_whole).then(|| number.to_string().parse().ok()).flatten();
        self.push(Value::Double(shortest.unwrap_or(number.into())));
    }

    /// Adds `digits` / 10^`scale`, which is an integer if the scale is not positive.
    pub fn push_decimal(&mut self, digits: i128, scale: i8) {
        match (i64::try_from(digits), u8::try_from(scale)) {
            _ if self.keeps_points => self.push_written(|out| write_decimal(digits, scale, true, out)),
            (Ok(digits), Ok(0)) => self.push(Value::Integer(digits)),
            (Ok(digits), Ok(scale @ ..=MOST_SCALE)) => self.push(Value::Decimal { digits, scale }),
            _ => self.push_written(|out| write_decimal(digits, scale, false, out)),
        }
    }

    /// Adds the time that is `ticks` after the start of 1970, where a second has `per_second` of them.
    pub fn push_time(&mut self, ticks: i64, per_second: u32, is_utc: bool) {
        let per_second = i64::from(per_second.max(1));
        let nanos = (ticks.rem_euclid(per_second) * 1_000_000_000 / per_second) as u32;
        self.push(Value::Time { seconds: ticks.div_euclid(per_second), nanos, is_utc });
    }

    /// Adds a time of day as text, such as `08:30:00`.
    #[doc(hidden)]
    pub fn push_time_of_day(&mut self, ticks: i64, per_second: u32) {
        let per_second = i64::from(per_second.max(1));
        let nanos = (ticks.rem_euclid(per_second) * 1_000_000_000 / per_second) as u32;
        self.push_text(Stored::Text, |out| write_clock(ticks.div_euclid(per_second), nanos, out));
    }

    /// Adds the 16 bytes of a UUID as its usual text.
    #[doc(hidden)]
    pub fn push_uuid(&mut self, bytes: &[u8]) {
        self.push_text(Stored::Text, |out| {
            for (at, byte) in bytes.iter().enumerate() {
                append(
                    format_args!("{}{byte:02x}", if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" }),
                    out,
                );
            }
        });
    }

    /// Adds bytes as text, if they are UTF-8.
    #[inline]
    #[doc(hidden)]
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        match str::from_utf8(bytes) {
            Ok(text) => self.push_text(Stored::Text, |out| out.push_str(text)),
            Err(_) => self.push_unsupported("bytes that are not UTF-8"),
        }
    }

    /// Reports a value that has no counterpart here, such as "intervals". That is an error in a column
    /// of names, and a warning in any other.
    #[doc(hidden)]
    pub fn push_unsupported(&mut self, what: &str) {
        self.unsupported.get_or_insert_with(|| what.to_owned());
    }

    /// Pushes the values of one item of a list. Columns that name the same `list` are fields of its
    /// items, and only the values of one item go together. Items come in the order of their indexes.
    #[doc(hidden)]
    pub fn within_item(&mut self, list: &str, index: usize, push: impl FnOnce(&mut Self)) {
        self.has_lists = true;
        self.open_items.push(Item { list: FixedState::default().hash_one(list), index });
        push(self);
        self.open_items.pop();
    }

    pub(in crate::ingest) fn new(holds_names: bool) -> Self {
        Self { holds_names, ..Self::default() }
    }

    /// For names that are numbers of which some have a fraction. Those are measures or versions, and not
    /// integer ids that were stored as doubles, so `1.0` stays beside `0.25` as it would in CSV.
    #[cfg(feature = "parquet")]
    pub(super) fn of_measures() -> Self {
        Self { keeps_points: true, ..Self::new(true) }
    }

    /// Rows that all have this text.
    pub(super) fn repeated(text: &str, rows: usize, holds_names: bool) -> Self {
        let mut values = Self::new(holds_names);
        for _ in 0..rows {
            values.push_untyped(text);
            values.end_row();
        }
        values
    }

    /// Adds a number as JSON writes it, with all its digits.
    pub(in crate::ingest) fn push_number(&mut self, text: &str) {
        let whole = text.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
        self.push_untyped(whole.filter(|_| self.holds_names).map_or(text, |(whole, _)| whole));
    }

    /// Adds a string of a format that has no other way to write a date or a time.
    pub(in crate::ingest) fn push_string(&mut self, text: &str) {
        let is_time = || [ValueType::Date, ValueType::Time].iter().any(|kind| kind.parse(text).is_some());
        match text.as_bytes().get(4) == Some(&b'-') && is_time() {
            true => self.push_untyped(text),
            false => self.push(Value::Text(text.into())),
        }
    }

    #[inline]
    pub(super) fn push_written(&mut self, write: impl FnOnce(&mut String)) {
        self.push_text(Stored::Untyped, write);
    }

    #[inline(always)]
    fn push_text(&mut self, kind: fn(Range<usize>) -> Stored, write: impl FnOnce(&mut String)) {
        let start = self.text.len();
        write(&mut self.text);
        if self.text.len() > start {
            self.store(kind(start..self.text.len()));
        }
    }

    #[inline(always)]
    fn store(&mut self, value: Stored) {
        if !self.open_items.is_empty() || !self.items.is_empty() {
            self.item_ends.resize(self.values.len(), 0);
            self.items.extend_from_slice(&self.open_items);
            self.item_ends.push(self.items.len());
        }
        self.values.push(value);
    }

    pub(super) fn end_row(&mut self) {
        self.row_ends.push(self.values.len());
    }

    #[cfg(feature = "parquet")]
    pub(super) fn rows(&self) -> usize {
        self.row_ends.len()
    }

    /// Drops all rows, and keeps the memory.
    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.values.clear();
        self.row_ends.clear();
        self.items.clear();
        self.item_ends.clear();
        self.has_lists = false;
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    /// The numbers of the values in a row.
    #[inline(always)]
    pub(super) fn of_row(&self, row: usize) -> Range<usize> {
        span(&self.row_ends, row)
    }

    /// Those of some values of one row that go together with a value within `items`.
    pub(super) fn beside(&self, values: Range<usize>, items: &[Item]) -> Range<usize> {
        if items.is_empty() || self.items.is_empty() {
            return values;
        }
        let order = |value: usize| {
            let shared =
                self.items_of(value).iter().zip(items).take_while(|(own, other)| own.list == other.list);
            shared.map(|(own, other)| own.index.cmp(&other.index)).fold(Ordering::Equal, Ordering::then)
        };
        let first_where = |is_past: fn(Ordering) -> bool| {
            let Range { mut start, mut end } = values;
            while start < end {
                let middle = start.midpoint(end);
                if is_past(order(middle)) { end = middle } else { start = middle + 1 }
            }
            start
        };
        first_where(Ordering::is_ge)..first_where(Ordering::is_gt)
    }

    #[inline(always)]
    pub(super) fn items_of(&self, value: usize) -> &[Item] {
        if self.items.is_empty() { &[] } else { &self.items[span(&self.item_ends, value)] }
    }

    /// The text of a value in a column of names.
    #[inline(always)]
    pub(super) fn name(&self, value: usize) -> &[u8] {
        match &self.values[value] {
            Stored::Untyped(span) | Stored::Text(span) => &self.text.as_bytes()[span.clone()],
            Stored::Other(_) => &[],
        }
    }

    #[inline(always)]
    pub(super) fn given(&self, value: usize) -> Given<'_> {
        match &self.values[value] {
            Stored::Untyped(span) => Given::Untyped(&self.text[span.clone()]),
            Stored::Text(span) => Given::Typed(Value::Text(self.text[span.clone()].into())),
            Stored::Other(value) => Given::Typed(value.clone()),
        }
    }

    /// Tells whether it is a column of measures, and has a name such as `2.0` or `2.00`.
    pub(super) fn has_kept_a_point(&self) -> bool {
        let is_whole = |name: &[u8]| name.iter().rfind(|&&byte| byte != b'0') == Some(&b'.');
        self.keeps_points && (0..self.values.len()).any(|value| is_whole(self.name(value)))
    }

    /// Tells whether some value is text that is no number or date, as labels are.
    pub(super) fn has_words(&self) -> bool {
        (0..self.values.len()).any(|value| super::contents::is_word(self.name(value)))
    }

    /// The name that the one value pushed by `push` would give a node; empty if it is missing.
    #[doc(hidden)]
    pub fn name_of(push: impl FnOnce(&mut Self)) -> String {
        let mut values = Self::new(true);
        push(&mut values);
        values.text
    }
}

#[inline(always)]
fn span(ends: &[usize], at: usize) -> Range<usize> {
    at.checked_sub(1).map_or(0, |before| ends[before])..ends[at]
}

fn append(value: impl Display, out: &mut String) {
    // Writing to a string cannot fail.
    let _ = write!(out, "{value}");
}

pub(super) fn write_name(value: &Value<'_>, out: &mut String) {
    match *value {
        // Adding zero turns -0 into 0.
        Value::Double(number) => append(number + 0.0, out),
        Value::Decimal { digits, scale } => write_decimal(digits.into(), scale as i8, false, out),
        // Python and pandas write a time like this.
        Value::Time { seconds, nanos, is_utc } => {
            let day = i32::try_from(seconds.div_euclid(86_400)).unwrap_or(i32::MAX);
            append(format_args!("{} ", Value::Date(day)), out);
            write_clock(seconds.rem_euclid(86_400), nanos, out);
            out.push_str(if is_utc { "+00:00" } else { "" });
        }
        _ => append(value, out),
    }
}

fn write_clock(seconds: i64, nanos: u32, out: &mut String) {
    append(format_args!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60), out);
    match nanos {
        0 => {}
        _ if nanos.is_multiple_of(1000) => append(format_args!(".{:06}", nanos / 1000), out),
        _ => append(format_args!(".{nanos:09}"), out),
    }
}

/// Keeps the zeros of a fraction such as `1.50`, and with `keeps_point` also those of `1.00`.
fn write_decimal(digits: i128, scale: i8, keeps_point: bool, out: &mut String) {
    let places = usize::from(scale.max(0).unsigned_abs());
    let zeros = if digits == 0 { 0 } else { usize::from(scale.min(0).unsigned_abs()) };
    let text = format!("{:0width$}{}", digits.unsigned_abs(), "0".repeat(zeros), width = places + 1);
    let (whole, fraction) = text.split_at(text.len() - places);
    out.extend([if digits < 0 { "-" } else { "" }, whole]);
    if fraction.bytes().any(|digit| keeps_point || digit != b'0') {
        out.extend([".", fraction]);
    }
}
