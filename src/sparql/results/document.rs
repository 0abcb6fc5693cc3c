//! Writing a graph in a format whose triples depend on each other.

use oxrdf::{BlankNodeRef, GraphNameRef, LiteralRef, NamedNodeRef, NamedOrBlankNodeRef, TermRef, TripleRef};
use oxrdfio::{RdfFormat, RdfSerializer};

use super::chunks::{Chunks, cannot_write};
use crate::{
    error::{Error, Result},
    index::{NameKind, StoredLiteral},
    ingest::DocumentWriter,
    sparql::{run::Session, terms::Stored},
};

pub(super) fn write_document(session: &Session<'_>, format: RdfFormat, out: &mut Chunks<'_>) -> Result<()> {
    let mut writer = DocumentWriter::new(RdfSerializer::from_format(format), out, cannot_write);
    session.run(&mut |batch| {
        let decoded = session.decode(&batch.columns().concat())?;
        let mut meter = session.control.meter();
        for row in 0..batch.len() {
            let [Some(subject), Some(predicate), Some(object)] =
                [0, 1, 2].map(|column| decoded.of_row(column * batch.len() + row))
            else {
                return Err(not_rdf().into());
            };
            meter.tick(64 + object.text.len())?;
            let literal = (object.kind == NameKind::Literal).then(|| StoredLiteral::split(object.text));
            let text = literal.as_ref().map(StoredLiteral::text).unwrap_or_default();
            let object: TermRef<'_> = match literal {
                None => resource(object)?.into(),
                Some(StoredLiteral { language: Some(tag), .. }) => {
                    LiteralRef::new_language_tagged_literal_unchecked(&text, tag).into()
                }
                Some(StoredLiteral { datatype: Some(iri), .. }) => {
                    LiteralRef::new_typed_literal(&text, NamedNodeRef::new_unchecked(iri)).into()
                }
                Some(_) => LiteralRef::new_simple_literal(&text).into(),
            };
            let triple =
                TripleRef::new(resource(subject)?, NamedNodeRef::new_unchecked(predicate.text), object);
            writer.write(triple.in_graph(GraphNameRef::DefaultGraph))?;
        }
        Ok(())
    })?;
    writer.finish().map(drop)
}

fn not_rdf() -> Error {
    Error::Invalid("the index has a triple that is not RDF; build it again".into())
}

fn resource(term: Stored<'_>) -> Result<NamedOrBlankNodeRef<'_>> {
    match term.kind {
        NameKind::Plain | NameKind::Iri => Ok(NamedNodeRef::new_unchecked(term.text).into()),
        NameKind::Blank => Ok(BlankNodeRef::new_unchecked(term.text).into()),
        NameKind::Literal => Err(not_rdf()),
    }
}
