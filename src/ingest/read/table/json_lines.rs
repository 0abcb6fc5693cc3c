//! Tables of JSON records: one on each line, or all in one array.

use std::iter;

use super::{
    columns::schema_of, contents::is_word, edges::Output, header::Roles, layout::Titles, records::Records,
    rows::Row, schema::Schema, values::ColumnValues,
};
use crate::{
    error::{Error, Result},
    index::Value,
    ingest::read::{
        chunks::{Chunk, Chunker, SAMPLE_BYTES, lines},
        json::{Json, JsonReader, Token},
        origin::{Origin, Remarks},
        work::{self, Pieces},
    },
};

/// The records whose keys settle the roles.
const SAMPLE_ROWS: usize = 200;
/// Those of a sample's keys that may get a role.
const MOST_TITLES: usize = 1000;

/// The keys of the subject and the object, if these are named like such.
pub(in crate::ingest) fn names_ends<'k>(keys: &[&'k str]) -> Option<[&'k str; 2]> {
    let roles =
        Roles::of(&Row { cells: keys.iter().map(|key| key.as_bytes().into()).collect(), ..Row::default() })?;
    Some([keys[roles.subject], keys[roles.object]])
}

pub(in crate::ingest) fn read_json_lines(
    mut chunker: Chunker,
    origin: &Origin,
    remarks: &mut Remarks,
) -> Result<Pieces> {
    let mut signs = chunker.look(SAMPLE_BYTES, origin)?.0.iter().filter(|byte| !byte.is_ascii_whitespace());
    if let (Some(b'['), Some(b'{' | b'[' | b']')) = (signs.next(), signs.next()) {
        return Ok(work::whole(|origin, collector, remarks| {
            read_array(chunker, &mut Output { origin, collector, remarks })
        }));
    }
    let mut size = SAMPLE_BYTES;
    while chunker.look_at_lines(size, origin).map(|(text, is_all)| text.trim_ascii().is_empty() && !is_all)? {
        size *= 2;
    }
    let parsed = records_in(chunker.look_at_lines(size, origin)?.0, 1, origin).take(SAMPLE_ROWS);
    let (sample, faults): (Vec<_>, Vec<_>) = parsed.map(|(_, record)| record).partition(Result::is_ok);
    if let Some(Err(fault)) = faults.into_iter().next().filter(|_| sample.is_empty()) {
        return Err(fault);
    }
    let sample: Vec<_> = sample.into_iter().flatten().collect();
    let Some(table) = JsonTable::new(sample.iter(), origin, remarks)? else { return Ok(work::none()) };
    Ok(work::chunks(chunker, <[u8]>::len, move |chunk, origin, collector, remarks| {
        table.read_chunk(&chunk, &mut Output { origin, collector, remarks })
    }))
}

fn records_in<'t>(
    text: &'t [u8],
    first_line: u64,
    origin: &'t Origin,
) -> impl Iterator<Item = (u64, Result<Json>)> {
    (first_line..).zip(lines(text)).filter(|(_, text)| !text.trim_ascii().is_empty()).map(
        move |(line, text)| {
            let mut json = JsonReader::of_text(text, line, origin);
            (line, json.value().and_then(|record| json.next().map(|_| record)))
        },
    )
}

fn read_array(chunker: Chunker, out: &mut Output<'_, '_, '_>) -> Result<()> {
    let mut json = JsonReader::of_stream(chunker.into_stream(), out.origin);
    if !matches!(json.next()?, Token::Array) {
        return Err(json.error("the file is no JSON array"));
    }
    let mut items = iter::from_fn(|| json.next_item().transpose()).fuse();
    let sample = items.by_ref().take(SAMPLE_ROWS).collect::<Result<Vec<_>>>()?;
    let Some(table) = JsonTable::new(sample.iter().map(|(record, _)| record), out.origin, out.remarks)?
    else {
        return Ok(());
    };
    let mut records = Records::new(table.schema.clone(), out.origin);
    for item in sample.into_iter().map(Ok).chain(items) {
        let (record, line) = item?;
        table.add(&record, line, &mut records, out)?;
    }
    records.finish(out);
    // This finds whatever follows the array.
    json.next().map(drop)
}

struct JsonTable {
    schema: Schema,
    titles: Titles,
}

