//! The columns of a stream, read as names where they lie.
//!
//! The interface gives no sizes of buffers, so every consumer must trust a producer's arrays to be
//! well formed. That is the argument for each read here.

use std::{
    ffi::{CStr, c_char, c_int},
    fmt::{Display, Write},
    mem, slice,
    sync::{Arc, OnceLock},
};

use k2path::TableColumn;
use pyo3::{exceptions::PyValueError, prelude::*, types::PyCapsule};

use super::ffi::{Array, STREAM_CAPSULE, Schema, Stream};

/// A string view holds up to this many bytes itself.
const INLINE_BYTES: usize = 12;

#[derive(Clone)]
enum Kind {
    Text,
    LargeText,
    TextView,
    Integer(Integer),
    Float32,
    Float64,
    Dictionary {
        index: Integer,
        values: Box<Kind>,
    },
    Null,
    /// It is a fault only if the column is used. This is its format string.
    Other(String),
}

#[derive(Clone, Copy)]
enum Integer {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
}

/// One column of all batches.
pub struct Cells {
    pub title: String,
    /// Set to a complaint if the column is read and its type makes no names.
    pub misuse: Arc<OnceLock<String>>,
    kind: Kind,
    batches: Arc<Vec<Array>>,
    /// The rows before each batch, and then all rows.
    starts: Vec<usize>,
    /// None if the batches are the column itself.
    child: Option<usize>,
}

/// The columns of an object that has `__arrow_c_stream__`: a table, or one column.
pub fn import_stream(source: &Bound<'_, PyAny>) -> PyResult<Vec<Cells>> {
    let capsule = source.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(STREAM_CAPSULE))?.cast::<Stream>();
    // SAFETY: a capsule of this name holds a stream, which its consumer moves out.
    let mut stream = mem::replace(unsafe { &mut *pointer.as_ptr() }, Stream::released());
    let (Some(get_schema), Some(get_next), Some(_)) = (stream.get_schema, stream.get_next, stream.release)
    else {
        return Err(PyValueError::new_err("the Arrow stream has been read already"));
    };
    let mut schema = Schema::released();
    // SAFETY: the stream is live, and there is room for the result.
    let code = unsafe { get_schema(&mut stream, &mut schema) };
    succeeded(&mut stream, code)?;
    let mut batches = Vec::new();
    let mut starts = vec![0];
    loop {
        let mut batch = Array::released();
        let (live, out) = (&mut stream, &mut batch);
        // SAFETY: as above. The producer may compute, and may need the GIL on threads of its own.
        let code = source.py().detach(move || unsafe { get_next(live, out) });
        succeeded(&mut stream, code)?;
        if batch.release.is_none() {
            break;
        }
        starts.push(starts[batches.len()] + batch.length as usize);
        batches.push(batch);
        source.py().check_signals()?;
    }
    let batches = Arc::new(batches);
    let cells = |schema: &Schema, child| Cells {
        title: text_at(schema.name),
        misuse: Arc::default(),
        kind: Kind::of(schema),
        batches: Arc::clone(&batches),
        starts: starts.clone(),
        child,
    };
    if text_at(schema.format) != "+s" {
        return Ok(vec![cells(&schema, None)]);
    }
    // SAFETY: a schema has as many children as it says.
    let column = |child: usize| cells(unsafe { &**schema.children.add(child) }, Some(child));
    Ok((0..schema.n_children as usize).map(column).collect())
}

fn succeeded(stream: &mut Stream, code: c_int) -> PyResult<()> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the stream is live, and its last call has failed.
    let cause = stream.get_last_error.map(|last_error| text_at(unsafe { last_error(stream) }));
    Err(PyValueError::new_err(format!("cannot read the Arrow stream: {}", cause.unwrap_or_default())))
}

fn text_at(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: callers pass the interface's strings, which are null or end in a zero.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}

impl Kind {
    fn of(schema: &Schema) -> Self {
        let format = text_at(schema.format);
        let kind = match format.as_str() {
            "u" => Self::Text,
            "U" => Self::LargeText,
            "vu" => Self::TextView,
            "c" => Self::Integer(Integer::I8),
            "C" => Self::Integer(Integer::U8),
            "s" => Self::Integer(Integer::I16),
            "S" => Self::Integer(Integer::U16),
            "i" => Self::Integer(Integer::I32),
            "I" => Self::Integer(Integer::U32),
            "l" => Self::Integer(Integer::I64),
            "L" => Self::Integer(Integer::U64),
            "f" => Self::Float32,
            "g" => Self::Float64,
            "n" => Self::Null,
            _ => Self::Other(format),
        };
        // SAFETY: the dictionary of a schema is null or a schema.
        match (kind, unsafe { schema.dictionary.as_ref() }) {
            (Self::Integer(index), Some(values)) => {
                Self::Dictionary { index, values: Box::new(Self::of(values)) }
            }
            (kind, _) => kind,
        }
    }
}

/// One cell of an array. Its methods are sound if the array has the type that they read.
#[derive(Clone, Copy)]
struct Cell<'a> {
    array: &'a Array,
    /// With the array's offset.
    place: usize,
}

