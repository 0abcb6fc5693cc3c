//! From the cells of a row to its edges, or its node. The rows of every kind of table end here.

use std::{borrow::Cow, fmt::Display, sync::atomic::Ordering::Relaxed};

use memchr::memchr;
use smallvec::SmallVec;

use super::{
    conventions::{Meaning, Signs, id_space},
    schema::Schema,
    values::write_name,
};
use crate::{
    error::{Error, Result},
    index::{NameKind, Owner, Value, ValueType},
    ingest::{
        collector::Collector,
        properties::{Field, Given},
        read::origin::{Origin, Remarks, Understood, excerpt},
    },
};

pub(super) const ROLES: [&str; 3] = ["subject", "label", "object"];
const NO_VALUES: &str = "a row with no value in a cell, as here, gives no edge";
const DENIED: &str = "rows that say \"not\" or are no longer active, as here, are left out";
const PERHAPS_INACTIVE: &str =
    "rows whose `active` is false, as here, are edges too; a test on that property keeps paths off them";
const PERHAPS_LIST: &str = "a cell with `|` in it is read as one name; --split '|' makes an edge for each value, \
    and --no-split says that it is one";
const PERHAPS_MISSING: &str = "a cell such as NA or NULL is read as a name, which joins all rows that have it; \
    give --null NA, or whatever stands for no value, or --null '' if it is a name";
const PERHAPS_WHOLE: &str = "a name such as 3.0 is another node than 3; give --types COLUMN=integer to make them \
    one, or --types COLUMN=text to keep them apart";
const SHARED_IDS: &str = "ids of different kinds become one node where they are the same number; --id-spaces keeps \
    them apart, as person:1 and post:1";
const HISTORY: &str = "a Full release also has rows that a later one made inactive, and those are read as edges; \
    give the Snapshot";
const ROUNDED_BY_SPREADSHEET: &str = "a name such as 1.23457E+11 is what a spreadsheet leaves of a long id, and \
    different ids may have been rounded to one; export that column as text";
/// What SSSOM maps a term to if it has no match.
const NO_TERM: &[u8] = b"sssom:NoTermFound";
/// What most tables put between the values of one cell.
const USUAL_SEPARATOR: u8 = b'|';

type Fields<'a> = SmallVec<[Field<'a>; 8]>;

/// Where the rows of one piece of a table go.
pub(in crate::ingest) struct Output<'a, 's, 'p> {
    pub origin: &'a Origin,
    pub collector: &'a mut Collector<'s, 'p>,
    pub remarks: &'a mut Remarks,
}

/// The names in a row.
#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    /// Subject, label and object, in UTF-8. One that is missing is empty, and so is the label if the
    /// table has no column for it.
    pub cells: [&'a [u8]; 3],
    pub line: u64,
    /// Whether a missing name stands for an empty list, which is no fault.
    pub are_lists: bool,
    pub is_undirected: bool,
}

/// Adds the rows of one piece of a table, and watches for signs that they are misread.
pub(super) struct RowReader {
    /// Whether a row needs nothing but its three names added.
    is_plain: bool,
    /// The kinds of node that the columns of the subject and the object have the ids of.
    id_spaces: [Option<String>; 3],
    looks_for_lists: bool,
    /// The first line with a name such as `3.0`.
    point_zero: Option<u64>,
    /// Whether a name such as `3.1` shows that those are versions or measures.
    has_fractions: bool,
    first: Option<FirstRow>,
    /// The subject whose own properties were added last.
    described: Vec<u8>,
}

struct FirstRow {
    line: u64,
    names: String,
}

impl RowReader {
    pub fn new(schema: &Schema, origin: &Origin) -> Self {
        let options = &*origin.options;
        Self {
            is_plain: schema.owner == Owner::Edge
                && schema.name_types == [None; 3]
                && options.split.flatten().is_none()
                && !options.id_spaces
                && options.nulls.is_empty(),
            id_spaces: [Some(schema.layout.subject), None, Some(schema.layout.object)]
                .map(|column| id_space(schema.title(column?), &origin.name)),
            looks_for_lists: false,
            point_zero: None,
            has_fractions: false,
            first: None,
            described: Vec::new(),
        }
    }

