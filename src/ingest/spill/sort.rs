//! External sorting of fixed-size records.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use bytemuck::Pod;

use super::{Scratch, Spool};
use crate::{error::Result, ingest::workers::Workers};

/// Visits the distinct records of sorted runs in ascending order.
pub(crate) fn merge<T: Pod + Ord>(runs: &[Spool<'_>], mut visit: impl FnMut(T) -> Result<()>) -> Result<()> {
    let mut readers: Vec<_> = runs.iter().map(Spool::reader).collect();
    let mut heads = BinaryHeap::new();
    for (run, reader) in readers.iter_mut().enumerate() {
        heads.extend(reader.next::<T>()?.map(|record| Reverse((record, run))));
    }
    let mut previous = None;
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((record, run)) = *head;
        debug_assert!(previous <= Some(record), "each run is sorted");
        if previous.replace(record) != Some(record) {
            visit(record)?;
        }
        match readers[run].next()? {
            Some(next) => head.0.0 = next,
            None => _ = PeekMut::pop(head),
        }
    }
    Ok(())
}

/// Sorts in memory while the records fit, and otherwise in runs.
pub(crate) struct Sorter<'s, T> {
    scratch: &'s Scratch,
    workers: &'s Workers,
    buffer: Vec<T>,
    runs: Vec<Spool<'s>>,
}

impl<'s, T: Pod + Ord + Send> Sorter<'s, T> {
    /// Makes a sorter for about `count` records that holds at most `bytes` of them.
    pub fn new(scratch: &'s Scratch, workers: &'s Workers, count: u64, bytes: u64) -> Self {
        let capacity = count.min(bytes / size_of::<T>() as u64).max(1);
        Self { scratch, workers, buffer: Vec::with_capacity(capacity as usize), runs: Vec::new() }
    }

    #[inline(always)]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.buffer.len() == self.buffer.capacity() {
            self.spill()?;
        }
        self.buffer.push(record);
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.workers.sort(&mut self.buffer);
        self.runs.push(Spool::of(self.scratch, &self.buffer)?);
        self.buffer.clear();
        Ok(())
    }

    /// Visits the distinct records in ascending order.
    pub fn drain(mut self, mut visit: impl FnMut(T) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            self.workers.sort(&mut self.buffer);
            self.buffer.dedup();
            return self.buffer.into_iter().try_for_each(&mut visit);
        }
        self.spill()?;
        drop(self.buffer);
        merge(&self.runs, visit)
    }
}
