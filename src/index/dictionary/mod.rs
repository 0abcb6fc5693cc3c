//! Sorted names. The place of a name in that order is its rank.

mod cursor;
mod front_coded;
mod front_coding;
mod names;
mod place;
mod text;
mod tokens;

pub(crate) use cursor::NameCursor;
pub(crate) use front_coded::FrontCodedWriter;
pub(crate) use front_coding::shared_prefix;
pub(super) use names::Dictionary;
pub(crate) use tokens::{Chunk, Chunker, Encoder, Tokenizer, Trainer};
