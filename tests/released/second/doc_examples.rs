//! The examples in the second release's documentation, each as a test.

#[test]
fn eval_answers_answer() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query};

    let graph = Graph::from_edges([("Ada", "knows", "Alan")])?;
    let answer = Evaluator::new().run(Plan::new(&graph, &Query::parse("?who knows Alan")?)?)?;

    for pair in answer.names() {
        assert_eq!(pair?, ("Ada".to_owned(), "Alan".to_owned()));
    }
    let mut text = Vec::new();
    answer.write_tsv(&mut text)?;
    assert_eq!(text, b"Ada\n");
    Ok(())
}

#[test]
fn eval_answers_columns() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

    let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("bat", "is_a", "mammal")])?;
    let evaluator = Evaluator::new();
    let answer = evaluator.run(Plan::new(&graph, &Query::parse("?kind is_a ?class")?)?)?;

    let table = evaluator.name_columns(&answer, &RunOptions::new())?;
    assert_eq!(table.names().collect::<Vec<_>>(), ["bat", "cat", "mammal"]);
    assert_eq!(table.columns[1], [2, 2]);
    Ok(())
}

#[test]
fn eval_answers_columns_2() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

    let graph = Graph::from_edges([("cat", "is_a", "mammal")])?;
    let (evaluator, options) = (Evaluator::new(), RunOptions::new());
    let answer = evaluator.run(Plan::new(&graph, &Query::parse("?kind is_a ?class")?)?)?;

    let ids = evaluator.id_columns(&answer, &options)?;
    let classes = evaluator.name_ids(&graph, vec![ids.objects], &[], &options)?;
    assert_eq!(classes.names().collect::<Vec<_>>(), ["mammal"]);
    Ok(())
}

#[test]
fn eval_evaluator() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query};

    let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("mammal", "is_a", "animal")])?;
    let plan = Plan::new(&graph, &Query::parse("?kind is_a+ animal")?)?;

    let evaluator = Evaluator::builder().threads(2).memory_limit(1 << 30).build();
    let answer = evaluator.run(plan)?;
    assert_eq!(answer.count(), 2);
    Ok(())
}

#[test]
fn eval_paths_all() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

    let graph = Graph::from_edges([("a", "p", "b"), ("a", "p", "c"), ("b", "p", "d"), ("c", "p", "d")])?;
    let plan = Plan::new(&graph, &Query::parse("a p+ d")?)?;
    let (evaluator, options) = (Evaluator::new(), RunOptions::new());

    for path in evaluator.shortest_paths(&plan, &options)? {
        assert_eq!(path?.steps.len(), 2);
    }
    assert_eq!(evaluator.shortest_paths(&plan, &options)?.total()?.to_string(), "2");
    Ok(())
}

#[test]
fn eval_paths_distances() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

    let graph = Graph::from_edges([("app", "needs", "tls"), ("tls", "needs", "libc")])?;
    let plan = Plan::new(&graph, &Query::parse("app needs+ ?library")?)?;
    let evaluator = Evaluator::new();

    let farthest = evaluator.distances(&plan, &RunOptions::new())?.last().expect("an answer")?;
    assert_eq!((graph.node_name(farthest.object)?.as_str(), farthest.length), ("libc", 2));
    Ok(())
}

#[test]
fn eval_paths_witness() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

    let graph = Graph::from_edges([("app", "needs", "tls"), ("tls", "needs", "libc")])?;
    let plan = Plan::new(&graph, &Query::parse("app needs+ libc")?)?;
    let evaluator = Evaluator::new();

    let path = evaluator.witnesses(&plan, &RunOptions::new())?.next().expect("a path")?;
    assert_eq!(path.steps.len(), 2);
    assert_eq!(graph.node_name(path.steps[0].to)?, "tls");
    Ok(())
}

#[test]
fn eval_pieces() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

    let graph = Graph::from_edges([("a", "next", "b"), ("b", "next", "c")])?;
    let plan = Plan::new(&graph, &Query::parse("?x next+ ?y")?)?;
    let evaluator = Evaluator::new();

    let mut text = Vec::new();
    for piece in evaluator.pieces(&plan, &RunOptions::new()) {
        piece?.write_tsv(&mut text)?;
    }
    assert_eq!(text.len(), "a\tb\n".len() * 3);
    assert_eq!(evaluator.count(&plan, &RunOptions::new())?, 3);
    Ok(())
}

