//! Keeping the rows that were asked for, out of all that a source sends.

use std::rc::Rc;

use hashbrown::HashMap;
use serde_json::{Value, json};

use super::cell::{Cell, Column, Derived, Key, Kind};
use crate::{
    control::Charge,
    error::Result,
    eval::Distance,
    index::{Owner, Role},
    server::{api::call::Call, refusal::Refusal},
    sort::CompactSort,
};

/// The rows whose names are looked up together.
const BATCH: usize = 1 << 14;
/// Past this many, the words of all terms are forgotten.
const KEPT_WORDS: usize = 1 << 18;

/// A row as its source had it, which a download writes in place of its cells.
pub(super) enum Original {
    Answer(Distance),
    Line(String),
}

struct Row {
    key: Key,
    /// Its place in the source's order, which settles ties.
    number: u64,
    /// Empty if it has an original.
    cells: Vec<Cell>,
    original: Option<Original>,
}

impl Row {
    fn bytes(&self) -> usize {
        let key = if let Key::Text(text) = &self.key { text.len() } else { 0 };
        let line = if let Some(Original::Line(line)) = &self.original { line.len() } else { 0 };
        2 * size_of::<Self>() + key + line + self.cells.iter().map(Cell::bytes).sum::<usize>()
    }
}

pub(super) struct Selection<'a> {
    call: &'a Call<'a>,
    /// First the `width` columns that the source fills, and then the derived ones.
    columns: Vec<Column>,
    width: usize,
    /// A row passes if each of these, in lower case, is in one of its cells.
    filter: Vec<String>,
    sort: Option<usize>,
    is_descending: bool,
    offset: usize,
    limit: usize,

    /// Rows that have not been looked at, one after another.
    batch: Vec<Cell>,
    batch_rows: usize,
    /// For a download, the originals of those rows.
    originals: Option<Vec<Original>>,
    words: Words,
    seen: u64,
    passed: u64,
    /// Unsorted, these are the rows from the offset on. Sorted, they include the best up to the last one asked for.
    kept: Vec<Row>,
    /// No row that sorts after this is needed.
    bound: Option<Key>,
    charge: Charge,
}

impl<'a> Selection<'a> {
    /// Reads the call's `show`, `filter`, `sort`, `descending`, `offset` and `limit`.
    pub fn new(call: &'a Call<'a>, mut columns: Vec<Column>) -> Result<Self, Refusal> {
        let width = columns.len();
        let variables: Vec<_> = (0..width).filter(|&index| columns[index].kind == Kind::Term).collect();
        for name in call.parameters.all("show")? {
            let property = call.graph.property(Owner::Node, name)?;
            let property = property.ok_or_else(|| {
                Refusal::bad_request(format!("the graph's nodes have no property `{name}`"))
            })?;
            for &of in &variables {
                let title = format!("{}.{name}", &columns[of].title[1..]);
                if columns.iter().all(|column| column.title != title) {
                    columns.push(Column::of_property(title, Derived { of, property: property.clone() }));
                }
            }
        }
        let index_of = |title: &str| {
            let index = columns.iter().position(|column| column.title == title);
            index.ok_or_else(|| Refusal::bad_request(format!("the table has no column `{title}` to sort by")))
        };
        let filter = call.parameters.one("filter")?.unwrap_or_default().to_lowercase();
        Ok(Self {
            call,
            width,
            filter: filter.split_whitespace().map(String::from).collect(),
            sort: call.parameters.one("sort")?.map(index_of).transpose()?,
            is_descending: call.flag("descending")?,
            offset: call.number("offset", 0, u32::MAX as usize)?,
            limit: call.limit(100)?,
            columns,
            batch: Vec::new(),
            batch_rows: 0,
            originals: None,
            words: Words { known: HashMap::new(), charge: call.control.empty_charge() },
            seen: 0,
            passed: 0,
            kept: Vec::new(),
            bound: None,
            charge: call.control.empty_charge(),
        })
    }

    /// A selection of every row that passes the filter; none if the call neither filters nor sorts.
    pub fn of_all(call: &'a Call<'a>, columns: Vec<Column>) -> Result<Option<Self>, Refusal> {
        if call.parameters.one("filter")?.or(call.parameters.one("sort")?).is_none() {
            return Ok(None);
        }
        let selection = Self::new(call, columns)?;
        let all = Self { offset: 0, limit: usize::MAX, originals: Some(Vec::new()), ..selection };
        Ok((all.sort.is_some() || !all.filter.is_empty()).then_some(all))
    }

