//! Writing a table as Parquet, where each property keeps its type and several values are a list.

use std::{io::Write, sync::Arc};

use parquet::{
    basic::{Compression, LogicalType, Repetition, TimeUnit, Type as PhysicalType, ZstdLevel},
    column::writer::ColumnWriter,
    data_type::ByteArray,
    errors::ParquetError,
    file::{properties::WriterProperties, writer::SerializedFileWriter},
    schema::types::Type,
};

use super::rows::{Table, output_error};
use crate::{
    error::{Error, Result},
    index::{Value, ValueType},
};

/// A row group ends once its values take about this much memory.
const GROUP_BYTES: usize = 32 << 20;
const VALUE_BYTES: usize = 48;
/// The digits of the largest decimal that Parquet stores in 64 bits.
const MOST_DIGITS: u32 = 18;

/// What a column needs in order to hold all its values.
#[derive(Clone, Copy)]
struct Shape {
    value_type: ValueType,
    is_list: bool,
    /// The most digits of a decimal before its point, and after it.
    whole_digits: u32,
    scale: u32,
    has_nanos: bool,
    is_utc: bool,
}

/// The values of one column in the current row group, and Parquet's levels that say where each is.
struct Column {
    shape: Shape,
    values: Vec<Value<'static>>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

pub(super) fn write_parquet(table: &Table<'_>, out: &mut dyn Write) -> Result<()> {
    let names = table.name_titles();
    let types =
        names.iter().map(|_| ValueType::Text).chain(table.properties.iter().map(|it| it.value_type()));
    let mut columns: Vec<_> = types.map(Column::new).collect();
    if !table.properties.is_empty() {
        table.for_each(&mut |row| {
            columns[names.len()..]
                .iter_mut()
                .zip(&row.values)
                .for_each(|(column, values)| column.shape.fit(values));
            Ok(())
        })?;
    }
    let titles = names.iter().map(|&title| title.to_owned()).chain(table.titles(names));
    let fields = titles.zip(&columns).map(|(title, column)| column.shape.field(&title).map(Arc::new));
    let fields = fields.collect::<Result<_, _>>().map_err(unwritable)?;
    let schema = Type::group_type_builder("schema").with_fields(fields).build().map_err(unwritable)?;
    let settings =
        WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default())).build();
    // The writer wants an output that can be sent to another thread, so each group passes through memory.
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), settings.into()).map_err(unwritable)?;
    let mut bytes = 0;
    table.for_each(&mut |row| {
        let names = row.names.iter().map(|&name| vec![Value::Text(name.to_owned().into())]);
        bytes += columns
            .iter_mut()
            .zip(names.chain(row.values))
            .map(|(column, values)| column.push(values))
            .sum::<usize>();
        if bytes >= GROUP_BYTES {
            bytes = 0;
            write_group(&mut writer, &mut columns).map_err(unwritable)?;
            out.write_all(&std::mem::take(writer.inner_mut())).map_err(output_error)?;
        }
        Ok(())
    })?;
    if bytes > 0 {
        write_group(&mut writer, &mut columns).map_err(unwritable)?;
    }
    out.write_all(&writer.into_inner().map_err(unwritable)?).map_err(output_error)
}

fn unwritable(cause: ParquetError) -> Error {
    Error::Unsupported(format!("cannot write Parquet: {cause}"))
}

fn write_group(
    writer: &mut SerializedFileWriter<Vec<u8>>,
    columns: &mut [Column],
) -> Result<(), ParquetError> {
    let mut group = writer.next_row_group()?;
    for column in columns {
        let Some(mut chunk) = group.next_column()? else { break };
        column.write(chunk.untyped())?;
        chunk.close()?;
    }
    group.close().map(drop)
}

