//! Graphs whose numbers of paths are known, and too large to list.

use std::time::Duration;

use k2path::{Error, Evaluator, Graph, PathMode, Plan, RunOptions};

use crate::oracle::evaluators;

fn plan(graph: &Graph, text: &str) -> Plan {
    Plan::new(graph, &text.parse().unwrap()).unwrap()
}

fn count(evaluator: &Evaluator, graph: &Graph, text: &str) -> String {
    evaluator.shortest_paths(&plan(graph, text), &RunOptions::new()).unwrap().total().unwrap().to_string()
}

fn grid(side: u32) -> Graph {
    let name = |row: u32, column: u32| format!("r{row}c{column}");
    let edges = (0..side).flat_map(|line| {
        (1..side).flat_map(move |at| {
            [
                (name(line, at - 1), "east".into(), name(line, at)),
                (name(at - 1, line), "south".into(), name(at, line)),
            ]
        })
    });
    Graph::from_edges(edges).unwrap()
}

#[test]
fn the_paths_across_a_grid_are_a_binomial_coefficient() {
    // 398 choose 199.
    const ACROSS: &str = "25802631612885822800244581533935335026869906110545776499962170319780283802669663809106916170169547105655150024437788000";
    let (graph, evaluator) = (grid(200), Evaluator::new());
    for path in ["(east|south)+", "(_|^_)*", "(east|south)+/(east|south|east/south)+"] {
        assert_eq!(count(&evaluator, &graph, &format!("r0c0 {path} r199c199")), ACROSS, "{path}");
    }
    assert_eq!(count(&evaluator, &graph, "r0c0 east*/south* r199c199"), "1");
    // Every walk of 100 steps is a shortest path.
    assert_eq!(count(&evaluator, &graph, "?x (east|south){100} r199c199"), (1u128 << 100).to_string());
}

#[test]
fn rows_that_share_their_columns_each_count() {
    // Layers that are joined completely are stored as full blocks, and decoded as shared rows.
    let (width, layers) = (200u32, 4);
    let mut edges = Vec::new();
    for node in 0..width {
        edges.push(("start".to_owned(), "p".to_owned(), format!("0/{node}")));
        for (layer, other) in (1..layers).flat_map(|layer| (0..width).map(move |other| (layer, other))) {
            edges.push((format!("{}/{node}", layer - 1), "p".to_owned(), format!("{layer}/{other}")));
        }
    }
    let graph = Graph::from_edges(edges).unwrap();
    // The second round reads from the cache.
    for evaluator in evaluators().iter().flat_map(|evaluator| [evaluator; 2]) {
        assert_eq!(count(evaluator, &graph, "start p+ 3/7"), width.pow(3).to_string());
        assert_eq!(count(evaluator, &graph, "start p{4} ?y"), width.pow(4).to_string());
        assert_eq!(count(evaluator, &graph, "?x p{3} 3/7"), width.pow(3).to_string());
    }
}

#[test]
fn a_constant_outside_the_graph_has_its_path_of_no_edges() {
    let (graph, evaluator) = (grid(2), Evaluator::new());
    assert_eq!(count(&evaluator, &graph, "nowhere east* ?y"), "1");
    assert_eq!(count(&evaluator, &graph, "nowhere east+ ?y"), "0");
    let plan = plan(&graph, "?x east* nowhere");
    let paths: Vec<_> =
        evaluator.shortest_paths(&plan, &RunOptions::new()).unwrap().map(Result::unwrap).collect();
    assert!(
        matches!(&paths[..], [path] if path.steps.is_empty() && plan.name(path.start).unwrap() == "nowhere")
    );
}

#[test]
fn listing_and_counting_keep_within_the_limits() {
    let graph = grid(100);
    let across = plan(&graph, "r0c0 (east|south)+ r99c99");
    let evaluator = Evaluator::builder().cache(0).build();
    let soon = RunOptions::new().timeout(Duration::from_millis(100));
    let last = evaluator.shortest_paths(&across, &soon).and_then(|paths| paths.last().unwrap());
    assert!(matches!(last, Err(Error::Timeout(_))));

    let small = Evaluator::builder().cache(0).memory_limit(100 << 10).build();
    let total = small.shortest_paths(&across, &RunOptions::new()).unwrap().total();
    assert!(matches!(total, Err(Error::MemoryLimit(_))));
    assert_eq!((small.memory_in_use(), evaluator.memory_in_use()), (0, 0));
}

#[test]
fn the_edges_between_two_nodes_take_no_time_for_each_path() {
    let (graph, evaluator) = (grid(100), Evaluator::new());
    let edges = evaluator.subgraph(&plan(&graph, "r10c20 (east|south)+ r89c79"), None, &RunOptions::new());
    assert_eq!(edges.unwrap().len(), 80 * 59 + 79 * 60);
}

#[test]
fn a_listing_does_not_wander_where_its_own_path_has_cut_off_the_target() {
    // Every node of the grid reaches the target, but only through the gate, which each path has used by then.
    let sides =
        |node: u32| [node + 1, node + 30].into_iter().flat_map(move |next| [(node, next), (next, node)]);
    let grid = (0..870).flat_map(sides).map(|(from, to)| (from.to_string(), to.to_string()));
    let gate = [("start", "gate"), ("gate", "0"), ("0", "gate"), ("gate", "target")];
    let edges =
        grid.chain(gate.map(|(from, to)| (from.into(), to.into()))).map(|(from, to)| (from, "p".into(), to));
    let (graph, evaluator) = (Graph::from_edges(edges).unwrap(), Evaluator::new());
    let plan = plan(&graph, "start p+ target");
    assert_eq!(evaluator.all_paths(&plan, &RunOptions::new()).unwrap().map(Result::unwrap).count(), 1);
    assert_eq!(evaluator.best_paths(&plan, &RunOptions::new()).unwrap().map(Result::unwrap).count(), 1);
}

#[test]
fn all_paths_stream_in_little_memory_and_keep_within_the_limits() {
    let graph = grid(9);
    let across = plan(&graph, "r0c0 (east|south)+ r8c8");
    let small = Evaluator::builder().cache(0).memory_limit(200 << 10).build();
    // 16 choose 8.
    assert_eq!(small.all_paths(&across, &RunOptions::new()).unwrap().map(Result::unwrap).count(), 12_870);
    let last = small.best_paths(&across, &RunOptions::new()).unwrap().last().unwrap();
    assert!(matches!(last, Err(Error::MemoryLimit(_))));

    let wandering = plan(&graph, "r0c0 (_|^_)+ r8c8");
    let soon = RunOptions::new().timeout(Duration::from_millis(100));
    let last = small.all_paths(&wandering, &soon).and_then(|paths| paths.last().unwrap());
    assert!(matches!(last, Err(Error::Timeout(_))));
    let first = small.all_paths(&wandering, &RunOptions::new()).unwrap().mode(PathMode::Walk).next().unwrap();
    assert!(matches!(first, Err(Error::Invalid(cause)) if cause.contains("infinitely many")));
    assert_eq!(small.memory_in_use(), 0);
}
