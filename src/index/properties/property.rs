//! One property of a graph, and its values.

use std::{
    cmp::Ordering,
    fmt,
    ops::{Range, RangeInclusive},
    sync::Arc,
};

use super::{
    catalogue::{Catalogue, ColumnEntry, TEXT_PREFIX_BYTES},
    column::{BLOCK_ROWS, Cursor},
    value::{Owner, Value, ValueType},
};
use crate::{
    error::Result,
    index::{
        dictionary::NameCursor,
        graph::Graph,
        layout::{Role, Section},
    },
};

/// A named column of values on the nodes or the edges of a graph. Cloning is cheap.
///
/// A node may lack a value, or have several. The literals of RDF are edges, and not listed as properties.
///
/// ```
/// use k2path::{Graph, Owner};
///
/// let graph = Graph::open("examples/payments")?;
/// let risk = graph.property(Owner::Node, "risk")?.expect("a column of nodes.csv");
/// let account = graph.node_id("23")?.expect("a node");
/// assert_eq!(risk.of_node(account)?[0].to_f64(), Some(0.35));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct Property {
    graph: Graph,
    catalogue: Arc<Catalogue>,
    number: usize,
}

impl Graph {
    /// The properties of the index: those of nodes by name, and then those of edges.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn properties(&self) -> Result<Vec<Property>> {
        Ok(self.columns()?.into_iter().filter(|property| !property.name().is_empty()).collect())
    }

    /// The property of nodes or of edges that has this name.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn property(&self, owner: Owner, name: &str) -> Result<Option<Property>> {
        let Some(catalogue) = self.store.catalogue()?.filter(|_| !name.is_empty()) else { return Ok(None) };
        let found =
            catalogue.columns.binary_search_by_key(&(owner, name), |entry| (entry.owner, &entry.name));
        Ok(found.ok().map(|number| Property { graph: self.clone(), catalogue: catalogue.clone(), number }))
    }

    /// The properties, and the column with no name that marks the nodes that were listed with no value.
    pub(crate) fn columns(&self) -> Result<Vec<Property>> {
        let Some(catalogue) = self.store.catalogue()? else { return Ok(Vec::new()) };
        let property = |number| Property { graph: self.clone(), catalogue: catalogue.clone(), number };
        Ok((0..catalogue.columns.len()).map(property).collect())
    }

    /// Checks that the columns hold what the catalogue says, and that each edge has its rows.
    pub(in crate::index) fn verify_properties(&self) -> Result<()> {
        let Some(catalogue) = self.store.catalogue()? else { return Ok(()) };
        let file = &self.store.file;
        self.columns()?.iter().try_for_each(Property::verify)?;
        for entry in &catalogue.labels {
            if entry.label >= self.label_count() {
                return Err(file.malformed(Section::Properties));
            }
            let edges = self.store.matrices.entry(file, entry.label.into())?.stats.cells;
            let mut rows = self.edge_rows(entry.label)?;
            (0..edges).try_for_each(|edge| rows.of(edge).map(drop))?;
            if (rows.first_of(0)?..rows.first_of(edges)?) != entry.rows {
                return Err(file.malformed(Section::Values));
            }
        }
        Ok(())
    }
}

impl Property {
    fn entry(&self) -> &ColumnEntry {
        &self.catalogue.columns[self.number]
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.entry().name
    }

    /// Whether nodes or edges have it.
    pub fn owner(&self) -> Owner {
        self.entry().owner
    }

    /// The type of all its values.
    pub fn value_type(&self) -> ValueType {
        self.entry().coding.value_type
    }

    /// The number of its values.
    pub fn count(&self) -> u64 {
        self.entry().count
    }

