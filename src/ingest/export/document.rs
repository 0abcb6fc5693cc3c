//! Writing statements in any RDF syntax, around what the serializers get wrong.

use std::{
    borrow::Cow,
    fmt::Write as _,
    io::{self, Write},
};

use memchr::memmem;
use oxrdf::{
    BlankNodeRef, GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef, TermRef, TripleRef, vocab::rdf,
};
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};

use crate::error::{Error, Result};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// Names in that namespace which are syntax in RDF/XML.
const RESERVED: [&str; 12] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "Description",
    "li",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
];
/// The serializer names an element after a class, even one that has no XML name. Such a class is
/// given to it as a blank node with this before its IRI, which no real text has, and put right after.
const CLASS_MARK: char = '\u{1}';
const MARKED_CLASS: &[u8] = b"rdf:nodeID=\"\x01";

/// A serializer whose output always reads back as what it was given, or which fails.
pub(crate) struct DocumentWriter<W: Write> {
    format: RdfFormat,
    serializer: WriterQuadSerializer<Mended<W>>,
    output_error: fn(io::Error) -> Error,
}

impl<W: Write> DocumentWriter<W> {
    pub fn new(serializer: RdfSerializer, out: W, output_error: fn(io::Error) -> Error) -> Self {
        let format = serializer.format();
        Self {
            format,
            output_error,
            serializer: serializer.for_writer(Mended { out, is_xml: format == RdfFormat::RdfXml }),
        }
    }

    /// A triple that RDF/XML cannot express is [`Error::Unsupported`].
    pub fn write(&mut self, quad: QuadRef<'_>) -> Result<()> {
        let written = match self.format {
            RdfFormat::RdfXml => check_rdf_xml(quad.into()).map(|()| self.write_xml(quad))?,
            RdfFormat::JsonLd { .. } => self.serializer.serialize_quad(quad),
            _ => self.write_with_brackets(quad),
        };
        written.map_err(self.output_error)
    }

    pub fn finish(self) -> Result<W> {
        self.serializer.finish().map(|mended| mended.out).map_err(self.output_error)
    }

    fn write_xml(&mut self, quad: QuadRef<'_>) -> io::Result<()> {
        let subject = node_id(quad.subject.into());
        let object = match quad.object {
            TermRef::NamedNode(class) if quad.predicate == rdf::TYPE && !has_xml_name(class.as_str()) => {
                Some(format!("{CLASS_MARK}{}", class.as_str()))
            }
            object => node_id(object),
        };
        let mut quad: QuadRef<'_> = quad;
        if let Some(label) = &subject {
            quad.subject = BlankNodeRef::new_unchecked(label).into();
        }
        if let Some(label) = &object {
            quad.object = BlankNodeRef::new_unchecked(label).into();
        }
        self.serializer.serialize_quad(quad)
    }

    fn write_with_brackets(&mut self, quad: QuadRef<'_>) -> io::Result<()> {
        let subject = if let NamedOrBlankNodeRef::NamedNode(iri) = quad.subject { Some(iri) } else { None };
        let object = if let TermRef::NamedNode(iri) = quad.object { Some(iri) } else { None };
        let graph = if let GraphNameRef::NamedNode(iri) = quad.graph_name { Some(iri) } else { None };
        let escaped =
            [subject, Some(quad.predicate), object, graph].map(|iri| iri.map(|iri| escape_iri(iri.as_str())));
        let [subject, predicate, object, graph] =
            escaped.each_ref().map(|iri| iri.as_deref().map(NamedNodeRef::new_unchecked));
        let mut quad: QuadRef<'_> = quad;
        quad.subject = subject.map_or(quad.subject, Into::into);
        quad.predicate = predicate.unwrap_or(quad.predicate);
        quad.object = object.map_or(quad.object, Into::into);
        quad.graph_name = graph.map_or(quad.graph_name, Into::into);
        self.serializer.serialize_quad(quad)
    }
}

