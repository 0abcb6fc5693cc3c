//! Tables that come as named columns of typed values, and not as text.

use std::{
    fmt::{Display, Write},
    ops::Range,
};

use super::{
    edges::{Names, Output, RowReader},
    layout::{self, Titles},
    nodes::{self, Verdict},
    schema::Schema,
    values::{ColumnValues, Item},
};
use crate::{
    error::Result,
    index::Owner,
    ingest::read::{
        origin::{Origin, Remarks, excerpt},
        work::{self, Pieces},
    },
};

/// Enough to make handing them over cheap, and few enough to stay in the cache.
pub(super) const BATCH_ROWS: usize = 1 << 13;
/// The rows that show whether a column could have labels.
const SAMPLE_ROWS: usize = 200;
const UNPAIRED: &str = "a row has several lists, as here, and they are not paired item by item: each item of one \
    goes with all items of the other; to pair them, make them one list of structs, or explode them";
const ROUNDED: &str = "some names are floating-point numbers so large that different ids may have been rounded \
    to one; save the column as integers or text";
const KEPT_POINTS: &str = "some names are numbers with a fraction, so the whole ones keep their point, and 3.0 is \
    another node than 3; --types COLUMN=double makes them one, and --types COLUMN=text keeps them apart";

/// A column of a table in memory, for [`GraphBuilder::table`](crate::GraphBuilder::table).
///
/// A `Vec` of anything that displays is one. Implement it to read a data frame's own buffers in place.
///
/// ```
/// use k2path::{GraphBuilder, TableColumn};
///
/// /// The parent of each node of a binary heap, but for the root.
/// struct Parents(usize);
///
/// impl TableColumn for Parents {
///     fn rows(&self) -> usize {
///         self.0
///     }
///
///     fn append_name(&self, row: usize, out: &mut String) {
///         out.push_str(&(row / 2).to_string());
///     }
/// }
///
/// let children: Box<dyn TableColumn> = Box::new(vec![1, 2, 3, 4]);
/// let graph = GraphBuilder::new().table("heap", [("from", children), ("to", Box::new(Parents(4)))]).build()?;
/// assert_eq!((graph.node_count(), graph.edge_count()), (5, 4));
/// # Ok::<(), k2path::Error>(())
/// ```
pub trait TableColumn: Send + Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// Appends the name in a row, or nothing if it is missing. Threads call this for different rows.
    fn append_name(&self, row: usize, out: &mut String);

    /// Pushes the values in a row with their types. By default that is the text of
    /// [`append_name`](Self::append_name), whose type the whole column decides, as in CSV.
    fn push_values(&self, row: usize, out: &mut ColumnValues) {
        out.push_written(|text| self.append_name(row, text));
    }

    /// Tells whether its cells are lists, so that a row with no value is no fault.
    fn has_lists(&self) -> bool {
        false
    }

    /// Tells whether it is the index of a data frame. Such columns come last, and get a role by their
    /// names, not by their place.
    fn is_index(&self) -> bool {
        false
    }
}

impl<T: Display + Send + Sync> TableColumn for Vec<T> {
    fn rows(&self) -> usize {
        self.len()
    }

    fn append_name(&self, row: usize, out: &mut String) {
        // Writing to a string cannot fail.
        let _ = write!(out, "{}", self[row]);
    }
}

pub(crate) struct NamedColumn {
    pub name: String,
    pub cells: Box<dyn TableColumn>,
}