    /// The values of a node, ascending; none if this is a property of edges.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) for an id out of range, and [`Error::Index`](crate::Error::Index)
    /// if the index is damaged.
    pub fn of_node(&self, node: u32) -> Result<Vec<Value<'static>>> {
        match self.owner() {
            _ if node >= self.graph.node_count() => Err(Role::Node.no_such(node, self.graph.node_count())),
            Owner::Node => self.values(node.into()),
            Owner::Edge => Ok(Vec::new()),
        }
    }

    /// Tells whether some row has more than one value.
    pub(crate) fn has_several(&self) -> bool {
        self.entry().has_several
    }

    /// Tells whether some edge of the index has more than one row.
    pub(crate) fn has_parallel_rows(&self) -> bool {
        self.catalogue.labels.iter().any(|label| !label.surplus_blocks.is_empty())
    }

    /// Tells whether its times had zones.
    pub(crate) fn is_utc(&self) -> bool {
        self.entry().coding.is_utc
    }

    /// The values of a row, ascending.
    pub(crate) fn values(&self, row: u64) -> Result<Vec<Value<'static>>> {
        self.cursor().codes(row)?.map(|code| self.value(code)).collect()
    }

    #[inline]
    pub(crate) fn cursor(&self) -> Cursor<'_> {
        self.catalogue.cursor(&self.graph.store.file, self.entry().blocks.clone())
    }

    /// From its least code to its greatest.
    pub(crate) fn codes(&self) -> RangeInclusive<i64> {
        self.entry().codes.clone()
    }

    /// The value of a code. It fails if the index is damaged.
    pub(crate) fn value(&self, code: i64) -> Result<Value<'static>> {
        match self.entry().coding.decode(code) {
            Some(value) => Ok(value),
            None => Ok(Value::Text(self.texts().get(code)?.to_owned().into())),
        }
    }

    /// The codes whose values equal one of a like type. If there are none, the empty range lies between
    /// those of the lesser values and those of the greater. It is wider than a code so that the greatest has an end.
    pub(crate) fn codes_equal_to(&self, value: &Value<'_>) -> Result<Range<i128>> {
        let end = i128::from(*self.codes().end()) + 1;
        let order = |code: i128| self.value(code as i64).map(|own| own.compare(value));
        let first_not = |mut low: i128, skipped: Ordering| -> Result<i128> {
            let mut high = end;
            while low < high {
                let middle = low + (high - low) / 2;
                if order(middle)? == Some(skipped) { low = middle + 1 } else { high = middle }
            }
            Ok(low)
        };
        let start = first_not((*self.codes().start()).into(), Ordering::Less)?;
        // Several codes are equal to a value only where large integers meet a double.
        let mut equal = start..start;
        while equal.end < end && order(equal.end)? == Some(Ordering::Equal) {
            equal.end = if equal.is_empty() { start + 1 } else { first_not(equal.end, Ordering::Equal)? };
        }
        Ok(equal)
    }

    /// Visits each row and code whose code is in a range, in order. It skips blocks by their bounds.
    pub(crate) fn for_each_in(
        &self,
        codes: Range<i128>,
        mut visit: impl FnMut(u64, i64) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = self.cursor();
        let rows = if self.owner() == Owner::Node {
            self.graph.node_count().into()
        } else {
            self.entry().blocks.len() as u64 * BLOCK_ROWS
        };
        for first in (0..rows).step_by(BLOCK_ROWS as usize).take_while(|_| !codes.is_empty()) {
            let bounds = cursor.bounds(first)?;
            if !bounds.is_empty()
                && i128::from(*bounds.start()) < codes.end
                && codes.start <= (*bounds.end()).into()
            {
                for row in first..rows.min(first + BLOCK_ROWS) {
                    cursor
                        .codes(row)?
                        .filter(|&code| codes.contains(&code.into()))
                        .try_for_each(|code| visit(row, code))?;
                }
            }
        }
        Ok(())
    }

    /// The number that a code of an integer, a decimal or a double stands for.
    #[inline]
    pub(crate) fn number(&self, code: i64) -> f64 {
        self.entry().coding.number(code)
    }

    /// If each number is exactly its code over a power of ten, that exponent.
    pub(crate) fn scale(&self) -> Option<u8> {
        self.entry().coding.scale
    }

    /// Reads the texts of codes, fastest in ascending order.
    pub(crate) fn texts(&self) -> Texts<'_> {
        Texts { property: self, cursor: NameCursor::new(&self.catalogue.texts, &self.graph.store.file) }
    }

    fn verify(&self) -> Result<()> {
        let entry = self.entry();
        let damaged = || Err(self.graph.store.file.malformed(Section::Values));
        let mut cursor = self.cursor();
        let mut count = 0;
        for row in 0..entry.blocks.len() as u64 * BLOCK_ROWS {
            let bounds = cursor.bounds(row)?;
            let mut previous = None;
            for code in cursor.codes(row)? {
                if !bounds.contains(&code) || !entry.codes.contains(&code) || previous >= Some(code) {
                    return damaged();
                }
                previous = Some(code);
                count += 1;
            }
        }
        let mut texts = self.texts();
        let mut previous = None;
        for code in self.codes().take_while(|_| self.value_type() == ValueType::Text) {
            let text = Some(texts.get(code)?.to_owned());
            if text <= previous {
                return damaged();
            }
            previous = text;
        }
        if count == entry.count { Ok(()) } else { damaged() }
    }
}

impl fmt::Debug for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Property({} of {}s: {})", self.name(), self.owner(), self.value_type())
    }
}

/// Reads the texts of one property.
pub(crate) struct Texts<'a> {
    property: &'a Property,
    cursor: NameCursor<'a>,
}

impl Texts<'_> {
    /// The text of a code. It fails if the index is damaged.
    pub fn get(&mut self, code: i64) -> Result<&str> {
        let damaged = || self.property.graph.store.file.malformed(Section::Texts);
        if !self.property.codes().contains(&code) {
            return Err(damaged());
        }
        self.cursor.str(code as u32)?.get(TEXT_PREFIX_BYTES..).ok_or_else(damaged)
    }
}
