//! The pieces in which an input is handed to threads.

use std::sync::Arc;

use super::{
    chunks::{Chunk, Chunker},
    origin::{Origin, Remarks},
};
use crate::{error::Result, ingest::collector::Collector};

/// Reads one piece.
pub(super) type Work = Box<dyn FnOnce(&Origin, &mut Collector<'_, '_>, &mut Remarks) -> Result<()> + Send>;

/// Cuts off the next piece of an input, until none is left.
pub(super) type Pieces = Box<dyn FnMut(&Origin) -> Result<Option<Work>> + Send>;

/// No piece at all.
pub(super) fn none() -> Pieces {
    Box::new(|_| Ok(None))
}

/// One piece, for a syntax that cannot be cut without parsing it.
pub(super) fn whole(
    read: impl FnOnce(&Origin, &mut Collector<'_, '_>, &mut Remarks) -> Result<()> + Send + 'static,
) -> Pieces {
    let mut work: Option<Work> = Some(Box::new(read));
    Box::new(move |_| Ok(work.take()))
}

/// A piece for each item.
pub(super) fn each<T: Send + 'static>(
    mut items: impl Iterator<Item = T> + Send + 'static,
    read: impl Fn(T, &Origin, &mut Collector<'_, '_>, &mut Remarks) -> Result<()> + Send + Sync + 'static,
) -> Pieces {
    cut(move |_| Ok(items.next()), read)
}

/// A piece for each chunk of text. `whole_records` is as for [`Chunker::next`].
pub(super) fn chunks(
    mut chunker: Chunker,
    whole_records: impl Fn(&[u8]) -> usize + Send + 'static,
    read: impl Fn(Chunk, &Origin, &mut Collector<'_, '_>, &mut Remarks) -> Result<()> + Send + Sync + 'static,
) -> Pieces {
    cut(move |origin| chunker.next(origin, &whole_records), read)
}

fn cut<T: Send + 'static>(
    mut next: impl FnMut(&Origin) -> Result<Option<T>> + Send + 'static,
    read: impl Fn(T, &Origin, &mut Collector<'_, '_>, &mut Remarks) -> Result<()> + Send + Sync + 'static,
) -> Pieces {
    let read = Arc::new(read);
    Box::new(move |origin| {
        let Some(item) = next(origin)? else { return Ok(None) };
        let read = Arc::clone(&read);
        Ok(Some(Box::new(move |origin, collector, remarks| read(item, origin, collector, remarks))))
    })
}

/// Runs a decoder that may panic on a damaged file, and makes that an error of the file.
#[cfg(any(feature = "parquet", feature = "hdt"))]
pub(super) fn contained<T>(origin: &Origin, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(origin.error(None, "the file is damaged; fetch or write it again")))
}