    /// The rows that the source has sent.
    pub fn seen(&self) -> u64 {
        self.seen + self.batch_rows as u64
    }

    /// How many of the source's rows will do, unless all are needed. The last only tells that there are more.
    pub fn needed(&self) -> Option<u64> {
        (self.sort.is_none() && self.filter.is_empty()).then(|| self.end() as u64 + 1)
    }

    fn end(&self) -> usize {
        self.offset.saturating_add(self.limit)
    }

    /// Whether the source may stop.
    pub fn is_full(&self) -> bool {
        self.sort.is_none() && self.passed > self.end() as u64
    }

    pub fn push(
        &mut self,
        row: impl IntoIterator<Item = Cell>,
        original: impl FnOnce() -> Original,
    ) -> Result<()> {
        if let Some(originals) = &mut self.originals {
            originals.push(original());
        }
        self.batch.extend(row);
        self.batch_rows += 1;
        debug_assert_eq!(self.batch.len(), self.batch_rows * self.width);
        if self.batch_rows == BATCH || self.needed() == Some(self.seen()) {
            self.take_batch()
        } else {
            Ok(())
        }
    }

    fn take_batch(&mut self) -> Result<()> {
        self.call.control.check()?;
        let (batch, width) = (std::mem::take(&mut self.batch), self.width);
        let is_read = |&(at, _): &(usize, _)| !self.filter.is_empty() || self.sort == Some(at % width);
        self.words.load(self.call, batch.iter().enumerate().filter(is_read).map(|(_, cell)| cell))?;
        let mut originals = self.originals.as_mut().map(std::mem::take).into_iter().flatten();
        for index in 0..std::mem::take(&mut self.batch_rows) {
            let original = originals.next();
            let cells = &batch[index * width..][..width];
            self.seen += 1;
            if self.passes(cells)? {
                self.passed += 1;
                self.consider(cells, original)?;
            }
        }
        Ok(())
    }

