//! All shortest paths, their number, distances and avoided nodes, against a naive search.

mod naive;
#[allow(dead_code, reason = "the engine's tests use the rest")]
#[path = "../engine/oracle.rs"]
mod oracle;
mod random;
mod shapes;
