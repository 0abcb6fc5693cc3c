//! Turtle, TriG, RDF/XML and JSON-LD, and the names of the terms of every RDF syntax.

use std::{
    fmt::Write,
    io::Read,
    panic::resume_unwind,
    path::Path,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread,
};

use foldhash::HashMap;
use oxrdf::{GraphName, Quad, TermRef};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser};

use super::{
    guard::{Guarded, JSON_STACK_BYTES, OBJECTION},
    origin::{NOT_UTF8, Origin, Remarks},
    source::Stream,
};
use crate::{
    error::{Error, Result},
    index::{Name, NameKind},
    ingest::{collector::Collector, options::ReadOptions},
};

/// The RDF/XML parser accepts a file that stops between two tags. So this is appended, and the
/// complaint about it shows whether another end tag was expected.
const XML_END: &str = "</k2path-end-of-file>";

/// One file that a parser reads from start to end.
pub(super) struct Document {
    parser: RdfParser,
    stream: Stream,
}

impl Document {
    pub fn new(
        format: RdfFormat,
        stream: Stream,
        path: Option<&Path>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut parser = RdfParser::from_format(format);
        if let Some(base) = options.base_iri.clone().or_else(|| file_iri(path?)) {
            let invalid =
                |cause| Error::Invalid(format!("the base {base:?} is not an absolute IRI: {cause}"));
            parser = parser.with_base_iri(&base).map_err(invalid)?;
        }
        Ok(Self { parser, stream })
    }

    pub fn read(
        self,
        origin: &Origin,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        if !matches!(self.parser.format(), RdfFormat::JsonLd { .. }) {
            return self.parse(origin, collector, remarks);
        }
        thread::scope(|scope| {
            let thread = thread::Builder::new().stack_size(JSON_STACK_BYTES);
            let parsing = thread.spawn_scoped(scope, || self.parse(origin, collector, remarks));
            parsing
                .map_err(|cause| origin.io_error(cause))?
                .join()
                .unwrap_or_else(|panic| resume_unwind(panic))
        })
    }

    fn parse(self, origin: &Origin, collector: &mut Collector<'_, '_>, remarks: &mut Remarks) -> Result<()> {
        let (format, line, before) = (self.parser.format(), AtomicU64::new(0), collector.added);
        let stream: Box<dyn Read> = match format {
            RdfFormat::RdfXml => Box::new(Guarded::new(self.stream, format, &line).chain(XML_END.as_bytes())),
            RdfFormat::Turtle | RdfFormat::TriG => self.stream,
            _ => Box::new(Guarded::new(self.stream, format, &line)),
        };
        let (mut parser, mut terms) = (self.parser.for_reader(stream), Terms::new(origin, true));
        for quad in &mut parser {
            match quad {
                Ok(quad) => terms.add(&quad, collector)?,
                Err(RdfParseError::Io(cause)) if cause.kind() == OBJECTION => {
                    return Err(origin.error(Some(line.load(Relaxed)), cause));
                }
                Err(RdfParseError::Io(cause)) => return Err(origin.io_error(cause)),
                Err(RdfParseError::Syntax(error)) if error.to_string().contains(XML_END) => {
                    if error.to_string().contains("expected") {
                        return Err(origin.error(
                            Some(line.load(Relaxed)),
                            "the file is cut short: an element is not closed",
                        ));
                    }
                    break;
                }
                Err(RdfParseError::Syntax(error)) => {
                    let line = error.location().map_or(line.load(Relaxed), |place| place.start.line + 1);
                    let cause =
                        explain(&error.to_string(), error.location().map(|place| place.start.column + 1));
                    match format {
                        RdfFormat::Turtle | RdfFormat::TriG => origin.malformed(line, cause, remarks)?,
                        // These have no statement ends at which to take up again.
                        _ => {
                            return Err(origin.error(Some(line), format_args!("not valid {format}: {cause}")));
                        }
                    }
                }
            }
        }
        if collector.added == before {
            origin.warn(None, format_args!("read as {format}, it has no statements"), remarks);
        }
        remarks.prefixes.extend(parser.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
        // JSON-LD lets any key be a prefix.
        remarks
            .prefixes
            .retain(|(name, iri)| !name.contains(char::is_control) && !iri.contains(char::is_control));
        Ok(())
    }
}

/// A parser's message without its own account of the place, and with the flag that would help.
fn explain(message: &str, column: Option<u64>) -> String {
    let placed = message.starts_with("Parser error ").then(|| message.split_once(": ")).flatten();
    let cause = placed.map_or(message, |(_, cause)| cause);
    let advice = match cause {
        _ if cause.to_ascii_lowercase().contains("utf-8") => return NOT_UTF8.into(),
        _ if cause.contains("No scheme found") => "; for relative IRIs, give --base",
        _ if cause.contains("LoadDocumentCallback") => {
            return "it refers to a remote context, and k2path fetches nothing; put the context in the file"
                .into();
        }
        _ => "",
    };
    format!("{}{cause}{advice}", column.map(|column| format!("column {column}: ")).unwrap_or_default())
}

fn file_iri(path: &Path) -> Option<String> {
    let path = std::path::absolute(path).ok()?;
    let mut iri = String::from(if path.starts_with("/") { "file://" } else { "file:///" });
    for &byte in path.as_os_str().as_encoded_bytes() {
        match char::from(byte) {
            separator if std::path::is_separator(separator) => iri.push('/'),
            plain if plain.is_ascii_alphanumeric() || "-._~:@+,=".contains(plain) => iri.push(plain),
            _ => write!(iri, "%{byte:02X}").ok()?,
        }
    }
    Some(iri)
}

/// What the parsers' random labels are replaced with, followed by a count.
const ANONYMOUS: &str = "anon";
/// What each of them takes until its file ends.
const ANONYMOUS_BYTES: u64 = 48;

/// Gives the terms of one input their names.
pub(super) struct Terms<'a> {
    origin: &'a Origin,
    /// The count of each blank node that the parser made up, in a syntax that has such.
    anonymous: Option<HashMap<[u64; 2], usize>>,
    texts: [String; 3],
}

