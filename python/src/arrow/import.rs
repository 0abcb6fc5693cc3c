//! The columns of a stream, read where they lie. arrow-rs takes them over and checks them.

use std::{ops::Range, sync::Arc};

use arrow_array::{
    Array, ArrayRef, RecordBatchReader,
    cast::AsArray,
    ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader},
    types::*,
};
use arrow_schema::{ArrowError, DataType, Field, TimeUnit};
use k2path::{ColumnValues, TableColumn, Value};
use pyo3::{exceptions::PyValueError, prelude::*, types::PyCapsule};

use super::STREAM_CAPSULE;

const DAY_MILLISECONDS: i64 = 86_400_000;

/// One column of all batches, or one field within a column of structs or maps.
pub struct Cells {
    pub title: String,
    pub is_index: bool,
    /// The way from the column to that field.
    steps: Vec<Step>,
    /// Whether it is a column of 16 bytes each that stand for UUIDs.
    has_uuids: bool,
    batches: Vec<ArrayRef>,
    /// The rows before each batch, and then all rows.
    starts: Arc<[usize]>,
}

#[derive(Clone)]
enum Step {
    Field(usize),
    /// To each item of a list or a map, which has this name among the lists of the table.
    Items(String),
}

/// The columns of a table that has `__arrow_c_stream__`.
#[allow(unsafe_code)]
pub fn import_stream(source: &Bound<'_, PyAny>) -> PyResult<Vec<Cells>> {
    let unreadable =
        |cause: ArrowError| PyValueError::new_err(format!("cannot read the Arrow stream: {cause}"));
    let capsule = source.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(STREAM_CAPSULE))?.cast::<FFI_ArrowArrayStream>();
    // SAFETY: a capsule of this name holds a stream, which its consumer moves out.
    let mut reader = unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr()) }.map_err(unreadable)?;
    let (mut batches, mut starts) = (Vec::new(), vec![0]);
    // The producer may compute, and may need the GIL on threads of its own.
    while let Some(batch) = source.py().detach(|| reader.next()).transpose().map_err(unreadable)? {
        batch.columns().iter().try_for_each(|column| column.to_data().validate_full()).map_err(unreadable)?;
        starts.push(starts[batches.len()] + batch.num_rows());
        batches.push(batch);
        source.py().check_signals()?;
    }
    let starts = Arc::from(starts);
    let mut columns = Vec::new();
    for (number, field) in reader.schema().fields().iter().enumerate() {
        for_each_leaf(field, field.name(), &[], &mut |title, steps, leaf| {
            columns.push(Cells {
                title: title.to_owned(),
                is_index: false,
                steps: steps.to_vec(),
                has_uuids: leaf.extension_type_name() == Some("arrow.uuid"),
                batches: batches.iter().map(|batch| Arc::clone(batch.column(number))).collect(),
                starts: Arc::clone(&starts),
            });
        });
    }
    Ok(columns)
}

