//! Telling the format of a text from its name and its first lines.

use std::path::Path;

use memchr::memmem;
use oxttl::NQuadsParser;

use super::chunks::lines;
use crate::ingest::Format;

/// The format; none for an edge list whose name does not say which kind.
pub(super) fn format(name: &str, sample: &[u8]) -> Option<Format> {
    let name = name.to_ascii_lowercase();
    let unpacked = [".gz", ".bz2", ".zst", ".zstd"].iter().find_map(|suffix| name.strip_suffix(suffix));
    let extension = Path::new(unpacked.unwrap_or(&name)).extension().and_then(|extension| extension.to_str());
    match extension.and_then(|extension| extension.parse().ok()) {
        // Ontologies in Turtle are often named .owl or .rdf too.
        Some(Format::RdfXml) => by_contents(sample).or(Some(Format::RdfXml)),
        Some(format) => Some(format),
        None => by_contents(sample),
    }
}

/// N-Quads and TriG stand for N-Triples and Turtle too, which they include.
fn by_contents(sample: &[u8]) -> Option<Format> {
    let mut statements =
        lines(sample).map(<[u8]>::trim_ascii).filter(|line| line.first().is_some_and(|&c| c != b'#'));
    let first = statements.next()?;
    let starts_with =
        |word: &str| first.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
    let has = |text: &str| memmem::find(first, text.as_bytes()).is_some();
    let is_quad = |line: &[u8]| NQuadsParser::new().for_slice(line).all(|quad| quad.is_ok());
    let is_term = starts_with("_:") || (starts_with("<") && has(":") && has(">"));
    let json = sample.iter().filter(|byte| !byte.is_ascii_whitespace()).take(3).copied().collect::<Vec<_>>();
    if ["<?xml", "<!", "<rdf:RDF", "<RDF"].into_iter().any(starts_with) || (starts_with("<") && has(" xmlns"))
    {
        Some(Format::RdfXml)
    } else if matches!(json[..], [b'{', b'"', ..] | [b'[', b'{', b'"'] | [b'[', b']'] | [b'{', b'}']) {
        Some(Format::JsonLd)
    } else if ["@prefix", "@base", "prefix ", "base "].into_iter().any(starts_with) && has("<") {
        Some(Format::TriG)
    } else if is_quad(first) || (is_term && statements.take(3).any(is_quad)) {
        let is_continued =
            |line: &[u8]| matches!(line.trim_ascii_end().last(), Some(b';' | b',' | b'{' | b'['));
        Some(if lines(sample).any(|line| !line.starts_with(b"#") && is_continued(line)) {
            Format::TriG
        } else {
            Format::NQuads
        })
    } else if is_term && (has("> ") || !first.iter().any(|byte| b"\t,;".contains(byte))) && !has("\t") {
        Some(Format::TriG)
    } else {
        None
    }
}

/// Tells whether XML is in OWL's own syntax, which the RDF/XML parser would misread.
pub(super) fn is_owl_xml(sample: &[u8]) -> bool {
    let mut tags = sample.split(|&byte| byte == b'<').skip(1);
    let root = tags.find(|tag| tag.first().is_some_and(u8::is_ascii_alphabetic)).unwrap_or_default();
    root.starts_with(b"Ontology") && memmem::find(root, b"rdf:about").is_none()
}
