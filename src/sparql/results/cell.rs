//! How each format writes a term.

use std::io::Write;

use super::format::RowSyntax;
use crate::{
    error::{Error, Result},
    index::{NameKind, StoredLiteral},
    sparql::{terms::Stored, value::Value},
    spreadsheet::needs_guard,
};

#[inline]
pub(super) fn format_term(syntax: RowSyntax, term: Stored<'_>, out: &mut Vec<u8>) -> Result<()> {
    match (syntax, term.kind) {
        (RowSyntax::Csv { is_guarded }, _) => csv(term, is_guarded, out),
        (RowSyntax::Json, _) => json(term, out),
        (RowSyntax::Xml, _) => return xml(term, out),
        (_, NameKind::Plain | NameKind::Iri) => bracketed(term.text, out),
        (_, NameKind::Blank) => put(out, ["_:", term.text]),
        (_, NameKind::Literal) => quoted(term.text, syntax == RowSyntax::Tsv, out),
    }
    Ok(())
}

/// Formats an edge-list name as its text. In TSV it has quotes only if it would break a line or a column.
pub(super) fn format_name(syntax: RowSyntax, name: &str, out: &mut Vec<u8>) -> Result<()> {
    if syntax == RowSyntax::Tsv && !name.contains(char::is_control) {
        put(out, [name]);
        return Ok(());
    }
    let mut text = String::new();
    let kind = Value::string(name).store(&mut text);
    format_term(syntax, Stored { kind, text: &text }, out)
}

#[inline]
fn put<const N: usize>(out: &mut Vec<u8>, parts: [&str; N]) {
    parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
}

/// Appends text, with `escape` writing each byte that is `special`.
#[inline(always)]
fn escaped(text: &str, out: &mut Vec<u8>, special: impl Fn(u8) -> bool, escape: impl Fn(u8, &mut Vec<u8>)) {
    // With no early exit, this loop is vectorized.
    if !text.bytes().fold(false, |is_found, byte| is_found | special(byte)) {
        return out.extend_from_slice(text.as_bytes());
    }
    text.bytes().for_each(|byte| if special(byte) { escape(byte, out) } else { out.push(byte) });
}

fn code_point(byte: u8, out: &mut Vec<u8>) {
    // Writing to a vector cannot fail.
    let _ = write!(out, "\\u{byte:04X}");
}

/// An IRI that was read leniently may have any character.
#[inline]
fn bracketed(iri: &str, out: &mut Vec<u8>) {
    out.push(b'<');
    let breaks_brackets =
        |byte: u8| (byte <= b' ') | (byte == b'<') | (byte == b'>') | (byte == b'\\') | (byte == 0x7f);
    escaped(iri, out, breaks_brackets, code_point);
    out.push(b'>');
}

/// As in N-Triples or, if `abbreviates`, in Turtle.
#[inline]
fn quoted(stored: &str, abbreviates: bool, out: &mut Vec<u8>) {
    let literal = StoredLiteral::split(stored);
    if abbreviates && literal.xsd_type().is_some_and(|name| is_bare(literal.escaped, name)) {
        return put(out, [literal.escaped]);
    }
    if abbreviates && memchr::memchr(b'\\', literal.escaped.as_bytes()).is_some() {
        out.push(b'"');
        let is_special = |byte: u8| byte.is_ascii_control() || matches!(byte, b'"' | b'\\');
        escaped(&literal.text(), out, is_special, |byte, out| {
            match b"\t\n\r\"\\".iter().position(|&each| each == byte) {
                Some(short) => out.extend([b'\\', b"tnr\"\\"[short]]),
                None => code_point(byte, out),
            }
        });
        out.push(b'"');
    } else {
        put(out, ["\"", literal.escaped, "\""]);
    }
    if let Some(language) = literal.language {
        put(out, ["@", language]);
    } else if let Some(datatype) = literal.datatype {
        put(out, ["^^"]);
        bracketed(datatype, out);
    }
}

/// Tells whether Turtle reads a spelling with no quotes as this XSD type.
fn is_bare(spelling: &str, name: &str) -> bool {
    fn unsigned(text: &str) -> &str {
        text.strip_prefix(['+', '-']).unwrap_or(text)
    }
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_whole = |text: &str| !text.is_empty() && are_digits(text);
    match name {
        "boolean" => matches!(spelling, "true" | "false"),
        "integer" => is_whole(unsigned(spelling)),
        "decimal" => unsigned(spelling)
            .split_once('.')
            .is_some_and(|(whole, part)| are_digits(whole) && is_whole(part)),
        "double" => unsigned(spelling).split_once(['e', 'E']).is_some_and(|(mantissa, exponent)| {
            is_whole(&mantissa.replacen('.', "", 1)) && is_whole(unsigned(exponent))
        }),
        _ => false,
    }
}

