//! Queries that are too long, too deep, too slow or too large.

use std::time::Duration;

use k2path::{CancelToken, Error, Evaluator, Graph, ResultsFormat, RunOptions, Sparql};

use crate::{ask, run, sorted};

fn cycle(nodes: u32) -> Graph {
    Graph::from_edges(
        (0..nodes).map(|node| (format!("n{node}"), "p".into(), format!("n{}", (node + 1) % nodes))),
    )
    .unwrap()
}

/// A start, what opens each of many parts, a middle, what closes each part, and an end.
const SHAPES: [[&str; 5]; 27] = [
    ["DESCRIBE ", ":n0 ", "", "", ""],
    ["ASK ", "{", "", "}", ""],
    ["ASK ", "{ SELECT * ", "{}", "}", ""],
    ["ASK { ", "FILTER EXISTS { ?x :p ?y ", "", "}", "}"],
    ["ASK { ", "OPTIONAL { ?x :p ?y ", "", "}", "}"],
    ["ASK { FILTER", "(", "1", ")", "}"],
    ["ASK { FILTER(", "STR(", "1", ")", ")}"],
    ["ASK { FILTER(", "!(", "1", ")", ")}"],
    ["ASK { FILTER(", "REPLACE(", "'a'", ", 'a', 'b')", ")}"],
    ["ASK { FILTER(", "(", "1", " IN (true, 2))", ")}"],
    ["ASK { ?x ", "(", ":p", "/:p)*", " ?y }"],
    ["ASK { ?x :p ", "[ :p ", "?y", "]", "}"],
    ["ASK { ?x :p (", "1 ", "", "", ")}"],
    ["ASK { FILTER(", "1-", "1", "", ")}"],
    ["ASK { FILTER(", "!", "1", "", ")}"],
    ["ASK { ?x :p ?y FILTER(", "?x||", "1", "", ")}"],
    ["ASK { FILTER(1<", "(", "1", ")", "&&2>1)}"],
    ["ASK { FILTER(1<", "1+", "1", "", "&&2>1)}"],
    ["ASK { ", "<<", "", "", "}"],
    ["SELECT * { ?x ", ":p/", ":p", "", " ?y }"],
    ["SELECT DISTINCT * { :n0 ", ":p/", ":p", "", " ?y }"],
    ["SELECT * { :n0 ", ":p|", ":p", "", " ?y }"],
    ["SELECT * { ?x ", ":p/", ":p ?y", ", ?y", "}"],
    ["SELECT * { ?x :p* ", "?y,", "?y", "", "}"],
    ["SELECT * { ", "{} UNION ", "{}", "", "}"],
    ["SELECT * { ?x :p ?y ", "OPTIONAL {}", "", "", "}"],
    ["SELECT * { ?x :p ?y ", "MINUS {}", "", "", "}"],
];

