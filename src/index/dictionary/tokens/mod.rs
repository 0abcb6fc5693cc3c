//! The coding of node names: each is an edit of the one before, spelled in learned tokens, which
//! have Huffman codes.
//!
//! In a run of numbered names the whole edit is one token, "add 1 to the last digit", of about a
//! bit. In prose a token is most of a word. Each kind of name has its own tokens.

mod chunk;
mod codebook;
mod decoder;
mod edit;
mod encoder;
mod header;
mod huffman;
mod matcher;
mod reader;
mod trainer;

pub(crate) use chunk::{Chunk, Chunker};
pub(super) use decoder::Codes;
pub(crate) use encoder::Encoder;
pub(super) use header::Spelling;
pub(super) use reader::{KindReader, TokenCoded};
pub(crate) use trainer::{Tokenizer, Trainer};
