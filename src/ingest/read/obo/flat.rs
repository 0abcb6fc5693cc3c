//! The OBO flat file format: stanzas of `tag: value` lines.
//!
//! Only the tags that make edges or properties are parsed. Published ontologies have other tags that no version of
//! the standard allows, for which a parser of the whole grammar refuses them.

use std::borrow::Cow;

use memchr::{memmem, memrchr_iter};

use super::labels::{IS_A, NAME, NO_FACT, SYNONYM, add, describe, is_fact};
use crate::{
    error::Result,
    ingest::{
        collector::Collector,
        read::{
            chunks::{Chunk, Chunker, lines},
            origin::{NOT_UTF8, Origin, Remarks, excerpt},
            work::{self, Pieces},
        },
    },
};

/// The tags whose first word is a property.
const PROPERTIES: [&str; 6] = ["namespace", "subset", "xref", "alt_id", "replaced_by", "consider"];

pub(crate) fn read_flat(chunker: Chunker) -> Pieces {
    work::chunks(chunker, whole_stanzas, read)
}

/// All before the last line that starts a stanza.
fn whole_stanzas(text: &[u8]) -> usize {
    let starts_line =
        |&at: &usize| matches!(text[..at].iter().rfind(|byte| !b" \t".contains(byte)), Some(b'\n' | b'\r'));
    memrchr_iter(b'[', text).find(starts_line).unwrap_or(0)
}

/// Joins each line that ends with a backslash to the next, and leaves a blank line to keep the count.
/// A line that starts with a tag goes on no other, as some files have names that end with a backslash.
fn join_lines(text: Vec<u8>) -> Vec<u8> {
    if memmem::find(&text, b"\\\n").or_else(|| memmem::find(&text, b"\\\r")).is_none() {
        return text;
    }
    let starts_anew = |line: &[u8]| {
        let tag = line.iter().take_while(|byte| byte.is_ascii_lowercase() || **byte == b'_').count();
        matches!(line, [] | [b'[', b'A'..=b'Z', b'a'..=b'z', .., b']'])
            || tag > 0 && line[tag..].starts_with(b": ")
    };
    let (mut joined, mut line_ends) = (Vec::with_capacity(text.len() + 1), 0);
    let mut lines = lines(&text).peekable();
    while let Some(line) = lines.next() {
        joined.extend_from_slice(line);
        line_ends += 1;
        let backslashes = line.iter().rev().take_while(|&&byte| byte == b'\\').count();
        if backslashes % 2 == 1 && lines.peek().is_some_and(|next| !starts_anew(next)) {
            joined.pop();
        } else {
            joined.resize(joined.len() + std::mem::take(&mut line_ends), b'\n');
        }
    }
    joined
}

fn read(
    chunk: Chunk,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let text = join_lines(chunk.text);
    let mut stanza = Stanza::new(Kind::Header, chunk.first_line);
    for (number, line) in (chunk.first_line..).zip(lines(&text)) {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
        match line {
            [] | [b'!', ..] => {}
            [b'[', title @ ..] => {
                let kind = Kind::of(title);
                std::mem::replace(&mut stanza, Stanza::new(kind, number)).add(origin, collector, remarks)?;
                if kind == Kind::Unknown && title.contains(&b']') {
                    origin.warn_once(number, "stanzas of this kind are left out", remarks);
                } else if kind == Kind::Unknown {
                    origin.malformed(number, format_args!("{} has no `]`", excerpt(line)), remarks)?;
                }
            }
            _ if stanza.kind == Kind::Header && line.starts_with(b"import:") => {
                origin.warn_once(number, "imports are not fetched; give their files as inputs too", remarks);
            }
            _ => {
                if let Err(cause) = stanza.take(line, origin.options.owl_edges) {
                    origin.malformed(number, cause, remarks)?;
                } else if std::mem::take(&mut stanza.has_left_out) {
                    origin.count(number, NO_FACT, remarks);
                }
            }
        }
    }
    stanza.add(origin, collector, remarks)
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Header,
    /// A term or an instance.
    Node,
    /// Declares a relation.
    Typedef,
    Unknown,
}