#[test]
fn the_longest_queries_run_on_a_small_stack_and_longer_ones_are_refused() {
    let work = || {
        let (graph, evaluator) = (cycle(3), Evaluator::builder().threads(1).build());
        for [start, open, middle, close, end] in SHAPES {
            let compile = |n| {
                Sparql::new(&graph, &format!("{start}{}{middle}{}{end}", open.repeat(n), close.repeat(n)))
            };
            assert!(matches!(compile(100_000), Err(Error::Syntax { .. })), "{open}");
            let near_the_limits = [9990, 6600, 4990, 1400, 62, 30, 8];
            if let Some(query) = near_the_limits.into_iter().find_map(|n| compile(n).ok()) {
                run(&evaluator, &query).unwrap_or_else(|error| panic!("{open}: {error}"));
            }
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn long_lists_of_values_and_brackets_in_text_are_no_nesting() {
    let (values, brackets): (String, _) =
        ((0..50_000).map(|node| format!("(:n{node}) ")).collect(), "(".repeat(100));
    let text = format!(
        "SELECT ?y {{ VALUES (?x) {{ {values} }} ?x :p ?y # {brackets}\n FILTER(?y NOT IN ('{brackets}', <e:{brackets}#'>)) }}"
    );
    assert_eq!(run(&Evaluator::new(), &Sparql::new(&cycle(9), &text).unwrap()).unwrap().len(), 9);
}

/// With 3,000 nodes this has 8 × 10¹³ solutions.
const ENDLESS: &str = "{ ?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h }";

#[test]
fn timeouts_and_cancellation_stop_joins_filters_groups_and_sorts() {
    let (graph, evaluator, timeout) = (cycle(3000), Evaluator::new(), Duration::from_millis(30));
    for text in [
        format!("SELECT * {ENDLESS}"),
        format!("SELECT (COUNT(*) AS ?n) {ENDLESS} GROUP BY ?a ?c ?e ?g"),
        "SELECT (COUNT(*) AS ?n) { ?a :p+ ?b . ?b :p+ ?c . ?c :p+ ?d . ?d :p+ ?a . ?a :p+ ?c . ?b :p+ ?d }"
            .into(),
        format!("ASK {{ FILTER REGEX('{}', '^(a*)(a*)(a*)(a*)\\\\1\\\\2\\\\3\\\\4b') }}", "a".repeat(500)),
        format!("ASK {{ FILTER REGEX('{}', '(a{{1,90}}){{90}}b') }}", "a".repeat(1 << 20)),
        format!("SELECT ?a {ENDLESS} ORDER BY ?h LIMIT 1"),
        format!("ASK {{ {ENDLESS} FILTER(CONCAT(STR(?a), STR(?c), STR(?e), STR(?g)) = '') }}"),
    ] {
        let query = Sparql::new(&graph, &text).unwrap();
        let write = |options| evaluator.write_sparql(&query, &options, ResultsFormat::Tsv, std::io::sink());
        assert!(
            matches!(write(RunOptions::new().timeout(timeout)), Err(Error::Timeout(after)) if after == timeout),
            "{text}"
        );
        let token = CancelToken::new();
        std::thread::scope(|scope| {
            let running = scope.spawn(|| write(RunOptions::new().cancel_token(token.clone())));
            std::thread::sleep(timeout);
            token.cancel();
            assert!(matches!(running.join().unwrap(), Err(Error::Cancelled)), "{text}");
        });
    }
}

#[test]
fn the_ends_of_a_closure_are_found_without_its_pairs() {
    // The closure has 10¹⁰ pairs.
    let text = "SELECT DISTINCT ?y { ?x :p ?z ; :p+ ?y FILTER(?x != ?z) }";
    let graph = Graph::from_edges((0..100_000).flat_map(|n| {
        [(format!("n{n}"), "p".into(), "hub".into()), ("hub".into(), "p".into(), format!("n{n}"))]
    }))
    .unwrap();
    let answer = Evaluator::new().run_sparql(&Sparql::new(&graph, text).unwrap(), &RunOptions::new());
    assert_eq!(answer.unwrap().count(), 100_001);
}

#[test]
fn a_join_is_counted_without_its_rows() {
    let graph = cycle(3000);
    let count = ask(&graph, &format!("SELECT (STR(COUNT(*)) AS ?n) {ENDLESS}")).unwrap();
    assert_eq!(count, ["\"81000000000000\""]);
    let too_many = ask(&graph, &format!("SELECT (COUNT(*) AS ?n) {{ {ENDLESS} ?i :p ?j . ?k :p ?l }}"));
    assert!(matches!(too_many, Err(Error::Limit(_))));
}

#[test]
fn a_cycle_is_joined_without_its_open_paths() {
    // Through the hub go 10¹⁰ paths of two steps.
    let spokes =
        (0..100_000).flat_map(|n| [[format!("n{n}"), "hub".into()], ["hub".into(), format!("n{n}")]]);
    let edges = spokes.chain([["n1".into(), "n2".into()]]).map(|[from, to]| (from, "p".into(), to));
    let triangles = ask(&Graph::from_edges(edges).unwrap(), "SELECT * { ?a :p ?b . ?b :p ?c . ?c :p ?a }");
    assert_eq!(triangles.unwrap().len(), 3);
}

#[test]
fn long_names_are_written_within_a_small_memory_limit() {
    let name = |n: usize| format!("{n}{}", "x".repeat(if n < 200 { 40_000 } else { 0 }));
    let graph = Graph::from_edges(
        (0..20_000).map(|n| (name(n), if n < 200 { "p" } else { "q" }.into(), "end".into())),
    )
    .unwrap();
    let evaluator = Evaluator::builder().memory_limit(4 << 20).cache(0).build();
    let mut text = Vec::new();
    let query = Sparql::new(&graph, "SELECT ?x { ?x :p [] }").unwrap();
    evaluator.write_sparql(&query, &RunOptions::new(), ResultsFormat::Tsv, &mut text).unwrap();
    let lines = String::from_utf8(text).unwrap().lines().skip(1).map(str::to_owned).collect();
    assert!(sorted(lines) == sorted((0..200).map(|n| format!("<k2path:{}>", name(n))).collect()));
}

#[test]
fn a_limit_ends_the_work() {
    let graph = cycle(3000);
    for text in
        [format!("SELECT * {ENDLESS} LIMIT 7"), "SELECT DISTINCT * { ?x :p* ?y } OFFSET 2 LIMIT 7".into()]
    {
        assert_eq!(run(&Evaluator::new(), &Sparql::new(&graph, &text).unwrap()).unwrap().len(), 7);
    }
}

#[test]
fn the_memory_limit_covers_sorts_groups_and_strings() {
    let (graph, evaluator) = (cycle(3000), Evaluator::builder().memory_limit(4 << 20).cache(0).build());
    let grown = |function: &str| {
        let binds: String = (0..40)
            .map(|n| format!("BIND({} AS ?s{})", function.replace('#', &format!("?s{n}")), n + 1))
            .collect();
        format!("SELECT ?s40 {{ BIND('abcd' AS ?s0) {binds} }}")
    };
    let write = |text: &str| {
        evaluator.write_sparql(
            &Sparql::new(&graph, text)?,
            &RunOptions::new(),
            ResultsFormat::Tsv,
            std::io::sink(),
        )
    };
    for text in [
        format!("SELECT * {ENDLESS} ORDER BY ?a"),
        format!("SELECT DISTINCT * {ENDLESS}"),
        format!("SELECT (COUNT(*) AS ?n) {ENDLESS} GROUP BY ?a ?c ?e ?g"),
        format!("SELECT (GROUP_CONCAT(?a) AS ?n) {ENDLESS}"),
        grown("CONCAT(#, #)"),
        grown("REPLACE(#, '.', #)"),
    ] {
        assert!(matches!(write(&text), Err(Error::MemoryLimit(_))), "{text}");
        assert_eq!(evaluator.memory_in_use(), 0);
    }
    // Nine million rows pass through, a batch at a time.
    write("SELECT ?a (COUNT(*) AS ?n) { ?a :p ?b . ?c :p ?d FILTER(?a != ?d) } GROUP BY ?a").unwrap();
}
