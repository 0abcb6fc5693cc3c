//! JSON-LD, and a watch on what goes into its parser, which takes any JSON and trusts it too far.

use std::{
    io::{self, BufRead, BufReader, Read},
    panic::resume_unwind,
    thread,
};

use oxrdfio::RdfParser;

use super::document;
use crate::{
    error::Result,
    ingest::{
        collector::Collector,
        read::{
            detect,
            origin::{Origin, Remarks},
            stream::Stream,
        },
    },
};

/// The parser recurses on nesting, and on terms of a context that are defined by each other.
const MOST_DEPTH: usize = 1000;
const MOST_KEYS: usize = 50_000;
/// A stack for that much recursion: unoptimized, a term takes 16 KiB. Only the part that is used takes memory.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 1 << 30 } else { 256 << 20 };
/// This much of a key shows what kind it is.
const KEY_BYTES: usize = 32;

const NOT_LINKED_DATA: &str = "this is JSON with no @context, and so no JSON-LD, and its keys are not those of OBO \
    Graphs, node-link JSON, CycloneDX or SPDX; for a list of records, give --format jsonl and --columns";

pub(super) fn read(
    parser: RdfParser,
    stream: Stream,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        let parsing = thread.spawn_scoped(scope, || parse(parser, stream, origin, collector, remarks));
        parsing.map_err(|cause| origin.io_error(cause))?.join().unwrap_or_else(|panic| resume_unwind(panic))
    })
}

fn parse(
    parser: RdfParser,
    stream: Stream,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let format = parser.format();
    let before = collector.added;
    let mut watched = Watched {
        input: BufReader::new(stream),
        line: 0,
        is_at_start: true,
        shape: Shape::default(),
        objection: None,
    };
    let outcome = document::read(parser, &mut watched, |_| (), origin, collector, remarks);
    if let Some(objection) = watched.objection {
        return Err(origin.error(Some(watched.line), objection));
    }
    let Keys { context, keyword, absolute_iri, compact_iri, plain } = watched.shape.keys;
    let is_declared = origin.options.format.is_some() || detect::extension(&origin.name) == "jsonld";
    let is_linked_data = match () {
        _ if context => true,
        _ if keyword => !plain || collector.added > before || outcome.is_err(),
        _ if plain => false,
        _ if compact_iri => is_declared,
        _ => absolute_iri || !watched.shape.has_values || outcome.is_err(),
    };
    if !is_linked_data {
        return Err(origin.error(None, NOT_LINKED_DATA));
    }
    if plain && !context {
        origin.warn(None, "there is no @context, so the keys that are no IRIs are left out", remarks);
    }
    outcome.map_err(|fault| fault.at(watched.line, format, origin))
}

/// Hands out one line at most, and so also knows the line where the parser does not say.
struct Watched {
    input: BufReader<Stream>,
    line: u64,
    is_at_start: bool,
    shape: Shape,
    objection: Option<&'static str>,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.input.fill_buf()?;
        let available = &available[..available.len().min(buffer.len())];
        let part = &available[..memchr::memchr(b'\n', available).map_or(available.len(), |at| at + 1)];
        let len = part.len();
        if len > 0 {
            buffer[..len].copy_from_slice(part);
            self.line += u64::from(self.is_at_start);
            self.is_at_start = part.ends_with(b"\n");
        }
        self.objection = part.iter().try_for_each(|&byte| self.shape.see(byte)).err();
        self.input.consume(len);
        self.objection.map_or(Ok(len), |objection| Err(io::Error::other(objection)))
    }
}

/// The kinds of key that have occurred.
#[derive(Default)]
struct Keys {
    context: bool,
    keyword: bool,
    absolute_iri: bool,
    /// With a colon, as an id such as `CL:1` also has.
    compact_iri: bool,
    plain: bool,
}

#[derive(Default)]
struct Shape {
    /// The keys so far of each open object or array.
    key_counts: Vec<usize>,
    keys: Keys,
    has_values: bool,
    /// The start of the latest string.
    string: Vec<u8>,
    is_in_string: bool,
    is_escaped: bool,
}

impl Shape {
    fn see(&mut self, byte: u8) -> Result<(), &'static str> {
        match byte {
            b'"' if !self.is_escaped => {
                self.is_in_string ^= true;
                self.has_values = true;
                if self.is_in_string {
                    self.string.clear();
                }
            }
            _ if self.is_in_string => {
                self.is_escaped = !self.is_escaped && byte == b'\\';
                if !self.is_escaped && self.string.len() < KEY_BYTES {
                    self.string.push(byte);
                }
            }
            b'{' | b'[' if self.key_counts.len() == MOST_DEPTH => {
                return Err("it is nested past the limit of 1,000 levels; flatten it");
            }
            b'{' | b'[' => self.key_counts.push(0),
            b'}' | b']' => _ = self.key_counts.pop(),
            b':' => return self.see_key(),
            _ => self.has_values |= byte.is_ascii_digit(),
        }
        Ok(())
    }

    fn see_key(&mut self) -> Result<(), &'static str> {
        let kind = match &self.string[..] {
            b"@context" => &mut self.keys.context,
            [b'@', ..] => &mut self.keys.keyword,
            key if key.starts_with(b"urn:") || key.windows(3).any(|part| part == b"://") => {
                &mut self.keys.absolute_iri
            }
            key if key.contains(&b':') => &mut self.keys.compact_iri,
            _ => &mut self.keys.plain,
        };
        *kind = true;
        match self.key_counts.last_mut() {
            Some(&mut MOST_KEYS) if !self.keys.context && !self.keys.keyword => return Err(NOT_LINKED_DATA),
            Some(&mut MOST_KEYS) => {
                return Err("an object has more than 50,000 keys; split it, or convert the file to N-Quads");
            }
            Some(count) => *count += 1,
            None => {}
        }
        Ok(())
    }
}