#[inline(always)]
fn breaks_brackets(byte: u8) -> bool {
    (byte < b' ') | (byte == b'>') | (byte == b'\\')
}

/// Escapes what a malformed IRI may have and cannot stand between angle brackets.
pub(super) fn escape_iri(iri: &str) -> Cow<'_, str> {
    if !iri.bytes().fold(false, |found, byte| found | breaks_brackets(byte)) {
        return iri.into();
    }
    let mut escaped = String::new();
    for character in iri.chars() {
        match u8::try_from(character) {
            Ok(byte) if breaks_brackets(byte) => _ = write!(escaped, "\\u{byte:04X}"),
            _ => escaped.push(character),
        }
    }
    escaped.into()
}

/// Fails with [`Error::Unsupported`] if RDF/XML has no way to write the triple.
pub(super) fn check_rdf_xml(triple: TripleRef<'_>) -> Result<()> {
    let refuse = |cause: String| {
        Err(Error::Unsupported(format!("RDF/XML cannot express {cause}; use Turtle or N-Triples")))
    };
    let predicate = triple.predicate.as_str();
    if !has_xml_name(predicate) {
        return refuse(format!("the predicate {predicate:?}, which does not end in an XML name"));
    }
    if predicate.strip_prefix(RDF).is_some_and(|name| RESERVED.contains(&name)) {
        return refuse(format!("the predicate {predicate:?}, which is part of its syntax"));
    }
    for term in [triple.subject.into(), triple.predicate.into(), triple.object] {
        // In an attribute, tabs and line feeds would be read as spaces.
        let (text, allowed) = match term {
            TermRef::NamedNode(iri) => (iri.as_str(), ""),
            TermRef::BlankNode(node) => (node.as_str(), ""),
            TermRef::Literal(literal) => (literal.value(), "\t\n\r"),
        };
        let is_forbidden =
            |c: &char| *c < ' ' && !allowed.contains(*c) || matches!(c, '\u{fffe}' | '\u{ffff}');
        if let Some(character) = text.chars().find(is_forbidden) {
            let start: String = text.chars().take(40).collect();
            return refuse(format!(
                "the character U+{:04X} in the term that starts {start:?}",
                u32::from(character)
            ));
        }
    }
    Ok(())
}

/// Tells whether an IRI is a namespace that may be declared, followed by a name without a colon.
fn has_xml_name(iri: &str) -> bool {
    let namespace = iri.trim_end_matches(is_name_character);
    !namespace.is_empty()
        && iri[namespace.len()..].contains(starts_name)
        && namespace != "http://www.w3.org/2000/xmlns/"
}

fn starts_name(character: char) -> bool {
    matches!(character,
        'A'..='Z' | '_' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
        | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}'
        | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

fn is_name_character(character: char) -> bool {
    starts_name(character)
        || matches!(character, '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// Another label for a blank node whose own starts with a digit, or could be taken for such a one.
fn node_id(term: TermRef<'_>) -> Option<String> {
    let TermRef::BlankNode(node) = term else { return None };
    let label = node.as_str();
    label.trim_start_matches('_').starts_with(|c: char| c.is_ascii_digit()).then(|| format!("_{label}"))
}

/// Corrects RDF/XML on its way out. The serializer writes each tag and each text in one call.
struct Mended<W> {
    out: W,
    is_xml: bool,
}

impl<W: Write> Write for Mended<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_xml || memchr::memchr2(b'\r', CLASS_MARK as u8, bytes).is_none() {
            return self.out.write_all(bytes).map(|()| bytes.len());
        }
        let mended = match memmem::find(bytes, MARKED_CLASS) {
            Some(at) => [&bytes[..at], b"rdf:resource=\"", &bytes[at + MARKED_CLASS.len()..]].concat(),
            // Parsers read a raw carriage return as a line feed.
            None => bytes.split(|&byte| byte == b'\r').collect::<Vec<_>>().join(&b"&#13;"[..]),
        };
        self.out.write_all(&mended).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
