//! Searches that keep paths: shortest, cheapest, the k best, all of them, and the edges between two nodes.
//!
//! All are built on one [`search::Search`] of the *product* of the graph and the path's automaton.
//!
//! - A *place* is a node of the product: a graph node paired with a state of the automaton.
//! - A *visit* is one path to a place: its last edge, the visit before it, and its length, cost and time.
//! - A *jump* is a move of the automaton that reads no edge.
//! - The *near* end of a query is the one that the search starts from, and each of its nodes is an *origin*. The other
//!   is the *far* end. A search from the object walks every edge backwards, and back in time.
//!
//! | Job | Searches |
//! |---|---|
//! | `witness`, `distances`, `timed` | One from the near end, or one from each end until they meet (`reach`) |
//! | `all_shortest`, `count` | The same, with every tie remembered |
//! | `subgraph` | One from each end, to the last visit |
//! | `listing` | One from the far end, which guides a small search for each path |
//!
//! Distances in edges from one node need no visits, so they come from the search of a plain query (`eval::search`).

mod all_shortest;
mod best_first;
mod branches;
mod count;
mod distances;
mod edges;
mod ends;
mod levels;
mod listing;
mod nearest_first;
mod places;
mod prefixes;
mod product;
mod search;
mod subgraph;
mod table;
mod timed;
mod values;
mod visits;
mod witness;

pub use all_shortest::ShortestPaths;
pub use count::PathCount;
pub use distances::{Distance, Distances};
pub(super) use edges::Edges;
pub use listing::Paths;
pub use prefixes::PathMode;
pub(super) use subgraph::subgraph;
pub use table::Edge;
pub(super) use timed::timed_answers;
pub(crate) use values::Cost;
pub use witness::{Witness, WitnessStep, Witnesses};
