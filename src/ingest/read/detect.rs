//! Telling the format of an input from its name and its start.

use std::path::Path;

use memchr::memmem;
use oxttl::NQuadsParser;

use super::{chunks::lines, compression, obo::is_obo_graphs};
use crate::ingest::options::Format;

/// The formats that are no text.
#[derive(Clone, Copy)]
pub(super) enum Binary {
    Zip,
    Tar,
    Parquet,
    Hdt,
}

pub(super) fn binary(start: &[u8]) -> Option<Binary> {
    match start {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Binary::Zip),
        [b'$', b'H', b'D', b'T', 1, ..] => Some(Binary::Hdt),
        // PAR1 is also a gene.
        [b'P', b'A', b'R', b'1', next, ..] if next.is_ascii_control() && !next.is_ascii_whitespace() => {
            Some(Binary::Parquet)
        }
        _ if matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start.contains(&0) => {
            Some(Binary::Tar)
        }
        _ => None,
    }
}

/// The extension in lower case, apart from that of any compression.
pub(super) fn extension(name: &str) -> String {
    let name = name.to_ascii_lowercase();
    let unpacked = compression::SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix));
    Path::new(unpacked.unwrap_or(&name)).extension().unwrap_or_default().to_string_lossy().into_owned()
}

/// The format of a text; none for an edge list whose name does not say which kind.
pub(super) fn format(name: &str, sample: &[u8]) -> Option<Format> {
    match extension(name).parse().ok() {
        // Ontologies in Turtle are often named .owl or .rdf too.
        Some(Format::RdfXml) => by_contents(sample).or(Some(Format::RdfXml)),
        Some(Format::JsonLd) if is_obo_graphs(sample) => Some(Format::OboGraphs),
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
    let is_number_pairs = matches!(json[..], [b'[', b'[', b'0'..=b'9']) && !has("\t");
    let roots = ["<?xml", "<!", "<rdf:RDF", "<RDF", "<graphml", "<gexf"];
    if roots.into_iter().any(starts_with) || (starts_with("<") && has(" xmlns")) || first == b"<html>" {
        Some(Format::RdfXml)
    } else if matches!(json[..], [b'{', b'"', ..] | [b'[', b'{' | b'[', b'"'] | [b'[', b']'] | [b'{', b'}'])
        || is_number_pairs
    {
        Some(if is_obo_graphs(sample) { Format::OboGraphs } else { Format::JsonLd })
    } else if is_obo(sample) {
        Some(Format::Obo)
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

fn is_obo(sample: &[u8]) -> bool {
    let mut statements =
        lines(sample).map(<[u8]>::trim_ascii).filter(|line| !matches!(line, [] | [b'!', ..]));
    let is_clause = |line: &&[u8]| {
        let tag = line.split(|&byte| byte == b' ').next().unwrap_or_default();
        tag.ends_with(b":") && !tag.contains(&b'\t')
    };
    sample.starts_with(b"format-version: ")
        || matches!(statements.find(|line| !is_clause(line)), Some(b"[Term]" | b"[Typedef]" | b"[Instance]"))
}
