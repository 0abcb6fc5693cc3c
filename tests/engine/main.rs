//! The engine through its public API, against naive oracles.

mod algebra;
mod cases;
mod columns;
mod conditions;
mod cuts;
mod deep;
mod formulas;
mod load;
mod oracle;
mod queries;
mod scale;
mod syntax;
mod tangled;
mod witnesses;
