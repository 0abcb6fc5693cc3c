//! Names as people know them: well-known prefixes, readable labels, and finding a term by its words.
//!
//! A *label* is elsewhere what an edge has. Here that is an *edge label*, and a *readable label* is
//! the text that the graph gives for a term, such as its `rdfs:label`.

mod adjacent;
mod find;
mod languages;
mod names;
mod needle;
mod objects;
mod prefixes;
mod properties;
mod search;
mod short;
mod suggest;
mod texts;
mod wording;

pub use find::{Finder, Found};
pub(crate) use prefixes::{OBO, as_obo_id};
pub use wording::{Worded, Wording};
