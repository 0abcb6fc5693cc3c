//! Writing results as they are found.

use std::{
    borrow::Cow,
    io::{self, Write},
};

use oxrdf::{Literal, Term, TripleRef, Variable};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use super::{
    Sparql,
    algebra::Form,
    run::Session,
    terms::{UNBOUND, length},
};
use crate::{
    error::{Error, Result},
    eval::{Evaluator, RunOptions},
};

/// Text is handed on in pieces of about this size.
const CHUNK: usize = 64 << 10;

/// A format for the result of a [`Sparql`] query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResultsFormat {
    /// Tab-separated terms, for SELECT and ASK.
    Tsv,
    /// Comma-separated values without their types, for SELECT and ASK. Text that a spreadsheet
    /// would take for a formula gets a leading `'`.
    Csv,
    /// SPARQL's JSON format, or JSON-LD for a graph.
    Json,
    /// SPARQL's XML format, or RDF/XML for a graph.
    Xml,
    /// N-Triples, for CONSTRUCT and DESCRIBE.
    NTriples,
    /// Turtle, for CONSTRUCT and DESCRIBE.
    Turtle,
}

enum Syntax {
    Solutions(QueryResultsFormat),
    Graph(RdfFormat),
}

impl ResultsFormat {
    /// The media type of a query's result in this format; none if it cannot be written in it.
    pub fn media_type(self, query: &Sparql) -> Option<&'static str> {
        self.syntax(query).map(|syntax| match syntax {
            Syntax::Solutions(format) => format.media_type(),
            Syntax::Graph(format) => format.media_type(),
        })
    }

    fn syntax(self, query: &Sparql) -> Option<Syntax> {
        Some(match (self, query.returns_graph()) {
            (Self::Tsv, false) => Syntax::Solutions(QueryResultsFormat::Tsv),
            (Self::Csv, false) => Syntax::Solutions(QueryResultsFormat::Csv),
            (Self::Json, false) => Syntax::Solutions(QueryResultsFormat::Json),
            (Self::Xml, false) => Syntax::Solutions(QueryResultsFormat::Xml),
            (Self::Json, true) => Syntax::Graph(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
            (Self::Xml, true) => Syntax::Graph(RdfFormat::RdfXml),
            (Self::NTriples, true) => Syntax::Graph(RdfFormat::NTriples),
            (Self::Turtle, true) => Syntax::Graph(RdfFormat::Turtle),
            _ => return None,
        })
    }

    /// Changes a term where the serialiser would write something that means more than the term.
    fn safe(self, term: Term) -> Result<Term> {
        let text = match &term {
            Term::Literal(literal) => literal.value(),
            // The serialiser quotes the commas of literals only.
            Term::NamedNode(iri) if self == Self::Csv && iri.as_str().contains(',') => {
                return Ok(Literal::from(iri.as_str()).into());
            }
            _ => return Ok(term),
        };
        let is_outside_xml = |c| matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}');
        match self {
            Self::Csv
                if text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err() =>
            {
                Ok(Literal::from(format!("'{text}")).into())
            }
            Self::Xml if text.contains(is_outside_xml) => Err(Error::Unsupported(
                "a literal of the result has a control character, which XML cannot hold; ask for JSON".into(),
            )),
            _ => Ok(term),
        }
    }
}

impl Evaluator {
    /// Runs a SPARQL query and writes its result, in large chunks as it is found. The timeout, the
    /// token and the memory limit cover the whole query.
    ///
    /// After an error, what was written is incomplete; if that was less than 64 KiB, it is nothing.
    /// A format that does not fit the query is [`Error::Invalid`].
    pub fn write_sparql(
        &self,
        query: &Sparql,
        options: &RunOptions,
        format: ResultsFormat,
        mut out: impl Write,
    ) -> Result<()> {
        let syntax = format.syntax(query).ok_or_else(|| {
            Error::Invalid(match query.returns_graph() {
                true => {
                    "CONSTRUCT and DESCRIBE give a graph; write it as N-Triples, Turtle, JSON or XML".into()
                }
                false => "SELECT and ASK give no graph; write the result as TSV, CSV, JSON or XML".into(),
            })
        })?;
        let escapes = matches!(format, ResultsFormat::Tsv | ResultsFormat::Csv);
        let mut chunks = Chunks { out: &mut out, text: Vec::new(), escapes };
        let rows = Rows { session: Session::new(self, query, options), format };
        match syntax {
            Syntax::Graph(syntax) => rows.write_graph(syntax, &mut chunks)?,
            Syntax::Solutions(syntax) => rows.write_solutions(query, syntax, &mut chunks)?,
        }
        if chunks.text.last().is_some_and(|&last| last != b'\n') {
            chunks.text.push(b'\n');
        }
        chunks.hand_on().and_then(|()| chunks.out.flush()).map_err(cannot_write)
    }
}

