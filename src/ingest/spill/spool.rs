//! A sequence of bytes that is written once and then read, in memory or on disk.

use std::{borrow::Cow, ops::Range};

use bytemuck::Pod;

use super::scratch::{Block, Scratch};
use crate::{error::Result, index::Sink};

pub(crate) struct Spool<'s> {
    scratch: &'s Scratch,
    blocks: Vec<Block>,
    tail: Vec<u8>,
    len: u64,
}

impl<'s> Spool<'s> {
    pub fn new(scratch: &'s Scratch) -> Self {
        Self { scratch, blocks: Vec::new(), tail: Vec::new(), len: 0 }
    }

    /// A sealed spool of these records.
    pub fn of<T: Pod>(scratch: &'s Scratch, records: &[T]) -> Result<Self> {
        let mut spool = Self::new(scratch);
        spool.put(bytemuck::cast_slice(records))?;
        spool.sealed()
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub fn push<T: Pod>(&mut self, record: T) -> Result<()> {
        self.put(bytemuck::bytes_of(&record))
    }

    /// Ends writing and gives up the buffer, of which many waiting spools would hold too much.
    pub fn sealed(mut self) -> Result<Self> {
        self.blocks.push(self.scratch.store(&mut self.tail)?);
        self.tail = Vec::new();
        Ok(self)
    }

    #[cold]
    fn put_across_blocks(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some((part, rest)) = bytes.split_at_checked(self.scratch.block_bytes - self.tail.len()) {
            self.tail.extend_from_slice(part);
            self.blocks.push(self.scratch.store(&mut self.tail)?);
            self.tail.reserve_exact(self.scratch.block_bytes);
            bytes = rest;
        }
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    pub fn reader(&self) -> Reader<'_> {
        self.reader_of(0..self.len)
    }

    pub fn reader_of(&self, unread: Range<u64>) -> Reader<'_> {
        Reader { spool: self, unread, buffer: Cow::Borrowed(&[]), at: 0 }
    }

    pub fn copy_to(&self, out: &mut impl Sink) -> Result<()> {
        self.reader().copy(self.len, |bytes| out.put(bytes))
    }
}

impl Sink for Spool<'_> {
    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        if self.tail.len() + bytes.len() >= self.scratch.block_bytes {
            return self.put_across_blocks(bytes);
        }
        self.tail.extend_from_slice(bytes);
        Ok(())
    }
}

impl Drop for Spool<'_> {
    fn drop(&mut self) {
        self.blocks.drain(..).for_each(|block| self.scratch.release(block));
    }
}

/// Reads part of a spool from start to end.
pub(crate) struct Reader<'a> {
    spool: &'a Spool<'a>,
    /// What is not yet in the buffer.
    unread: Range<u64>,
    buffer: Cow<'a, [u8]>,
    at: usize,
}

impl Reader<'_> {
    fn refill(&mut self) -> Result<()> {
        let Spool { scratch, blocks, tail, .. } = self.spool;
        let size = scratch.block_bytes as u64;
        let (index, start) = (self.unread.start / size, self.unread.start % size);
        let len = (size - start).min(self.unread.end - self.unread.start);
        let part = start as usize..(start + len) as usize;
        match blocks.get(index as usize) {
            Some(block) => scratch.load(block, part, &mut self.buffer)?,
            None => self.buffer = Cow::Borrowed(&tail[part]),
        }
        (self.unread.start, self.at) = (self.unread.start + len, 0);
        Ok(())
    }

    /// Passes on the next `len` bytes, or as many as are left, in pieces.
    #[inline]
    pub fn copy(&mut self, mut len: u64, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        loop {
            let part = len.min((self.buffer.len() - self.at) as u64) as usize;
            take(&self.buffer[self.at..self.at + part])?;
            (self.at, len) = (self.at + part, len - part as u64);
            if len == 0 || self.unread.is_empty() {
                return Ok(());
            }
            self.refill()?;
        }
    }

    #[inline(always)]
    pub fn next<T: Pod>(&mut self) -> Result<Option<T>> {
        let Some(bytes) = self.buffer.get(self.at..self.at + size_of::<T>()) else {
            return self.next_across_blocks();
        };
        self.at += size_of::<T>();
        Ok(Some(bytemuck::pod_read_unaligned(bytes)))
    }

    #[cold]
    fn next_across_blocks<T: Pod>(&mut self) -> Result<Option<T>> {
        let (mut record, mut filled) = (T::zeroed(), 0);
        self.copy(size_of::<T>() as u64, |bytes| {
            bytemuck::bytes_of_mut(&mut record)[filled..filled + bytes.len()].copy_from_slice(bytes);
            filled += bytes.len();
            Ok(())
        })?;
        Ok((filled == size_of::<T>()).then_some(record))
    }

    #[inline(always)]
    pub fn for_each<T: Pod>(mut self, mut visit: impl FnMut(T) -> Result<()>) -> Result<()> {
        while let Some(record) = self.next()? {
            visit(record)?;
            let records = self.buffer[self.at..].chunks_exact(size_of::<T>());
            self.at += records.len() * size_of::<T>();
            records.map(bytemuck::pod_read_unaligned).try_for_each(&mut visit)?;
        }
        Ok(())
    }
}
