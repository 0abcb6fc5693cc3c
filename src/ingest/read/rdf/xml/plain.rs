//! A document written again with only elements, attributes and text, one tag at a time.

use std::io::{self, BufReader, Read};

use memchr::{memchr, memchr_iter};
use quick_xml::{
    Reader,
    escape::{escape, minimal_escape},
    events::{BytesStart, Event},
};
use smallvec::SmallVec;

use super::{
    entities::{BadDeclaration, Entities},
    literal::XmlLiteral,
    scopes::{Attribute, Scopes, split_name},
};
use crate::ingest::read::{origin::NOT_UTF8, stream::Stream};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const ITS: &str = "http://www.w3.org/2005/11/its";
/// Stands for `xml:lang=""`, which the parser refuses.
pub(super) const NO_LANGUAGE: &str = "x-k2path-none";
const TRIPLE_TERMS: &str = "RDF 1.2 triple terms and annotations are not read; write them with rdf:Statement";

pub(super) struct Plain {
    reader: Reader<BufReader<LineFeeds>>,
    event: Vec<u8>,
    /// Where the latest tag ends.
    pub line: u64,
    /// What is wrong with the document, once reading has failed for that.
    pub objection: Option<String>,
    /// The first line with a property that has both an XML literal and a resource as its value.
    pub literal_with_resource: Option<u64>,
    pub scopes: Scopes,
    entities: Entities,
    /// What each open element holds, down to the property of an XML literal.
    open: Vec<Holds>,
    literal: Option<XmlLiteral>,
    declares_version: bool,
    output: String,
    handed_out: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Nodes,
    Properties,
    /// A text or one node.
    Value,
    NothingMore,
    Xml,
}