pub(crate) fn read_columns(
    columns: Vec<NamedColumn>,
    origin: &Origin,
    remarks: &mut Remarks,
) -> Result<Pieces> {
    let rows = columns.first().map_or(0, |column| column.cells.rows());
    if let Some(other) = columns.iter().find(|column| column.cells.rows() != rows) {
        let cause = format!("the columns differ in length: {rows} and {} rows", other.cells.rows());
        return Err(origin.error(None, cause));
    }
    let own = columns.iter().take_while(|column| !column.cells.is_index()).count();
    let titles = Titles::new(columns.iter().map(|column| column.name.as_str()), own, origin);
    let has_words = |at: usize| values_of(&*columns[at].cells, 0..rows.min(SAMPLE_ROWS), false).has_words();
    let Some(schema) = schema_of(&titles, &has_words, origin, remarks)? else { return Ok(work::none()) };
    let batches = (0..rows).step_by(BATCH_ROWS).map(move |start| start..rows.min(start + BATCH_ROWS));
    Ok(work::each(batches, move |rows, origin, collector, remarks| {
        let mut out = Output { origin, collector, remarks };
        let mut reader = RowReader::new(&schema, origin);
        let batch = Batch::read(&schema, rows.len(), |column, holds_names| {
            let nothing = || ColumnValues::repeated("", rows.len(), holds_names);
            Ok(columns
                .get(column)
                .map_or_else(nothing, |it| values_of(&*it.cells, rows.clone(), holds_names)))
        })?;
        batch.add(rows.start as u64 + 1, &mut reader, &mut out)?;
        reader.finish(&schema, false, &mut out);
        Ok(())
    }))
}

fn values_of(column: &dyn TableColumn, rows: Range<usize>, holds_names: bool) -> ColumnValues {
    let mut values = ColumnValues::new(holds_names);
    values.has_lists = column.has_lists();
    for row in rows {
        column.push_values(row, &mut values);
        values.end_row();
    }
    values
}

/// Gives columns their roles by their names, as under the header of an edge list; none if the table is
/// left out. `has_words` tells whether a column has text, and so could have the labels.
pub(super) fn schema_of(
    titles: &Titles,
    has_words: &dyn Fn(usize) -> bool,
    origin: &Origin,
    remarks: &mut Remarks,
) -> Result<Option<Schema>> {
    let text = titles.all.join(",");
    let header = titles.as_row(&text);
    let (owner, chosen) = match nodes::judge(&header, origin) {
        Verdict::Nodes => (Owner::Node, nodes::layout(&header, origin)),
        Verdict::Edges => (Owner::Edge, layout::of_names(&header, titles, has_words, &origin.options)),
        Verdict::Unclear => {
            origin.warn(None, nodes::UNCLEAR, remarks);
            return Ok(None);
        }
    };
    let (layout, warning) = chosen.map_err(|cause| origin.error(None, cause))?;
    warning.into_iter().for_each(|warning| origin.warn(None, warning, remarks));
    Ok(Some(Schema::new(owner, layout, &titles.all, &origin.options)))
}

/// The same rows of the columns that are used. Those of the others are empty.
pub(super) struct Batch<'a> {
    schema: &'a Schema,
    columns: Vec<ColumnValues>,
    rows: usize,
}

impl<'a> Batch<'a> {
    /// `read` gives the rows of a column, and is told whether that holds names.
    pub fn read(
        schema: &'a Schema,
        rows: usize,
        mut read: impl FnMut(usize, bool) -> Result<ColumnValues>,
    ) -> Result<Self> {
        let column = |column: usize| match schema.layout.uses(column) {
            false if schema.others.binary_search(&column).is_err() => Ok(ColumnValues::default()),
            holds_names => read(column, holds_names),
        };
        Ok(Self { schema, rows, columns: (0..schema.columns.len()).map(column).collect::<Result<_>>()? })
    }

    /// `first_row` is counted from 1.
    pub fn add(&self, first_row: u64, reader: &mut RowReader, out: &mut Output<'_, '_, '_>) -> Result<()> {
        let Self { schema, columns, rows } = self;
        for (column, values) in columns.iter().enumerate() {
            check_values(schema, column, values, out)?;
            if schema.layout.uses(column) {
                reader.expect(values.text().as_bytes(), schema, out.origin);
            }
        }
        (0..*rows).zip(first_row..).try_for_each(|(row, line)| {
            TypedRow { schema, columns, others: &schema.others, row, line, is_undirected: false }
                .add(reader, out)
        })
    }
}

