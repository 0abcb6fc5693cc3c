//! The index as a file: what it holds, what it does when damaged, and how it is replaced.

use std::{collections::BTreeSet, fs, io::Cursor, path::Path};

use fastrand::Rng;
use k2path::{CancelToken, Error, Format, Graph, GraphBuilder, Owner};

const FIXTURE: &str = "tests/data/version-1.k2p";
const SOURCES: [&str; 2] = ["tests/data/sample.tsv", "tests/data/sample.trig"];

/// Every edge, with the graph it is in.
fn contents(graph: &Graph) -> k2path::Result<BTreeSet<String>> {
    let mut views = vec![("union".to_owned(), graph.clone()), ("default".to_owned(), graph.default_graph())];
    for name in graph.graph_names()? {
        views.extend(graph.named_graph(&name)?.map(|view| (name, view)));
    }
    let mut edges = BTreeSet::new();
    for (name, view) in views {
        let mut text = Vec::new();
        view.export(Format::Tsv, &mut text)?;
        edges.extend(String::from_utf8_lossy(&text).lines().map(|line| format!("{name}\t{line}")));
    }
    Ok(edges)
}

fn random_edges(rng: &mut Rng, count: usize) -> String {
    let mut edge = |_| {
        let child = rng.usize(1..count / 2);
        let label = if rng.u8(..20) == 0 { rng.u8(..40) } else { rng.u8(..6).min(rng.u8(..6)) };
        format!("node/{child:x}\tp{label}\tnode/{:x}\n", rng.usize(..child))
    };
    (0..count).map(&mut edge).collect()
}

fn from_text(text: &str) -> GraphBuilder {
    GraphBuilder::new().reader("edges.tsv", Cursor::new(text.to_owned()))
}

fn files_in(folder: &Path) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn an_index_of_version_1_still_opens() {
    let stored = Graph::open(FIXTURE).unwrap();
    stored.verify().unwrap();
    assert_eq!((stored.node_count(), stored.edge_count(), stored.label_count()), (51, 272, 11));
    let fresh = SOURCES.into_iter().fold(GraphBuilder::new(), GraphBuilder::input).build().unwrap();
    assert_eq!(contents(&stored).unwrap(), contents(&fresh).unwrap());
    assert_eq!(stored.summary().unwrap().prefixes, fresh.summary().unwrap().prefixes);
    let id = stored.node_id("\"chat\"@fr").unwrap().unwrap();
    assert_eq!(stored.node_name(id).unwrap(), "\"chat\"@fr");
}

#[test]
fn an_index_of_version_1_is_upgraded_by_indexing_it() {
    let folder = tempfile::tempdir().unwrap();
    let old = Graph::open(FIXTURE).unwrap();
    let new = GraphBuilder::new().input(FIXTURE).write(folder.path().join("new.k2p")).unwrap();
    assert_eq!(contents(&new).unwrap(), contents(&old).unwrap());
    let [old, new] = [old, new].map(|graph| graph.summary().unwrap());
    assert_eq!((old.format_version, new.format_version), (1, 3));
    assert_eq!(old.prefixes, new.prefixes);
}

#[test]
fn an_index_of_version_2_still_opens() {
    let stored = Graph::open("tests/data/version-2.k2p").unwrap();
    stored.verify().unwrap();
    let sources = SOURCES.into_iter().chain(["tests/data/many-labels.tsv"]);
    let fresh = sources.fold(GraphBuilder::new(), GraphBuilder::input).build().unwrap();
    assert_eq!(contents(&stored).unwrap(), contents(&fresh).unwrap());
    assert_eq!((stored.summary().unwrap().format_version, stored.label_count()), (2, 51));
}

