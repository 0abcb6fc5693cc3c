//! The members of a tar archive, which a thread unpacks one after another.

use std::{
    io, iter,
    sync::mpsc::{SyncSender, sync_channel},
    thread,
};

use tar::{Archive, EntryType};

use super::listing::{Entry, Listing};
use crate::{
    control::CancelToken,
    error::{Error, Result},
    ingest::read::{input::Content, origin::Origin, pipe, stream::Stream},
};

pub(crate) fn list_tar(stream: Stream, origin: &Origin, cancel: &CancelToken) -> Result<Listing> {
    let (sender, receiver) = sync_channel(0);
    let unpacker_cancel = cancel.clone();
    let unpacker = move || {
        let end = unpack(stream, &sender, &unpacker_cancel).map(|()| None);
        let _ = sender.send(end);
    };
    thread::Builder::new()
        .name("k2path-tar".into())
        .spawn(unpacker)
        .map_err(|cause| origin.io_error(cause))?;
    let context = format!("cannot read {}", origin.name);
    let cancel = cancel.clone();
    let next =
        move || pipe::receive(&receiver, &cancel).map_err(|cause| Error::io(&context, cause)).transpose();
    Ok(Listing { names: None, entries: Box::new(iter::from_fn(next)) })
}

fn unpack(
    stream: Stream,
    entries: &SyncSender<io::Result<Option<Entry>>>,
    cancel: &CancelToken,
) -> io::Result<()> {
    let mut archive = Archive::new(stream);
    // This reads on to the end, where archives may have been joined and compression has its checksum.
    archive.set_ignore_zeros(true);
    for member in archive.entries()? {
        let member = member?;
        let kind = member.header().entry_type();
        if matches!(kind, EntryType::Directory | EntryType::XGlobalHeader) {
            continue;
        }
        let name = String::from_utf8_lossy(&member.path_bytes()).trim_start_matches("./").to_owned();
        let (inlet, outlet) = pipe::pipe(cancel);
        let mut entry = Entry { name, open: Some(Box::new(|| Ok(Content::Stream(outlet)))) };
        if !matches!(kind, EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse) {
            entry.open = None;
        }
        if entries.send(Ok(Some(entry))).is_err() {
            break;
        }
        inlet.fill(Complete { left: member.size(), member });
    }
    Ok(())
}

/// Fails if the archive ends within a member, whose last line would otherwise pass for whole.
struct Complete<R> {
    member: R,
    left: u64,
}

impl<R: io::Read> io::Read for Complete<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.member.read(buffer)?;
        self.left = self.left.saturating_sub(len as u64);
        if len == 0 && self.left > 0 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the archive is cut short"));
        }
        Ok(len)
    }
}
