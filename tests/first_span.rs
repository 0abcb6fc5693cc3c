//! What `tracing` decides at the first span of a process, which is why this test has a binary of its own.

use std::thread;

use k2path::{Evaluator, Graph, Plan, Query, TraceLayer};
use tracing_subscriber::prelude::*;

#[test]
fn an_untraced_query_on_another_thread_does_not_empty_a_trace() {
    let graph = Graph::from_edges([("a", "p", "b"), ("b", "p", "c")]).unwrap();
    let plan = Plan::new(&graph, &Query::parse("?x p+ ?y").unwrap()).unwrap();
    let run = || drop(Evaluator::new().run(&plan).unwrap());
    let trace = TraceLayer::new();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(trace.clone()), || {
        thread::scope(|scope| scope.spawn(run).join().unwrap());
        run();
    });
    let mut file = Vec::new();
    trace.write(&mut file).unwrap();
    assert!(String::from_utf8_lossy(&file).contains("closure"));
}
