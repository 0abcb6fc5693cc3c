//! Bytes that another thread reads, so that waiting for them can be cancelled.

use std::{
    io::{self, BufRead, Cursor, Read},
    sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel},
    thread,
    time::Duration,
};

use super::stream::Stream;
use crate::control::CancelToken;

const BLOCK_BYTES: usize = 1 << 16;
const BLOCKS_IN_FLIGHT: usize = 8;
const CANCEL_CHECK: Duration = Duration::from_millis(20);

/// The writing end. An empty block marks the end, so that a thread that dies is not taken for one.
pub(super) struct Inlet(SyncSender<io::Result<Vec<u8>>>);

struct Outlet {
    /// None once the end has come.
    blocks: Option<Receiver<io::Result<Vec<u8>>>>,
    block: Cursor<Vec<u8>>,
    cancel: CancelToken,
}

pub(super) fn pipe(cancel: &CancelToken) -> (Inlet, Stream) {
    let (sender, receiver) = sync_channel(BLOCKS_IN_FLIGHT);
    let outlet = Outlet { blocks: Some(receiver), block: Cursor::default(), cancel: cancel.clone() };
    (Inlet(sender), Box::new(outlet))
}

/// Opens and reads a stream on a thread of its own, which a cancelled build leaves waiting.
pub(super) fn in_background(
    open: impl FnOnce() -> io::Result<Stream> + Send + 'static,
    cancel: &CancelToken,
) -> io::Result<Stream> {
    let (inlet, outlet) = pipe(cancel);
    thread::Builder::new().name("k2path-input".into()).spawn(move || match open() {
        Ok(stream) => inlet.fill(stream),
        Err(cause) => _ = inlet.0.send(Err(cause)),
    })?;
    Ok(outlet)
}

/// The next message, unless the wait is cancelled or the sender has died.
pub(super) fn receive<T>(messages: &Receiver<io::Result<T>>, cancel: &CancelToken) -> io::Result<T> {
    loop {
        match messages.recv_timeout(CANCEL_CHECK) {
            Ok(message) => return message,
            Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Err(RecvTimeoutError::Timeout) if cancel.is_cancelled() => {
                return Err(io::Error::other("cancelled"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

impl Inlet {
    /// Passes on a stream until it ends or fails, or nobody is reading any more.
    pub fn fill(self, mut stream: impl Read) {
        let mut buffer = vec![0; BLOCK_BYTES];
        loop {
            let block = match stream.read(&mut buffer) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map(|len| buffer[..len].to_vec()),
            };
            let has_more = block.as_ref().is_ok_and(|block| !block.is_empty());
            if self.0.send(block).is_err() || !has_more {
                return;
            }
        }
    }
}

impl Read for Outlet {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.fill_buf()?.is_empty()
            && let Some(blocks) = &self.blocks
        {
            self.block = Cursor::new(receive(blocks, &self.cancel)?);
            if self.block.get_ref().is_empty() {
                self.blocks = None;
            }
        }
        self.block.read(buffer)
    }
}
