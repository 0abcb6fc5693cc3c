//! Columns in Arrow's layout.

use std::sync::Arc;

use hashbrown::HashMap;
use k2path::NameColumns;

pub const MISSING: u32 = NameColumns::MISSING;

/// Strings, one after another.
#[derive(Clone)]
pub struct Strings {
    pub text: String,
    /// Where each starts, and then where the last one ends.
    pub offsets: Vec<u64>,
}

impl Default for Strings {
    fn default() -> Self {
        Self { text: String::new(), offsets: vec![0] }
    }
}

impl Strings {
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn get(&self, index: usize) -> &str {
        &self.text[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn push(&mut self, string: &str) {
        self.text.push_str(string);
        self.offsets.push(self.text.len() as u64);
    }
}

/// Texts that may repeat or be missing, as a dictionary in which none does.
pub struct Recoding {
    pub dictionary: Arc<Strings>,
    /// The code of each text.
    pub codes: Vec<u32>,
}

impl Recoding {
    pub fn new<'a>(texts: impl Iterator<Item = Option<&'a str>>) -> Self {
        let mut dictionary = Strings::default();
        let mut known = HashMap::with_capacity(texts.size_hint().0);
        let mut code_of = |text| {
            *known.entry(text).or_insert_with(|| {
                dictionary.push(text);
                dictionary.len() as u32 - 1
            })
        };
        let codes = texts.map(|text| text.map_or(MISSING, &mut code_of)).collect();
        Self { dictionary: Arc::new(dictionary), codes }
    }

    /// A column whose cells are places among the texts.
    pub fn column(&self, places: &[u32]) -> Column {
        let code_of = |&place: &u32| self.codes.get(place as usize).copied().unwrap_or(MISSING);
        Column::names(places.iter().map(code_of).collect(), &self.dictionary)
    }
}

#[derive(Clone)]
pub enum Values {
    /// Places in a dictionary, or [`MISSING`], which is −1 to Arrow and pandas.
    Names {
        codes: Vec<u32>,
        dictionary: Arc<Strings>,
    },
    Integers(Vec<i64>),
    Floats(Vec<f64>),
    Booleans(Vec<bool>),
    /// Days since 1970.
    Dates(Vec<i32>),
    /// Microseconds since 1970.
    Times {
        micros: Vec<i64>,
        is_utc: bool,
    },
    /// A row has the items from its offset to the next.
    Lists {
        offsets: Vec<i64>,
        items: Box<Column>,
    },
}

#[derive(Clone)]
pub struct Column {
    pub values: Values,
    /// For each row; none if no value is missing.
    pub is_missing: Option<Vec<bool>>,
}

impl From<Values> for Column {
    fn from(values: Values) -> Self {
        Self { values, is_missing: None }
    }
}

impl Column {
    pub fn names(codes: Vec<u32>, dictionary: &Arc<Strings>) -> Self {
        let is_missing =
            codes.contains(&MISSING).then(|| codes.iter().map(|&code| code == MISSING).collect());
        Self { values: Values::Names { codes, dictionary: Arc::clone(dictionary) }, is_missing }
    }
}

#[derive(Clone, Default)]
pub struct Columns {
    pub titles: Vec<String>,
    pub columns: Vec<Column>,
    pub rows: usize,
}

impl Columns {
    pub fn with_rows(rows: usize) -> Self {
        Self { rows, ..Self::default() }
    }

    /// A title that is taken gets underscores, as data frames want each once.
    pub fn push(&mut self, title: impl Into<String>, column: impl Into<Column>) {
        let mut title = title.into();
        while self.titles.contains(&title) {
            title.push('_');
        }
        self.titles.push(title);
        self.columns.push(column.into());
    }
}