impl Shape {
    fn fit(&mut self, values: &[Value<'_>]) {
        self.is_list |= values.len() > 1;
        for value in values {
            match *value {
                Value::Decimal { digits, scale } => {
                    let all_digits = digits.unsigned_abs().checked_ilog10().map_or(1, |log| log + 1);
                    self.whole_digits = self.whole_digits.max(all_digits.saturating_sub(scale.into()));
                    self.scale = self.scale.max(scale.into());
                }
                Value::Time { nanos, is_utc, .. } => {
                    self.has_nanos |= !nanos.is_multiple_of(1000);
                    self.is_utc |= is_utc;
                }
                _ => {}
            }
        }
    }

    fn field(&self, title: &str) -> Result<Type, ParquetError> {
        let unit = if self.has_nanos { TimeUnit::NANOS } else { TimeUnit::MICROS };
        let is_long = self.whole_digits + self.scale > MOST_DIGITS;
        let (scale, precision) = (self.scale as i32, if is_long { 38 } else { MOST_DIGITS as i32 });
        let (physical, logical) = match self.value_type {
            ValueType::Boolean => (PhysicalType::BOOLEAN, None),
            ValueType::Integer => (PhysicalType::INT64, None),
            ValueType::Decimal if is_long => {
                (PhysicalType::BYTE_ARRAY, Some(LogicalType::decimal(scale, precision)))
            }
            ValueType::Decimal => (PhysicalType::INT64, Some(LogicalType::decimal(scale, precision))),
            ValueType::Double => (PhysicalType::DOUBLE, None),
            ValueType::Date => (PhysicalType::INT32, Some(LogicalType::Date)),
            ValueType::Time => (PhysicalType::INT64, Some(LogicalType::timestamp(self.is_utc, unit))),
            ValueType::Text => (PhysicalType::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let mut leaf = Type::primitive_type_builder(if self.is_list { "element" } else { title }, physical)
            .with_logical_type(logical)
            .with_repetition(if self.is_list { Repetition::REQUIRED } else { Repetition::OPTIONAL });
        if self.value_type == ValueType::Decimal {
            leaf = leaf.with_scale(scale).with_precision(precision);
        }
        if !self.is_list {
            return leaf.build();
        }
        let items = Type::group_type_builder("list").with_repetition(Repetition::REPEATED);
        let items = items.with_fields(vec![leaf.build()?.into()]).build()?;
        let list = Type::group_type_builder(title).with_repetition(Repetition::REQUIRED);
        list.with_logical_type(Some(LogicalType::List)).with_fields(vec![items.into()]).build()
    }

    /// A value in the units of its column.
    fn units(&self, value: &Value<'_>) -> i128 {
        match *value {
            Value::Boolean(truth) => truth.into(),
            Value::Integer(number) => i128::from(number) * 10i128.pow(self.scale),
            Value::Decimal { digits, scale } => {
                i128::from(digits) * 10i128.pow(self.scale - u32::from(scale))
            }
            Value::Date(days) => days.into(),
            Value::Time { seconds, nanos, .. } => {
                (i128::from(seconds) * 1_000_000_000 + i128::from(nanos))
                    / if self.has_nanos { 1 } else { 1000 }
            }
            Value::Double(_) | Value::Text(_) => 0,
        }
    }
}

impl Column {
    fn new(value_type: ValueType) -> Self {
        let shape =
            Shape { value_type, is_list: false, whole_digits: 0, scale: 0, has_nanos: false, is_utc: false };
        Self { shape, values: Vec::new(), definitions: Vec::new(), repetitions: Vec::new() }
    }

    /// Adds a row, and returns about how much memory that takes.
    fn push(&mut self, values: Vec<Value<'static>>) -> usize {
        let cells = values.len().max(1);
        self.definitions.extend((0..cells).map(|_| i16::from(!values.is_empty())));
        self.repetitions.extend((0..cells).map(|cell| i16::from(cell > 0)));
        let text_bytes: usize =
            values.iter().map(|it| if let Value::Text(text) = it { text.len() } else { 0 }).sum();
        self.values.extend(values);
        cells * VALUE_BYTES + text_bytes
    }

    fn write(&mut self, writer: &mut ColumnWriter<'_>) -> Result<(), ParquetError> {
        let Self { shape, values, definitions, repetitions } = &*self;
        let (definitions, repetitions) = (Some(&definitions[..]), shape.is_list.then_some(&repetitions[..]));
        let units = || values.iter().map(|value| shape.units(value));
        match writer {
            ColumnWriter::BoolColumnWriter(it) => {
                it.write_batch(&units().map(|units| units == 1).collect::<Vec<_>>(), definitions, repetitions)
            }
            ColumnWriter::Int32ColumnWriter(it) => {
                it.write_batch(&units().map(|days| days as i32).collect::<Vec<_>>(), definitions, repetitions)
            }
            ColumnWriter::Int64ColumnWriter(it) => it.write_batch(
                &units().map(i64::try_from).collect::<Result<Vec<_>, _>>()?,
                definitions,
                repetitions,
            ),
            ColumnWriter::DoubleColumnWriter(it) => it.write_batch(
                &values.iter().filter_map(Value::to_f64).collect::<Vec<_>>(),
                definitions,
                repetitions,
            ),
            ColumnWriter::ByteArrayColumnWriter(it) => {
                let bytes = |value: &Value<'_>| match value {
                    Value::Text(text) => ByteArray::from(&**text),
                    decimal => shape.units(decimal).to_be_bytes().to_vec().into(),
                };
                it.write_batch(&values.iter().map(bytes).collect::<Vec<_>>(), definitions, repetitions)
            }
            _ => Err(ParquetError::General("a column has a type that was not asked for".into())),
        }?;
        *self = Self { shape: *shape, ..Self::new(shape.value_type) };
        Ok(())
    }
}
