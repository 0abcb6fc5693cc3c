//! Ontologies in OBO's two syntaxes. Ids, names and synonyms become plain names, as in an edge list.

mod flat;
mod graphs;
mod labels;

pub(super) use self::{
    flat::read_flat,
    graphs::{is_obo_graphs, read_graphs},
};
