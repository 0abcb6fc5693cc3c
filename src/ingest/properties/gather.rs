//! The values of one run, as readers gave them. Their types are known only once all is read.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::census::{Census, says_missing};
use crate::{
    error::{Error, Result},
    index::{Coding, Owner, Sink, Value, ValueType},
    ingest::{
        interner::{MAX_NAME_BYTES, NAME_OVERHEAD},
        spill::{Scratch, Spool},
    },
};

/// A value as a reader found it.
#[derive(Clone, Debug)]
pub(crate) enum Given<'a> {
    Typed(Value<'a>),
    /// Text whose type the whole column decides.
    Untyped(&'a str),
}

/// One value of a node or of an edge's row. A name is repeated for several values.
#[derive(Clone, Debug)]
pub(crate) struct Field<'a> {
    pub name: &'a str,
    pub value: Given<'a>,
}

impl Field<'_> {
    /// The value, in the type that is forced on it if there is one; none if it is missing.
    fn checked(&self, forced: Option<ValueType>) -> Result<Option<Given<'_>>> {
        let invalid = |cause: String| Err(Error::Invalid(format!("the property {:?} {cause}", self.name)));
        let given = match &self.value {
            _ if self.name.is_empty() => return Err(Error::Invalid("a property needs a name".into())),
            Given::Untyped("") => return Ok(None),
            Given::Typed(Value::Double(number)) if number.is_nan() => return Ok(None),
            Given::Typed(Value::Decimal { scale: 19.., .. }) => {
                return invalid("has over 18 decimals".into());
            }
            Given::Typed(Value::Time { nanos: 1_000_000_000.., .. }) => {
                return invalid("has a time with a second or more of nanoseconds".into());
            }
            Given::Typed(Value::Text(text)) => Given::Typed(Value::Text(text.as_ref().into())),
            given => given.clone(),
        };
        if given.text().is_some_and(|text| text.len() > MAX_NAME_BYTES) {
            return invalid("has a value past the limit of 64 MiB".into());
        }
        let Some(forced) = forced else { return Ok(Some(given)) };
        let text = match &given {
            Given::Typed(value) if value.value_type() == forced => return Ok(Some(given)),
            Given::Typed(value) => &value.to_string(),
            Given::Untyped(text) => *text,
        };
        match forced.parse(text) {
            _ if forced != ValueType::Text && (text.is_empty() || says_missing(text)) => Ok(None),
            Some(Value::Double(number)) if number.is_nan() => Ok(None),
            Some(value) => Ok(Some(Given::Typed(value.into_owned()))),
            None => {
                let start: String = text.chars().take(40).collect();
                invalid(format!("is to be of type {forced}, and {start:?} is not"))
            }
        }
    }
}

/// Stands for untyped text where a type is written.
const UNTYPED: u8 = u8::MAX;

impl<'a> Given<'a> {
    fn text(&self) -> Option<&str> {
        match self {
            Self::Untyped(text) => Some(text),
            Self::Typed(Value::Text(text)) => Some(text),
            Self::Typed(_) => None,
        }
    }

    /// Appends a type, 32 bits, and then a text of that length or 64 bits more.
    fn write(&self, out: &mut Vec<u8>) {
        out.push(if let Self::Typed(value) = self { value.value_type() as u8 } else { UNTYPED });
        let (small, large): (u32, i64) = match *self {
            Self::Typed(Value::Boolean(truth)) => (0, truth.into()),
            Self::Typed(Value::Integer(number)) => (0, number),
            Self::Typed(Value::Decimal { digits, scale }) => (scale.into(), digits),
            Self::Typed(Value::Double(number)) => (0, number.to_bits() as i64),
            Self::Typed(Value::Date(days)) => (0, days.into()),
            Self::Typed(Value::Time { seconds, nanos, is_utc }) => (nanos << 1 | u32::from(is_utc), seconds),
            Self::Typed(Value::Text(_)) | Self::Untyped(_) => (self.text().map_or(0, str::len) as u32, 0),
        };
        out.extend_from_slice(&small.to_le_bytes());
        out.extend_from_slice(self.text().map_or(&large.to_le_bytes(), str::as_bytes));
    }

    fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        let value_type = ValueType::ALL.get(usize::from(*bytes.split_off_first()?));
        let small: u32 = take(bytes)?;
        let mut text = || str::from_utf8(bytes.split_off(..small as usize)?).ok();
        Some(Self::Typed(match value_type {
            None => return text().map(Self::Untyped),
            Some(ValueType::Text) => Value::Text(text()?.into()),
            Some(ValueType::Boolean) => Value::Boolean(take::<i64>(bytes)? != 0),
            Some(ValueType::Integer) => Value::Integer(take(bytes)?),
            Some(ValueType::Decimal) => Value::Decimal { digits: take(bytes)?, scale: small as u8 },
            Some(ValueType::Double) => Value::Double(take(bytes)?),
            Some(ValueType::Date) => Value::Date(take::<i64>(bytes)? as i32),
            Some(ValueType::Time) => {
                Value::Time { seconds: take(bytes)?, nanos: small >> 1, is_utc: small & 1 == 1 }
            }
        }))
    }
}

