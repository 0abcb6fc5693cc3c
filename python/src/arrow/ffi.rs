//! The three structs, for export. Each is released when it is dropped, unless it has been moved out of.

use std::{
    ffi::{CStr, c_char, c_int, c_void},
    mem,
};

pub const STREAM_CAPSULE: &CStr = c"arrow_array_stream";

#[repr(C)]
pub struct Schema {
    pub format: *const c_char,
    pub name: *const c_char,
    pub metadata: *const c_char,
    pub flags: i64,
    pub n_children: i64,
    pub children: *mut *mut Schema,
    pub dictionary: *mut Schema,
    pub release: Option<unsafe extern "C" fn(*mut Schema)>,
    pub private_data: *mut c_void,
}

#[repr(C)]
pub struct Array {
    pub length: i64,
    pub null_count: i64,
    pub offset: i64,
    pub n_buffers: i64,
    pub n_children: i64,
    pub buffers: *mut *const c_void,
    pub children: *mut *mut Array,
    pub dictionary: *mut Array,
    pub release: Option<unsafe extern "C" fn(*mut Array)>,
    pub private_data: *mut c_void,
}

#[repr(C)]
pub struct Stream {
    pub get_schema: Option<unsafe extern "C" fn(*mut Stream, *mut Schema) -> c_int>,
    pub get_next: Option<unsafe extern "C" fn(*mut Stream, *mut Array) -> c_int>,
    pub get_last_error: Option<unsafe extern "C" fn(*mut Stream) -> *const c_char>,
    pub release: Option<unsafe extern "C" fn(*mut Stream)>,
    pub private_data: *mut c_void,
}

macro_rules! owns_what_it_points_to {
    ($($name:ident),*) => {$(
        impl Drop for $name {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: a struct that has this callback is live, and this is its only owner.
                    unsafe { release(self) }
                }
            }
        }

        // SAFETY: the interface ties none of them to a thread.
        unsafe impl Send for $name {}
    )*};
}

owns_what_it_points_to!(Schema, Array, Stream);

impl Array {
    pub fn released() -> Self {
        // SAFETY: every field is a number, a pointer or an optional function.
        unsafe { mem::zeroed() }
    }
}
