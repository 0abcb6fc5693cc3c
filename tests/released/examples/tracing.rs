//! Records a query's tasks for Perfetto, and prints its work and critical path.
//!
//! `cargo run --release --example tracing > trace.json`, then open the file at ui.perfetto.dev.

use k2path::{Evaluator, Graph, Plan, Strategy, TraceLayer};
use tracing_subscriber::prelude::*;

fn main() -> k2path::Result<()> {
    let tree = Graph::from_edges(
        (1..100_000).map(|node| (format!("n{node}"), "parent".to_owned(), format!("n{}", node / 3))),
    )?;
    let plan = Plan::new(&tree, &"?x parent+ ?y".parse()?)?;

    let trace = TraceLayer::new();
    tracing_subscriber::registry().with(trace.clone()).init();
    let stats = Evaluator::builder().strategy(Strategy::Blocks).build().run(plan)?.stats();

    eprintln!("{} tasks, {:.1?} of work, {:.1?} on the critical path", stats.tasks, stats.work, stats.span);
    trace.write(std::io::stdout())
}