#[test]
fn an_index_of_version_3_still_opens() {
    let stored = Graph::open("tests/data/version-3.k2p").unwrap();
    stored.verify().unwrap();
    let more = ["many-labels.tsv", "many-graphs.nq", "valued-edges.csv", "valued-nodes.csv"];
    let sources = SOURCES.map(String::from).into_iter().chain(more.map(|name| format!("tests/data/{name}")));
    let fresh = sources.fold(GraphBuilder::new(), GraphBuilder::input).of_nodes().build().unwrap();
    assert_eq!(contents(&stored).unwrap(), contents(&fresh).unwrap());
    assert_eq!((stored.summary().unwrap().format_version, stored.properties().unwrap().len()), (3, 7));
    for owner in [Owner::Node, Owner::Edge] {
        let rows = |graph: &Graph| {
            let mut text = Vec::new();
            graph.export_table(owner, Format::Tsv, &mut text).unwrap();
            BTreeSet::from_iter(String::from_utf8(text).unwrap().lines().map(String::from))
        };
        assert_eq!(rows(&stored), rows(&fresh));
    }
}

#[test]
#[cfg(feature = "sparql")]
fn inline_values_and_listed_graphs_of_version_3_are_still_read() {
    let stored = Graph::open("tests/data/version-3.k2p").unwrap();
    let graphs = |test: &str| {
        let text = format!("SELECT ?g {{ GRAPH ?g {{ ?s <e:value> ?v }} FILTER({test}) }} ORDER BY ?g");
        let query = k2path::Sparql::new(&stored, &text).unwrap();
        let mut out = Vec::new();
        let format = k2path::ResultsFormat::Tsv;
        k2path::Evaluator::new().write_sparql(&query, &Default::default(), format, &mut out).unwrap();
        String::from_utf8(out).unwrap().lines().skip(1).collect::<String>()
    };
    assert_eq!(graphs("?v > 7 && ?v < 21"), "<e:g12><e:g13><e:g2><e:g7>");
    assert_eq!(graphs("DAY(?v) = 10 || DAY(?v) = 11"), "<e:g10><e:g9>");
    assert_eq!(graphs(r#"LANG(?v) = "de" && STRLEN(?v) = 6"#), "<e:g5>");
}

#[test]
fn names_and_ids_are_inverses() {
    let mut rng = Rng::with_seed(1);
    for size in [1, 2, 15, 16, 17, 97, 3000] {
        let mut name = || {
            let long = "é".repeat([0, 0, 8, 200][rng.usize(..4)]);
            let short: String =
                (0..rng.usize(1..6)).map(|_| rng.choice(['a', 'b', '\0', '\t', '"', '𝄞']).unwrap()).collect();
            if rng.bool() { long + &short } else { short + &long }
        };
        let edges: Vec<_> = (0..size).map(|_| (name(), name(), name())).collect();
        let graph = Graph::from_edges(edges.clone()).unwrap();
        graph.verify().unwrap();
        let nodes: BTreeSet<_> =
            edges.iter().flat_map(|(subject, _, object)| [subject.clone(), object.clone()]).collect();
        assert_eq!(graph.node_count() as usize, nodes.len());
        for node in &nodes {
            assert_eq!(&graph.node_name(graph.node_id(node).unwrap().unwrap()).unwrap(), node);
        }
        for (_, label, _) in &edges {
            assert_eq!(&graph.label_name(graph.label_id(label).unwrap().unwrap()).unwrap(), label);
            assert_eq!(graph.node_id(label).unwrap().is_some(), nodes.contains(label));
        }
        assert!(matches!(graph.node_name(graph.node_count()), Err(Error::Invalid(_))));
    }
}

#[test]
fn the_empty_graph_is_a_graph() {
    let (graph, folder) = (Graph::from_edges::<&str>([]).unwrap(), tempfile::tempdir().unwrap());
    graph.save(folder.path().join("empty")).unwrap();
    let graph = Graph::open(folder.path().join("empty")).unwrap();
    graph.verify().unwrap();
    assert_eq!((graph.node_count(), graph.edge_count(), graph.node_id("a").unwrap()), (0, 0, None));
    assert_eq!(graph.similar_label("a").unwrap(), None);
}

#[test]
fn a_cell_stays_on_its_line() {
    let graph = Graph::from_edges([("a\tb\\\n\u{1b}", "p\r", "C:\\temp \"x\"")]).unwrap();
    let mut line = b"\n".to_vec();
    (0..2).for_each(|id| graph.append_node_cell(id, &mut line).unwrap());
    graph.append_label_cell(0, &mut line).unwrap();
    assert_eq!(String::from_utf8(line).unwrap(), concat!("\n", r#""a\tb\\\n\u001B"C:\temp "x""p\r""#));
}

#[test]
fn a_near_match_is_found_exactly_when_there_is_one() {
    let mut rng = Rng::with_seed(2);
    let mut word = || {
        (0..rng.usize(6..9))
            .map(|_| rng.choice(['a', 'B', 'b', 'é', 'É', 'z', '1']).unwrap())
            .collect::<String>()
    };
    let names: Vec<_> = (0..200).map(|_| word()).collect();
    let graph = Graph::from_edges(names.iter().map(|name| (name.as_str(), "p", name.as_str()))).unwrap();
    let mut found = 0;
    for wanted in (0..200).map(|_| word()) {
        let typos = |name: &String| strsim::osa_distance(&name.to_lowercase(), &wanted.to_lowercase());
        let suggestion = graph.similar_node(&wanted).unwrap();
        assert_eq!(suggestion.as_ref().map(typos), names.iter().map(typos).min().filter(|&least| least <= 2));
        found += usize::from(suggestion.is_some());
    }
    assert!((20..180).contains(&found), "{found}");
    let graph = Graph::open(FIXTURE).unwrap();
    let suggestion = graph.similar_label("<http://example.org/PartOff>").unwrap();
    assert_eq!(suggestion.as_deref(), Some("<http://example.org/partOf>"));
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory_nor_the_order_of_edges() {
    let (mut rng, folder) = (Rng::with_seed(3), tempfile::tempdir().unwrap());
    let (text, path) = (random_edges(&mut rng, 200_000), folder.path().join("graph.k2p"));
    let bytes = |builder: GraphBuilder| builder.write(&path).map(|_| fs::read(&path).unwrap());
    let expected = bytes(from_text(&text).threads(1)).unwrap();
    let mut lines: Vec<_> = text.split_inclusive('\n').collect();
    rng.shuffle(&mut lines);
    assert!(bytes(from_text(&lines.concat()).threads(5)).unwrap() == expected);
    assert!(bytes(from_text(&text).threads(2).memory_limit(16 << 20)).unwrap() == expected);
    assert!(bytes(GraphBuilder::new().input(&path)).unwrap() == expected);

    let mut exported = Vec::new();
    Graph::open(&path).unwrap().export(Format::Tsv, &mut exported).unwrap();
    assert!(
        String::from_utf8(exported).unwrap().split_inclusive('\n').collect::<BTreeSet<_>>()
            == lines.into_iter().collect()
    );
    // This shows that the small limit did make it spill.
    let nowhere = bytes(from_text(&text).memory_limit(16 << 20).temp_dir(folder.path().join("missing")));
    assert!(nowhere.unwrap_err().to_string().contains("--temp-dir"));
}

#[test]
fn damage_gives_an_error_or_the_right_answer() {
    let (mut rng, folder) = (Rng::with_seed(4), tempfile::tempdir().unwrap());
    let path = folder.path().join("graph");
    let whole = from_text(&random_edges(&mut rng, 3000)).input(SOURCES[1]).write(&path).unwrap();
    let names: Vec<_> = (0..whole.node_count()).map(|id| whole.node_name(id).unwrap()).collect();
    let (edges, bytes) = (contents(&whole).unwrap(), fs::read(&path).unwrap());
    drop(whole);
    let is_refusal = |error: &Error| matches!(error, Error::Index { .. });
    for len in (1..40).chain((0..100).map(|_| rng.usize(1..bytes.len()))).chain([bytes.len() - 1]) {
        fs::write(&path, &bytes[..len]).unwrap();
        let error = Graph::open(&path).unwrap_err();
        assert!(is_refusal(&error) && error.to_string().contains("truncated"), "{len}: {error}");
    }
    let mut answered = 0;
    for at in (0..48).chain((0..300).map(|_| rng.usize(..bytes.len()))).chain([bytes.len() - 1]) {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        fs::write(&path, damaged).unwrap();
        let Ok(graph) = Graph::open(&path).inspect_err(|error| assert!(is_refusal(error), "{at}")) else {
            continue;
        };
        for (id, name) in (0..).zip(&names).step_by(7) {
            assert!(graph.node_id(name).map_or_else(|error| is_refusal(&error), |found| found == Some(id)));
            let found = graph.node_name(id);
            answered += usize::from(found.is_ok());
            assert!(found.map_or_else(|error| is_refusal(&error), |found| found == *name));
        }
        assert!(contents(&graph).map_or_else(|error| is_refusal(&error), |found| found == edges), "{at}");
        assert!(is_refusal(&graph.verify().unwrap_err()), "{at}");
        assert!(is_refusal(&graph.save(folder.path().join("copy")).unwrap_err()), "{at}");
    }
    assert!(answered > 0, "damage in one part should leave the others usable");
}

#[test]
fn a_newer_version_is_refused_by_name() {
    let mut bytes = fs::read(FIXTURE).unwrap();
    bytes[8] = 4;
    let message = GraphBuilder::new().reader("new", Cursor::new(bytes)).build().unwrap_err().to_string();
    assert!(message.contains("version 4") && message.contains("upgrade"), "{message}");
}

#[test]
fn an_index_takes_more_edges_while_it_is_open() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.k2p");
    let old = GraphBuilder::new().input(SOURCES[1]).write(&path).unwrap();
    let new = from_text("a\tp\tb\n").input(&path).write(&path).unwrap();
    assert_eq!((old.edge_count(), new.edge_count(), new.default_graph().edge_count()), (13, 14, 8));
    assert_eq!(new.graph_names().unwrap(), old.graph_names().unwrap());
    assert_eq!(new.summary().unwrap().prefixes, old.summary().unwrap().prefixes);
    old.verify().unwrap();
}

#[test]
fn a_failed_build_leaves_the_old_index_and_nothing_else() {
    let (folder, cancel) = (tempfile::tempdir().unwrap(), CancelToken::new());
    let path = folder.path().join("graph.k2p");
    fs::copy(FIXTURE, &path).unwrap();
    cancel.cancel();
    assert!(matches!(from_text("a\tp\tb").cancel_token(cancel).write(&path), Err(Error::Cancelled)));
    assert!(matches!(from_text("a\tp\tb\nc").write(&path), Err(Error::Input { .. })));
    assert_eq!(files_in(folder.path()), ["graph.k2p"]);
    assert!(fs::read(&path).unwrap() == fs::read(FIXTURE).unwrap());
}

#[test]
fn a_file_that_is_no_index_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edges.tsv");
    fs::write(&path, "a\tp\tb\n").unwrap();
    assert!(matches!(GraphBuilder::new().input(&path).write(&path), Err(Error::Invalid(_))));
    assert!(matches!(Graph::open(&path).unwrap().save(folder.path()), Err(Error::Invalid(_))));
    assert_eq!(fs::read_to_string(&path).unwrap(), "a\tp\tb\n");
}

#[test]
fn the_nodes_of_a_mesh_are_numbered_close_to_their_neighbours() {
    const SIDE: u32 = 120;
    let name = |row: u32, column: u32| format!("n{}", (row * SIDE + column) * 7919 % 65_537);
    let mut edges = Vec::new();
    for (row, column) in (0..SIDE).flat_map(|row| (1..SIDE).map(move |column| (row, column))) {
        edges.push((name(row, column - 1), "east".to_owned(), name(row, column)));
        edges.push((name(column - 1, row), "north".to_owned(), name(column, row)));
    }
    let graph = Graph::from_edges(edges.clone()).unwrap();
    graph.verify().unwrap();
    let id = |name: &str| graph.node_id(name).unwrap().unwrap();
    let near = edges.iter().filter(|(from, _, to)| id(from).abs_diff(id(to)) < SIDE / 2).count();
    // Numbered row by row, half of the edges would be near.
    assert!(near > edges.len() / 3 * 2, "{near} of {}", edges.len());
}
