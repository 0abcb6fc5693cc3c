//! The nodes or the edges of a graph as the rows of a table, with their properties.

use std::{fmt::Write, io};

use crate::{
    error::{Error, Result},
    index::{Graph, NameKind, Owner, Property, Value},
    ingest::formatted,
};

pub(super) const BATCH_BYTES: usize = 32 << 20;
/// What is between several values in a format that has no lists.
const SEPARATOR: &str = "|";

pub(super) struct Table<'g> {
    graph: &'g Graph,
    owner: Owner,
    pub properties: Vec<Property>,
}

pub(super) struct Row<'a> {
    /// A node's name, or the subject, the label and the object, in their printed form.
    pub names: &'a [&'a str],
    /// The values of each property.
    pub values: Vec<Vec<Value<'static>>>,
}

impl<'g> Table<'g> {
    pub fn new(graph: &'g Graph, owner: Owner) -> Result<Self> {
        let properties = graph.properties()?.into_iter().filter(|it| it.owner() == owner).collect();
        Ok(Self { graph, owner, properties })
    }

    /// The titles of the columns of names. The reader prefers these words to all others, so no property can
    /// take their role.
    pub fn name_titles(&self) -> &'static [&'static str] {
        if self.owner == Owner::Node { &["id"] } else { &["subject", "predicate", "object"] }
    }

    /// The title of each property: its name, with `_` after it for as long as that is `taken`.
    pub fn titles(&self, taken: &[&str]) -> Vec<String> {
        let title = |property: &Property| {
            let mut title = property.name().to_owned();
            if taken.contains(&property.name()) {
                while self.properties.iter().any(|other| other.name() == title) {
                    title.push('_');
                }
            }
            title
        };
        self.properties.iter().map(title).collect()
    }

    /// Visits each node, or each of the parallel rows of each edge.
    pub fn for_each(&self, visit: &mut dyn FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        let mut visit_row = |names: &[&str], row: u64| {
            let values =
                self.properties.iter().map(|property| property.values(row)).collect::<Result<_>>()?;
            visit(Row { names, values })
        };
        if self.owner == Owner::Node {
            return formatted::for_each_node(self.graph, BATCH_BYTES, append_printed, |node, name| {
                visit_row(&[&String::from_utf8_lossy(name)], node.into())
            });
        }
        formatted::for_each_edge(
            self.graph,
            &self.graph.parts(false)?,
            BATCH_BYTES,
            append_printed,
            |mut edge| {
                let names = edge.names.map(String::from_utf8_lossy);
                edge.rows.try_for_each(|row| visit_row(&names.each_ref().map(AsRef::as_ref), row))
            },
        )
    }

    /// Tells for each property whether some row has several values. Before that, `check` is shown every
    /// text that would be written, so that a format can refuse the graph while its output is still empty.
    pub fn survey(&self, check: &dyn Fn(&str) -> Result<()>) -> Result<Vec<bool>> {
        self.properties.iter().try_for_each(|property| check(property.name()))?;
        let mut are_lists = vec![false; self.properties.len()];
        self.for_each(&mut |row| {
            row.names.iter().try_for_each(|name| check(name))?;
            for (values, is_list) in row.values.iter().zip(&mut are_lists) {
                *is_list |= values.len() > 1;
                if let [Value::Text(_), ..] = values[..] {
                    check(&joined(values))?;
                }
            }
            Ok(())
        })?;
        Ok(are_lists)
    }
}

pub(super) fn joined(values: &[Value<'_>]) -> String {
    let mut text = String::new();
    for (place, value) in values.iter().enumerate() {
        // Writing to a string cannot fail.
        let _ = write!(text, "{}{value}", if place > 0 { SEPARATOR } else { "" });
    }
    text
}

pub(super) fn append_printed(kind: NameKind, text: &str, out: &mut Vec<u8>) {
    let (before, after) = kind.affixes();
    [before, text, after].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
}

pub(super) fn output_error(cause: io::Error) -> Error {
    Error::io("cannot write the edges", cause)
}

/// The error for a text that a format has no way to write.
pub(super) fn inexpressible(format: &str, what: &str, text: &str) -> Error {
    let start: String = text.chars().take(40).collect();
    Error::Unsupported(format!(
        "{format} cannot express {what} in the text that starts {start:?}; use tsv or parquet"
    ))
}
