//! Names, their kinds, and the forms in which they print.

use std::fmt::{self, Write};

use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, Term, TermRef};

pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// Dictionaries sort by kind, in this order, and then by text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum NameKind {
    /// From an edge list. Its text is the name, whatever that looks like.
    Plain,
    /// Its text has no angle brackets.
    Iri,
    /// Its text has no `_:`.
    Blank,
    /// Its text is the canonical N-Triples form, with quotes and language or datatype.
    Literal,
}

impl NameKind {
    pub const ALL: [Self; 4] = [Self::Plain, Self::Iri, Self::Blank, Self::Literal];

    /// What stands before and after the text in the printed form.
    #[inline(always)]
    pub fn affixes(self) -> (&'static str, &'static str) {
        match self {
            Self::Iri => ("<", ">"),
            Self::Blank => ("_:", ""),
            Self::Plain | Self::Literal => ("", ""),
        }
    }

    /// The text of the name of this kind that would print as `printed`.
    pub fn text_of(self, printed: &str) -> Option<&str> {
        let (before, after) = self.affixes();
        printed.strip_prefix(before)?.strip_suffix(after)
    }
}

/// A name with its kind. It displays in its printed form.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name {
    pub kind: NameKind,
    pub text: String,
}

impl Name {
    #[cfg(any(test, feature = "sparql"))]
    pub fn from_term(term: TermRef<'_>) -> Self {
        let mut text = String::new();
        Self { kind: Self::append_text(term, &mut text), text }
    }

    /// Appends the text under which a term is stored.
    pub fn append_text(term: TermRef<'_>, out: &mut String) -> NameKind {
        let (kind, text) = match term {
            TermRef::NamedNode(iri) => (NameKind::Iri, iri.as_str()),
            TermRef::BlankNode(node) => (NameKind::Blank, node.as_str()),
            literal => {
                // Writing to a string cannot fail.
                let _ = write!(out, "{literal}");
                return NameKind::Literal;
            }
        };
        out.push_str(text);
        kind
    }

    /// The RDF term; none for an edge-list name or a malformed literal.
    pub fn into_term(self) -> Option<Term> {
        match self.kind {
            NameKind::Plain => None,
            NameKind::Iri => Some(NamedNode::new_unchecked(self.text).into()),
            NameKind::Blank => Some(BlankNode::new_unchecked(self.text).into()),
            NameKind::Literal => parse_literal(&self.text).map(Term::from),
        }
    }
}

/// The parts of a literal as N-Triples writes it.
pub(crate) struct StoredLiteral<'a> {
    pub escaped: &'a str,
    pub language: Option<&'a str>,
    /// None for an `xsd:string`.
    pub datatype: Option<&'a str>,
}

impl<'a> StoredLiteral<'a> {
    #[inline]
    pub fn split(stored: &'a str) -> Self {
        let inside = stored.strip_prefix('"').unwrap_or(stored);
        if let Some(escaped) = inside.strip_suffix('"') {
            return Self { escaped, language: None, datatype: None };
        }
        let typed = inside.strip_suffix('>').and_then(|typed| typed.rsplit_once("\"^^<"));
        if let Some((escaped, datatype)) = typed {
            return Self { escaped, language: None, datatype: Some(datatype) };
        }
        let (escaped, tag) = inside.rsplit_once('"').unwrap_or((inside, ""));
        Self { escaped, language: tag.strip_prefix('@'), datatype: None }
    }
}

/// Reads a stored literal. Its language and datatype are taken as they are, as a lenient build keeps malformed ones.
fn parse_literal(text: &str) -> Option<Literal> {
    let mut is_escaped = false;
    let closes = |&byte: &u8| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    };
    let (quoted, rest) = text.split_at(text.strip_prefix('"')?.as_bytes().iter().position(closes)? + 2);
    let value = match quoted.contains('\\') {
        true => quoted.parse::<Literal>().ok()?.value().to_owned(),
        false => quoted[1..quoted.len() - 1].to_owned(),
    };
    if rest.is_empty() {
        return Some(Literal::new_simple_literal(value));
    }
    if let Some(language) = rest.strip_prefix('@') {
        return Some(Literal::new_language_tagged_literal_unchecked(value, language));
    }
    Some(Literal::new_typed_literal(
        value,
        NamedNode::new_unchecked(rest.strip_prefix("^^<")?.strip_suffix('>')?),
    ))
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (before, after) = self.kind.affixes();
        write!(f, "{before}{}{after}", self.text)
    }
}

/// Rewrites `out[start..]` as a quoted string with escapes if it has a control character, which
/// would break a line or a column, or command a terminal.
#[inline(always)]
pub(super) fn quote_controls(out: &mut Vec<u8>, start: usize) {
    if out[start..].iter().fold(false, |found, byte| found | byte.is_ascii_control()) {
        quote(out, start);
    }
}

#[cold]
fn quote(out: &mut Vec<u8>, start: usize) {
    let quoted = LiteralRef::new_simple_literal(&String::from_utf8_lossy(&out[start..])).to_string();
    out.truncate(start);
    out.extend_from_slice(quoted.as_bytes());
}
