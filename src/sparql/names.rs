//! The rule that makes IRIs of the names in an edge list.
//!
//! A name that is an absolute IRI stands for itself. Any other is percent-encoded and put in
//! [`NAMESPACE`], as is one that would be mistaken for another name or for an IRI of the graph.

use std::{borrow::Cow, fmt::Write};

use oxrdf::{NamedNodeRef, Term};

use crate::{
    error::{Error, Result},
    index::{Graph, Name, NameKind, Role},
};

pub(super) const NAMESPACE: &str = "k2path:";

/// The term that a node, label or named graph is in SPARQL.
#[cfg_attr(not(feature = "server"), expect(dead_code))]
pub(crate) fn term_of(graph: &Graph, role: Role, id: u32) -> Result<Term> {
    let name = stored(graph, role, id)?;
    let damaged =
        || Error::Invalid(format!("the index has a malformed literal with id {id}; build it again"));
    name.into_term().ok_or_else(damaged)
}

/// As [`term_of`], in the stored form.
pub(super) fn stored(graph: &Graph, role: Role, id: u32) -> Result<Name> {
    let name = graph.name(role, id)?;
    if name.kind != NameKind::Plain {
        return Ok(name);
    }
    Ok(Name { kind: NameKind::Iri, text: iri_of(graph, role, &name.text)? })
}

/// The inverse of [`term_of`].
pub(crate) fn id_of(graph: &Graph, role: Role, term: &Term) -> Result<Option<u32>> {
    let name = Name::from_term(term.as_ref());
    find(graph, role, name.kind, &name.text)
}

/// As [`id_of`], for a term in its stored form.
pub(super) fn find(graph: &Graph, role: Role, kind: NameKind, text: &str) -> Result<Option<u32>> {
    if graph.has_rdf_terms()
        && let Some(id) = graph.find(role, kind, text)?
    {
        return Ok(Some(id));
    }
    if kind != NameKind::Iri || !graph.has_plain_names() {
        return Ok(None);
    }
    let Some(name) = text.strip_prefix(NAMESPACE).map_or_else(|| Some(text.to_owned()), decode) else {
        return Ok(None);
    };
    // A name has one spelling only, or equal IRIs and equal nodes would not be the same thing.
    match graph.find(role, NameKind::Plain, &name)? {
        Some(id) if iri_of(graph, role, &name)? == text => Ok(Some(id)),
        _ => Ok(None),
    }
}

/// What an IRI in a query means: itself or, failing that, an edge list's name for it, such as the
/// IRI in brackets or its OBO id.
pub(super) fn resolve(graph: &Graph, role: Role, iri: &str) -> Result<Option<u32>> {
    match find(graph, role, NameKind::Iri, iri)? {
        None if graph.has_plain_names() && !iri.starts_with(NAMESPACE) => graph.find_iri(role, iri),
        found => Ok(found),
    }
}

pub(super) fn iri_of(graph: &Graph, role: Role, name: &str) -> Result<String> {
    let mut iri = String::new();
    append_iri(graph, role, name, &mut iri).map(|()| iri)
}

/// Tells whether a byte of a name is the same in its IRI, wherever it stands.
#[inline]
pub(super) fn is_simple(byte: u8) -> bool {
    byte.is_ascii_alphanumeric()
        || matches!(byte, b'!' | b'$' | b'&'..=b'.' | b';' | b'=' | b'@' | b'_' | b'~')
}

/// Appends the IRI of a name from an edge list.
#[inline]
pub(super) fn append_iri(graph: &Graph, role: Role, name: &str, out: &mut String) -> Result<()> {
    if name.bytes().all(is_simple) {
        out.push_str(NAMESPACE);
        out.push_str(name);
    } else if !name.starts_with(NAMESPACE)
        && is_absolute_iri(name)
        && !(graph.has_rdf_terms() && graph.find(role, NameKind::Iri, name)?.is_some())
    {
        out.push_str(name);
    } else {
        encode(name, out);
    }
    Ok(())
}

fn is_absolute_iri(name: &str) -> bool {
    let Some((scheme, rest)) = name.split_once(':') else { return false };
    // Most such names are like `GO:0006915`, and need no parser.
    let is_plainly_so = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && rest.bytes().all(is_simple);
    is_plainly_so || NamedNodeRef::new(name).is_ok()
}

fn encode(name: &str, iri: &mut String) {
    iri.push_str(NAMESPACE);
    for (at, c) in name.char_indices() {
        // A leading slash could start an authority, which has a stricter syntax.
        if u8::try_from(c).is_ok_and(is_simple)
            || ('\u{a0}'..='\u{d7ff}').contains(&c)
            || c == ':'
            || (c == '/' && at > 0)
        {
            iri.push(c);
        } else {
            for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                // Writing to a string cannot fail.
                let _ = write!(iri, "%{byte:02X}");
            }
        }
    }
}

/// How the graph would print the name that an IRI stands for.
pub(super) fn printed(graph: &Graph, iri: &str) -> String {
    match iri.strip_prefix(NAMESPACE).and_then(decode) {
        Some(name) if graph.has_plain_names() => name,
        _ if graph.has_rdf_terms() => format!("<{iri}>"),
        _ => iri.to_owned(),
    }
}

/// The name that an IRI stands for if it stands for one: itself, or what follows [`NAMESPACE`].
pub(super) fn text_of(iri: &str) -> Cow<'_, str> {
    match iri.strip_prefix(NAMESPACE) {
        Some(name) if !name.contains('%') => name.into(),
        encoded => encoded.and_then(decode).map_or(iri.into(), Cow::from),
    }
}

/// The edge-list name that an IRI is; none for an IRI of RDF.
pub(super) fn plain_name<'a>(graph: &Graph, iri: &'a str) -> Result<Option<Cow<'a, str>>> {
    let is_plain = graph.has_plain_names()
        && (iri.starts_with(NAMESPACE)
            || !graph.has_rdf_terms()
            || (graph.find(Role::Node, NameKind::Plain, iri)?.is_some()
                && graph.find(Role::Node, NameKind::Iri, iri)?.is_none()));
    Ok(is_plain.then(|| text_of(iri)))
}

fn decode(encoded: &str) -> Option<String> {
    let mut parts = encoded.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (hex, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(hex, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}