impl<'a> Cell<'a> {
    fn new(array: &'a Array, row: usize) -> Option<Self> {
        (row < array.length as usize).then(|| Self { array, place: array.offset as usize + row })
    }

    fn buffer<T>(self, number: usize) -> *const T {
        assert!(number < self.array.n_buffers as usize, "an Arrow array lacks a buffer");
        // SAFETY: the array has that many buffers.
        unsafe { (*self.array.buffers.add(number)).cast() }
    }

    /// The value so many places after this cell's.
    fn value<T>(self, after: usize) -> T {
        // SAFETY: the second buffer has a value for each cell, and for offsets one more.
        unsafe { self.buffer::<T>(1).add(self.place + after).read_unaligned() }
    }

    fn is_valid(self) -> bool {
        let bitmap = self.buffer::<u8>(0);
        // SAFETY: the first buffer is null or has a bit for each cell.
        self.array.null_count == 0
            || bitmap.is_null()
            || unsafe { *bitmap.add(self.place / 8) } >> (self.place % 8) & 1 == 1
    }

    fn bytes(self, buffer: usize, start: usize, len: usize) -> &'a [u8] {
        if len == 0 {
            return &[];
        }
        // SAFETY: the offsets and views of an array lie within its buffers.
        unsafe { slice::from_raw_parts(self.buffer::<u8>(buffer).add(start), len) }
    }

    fn integer(self, kind: Integer) -> i128 {
        match kind {
            Integer::I8 => self.value::<i8>(0).into(),
            Integer::U8 => self.value::<u8>(0).into(),
            Integer::I16 => self.value::<i16>(0).into(),
            Integer::U16 => self.value::<u16>(0).into(),
            Integer::I32 => self.value::<i32>(0).into(),
            Integer::U32 => self.value::<u32>(0).into(),
            Integer::I64 => self.value::<i64>(0).into(),
            Integer::U64 => self.value::<u64>(0).into(),
        }
    }

    fn text_between(self, start: usize, end: usize) -> &'a [u8] {
        self.bytes(2, start, end.saturating_sub(start))
    }

    fn viewed_text(self) -> &'a [u8] {
        let [len, _prefix, buffer, start] = self.value::<[u32; 4]>(0).map(|field| field as usize);
        match len <= INLINE_BYTES {
            true => self.bytes(1, 16 * self.place + 4, len),
            false => self.bytes(2 + buffer, start, len),
        }
    }
}

fn append_number(number: impl Display, out: &mut String) {
    // Writing to a string cannot fail.
    let _ = write!(out, "{number}");
}

impl Cells {
    fn append(&self, kind: &Kind, cell: Cell<'_>, out: &mut String) -> Option<()> {
        let text = match kind {
            Kind::Null => return None,
            Kind::Other(format) => {
                self.misuse.get_or_init(|| {
                    let title = &self.title;
                    format!("column {title:?} has the Arrow type {format:?}; make it text or whole numbers")
                });
                return None;
            }
            _ if !cell.is_valid() => return None,
            Kind::Text => cell.text_between(cell.value::<u32>(0) as usize, cell.value::<u32>(1) as usize),
            Kind::LargeText => {
                cell.text_between(cell.value::<u64>(0) as usize, cell.value::<u64>(1) as usize)
            }
            Kind::TextView => cell.viewed_text(),
            Kind::Integer(kind) => {
                let number = cell.integer(*kind);
                i64::try_from(number)
                    .map(|small| append_number(small, out))
                    .unwrap_or_else(|_| append_number(number, out));
                return Some(());
            }
            Kind::Float32 => {
                return Some(cell.value::<f32>(0)).filter(|x| !x.is_nan()).map(|x| append_number(x, out));
            }
            Kind::Float64 => {
                return Some(cell.value::<f64>(0)).filter(|x| !x.is_nan()).map(|x| append_number(x, out));
            }
            Kind::Dictionary { index, values } => {
                // SAFETY: the dictionary of an array is null or an array.
                let dictionary = unsafe { cell.array.dictionary.as_ref() }?;
                let row = usize::try_from(cell.integer(*index)).ok()?;
                return self.append(values, Cell::new(dictionary, row)?, out);
            }
        };
        match text.is_ascii() {
            // SAFETY: ASCII is UTF-8.
            true => out.push_str(unsafe { str::from_utf8_unchecked(text) }),
            false => out.push_str(str::from_utf8(text).ok()?),
        }
        Some(())
    }

    fn cell(&self, row: usize) -> Option<Cell<'_>> {
        let batch = self.starts.partition_point(|&start| start <= row) - 1;
        let cell = Cell::new(self.batches.get(batch)?, row - self.starts[batch])?;
        let Some(child) = self.child else { return Some(cell) };
        if child >= cell.array.n_children as usize || !cell.is_valid() {
            return None;
        }
        // SAFETY: the array has that many children.
        Cell::new(unsafe { &**cell.array.children.add(child) }, cell.place)
    }
}

impl TableColumn for Cells {
    fn rows(&self) -> usize {
        self.starts[self.batches.len()]
    }

    fn append_name(&self, row: usize, out: &mut String) {
        self.cell(row).and_then(|cell| self.append(&self.kind, cell, out));
    }
}
