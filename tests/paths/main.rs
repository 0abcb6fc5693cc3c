//! Paths of every kind, counts by node, cycles and common nodes, against naive searches.

mod brute_force;
mod groups;
mod listing;
mod naive;
#[allow(dead_code, reason = "the engine's tests use the rest")]
#[path = "../engine/oracle.rs"]
mod oracle;
mod random;
mod shapes;
