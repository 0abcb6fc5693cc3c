//! Tables as a stream of record batches, which share the tables' memory.

use std::{io, iter, sync::Arc};

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, DictionaryArray, Float64Array, Int32Array, Int64Array,
    LargeListArray, LargeStringArray, RecordBatch, RecordBatchIterator, RecordBatchOptions,
    TimestampMicrosecondArray, ffi_stream::FFI_ArrowArrayStream,
};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer, ToByteSlice};
use arrow_schema::{ArrowError, Field, Schema};
use bytes::Bytes;
use pyo3::{exceptions::PyValueError, prelude::*, types::PyCapsule};

use super::STREAM_CAPSULE;
use crate::{
    calls,
    columns::{Column, Columns, Strings, Values},
};

/// The tables of `rest` must have the columns of `first`. Each is made when the consumer asks for it.
pub fn export_stream<'py>(
    py: Python<'py>,
    first: Arc<Columns>,
    mut rest: impl Iterator<Item = k2path::Result<Columns>> + Send + 'static,
) -> PyResult<Bound<'py, PyAny>> {
    let first = batch(&first).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
    let schema = first.schema();
    let rest = iter::from_fn(move || match calls::outside_python(|| rest.next().transpose()) {
        Ok(table) => Some(batch(&Arc::new(table?))),
        Err(error) => {
            Some(Err(ArrowError::IoError(without_nul(&error.to_string()), io::Error::other(error))))
        }
    });
    let batches = RecordBatchIterator::new(iter::once(Ok(first)).chain(rest), schema);
    let stream = FFI_ArrowArrayStream::new(Box::new(batches));
    Ok(PyCapsule::new_with_value(py, stream, STREAM_CAPSULE)?.into_any())
}

/// Titles and messages cross the interface as C strings.
fn without_nul(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

fn batch(table: &Arc<Columns>) -> Result<RecordBatch, ArrowError> {
    let array_of = |number| array(SharedColumn { table: Arc::clone(table), number, depth: 0 });
    let arrays = (0..table.columns.len()).map(array_of).collect::<Result<Vec<_>, _>>()?;
    let field = |(title, array): (&String, &ArrayRef)| {
        Field::new(without_nul(title), array.data_type().clone(), true)
    };
    let schema = Schema::new(table.titles.iter().zip(&arrays).map(field).collect::<Vec<_>>());
    let options = RecordBatchOptions::new().with_row_count(Some(table.rows));
    RecordBatch::try_new_with_options(Arc::new(schema), arrays, &options)
}

fn array(shared: SharedColumn) -> Result<ArrayRef, ArrowError> {
    let column = shared.column();
    let nulls: Option<NullBuffer> =
        column.is_missing.as_ref().map(|rows| rows.iter().map(|is_missing| !is_missing).collect());
    let values = || buffer(shared.clone());
    Ok(match &column.values {
        Values::Names { dictionary, .. } => {
            let offsets = OffsetBuffer::new(buffer(SharedOffsets(Arc::clone(dictionary))).into());
            let names = LargeStringArray::try_new(offsets, buffer(SharedText(Arc::clone(dictionary))), None)?;
            Arc::new(DictionaryArray::try_new(Int32Array::try_new(values().into(), nulls)?, Arc::new(names))?)
        }
        Values::Integers(_) => Arc::new(Int64Array::try_new(values().into(), nulls)?),
        Values::Floats(_) => Arc::new(Float64Array::try_new(values().into(), nulls)?),
        Values::Booleans(flags) => Arc::new(BooleanArray::new(flags[..].into(), nulls)),
        Values::Dates(_) => Arc::new(Date32Array::try_new(values().into(), nulls)?),
        Values::Times { is_utc, .. } => {
            let times = TimestampMicrosecondArray::try_new(values().into(), nulls)?;
            Arc::new(times.with_timezone_opt(is_utc.then_some("UTC")))
        }
        Values::Lists { .. } => {
            let items = array(SharedColumn { depth: shared.depth + 1, ..shared.clone() })?;
            let field = Arc::new(Field::new_list_field(items.data_type().clone(), true));
            Arc::new(LargeListArray::try_new(field, OffsetBuffer::new(values().into()), items, nulls)?)
        }
    })
}

/// A buffer that copies nothing, and keeps the owner of its bytes alive.
fn buffer(owner: impl AsRef<[u8]> + Send + 'static) -> Buffer {
    Bytes::from_owner(owner).into()
}

/// A column of a table or, `depth` lists further in, its items.
#[derive(Clone)]
struct SharedColumn {
    table: Arc<Columns>,
    number: usize,
    depth: usize,
}

impl SharedColumn {
    fn column(&self) -> &Column {
        (0..self.depth).fold(&self.table.columns[self.number], |column, _| match &column.values {
            Values::Lists { items, .. } => items,
            _ => column,
        })
    }
}

impl AsRef<[u8]> for SharedColumn {
    fn as_ref(&self) -> &[u8] {
        match &self.column().values {
            Values::Names { codes, .. } => codes.to_byte_slice(),
            Values::Integers(numbers)
            | Values::Times { micros: numbers, .. }
            | Values::Lists { offsets: numbers, .. } => numbers.to_byte_slice(),
            Values::Floats(numbers) => numbers.to_byte_slice(),
            Values::Dates(days) => days.to_byte_slice(),
            // Arrow packs these into bits, so they are copied.
            Values::Booleans(_) => &[],
        }
    }
}

struct SharedText(Arc<Strings>);

impl AsRef<[u8]> for SharedText {
    fn as_ref(&self) -> &[u8] {
        self.0.text.as_bytes()
    }
}

struct SharedOffsets(Arc<Strings>);

impl AsRef<[u8]> for SharedOffsets {
    fn as_ref(&self) -> &[u8] {
        self.0.offsets.to_byte_slice()
    }
}