fn cannot_write(cause: io::Error) -> Error {
    Error::io("cannot write the result", cause)
}

struct Rows<'a> {
    session: Session<'a>,
    format: ResultsFormat,
}

impl Rows<'_> {
    fn for_each(&self, mut write: impl FnMut(&[Option<Term>]) -> io::Result<()>) -> Result<()> {
        let (mut ids, mut terms) = (Vec::new(), Vec::new());
        self.session.run(&mut |batch| {
            let mut meter = self.session.control.meter();
            for row in batch.rows() {
                ids.resize(row.len(), UNBOUND);
                terms.resize(row.len(), None);
                // A column often has the same term as in the row before.
                for ((&id, last), term) in row.iter().zip(&mut ids).zip(&mut terms) {
                    if std::mem::replace(last, id) != id {
                        *term = self.session.term(id)?.map(|term| self.format.safe(term)).transpose()?;
                    }
                }
                meter.tick(64 + terms.iter().flatten().map(length).sum::<usize>())?;
                write(&terms).map_err(cannot_write)?;
            }
            Ok(())
        })
    }

    fn write_solutions(
        &self,
        query: &Sparql,
        syntax: QueryResultsFormat,
        out: &mut Chunks<'_>,
    ) -> Result<()> {
        let serializer = QueryResultsSerializer::from_format(syntax);
        if let Form::Ask = query.0.program.form {
            let mut found = false;
            self.for_each(|_| {
                found = true;
                Ok(())
            })?;
            return serializer.serialize_boolean_to_writer(out, found).map(drop).map_err(cannot_write);
        }
        let variables: Vec<_> = query.variables().into_iter().map(Variable::new_unchecked).collect();
        let mut writer =
            serializer.serialize_solutions_to_writer(out, variables.clone()).map_err(cannot_write)?;
        self.for_each(|row| {
            writer.serialize(
                variables.iter().zip(row).filter_map(|(variable, term)| Some((variable, term.as_ref()?))),
            )
        })?;
        writer.finish().map(drop).map_err(cannot_write)
    }

    fn write_graph(&self, syntax: RdfFormat, out: &mut Chunks<'_>) -> Result<()> {
        let mut writer = RdfSerializer::from_format(syntax).for_writer(out);
        self.for_each(|row| {
            let triple = match row {
                [Some(Term::NamedNode(s)), Some(Term::NamedNode(p)), Some(o)] => TripleRef::new(s, p, o),
                [Some(Term::BlankNode(s)), Some(Term::NamedNode(p)), Some(o)] => TripleRef::new(s, p, o),
                _ => return Err(io::Error::other("the index has a triple that is not RDF")),
            };
            writer.serialize_triple(triple)
        })?;
        writer.finish().map(drop).map_err(cannot_write)
    }
}

/// A buffer that, unlike a `BufWriter`, writes nothing when it is dropped after an error.
struct Chunks<'a> {
    out: &'a mut dyn Write,
    text: Vec<u8>,
    /// Whether to escape the control characters that the serialiser lets through to a terminal.
    escapes: bool,
}

impl Chunks<'_> {
    fn hand_on(&mut self) -> io::Result<()> {
        let is_command = |byte: &u8| byte.is_ascii_control() && !matches!(byte, b'\t' | b'\n' | b'\r');
        let mut text = Cow::from(&self.text);
        if self.escapes && text.iter().fold(false, |found, byte| found | is_command(byte)) {
            let escaped = |byte: &u8| {
                if is_command(byte) { format!("\\u{byte:04X}").into_bytes() } else { vec![*byte] }
            };
            text = self.text.iter().flat_map(escaped).collect();
        }
        self.out.write_all(&text)?;
        self.text.clear();
        Ok(())
    }
}

impl Write for Chunks<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.text.len() >= CHUNK {
            self.hand_on()?;
        }
        self.text.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
