//! Searches from given nodes. They never compute a closure in full.
//!
//! A `walk` moves nodes along the legs of a route. A leg that reads asks its `way`, which has rows
//! in a table or gets them from its `trees`, as the `policy` says. `bulk` lists many rows at once,
//! and `wide` does a large step in tasks.

mod alone;
mod bulk;
mod first;
mod many;
mod marking;
mod node_set;
mod policy;
mod quest;
mod reader;
mod scope;
mod trees;
mod walk;
mod way;
mod wide;

pub(super) use alone::alone;
pub(super) use first::first_answers;
pub(super) use many::operator;
pub(super) use reader::Reader;
