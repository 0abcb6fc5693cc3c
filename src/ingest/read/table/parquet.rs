//! Parquet tables: only the columns that are used, a page at a time.

use std::io::{self, BufReader, Read};

use bytes::Bytes;
use parquet::{
    basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as PhysicalType},
    column::reader::{ColumnReader, ColumnReaderImpl},
    data_type::{DataType, Int96},
    errors::ParquetError,
    file::{
        metadata::FileMetaData,
        reader::{ChunkReader, FileReader, Length, RowGroupReader, SerializedFileReader},
    },
    schema::types::{ColumnDescriptor, Type},
};

use super::{
    columns::{BATCH_ROWS, Batch, schema_of},
    edges::{Output, RowReader},
    layout::Titles,
    schema::Schema,
    values::ColumnValues,
};
use crate::{
    error::{Error, Result},
    index::Value,
    ingest::read::{
        origin::{Origin, Remarks},
        seekable::Seekable,
        work::{self, Pieces, contained},
    },
};

/// The day on which 1970 starts, as the old timestamps of Impala and Spark count.
const JULIAN_DAY_OF_1970: i64 = 2_440_588;

impl Length for Seekable {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Seekable {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(self.starting_at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if length as u64 > self.size.saturating_sub(start) {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let mut bytes = vec![0; length];
        self.starting_at(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// Where the values of a column come from.
enum Source {
    Leaf(Leaf),
    /// An index that pandas describes in the footer, and does not store.
    Range {
        start: i64,
        step: i64,
    },
}

/// A stored column, which may lie within structs, lists and maps.
struct Leaf {
    number: usize,
    /// The lists and maps around it, outermost first.
    lists: Vec<String>,
}

/// A piece for each row group.
pub(crate) fn read_parquet(file: Seekable, origin: &Origin, remarks: &mut Remarks) -> Result<Pieces> {
    let file =
        contained(origin, || SerializedFileReader::new(file).map_err(|cause| unreadable(cause, origin)))?;
    let metadata = file.metadata().file_metadata();
    let (mut names, mut sources) = (Vec::new(), Vec::new());
    for field in metadata.schema().get_fields() {
        find_leaves(field, field.name(), &[], &mut names, &mut sources);
    }
    let own = add_pandas_index(metadata, &mut names, &mut sources);
    let titles = Titles::new(names.iter().map(String::as_str), own, origin);
    let has_words = |column: usize| match &sources[column] {
        Source::Leaf(leaf) => metadata.schema_descr().columns().get(leaf.number).is_some_and(|column| {
            column.physical_type() == PhysicalType::BYTE_ARRAY
                && column.converted_type() != ConvertedType::DECIMAL
        }),
        Source::Range { .. } => false,
    };
    let Some(schema) = schema_of(&titles, &has_words, origin, remarks)? else { return Ok(work::none()) };
    let mut rows = 0u64;
    let first_row = |group: &parquet::file::metadata::RowGroupMetaData| {
        let first = rows.saturating_add(1);
        rows = rows.saturating_add_signed(group.num_rows());
        first
    };
    let first_rows: Vec<_> = file.metadata().row_groups().iter().map(first_row).collect();
    if rows == 0 {
        origin.warn(None, "there are no edges in it", remarks);
    }
    let mut has_measures = false;
    for column in schema.layout.roles().into_iter().flatten() {
        if let Some(Source::Leaf(leaf)) = sources.get(column) {
            has_measures |=
                contained(origin, || leaf.has_fraction(&file).map_err(|cause| unreadable(cause, origin)))?;
        }
    }
    let table = ParquetTable { schema, sources, constants: titles.constants, has_measures };
    Ok(work::each(
        first_rows.into_iter().enumerate(),
        move |(index, first_row), origin, collector, remarks| {
            contained(origin, || {
                let group = file.get_row_group(index).map_err(|cause| unreadable(cause, origin))?;
                table.read_group(&*group, first_row, &mut Output { origin, collector, remarks })
            })
        },
    ))
}

fn unreadable(cause: ParquetError, origin: &Origin) -> Error {
    origin.error(None, format_args!("it cannot be read as Parquet, and may be cut short or damaged: {cause}"))
}

/// Lists the stored columns in their order. A field of a struct is named by its path, without the
/// levels that only wrap the items of a list or a map.
fn find_leaves(
    field: &Type,
    name: &str,
    lists: &[String],
    names: &mut Vec<String>,
    sources: &mut Vec<Source>,
) {
    let info = field.get_basic_info();
    let is_repeated = info.has_repetition() && info.repetition() == Repetition::REPEATED;
    let mut lists = lists.to_vec();
    lists.extend(is_repeated.then(|| format!("{name} {}", lists.len())));
    if field.is_primitive() {
        names.push(name.to_owned());
        return sources.push(Source::Leaf(Leaf { number: sources.len(), lists }));
    }
    let wraps_items = matches!(info.converted_type(), ConvertedType::LIST | ConvertedType::MAP);
    for inner in field.get_fields() {
        let is_item = is_repeated
            && field.get_fields().len() == 1
            && ["element", "item", "array", "array_element"].contains(&inner.name());
        let inner_name =
            if wraps_items || is_item { name.to_owned() } else { format!("{name}.{}", inner.name()) };
        find_leaves(inner, &inner_name, &lists, names, sources);
    }
}

/// Adds a named index that pandas has left out, and returns how many columns are no index.
fn add_pandas_index(metadata: &FileMetaData, names: &mut Vec<String>, sources: &mut Vec<Source>) -> usize {
    let entry = metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let pandas: serde_json::Value =
        entry.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok()).unwrap_or_default();
    let index = pandas["index_columns"].as_array().map_or(&[][..], Vec::as_slice);
    let own =
        names.iter().rposition(|name| !index.iter().any(|column| column == name)).map_or(0, |last| last + 1);
    // The range is that of the whole frame, of which a partition has only some rows.
    for range in index {
        if let (Some(name), Some(start), Some(stop), Some(step)) =
            (range["name"].as_str(), range["start"].as_i64(), range["stop"].as_i64(), range["step"].as_i64())
            && let Some(end) = step.checked_mul(metadata.num_rows()).and_then(|span| span.checked_add(start))
            && end.abs_diff(stop) < step.unsigned_abs()
        {
            names.push(name.to_owned());
            sources.push(Source::Range { start, step });
        }
    }
    own
}

struct ParquetTable {
    schema: Schema,
    sources: Vec<Source>,
    /// The values of the columns after those.
    constants: Vec<String>,
    /// Whether some name is a number with a fraction.
    has_measures: bool,
}

impl ParquetTable {
    fn read_group(
        &self,
        group: &dyn RowGroupReader,
        mut first_row: u64,
        out: &mut Output<'_, '_, '_>,
    ) -> Result<()> {
        let origin = out.origin;
        let mut readers: Vec<Option<ColumnReader>> = self.sources.iter().map(|_| None).collect();
        let mut row_reader = RowReader::new(&self.schema, origin);
        let mut rows_left = group.metadata().num_rows();
        while rows_left > 0 {
            let rows = BATCH_ROWS.min(usize::try_from(rows_left).unwrap_or(usize::MAX));
            let batch = Batch::read(&self.schema, rows, |column, holds_names| {
                let mut values = match holds_names && self.has_measures {
                    true => ColumnValues::of_measures(),
                    false => ColumnValues::new(holds_names),
                };
                match self.sources.get(column) {
                    Some(Source::Leaf(leaf)) => {
                        leaf.read(group, &mut readers[column], rows, &mut values)
                            .map_err(|cause| unreadable(cause, origin))?;
                    }
                    Some(Source::Range { start, step }) => (first_row - 1..).take(rows).for_each(|row| {
                        values.push(Value::Integer(start.wrapping_add(step.wrapping_mul(row as i64))));
                        values.end_row();
                    }),
                    None => {
                        let constant = self.constants.get(column - self.sources.len());
                        values =
                            ColumnValues::repeated(constant.map_or("", String::as_str), rows, holds_names);
                    }
                }
                Ok(values)
            })?;
            batch.add(first_row, &mut row_reader, out)?;
            first_row += rows as u64;
            rows_left -= rows as i64;
        }
        row_reader.finish(&self.schema, false, out);
        Ok(())
    }
}

impl Leaf {
    /// Tells whether it has a number that is not whole. Only floating-point and decimal columns are read for that.
    fn has_fraction(&self, file: &dyn FileReader) -> Result<bool, ParquetError> {
        for index in 0..file.num_row_groups() {
            let group = file.get_row_group(index)?;
            let column = group.metadata().column(self.number).column_descr();
            if !matches!(column.physical_type(), PhysicalType::FLOAT | PhysicalType::DOUBLE)
                && !matches!(Kind::of(column), Kind::Half | Kind::Decimal { scale: 1.. })
            {
                break;
            }
            let (mut reader, mut rows_left) =
                (None, usize::try_from(group.metadata().num_rows()).unwrap_or(0));
            while rows_left > 0 {
                let (rows, mut names) = (BATCH_ROWS.min(rows_left), ColumnValues::new(true));
                self.read(&*group, &mut reader, rows, &mut names)?;
                if names.text().contains('.') {
                    return Ok(true);
                }
                rows_left -= rows;
            }
        }
        Ok(false)
    }

    /// Reads the next rows. The column is opened on first use.
    fn read(
        &self,
        group: &dyn RowGroupReader,
        reader: &mut Option<ColumnReader>,
        rows: usize,
        out: &mut ColumnValues,
    ) -> Result<(), ParquetError> {
        let reader = match reader {
            Some(reader) => reader,
            None => reader.insert(group.get_column_reader(self.number)?),
        };
        let column = group.metadata().column(self.number).column_descr();
        let kind = Kind::of(column);
        let levels = Levels { leaf: self, defined: column.max_def_level(), rows };
        match reader {
            ColumnReader::BoolColumnReader(it) => {
                levels.read(it, out, &|&value, out| out.push(Value::Boolean(value)))
            }
            ColumnReader::Int32ColumnReader(it) => levels.read(it, out, &|&value, out| {
                kind.push_integer(
                    if kind == Kind::Unsigned { (value as u32).into() } else { value.into() },
                    out,
                );
            }),
            ColumnReader::Int64ColumnReader(it) => {
                levels.read(it, out, &|&value, out| kind.push_integer(value, out))
            }
            ColumnReader::Int96ColumnReader(it) => levels.read(it, out, &push_old_timestamp),
            ColumnReader::FloatColumnReader(it) => levels.read(it, out, &|&value, out| out.push_float(value)),
            ColumnReader::DoubleColumnReader(it) => {
                levels.read(it, out, &|&value, out| out.push(Value::Double(value)))
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                levels.read(it, out, &|bytes, out| kind.push_bytes(bytes.data(), out))
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                levels.read(it, out, &|bytes, out| kind.push_bytes(bytes.data(), out))
            }
        }
    }
}

/// Parquet's record of where values are. A cell has one if it is defined to the deepest level. Its level
/// of repetition says in which list it starts a new item, or with 0 that it starts a row.
struct Levels<'a> {
    leaf: &'a Leaf,
    defined: i16,
    rows: usize,
}

impl Levels<'_> {
    fn read<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        out: &mut ColumnValues,
        push: &dyn Fn(&T::T, &mut ColumnValues),
    ) -> Result<(), ParquetError> {
        let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let (_, _, cells) =
            reader.read_records(self.rows, Some(&mut definitions), Some(&mut repetitions), &mut values)?;
        let mut values = values.iter();
        let mut indexes = vec![0; self.leaf.lists.len()];
        out.has_lists = !indexes.is_empty();
        for cell in 0..cells {
            if let Some(&level) = repetitions.get(cell) {
                let (outer, inner) = indexes.split_at_mut(level as usize);
                outer.last_mut().into_iter().for_each(|index| *index += 1);
                inner.fill(0);
            }
            if definitions.get(cell).is_none_or(|&level| level == self.defined)
                && let Some(value) = values.next()
            {
                push_within(&self.leaf.lists, &indexes, out, &|out| push(value, out));
            }
            if repetitions.get(cell + 1).is_none_or(|&level| level == 0) {
                out.end_row();
            }
        }
        if out.rows() == self.rows { Ok(()) } else { Err(ParquetError::EOF("a column is too short".into())) }
    }
}

fn push_within(
    lists: &[String],
    indexes: &[usize],
    out: &mut ColumnValues,
    push: &dyn Fn(&mut ColumnValues),
) {
    match lists.split_first() {
        None => push(out),
        Some((list, inner)) => {
            out.within_item(list, indexes[0], |out| push_within(inner, &indexes[1..], out, push))
        }
    }
}

/// What the stored integers or bytes of a column stand for.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    Unsigned,
    Decimal { scale: i8 },
    Date,
    Time { per_second: u32, is_utc: bool },
    TimeOfDay { per_second: u32 },
    Uuid,
    Half,
    Interval,
}

