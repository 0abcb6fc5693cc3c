//! What must hold whatever the input is.

use std::{
    collections::BTreeSet,
    io::{self, Cursor},
    path::Path,
    time::Duration,
};

use k2path::{Error, Evaluator, Format, Graph, GraphBuilder, Plan, Query, RunOptions};

/// A forged index may claim billions of nodes.
const MOST_NAMES: u32 = 2000;

pub fn small_evaluator() -> Evaluator {
    Evaluator::builder().threads(1).memory_limit(64 << 20).build()
}

pub fn briefly() -> RunOptions {
    RunOptions::new().timeout(Duration::from_millis(200))
}

pub fn read(text: Vec<u8>) -> GraphBuilder {
    GraphBuilder::new().reader("input", Cursor::new(text)).threads(1)
}

pub fn export(graph: &Graph, format: Format) -> Vec<u8> {
    let mut text = Vec::new();
    graph.export(format, &mut text).unwrap();
    text
}

/// What is exported must read back as the same graph.
pub fn assert_survives_export(graph: &Graph) {
    let format = graph.export_format();
    let text = export(graph, format);
    let again = read(text.clone()).quotes(true).build();
    let again = again.unwrap_or_else(|error| panic!("{error} in {:?}", String::from_utf8_lossy(&text)));
    // The order of the lines depends on how a label is stored, and one with properties is always stored as lists.
    let lines = |text: &[u8]| -> BTreeSet<_> {
        let lines = text.split(|&byte| byte == b'\n').filter(|line| *line != b"subject\tlabel\tobject");
        lines.map(<[u8]>::to_vec).collect()
    };
    assert_eq!(again.edge_count(), graph.edge_count());
    assert_eq!(lines(&export(&again, format)), lines(&text));
    let names =
        |graph: &Graph| (0..graph.node_count()).map(|id| graph.node_name(id).unwrap()).collect::<Vec<_>>();
    // A node without edges is not exported, and the others may then get other ids.
    if again.node_count() >= graph.node_count() {
        assert_eq!(names(&again), names(graph));
    }
}

/// Tells whether the input was accepted.
pub fn check_outcome(outcome: k2path::Result<Graph>) -> bool {
    match &outcome {
        Ok(graph) => assert_survives_export(graph),
        Err(error) => assert!(!error.to_string().contains(char::is_control), "{error:?}"),
    }
    outcome.is_ok()
}

/// Replaces the checksums, so that a change reaches the checks of structure behind them.
pub fn reseal(bytes: &mut Vec<u8>, body: usize) {
    bytes.truncate(body);
    let checksums: Vec<u8> =
        bytes.chunks(4096).flat_map(|chunk| crc32fast::hash(chunk).to_le_bytes()).collect();
    bytes.extend(checksums);
}

pub fn number_at(bytes: &[u8], at: usize) -> usize {
    u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap()) as usize
}

/// Uses every part of an index, and returns the errors.
pub fn use_all_of(path: &Path) -> Vec<Error> {
    let graph = match Graph::open(path) {
        Ok(graph) => graph,
        Err(error) => return vec![error],
    };
    let mut errors = Vec::new();
    let mut views = vec![graph.clone(), graph.default_graph()];
    for name in graph.graph_names().unwrap_or_default() {
        errors.extend(graph.named_graph(&name).map(|view| views.extend(view)).err());
    }
    for id in 0..graph.node_count().min(MOST_NAMES) {
        errors.extend(graph.node_name(id).and_then(|name| graph.node_id(&name)).err());
    }
    for view in views {
        errors.extend(view.summary().err());
        errors.extend(query_errors(&view));
        errors.extend(
            [Format::Tsv, Format::TriG]
                .map(|format| view.export(format, io::sink()).err())
                .into_iter()
                .flatten(),
        );
    }
    #[cfg(feature = "sparql")]
    errors.extend(sparql_errors(&graph));
    errors.extend(graph.similar_node("leaf0o").err());
    errors.extend(graph.similar_label("wakl").err());
    errors.extend(GraphBuilder::new().input(path).input(path).threads(1).build().err());
    errors.extend(graph.verify().err());
    errors
}

/// Reads the inline values, and the graphs of edges.
#[cfg(feature = "sparql")]
fn sparql_errors(graph: &Graph) -> Vec<Error> {
    let evaluator = small_evaluator();
    let run = |text: &str| {
        let query = k2path::Sparql::new(graph, text)?;
        evaluator.write_sparql(&query, &briefly(), k2path::ResultsFormat::Tsv, io::sink())
    };
    let queries = [
        r#"SELECT * { GRAPH ?g { ?s ?p ?o } FILTER(?o > 3 || YEAR(?o) > 0 || LANG(?o) = "de") } ORDER BY ?o"#,
        "SELECT ?g (SUM(?o) AS ?sum) (MAX(STRLEN(?o)) AS ?len) { GRAPH ?g { ?s <e:value> ?o } } GROUP BY ?g",
    ];
    let errors = queries.into_iter().filter_map(|text| run(text).err());
    errors.filter(|error| !matches!(error, Error::Timeout(_) | Error::MemoryLimit(_))).collect()
}

/// Reads the trees with the engine: by probes, by descents, and decoded whole.
fn query_errors(graph: &Graph) -> Vec<Error> {
    let evaluator = small_evaluator();
    let run = |text: &str, source: Option<u32>| {
        let query = Query::parse(text)?;
        let builder = Plan::builder(graph, &query);
        let plan = match source {
            Some(node) => builder.sources([node]).build()?,
            None => builder.build()?,
        };
        evaluator.run_with(plan, &briefly())?.write_tsv(&mut io::sink())
    };
    let last = graph.node_count().checked_sub(1);
    let tested = r#"?x (_{w > 9 OR note = "t1"}/{kind != "a"})+ ?y"#;
    // Damage may change a property's type, and the test is then rightly refused.
    let run_tested = |source| match run(tested, source) {
        Err(Error::Invalid(_)) => Ok(()),
        outcome => outcome,
    };
    let outcomes = [
        run("?x (!()|^!())+ ?y", last),
        run("?x !()/^!() ?y", last),
        run("?x !() ?y", None),
        run_tested(last),
        run_tested(None),
    ];
    let errors = outcomes.into_iter().filter_map(Result::err);
    errors.filter(|error| !matches!(error, Error::Timeout(_) | Error::MemoryLimit(_))).collect()
}
