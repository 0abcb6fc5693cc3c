//! Opening an input: taking off its compression, and choosing the reader of its format.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

#[cfg(any(feature = "archives", feature = "parquet"))]
use super::seekable::Seekable;
use super::{
    archive::{self, Listing},
    chunks::{Chunker, SAMPLE_BYTES},
    compression::Compression,
    detect::{self, Binary},
    encoding, foreign, graphs,
    input::Content,
    obo,
    origin::{Origin, Remarks},
    pipe, rdf, stored,
    stream::{Stream, peek, rejoin},
    table::{self, Table},
    work::{self, Pieces},
};
use crate::{
    error::Result,
    ingest::{options::Format, spill::Scratch},
};

/// Downloads are sometimes compressed twice. A file that unpacks to itself never ends.
const MOST_LAYERS: usize = 3;

pub(super) enum Opened {
    Edges(Pieces),
    Container(Listing),
    /// A format that is not read: its name, and how to convert it.
    Foreign(&'static str),
}

pub(super) fn open(
    content: Content,
    origin: &Origin,
    scratch: &Scratch,
    remarks: &mut Remarks,
) -> Result<Opened> {
    let error = |cause| origin.io_error(cause);
    let stream = match content {
        Content::Columns(columns) => return table::read_columns(columns, origin, remarks).map(Opened::Edges),
        Content::Stream(stream) => stream,
        Content::Path(path) => {
            let kind = fs::metadata(&path).map_err(error)?.file_type();
            if kind.is_dir() {
                return archive::list_directory(&path).map(Opened::Container);
            }
            if let Some(graph) = stored::map_index(&path)? {
                return stored::read(graph, remarks).map(Opened::Edges);
            }
            if kind.is_file() {
                let stream = Box::new(File::open(&path).map_err(error)?);
                return open_stream(stream, Some(&path), origin, scratch, remarks);
            }
            // Opening a named pipe waits too.
            let open = move || Ok(Box::new(File::open(path)?) as Stream);
            pipe::in_background(open, &scratch.cancel).map_err(error)?
        }
    };
    open_stream(stream, None, origin, scratch, remarks)
}

/// `file` is the regular file that the stream reads, if there is one.
fn open_stream(
    stream: Stream,
    file: Option<&Path>,
    origin: &Origin,
    scratch: &Scratch,
    remarks: &mut Remarks,
) -> Result<Opened> {
    let Unpacked { start, rest, layers } = unpack(stream).map_err(|cause| origin.io_error(cause))?;
    if stored::is_index(&start) {
        let graph = stored::load_index(rejoin(start, rest), origin)?;
        return stored::read(graph, remarks).map(Opened::Edges);
    }
    if let Some(kind) = foreign::binary_kind(&origin.name, &start) {
        return Ok(Opened::Foreign(kind));
    }
    match detect::binary(&start) {
        Some(kind) => {
            open_binary(kind, rejoin(start, rest), file.filter(|_| layers == 0), origin, scratch, remarks)
        }
        None => open_text(Chunker::new(encoding::to_utf8(start, rest, origin)?), origin, remarks),
    }
}

struct Unpacked {
    start: Vec<u8>,
    rest: Stream,
    /// How many times it was compressed.
    layers: usize,
}

fn unpack(mut stream: Stream) -> io::Result<Unpacked> {
    for layers in 0..=MOST_LAYERS {
        let (start, rest) = peek(stream)?;
        let Some(compression) = Compression::of(&start) else { return Ok(Unpacked { start, rest, layers }) };
        stream = compression.decode(rejoin(start, rest))?;
    }
    Err(io::Error::other("it is compressed many times over; unpack it first"))
}

#[allow(unused_variables, reason = "which are used depends on the features")]
fn open_binary(
    kind: Binary,
    stream: Stream,
    file: Option<&Path>,
    origin: &Origin,
    scratch: &Scratch,
    remarks: &mut Remarks,
) -> Result<Opened> {
    match kind {
        #[cfg(feature = "archives")]
        Binary::Zip => {
            archive::list_zip(Seekable::new(file, stream, origin, scratch)?, origin).map(Opened::Container)
        }
        #[cfg(feature = "archives")]
        Binary::Tar => archive::list_tar(stream, origin, &scratch.cancel).map(Opened::Container),
        #[cfg(not(feature = "archives"))]
        Binary::Zip | Binary::Tar => Ok(Opened::Foreign(
            "this is an archive, and k2path was built without the feature `archives`; unpack it",
        )),
        #[cfg(feature = "parquet")]
        Binary::Parquet => {
            table::read_parquet(Seekable::new(file, stream, origin, scratch)?, origin, remarks)
                .map(Opened::Edges)
        }
        #[cfg(not(feature = "parquet"))]
        Binary::Parquet => Ok(Opened::Foreign(
            "this is Parquet, and k2path was built without the feature `parquet`; convert it to CSV",
        )),
        #[cfg(feature = "hdt")]
        Binary::Hdt => rdf::read_hdt(stream, origin, scratch, remarks).map(Opened::Edges),
        #[cfg(not(feature = "hdt"))]
        Binary::Hdt => Ok(Opened::Foreign(
            "this is HDT, and k2path was built without the feature `hdt`; convert it with hdt2rdf",
        )),
    }
}

fn open_text(mut chunker: Chunker, origin: &Origin, remarks: &mut Remarks) -> Result<Opened> {
    let (sample, is_all) = chunker.look(SAMPLE_BYTES, origin)?;
    let format = origin.options.format.or_else(|| detect::format(origin, sample));
    if let Some(kind) = foreign::text_kind(sample, format, origin) {
        return Ok(Opened::Foreign(kind));
    }
    let is_table =
        matches!(format, None | Some(Format::Tsv | Format::Csv | Format::JsonLines | Format::Parquet));
    if origin.holds_nodes && !is_table {
        return Ok(Opened::Foreign(
            "this is no table, so it cannot be given with --nodes; give it as an input",
        ));
    }
    let pieces = match (format, format.and_then(Format::rdf)) {
        _ if is_all && sample.trim_ascii().is_empty() => None,
        (Some(format), Some(syntax)) => Some(rdf::read(chunker, format, syntax, origin)?),
        (Some(Format::Obo), _) => Some(obo::read_flat(chunker)),
        (Some(Format::OboGraphs), _) => Some(obo::read_graphs(chunker.into_stream())),
        (Some(Format::JsonLines), _) => Some(table::read_json_lines(chunker, origin, remarks)?),
        (
            Some(
                format
                @ (Format::GraphMl | Format::Dot | Format::NodeLink | Format::CycloneDx | Format::Spdx),
            ),
            _,
        ) => Some(graphs::read(chunker, format)),
        (Some(format @ (Format::Parquet | Format::Hdt)), _) => {
            let cause = format!("it does not start as {format} does; fetch it again, or give --format");
            return Err(origin.error(None, cause));
        }
        _ => Table::detect(&mut chunker, format, origin, remarks)?.map(|table| table.read_all(chunker)),
    };
    Ok(Opened::Edges(pieces.unwrap_or_else(|| {
        origin.warn(None, "there are no edges in it", remarks);
        work::none()
    })))
}

/// Tells whether text that starts like this is read, with no options, as nothing but
/// rows of subject, label and object with tabs between.
pub(crate) fn is_plain_table(text: Vec<u8>) -> bool {
    let origin = Origin::default();
    let Ok(Unpacked { start, rest, layers: 0 }) = unpack(Box::new(io::Cursor::new(text))) else {
        return false;
    };
    if stored::is_index(&start)
        || foreign::binary_kind("", &start).is_some()
        || detect::binary(&start).is_some()
    {
        return false;
    }
    let Ok(mut chunker) = encoding::to_utf8(start, rest, &origin).map(Chunker::new) else { return false };
    let is_edge_list = |sample| {
        detect::format(&origin, sample).is_none() && foreign::text_kind(sample, None, &origin).is_none()
    };
    chunker.look(SAMPLE_BYTES, &origin).map(|(sample, _)| sample).is_ok_and(is_edge_list)
        && Table::detect(&mut chunker, None, &origin, &mut Remarks::default())
            .is_ok_and(|table| table.is_some_and(|table| table.is_plain()))
}
