//! The syntaxes of RDF.

mod document;
#[cfg(feature = "hdt")]
mod hdt;
mod json_ld;
mod lenient;
mod ntriples;
mod terms;
mod turtle;
mod xml;

use oxrdfio::RdfFormat;

#[cfg(feature = "hdt")]
pub(super) use self::hdt::read_hdt;
use super::{
    chunks::Chunker,
    origin::Origin,
    work::{self, Pieces},
};
use crate::{error::Result, ingest::options::Format};

/// Reads text in one of the formats that [`Format::rdf`] knows.
pub(super) fn read(chunker: Chunker, format: Format, syntax: RdfFormat, origin: &Origin) -> Result<Pieces> {
    if matches!(format, Format::NTriples | Format::NQuads) {
        return Ok(work::chunks(chunker, <[u8]>::len, move |chunk, origin, collector, remarks| {
            ntriples::read(&chunk, format, origin, collector, remarks)
        }));
    }
    let parser = document::parser(syntax, origin)?;
    Ok(work::whole(move |origin, collector, remarks| {
        let before = collector.added;
        match format {
            Format::RdfXml => xml::read(parser, chunker.into_stream(), origin, collector, remarks)?,
            Format::JsonLd => json_ld::read(parser, chunker.into_stream(), origin, collector, remarks)?,
            _ => turtle::read(parser, chunker, origin, collector, remarks)?,
        }
        if collector.added == before {
            origin.warn(None, format_args!("read as {syntax}, it has no statements"), remarks);
        }
        Ok(())
    }))
}
