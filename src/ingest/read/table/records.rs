//! Tables whose rows each bring their own keys: JSON Lines, and the attributes of graph formats.

use foldhash::HashMap;

use super::{
    columns::{TypedRow, check_values},
    edges::{Output, RowReader},
    layout::{Extra, RoleColumns},
    schema::Schema,
    values::ColumnValues,
};
use crate::{error::Result, index::Owner, ingest::read::origin::Origin};

/// More keys than this are data, as in an object that is keyed by ids, and no names of columns.
const MOST_COLUMNS: usize = 10_000;

/// Gathers one record at a time, and adds it as a row.
pub(in crate::ingest) struct Records {
    schema: Schema,
    places: HashMap<String, usize>,
    /// The values of the current record.
    columns: Vec<ColumnValues>,
    /// The columns that it has.
    present: Vec<usize>,
    reader: RowReader,
    first_width: usize,
    has_too_many_keys: bool,
    /// Whether the format says which parts are names, and so that each is one name.
    has_own_roles: bool,
}

impl Records {
    pub(super) fn new(schema: Schema, origin: &Origin) -> Self {
        let titles = schema.columns.iter().map(|column| column.title.clone());
        Self {
            places: titles.zip(0..).filter(|(title, _)| !title.is_empty()).collect(),
            columns: (0..schema.columns.len()).map(|at| ColumnValues::new(schema.layout.uses(at))).collect(),
            present: Vec::new(),
            reader: RowReader::new(&schema, origin),
            first_width: schema.columns.len(),
            has_too_many_keys: false,
            has_own_roles: false,
            schema,
        }
    }

    /// For a format that says itself which parts are names. `titles` are what it calls them: a node's
    /// id, or the subject, the label and the object. They are reached by [`at`](Self::at), and no key
    /// clashes with them.
    pub fn with_roles(titles: &[&str], origin: &Origin) -> Self {
        let (owner, label, object) =
            if titles.len() == 1 { (Owner::Node, None, 0) } else { (Owner::Edge, Some(1), 2) };
        let layout = RoleColumns { subject: 0, label, object, extra: Extra::Any };
        let titles: Vec<_> = titles.iter().map(|&title| title.to_owned()).collect();
        let mut records = Self::new(Schema::new(owner, layout, &titles, &origin.options), origin);
        records.places.clear();
        records.has_own_roles = true;
        records
    }

    pub fn push_default_label(&mut self) {
        let label = self.schema.default_label.clone();
        self.at(1).push_untyped(label);
    }

    /// Says what gave the labels of [`with_roles`](Self::with_roles), once all records are added.
    pub fn name_label(&mut self, title: Option<String>) {
        match title {
            Some(title) => self.schema.columns[1].title = title,
            None => self.schema.layout.label = None,
        }
    }

    /// Notes that the names under a key are missing as their list is empty, which is no fault.
    pub fn note_empty_list(&mut self, key: &str) {
        for column in self.schema.layout.roles().into_iter().flatten() {
            let rest = self.schema.title(column).strip_prefix(key);
            if rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.')) {
                self.at(column).has_lists = true;
            }
        }
    }

    /// Where the current record's values in a column go.
    pub fn at(&mut self, column: usize) -> &mut ColumnValues {
        if !self.present.contains(&column) {
            self.present.push(column);
        }
        &mut self.columns[column]
    }

    /// Where the current record's values under a key go; none if there are too many keys.
    pub fn field(&mut self, key: &str, origin: &Origin) -> Option<&mut ColumnValues> {
        let column = match self.places.get(key) {
            Some(&column) => column,
            None if self.columns.len() >= MOST_COLUMNS => {
                self.has_too_many_keys = true;
                return None;
            }
            None => {
                self.schema.add_column(key, &origin.options);
                self.places.insert(key.to_owned(), self.columns.len());
                self.columns.push(ColumnValues::new(false));
                self.columns.len() - 1
            }
        };
        Some(self.at(column))
    }

    /// Adds the current record, and starts the next.
    pub fn add(&mut self, line: u64, is_undirected: bool, out: &mut Output<'_, '_, '_>) -> Result<()> {
        if self.has_too_many_keys {
            return Err(out.origin.error(Some(line), "the records have more than 10,000 different keys"));
        }
        self.schema.layout.roles().into_iter().flatten().for_each(|column| _ = self.at(column));
        let Self { schema, columns, present, reader, has_own_roles, .. } = self;
        let mut repeats_key = false;
        for &column in &*present {
            columns[column].end_row();
            check_values(schema, column, &columns[column], out)?;
            if schema.layout.uses(column) && !*has_own_roles {
                reader.expect(columns[column].text().as_bytes(), schema, out.origin);
                repeats_key |= !columns[column].has_lists && columns[column].of_row(0).len() > 1;
            }
        }
        let is_other = |column: &usize| schema.others.binary_search(column).is_ok();
        let others: Vec<_> = present.iter().copied().filter(is_other).collect();
        let added = match repeats_key {
            true => out.origin.malformed(line, "the record has the key of a name twice", out.remarks),
            false => {
                TypedRow { schema, columns, others: &others, row: 0, line, is_undirected }.add(reader, out)
            }
        };
        present.drain(..).for_each(|column| columns[column].clear());
        added
    }

    pub fn finish(self, out: &mut Output<'_, '_, '_>) {
        self.reader.finish(&self.schema, self.columns.len() > self.first_width, out);
    }
}
