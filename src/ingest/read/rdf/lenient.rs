//! Terms that a parser took unchecked: which are malformed, and which cannot be kept even so.

use oxrdf::{BlankNodeRef, GraphNameRef, Literal, NamedNodeRef, QuadRef, TermRef, vocab::rdf};

use crate::ingest::read::origin::{Origin, Remarks};

/// Follows the cause of an error that `--lenient` would not have.
pub(super) const ADVICE: &str = "; --lenient keeps malformed IRIs and language tags";

/// Tells whether a statement has a malformed IRI or language tag. It fails for a term that could
/// not be written out and read again, or that shows a fault in the syntax around it.
pub(super) fn flaw(quad: QuadRef<'_>) -> Result<bool, &'static str> {
    let graph_name = match quad.graph_name {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    };
    let mut terms = [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph_name);
    terms.try_fold(false, |found, term| Ok(found | is_malformed(term)?))
}

pub(super) fn count(is_flawed: bool, line: Option<u64>, origin: &Origin, remarks: &mut Remarks) {
    if is_flawed {
        remarks.lenient += 1;
        origin.warn_once(line, "a malformed IRI or language tag is kept as it is", remarks);
    }
}

pub(super) fn is_malformed(term: TermRef<'_>) -> Result<bool, &'static str> {
    match term {
        TermRef::NamedNode(iri) if NamedNodeRef::new(iri.as_str()).is_ok() => Ok(false),
        TermRef::NamedNode(iri) if iri.as_str().contains(" <") => Err("an IRI lacks its closing `>`"),
        TermRef::NamedNode(_) => Ok(true),
        // XML allows a final dot.
        TermRef::BlankNode(node) => BlankNodeRef::new(node.as_str().trim_end_matches('.'))
            .map(|_| false)
            .map_err(|_| "a blank node has a malformed label"),
        TermRef::Literal(literal) => match (literal.language(), literal.datatype()) {
            (Some(tag), _) if !has_form_of_tag(tag) => {
                Err("a language tag has more than letters, digits and hyphens")
            }
            (Some(tag), _) => Ok(Literal::new_language_tagged_literal("", tag).is_err()),
            (None, datatype)
                if datatype.as_str().contains(|c: char| "\">\\".contains(c) || c.is_control()) =>
            {
                Err("a datatype has a quote, a `>`, a backslash or a control character")
            }
            (None, datatype) => Ok(datatype == rdf::LANG_STRING || is_malformed(datatype.into())?),
        },
    }
}

/// The grammar of N-Triples, which is wider than BCP 47.
fn has_form_of_tag(tag: &str) -> bool {
    let is_subtag = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    tag.split('-').all(is_subtag)
        && tag.bytes().take_while(|&byte| byte != b'-').all(|byte| byte.is_ascii_alphabetic())
}
