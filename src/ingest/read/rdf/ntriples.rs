//! N-Triples and N-Quads, a line at a time.

use memchr::{memchr, memrchr};
use oxrdf::Quad;
use oxttl::NQuadsParser;

use super::{document::explain, lenient, terms::Terms};
use crate::{
    error::Result,
    index::{NameKind, Role},
    ingest::{
        collector::{Collector, NO_GRAPH},
        options::Format,
        read::{
            chunks::{Chunk, lines},
            origin::{NOT_UTF8, Origin, Remarks},
        },
        restrictions,
    },
};

pub(super) fn read(
    chunk: &Chunk,
    format: Format,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let mut terms = Terms::new(origin, false);
    let has_graphs = format == Format::NQuads;
    let mut known = Known { origin, has_graphs, blank: Vec::new() };
    for (number, line) in (chunk.first_line..).zip(lines(&chunk.text)) {
        if !(origin.options.owl_edges && restrictions::may_bear_on(line))
            && let Some(ids) = known.statement(line, collector)
            && !collector.has_suspect(ids)
        {
            collector.add_ids(ids)?;
            continue;
        }
        // Joined files have byte-order marks in the middle.
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        match parse(NQuadsParser::new(), line, has_graphs) {
            Ok(None) => {}
            Ok(Some(quad)) => terms.add(quad.as_ref(), collector)?,
            Err(cause) if !origin.options.lenient => origin.malformed(number, cause, remarks)?,
            Err(_) => match parse_leniently(line, has_graphs) {
                Ok(quad) => {
                    lenient::count(true, Some(number), origin, remarks);
                    collector.suspecting(|collector| terms.add(quad.as_ref(), collector))?;
                }
                Err(cause) => origin.malformed(number, cause, remarks)?,
            },
        }
    }
    Ok(())
}

/// The one statement of a line; none for a blank line or a comment.
fn parse(parser: NQuadsParser, line: &[u8], has_graphs: bool) -> Result<Option<Quad>, String> {
    let mut parser = parser.for_slice(line);
    Err(match (parser.next(), parser.next()) {
        (None, _) => return Ok(None),
        (Some(Err(_)), _) if str::from_utf8(line).is_err() => NOT_UTF8.into(),
        (Some(Err(error)), _) | (_, Some(Err(error))) => {
            let column = error.location().start.column + 1;
            match explain(error.message(), Some(column)) {
                cause if cause.ends_with(lenient::ADVICE) || cause.contains("RDF 1.2") => cause,
                _ => format!("column {column}: {}; check --format", error.message()),
            }
        }
        (_, Some(Ok(_))) => "there are two statements on the line; for Turtle, give --format turtle".into(),
        (Some(Ok(quad)), None) if has_graphs || quad.graph_name.is_default_graph() => return Ok(Some(quad)),
        _ => "N-Triples has no graph names; for N-Quads, give --format nquads".into(),
    })
}

fn parse_leniently(line: &[u8], has_graphs: bool) -> Result<Quad, String> {
    let quad = parse(NQuadsParser::new().lenient(), line, has_graphs)?.ok_or("there is no statement")?;
    lenient::flaw(quad.as_ref())?;
    Ok(quad)
}

/// Recognises statements that need no parser: those in canonical form whose terms have all been
/// through it before. Names are kept in canonical form, so a match shows that a term is valid.
struct Known<'a> {
    origin: &'a Origin,
    has_graphs: bool,
    blank: Vec<u8>,
}

impl Known<'_> {
    #[inline]
    fn statement(&mut self, line: &[u8], collector: &Collector<'_, '_>) -> Option<[u32; 4]> {
        let (subject, rest) = split_word(line.strip_suffix(b" .")?)?;
        let (label, rest) = split_word(rest)?;
        let quoted = if rest.starts_with(b"\"") { memrchr(b'"', rest)? } else { 0 };
        let (object, graph) = match memchr(b' ', &rest[quoted..]) {
            None => (rest, NO_GRAPH),
            Some(at) if self.has_graphs => {
                (&rest[..quoted + at], self.resource(Role::Graph, &rest[quoted + at + 1..], collector)?)
            }
            Some(_) => return None,
        };
        let subject = self.resource(Role::Node, subject, collector)?;
        let object = match quoted {
            0 => self.resource(Role::Node, object, collector)?,
            _ => collector.known(Role::Node, NameKind::Literal, object)?,
        };
        Some([subject, self.resource(Role::Label, label, collector)?, object, graph])
    }

    #[inline]
    fn resource(&mut self, role: Role, term: &[u8], collector: &Collector<'_, '_>) -> Option<u32> {
        match term {
            [b'<', iri @ .., b'>'] => collector.known(role, NameKind::Iri, iri),
            [b'_', b':', label @ ..] => {
                self.origin.blank_prefix.as_bytes().clone_into(&mut self.blank);
                self.blank.extend_from_slice(label);
                collector.known(role, NameKind::Blank, &self.blank)
            }
            _ => None,
        }
    }
}

#[inline]
fn split_word(text: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr(b' ', text).map(|at| (&text[..at], &text[at + 1..]))
}