impl Kind {
    fn of(title: &[u8]) -> Self {
        match title.split_inclusive(|&byte| byte == b']').next().unwrap_or_default() {
            b"Term]" | b"Instance]" => Self::Node,
            b"Typedef]" => Self::Typedef,
            _ => Self::Unknown,
        }
    }
}

struct Stanza<'a> {
    kind: Kind,
    line: u64,
    id: Option<Cow<'a, str>>,
    has_two_ids: bool,
    is_obsolete: bool,
    /// The label and the text of each name and synonym.
    texts: Vec<(&'static str, Cow<'a, str>)>,
    /// The label and the object of each relation.
    relations: Vec<(Cow<'a, str>, Cow<'a, str>)>,
    /// The name and the text of each value of a property.
    properties: Vec<(&'static str, Cow<'a, str>)>,
    /// Whether the latest line had a relation that is no fact.
    has_left_out: bool,
}

impl<'a> Stanza<'a> {
    fn new(kind: Kind, line: u64) -> Self {
        Self {
            kind,
            line,
            id: None,
            has_two_ids: false,
            is_obsolete: false,
            texts: Vec::new(),
            relations: Vec::new(),
            properties: Vec::new(),
            has_left_out: false,
        }
    }

    fn take(&mut self, line: &'a [u8], owl_edges: bool) -> Result<(), String> {
        let lacks = |what: &str| format!("{} has no {what}", excerpt(line));
        let colon = memchr::memchr(b':', line).ok_or_else(|| lacks("colon after its tag"))?;
        let tag = line[..colon].trim_ascii_end();
        if tag.iter().any(u8::is_ascii_whitespace) {
            return Err(lacks("colon after its tag"));
        }
        let value = || str::from_utf8(line[colon + 1..].trim_ascii_start()).map_err(|_| NOT_UTF8.to_owned());
        let first_id = || ids(value()?).next().ok_or_else(|| lacks("id"));
        match (self.kind, tag) {
            (Kind::Header, b"id" | b"is_a" | b"relationship") => return Err(lacks("[Term] above it")),
            (Kind::Header | Kind::Unknown, _) => {}
            (_, b"id") => self.has_two_ids |= self.id.replace(first_id()?).is_some(),
            (_, b"name") => self.texts.push((NAME, unescape(without_remarks(value()?)))),
            (
                _,
                b"synonym" | b"exact_synonym" | b"narrow_synonym" | b"broad_synonym" | b"related_synonym",
            ) => {
                let text = quoted(value()?).ok_or_else(|| lacks("text in quotes"))?;
                self.texts.push((SYNONYM, unescape(text)));
            }
            (_, b"is_obsolete") => self.is_obsolete = first_id()? == "true",
            // A fault in a property is no reason to refuse the edges.
            (_, b"def") => {
                self.properties.extend(value().ok().and_then(quoted).map(|text| ("def", unescape(text))))
            }
            (
                _,
                b"namespace" | b"subset" | b"xref" | b"xref_analog" | b"alt_id" | b"replaced_by"
                | b"consider",
            ) => {
                let name = PROPERTIES.into_iter().find(|name| tag.starts_with(name.as_bytes()));
                self.properties.extend(name.zip(first_id().ok()));
            }
            (Kind::Node, b"is_a" | b"relationship") if !is_fact(qualifiers(value()?)) => {
                self.has_left_out = true
            }
            (Kind::Node, b"intersection_of") if owl_edges && !is_fact(qualifiers(value()?)) => {
                self.has_left_out = true;
            }
            (Kind::Node, b"is_a") => self.relations.push((IS_A.into(), first_id()?)),
            (Kind::Node, b"instance_of") => self.relations.push(("instance_of".into(), first_id()?)),
            (Kind::Node, b"relationship") => {
                let mut ids = ids(value()?);
                self.relations.push(ids.next().zip(ids.next()).ok_or_else(|| lacks("relation and id"))?);
            }
            (Kind::Node, b"intersection_of") if owl_edges => {
                let mut ids = ids(value()?);
                match (ids.next(), ids.next()) {
                    (Some(genus), None) => self.relations.push((IS_A.into(), genus)),
                    (relation, filler) => self.relations.extend(relation.zip(filler)),
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn add(self, origin: &Origin, collector: &mut Collector<'_, '_>, remarks: &mut Remarks) -> Result<()> {
        let id = match &self.id {
            _ if matches!(self.kind, Kind::Header | Kind::Unknown) => return Ok(()),
            None => return origin.malformed(self.line, "the stanza has no id", remarks),
            Some(_) if self.has_two_ids => {
                return origin.malformed(self.line, "the stanza has two ids; is a [Term] missing?", remarks);
            }
            Some(id) => id,
        };
        self.texts.iter().try_for_each(|(label, text)| add(collector, id, label, text))?;
        describe(
            id,
            self.properties.iter().map(|(name, text)| (*name, &**text)),
            self.is_obsolete,
            origin,
            collector,
        )?;
        if self.is_obsolete && !self.relations.is_empty() {
            origin.warn_once(self.line, "the relations of obsolete terms, as here, are left out", remarks);
            return Ok(());
        }
        self.relations.iter().try_for_each(|(label, object)| add(collector, id, label, object))
    }
}

/// The words before a `{modifier}` or a `! comment`.
fn ids(value: &str) -> impl Iterator<Item = Cow<'_, str>> {
    let mut rest = &value[..find_unescaped(value, |byte| b"!{".contains(&byte)).unwrap_or(value.len())];
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let end = find_unescaped(rest, |byte| byte.is_ascii_whitespace()).unwrap_or(rest.len());
        let (word, after) = rest.split_at(end);
        rest = after;
        (!word.is_empty()).then(|| unescape(word))
    })
}

/// The names and values in the `{modifiers}` after some ids.
fn qualifiers(value: &str) -> impl Iterator<Item = (&str, &str)> {
    let start = find_unescaped(value, |byte| b"!{".contains(&byte)).unwrap_or(value.len());
    let mut rest = value[start..].strip_prefix('{').unwrap_or_default();
    std::iter::from_fn(move || {
        let (pair, after) = rest.split_at(find_unquoted(rest, b",}")?);
        rest = after.strip_prefix(',').unwrap_or_default();
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        Some((name.trim(), value.trim().trim_matches('"')))
    })
}

/// Free text without its comment and its modifiers. Chemical names have braces of their own, and
/// files seldom escape those, so a modifier must stand apart and have the form `{name=value}`.
fn without_remarks(value: &str) -> &str {
    let is_modifier = |inside: &str| {
        let Some(end) = find_unquoted(inside, b"{}") else { return false };
        let name = inside[..end].split_once('=').map_or("", |(name, _)| name);
        let after = inside[end..].strip_prefix('}').map(str::trim_start);
        !name.is_empty()
            && !name.contains([' ', '(', '['])
            && after.is_some_and(|it| it.is_empty() || it.starts_with('!'))
    };
    let starts_remark = |&at: &usize| match value.as_bytes()[at..] {
        [b' ' | b'\t', b'!', ..] => true,
        [b' ' | b'\t', b'{', ..] => is_modifier(&value[at + 2..]),
        _ => false,
    };
    value[..(0..value.len()).find(starts_remark).unwrap_or(value.len())].trim_end()
}

/// The first of some signs that is not within quotes.
fn find_unquoted(text: &str, signs: &[u8]) -> Option<usize> {
    let mut is_quoted = false;
    find_unescaped(text, |byte| {
        is_quoted ^= byte == b'"';
        !is_quoted && signs.contains(&byte)
    })
}

fn quoted(value: &str) -> Option<&str> {
    let inside = value.strip_prefix('"')?;
    Some(&inside[..find_unescaped(inside, |byte| byte == b'"')?])
}

fn find_unescaped(text: &str, mut is_wanted: impl FnMut(u8) -> bool) -> Option<usize> {
    let mut is_escaped = false;
    text.bytes().position(|byte| {
        let is_found = !is_escaped && is_wanted(byte);
        is_escaped = !is_escaped && byte == b'\\';
        is_found
    })
}

fn unescape(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        plain.push(match (character == '\\').then(|| characters.next()).flatten() {
            None => character,
            Some('n') => '\n',
            Some('t') => '\t',
            Some('W') => ' ',
            Some(itself) => itself,
        });
    }
    plain.into()
}
