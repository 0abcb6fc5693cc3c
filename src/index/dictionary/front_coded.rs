//! Sorted names in front-coded buckets. It needs no tables, which suits the few names of labels and graphs.

use std::ops::Range;

use super::{
    front_coding::{self, Comparer, ShortKey},
    place::Place,
};
use crate::{
    error::Result,
    index::{
        blocks::{BlockReader, BlockWriter, WrittenBlocks},
        layout::Sink,
    },
};

/// Larger buckets store fewer names whole, and take longer to decode.
pub(super) const BUCKET: u32 = 16;

/// Where `text` stands among some ranks, which are of one kind.
pub(super) fn seek(buckets: BlockReader<'_>, ranks: Range<u32>, text: &[u8]) -> Result<Place> {
    let malformed = || buckets.malformed();
    // The first name of `low` may be of another kind, and does not steer the search.
    let mut low = ranks.start / BUCKET;
    let mut high = ranks.end.div_ceil(BUCKET);
    let key = ShortKey::new(text);
    while high - low > 1 {
        let middle = low.midpoint(high);
        let order = match key.compare(buckets.head(middle)?) {
            Some(order) => order,
            None => Comparer::new(buckets.get(middle)?, text).next().ok_or_else(malformed)?,
        };
        if order.is_le() { low = middle } else { high = middle }
    }
    let mut names = Comparer::new(&[], text);
    for rank in low * BUCKET..ranks.end {
        if rank % BUCKET == 0 {
            names = Comparer::new(buckets.get(rank / BUCKET)?, text);
        }
        let order = names.next().ok_or_else(malformed)?;
        if rank >= ranks.start && order.is_ge() {
            return Ok(Place { rank, is_equal: order.is_eq() });
        }
    }
    Ok(Place { rank: ranks.end, is_equal: false })
}

/// Takes distinct names in ascending order.
pub(crate) struct FrontCodedWriter<S> {
    buckets: BlockWriter<S>,
    count: u32,
    previous: Vec<u8>,
    entry: Vec<u8>,
}

impl<S: Sink> FrontCodedWriter<S> {
    pub fn new(buckets: BlockWriter<S>) -> Self {
        Self { buckets, count: 0, previous: Vec::new(), entry: Vec::new() }
    }

    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        if self.count.is_multiple_of(BUCKET) {
            self.buckets.start_block()?;
            self.previous.clear();
        }
        self.entry.clear();
        front_coding::encode(&self.previous, text, &mut self.entry);
        self.count += 1;
        text.clone_into(&mut self.previous);
        self.buckets.extend_block(&self.entry)
    }

    pub fn finish(self) -> Result<WrittenBlocks<S>> {
        self.buckets.finish()
    }
}
