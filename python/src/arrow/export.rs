//! Tables as a stream of record batches, which share the tables' memory.

use std::{
    ffi::{CStr, CString, c_char, c_int, c_void},
    ptr,
    sync::Arc,
};

use pyo3::{prelude::*, types::PyCapsule};

use super::ffi::{Array, STREAM_CAPSULE, Schema, Stream};
use crate::{
    calls,
    columns::{Column, Columns, Strings, Values},
};

const NULLABLE: i64 = 2;
const EIO: c_int = 5;

/// The tables of `rest` must have the columns of `first`. Each is made when the consumer asks for it.
pub fn export_stream<'py>(
    py: Python<'py>,
    first: Arc<Columns>,
    rest: impl Iterator<Item = k2path::Result<Columns>> + Send + 'static,
) -> PyResult<Bound<'py, PyAny>> {
    let field =
        |(title, column): (&String, &Column)| Field { title: c_string(title), kind: Kind::of(column) };
    let fields = first.titles.iter().zip(&first.columns).map(field).collect();
    let state = StreamState { fields, first: Some(first), rest: Box::new(rest), error: CString::default() };
    let stream = Stream {
        get_schema: Some(get_schema),
        get_next: Some(get_next),
        get_last_error: Some(get_last_error),
        release: Some(release_stream),
        private_data: Box::into_raw(Box::new(state)).cast(),
    };
    Ok(PyCapsule::new_with_value(py, stream, STREAM_CAPSULE)?.into_any())
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

enum Kind {
    Names,
    Lists(Box<Self>),
    Plain(&'static CStr),
}

impl Kind {
    fn of(column: &Column) -> Self {
        match &column.values {
            Values::Names { .. } => Self::Names,
            Values::Integers(_) => Self::Plain(c"l"),
            Values::Floats(_) => Self::Plain(c"g"),
            Values::Booleans(_) => Self::Plain(c"b"),
            Values::Dates(_) => Self::Plain(c"tdD"),
            Values::Times { is_utc, .. } => Self::Plain(if *is_utc { c"tsu:UTC" } else { c"tsu:" }),
            Values::Lists { items, .. } => Self::Lists(Box::new(Self::of(items))),
        }
    }

    fn schema(&self, title: &CStr) -> Schema {
        match self {
            Self::Names => schema(c"i", title, Vec::new(), Some(schema(c"U", c"", Vec::new(), None))),
            Self::Lists(items) => schema(c"+L", title, vec![items.schema(c"item")], None),
            Self::Plain(format) => schema(format, title, Vec::new(), None),
        }
    }
}

struct Field {
    title: CString,
    kind: Kind,
}

struct StreamState {
    fields: Vec<Field>,
    first: Option<Arc<Columns>>,
    rest: Box<dyn Iterator<Item = k2path::Result<Columns>> + Send>,
    error: CString,
}

/// # Safety
/// `stream` is a live one of [`export_stream`], and no other call on it is under way.
unsafe fn state_of<'a>(stream: *mut Stream) -> &'a mut StreamState {
    // SAFETY: the private data of such a stream is a boxed state.
    unsafe { &mut *(*stream).private_data.cast() }
}

unsafe extern "C" fn get_schema(stream: *mut Stream, out: *mut Schema) -> c_int {
    let field = |field: &Field| field.kind.schema(&field.title);
    // SAFETY: consumers call a live stream from one thread at a time, with room for the result.
    unsafe { out.write(schema(c"+s", c"", state_of(stream).fields.iter().map(field).collect(), None)) };
    0
}

unsafe extern "C" fn get_next(stream: *mut Stream, out: *mut Array) -> c_int {
    // SAFETY: consumers call a live stream from one thread at a time.
    let state = unsafe { state_of(stream) };
    let next = calls::outside_python(|| {
        let table = state.first.take().map(Ok).or_else(|| Some(state.rest.next()?.map(Arc::new)));
        Ok(table.transpose()?.map_or_else(Array::released, |table| batch(&table)))
    });
    match next {
        Ok(array) => {
            // SAFETY: consumers give room for the result.
            unsafe { out.write(array) };
            0
        }
        Err(error) => {
            state.error = c_string(&error.to_string());
            EIO
        }
    }
}

unsafe extern "C" fn get_last_error(stream: *mut Stream) -> *const c_char {
    // SAFETY: consumers call a live stream from one thread at a time.
    unsafe { state_of(stream).error.as_ptr() }
}

unsafe extern "C" fn release_stream(stream: *mut Stream) {
    // SAFETY: a live stream is released once, and its private data is a boxed state.
    unsafe {
        drop(Box::from_raw((*stream).private_data.cast::<StreamState>()));
        (*stream).release = None;
    }
}

/// What a schema or an array points to. Vectors keep their elements in place when they are moved.
struct Owned<T, Data> {
    children: Vec<T>,
    child_pointers: Vec<*mut T>,
    dictionary: Option<T>,
    data: Data,
}

impl<T, Data> Owned<T, Data> {
    fn leak<'a>(children: Vec<T>, dictionary: Option<T>, data: Data) -> &'a mut Self {
        let owned = Box::leak(Box::new(Self { children, child_pointers: Vec::new(), dictionary, data }));
        owned.child_pointers = owned.children.iter_mut().map(ptr::from_mut).collect();
        owned
    }

