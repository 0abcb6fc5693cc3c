//! The columns and cells of a table, and how cells compare.

use std::{cmp::Ordering, rc::Rc};

use crate::{
    error::Result,
    index::{Property, ValueType},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// The values of a variable.
    Term,
    Number,
    Text,
}

pub(super) struct Column {
    pub title: String,
    pub kind: Kind,
    /// None if the source fills it.
    pub derived: Option<Derived>,
}

/// A property of the nodes in another column.
pub(super) struct Derived {
    pub of: usize,
    pub property: Property,
}

impl Column {
    pub fn new(title: impl Into<String>, kind: Kind) -> Self {
        Self { title: title.into(), kind, derived: None }
    }

    pub fn of_property(title: String, derived: Derived) -> Self {
        let kind = if is_numeric(&derived.property) { Kind::Number } else { Kind::Text };
        Self { title, kind, derived: Some(derived) }
    }

    /// Its cell in a row from the source, of which it is the column `index` unless it is derived.
    pub fn cell(&self, index: usize, row: &[Cell]) -> Result<Cell> {
        let Some(Derived { of, property }) = &self.derived else { return Ok(row[index].clone()) };
        let Cell::Node(node) = row[*of] else { return Ok(Cell::Empty) };
        let values: Vec<_> = property.of_node(node)?.iter().map(ToString::to_string).collect();
        let Some(least) = values.first() else { return Ok(Cell::Empty) };
        let number = least.parse().ok().filter(|_| is_numeric(property));
        Ok(Cell::text(values.join(", "), String::new(), number))
    }
}

fn is_numeric(property: &Property) -> bool {
    matches!(property.value_type(), ValueType::Integer | ValueType::Decimal | ValueType::Double)
}

#[derive(Clone)]
pub(super) enum Cell {
    Empty,
    Node(u32),
    Label(u32),
    Number(f64),
    Text(Rc<Text>),
}

pub(super) struct Text {
    pub text: String,
    /// A literal's language or datatype, or nothing.
    pub note: String,
    /// What it sorts as, if it is a number.
    pub number: Option<f64>,
}

impl Cell {
    pub fn text(text: String, note: String, number: Option<f64>) -> Self {
        Self::Text(Rc::new(Text { text, note, number }))
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Text(text) => size_of::<Self>() + size_of::<Text>() + text.text.len() + text.note.len(),
            _ => size_of::<Self>(),
        }
    }
}

/// What a cell sorts and is filtered by.
#[derive(Clone)]
pub(super) enum Key {
    Number(f64),
    /// In lower case.
    Text(Rc<str>),
    Empty,
}

impl Key {
    /// Numbers come before texts. Empty cells come last in either direction.
    pub fn compare(&self, other: &Self, is_descending: bool) -> Ordering {
        let ascending = match (self, other) {
            (Self::Empty, Self::Empty) => return Ordering::Equal,
            (Self::Empty, _) => return Ordering::Greater,
            (_, Self::Empty) => return Ordering::Less,
            (Self::Number(a), Self::Number(b)) => a.total_cmp(b),
            (Self::Text(a), Self::Text(b)) => natural_order(a.as_bytes(), b.as_bytes()),
            (Self::Number(_), Self::Text(_)) => Ordering::Less,
            (Self::Text(_), Self::Number(_)) => Ordering::Greater,
        };
        if is_descending { ascending.reverse() } else { ascending }
    }
}

/// The order of texts in which a longer run of digits is greater, so that `n9` comes before `n10`.
fn natural_order(a: &[u8], b: &[u8]) -> Ordering {
    let common = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let digits = |text: &[u8]| text[common..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let is_in_number = a[..common].last().is_some_and(u8::is_ascii_digit) || (digits(a) > 0 && digits(b) > 0);
    let by_length = if is_in_number { digits(a).cmp(&digits(b)) } else { Ordering::Equal };
    by_length.then_with(|| a[common..].cmp(&b[common..]))
}
