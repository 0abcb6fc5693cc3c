//! Telling the format of an input from its name and its start.

use std::path::Path;

use json_event_parser::{JsonEvent, SliceJsonParser};
use memchr::memmem;
use oxttl::NQuadsParser;
use quick_xml::{Reader, events::Event};

use super::{
    chunks::lines,
    compression,
    obo::is_obo_graphs,
    origin::{Origin, Place},
    table::names_ends,
};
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
pub(super) fn format(origin: &Origin, sample: &[u8]) -> Option<Format> {
    // Whoever names the delimiter of an edge list has seen the file.
    let by_contents =
        || by_contents(sample).filter(|&it| it != Format::Dot || origin.options.delimiter.is_none());
    let format = match extension(&origin.name).parse().ok() {
        // Ontologies in Turtle are often named .owl or .rdf too.
        Some(Format::RdfXml) => by_contents().or(Some(Format::RdfXml)),
        Some(Format::Tsv | Format::Csv) if starts_annotations(sample) => Some(Format::Gaf),
        Some(Format::Tsv | Format::Csv) if by_contents() == Some(Format::Dot) => Some(Format::Dot),
        // Other programs use these extensions for other things.
        Some(format @ (Format::Gaf | Format::Dot | Format::Spdx)) => {
            by_contents().or(Some(format).filter(|_| format != Format::Gaf || is_bare_gaf(sample)))
        }
        Some(Format::JsonLines) if has_linked_data(sample) => Some(Format::JsonLd),
        Some(format) => Some(format),
        None => by_contents(),
    };
    match format {
        Some(Format::JsonLd) => Some(json_format(sample, origin)),
        Some(Format::RdfXml) if is_graphml(sample) => Some(Format::GraphMl),
        other => other,
    }
}

fn starts_annotations(text: &[u8]) -> bool {
    ["!gaf-version", "!gpa-version", "!gpad-version"].iter().any(|start| text.starts_with(start.as_bytes()))
}

fn is_bare_gaf(sample: &[u8]) -> bool {
    let first = lines(sample).find(|line| !matches!(line, [] | [b'!', ..])).unwrap_or_default();
    first.split(|&byte| byte == b'\t').count() >= 15
}

fn is_graphml(sample: &[u8]) -> bool {
    let mut reader = Reader::from_reader(sample);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => return root.local_name().as_ref() == b"graphml",
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

fn has_linked_data(sample: &[u8]) -> bool {
    memmem::find(sample, b"\"@context\"").is_some() && lines(sample.trim_ascii()).nth(1).is_none()
}

/// Tells the kinds of JSON apart by the keys of the first object.
fn json_format(sample: &[u8], origin: &Origin) -> Format {
    if is_obo_graphs(sample) {
        return Format::OboGraphs;
    }
    let mut parser = SliceJsonParser::new(sample);
    let (mut keys, mut objects, mut is_in_array, mut has_more) = (Vec::new(), 0, false, false);
    loop {
        match parser.parse_next() {
            Ok(JsonEvent::StartObject) => objects += 1,
            Ok(JsonEvent::ObjectKey(key)) if objects == 1 => keys.push(key),
            Ok(JsonEvent::StartArray) if objects == 0 => is_in_array = true,
            Ok(JsonEvent::String(_) | JsonEvent::Number(_)) if objects == 0 => return Format::JsonLines,
            Ok(JsonEvent::EndObject) if objects > 1 => objects -= 1,
            Ok(JsonEvent::EndObject) => {
                has_more = !is_in_array && lines(sample).skip(1).any(|line| line.starts_with(b"{\""));
                has_more &= lines(sample.trim_ascii_start())
                    .next()
                    .is_some_and(|line| line.trim_ascii().ends_with(b"}"));
                break;
            }
            Ok(JsonEvent::Eof) | Err(_) => break,
            Ok(_) => {}
        }
    }
    let keys: Vec<_> = keys.iter().map(AsRef::as_ref).collect();
    let has = |wanted: &[&str]| keys.iter().any(|key| wanted.contains(key));
    let is_told = origin.options.columns.is_some() || origin.holds_nodes;
    let mentions = |text: &str| memmem::find(sample, text.as_bytes()).is_some();
    let is_wrapped = has(&["sbom", "predicateType"]);
    if has(&["@context"]) && mentions("/spdx-context.jsonld") || is_wrapped && mentions("\"SPDXID\"") {
        Format::Spdx
    } else if is_wrapped && mentions("\"bomFormat\"") {
        Format::CycloneDx
    } else if keys.iter().any(|key| key.starts_with('@') || key.contains(':')) && !has_more {
        Format::JsonLd
    } else if has(&["bomFormat"]) || has(&["specVersion"]) && has(&["components", "metadata"]) {
        Format::CycloneDx
    } else if has(&["spdxVersion", "SPDXID"]) {
        Format::Spdx
    } else if has_more || is_in_array && has(&["id"]) && origin.place != Place::Alone {
        Format::JsonLines
    } else if !is_in_array && has(&["nodes", "links", "edges", "multigraph"]) {
        Format::NodeLink
    } else if names_ends(&keys).is_some() || is_told {
        Format::JsonLines
    } else {
        Format::JsonLd
    }
}

fn is_dot(sample: &[u8]) -> bool {
    let mut rest = sample.trim_ascii_start();
    while let Some(end) = match rest {
        [b'/', b'*', ..] => memmem::find(rest, b"*/").map(|at| at + 2),
        [b'#', ..] | [b'/', b'/', ..] => memchr::memchr(b'\n', rest),
        _ => None,
    } {
        rest = rest[end..].trim_ascii_start();
    }
    let Some(brace) = memchr::memchr(b'{', rest) else { return false };
    let head = String::from_utf8_lossy(&rest[..brace]).to_lowercase();
    let head = head.strip_prefix("strict").map_or(&*head, str::trim_start);
    let Some(name) = head.strip_prefix("digraph").or_else(|| head.strip_prefix("graph")) else {
        return false;
    };
    // TriG has the keyword too, before an IRI or a prefixed name, and networkx ends its edges with braces.
    let is_word = name.starts_with(' ') && name.trim().chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_quoted = name.trim().len() > 1 && name.trim().starts_with('"') && name.trim().ends_with('"');
    let has_attributes = matches!(rest[brace..], [b'{', b'\'', ..] | [b'{', b'}', b'\n' | b'\r', _, ..]);
    (name.trim().is_empty() || is_word || is_quoted) && !name.contains('\t') && !has_attributes
}

/// N-Quads and TriG stand for N-Triples and Turtle too, which they include. JSON-LD stands for all JSON, and
/// RDF/XML for all XML.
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
    if starts_annotations(first) {
        Some(Format::Gaf)
    } else if is_dot(sample) {
        Some(Format::Dot)
    } else if roots.into_iter().any(starts_with) || (starts_with("<") && has(" xmlns")) || first == b"<html>"
    {
        Some(Format::RdfXml)
    } else if matches!(json[..], [b'{', b'"', ..] | [b'[', b'{' | b'[', b'"'] | [b'[', b']'] | [b'{', b'}'])
        || is_number_pairs
    {
        Some(Format::JsonLd)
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