impl Plain {
    pub fn new(stream: Stream) -> Self {
        let mut reader = Reader::from_reader(BufReader::new(LineFeeds { stream, follows_return: false }));
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            event: Vec::new(),
            line: 1,
            objection: None,
            literal_with_resource: None,
            scopes: Scopes::default(),
            entities: Entities::default(),
            open: Vec::new(),
            literal: None,
            declares_version: false,
            output: String::new(),
            handed_out: 0,
        }
    }

    /// Writes up to the end of the next tag, so that the line is that of what the parser has last seen.
    fn advance(&mut self) -> io::Result<()> {
        let mut bytes = std::mem::take(&mut self.event);
        loop {
            bytes.clear();
            let outcome = match self.reader.read_event_into(&mut bytes) {
                Ok(event) => self.write(&event),
                Err(quick_xml::Error::Io(cause)) => return Err(io::Error::new(cause.kind(), cause)),
                Err(cause) => Err(format!("not valid XML: {cause}")),
            };
            let is_due =
                outcome.map_err(|objection| io::Error::other(&**self.objection.insert(objection)))?;
            self.line += memchr_iter(b'\n', &bytes).count() as u64;
            if is_due {
                self.event = bytes;
                return Ok(());
            }
        }
    }

    /// Tells whether the output is to be handed out.
    fn write(&mut self, event: &Event<'_>) -> Result<bool, String> {
        match (event, &mut self.literal) {
            (Event::Start(tag), _) => self.start(tag)?,
            (Event::End(tag), _) => self.end(text(tag.name().into_inner())?),
            (Event::Text(raw), None) if memchr(b'&', raw).is_none() => self.output.push_str(text(raw)?),
            (Event::Text(raw), _) => self.characters(&self.entities.expand(text(raw)?)?),
            (Event::CData(raw), _) => self.characters(text(raw)?),
            (Event::Comment(raw), Some(literal)) => literal.text.extend(["<!--", text(raw)?, "-->"]),
            (Event::PI(raw), Some(literal)) => literal.text.extend(["<?", text(raw)?, "?>"]),
            (Event::DocType(raw), _) => {
                if let Err(BadDeclaration { at, cause }) = self.entities.declare_all(text(raw)?) {
                    self.line += memchr_iter(b'\n', &raw[..at]).count() as u64;
                    return Err(cause);
                }
            }
            (Event::Eof, _) if !self.open.is_empty() => {
                return Err("the file is cut short: an element is not closed".into());
            }
            _ => {}
        }
        Ok(matches!(event, Event::Start(_) | Event::End(_) | Event::Eof) && !self.output.is_empty()
            || matches!(event, Event::Eof))
    }

    fn characters(&mut self, text: &str) {
        match &mut self.literal {
            Some(literal) => literal.characters(text),
            None => self.output.push_str(&minimal_escape(text)),
        }
    }

    fn depth(&self) -> usize {
        self.open.len() + self.literal.as_ref().map_or(0, |literal| literal.depth)
    }

    fn start(&mut self, tag: &BytesStart<'_>) -> Result<(), String> {
        let name = text(tag.name().into_inner())?;
        let mut attributes = SmallVec::<[_; 4]>::new();
        for attribute in tag.attributes().with_checks(self.literal.is_some()) {
            let attribute = attribute.map_err(|cause| format!("not valid XML: {cause}"))?;
            let std::borrow::Cow::Borrowed(value) = attribute.value else { continue };
            let value = self.entities.attribute(text(value)?)?;
            attributes.push(Attribute { name: text(attribute.key.into_inner())?, value });
        }
        self.scopes.enter(&attributes, self.depth());
        if let Some(literal) = &mut self.literal {
            return literal.start(name, &attributes, &self.scopes);
        }
        let mut holds = match self.open.last_mut() {
            None if split_name(name).1 == "RDF" && self.scopes.namespace(split_name(name).0) == RDF => {
                Holds::Nodes
            }
            Some(Holds::Properties) => Holds::Value,
            Some(Holds::NothingMore) => {
                return Err("not valid RDF/XML: a property has a second value; repeat the property".into());
            }
            Some(parent @ Holds::Value) => {
                *parent = Holds::NothingMore;
                Holds::Properties
            }
            _ => Holds::Properties,
        };
        self.output.extend(["<", name]);
        for attribute in &attributes {
            self.attribute(attribute, &mut holds)?;
        }
        self.output.push('>');
        self.open.push(holds);
        if holds == Holds::Xml {
            self.literal = Some(XmlLiteral::default());
            let names_resource = |attribute: &Attribute<'_>| {
                let (prefix, local) = split_name(attribute.name);
                matches!(local, "resource" | "nodeID") && self.scopes.namespace(prefix) == RDF
            };
            if attributes.iter().any(names_resource) {
                self.literal_with_resource.get_or_insert(self.line);
            }
        }
        Ok(())
    }

    /// Writes an attribute, and corrects what its element holds.
    fn attribute(&mut self, attribute: &Attribute<'_>, holds: &mut Holds) -> Result<(), String> {
        let (prefix, local) = split_name(attribute.name);
        let is_in = |namespace| !prefix.is_empty() && self.scopes.namespace(prefix) == namespace;
        let mut value = &*attribute.value;
        match local {
            "lang" if prefix == "xml" && value.is_empty() => value = NO_LANGUAGE,
            "annotation" | "annotationNodeID" if is_in(RDF) => return Err(TRIPLE_TERMS.into()),
            "version" if is_in(RDF) => {
                self.declares_version = true;
                return Ok(());
            }
            "dir" if self.declares_version && is_in(ITS) => {
                return Err("RDF 1.2 directions of text (its:dir) are not read; remove them".into());
            }
            "parseType" if *holds == Holds::Value && is_in(RDF) => match value {
                "Triple" => return Err(TRIPLE_TERMS.into()),
                "Resource" => *holds = Holds::Properties,
                "Collection" => *holds = Holds::Nodes,
                // The standard reads any other type as `Literal`.
                _ => {
                    *holds = Holds::Xml;
                    self.output.extend([" ", prefix, ":datatype=\"", RDF, "XMLLiteral\""]);
                    return Ok(());
                }
            },
            _ => {}
        }
        self.output.extend([" ", attribute.name, "=\"", &escape(value), "\""]);
        Ok(())
    }

    fn end(&mut self, name: &str) {
        match &mut self.literal {
            Some(literal) if literal.depth > 0 => literal.end(name),
            _ => {
                if let Some(literal) = self.literal.take() {
                    self.characters(&literal.text);
                }
                self.output.extend(["</", name, ">"]);
                self.open.pop();
            }
        }
        self.scopes.leave(self.depth());
    }
}

impl Read for Plain {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.handed_out == self.output.len() {
            self.output.clear();
            self.handed_out = 0;
            self.advance()?;
        }
        let len = (&self.output.as_bytes()[self.handed_out..]).read(buffer)?;
        self.handed_out += len;
        Ok(len)
    }
}

fn text(bytes: &[u8]) -> Result<&str, String> {
    str::from_utf8(bytes).map_err(|_| NOT_UTF8.into())
}

/// Turns CRLF and CR into LF, as XML requires before anything is parsed.
struct LineFeeds {
    stream: Stream,
    follows_return: bool,
}

impl Read for LineFeeds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.stream.read(buffer)?;
            if len == 0 || !self.follows_return && memchr(b'\r', &buffer[..len]).is_none() {
                return Ok(len);
            }
            let mut kept = 0;
            for at in 0..len {
                let byte = buffer[at];
                if !(self.follows_return && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.follows_return = byte == b'\r';
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