/// Visits the fields that hold values, each named by its path as in Parquet.
fn for_each_leaf(field: &Field, title: &str, steps: &[Step], visit: &mut dyn FnMut(&str, &[Step], &Field)) {
    let then = |step: Step| [steps, &[step]].concat();
    match field.data_type() {
        DataType::Struct(fields) => fields.iter().enumerate().for_each(|(number, inner)| {
            for_each_leaf(inner, &format!("{title}.{}", inner.name()), &then(Step::Field(number)), visit);
        }),
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::ListView(item)
        | DataType::LargeListView(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => {
            for_each_leaf(item, title, &then(Step::Items(format!("{title} {}", steps.len()))), visit);
        }
        _ => visit(title, steps, field),
    }
}

/// All items of a column of lists, and those of one row among them.
fn items_of(array: &dyn Array, row: usize) -> Option<(&dyn Array, Range<usize>)> {
    let span = |start: i64, len: i64| start as usize..(start + len) as usize;
    Some(match array.data_type() {
        DataType::List(_) => {
            let list = array.as_list::<i32>();
            (list.values(), span(list.value_offsets()[row].into(), list.value_length(row).into()))
        }
        DataType::LargeList(_) => {
            let list = array.as_list::<i64>();
            (list.values(), span(list.value_offsets()[row], list.value_length(row)))
        }
        DataType::ListView(_) => {
            let list = array.as_list_view::<i32>();
            (list.values(), span(list.value_offset(row).into(), list.value_size(row).into()))
        }
        DataType::LargeListView(_) => {
            let list = array.as_list_view::<i64>();
            (list.values(), span(list.value_offset(row), list.value_size(row)))
        }
        DataType::FixedSizeList(_, len) => {
            (array.as_fixed_size_list().values(), span(row as i64 * i64::from(*len), (*len).into()))
        }
        DataType::Map(..) => {
            let map = array.as_map();
            (map.entries(), span(map.value_offsets()[row].into(), map.value_length(row).into()))
        }
        _ => return None,
    })
}

fn integer(array: &dyn Array, row: usize) -> Option<i128> {
    Some(match array.data_type() {
        DataType::Int8 => array.as_primitive::<Int8Type>().value(row).into(),
        DataType::Int16 => array.as_primitive::<Int16Type>().value(row).into(),
        DataType::Int32 => array.as_primitive::<Int32Type>().value(row).into(),
        DataType::Int64 => array.as_primitive::<Int64Type>().value(row).into(),
        DataType::UInt8 => array.as_primitive::<UInt8Type>().value(row).into(),
        DataType::UInt16 => array.as_primitive::<UInt16Type>().value(row).into(),
        DataType::UInt32 => array.as_primitive::<UInt32Type>().value(row).into(),
        DataType::UInt64 => array.as_primitive::<UInt64Type>().value(row).into(),
        _ => return None,
    })
}

impl Cells {
    fn push(&self, array: &dyn Array, row: usize, steps: &[Step], out: &mut ColumnValues) {
        match steps {
            _ if array.is_null(row) => {}
            [] => self.push_value(array, row, out),
            [Step::Field(number), rest @ ..] => self.push(array.as_struct().column(*number), row, rest, out),
            [Step::Items(list), rest @ ..] => {
                let Some((items, span)) = items_of(array, row) else { return };
                span.for_each(|item| out.within_item(list, item, |out| self.push(items, item, rest, out)));
            }
        }
    }

    fn push_value(&self, array: &dyn Array, row: usize, out: &mut ColumnValues) {
        macro_rules! value {
            ($kind:ty) => {
                array.as_primitive::<$kind>().value(row)
            };
        }
        match array.data_type() {
            DataType::Null => {}
            DataType::Utf8 => out.push(Value::Text(array.as_string::<i32>().value(row).into())),
            DataType::LargeUtf8 => out.push(Value::Text(array.as_string::<i64>().value(row).into())),
            DataType::Utf8View => out.push(Value::Text(array.as_string_view().value(row).into())),
            DataType::Binary => out.push_bytes(array.as_binary::<i32>().value(row)),
            DataType::LargeBinary => out.push_bytes(array.as_binary::<i64>().value(row)),
            DataType::BinaryView => out.push_bytes(array.as_binary_view().value(row)),
            DataType::FixedSizeBinary(_) if self.has_uuids => {
                out.push_uuid(array.as_fixed_size_binary().value(row))
            }
            DataType::FixedSizeBinary(_) => out.push_bytes(array.as_fixed_size_binary().value(row)),
            DataType::Boolean => out.push(Value::Boolean(array.as_boolean().value(row))),
            DataType::Float16 => out.push_float(value!(Float16Type).to_f32()),
            DataType::Float32 => out.push_float(value!(Float32Type)),
            DataType::Float64 => out.push(Value::Double(value!(Float64Type))),
            DataType::Decimal32(_, scale) => out.push_decimal(value!(Decimal32Type).into(), *scale),
            DataType::Decimal64(_, scale) => out.push_decimal(value!(Decimal64Type).into(), *scale),
            DataType::Decimal128(_, scale) => out.push_decimal(value!(Decimal128Type), *scale),
            DataType::Decimal256(_, scale) => match value!(Decimal256Type).to_i128() {
                Some(digits) => out.push_decimal(digits, *scale),
                None => out.push_unsupported("decimals of more than 38 digits"),
            },
            DataType::Date32 => out.push(Value::Date(value!(Date32Type))),
            DataType::Date64 => out.push(Value::Date(value!(Date64Type).div_euclid(DAY_MILLISECONDS) as i32)),
            DataType::Timestamp(unit, zone) => {
                let (ticks, per_second) = match unit {
                    TimeUnit::Second => (value!(TimestampSecondType), 1),
                    TimeUnit::Millisecond => (value!(TimestampMillisecondType), 1_000),
                    TimeUnit::Microsecond => (value!(TimestampMicrosecondType), 1_000_000),
                    TimeUnit::Nanosecond => (value!(TimestampNanosecondType), 1_000_000_000),
                };
                out.push_time(ticks, per_second, zone.is_some());
            }
            DataType::Time32(TimeUnit::Second) => out.push_time_of_day(value!(Time32SecondType).into(), 1),
            DataType::Time32(_) => out.push_time_of_day(value!(Time32MillisecondType).into(), 1_000),
            DataType::Time64(TimeUnit::Microsecond) => {
                out.push_time_of_day(value!(Time64MicrosecondType), 1_000_000)
            }
            DataType::Time64(_) => out.push_time_of_day(value!(Time64NanosecondType), 1_000_000_000),
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                let key = integer(dictionary.keys(), row).unwrap_or_default();
                self.push(dictionary.values(), key as usize, &[], out);
            }
            other => match integer(array, row) {
                Some(number) => out.push_decimal(number, 0),
                None => out.push_unsupported(&format!("values of the Arrow type {other}")),
            },
        }
    }
}

impl TableColumn for Cells {
    fn rows(&self) -> usize {
        self.starts[self.batches.len()]
    }

    fn append_name(&self, row: usize, out: &mut String) {
        out.push_str(&ColumnValues::name_of(|values| self.push_values(row, values)));
    }

    fn push_values(&self, row: usize, out: &mut ColumnValues) {
        let batch = self.starts.partition_point(|&start| start <= row) - 1;
        self.push(&self.batches[batch], row - self.starts[batch], &self.steps, out);
    }

    fn has_lists(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Items(_)))
    }

    fn is_index(&self) -> bool {
        self.is_index
    }
}
