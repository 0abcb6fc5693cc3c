//! What the syntaxes have in common that a parser reads from start to end.

use std::{fmt::Write, io::Read, path::Path};

use oxrdf::Quad;
use oxrdfio::{RdfFormat, RdfParseError, RdfParser};

use super::{lenient, terms::Terms};
use crate::{
    error::{Error, Result},
    ingest::{
        collector::Collector,
        read::origin::{NOT_UTF8, Origin, Remarks},
    },
};

/// Why a document was not read to its end.
pub(super) enum Fault {
    /// Of the input, and still without its place if the parser gives none.
    Parser(RdfParseError),
    Term(&'static str),
    Other(Error),
}

impl Fault {
    /// `line` is how far the parser has read.
    pub fn at(self, line: u64, format: RdfFormat, origin: &Origin) -> Error {
        match self {
            Self::Other(error) => error,
            Self::Term(cause) => origin.error(Some(line), format_args!("not valid {format}: {cause}")),
            Self::Parser(RdfParseError::Io(cause)) => origin.io_error(cause),
            Self::Parser(RdfParseError::Syntax(error)) => {
                let start = error.location().map(|place| place.start);
                let cause = explain(&error.to_string(), start.map(|start| start.column + 1));
                let line = Some(start.map_or(line, |start| start.line + 1));
                match format {
                    RdfFormat::Turtle | RdfFormat::TriG => origin.unskipped(line, cause),
                    // These have no statement ends at which to take up again.
                    _ => origin.error(line, format_args!("not valid {format}: {cause}")),
                }
            }
        }
    }
}

/// The IRI that relative ones are resolved against.
pub(super) fn base_iri(origin: &Origin) -> Option<String> {
    origin.options.base_iri.clone().or_else(|| file_iri(origin.path.as_deref()?))
}

pub(super) fn parser(format: RdfFormat, origin: &Origin) -> Result<RdfParser> {
    let mut parser = RdfParser::from_format(format);
    if let Some(base) = base_iri(origin) {
        let invalid = |cause| Error::Invalid(format!("the base {base:?} is not an absolute IRI: {cause}"));
        parser = parser.with_base_iri(&base).map_err(invalid)?;
    }
    Ok(if origin.options.lenient { parser.lenient() } else { parser })
}

/// Adds all statements, each after `adjust` has seen it, and notes the prefixes.
///
/// The input is a trait object because the parser of every syntax is compiled for each type of input.
pub(super) fn read(
    parser: RdfParser,
    input: &mut dyn Read,
    adjust: fn(&mut Quad),
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<(), Fault> {
    let mut parser = parser.for_reader(input);
    let mut terms = Terms::new(origin, true);
    for quad in &mut parser {
        let mut quad = quad.map_err(Fault::Parser)?;
        adjust(&mut quad);
        if origin.options.lenient {
            let flaw = lenient::flaw(quad.as_ref()).map_err(Fault::Term)?;
            lenient::count(flaw, None, origin, remarks);
        }
        terms.add(quad.as_ref(), collector).map_err(Fault::Other)?;
    }
    note_prefixes(parser.prefixes(), remarks);
    Ok(())
}

pub(super) fn note_prefixes<'a>(prefixes: impl Iterator<Item = (&'a str, &'a str)>, remarks: &mut Remarks) {
    // JSON-LD lets any key be a prefix.
    let printable =
        prefixes.filter(|(name, iri)| !name.contains(char::is_control) && !iri.contains(char::is_control));
    remarks.prefixes.extend(printable.map(|(name, iri)| (name.to_owned(), iri.to_owned())));
}

/// A parser's message without its own account of the place, and with the flag that would help.
pub(super) fn explain(message: &str, column: Option<u64>) -> String {
    let placed = message.starts_with("Parser error ").then(|| message.split_once(": ")).flatten();
    let cause = placed.map_or(message, |(_, cause)| cause);
    let advice = match cause {
        _ if cause.to_ascii_lowercase().contains("utf-8") => return NOT_UTF8.into(),
        _ if cause.contains("No scheme found") => "; for relative IRIs, give --base",
        _ if cause.contains("LoadDocumentCallback") => {
            return "it refers to a remote context, and k2path fetches nothing; put the context in the file"
                .into();
        }
        _ if cause.starts_with("<<") || cause.contains("RDF 1.2") => {
            "; RDF 1.2 triple terms and directions of text are not read"
        }
        _ if ["Invalid IRI", "Invalid character", "subtag", "language tag"]
            .iter()
            .any(|sign| cause.contains(sign)) =>
        {
            lenient::ADVICE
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