fn take<T: bytemuck::Pod>(bytes: &mut &[u8]) -> Option<T> {
    bytes.split_off(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
}

/// A property as one run knows it.
pub(super) struct RunColumn {
    pub owner: Owner,
    pub name: String,
    pub census: Census,
    forced: Option<ValueType>,
    /// False while every value was missing or refused.
    pub is_used: bool,
}

/// The values of one node, or of one row of an edge.
pub(super) struct Row<'a> {
    pub owner: Owner,
    /// The local id of the node, or the place of the edge among those of the run.
    pub of: u32,
    fields: &'a [u8],
}

impl<'a> Row<'a> {
    /// Each value, with the place of its property among the run's columns.
    pub fn fields(&self) -> impl Iterator<Item = (usize, Given<'a>)> {
        let mut rest = self.fields;
        std::iter::from_fn(move || Some((take::<u32>(&mut rest)? as usize, Given::read(&mut rest)?)))
    }
}

/// The rows of one run.
pub(crate) struct GatheredRows<'s> {
    pub(super) columns: Vec<RunColumn>,
    /// The place of each name among the columns, by owner.
    places: [HashMap<String, usize>; 2],
    /// The local ids of the labels that have rows.
    pub(super) labels: HashSet<u32>,
    pub(super) has_nodes: bool,
    /// For each row: its owner, what it is of, the length of its fields, and those.
    rows: Spool<'s>,
    values: usize,
    /// The fields of the row that is being added.
    staged: Vec<u8>,
}

impl<'s> GatheredRows<'s> {
    pub fn new(scratch: &'s Scratch) -> Self {
        Self {
            columns: Vec::new(),
            places: Default::default(),
            labels: HashSet::default(),
            has_nodes: false,
            rows: Spool::new(scratch),
            values: 0,
            staged: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 0
    }

    /// The most memory that a later stage needs for these rows, which is when all are distinct texts.
    #[inline]
    pub fn working_bytes(&self) -> usize {
        2 * self.rows.len() as usize + NAME_OVERHEAD * self.values
    }

    /// Checks the fields of the next row, and keeps them until it is added. It fails with
    /// [`Error::Invalid`] if a value does not fit the type that `types` forces on it.
    pub fn stage(
        &mut self,
        owner: Owner,
        fields: &[Field<'_>],
        types: Option<&BTreeMap<String, ValueType>>,
    ) -> Result<()> {
        self.staged.clear();
        for field in fields {
            let places = &mut self.places[owner as usize];
            let place = places.get(field.name).copied().unwrap_or_else(|| {
                let (name, forced) =
                    (field.name.to_owned(), types.and_then(|types| types.get(field.name).copied()));
                places.insert(name.clone(), self.columns.len());
                self.columns.push(RunColumn {
                    owner,
                    name,
                    census: Census::default(),
                    forced,
                    is_used: false,
                });
                self.columns.len() - 1
            });
            if let Some(value) = field.checked(self.columns[place].forced)? {
                self.staged.extend_from_slice(&(place as u32).to_le_bytes());
                value.write(&mut self.staged);
            }
        }
        Ok(())
    }

    /// Adds the staged fields to the node with this local id.
    pub fn add_to_node(&mut self, node: u32) -> Result<()> {
        self.has_nodes = true;
        self.add(Owner::Node, node)
    }

    /// Makes the staged fields the row of the edge at this place in the run.
    pub fn add_to_edge(&mut self, place: u32, label: u32) -> Result<()> {
        if self.staged.is_empty() {
            return Ok(());
        }
        self.labels.insert(label);
        self.add(Owner::Edge, place)
    }

    fn add(&mut self, owner: Owner, of: u32) -> Result<()> {
        let len = u32::try_from(self.staged.len())
            .map_err(|_| Error::Limit(format!("the values of one {owner} are past the limit of 4 GiB")))?;
        for (place, value) in (Row { owner, of, fields: &self.staged }).fields() {
            let column = &mut self.columns[place];
            match value {
                Given::Typed(value) => column.census.add(&value),
                Given::Untyped(text) => column.census.add_untyped(text),
            }
            column.is_used = true;
            self.values += 1;
        }
        self.rows.push([owner as u32, of, len])?;
        self.rows.put(&self.staged)
    }

    pub fn sealed(self) -> Result<Self> {
        Ok(Self { rows: self.rows.sealed()?, places: Default::default(), staged: Vec::new(), ..self })
    }

    /// Visits the rows in the order in which they were added.
    pub(super) fn for_each(&self, mut visit: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        let mut reader = self.rows.reader();
        let mut fields = Vec::new();
        while let Some([owner, of, len]) = reader.next::<[u32; 3]>()? {
            fields.clear();
            reader.copy(len.into(), |bytes| fields.put(bytes))?;
            let owner = if owner == Owner::Node as u32 { Owner::Node } else { Owner::Edge };
            visit(Row { owner, of, fields: &fields })?;
        }
        Ok(())
    }
}

/// The rows of a run, once each property has its number and its coding.
pub(super) struct TypedRows<'s> {
    pub rows: GatheredRows<'s>,
    /// Of each of the run's columns.
    pub columns: Vec<TypedColumn>,
}

#[derive(Clone, Copy)]
pub(super) struct TypedColumn {
    pub number: usize,
    pub coding: Coding,
}
