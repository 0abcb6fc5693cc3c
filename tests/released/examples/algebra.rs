//! The matrix algebra: checks that one label of a graph is the transitive closure of another.
//!
//! `cargo run --release --example algebra -- lineage.k2p parent ancestor`
//!
//! Without arguments it checks a small family tree.

use std::{error::Error, process::ExitCode};

use k2path::{Evaluator, Expr, Graph, Plan};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (graph, step, closure) = match &arguments[..] {
        [file, step, closure] => (Graph::open(file)?, step.as_str(), closure.as_str()),
        [] => {
            let parents = [("cat", "parent", "mammal"), ("mammal", "parent", "animal")];
            let ancestors = [
                ("cat", "ancestor", "mammal"),
                ("cat", "ancestor", "animal"),
                ("mammal", "ancestor", "animal"),
            ];
            (Graph::from_edges(parents.into_iter().chain(ancestors))?, "parent", "ancestor")
        }
        _ => return Err("usage: algebra [GRAPH STEP_LABEL CLOSURE_LABEL]".into()),
    };
    let matrix = |label: &str| -> Result<_, Box<dyn Error>> {
        Ok(graph.label_matrix(graph.label_id(label)?.ok_or(format!("the graph has no label {label}"))?)?)
    };
    let stated = matrix(closure)?;
    let difference = Expr::from(matrix(step)?).closure().symmetric_difference(&stated);
    let differing = Evaluator::new().run(Plan::from_expr(&difference)?)?.count();

    println!("{closure} has {} pairs, and differs from {step}+ in {differing}", stated.count());
    Ok(if differing == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
