//! The rule that makes IRIs of the names in an edge list.
//!
//! A name that is an absolute IRI stands for itself. Any other is percent-encoded and put in
//! [`NAMESPACE`], as is one that would be mistaken for another name or for an IRI of the graph.

use std::fmt::Write;

use oxrdf::{NamedNode, NamedNodeRef, Term};

use crate::{
    error::{Error, Result},
    index::{Graph, Name, NameKind, Role},
};

pub(super) const NAMESPACE: &str = "k2path:";

/// The term that a node, label or named graph is in SPARQL.
pub(crate) fn term_of(graph: &Graph, role: Role, id: u32) -> Result<Term> {
    let name = graph.name(role, id)?;
    if name.kind == NameKind::Plain {
        return Ok(NamedNode::new_unchecked(iri_of(graph, role, name.text)?).into());
    }
    let damaged =
        || Error::Invalid(format!("the index has a malformed literal with id {id}; build it again"));
    name.into_term().ok_or_else(damaged)
}

/// The inverse of [`term_of`].
pub(crate) fn id_of(graph: &Graph, role: Role, term: &Term) -> Result<Option<u32>> {
    if graph.has_rdf_terms() {
        let name = Name::from_term(term.as_ref());
        if let Some(id) = graph.find(role, name.kind, &name.text)? {
            return Ok(Some(id));
        }
    }
    let (Term::NamedNode(iri), true) = (term, graph.has_plain_names()) else { return Ok(None) };
    let iri = iri.as_str();
    let Some(name) = iri.strip_prefix(NAMESPACE).map_or_else(|| Some(iri.to_owned()), decode) else {
        return Ok(None);
    };
    // A name has one spelling only, or equal IRIs and equal nodes would not be the same thing.
    match graph.find(role, NameKind::Plain, &name)? {
        Some(id) if iri_of(graph, role, name)? == iri => Ok(Some(id)),
        _ => Ok(None),
    }
}

fn iri_of(graph: &Graph, role: Role, name: String) -> Result<String> {
    let stands_for_itself = name.contains(':')
        && !name.starts_with(NAMESPACE)
        && NamedNodeRef::new(&name).is_ok()
        && !(graph.has_rdf_terms() && graph.find(role, NameKind::Iri, &name)?.is_some());
    Ok(if stands_for_itself { name } else { encode(&name) })
}

fn encode(name: &str) -> String {
    let mut iri = String::with_capacity(NAMESPACE.len() + name.len());
    iri.push_str(NAMESPACE);
    for (at, c) in name.char_indices() {
        // A leading slash could start an authority, which has a stricter syntax.
        if c.is_ascii_alphanumeric()
            || ('\u{a0}'..='\u{d7ff}').contains(&c)
            || "-._~!$&'()*+,;=:@".contains(c)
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
    iri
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