impl<'a> Terms<'a> {
    pub fn new(origin: &'a Origin, has_anonymous_nodes: bool) -> Self {
        Self { origin, anonymous: has_anonymous_nodes.then(HashMap::default), texts: Default::default() }
    }

    pub fn add(&mut self, quad: &Quad, collector: &mut Collector<'_, '_>) -> Result<()> {
        let subject = self.name(0, quad.subject.as_ref().into(), collector)?;
        let object = self.name(1, quad.object.as_ref(), collector)?;
        let graph = match &quad.graph_name {
            GraphName::NamedNode(iri) => Some(self.name(2, iri.into(), collector)?),
            GraphName::BlankNode(node) => Some(self.name(2, node.into(), collector)?),
            GraphName::DefaultGraph => None,
        };
        let [subject_text, object_text, graph_text] = self.texts.each_ref().map(String::as_bytes);
        let names = [
            (subject, subject_text),
            (NameKind::Iri, quad.predicate.as_str().as_bytes()),
            (object, object_text),
        ];
        collector.add(names, graph.map(|kind| (kind, graph_text)))
    }

    fn name(&mut self, place: usize, term: TermRef<'_>, collector: &Collector<'_, '_>) -> Result<NameKind> {
        let text = &mut self.texts[place];
        text.clear();
        let TermRef::BlankNode(node) = term else { return Ok(Name::append_text(term, text)) };
        text.push_str(&self.origin.blank_prefix);
        // Short hexadecimal labels count as ids too. Random ones have their high half set.
        let random = node.unique_id().filter(|id| id >> 64 != 0);
        let label = node.as_str();
        match (&mut self.anonymous, random) {
            (Some(counts), Some(id)) => {
                let next = counts.len() + 1;
                collector.require_beside(ANONYMOUS_BYTES * next as u64)?;
                let count = counts.entry(bytemuck::cast(id)).or_insert(next);
                text.extend([ANONYMOUS, &count.to_string()]);
            }
            // Keeps written labels apart from the counted ones, and valid in N-Triples.
            (Some(_), None)
                if label.starts_with(ANONYMOUS) || label.ends_with('.') || label.contains(':') =>
            {
                text.extend([ANONYMOUS, "_", &label.replace('-', "--").replace(':', "-c"), "_"]);
            }
            _ => text.push_str(label),
        }
        Ok(NameKind::Blank)
    }
}