impl Kind {
    fn of(column: &ColumnDescriptor) -> Self {
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => {
                Self::Time { per_second: per_second(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(time)), _) => Self::TimeOfDay { per_second: per_second(&time.unit) },
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, ConvertedType::DECIMAL) => Self::Decimal { scale: column.type_scale().clamp(0, 127) as i8 },
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Time { per_second: 1_000, is_utc: true },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Time { per_second: 1_000_000, is_utc: true },
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay { per_second: 1_000 },
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay { per_second: 1_000_000 },
            (_, ConvertedType::INTERVAL) => Self::Interval,
            _ => Self::Plain,
        }
    }

    fn push_integer(self, value: i64, out: &mut ColumnValues) {
        match self {
            Self::Unsigned => out.push_decimal((value as u64).into(), 0),
            Self::Decimal { scale } => out.push_decimal(value.into(), scale),
            Self::Date => out.push(Value::Date(value as i32)),
            Self::Time { per_second, is_utc } => out.push_time(value, per_second, is_utc),
            Self::TimeOfDay { per_second } => out.push_time_of_day(value, per_second),
            _ => out.push(Value::Integer(value)),
        }
    }

    fn push_bytes(self, bytes: &[u8], out: &mut ColumnValues) {
        match (self, bytes) {
            (Self::Decimal { scale }, _) => {
                let sign = if bytes.first().is_some_and(|first| *first >= 0x80) { -1 } else { 0 };
                let add = |digits: i128, &byte: &u8| digits.checked_mul(256)?.checked_add(byte.into());
                match bytes.iter().try_fold(sign, add) {
                    Some(digits) => out.push_decimal(digits, scale),
                    None => out.push_unsupported("decimals of more than 38 digits"),
                }
            }
            (Self::Half, &[low, high]) => out.push_float(half_to_float(u16::from_le_bytes([low, high]))),
            (Self::Uuid, _) => out.push_uuid(bytes),
            (Self::Interval, _) => out.push_unsupported("intervals"),
            _ => out.push_bytes(bytes),
        }
    }
}

/// A half has a sign, 5 bits of exponent and 10 of fraction.
fn half_to_float(bits: u16) -> f32 {
    let fraction = f32::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 31) {
        0 => fraction * 2f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        exponent => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// Twelve bytes: the nanoseconds within a day, and that day.
fn push_old_timestamp(value: &Int96, out: &mut ColumnValues) {
    let &[low, high, day] = value.data() else { return };
    let nanos = u64::from(high) << 32 | u64::from(low);
    let seconds = (i64::from(day) - JULIAN_DAY_OF_1970) * 86_400 + (nanos / 1_000_000_000) as i64;
    out.push(Value::Time { seconds, nanos: (nanos % 1_000_000_000) as u32, is_utc: false });
}
