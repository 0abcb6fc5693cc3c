//! The parser, fed one passage at a time, and started afresh after a bad one.

use memchr::memchr;
use oxrdf::{GraphName, Quad};
use oxttl::{
    TriGParser, TurtleParser, TurtleSyntaxError, trig::LowLevelTriGParser, turtle::LowLevelTurtleParser,
};

use super::passage::Passage;
use crate::ingest::read::rdf::{document::explain, lenient};

/// A triple that is fed to the parser as a probe. It is parsed only between statements, and then shows which
/// graph is open.
const PROBE: &[u8] = b"\n<k2path:probe> <k2path:probe> <k2path:probe> .\n";
/// Stands for the graph that was open at a fresh start, which may have had no name to write.
const RESUMED_GRAPH: &str = "k2path:resumed";

/// What is wrong with a passage, and at which offset.
pub(super) struct Fault {
    pub at: usize,
    pub cause: String,
}

pub(super) struct Parser {
    syntax: Syntax,
    is_lenient: bool,
    /// The bytes given to `syntax`.
    fed: u64,
    /// The graph that was open at the end of the last good passage with a brace.
    graph: GraphName,
    resumed_graph: GraphName,
}

enum Syntax {
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
}

impl Syntax {
    fn new(has_graphs: bool, is_lenient: bool) -> Self {
        match (has_graphs, is_lenient) {
            (false, false) => Self::Turtle(TurtleParser::new().low_level()),
            (false, true) => Self::Turtle(TurtleParser::new().lenient().low_level()),
            (true, false) => Self::TriG(TriGParser::new().low_level()),
            (true, true) => Self::TriG(TriGParser::new().lenient().low_level()),
        }
    }

    fn next(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match self {
            Self::Turtle(parser) => {
                Some(parser.parse_next()?.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
            }
            Self::TriG(parser) => parser.parse_next(),
        }
    }
}

impl Parser {
    pub fn new(has_graphs: bool, is_lenient: bool, base: Option<&str>) -> Self {
        let mut parser = Self {
            syntax: Syntax::new(has_graphs, is_lenient),
            is_lenient,
            fed: 0,
            graph: GraphName::DefaultGraph,
            resumed_graph: GraphName::DefaultGraph,
        };
        parser.declare(&base.map(base_directive).unwrap_or_default());
        parser
    }

    pub fn prefixes(&self) -> Vec<(&str, &str)> {
        match &self.syntax {
            Syntax::Turtle(parser) => parser.prefixes().collect(),
            Syntax::TriG(parser) => parser.prefixes().collect(),
        }
    }

    /// Forgets all but the directives, and the open graph if the text goes on in it.
    pub fn restart(&mut self, is_in_graph: bool) {
        let (base, has_graphs) = match &self.syntax {
            Syntax::Turtle(parser) => (parser.base_iri(), false),
            Syntax::TriG(parser) => (parser.base_iri(), true),
        };
        let prefix = |(name, iri): (&str, &str)| format!("@prefix {name}: <{}> .\n", escaped(iri));
        let mut directives: String = self.prefixes().into_iter().map(prefix).collect();
        directives.extend(base.map(base_directive));
        if is_in_graph {
            directives += &format!("<{RESUMED_GRAPH}> {{\n");
            self.resumed_graph = self.graph.clone();
        }
        self.syntax = Syntax::new(has_graphs, self.is_lenient);
        self.fed = 0;
        self.declare(&directives);
    }

    /// Appends the statements of a passage, each with whether it has a malformed term.
    pub fn parse(&mut self, passage: &Passage<'_>, quads: &mut Vec<(Quad, bool)>) -> Result<(), Fault> {
        let start = self.fed;
        let first_token = passage.first_token.unwrap_or(0);
        self.feed(passage.text);
        // After a bad escape, the parser waits for another quote before it objects.
        let is_probed = !passage.is_last && (passage.has_brace || memchr(b'\\', passage.text).is_some());
        if is_probed {
            self.feed(PROBE);
        } else if !passage.text.ends_with(b"\n") {
            self.feed(b"\n ");
        }
        match &mut self.syntax {
            Syntax::Turtle(parser) if passage.is_last => parser.end(),
            Syntax::TriG(parser) if passage.is_last => parser.end(),
            _ => {}
        }
        while let Some(quad) = self.syntax.next() {
            let mut quad = quad.map_err(|error| {
                let place = error.location().start;
                let at = (place.offset.saturating_sub(start) as usize).min(passage.text.len() - 1);
                let line_start = memchr::memrchr2(b'\n', b'\r', &passage.text[..at]);
                // Columns are off in a line that the passage starts within.
                let column = (line_start.is_some() || first_token == 0).then_some(place.column + 1);
                Fault { at, cause: explain(error.message(), column) }
            })?;
            if matches!(&quad.graph_name, GraphName::NamedNode(name) if name.as_str() == RESUMED_GRAPH) {
                quad.graph_name = self.resumed_graph.clone();
            }
            let flaw = if self.is_lenient { lenient::flaw(quad.as_ref()) } else { Ok(false) };
            quads.push((quad, flaw.map_err(|cause| Fault { at: first_token, cause: cause.into() })?));
        }
        if is_probed {
            let Some((probe, _)) = quads.pop_if(|(quad, _)| quad.predicate.as_str() == "k2path:probe") else {
                let at = memchr(b'\\', passage.text).unwrap_or(first_token);
                return Err(Fault { at, cause: "a backslash starts no valid escape".into() });
            };
            self.graph = probe.graph_name;
        }
        Ok(())
    }

    fn declare(&mut self, directives: &str) {
        self.feed(directives.as_bytes());
        while self.syntax.next().is_some() {}
    }

    fn feed(&mut self, text: &[u8]) {
        self.fed += text.len() as u64;
        match &mut self.syntax {
            Syntax::Turtle(parser) => parser.extend_from_slice(text),
            Syntax::TriG(parser) => parser.extend_from_slice(text),
        }
    }
}

fn base_directive(iri: &str) -> String {
    format!("@base <{}> .\n", escaped(iri))
}

/// A lenient parser may have taken any character.
fn escaped(iri: &str) -> String {
    iri.replace('\\', "\\u005C").replace('>', "\\u003E").replace('<', "\\u003C")
}
