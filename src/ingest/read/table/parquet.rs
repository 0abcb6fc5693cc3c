//! Parquet edge tables: only the columns that are used, a page at a time.

use std::{
    fmt::Write,
    io::{self, BufReader, Read},
};

use bytes::Bytes;
use parquet::{
    basic::{ConvertedType, LogicalType},
    column::reader::{ColumnReader, ColumnReaderImpl},
    data_type::{ByteArray, DataType},
    errors::ParquetError,
    file::reader::{ChunkReader, FileReader, Length, RowGroupReader, SerializedFileReader},
    record::Field,
    schema::types::ColumnDescPtr,
};

use super::{
    columns::{BATCH_ROWS, Batch, Batches, layout_of},
    layout::Layout,
};
use crate::{
    error::{Error, Result},
    ingest::{
        collector::Collector,
        read::{
            origin::{Origin, Remarks},
            seekable::Seekable,
            work::{self, Pieces, contained},
        },
    },
};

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

/// A piece for each row group.
pub(crate) fn read_parquet(file: Seekable, origin: &Origin, remarks: &mut Remarks) -> Result<Pieces> {
    let file =
        contained(origin, || SerializedFileReader::new(file).map_err(|cause| unreadable(cause, origin)))?;
    let names: Vec<_> =
        file.metadata().file_metadata().schema_descr().columns().iter().map(name_of).collect();
    let layout = layout_of(names.iter().map(String::as_str), origin, remarks)?;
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
    Ok(work::each(
        first_rows.into_iter().enumerate(),
        move |(index, first_row), origin, collector, remarks| {
            contained(origin, || {
                let group = file.get_row_group(index).map_err(|cause| unreadable(cause, origin))?;
                read_group(&*group, layout, first_row, origin, collector, remarks)
            })
        },
    ))
}

fn unreadable(cause: ParquetError, origin: &Origin) -> Error {
    origin.error(None, format_args!("it cannot be read as Parquet, and may be cut short or damaged: {cause}"))
}

/// A list goes by its own name, and a field of a struct by its path.
fn name_of(column: &ColumnDescPtr) -> String {
    match column.path().parts() {
        [name, _, _] | [name, _] if column.max_rep_level() > 0 && name_is_generic(column.name()) => {
            name.clone()
        }
        parts => parts.join("."),
    }
}

fn name_is_generic(name: &str) -> bool {
    ["element", "item", "array", "array_element"].contains(&name)
}

fn read_group(
    group: &dyn RowGroupReader,
    layout: Layout,
    mut first_row: u64,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let open = |index: usize| -> Result<_> {
        let reader = group.get_column_reader(index).map_err(|cause| unreadable(cause, origin))?;
        Ok(Column { reader, schema: group.metadata().column(index).column_descr_ptr(), origin })
    };
    let mut subjects = open(layout.subject)?;
    let mut labels = layout.label.map(open).transpose()?;
    let mut objects = open(layout.object)?;
    let mut rows_left = group.metadata().num_rows();
    while rows_left > 0 {
        let rows = BATCH_ROWS.min(usize::try_from(rows_left).unwrap_or(usize::MAX));
        let batches = Batches {
            first_row,
            subjects: subjects.next(rows)?,
            labels: labels.as_mut().map(|labels| labels.next(rows)).transpose()?,
            objects: objects.next(rows)?,
        };
        batches.add(origin, collector, remarks)?;
        first_row += rows as u64;
        rows_left -= rows as i64;
    }
    Ok(())
}

struct Column<'a> {
    reader: ColumnReader,
    schema: ColumnDescPtr,
    origin: &'a Origin,
}

impl Column<'_> {
    /// The next rows, with each value spelled as it would be in a CSV file.
    fn next(&mut self, rows: usize) -> Result<Batch> {
        let Self { reader, schema, origin } = self;
        let schema = &*schema;
        let refuse = |what: &str| {
            let cause = format!(
                "the column {:?} has {what}; cast it to text, or pick others with --columns",
                name_of(schema)
            );
            origin.error(None, cause)
        };
        let is_decimal = schema.converted_type() == ConvertedType::DECIMAL;
        let append_bytes = |bytes: &ByteArray, out: &mut String| match schema.logical_type_ref() {
            _ if is_decimal => append(Field::convert_byte_array(schema, bytes.clone()).ok()?, out),
            Some(LogicalType::Uuid) => append_uuid(bytes.data(), out),
            _ => str::from_utf8(bytes.data()).ok().map(|text| out.push_str(text)),
        };
        let has_times = matches!(
            schema.logical_type_ref(),
            Some(LogicalType::Time { .. } | LogicalType::Timestamp { .. })
        );
        let batch = match reader {
            ColumnReader::Int96ColumnReader(_) => return Err(refuse("times")),
            _ if has_times => return Err(refuse("times")),
            ColumnReader::BoolColumnReader(reader) => {
                read(reader, schema, rows, |value, out| append(value, out))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                read(reader, schema, rows, |&value, out| append(Field::convert_int32(schema, value), out))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                read(reader, schema, rows, |&value, out| append(Field::convert_int64(schema, value), out))
            }
            ColumnReader::FloatColumnReader(reader) => {
                read(reader, schema, rows, |value, out| append(format_args!("{value:?}"), out))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                read(reader, schema, rows, |value, out| append(format_args!("{value:?}"), out))
            }
            ColumnReader::ByteArrayColumnReader(reader) => read(reader, schema, rows, append_bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                read(reader, schema, rows, |bytes, out| append_bytes(bytes, out))
            }
        };
        match batch.map_err(|cause| unreadable(cause, origin))? {
            None => Err(refuse("bytes that are not UTF-8")),
            Some(batch) if batch.rows() != rows => {
                Err(unreadable(ParquetError::EOF("a column is too short".into()), origin))
            }
            Some(batch) => Ok(batch),
        }
    }
}

/// Gives none if `append` does for a value.
fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    schema: &ColumnDescPtr,
    rows: usize,
    append: impl Fn(&T::T, &mut String) -> Option<()>,
) -> Result<Option<Batch>, ParquetError> {
    // A cell has a value if it is defined at the deepest level, and starts a row if it repeats nothing.
    let mut definitions = Vec::new();
    let mut repetitions = Vec::new();
    let mut values = Vec::new();
    let (_, _, cells) =
        reader.read_records(rows, Some(&mut definitions), Some(&mut repetitions), &mut values)?;
    let mut values = values.iter();
    let mut batch = Batch::default();
    batch.has_lists = schema.max_rep_level() > 0;
    for cell in 0..cells {
        if definitions.get(cell).is_none_or(|&level| level == schema.max_def_level()) {
            if values.next().and_then(|value| append(value, &mut batch.text)).is_none() {
                return Ok(None);
            }
            batch.end_value();
        }
        if repetitions.get(cell + 1).is_none_or(|&level| level == 0) {
            batch.end_row();
        }
    }
    Ok(Some(batch))
}

fn append(value: impl std::fmt::Display, out: &mut String) -> Option<()> {
    write!(out, "{value}").ok()
}

fn append_uuid(bytes: &[u8], out: &mut String) -> Option<()> {
    bytes.iter().enumerate().try_for_each(|(at, byte)| {
        let hyphen = if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
        append(format_args!("{hyphen}{byte:02x}"), out)
    })
}
