//! The compressed coding of node names. Each name is an [`edit`] of the one before. The edits are cut into
//! *tokens*, strings of bytes that were learned from a sample, and each token has a Huffman code.
//!
//! In a run of numbered names the whole edit is one token, "add 1 to the last digit", of about a
//! bit. In prose a token is most of a word. Each kind of name has its own tokens.
//!
//! | Stage | Files |
//! |---|---|
//! | Gather the names, and learn tokens from a sample | `chunk`, `trainer` |
//! | Cut each edit into its longest tokens, and count them | `matcher` |
//! | Give the tokens codes, and write the buckets | `huffman`, `codebook`, `encoder`, `header` |
//! | Read | `reader` finds a bucket, and `decoder` decodes it |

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
pub(super) use header::TextSummary;
pub(super) use reader::{KindReader, TokenCoded};
pub(crate) use trainer::{Tokenizer, Trainer};