    /// Is shown a text that holds names of the next rows, so that most rows need no look for a `|`.
    pub fn expect(&mut self, text: &[u8], schema: &Schema, origin: &Origin) {
        self.looks_for_lists |= origin.options.split.is_none()
            && schema.owner == Owner::Edge
            && !schema.has_listed_labels()
            && memchr(USUAL_SEPARATOR, text).is_some();
    }

    /// `others` are the row's values in the columns of [`Schema::others`], each with its column.
    #[inline(always)]
    pub fn add<'a>(
        &mut self,
        schema: &'a Schema,
        mut names: Names<'a>,
        others: &mut dyn Iterator<Item = (usize, Given<'a>)>,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        if schema.layout.label.is_none() {
            names.cells[1] = schema.default_label.as_bytes();
        }
        let is_whole = !names.is_undirected && names.cells.iter().all(|cell| !cell.is_empty());
        if self.is_plain && is_whole && schema.others.is_empty() {
            self.watch(schema, names.cells, names.line, out);
            return out.collector.add(names.cells.map(|cell| (NameKind::Plain, cell)), None);
        }
        self.add_with_others(schema, names, others, out)
    }

    fn add_with_others<'a>(
        &mut self,
        schema: &'a Schema,
        names: Names<'a>,
        others: &mut dyn Iterator<Item = (usize, Given<'a>)>,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        let (origin, line) = (out.origin, names.line);
        let (mut signs, mut fields, mut of_subject) = (Signs::default(), Fields::new(), Fields::new());
        for (column, value) in others {
            let meaning = &schema.columns[column];
            if let Some(sign) = meaning.sign {
                signs.see(sign, &text_of(&value));
            }
            let fields = if meaning.describes_subject { &mut of_subject } else { &mut fields };
            push_fields(meaning, value, &origin.options.nulls, fields);
        }
        let [mut subject, mut label, object] = names.cells;
        let separator = origin.options.split.flatten().map(|separator| separator as u8);
        let label_separator = separator.or(schema.has_listed_labels().then_some(USUAL_SEPARATOR));
        let mut labels = values(label, label_separator);
        if signs.is_denied || labels.clone().nth(1).is_some() && labels.any(|label| label == b"NOT") {
            origin.count(line, DENIED, out.remarks);
            return Ok(());
        }
        if [subject, object].contains(&NO_TERM) {
            origin.count(line, NO_VALUES, out.remarks);
            return Ok(());
        }
        if signs.may_be_inactive {
            origin.warn_once(line, PERHAPS_INACTIVE, out.remarks);
        }
        if label.is_empty() || schema.layout.label.is_none() && origin.options.label.is_none() {
            let default = signs.needs_no_label.then_some(schema.default_label.as_str());
            label = signs.implied_label.or(default).map_or(label, str::as_bytes);
        }
        let prefixed;
        if !subject.is_empty() && !subject.starts_with(signs.subject_prefix.as_bytes()) {
            prefixed = [signs.subject_prefix.as_bytes(), subject].concat();
            subject = &prefixed;
        }
        let mut lists: [SmallVec<[Cow<'_, [u8]>; 1]>; 3] = Default::default();
        let cells = [(subject, separator), (label, label_separator), (object, separator)];
        for (role, (cell, separator)) in cells.into_iter().enumerate() {
            let is_null = |name: &[u8]| origin.options.nulls.iter().any(|null| null.as_bytes() == name);
            let is_given = role != 1 || schema.layout.label.is_some();
            for name in
                values(cell, separator.filter(|_| is_given)).filter(|name| !is_given || !is_null(name))
            {
                let space = self.id_spaces[role].as_ref().filter(|_| origin.options.id_spaces);
                match (retyped(name, schema.name_types[role]), space) {
                    (Ok(name), None) => lists[role].push(name),
                    (Ok(id), Some(space)) => lists[role].push([space.as_bytes(), b":", &id].concat().into()),
                    (Err(cause), _) => return origin.malformed(line, cause, out.remarks),
                }
            }
            if lists[role].is_empty() {
                if names.are_lists || separator.is_some() || is_null(cell) {
                    origin.count(line, NO_VALUES, out.remarks);
                    return Ok(());
                }
                let role = if schema.owner == Owner::Node { "id" } else { ROLES[role] };
                return origin.malformed(line, format_args!("the row has no {role}"), out.remarks);
            }
        }
        let is_undirected = names.is_undirected || signs.is_undirected;
        match self.add_each(schema, &lists, is_undirected, [&fields, &of_subject], line, out) {
            Err(Error::Invalid(cause)) => origin.malformed(line, cause, out.remarks),
            added => added,
        }
    }

    /// Adds an edge for each combination of the names.
    fn add_each(
        &mut self,
        schema: &Schema,
        [subjects, labels, objects]: &[SmallVec<[Cow<'_, [u8]>; 1]>; 3],
        is_undirected: bool,
        [fields, of_subject]: [&[Field<'_>]; 2],
        line: u64,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        for subject in subjects {
            if schema.owner == Owner::Node {
                self.watch(schema, [subject, b"", b""], line, out);
                if matches!(&subject[..], b"Total" | b"TOTAL" | b"Grand Total") {
                    out.origin.warn_once(line, "this row is read as a node, but may be a total", out.remarks);
                }
                out.collector.add_node((NameKind::Plain, subject), fields)?;
                continue;
            }
            for label in labels {
                for object in objects {
                    self.watch(schema, [subject, label, object], line, out);
                    let mut names = [subject, label, object].map(|name| (NameKind::Plain, &name[..]));
                    out.collector.add_row(names, None, fields)?;
                    if is_undirected {
                        names.reverse();
                        out.collector.add_row(names, None, fields)?;
                    }
                }
            }
            if !of_subject.is_empty() && self.described != **subject {
                out.collector.add_node((NameKind::Plain, subject), of_subject)?;
                self.described = subject.to_vec();
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn watch(&mut self, schema: &Schema, names: [&[u8]; 3], line: u64, out: &mut Output<'_, '_, '_>) {
        let is_unusual = |name: &[u8]| {
            matches!(name, [.., b'.', b'0'..=b'9'] | [.., b'E', b'+', _, _]) || looks_missing(name)
        };
        if self.first.is_none() || self.looks_for_lists || is_unusual(names[0]) || is_unusual(names[2]) {
            self.look_closer(schema, names, line, out);
        }
    }

    #[cold]
    fn look_closer(&mut self, schema: &Schema, names: [&[u8]; 3], line: u64, out: &mut Output<'_, '_, '_>) {
        if self.first.is_none() {
            let shown: Vec<_> = names.into_iter().filter(|name| !name.is_empty()).map(excerpt).collect();
            self.first = Some(FirstRow { line, names: shown.join(" ") });
            if matches!(&self.id_spaces, [Some(from), _, Some(to)] if from != to)
                && is_integer(names[0])
                && is_integer(names[2])
            {
                out.origin.warn_once(line, SHARED_IDS, out.remarks);
            }
            if schema.has_history(&out.origin.name) {
                out.origin.warn_once(None, HISTORY, out.remarks);
            }
        }
        if self.looks_for_lists
            && names.iter().any(|name| values(name, Some(USUAL_SEPARATOR)).nth(1).is_some())
        {
            out.origin.warn_once(line, PERHAPS_LIST, out.remarks);
            self.looks_for_lists = false;
        }
        for role in [0, 2] {
            match names[role] {
                name if looks_missing(name)
                    && schema.owner == Owner::Edge
                    && out.origin.options.nulls.is_empty() =>
                {
                    out.origin.warn_once(line, PERHAPS_MISSING, out.remarks);
                }
                [b'1'..=b'9', b'.' | b',', .., b'E', b'+', _, _] if schema.name_types[role].is_none() => {
                    out.origin.warn_once(line, ROUNDED_BY_SPREADSHEET, out.remarks);
                }
                [whole @ .., b'.', last] if is_integer(whole) && schema.name_types[role].is_none() => {
                    self.has_fractions |= *last != b'0';
                    self.point_zero.get_or_insert(line);
                }
                _ => {}
            }
        }
    }

    /// Reports what the piece has shown. `has_new_columns` is for columns that its rows brought.
    pub fn finish(self, schema: &Schema, has_new_columns: bool, out: &mut Output<'_, '_, '_>) {
        if let Some(line) = self.point_zero.filter(|_| !self.has_fractions) {
            out.origin.warn_once(line, PERHAPS_WHOLE, out.remarks);
        }
        // Later pieces would only repeat this, and a large file has very many.
        if let Some(FirstRow { line, names }) = self.first
            && (line < schema.first_line.fetch_min(line, Relaxed) || has_new_columns)
        {
            out.remarks.tables.push(Understood {
                file: out.origin.name.clone(),
                owner: schema.owner,
                roles: schema.describe(),
                properties: schema.properties().map(str::to_owned).collect(),
                titles: schema.columns.iter().map(|column| column.title.clone()).collect(),
                has_header: schema.columns.iter().any(|column| !column.title.is_empty()),
                first: names,
            });
        }
    }
}

fn is_integer(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)
}

/// What R, Python, spreadsheets and databases write for no value.
#[inline(always)]
fn looks_missing(name: &[u8]) -> bool {
    matches!(
        name,
        b"NA" | b"<NA>" | b"N/A" | b"n/a" | b"#N/A" | b"NaN" | b"nan" | b"None" | b"NULL" | b"null" | b"\\N"
    )
}

/// The values of a cell, without empty ones.
fn values(cell: &[u8], separator: Option<u8>) -> impl Iterator<Item = &[u8]> + Clone {
    let parts = cell.split(move |&byte| Some(byte) == separator);
    parts
        .map(move |part| if separator.is_some() { part.trim_ascii() } else { part })
        .filter(|part| !part.is_empty())
}

/// The name that a cell would have in a typed column.
fn retyped(name: &[u8], kind: Option<ValueType>) -> Result<Cow<'_, [u8]>, impl Display> {
    let Some(kind) = kind.filter(|&kind| kind != ValueType::Text) else { return Ok(name.into()) };
    let text = String::from_utf8_lossy(name);
    let mut written = String::new();
    match kind.parse(&text) {
        Some(value) => write_name(&value, &mut written),
        None => return Err(format!("{} is no {kind}, as --types has it", excerpt(name))),
    }
    Ok(written.into_bytes().into())
}

fn text_of<'a>(value: &'a Given<'_>) -> Cow<'a, str> {
    match value {
        Given::Untyped(text) => Cow::Borrowed(text),
        Given::Typed(Value::Text(text)) => Cow::Borrowed(text),
        Given::Typed(other) => other.to_string().into(),
    }
}

/// Adds the values that a cell gives to the property of its column.
#[inline]
fn push_fields<'a>(meaning: &'a Meaning, value: Given<'a>, nulls: &[String], fields: &mut Fields<'a>) {
    let Some(name) = meaning.property.as_deref() else { return };
    let (text, is_typed) = match value {
        Given::Untyped(text) => (text, false),
        Given::Typed(Value::Text(Cow::Borrowed(text))) => (text, true),
        value => return fields.push(Field { name, value }),
    };
    let mut push = |text: &'a str| {
        let value = match meaning.declared.and_then(|kind| kind.parse(text)) {
            _ if text.is_empty() || nulls.iter().any(|null| null == text) => return,
            Some(value) => Given::Typed(value),
            None if is_typed => Given::Typed(Value::Text(text.into())),
            None => Given::Untyped(text),
        };
        fields.push(Field { name, value });
    };
    match meaning.separator {
        Some(separator) => text.split(separator).map(str::trim_ascii).for_each(push),
        None => push(text),
    }
}
