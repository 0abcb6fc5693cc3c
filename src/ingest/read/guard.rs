//! Watching what goes into the RDF/XML and JSON-LD parsers, which trust their input too far.

use std::{
    io::{self, BufRead, BufReader, Read},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use foldhash::HashMap;
use oxrdfio::RdfFormat;

use super::source::Stream;

/// The kind of I/O error that carries a guard's objection.
pub(super) const OBJECTION: io::ErrorKind = io::ErrorKind::QuotaExceeded;

/// Entities abbreviate IRIs. Nested ones could otherwise expand to gigabytes.
const MOST_ENTITY_BYTES: usize = 1 << 14;
/// The JSON-LD parser recurses on nesting, and on terms of a context that are defined by each other.
const MOST_JSON_DEPTH: usize = 1000;
const MOST_JSON_KEYS: usize = 50_000;
/// A stack for that much recursion. Only the part that is used takes memory.
pub(super) const JSON_STACK_BYTES: usize = 256 << 20;

/// Hands out one line at most, and so also knows the line of a parser that does not say.
pub(super) struct Guarded<'a> {
    input: BufReader<Stream>,
    line: &'a AtomicU64,
    is_at_start: bool,
    guard: Guard,
}

enum Guard {
    Xml(Entities),
    Json(Nesting),
}

impl<'a> Guarded<'a> {
    pub fn new(stream: Stream, format: RdfFormat, line: &'a AtomicU64) -> Self {
        let guard = match format {
            RdfFormat::RdfXml => Guard::Xml(Entities::default()),
            _ => Guard::Json(Nesting::default()),
        };
        Self { input: BufReader::new(stream), line, is_at_start: true, guard }
    }
}

impl Read for Guarded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.input.fill_buf()?;
        let available = &available[..available.len().min(buffer.len())];
        let part = &available[..memchr::memchr(b'\n', available).map_or(available.len(), |at| at + 1)];
        let len = part.len();
        if len > 0 {
            buffer[..len].copy_from_slice(part);
            self.line.fetch_add(self.is_at_start.into(), Relaxed);
            self.is_at_start = part.ends_with(b"\n");
        }
        let verdict = match &mut self.guard {
            Guard::Xml(entities) => part.iter().try_for_each(|&byte| entities.see(byte)),
            Guard::Json(nesting) => part.iter().try_for_each(|&byte| nesting.see(byte)),
        };
        self.input.consume(len);
        verdict.map(|()| len).map_err(|cause| io::Error::new(OBJECTION, cause))
    }
}

#[derive(Default)]
struct Entities {
    /// The text from the last `<`, while it may be a declaration, and the quotes in it.
    declaration: Option<(Vec<u8>, usize)>,
    expanded_bytes: HashMap<String, usize>,
}

impl Entities {
    const KEYWORD: &[u8] = b"!ENTITY";

    fn see(&mut self, byte: u8) -> Result<(), &'static str> {
        match &mut self.declaration {
            _ if byte == b'<' => self.declaration = Some((Vec::new(), 0)),
            None => {}
            Some((text, _)) if Self::KEYWORD.get(text.len()).is_some_and(|&next| next != byte) => {
                self.declaration = None;
            }
            Some((text, quotes)) => {
                text.push(byte);
                *quotes += usize::from(byte == b'"');
                if *quotes == 2 {
                    let text = String::from_utf8_lossy(&text[Self::KEYWORD.len()..]).into_owned();
                    self.declaration = None;
                    return self.declare(&text);
                }
            }
        }
        Ok(())
    }

    fn declare(&mut self, text: &str) -> Result<(), &'static str> {
        let (name, value) = text.split_once('"').unwrap_or_default();
        let used = value.split('&').filter_map(|rest| self.expanded_bytes.get(rest.split_once(';')?.0));
        let bytes = used.fold(value.len(), |sum, &bytes| sum.saturating_add(bytes));
        self.expanded_bytes.insert(name.trim().trim_start_matches('%').trim().to_owned(), bytes);
        if bytes > MOST_ENTITY_BYTES {
            return Err("an entity expands past the limit of 16 KiB; write its text out where it is used");
        }
        Ok(())
    }
}

#[derive(Default)]
struct Nesting {
    /// The keys so far of each open object or array.
    keys: Vec<usize>,
    is_in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    fn see(&mut self, byte: u8) -> Result<(), &'static str> {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => self.is_in_string ^= true,
            _ if self.is_in_string => self.is_escaped = byte == b'\\',
            b'{' | b'[' if self.keys.len() == MOST_JSON_DEPTH => {
                return Err("it is nested past the limit of 1,000 levels; flatten it");
            }
            b'{' | b'[' => self.keys.push(0),
            b'}' | b']' => _ = self.keys.pop(),
            b':' if self.keys.last() == Some(&MOST_JSON_KEYS) => {
                return Err("an object has more than 50,000 keys; split it, or convert the file to N-Quads");
            }
            b':' => self.keys.last_mut().into_iter().for_each(|keys| *keys += 1),
            _ => {}
        }
        Ok(())
    }
}