/// Reports the values of a column that could not be taken as they are.
pub(super) fn check_values(
    schema: &Schema,
    column: usize,
    values: &ColumnValues,
    out: &mut Output<'_, '_, '_>,
) -> Result<()> {
    if values.has_rounded_names {
        out.origin.warn_once(None, ROUNDED, out.remarks);
    }
    if schema.name_types == [None; 3] && values.has_kept_a_point() {
        out.origin.warn_once(None, KEPT_POINTS, out.remarks);
    }
    let Some(what) = &values.unsupported else { return Ok(()) };
    let fault = format!("the column {} has {what}", excerpt(schema.title(column).as_bytes()));
    if schema.layout.uses(column) {
        return Err(out.origin.error(None, fault + "; cast it to text, or pick others with --columns"));
    }
    out.origin.warn_once(None, fault + ", which are left out", out.remarks);
    Ok(())
}

/// One row of some columns.
pub(super) struct TypedRow<'a> {
    pub schema: &'a Schema,
    pub columns: &'a [ColumnValues],
    /// Those of [`Schema::others`] that may have a value in it.
    pub others: &'a [usize],
    pub row: usize,
    pub line: u64,
    pub is_undirected: bool,
}

impl TypedRow<'_> {
    #[inline]
    pub fn add(&self, reader: &mut RowReader, out: &mut Output<'_, '_, '_>) -> Result<()> {
        let roles = self.schema.layout.roles().map(|column| column.map(|column| &self.columns[column]));
        if roles.iter().flatten().any(|values| values.has_lists) {
            self.doubt_lists(out);
            return self.add_combinations(roles, 0, &mut [&[]; 3], &mut [&[]; 3], reader, out);
        }
        let cells = roles.map(|values| {
            values.and_then(|values| Some(values.name(values.of_row(self.row).next()?))).unwrap_or_default()
        });
        self.add_names(cells, false, [&[]; 3], reader, out)
    }

    /// Picks each value for `role` that goes together with those picked for the roles before it.
    fn add_combinations<'v>(
        &self,
        roles: [Option<&'v ColumnValues>; 3],
        role: usize,
        cells: &mut [&'v [u8]; 3],
        items: &mut [&'v [Item]; 3],
        reader: &mut RowReader,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        let values = match roles.get(role) {
            None => return self.add_names(*cells, true, *items, reader, out),
            Some(None) => return self.add_combinations(roles, role + 1, cells, items, reader, out),
            Some(Some(values)) => values,
        };
        let fitting = self.beside(values, &items[..role]);
        if fitting.is_empty() {
            cells[role..].fill(&[]);
            items[role..].fill(&[]);
            return self.add_names(*cells, values.has_lists, *items, reader, out);
        }
        fitting.into_iter().try_for_each(|value| {
            (cells[role], items[role]) = (values.name(value), values.items_of(value));
            self.add_combinations(roles, role + 1, cells, items, reader, out)
        })
    }

    #[inline(always)]
    fn beside(&self, values: &ColumnValues, items: &[&[Item]]) -> Range<usize> {
        items.iter().fold(values.of_row(self.row), |fitting, items| values.beside(fitting, items))
    }

    #[inline(always)]
    fn add_names(
        &self,
        cells: [&[u8]; 3],
        are_lists: bool,
        items: [&[Item]; 3],
        reader: &mut RowReader,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        let mut others = self.others.iter().flat_map(|&column| {
            let values = &self.columns[column];
            self.beside(values, &items).map(move |value| (column, values.given(value)))
        });
        let names = Names { cells, line: self.line, are_lists, is_undirected: self.is_undirected };
        reader.add(self.schema, names, &mut others, out)
    }

    /// Warns of two lists side by side, such as `targets` and `weights`, whose items may belong together.
    fn doubt_lists(&self, out: &mut Output<'_, '_, '_>) {
        let list = |column: usize| {
            let (values, row) = (&self.columns[column], self.columns[column].of_row(self.row));
            let first = (row.len() > 1).then(|| values.items_of(row.start).first())??;
            Some((first.list, row.len()))
        };
        let mut of_names = self.schema.layout.roles().into_iter().flatten().filter_map(list);
        let Some((first, len)) = of_names.next() else { return };
        if of_names.any(|(other, _)| other != first)
            || self.others.iter().filter_map(|&column| list(column)).any(|it| it.0 != first && it.1 == len)
        {
            out.origin.warn_once(self.line, UNPAIRED, out.remarks);
        }
    }
}
