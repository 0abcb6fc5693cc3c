//! The dictionary: sorted names, each found by its rank or by its text.
//!
//! | Term | Meaning |
//! |---|---|
//! | Kind | Plain name, IRI, blank node or literal. Names are sorted by kind and then by their bytes, and are distinct. |
//! | Rank | The place of a name in that order. `permutation` maps the ranks of nodes to their ids. |
//! | Bucket | Consecutive names that are decoded together. The first is stored whole. |
//! | Edit | How each other name is stored: what to keep of the name before it, and what to append |
//!
//! A lookup by text is a binary search over the first names of the buckets, and then a scan of one bucket.
//! `front_coded` stores edits as plain bytes, and `tokens` compresses them. `names` hides which one a file has.
//!
//! The bytes come from a file, so decoders check them and report a malformed section. Only writers assert.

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