impl JsonTable {
    fn new<'j>(
        sample: impl Iterator<Item = &'j Json>,
        origin: &Origin,
        remarks: &mut Remarks,
    ) -> Result<Option<Self>> {
        let (mut keys, mut has_words) = (Vec::<String>::new(), Vec::new());
        for record in sample {
            keys.resize(keys.len().max(record.items().len().min(MOST_TITLES)), String::new());
            has_words.resize(keys.len(), false);
            for (key, value) in record.fields() {
                for_each_leaf(value, key, &mut Vec::new(), &mut |key, _, leaf| {
                    let is_word = leaf.text().is_some_and(|text| is_word(text.as_bytes()));
                    match keys.iter().position(|known| known == key) {
                        Some(column) => has_words[column] |= is_word,
                        None if matches!(leaf, Json::Array(_)) || keys.len() >= MOST_TITLES => {}
                        None => {
                            keys.push(key.to_owned());
                            has_words.push(is_word);
                        }
                    }
                });
            }
        }
        if keys.is_empty() {
            origin.warn(None, "there are no edges in it", remarks);
            return Ok(None);
        }
        let titles = Titles::new(keys.iter().map(String::as_str), keys.len(), origin);
        let schema = schema_of(&titles, &|column| has_words[column], origin, remarks)?;
        Ok(schema.map(|schema| Self { schema, titles }))
    }

    fn read_chunk(&self, chunk: &Chunk, out: &mut Output<'_, '_, '_>) -> Result<()> {
        let mut records = Records::new(self.schema.clone(), out.origin);
        for (line, record) in records_in(&chunk.text, chunk.first_line, out.origin) {
            match record {
                Ok(record) => self.add(&record, line, &mut records, out)?,
                Err(Error::Input { cause, .. }) => out.origin.malformed(line, cause, out.remarks)?,
                Err(other) => return Err(other),
            }
        }
        records.finish(out);
        Ok(())
    }

    fn add(
        &self,
        record: &Json,
        line: u64,
        records: &mut Records,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        match record {
            Json::Object(fields) => {
                fields.iter().for_each(|(key, value)| push_json(key, value, records, out.origin))
            }
            Json::Array(cells) if cells.len() <= self.titles.stored && self.titles.all[0].is_empty() => {
                for (column, cell) in cells.iter().enumerate() {
                    for_each_leaf(cell, &column.to_string(), &mut Vec::new(), &mut |_, items, leaf| {
                        push_leaf(leaf, items, records.at(column));
                    });
                }
            }
            _ => return out.origin.malformed(line, "this is not a record like the others", out.remarks),
        }
        for (column, constant) in (self.titles.stored..).zip(&self.titles.constants) {
            records.at(column).push_untyped(constant);
        }
        records.add(line, false, out)
    }
}

/// An item of the array at some path.
struct Place {
    path: String,
    index: usize,
}

/// Visits each scalar and each empty array, with its path of keys and the items that it lies within.
fn for_each_leaf(
    value: &Json,
    path: &str,
    items: &mut Vec<Place>,
    visit: &mut dyn FnMut(&str, &[Place], &Json),
) {
    match value {
        Json::Object(fields) => {
            fields
                .iter()
                .for_each(|(key, value)| for_each_leaf(value, &format!("{path}.{key}"), items, visit));
        }
        Json::Array(values) if !values.is_empty() => {
            for (index, value) in values.iter().enumerate() {
                items.push(Place { path: path.to_owned(), index });
                for_each_leaf(value, path, items, visit);
                items.pop();
            }
        }
        leaf => visit(path, items, leaf),
    }
}

/// Adds a field to the current record. Those of an inner object are named by their path, as `place.city`.
pub(in crate::ingest) fn push_json(key: &str, value: &Json, records: &mut Records, origin: &Origin) {
    for_each_leaf(value, key, &mut Vec::new(), &mut |key, items, leaf| match leaf {
        Json::Array(_) => records.note_empty_list(key),
        _ => records.field(key, origin).into_iter().for_each(|values| push_leaf(leaf, items, values)),
    });
}

fn push_leaf(leaf: &Json, items: &[Place], out: &mut ColumnValues) {
    match (items.split_first(), leaf) {
        (Some((item, inner)), _) => {
            out.within_item(&item.path, item.index, |out| push_leaf(leaf, inner, out))
        }
        (None, Json::Boolean(value)) => out.push(Value::Boolean(*value)),
        (None, Json::Number(digits)) => out.push_number(digits),
        (None, Json::Text(text)) => out.push_string(text),
        (None, Json::Array(_)) => out.has_lists = true,
        (None, Json::Null | Json::Object(_)) => {}
    }
}
