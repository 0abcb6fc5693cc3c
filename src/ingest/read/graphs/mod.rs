//! Formats that list nodes and edges with their attributes. Each node and edge becomes a row of a table.

mod attributes;
mod dot;
mod graphml;
mod node_link;
mod sbom;

use std::io::Read;

use self::attributes::Rows;
use super::{
    chunks::Chunker,
    json::JsonReader,
    origin::NOT_UTF8,
    table::Output,
    work::{self, Pieces},
};
use crate::{error::Result, ingest::options::Format};

const BLOCK_BYTES: u64 = 1 << 20;

/// Reads GraphML, DOT, node-link JSON, CycloneDX or SPDX.
pub(super) fn read(chunker: Chunker, format: Format) -> Pieces {
    work::whole(move |origin, collector, remarks| {
        let before = collector.added;
        let mut rows = Rows::new(Output { origin, collector, remarks });
        match format {
            Format::CycloneDx => {
                sbom::read_cyclonedx(JsonReader::of_stream(chunker.into_stream(), origin), &mut rows)?
            }
            Format::Spdx => sbom::read_spdx(JsonReader::of_stream(chunker.into_stream(), origin), &mut rows)?,
            _ => {
                let text = whole_text(chunker, &rows.out)?;
                rows.held = text.len() as u64;
                match format {
                    Format::GraphMl => graphml::read(&text, &mut rows)?,
                    Format::Dot => dot::read(&text, &mut rows)?,
                    _ => node_link::read(&text, &mut rows)?,
                }
            }
        }
        let has_edges = rows.finish();
        if !has_edges || collector.added == before {
            origin.warn(None, format_args!("read as {format}, it has no edges"), remarks);
        }
        Ok(())
    })
}

/// In these formats a later part may change what an earlier one means, so the file is held in memory.
fn whole_text(chunker: Chunker, out: &Output<'_, '_, '_>) -> Result<String> {
    let (mut stream, mut bytes) = (chunker.into_stream(), Vec::new());
    while (&mut stream)
        .take(BLOCK_BYTES)
        .read_to_end(&mut bytes)
        .map_err(|cause| out.origin.io_error(cause))?
        > 0
    {
        out.collector.require_beside(2 * bytes.len() as u64)?;
    }
    String::from_utf8(bytes).map_err(|fault| {
        let valid = &fault.as_bytes()[..fault.utf8_error().valid_up_to()];
        out.origin.error(Some(super::chunks::count_lines(valid) + 1), NOT_UTF8)
    })
}
