//! The stored tokens of one kind of name.
//!
//! There are two alphabets, each with its own code: the *edits*, which open a name, and the *pieces*
//! that go on with it. Tokens are read where they lie in the file, so opening builds only two small tables.

use std::ops::Range;

use super::{
    edit::END,
    huffman::{CodeTable, LengthCounts},
};
use crate::index::{dictionary::text::STEP, layout::field};

/// A token, as a word: the length of its text, whether it ends the name, and where its text is in the pool.
/// An edit's step and cut are the two bytes before its text.
#[derive(Clone, Copy)]
pub(super) struct Token(pub u32);

impl Token {
    const ENDS_NAME: u32 = 1 << 7;

    #[inline(always)]
    pub fn len(self) -> usize {
        (self.0 % 32) as usize
    }

    #[inline(always)]
    pub fn ends_name(self) -> bool {
        self.0 & Self::ENDS_NAME != 0
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        (self.0 >> 8) as usize
    }
}

/// Tokens in the order of their codes, each as its bytes in an edit.
pub(super) struct Alphabet<'a> {
    pub counts: LengthCounts,
    pub tokens: Vec<&'a [u8]>,
}

pub(super) fn write(edits: &Alphabet<'_>, pieces: &Alphabet<'_>) -> Vec<u8> {
    let mut out = bytemuck::bytes_of(&[edits.counts, pieces.counts]).to_vec();
    let mut pool = Vec::new();
    for (alphabet, prefix) in [(edits, 2), (pieces, 0)] {
        for token in &alphabet.tokens {
            let ends_name = token[prefix..].last() == Some(&END);
            let len = token.len() - prefix - usize::from(ends_name);
            let start = (pool.len() + prefix) as u32;
            let word = start << 8 | if ends_name { Token::ENDS_NAME } else { 0 } | len as u32;
            out.extend_from_slice(&word.to_le_bytes());
            pool.extend_from_slice(&token[..prefix + len]);
        }
    }
    out.extend_from_slice(&pool);
    out.resize((out.len() + STEP).next_multiple_of(4), 0);
    out
}

pub(super) struct Codebook {
    pub edit_codes: CodeTable,
    pub piece_codes: CodeTable,
    /// These are places in the stored bytes.
    pub edits: Range<usize>,
    pub pieces: Range<usize>,
}

impl Codebook {
    /// Gives `None` if the bytes are malformed.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let head = bytes.get(..2 * size_of::<LengthCounts>())?;
        let [edit_counts, piece_counts]: [LengthCounts; 2] = field(head, 0);
        let edit_codes = CodeTable::new(&edit_counts)?;
        let piece_codes = CodeTable::new(&piece_counts)?;
        let words_from = |start, counts: LengthCounts| start..start + 4 * counts.iter().sum::<u32>() as usize;
        let edits = words_from(head.len(), edit_counts);
        let pieces = words_from(edits.end, piece_counts);
        (pieces.end <= bytes.len()).then_some(Self { edit_codes, piece_codes, edits, pieces })
    }
}
