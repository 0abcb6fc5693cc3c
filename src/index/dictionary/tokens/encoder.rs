//! Giving codes to tokens, once it is known how often each is used, and packing them in buckets.

use std::cmp::Reverse;

use super::{
    codebook::{self, Alphabet},
    edit::is_step,
    header::{KindHeader, TextSummary},
    huffman::{self, Code},
    matcher::{BASIC_TOKENS, TokenId},
    trainer::Tokenizer,
};
use crate::{
    error::Result,
    index::{blocks::BlockWriter, layout::Sink},
};

/// A token saves about a byte each time it is used, and costs its text and a word. One that does
/// not repay that is written as its halves.
fn repays_its_place(uses: u64, len: u8) -> bool {
    uses >= 4 + u64::from(len)
}

#[derive(Clone, Copy)]
enum Written {
    Code { code: Code, opens_name: bool },
    Halves([TokenId; 2]),
}

/// Takes the tokens of all names of one kind, in order.
pub(crate) struct Encoder {
    tokens: Vec<Written>,
    bucket_bits: u32,
    codebook: Vec<u8>,
    names: u32,
    bucket: Vec<u8>,
    /// The lowest `pending_bits` are still to be put in the bucket.
    pending: u64,
    pending_bits: u32,
}

impl Encoder {
    /// Takes the number of uses of each token.
    pub fn new(tokenizer: Tokenizer, mut uses: Vec<u64>) -> Self {
        let Tokenizer { matcher, bucket_bits } = tokenizer;
        let mut tokens = vec![Written::Halves([0; 2]); uses.len()];
        // A token has a higher id than its halves. Going down, a dropped token's uses reach them before they
        // are judged.
        for (place, token) in matcher.learned.iter().enumerate().rev() {
            let id = BASIC_TOKENS + place;
            if !repays_its_place(uses[id], token.len) {
                let moved = std::mem::take(&mut uses[id]);
                token.halves.iter().for_each(|&half| uses[usize::from(half)] += moved);
                tokens[id] = Written::Halves(token.halves);
            }
        }
        let used = (0..uses.len()).filter(|&id| uses[id] > 0);
        let mut tokens_in_use: Vec<_> = used.map(|id| (id, matcher.bytes_of(id as TokenId))).collect();
        tokens_in_use.sort_unstable_by_key(|&(id, _)| (Reverse(uses[id]), id));
        let mut alphabet = |opens_name: bool| {
            let own: Vec<_> =
                tokens_in_use.iter().filter(|(_, bytes)| is_step(bytes[0]) == opens_name).collect();
            let counts = huffman::length_counts(&Vec::from_iter(own.iter().map(|(id, _)| uses[*id])));
            for ((id, _), code) in own.iter().zip(huffman::codes(&counts)) {
                tokens[*id] = Written::Code { code, opens_name };
            }
            Alphabet { counts, tokens: own.iter().map(|(_, bytes)| bytes.as_slice()).collect() }
        };
        let codebook = if tokens_in_use.is_empty() {
            Vec::new()
        } else {
            codebook::write(&alphabet(true), &alphabet(false))
        };
        Self { tokens, bucket_bits, codebook, names: 0, bucket: Vec::new(), pending: 0, pending_bits: 0 }
    }

    #[inline]
    pub fn push(&mut self, token: u16, buckets: &mut BlockWriter<impl Sink>) -> Result<()> {
        let (code, opens_name) = match self.tokens[usize::from(token)] {
            Written::Code { code, opens_name } => (code, opens_name),
            Written::Halves(halves) => return self.push_halves(halves, buckets),
        };
        if opens_name && self.names.is_multiple_of(1 << self.bucket_bits) {
            self.end_bucket(buckets)?;
        }
        self.names += u32::from(opens_name);
        self.pending = self.pending << code.length | u64::from(code.bits);
        self.pending_bits += code.length;
        if self.pending_bits >= 32 {
            self.pending_bits -= 32;
            self.bucket.extend_from_slice(&((self.pending >> self.pending_bits) as u32).to_be_bytes());
        }
        Ok(())
    }

    #[cold]
    fn push_halves(&mut self, halves: [TokenId; 2], buckets: &mut BlockWriter<impl Sink>) -> Result<()> {
        halves.into_iter().try_for_each(|half| self.push(half, buckets))
    }

    fn end_bucket(&mut self, buckets: &mut BlockWriter<impl Sink>) -> Result<()> {
        if self.names == 0 {
            return Ok(());
        }
        let last = ((self.pending << (32 - self.pending_bits)) as u32).to_be_bytes();
        self.bucket.extend_from_slice(&last[..self.pending_bits.div_ceil(8) as usize]);
        buckets.push(&self.bucket)?;
        self.bucket.clear();
        self.pending_bits = 0;
        Ok(())
    }

    /// Writes the last bucket and the codebook, and returns the kind's header.
    pub fn finish<S: Sink>(
        mut self,
        text_summary: TextSummary,
        buckets: &mut BlockWriter<S>,
        codebooks: &mut S,
    ) -> Result<Vec<u8>> {
        self.end_bucket(buckets)?;
        codebooks.put(&self.codebook)?;
        let mut header = Vec::new();
        KindHeader {
            bucket_bits: self.bucket_bits,
            codebook_bytes: self.codebook.len() as u32,
            text_summary,
        }
        .write(&mut header);
        Ok(header)
    }
}
