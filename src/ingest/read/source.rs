//! Opening an input: an index, or text that may be compressed.

use std::{
    fs::{self, File},
    io::{self, Cursor, Read},
    path::{Path, PathBuf},
};

use super::{encoding, origin::Origin};
use crate::{
    error::{Error, Result},
    index::{Graph, MAGIC, Sink, Storage},
    ingest::options::ReadOptions,
};

pub(crate) type Stream = Box<dyn Read + Send>;

/// Enough to see any magic number, byte-order mark or XML declaration.
pub(super) const PEEK_BYTES: usize = 512;

pub(crate) enum Input {
    File(PathBuf),
    Stream(String, Stream),
}

impl Input {
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Stream(name, _) => name.clone(),
        }
    }
}

pub(super) enum Opened {
    Index(Graph),
    /// In UTF-8, with no byte-order mark.
    Text(Stream),
}

/// Maps a file if it is an index, or is named like one and so should be.
pub(crate) fn map_index(path: &Path) -> Result<Option<Graph>> {
    let error = |cause| Error::io(format_args!("cannot read {}", path.display()), cause);
    // Looking into a pipe would take bytes from it.
    if !fs::metadata(path).map_err(error)?.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    let is_named = path.extension().is_some_and(|extension| extension == "k2p");
    if !is_named {
        File::open(path)
            .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
            .map_err(error)?;
    }
    (is_named || is_index(&start)).then(|| Graph::open_index(path)).transpose()
}

/// Allows for one damaged byte, or a cut, so that such an index is reported as one.
fn is_index(start: &[u8]) -> bool {
    let matching = start.iter().zip(MAGIC).filter(|&(&byte, magic)| byte == magic).count();
    matching + 1 >= MAGIC.len() || (!start.is_empty() && matching == start.len())
}

pub(super) fn open(input: Input, origin: &Origin, options: &ReadOptions) -> Result<Opened> {
    let error = |cause| origin.io_error(cause);
    let stream = match input {
        Input::Stream(_, stream) => stream,
        Input::File(path) => match map_index(&path)? {
            Some(graph) => return Ok(Opened::Index(graph)),
            None => Box::new(File::open(path).map_err(error)?),
        },
    };
    let (start, stream) = peek(stream).and_then(decompress).and_then(peek).map_err(error)?;
    if is_index(&start) {
        return load_index(rejoin(start, stream), origin).map(Opened::Index);
    }
    if let Some(kind) = foreign_kind(&start) {
        return Err(origin.error(None, kind));
    }
    encoding::to_utf8(start, stream, origin, options).map(Opened::Text)
}

/// The first bytes of a stream, and the rest.
pub(super) fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::with_capacity(PEEK_BYTES);
    (&mut stream).take(PEEK_BYTES as u64).read_to_end(&mut start)?;
    // A terminal that has reported its end would wait again if asked again.
    Ok(if start.len() < PEEK_BYTES { (start, Box::new(io::empty())) } else { (start, stream) })
}

pub(super) fn rejoin(start: Vec<u8>, rest: Stream) -> Stream {
    Box::new(Cursor::new(start).chain(rest))
}

fn decompress((start, rest): (Vec<u8>, Stream)) -> io::Result<Stream> {
    Ok(match start[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(rejoin(start, rest))),
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(rejoin(start, rest)))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(rejoin(start, rest))?;
            // Large dumps are made with `zstd --long`.
            decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
            Box::new(decoder)
        }
        _ => rejoin(start, rest),
    })
}

/// What to do with files that are often given by mistake.
fn foreign_kind(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [b'P', b'K', 3, 4, ..] => "this is a zip archive or a workbook; unpack it, or save the sheet as CSV",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "this is a workbook; save the sheet as CSV",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            "xz is not read; pipe it through `xz -dc`, and give - as the input"
        }
        [0x1f, 0x8b, ..] => "this is compressed twice; unpack it once",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32 is not read; save the file as UTF-8",
        _ if matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start.contains(&0) => {
            "this is a tar archive; unpack it, and give the files in it"
        }
        _ => return None,
    })
}

fn load_index(mut stream: Stream, origin: &Origin) -> Result<Graph> {
    let (mut storage, mut block) = (Storage::with_capacity(0), Vec::new());
    while (&mut stream).take(1 << 16).read_to_end(&mut block).map_err(|cause| origin.io_error(cause))? > 0 {
        storage.put(&block)?;
        block.clear();
    }
    Graph::from_storage(origin.name.clone(), storage)
}
