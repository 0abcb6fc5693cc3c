//! What each column of a table is for. Every kind of table gets its [`Schema`] here.
//!
//! A [`RoleColumns`] says which columns name the subject, the label and the object. Each other column with
//! a name is a property, and may also be a [`Sign`], which changes what its row says.

use std::sync::{Arc, atomic::AtomicU64};

use super::{
    conventions::{Convention, Meaning, Sign},
    layout::RoleColumns,
};
use crate::{
    index::{Owner, ValueType},
    ingest::{
        options::{Column, ReadOptions},
        read::origin::excerpt,
    },
};

const DEFAULT_LABEL: &str = "edge";

#[derive(Clone)]
pub(in crate::ingest) struct Schema {
    /// Whether a row is an edge or a node. A node's name is both the subject and the object of the layout.
    pub(super) owner: Owner,
    pub(super) layout: RoleColumns,
    convention: Convention,
    /// The label of rows that name none.
    pub(super) default_label: String,
    pub(super) columns: Vec<Meaning>,
    /// The columns that are properties or signs, ascending.
    pub(super) others: Vec<usize>,
    /// The types that the user gave to the subject, the label and the object.
    pub(super) name_types: [Option<ValueType>; 3],
    /// The first line that any thread has made an edge or a node of.
    pub(super) first_line: Arc<AtomicU64>,
}

impl Schema {
    pub(super) fn new(owner: Owner, layout: RoleColumns, titles: &[String], options: &ReadOptions) -> Self {
        let convention = Convention::of(owner, titles, options);
        let title = |column: usize| titles.get(column).map_or("", String::as_str);
        let name_type = |column: Option<usize>| {
            let types = &options.types;
            types.get(title(column?)).or(types.get(&(column? + 1).to_string())).copied()
        };
        let mut schema = Self {
            owner,
            layout,
            convention,
            default_label: options.label.as_deref().or(convention.label()).unwrap_or(DEFAULT_LABEL).into(),
            columns: Vec::new(),
            others: Vec::new(),
            name_types: layout.roles().map(name_type),
            first_line: Arc::new(AtomicU64::new(u64::MAX)),
        };
        let numbered = options.properties.iter().flatten().filter_map(|(_, column)| match column {
            Column::Number(number) => Some(*number),
            Column::Name(_) => None,
        });
        let width = numbered.fold(titles.len(), usize::max);
        (0..width).for_each(|column| schema.add_column(title(column), options));
        schema
    }

    /// Adds a column after the others. In a format of records, any row may bring a new one.
    pub(super) fn add_column(&mut self, title: &str, options: &ReadOptions) {
        let column = self.columns.len();
        let mut meaning = self.convention.meaning(self.owner, title);
        meaning.separator = meaning.separator.or(options.split.flatten());
        meaning.property = match &options.properties {
            _ if self.layout.uses(column) => None,
            None => meaning.property,
            Some(chosen) => {
                let is_this = |wanted: &Column| match wanted {
                    Column::Number(number) => *number == column + 1,
                    Column::Name(name) => name == title || meaning.property.as_ref() == Some(name),
                };
                chosen.iter().find(|(_, wanted)| is_this(wanted)).map(|(name, _)| name.clone())
            }
        };
        // Whoever picks Gephi's `Type` for the labels wants `Undirected` as a label.
        let is_picked_label = options.columns.is_some() && Some(column) == self.layout.label;
        if column == self.layout.subject
            || column == self.layout.object
            || is_picked_label && matches!(meaning.sign, Some(Sign::Direction))
        {
            meaning.sign = None;
        }
        if meaning.property.is_some() || meaning.sign.is_some() {
            self.others.push(column);
        }
        self.columns.push(meaning);
    }

    /// Tells whether a sign may give the label of a row whose own cell for it is empty.
    pub(super) fn may_imply_labels(&self) -> bool {
        self.columns.iter().any(|column| column.sign.is_some_and(Sign::may_imply_label))
    }

    /// Tells whether a file has every version of each row, of which only the latest holds.
    pub(super) fn has_history(&self, file: &str) -> bool {
        self.convention == Convention::Snomed
            && file.rsplit('/').next().is_some_and(|name| name.contains("Full"))
    }

    pub(super) fn has_listed_labels(&self) -> bool {
        self.convention == Convention::Gaf
    }

    pub(super) fn title(&self, column: usize) -> &str {
        self.columns.get(column).map_or("", |meaning| &meaning.title)
    }

    /// Says which columns name things, as in `subject "from", label always "edge", object column 2`.
    pub(super) fn describe(&self) -> String {
        let column = |column: usize| match self.title(column) {
            "" => format!("column {}", column + 1),
            title => excerpt(title.as_bytes()),
        };
        let RoleColumns { subject, label, object, .. } = self.layout;
        if self.owner == Owner::Node {
            return format!("node {}", column(subject));
        }
        let aspect = self.columns.iter().position(|column| matches!(column.sign, Some(Sign::Aspect(_))));
        let label = match label.or(aspect) {
            Some(label) => column(label),
            None => format!("always {}", excerpt(self.default_label.as_bytes())),
        };
        format!("subject {}, label {label}, object {}", column(subject), column(object))
    }

    pub(super) fn properties(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().filter_map(|column| column.property.as_deref())
    }
}
