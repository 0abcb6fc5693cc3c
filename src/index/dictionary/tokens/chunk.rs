//! Names on their way to being coded, in chunks that can be sampled, and coded side by side.

use std::ops::Range;

use super::{edit, header::TextSummary};
use crate::{
    error::Result,
    index::{
        dictionary::{front_coding, text::Text},
        layout::Sink,
    },
};

/// A chunk is whole buckets of any size that the writer may choose.
const MOST_BUCKET_BITS: u32 = 5;
const LEAST_BUCKET_BITS: u32 = 3;

/// Smaller chunks would spread the sample more evenly, and larger ones would be fewer to keep track of.
const CHUNK_BYTES: u64 = 2 << 10;

/// The front-coded bytes that a bucket should have at most. A lookup decodes half of them, and
/// each bucket costs a whole name and an offset.
const BUCKET_BYTES: u64 = 640;

/// Front-coded names that can be decoded without any other chunk.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub bytes: Range<u64>,
    names: u32,
}

impl Chunk {
    /// The edits of its names, from its bytes. Each bucket starts from the empty name.
    pub(super) fn edits(&self, mut entries: &[u8], bucket_bits: u32) -> Vec<u8> {
        let mut edits = Vec::with_capacity(2 * entries.len());
        let mut name = Text::default();
        let mut previous = Vec::new();
        for place in 0..self.names {
            previous.clear();
            if place % (1 << bucket_bits) != 0 {
                name.append_to(&mut previous);
            }
            // These bytes come from `Chunker`, so they are well formed.
            let _ = front_coding::decode(&mut entries, &mut name);
            edit::append(&previous, name.as_slice(), &mut edits);
        }
        edits
    }
}

/// Takes the distinct names of one kind, in ascending order.
pub(crate) struct Chunker<S> {
    pub text: S,
    pub chunks: Vec<Chunk>,
    pub text_summary: TextSummary,
    previous: Vec<u8>,
    entry: Vec<u8>,
}

impl<S: Sink> Chunker<S> {
    pub fn new(text: S) -> Self {
        Self {
            text,
            chunks: Vec::new(),
            text_summary: TextSummary::default(),
            previous: Vec::new(),
            entry: Vec::new(),
        }
    }

    pub fn push(&mut self, name: &[u8]) -> Result<()> {
        let is_full = |chunk: &Chunk| {
            chunk.names.is_multiple_of(1 << MOST_BUCKET_BITS)
                && chunk.bytes.end - chunk.bytes.start >= CHUNK_BYTES
        };
        let mut chunk = self.chunks.pop_if(|chunk| !is_full(chunk)).unwrap_or_else(|| {
            self.previous.clear();
            let start = self.chunks.last().map_or(0, |chunk| chunk.bytes.end);
            Chunk { bytes: start..start, names: 0 }
        });
        self.text_summary.add(&self.previous, name);
        self.entry.clear();
        front_coding::encode(&self.previous, name, &mut self.entry);
        name.clone_into(&mut self.previous);
        chunk.bytes.end += self.entry.len() as u64;
        chunk.names += 1;
        self.chunks.push(chunk);
        self.text.put(&self.entry)
    }

    /// The size of the buckets, as a power of two.
    pub fn bucket_bits(&self) -> u32 {
        let bytes = self.chunks.last().map_or(1, |chunk| chunk.bytes.end);
        let names: u64 = self.chunks.iter().map(|chunk| u64::from(chunk.names)).sum();
        (BUCKET_BYTES * names / bytes).max(1).ilog2().clamp(LEAST_BUCKET_BITS, MOST_BUCKET_BITS)
    }
}
