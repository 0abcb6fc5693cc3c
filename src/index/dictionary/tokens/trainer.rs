//! Learning tokens from a sample, in one pass: two tokens that have come side by side often enough
//! are joined into a new one.

use super::{
    chunk::Chunk,
    edit::is_step,
    matcher::{LONGEST, Matcher, TokenId},
};

/// More gives better tokens and a slower build. Up to this size, all names are the sample.
const SAMPLE_BYTES: u64 = 3 << 20;

/// How often a pair must occur. A lower number learns long tokens sooner, and more useless ones.
const JOIN_AT: u16 = 4;

/// The low bits of a counter count, and the others tell which pair it is for.
const COUNT_MASK: u16 = 7;

pub(crate) struct Trainer {
    tokenizer: Tokenizer,
    /// By the hash of a pair. Pairs that collide wear down each other's counts.
    counters: Vec<u16>,
}

impl Trainer {
    /// The chunks to learn from, in an order that has seen all parts of the dictionary early on.
    pub fn sample(chunks: &[Chunk]) -> Vec<&Chunk> {
        let bits = chunks.len().next_power_of_two().ilog2().max(1);
        let places = (0..1usize << bits).map(|place| place.reverse_bits() >> (usize::BITS - bits));
        let mut taken = 0;
        let has_room = |chunk: &&Chunk| {
            let before = taken;
            taken += chunk.bytes.end - chunk.bytes.start;
            before < SAMPLE_BYTES
        };
        places.filter_map(|place| chunks.get(place)).take_while(has_room).collect()
    }

    /// A trainer for so many bytes of chunks.
    pub fn new(bytes: u64, bucket_bits: u32) -> Self {
        let sample = bytes.min(SAMPLE_BYTES) as usize;
        let matcher = Matcher::new(sample / usize::from(JOIN_AT));
        Self {
            tokenizer: Tokenizer { matcher, bucket_bits },
            counters: vec![0; (sample / 4).max(256).next_power_of_two()],
        }
    }

    pub fn learn(&mut self, chunk: &Chunk, entries: &[u8]) {
        let edits = self.tokenizer.padded_edits(chunk, entries);
        let matcher = &mut self.tokenizer.matcher;
        let mut previous = 0;
        let mut previous_start = 0;
        let mut at = 0;
        while let Some(window) = edits[at..].first_chunk().filter(|_| !matcher.is_full()) {
            let (mut token, len) = matcher.longest(window);
            let mut start = at;
            at += len;
            let joined = &edits[previous_start..at];
            if !is_step(window[0]) && joined.len() <= LONGEST && is_due(&mut self.counters, previous, token) {
                let mut key = [0; LONGEST];
                key[..joined.len()].copy_from_slice(joined);
                let known = matcher.find(u128::from_le_bytes(key), joined.len());
                token = known.unwrap_or_else(|| matcher.learn(joined, [previous, token]));
                start = previous_start;
            }
            previous = token;
            previous_start = start;
        }
    }

    pub fn finish(self) -> Tokenizer {
        self.tokenizer
    }
}

/// Counts a pair, and tells whether it is now to be joined.
#[inline(always)]
fn is_due(counters: &mut [u16], left: TokenId, right: TokenId) -> bool {
    let hash = (u64::from(left) << 16 | u64::from(right)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let counter = &mut counters[(hash >> (64 - counters.len().ilog2())) as usize];
    let tag = (hash >> 24) as u16 & !COUNT_MASK;
    *counter = match *counter & COUNT_MASK {
        _ if *counter & !COUNT_MASK == tag => *counter + 1,
        0 | 1 => tag + 1,
        _ => *counter - 1,
    };
    let is_due = *counter == tag + JOIN_AT;
    if is_due {
        *counter = 0;
    }
    is_due
}

/// Cuts the edits of names into the tokens that were learned.
pub(crate) struct Tokenizer {
    pub(super) matcher: Matcher,
    pub(super) bucket_bits: u32,
}

impl Tokenizer {
    /// Padded so that a window starts at each byte of an edit, and at no other.
    fn padded_edits(&self, chunk: &Chunk, entries: &[u8]) -> Vec<u8> {
        let mut edits = chunk.edits(entries, self.bucket_bits);
        edits.extend_from_slice(&[0; LONGEST - 1]);
        edits
    }

    /// Token ids are below this.
    pub fn tokens(&self) -> usize {
        self.matcher.tokens()
    }

    pub fn append_tokens(&self, chunk: &Chunk, entries: &[u8], out: &mut Vec<u16>) {
        let edits = self.padded_edits(chunk, entries);
        let mut at = 0;
        while let Some(window) = edits[at..].first_chunk() {
            let (token, len) = self.matcher.longest(window);
            out.push(token);
            at += len;
        }
    }
}
