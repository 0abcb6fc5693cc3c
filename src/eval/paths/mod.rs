//! Shortest paths from a constant: one for each answer, all of them, their number and their lengths.

mod all;
mod arrivals;
mod branches;
mod count;
mod distances;
mod reach;
mod shortest;
mod witness;

pub use all::ShortestPaths;
pub use count::PathCount;
pub use distances::{Distance, Distances};
pub use witness::{Witness, WitnessStep, Witnesses};