    fn dictionary(&mut self) -> *mut T {
        self.dictionary.as_mut().map_or(ptr::null_mut(), ptr::from_mut)
    }
}

fn schema(format: &'static CStr, name: &CStr, children: Vec<Schema>, dictionary: Option<Schema>) -> Schema {
    let owned = Owned::leak(children, dictionary, name.to_owned());
    Schema {
        format: format.as_ptr(),
        name: owned.data.as_ptr(),
        metadata: ptr::null(),
        flags: NULLABLE,
        n_children: owned.children.len() as i64,
        children: owned.child_pointers.as_mut_ptr(),
        dictionary: owned.dictionary(),
        release: Some(release_schema),
        private_data: ptr::from_mut(owned).cast(),
    }
}

unsafe extern "C" fn release_schema(schema: *mut Schema) {
    // SAFETY: a live schema is released once, and `schema` leaked a box of this type for it.
    unsafe {
        drop(Box::from_raw((*schema).private_data.cast::<Owned<Schema, CString>>()));
        (*schema).release = None;
    }
}

/// The buffers of an array. Each array keeps its table alive, as a consumer may keep a child alone.
struct Buffers {
    pointers: Vec<*const c_void>,
    bitmaps: Vec<Vec<u8>>,
    null_count: usize,
    _table: Arc<Columns>,
}

impl Buffers {
    /// Starts with the bitmap of the valid rows.
    fn new(table: &Arc<Columns>, is_missing: Option<&[bool]>) -> Self {
        let null_count = is_missing.iter().copied().flatten().filter(|&&is_missing| is_missing).count();
        let buffers =
            Self { pointers: Vec::new(), bitmaps: Vec::new(), null_count, _table: Arc::clone(table) };
        match is_missing {
            Some(is_missing) => buffers.with_bitmap(is_missing, false),
            None => Self { pointers: vec![ptr::null()], ..buffers },
        }
    }

    /// `values` must belong to the table.
    fn with<T>(mut self, values: &[T]) -> Self {
        self.pointers.push(values.as_ptr().cast());
        self
    }

    fn with_bitmap(mut self, flags: &[bool], set_where: bool) -> Self {
        let byte =
            |flags: &[bool]| flags.iter().rfold(0, |byte, &flag| byte << 1 | u8::from(flag == set_where));
        let bitmap: Vec<u8> = flags.chunks(8).map(byte).collect();
        self.pointers.push(bitmap.as_ptr().cast());
        self.bitmaps.push(bitmap);
        self
    }
}

fn batch(table: &Arc<Columns>) -> Array {
    let columns = table.columns.iter().map(|column| child(table, column, table.rows));
    array(table.rows, Buffers::new(table, None), columns.collect(), None)
}

/// A column of a table, or the items of such a column.
fn child(table: &Arc<Columns>, column: &Column, rows: usize) -> Array {
    let strings = |strings: &Strings| {
        let buffers = Buffers::new(table, None).with(&strings.offsets).with(strings.text.as_bytes());
        array(strings.len(), buffers, Vec::new(), None)
    };
    let buffers = Buffers::new(table, column.is_missing.as_deref());
    let (buffers, dictionary) = match &column.values {
        Values::Names { codes, dictionary } => (buffers.with(codes), Some(strings(dictionary))),
        Values::Integers(values) | Values::Times { micros: values, .. } => (buffers.with(values), None),
        Values::Floats(values) => (buffers.with(values), None),
        Values::Booleans(values) => (buffers.with_bitmap(values, true), None),
        Values::Dates(days) => (buffers.with(days), None),
        Values::Lists { offsets, items } => {
            return array(
                rows,
                buffers.with(offsets),
                vec![child(table, items, offsets[rows] as usize)],
                None,
            );
        }
    };
    array(rows, buffers, Vec::new(), dictionary)
}

fn array(length: usize, buffers: Buffers, children: Vec<Array>, dictionary: Option<Array>) -> Array {
    let owned = Owned::leak(children, dictionary, buffers);
    Array {
        length: length as i64,
        null_count: owned.data.null_count as i64,
        offset: 0,
        n_buffers: owned.data.pointers.len() as i64,
        n_children: owned.children.len() as i64,
        buffers: owned.data.pointers.as_mut_ptr(),
        children: owned.child_pointers.as_mut_ptr(),
        dictionary: owned.dictionary(),
        release: Some(release_array),
        private_data: ptr::from_mut(owned).cast(),
    }
}

unsafe extern "C" fn release_array(array: *mut Array) {
    // SAFETY: a live array is released once, and `array` leaked a box of this type for it.
    unsafe {
        drop(Box::from_raw((*array).private_data.cast::<Owned<Array, Buffers>>()));
        (*array).release = None;
    }
}
