//! The memory limit of a build, and the blocks that hold its intermediate data.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    ops::Range,
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use parking_lot::Mutex;

use crate::{
    control::CancelToken,
    error::{Error, Result},
};

/// Keeps blocks in an eighth of the memory limit, and the rest in one temporary file. That file has
/// no name, so it goes away however the process ends. Every stage moves blocks all the time, so
/// this is also where cancellation is noticed.
pub(crate) struct Scratch {
    limit: u64,
    pub cancel: CancelToken,
    /// The size of a full block: a power of two, so that records rarely straddle two.
    pub block_bytes: usize,
    room_in_memory: AtomicUsize,
    folder: PathBuf,
    disk: Mutex<Disk>,
}

#[derive(Default)]
struct Disk {
    file: Option<File>,
    end: u64,
    free: Vec<u64>,
}

pub(super) enum Block {
    InMemory(Vec<u8>),
    OnDisk(u64),
}

impl Scratch {
    pub fn new(limit: u64, folder: PathBuf, cancel: CancelToken) -> Self {
        Self {
            limit,
            cancel,
            block_bytes: (limit / 2048).clamp(64, 128 << 10).next_power_of_two() as usize,
            room_in_memory: AtomicUsize::new(usize::try_from(limit / 8).unwrap_or(usize::MAX)),
            folder,
            disk: Mutex::default(),
        }
    }

    /// What a stage may hold. The rest of the limit is for blocks, buffers and the allocator.
    pub fn working_bytes(&self) -> u64 {
        self.limit / 4 * 3
    }

    /// Fails if `bytes`, the least that a stage needs, are more than it may hold.
    pub fn require(&self, bytes: u64) -> Result<()> {
        if bytes > self.working_bytes() { Err(Error::MemoryLimit(self.limit)) } else { Ok(()) }
    }

    pub fn check(&self) -> Result<()> {
        if self.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Takes the bytes, and leaves the buffer empty.
    pub(super) fn store(&self, bytes: &mut Vec<u8>) -> Result<Block> {
        debug_assert!(bytes.len() <= self.block_bytes, "the file has slots of that size");
        self.check()?;
        if self.room_in_memory.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes.len())).is_ok() {
            bytes.shrink_to_fit();
            return Ok(Block::InMemory(std::mem::take(bytes)));
        }
        let mut disk = self.disk.lock();
        let offset = disk.free.pop().unwrap_or(disk.end);
        disk.end = disk.end.max(offset + self.block_bytes as u64);
        self.at(&mut disk, offset, |file| file.write_all(bytes))?;
        bytes.clear();
        Ok(Block::OnDisk(offset))
    }

    /// Puts part of a block in `buffer`, whose allocation is used again.
    pub(super) fn load<'a>(
        &self,
        block: &'a Block,
        part: Range<usize>,
        buffer: &mut Cow<'a, [u8]>,
    ) -> Result<()> {
        self.check()?;
        match block {
            Block::InMemory(bytes) => *buffer = Cow::Borrowed(&bytes[part]),
            Block::OnDisk(offset) => {
                if matches!(buffer, Cow::Borrowed(_)) {
                    *buffer = Cow::Owned(Vec::new());
                }
                let bytes = buffer.to_mut();
                bytes.resize(part.len(), 0);
                self.at(&mut self.disk.lock(), offset + part.start as u64, |file| file.read_exact(bytes))?;
            }
        }
        Ok(())
    }

    pub(super) fn release(&self, block: Block) {
        match block {
            Block::InMemory(bytes) => _ = self.room_in_memory.fetch_add(bytes.len(), Relaxed),
            Block::OnDisk(offset) => self.disk.lock().free.push(offset),
        }
    }

    fn at(
        &self,
        disk: &mut Disk,
        offset: u64,
        transfer: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<()> {
        let attempt = || {
            let file = match &mut disk.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(&self.folder)?),
            };
            file.seek(SeekFrom::Start(offset))?;
            transfer(file)
        };
        attempt().map_err(|cause| {
            let folder = self.folder.display();
            Error::io(format_args!("cannot keep temporary data in {folder} (--temp-dir moves it)"), cause)
        })
    }
}