#[test]
fn index_graph() -> Result<(), k2path::Error> {
    use k2path::Graph;

    let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("mammal", "is_a", "animal")])?;
    assert_eq!((graph.node_count(), graph.edge_count(), graph.label_count()), (3, 2, 1));

    let cat = graph.node_id("cat")?.expect("a node");
    assert_eq!(graph.node_name(cat)?, "cat");
    assert_eq!(graph.similar_node("Mamal")?.as_deref(), Some("mammal"));
    Ok(())
}

#[test]
fn ingest_builder() -> Result<(), k2path::Error> {
    use k2path::GraphBuilder;

    let table = "Line;From;To\nR;Times Square;Empire State\n";
    let turtle = "@prefix ex: <http://example.org/> . ex:a ex:name 'Ann'@en .";
    let graph = GraphBuilder::new()
        .reader("subway.csv", table.as_bytes())
        .reader("people.ttl", turtle.as_bytes())
        .columns(["from", "line", "to"])
        .build()?;
    assert_eq!(graph.edge_count(), 2);
    assert!(graph.node_id("Times Square")?.is_some());
    assert!(graph.node_id("\"Ann\"@en")?.is_some());
    Ok(())
}

#[test]
fn ingest_builder_2() -> Result<(), k2path::Error> {
    use k2path::{GraphBuilder, TableColumn};

    let targets: Box<dyn TableColumn> = Box::new(vec!["Oslo", "Bern"]);
    let sources: Box<dyn TableColumn> = Box::new(vec![47, 41]);
    let graph = GraphBuilder::new().table("calls", [("to", targets), ("from", sources)]).build()?;
    assert_eq!(graph.edge_count(), 2);
    assert!(graph.node_id("47")?.is_some());
    Ok(())
}

#[test]
fn ingest_export() -> Result<(), k2path::Error> {
    use k2path::{Format, Graph};

    let mut text = Vec::new();
    Graph::from_edges([("Ann", "knows", "Bo")])?.export(Format::Tsv, &mut text)?;
    assert_eq!(text, b"Ann\tknows\tBo\n");
    Ok(())
}

#[test]
fn ingest_progress() -> Result<(), k2path::Error> {
    use k2path::{BuildProgress, GraphBuilder};

    let progress = BuildProgress::new();
    let text = "a\tknows\tb\nbroken\nb\tknows\tc\n".as_bytes();
    GraphBuilder::new().reader("people.tsv", text).skip_invalid(true).progress(progress.clone()).build()?;
    assert_eq!((progress.edges_read(), progress.skipped()), (2, 1));
    assert!(progress.warnings()[0].starts_with("people.tsv:2:"));
    Ok(())
}

#[test]
fn lib() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query};

    let graph = Graph::from_edges([("Oslo", "instance_of", "capital"), ("capital", "subclass_of", "city")])?;
    let query = Query::parse("?x instance_of/subclass_of* city")?;
    let answer = Evaluator::new().run(Plan::new(&graph, &query)?)?;

    let (subject, _) = answer.names().next().expect("an answer")?;
    assert_eq!(subject, "Oslo");
    Ok(())
}

#[test]
fn matrix_handle() -> Result<(), k2path::Error> {
    use k2path::{Backend, Matrix};

    let matrix = Matrix::from_cells(2, 3, [(0, 2), (1, 0)])?;
    assert!(matrix.get(0, 2));
    assert_eq!(matrix.transpose().row(0).collect::<Vec<_>>(), [1]);
    assert_eq!(matrix, matrix.to_backend(Backend::Csr)?);
    Ok(())
}

#[test]
fn plan_expr() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Expr, Matrix, Plan};

    let parent = Matrix::from_cells(4, 4, [(0, 1), (1, 2), (2, 3)])?;
    let beyond_parent = Expr::from(&parent).closure().difference(&parent).row(0);

    let result = Evaluator::new().run(Plan::from_expr(&beyond_parent)?)?.to_matrix()?;
    assert_eq!(result.row(0).collect::<Vec<_>>(), [2, 3]);
    Ok(())
}

#[test]
fn plan() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query};

    let graph = Graph::from_edges([("a", "next", "b"), ("b", "next", "c")])?;
    let query = Query::parse("?x next+ ?y")?;
    let evaluator = Evaluator::new();
    assert_eq!(evaluator.run(Plan::new(&graph, &query)?)?.count(), 3);

    let from_b = Plan::builder(&graph, &query).sources(graph.node_id("b")?).build()?;
    assert_eq!(evaluator.run(from_b)?.count(), 1);
    Ok(())
}