    fn passes(&self, row: &[Cell]) -> Result<bool> {
        let has = |word: &str| -> Result<bool> {
            for (index, column) in self.columns.iter().enumerate() {
                if self.words.has(&column.cell(index, row)?, word) {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        self.filter.iter().try_fold(true, |passes, word| Ok(passes && has(word)?))
    }

    fn consider(&mut self, cells: &[Cell], original: Option<Original>) -> Result<()> {
        let key = match self.sort {
            None if self.passed <= self.offset as u64 || self.is_full() => return Ok(()),
            None => Key::Empty,
            Some(index) => self.words.key(&self.columns[index].cell(index, cells)?),
        };
        if self.bound.as_ref().is_some_and(|bound| key.compare(bound, self.is_descending).is_ge()) {
            return Ok(());
        }
        let cells = if original.is_some() { Vec::new() } else { cells.to_vec() };
        let row = Row { key, number: self.seen, cells, original };
        self.charge.add(row.bytes())?;
        self.kept.push(row);
        if self.sort.is_some() && self.kept.len() / 2 > self.end() {
            self.keep_best();
            self.bound = self.kept.last().map(|last| last.key.clone());
            self.charge = self.call.control.empty_charge();
            self.charge.add(self.kept.iter().map(Row::bytes).sum())?;
        }
        Ok(())
    }

    fn keep_best(&mut self) {
        self.kept
            .compact_sort_by(|a, b| a.key.compare(&b.key, self.is_descending).then(a.number.cmp(&b.number)));
        self.kept.truncate(self.end());
    }

    /// Ends a selection [`of_all`](Self::of_all) rows.
    pub fn into_originals(mut self) -> Result<impl Iterator<Item = Original> + use<>> {
        self.take_batch()?;
        self.keep_best();
        let Self { kept, charge, .. } = self;
        Ok(kept.into_iter().filter_map(move |row| {
            // The rows count against the memory limit until all are written.
            let _held = &charge;
            row.original
        }))
    }

    pub fn finish(mut self) -> Result<Value> {
        // A source that stopped early had filled the selection.
        let is_whole = !self.is_full();
        self.take_batch()?;
        if self.sort.is_some() {
            self.keep_best();
            self.kept.drain(..self.offset.min(self.kept.len()));
        }
        let mut cells = Vec::new();
        for row in &self.kept {
            for (index, column) in self.columns.iter().enumerate() {
                cells.push(column.cell(index, &row.cells)?);
                self.charge.add(4 * cells[cells.len() - 1].bytes())?;
            }
        }
        let mut cells = cells_as_json(self.call, &cells)?.into_iter();
        let rows: Value =
            self.kept.iter().map(|_| cells.by_ref().take(self.columns.len()).collect::<Value>()).collect();
        let column = |column: &Column| json!({"title": column.title, "numeric": column.kind == Kind::Number});
        Ok(json!({
            "columns": self.columns.iter().map(column).collect::<Value>(),
            "rows": rows,
            "more": self.passed > self.end() as u64,
            "count": is_whole.then(|| self.passed.to_string()),
        }))
    }
}

fn cells_as_json(call: &Call<'_>, cells: &[Cell]) -> Result<Vec<Value>> {
    let terms = |role| {
        let ids: Vec<_> =
            cells.iter().filter_map(term_of).filter(|term| term.is(role)).map(|term| term.id).collect();
        call.terms(role, &ids).map(Vec::into_iter)
    };
    let (mut nodes, mut labels) = (terms(Role::Node)?, terms(Role::Label)?);
    let as_json = |cell: &Cell| match cell {
        Cell::Empty => Value::Null,
        Cell::Node(_) => json!({"node": nodes.next()}),
        Cell::Label(_) => json!({"label": labels.next()}),
        Cell::Number(number) => json!({"text": number.to_string(), "note": ""}),
        Cell::Text(text) => json!({"text": text.text, "note": text.note}),
    };
    Ok(cells.iter().map(as_json).collect())
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Term {
    is_label: bool,
    id: u32,
}

impl Term {
    fn is(&self, role: Role) -> bool {
        self.is_label == (role == Role::Label)
    }
}

fn term_of(cell: &Cell) -> Option<Term> {
    match *cell {
        Cell::Node(id) => Some(Term { is_label: false, id }),
        Cell::Label(id) => Some(Term { is_label: true, id }),
        _ => None,
    }
}

/// What the page shows of terms, in lower case: the readable label, and then the name.
struct Words {
    known: HashMap<Term, Rc<str>>,
    charge: Charge,
}

impl Words {
    fn load<'c>(&mut self, call: &Call<'_>, cells: impl Iterator<Item = &'c Cell>) -> Result<()> {
        if self.known.len() > KEPT_WORDS {
            *self = Self { known: HashMap::new(), charge: call.control.empty_charge() };
        }
        let mut missing: Vec<_> =
            cells.filter_map(term_of).filter(|term| !self.known.contains_key(term)).collect();
        missing.sort_unstable();
        missing.dedup();
        for terms in missing.chunk_by(|a, b| a.is_label == b.is_label) {
            let role = if terms[0].is_label { Role::Label } else { Role::Node };
            let ids: Vec<_> = terms.iter().map(|term| term.id).collect();
            for (&term, worded) in terms.iter().zip(call.worded(role, &ids)?) {
                let text = worded.label.map_or_else(String::new, |label| label + "\n") + &worded.name;
                self.charge.add(text.len() + 4 * size_of::<(Term, Rc<str>)>())?;
                self.known.insert(term, text.to_lowercase().into());
            }
        }
        Ok(())
    }

    fn of(&self, cell: &Cell) -> Option<&Rc<str>> {
        self.known.get(&term_of(cell)?)
    }

    fn has(&self, cell: &Cell, word: &str) -> bool {
        match cell {
            Cell::Number(number) => number.to_string() == word,
            Cell::Text(text) => text.text.to_lowercase().contains(word),
            _ => self.of(cell).is_some_and(|words| words.contains(word)),
        }
    }

    fn key(&self, cell: &Cell) -> Key {
        match cell {
            Cell::Number(number) => Key::Number(*number),
            Cell::Text(text) => {
                text.number.map_or_else(|| Key::Text(text.text.to_lowercase().into()), Key::Number)
            }
            _ => self.of(cell).map_or(Key::Empty, |words| Key::Text(words.clone())),
        }
    }
}