fn csv(term: Stored<'_>, is_guarded: bool, out: &mut Vec<u8>) {
    let literal = (term.kind == NameKind::Literal).then(|| StoredLiteral::split(term.text));
    let text = literal.as_ref().map_or(term.text.into(), StoredLiteral::text);
    let needs_quotes =
        text.bytes().fold(false, |found, byte| found | matches!(byte, b'"' | b',' | b'\n' | b'\r'));
    out.extend(needs_quotes.then_some(b'"'));
    if term.kind == NameKind::Blank {
        put(out, ["_:"]);
    } else if is_guarded && needs_guard(&text) && !literal.is_some_and(|literal| literal.is_quantity()) {
        out.push(b'\'');
    }
    let is_special = |byte: u8| {
        (byte == b'"') | (is_guarded & byte.is_ascii_control() & !matches!(byte, b'\t' | b'\n' | b'\r'))
    };
    let escape =
        |byte: u8, out: &mut Vec<u8>| if byte == b'"' { out.extend(b"\"\"") } else { code_point(byte, out) };
    let mut rest = &*text;
    // Guarded output also escapes the backslash of text that looks like one of its escapes.
    while let Some(at) = (is_guarded && rest.contains('\\')).then(|| rest.find("\\u00")).flatten() {
        escaped(&rest[..at], out, is_special, escape);
        code_point(b'\\', out);
        rest = &rest[at + 1..];
    }
    escaped(rest, out, is_special, escape);
    out.extend(needs_quotes.then_some(b'"'));
}

fn json(term: Stored<'_>, out: &mut Vec<u8>) {
    let member = |start: &str, text: &str, out: &mut Vec<u8>| {
        put(out, [start]);
        let is_special = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        escaped(text, out, is_special, |byte, out| {
            match b"\x08\t\n\x0c\r\"\\".iter().position(|&each| each == byte) {
                Some(short) => out.extend([b'\\', b"btnfr\"\\"[short]]),
                None => code_point(byte, out),
            }
        });
        out.push(b'"');
    };
    match term.kind {
        NameKind::Plain | NameKind::Iri => member(r#"{"type":"uri","value":""#, term.text, out),
        NameKind::Blank => member(r#"{"type":"bnode","value":""#, term.text, out),
        NameKind::Literal => {
            let literal = StoredLiteral::split(term.text);
            member(r#"{"type":"literal","value":""#, &literal.text(), out);
            literal.language.inspect(|language| member(r#","xml:lang":""#, language, out));
            literal.datatype.inspect(|datatype| member(r#","datatype":""#, datatype, out));
        }
    }
    out.push(b'}');
}

fn xml(term: Stored<'_>, out: &mut Vec<u8>) -> Result<()> {
    if term.kind != NameKind::Literal {
        let element = if term.kind == NameKind::Blank { "bnode" } else { "uri" };
        put(out, ["<", element, ">"]);
        xml_text(term.text, out)?;
        put(out, ["</", element, ">"]);
        return Ok(());
    }
    let literal = StoredLiteral::split(term.text);
    put(out, ["<literal"]);
    for (attribute, value) in [(" xml:lang=\"", literal.language), (" datatype=\"", literal.datatype)] {
        if let Some(value) = value {
            put(out, [attribute]);
            xml_text(value, out)?;
            out.push(b'"');
        }
    }
    out.push(b'>');
    // Some readers trim text, unless its spaces are references.
    let text = literal.text();
    let is_space = [' ', '\t', '\n', '\r'];
    let (before, rest) = text.split_at(text.len() - text.trim_start_matches(is_space).len());
    let (inside, after) = rest.split_at(rest.trim_end_matches(is_space).len());
    before.bytes().for_each(|byte| xml_reference(byte, out));
    xml_text(inside, out)?;
    after.bytes().for_each(|byte| xml_reference(byte, out));
    put(out, ["</literal>"]);
    Ok(())
}

fn xml_text(text: &str, out: &mut Vec<u8>) -> Result<()> {
    let is_outside_xml =
        |c| matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}');
    let may_be_outside = text.bytes().fold(false, |found, byte| found | (byte < b' ') | (byte == 0xef));
    if may_be_outside && text.contains(is_outside_xml) {
        return Err(Error::Unsupported(
            "a literal of the result has a control character, which XML cannot hold; ask for JSON".into(),
        ));
    }
    // A reader would turn a bare carriage return into a line feed.
    escaped(text, out, |byte| matches!(byte, b'<' | b'>' | b'&' | b'\'' | b'"' | b'\r'), xml_reference);
    Ok(())
}

fn xml_reference(byte: u8, out: &mut Vec<u8>) {
    match b"<>&'\"".iter().position(|&each| each == byte) {
        Some(named) => put(out, [["&lt;", "&gt;", "&amp;", "&apos;", "&quot;"][named]]),
        // Writing to a vector cannot fail.
        None => _ = write!(out, "&#{byte};"),
    }
}