#[test]
fn report_options() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, Report, ReportFormat, RunOptions, Wording};

    let graph = Graph::from_edges([("Q146", "is_a", "Q729"), ("Q146", "name", "cat")])?;
    let query = Query::parse("?kind is_a+ Q729")?;
    let plan = Plan::new(&graph, &query)?;
    let wording = Wording::new(&graph).labels(true);

    let mut text = Vec::new();
    let report = Report::new(&query, &plan, &wording).format(ReportFormat::Csv);
    report.write_answers(Evaluator::new().pieces(&plan, &RunOptions::new()), &mut text)?;
    assert_eq!(text, b"kind,kind_label\nQ146,cat\n");
    Ok(())
}

#[test]
fn server() -> Result<(), k2path::Error> {
    use k2path::{CancelToken, Evaluator, Graph, Server};

    let graph = Graph::from_edges([("cat", "is_a", "mammal")])?;
    let server = Server::builder(&graph, Evaluator::new()).bind(([127, 0, 0, 1], 0))?;
    println!("serving http://{}/sparql", server.address());

    let stop = CancelToken::new();
    std::thread::scope(|scope| {
        let serving = scope.spawn(|| server.run(&stop));
        stop.cancel();
        serving.join().expect("no panic")
    })?;
    Ok(())
}

#[test]
fn sparql_answer() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, RunOptions, Sparql};

    let graph = Graph::from_edges([("a", "next", "b"), ("b", "next", "c")])?;
    let query = Sparql::new(&graph, "SELECT ?x { :a :next+ ?x } ORDER BY DESC(?x)")?;
    let answer = Evaluator::new().run_sparql(&query, &RunOptions::new())?;

    assert_eq!(answer.count(), 2);
    assert_eq!(answer.rows().next().transpose()?, Some(vec![Some("<k2path:c>".to_owned())]));
    Ok(())
}

#[test]
fn sparql_query() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, ResultsFormat, RunOptions, Sparql};

    let graph = Graph::from_edges([("Tom", "type", "cat"), ("cat", "is_a", "animal")])?;
    let query = Sparql::new(&graph, "SELECT ?pet { ?pet :type/:is_a* :animal }")?;

    let mut text = Vec::new();
    Evaluator::new().write_sparql(&query, &RunOptions::new(), ResultsFormat::Tsv, &mut text)?;
    assert_eq!(text, b"?pet\n<k2path:Tom>\n");
    Ok(())
}

#[test]
fn syntax_tree() -> Result<(), k2path::Error> {
    use k2path::Query;

    let query = Query::parse("<Central Park> walk/(O|R)+/walk ?place")?;
    assert_eq!(query.variables(), ["place"]);

    let error = Query::parse("?x (walk ?y").unwrap_err();
    assert!(error.to_string().contains("column 10"));
    Ok(())
}

#[test]
fn trace_layer() -> Result<(), k2path::Error> {
    use k2path::{Evaluator, Graph, Plan, Query, TraceLayer};
    use tracing_subscriber::prelude::*;

    let graph = Graph::from_edges([("a", "p", "b"), ("b", "p", "c")])?;
    let plan = Plan::new(&graph, &Query::parse("?x p+ ?y")?)?;

    let trace = TraceLayer::new();
    let subscriber = tracing_subscriber::registry().with(trace.clone());
    tracing::subscriber::with_default(subscriber, || Evaluator::new().run(&plan))?;

    let mut file = Vec::new();
    trace.write(&mut file)?;
    assert!(String::from_utf8_lossy(&file).contains("closure"));
    Ok(())
}

#[test]
fn words_find() -> Result<(), k2path::Error> {
    use k2path::{Finder, Graph, Wording};

    let graph = Graph::from_edges([
        ("GO:0006915", "name", "apoptotic process"),
        ("GO:0006915", "synonym", "apoptosis"),
    ])?;
    let found = Finder::new(&Wording::new(&graph).labels(true), "Apoptosis").run()?;
    assert_eq!(found[0].name, "GO:0006915");
    assert_eq!(found[0].label.as_deref(), Some("apoptotic process"));
    Ok(())
}

#[test]
fn words_suggest() -> Result<(), k2path::Error> {
    let graph = k2path::Graph::from_edges([("cat", "is_a", "mammal")])?;
    assert_eq!(graph.describe_unknown("isA", true)?, "the graph has no label `isA`; did you mean `is_a`?");
    Ok(())
}

#[test]
fn words_wording() -> Result<(), k2path::Error> {
    use k2path::{Graph, Wording};

    let graph = Graph::from_edges([("GO:0006915", "name", "apoptotic process")])?;
    let term = graph.node_id("GO:0006915")?.expect("a node");

    let worded = Wording::new(&graph).labels(true).nodes(&[term])?;
    assert_eq!(worded[0].label.as_deref(), Some("apoptotic process"));
    Ok(())
}
