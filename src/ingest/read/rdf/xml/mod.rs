//! RDF/XML.
//!
//! The parser departs from XML and RDF in line ends, entities, split text and XML literals, and it
//! drops what it does not know. So it is given a [`Plain`] form of the document that has none of those.

mod entities;
mod literal;
mod plain;
mod scopes;

use oxrdf::{Literal, Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};

use self::plain::{NO_LANGUAGE, Plain};
use super::document;
use crate::{
    error::Result,
    ingest::{
        collector::Collector,
        read::{
            origin::{Origin, Remarks},
            stream::Stream,
        },
    },
};

pub(super) fn read(
    parser: RdfParser,
    stream: Stream,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let mut plain = Plain::new(stream);
    let outcome = document::read(parser, &mut plain, drop_empty_language, origin, collector, remarks);
    if let Some(objection) = plain.objection {
        return Err(origin.error(Some(plain.line), objection));
    }
    if let Some(line) = plain.literal_with_resource {
        let warning = "not valid RDF/XML: a property has both rdf:parseType=\"Literal\" and a resource; \
                       the resource is read";
        origin.warn_once(line, warning, remarks);
    }
    document::note_prefixes(plain.scopes.prefixes(), remarks);
    outcome.map_err(|fault| fault.at(plain.line, RdfFormat::RdfXml, origin))
}

fn drop_empty_language(quad: &mut Quad) {
    if let Term::Literal(literal) = &mut quad.object
        && literal.language() == Some(NO_LANGUAGE)
    {
        *literal = Literal::new_simple_literal(literal.value());
    }
}
