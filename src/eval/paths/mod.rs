//! Shortest paths that show why a pair is an answer.

mod shortest;
mod witness;

pub use witness::{Witness, WitnessStep, Witnesses};
