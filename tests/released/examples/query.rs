//! Opens a graph, answers a query, and shows why one of the answers holds.
//!
//! `cargo run --example query`

use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

fn main() -> k2path::Result<()> {
    let graph = Graph::open(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/new-york.tsv"))?;
    let plan = Plan::new(&graph, &Query::parse("<Central Park> walk/(O|R)+/walk ?place")?)?;
    let evaluator = Evaluator::new();
    let answer = evaluator.run(&plan)?;

    for pair in answer.ids() {
        let edges = evaluator.witness(&answer, pair, &RunOptions::new())?.map_or(0, |path| path.steps.len());
        println!("{} is {edges} edges away", plan.name(pair.1)?);
    }
    Ok(())
}
