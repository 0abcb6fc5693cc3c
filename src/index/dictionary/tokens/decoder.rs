//! From codes to text. Every function gives `None` where the codes are malformed.

use std::cmp::Ordering;

use super::{
    codebook::{Codebook, Token},
    edit::{FIRST_DROP, FIRST_STEP},
    huffman::CodeTable,
};
use crate::index::dictionary::text::{STEP, Text};

/// What is left of a bucket. Codes are packed from the most significant bit down.
#[derive(Clone, Copy, Default)]
pub(in crate::index::dictionary) struct Codes<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Codes<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    #[inline(always)]
    fn next(&mut self, table: &CodeTable, tokens: &[[u8; 4]]) -> Option<Token> {
        let start = self.position / 8;
        let word = u64::from_be_bytes(*self.bytes.get(start..start + 8)?.as_array()?);
        let (symbol, length) = table.decode(word << (self.position % 8));
        self.position += length;
        Some(Token(u32::from_le_bytes(*tokens.get(symbol)?)))
    }
}

#[derive(Clone, Copy)]
pub(in crate::index::dictionary) struct Decoder<'a> {
    book: &'a Codebook,
    edits: &'a [[u8; 4]],
    pieces: &'a [[u8; 4]],
    pool: &'a [u8],
}

impl<'a> Decoder<'a> {
    /// Takes a codebook, and the bytes that it was read from.
    #[inline(always)]
    pub(super) fn new(book: &'a Codebook, bytes: &'a [u8]) -> Self {
        Self {
            book,
            edits: bytes[book.edits.clone()].as_chunks().0,
            pieces: bytes[book.pieces.clone()].as_chunks().0,
            pool: &bytes[book.pieces.end..],
        }
    }

    /// A token's text, and whatever follows it.
    #[inline(always)]
    fn text_of(&self, token: Token) -> Option<&'a [u8; STEP]> {
        self.pool.get(token.start()..token.start() + STEP)?.as_array().filter(|_| token.len() <= STEP)
    }

    /// Moves `count` names on.
    #[inline(always)]
    pub fn advance(&self, codes: &mut Codes<'_>, count: u32, name: &mut Text) -> Option<()> {
        // The compiler keeps a local copy in registers, and would not do so through the reference.
        let mut rest = *codes;
        for _ in 0..count {
            self.next(&mut rest, name)?;
        }
        codes.position = rest.position;
        Some(())
    }

    /// Edits a name into the next, and tells how many of its bytes stayed.
    #[inline(always)]
    pub fn next(&self, codes: &mut Codes<'_>, name: &mut Text) -> Option<usize> {
        let mut token = codes.next(&self.book.edit_codes, self.edits)?;
        let &[step, cut] = self.pool.get(token.start().checked_sub(2)?..token.start())?.as_array()?;
        let step = step.wrapping_sub(FIRST_STEP);
        let from_end = name.len.wrapping_sub(cut.wrapping_sub(FIRST_DROP).into());
        let kept = std::hint::select_unpredictable(cut < FIRST_DROP, cut.into(), from_end);
        let mut len = kept.saturating_add(usize::from(step > 0));
        if len > name.len {
            return None;
        }
        if let Some(byte) = name.bytes.get_mut(kept) {
            *byte = byte.wrapping_add(step);
        }
        loop {
            name.write_step(len, self.text_of(token)?);
            len += token.len();
            if token.ends_name() {
                name.len = len;
                return Some(kept);
            }
            token = codes.next(&self.book.piece_codes, self.pieces)?;
        }
    }

    /// How the first name of a bucket compares with a text of `len` bytes, after which `padded` has
    /// a [`STEP`] more. It decodes no further than the first difference.
    #[inline(always)]
    pub fn compare_first(&self, mut codes: Codes<'_>, padded: &[u8], len: usize) -> Option<Ordering> {
        let mut token = codes.next(&self.book.edit_codes, self.edits)?;
        let mut equal = 0;
        loop {
            let own = u128::from_le_bytes(*self.text_of(token)?);
            let other = u128::from_le_bytes(*padded.get(equal..)?.first_chunk()?);
            let shared = (own ^ other).trailing_zeros() as usize / 8;
            if shared < token.len().min(len - equal) {
                return Some(((own >> (8 * shared)) as u8).cmp(&((other >> (8 * shared)) as u8)));
            }
            equal += token.len();
            if equal > len || token.ends_name() {
                return Some(equal.cmp(&len));
            }
            token = codes.next(&self.book.piece_codes, self.pieces)?;
        }
    }
}
