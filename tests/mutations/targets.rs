//! The targets of the coverage-guided fuzzers in `tests/fuzz`. Each takes any bytes, and panics on a fault.

use std::{fs, io, sync::LazyLock};

use k2path::{Error, Evaluator, Format, Graph, GraphBuilder, Layout, Plan, Query};

use super::checks::{briefly, check_outcome, number_at, read, reseal, small_evaluator, use_all_of};

pub type Target = fn(&[u8]);

/// Each target, by the name of its folder in `tests/data/fuzz`.
pub const ALL: &[(&str, Target)] = &[
    ("edge_list", edge_list),
    ("graph_file", graph_file),
    ("index", index),
    ("json", json),
    ("lists", lists),
    ("obo", obo),
    ("path_query", path_query),
    ("properties", properties),
    ("recovery", recovery),
    #[cfg(feature = "sparql")]
    ("sparql", sparql),
    ("tests_in_paths", tests_in_paths),
];

static EVALUATOR: LazyLock<Evaluator> = LazyLock::new(small_evaluator);

static GRAPH: LazyLock<Graph> = LazyLock::new(|| {
    let text = r#"PREFIX : <e:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
        :a :p :b, [ :q 1.5 ] ; :name "A"@en . :b :p :c ; :q 2 . :c :p :a ; :q "2020-01-31"^^xsd:date .
        :g { :a :q :d . :d :name "d" }"#;
    read(text.into()).format(Format::TriG).build().unwrap()
});

/// Edges and nodes with a property of each type, in an index of the current version.
static WITH_PROPERTIES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let edge =
        |row: u32| format!("n{},p{},n{},{}.5,t{}\n", row % 37, row % 2, row * row % 41, row % 90, row % 7);
    let edges = "source,label,target,w,note\n".to_owned() + &String::from_iter((0..300).map(edge));
    let node = |row: u32| {
        let (kind, day, is_odd) = (["a", "", "bc|d"][row as usize % 3], 1 + row % 28, row % 2 == 1);
        format!("n{row},{kind},2025-01-{day:02},2025-01-01T00:{row:02}:00,{is_odd},{row},{row}e9\n")
    };
    let nodes = "id,kind,since,at,is_odd,size,mass\n".to_owned() + &String::from_iter((0..45).map(node));
    let builder = read(edges.into()).reader("nodes.csv", io::Cursor::new(nodes)).of_nodes().split('|');
    let file = tempfile::NamedTempFile::new().unwrap();
    assert_eq!(builder.write(file.path()).unwrap().properties().unwrap().len(), 8);
    fs::read(file.path()).unwrap()
});

fn assert_is_no_bug<T>(outcome: &k2path::Result<T>) {
    if let Err(error @ (Error::TaskPanicked(_) | Error::Index { .. })) = outcome {
        panic!("{error}");
    }
}

pub fn path_query(bytes: &[u8]) {
    check_query(&GRAPH, bytes);
}

/// A query is refused, or gives the same count with and without the planner's rewrites.
fn check_query(graph: &Graph, bytes: &[u8]) {
    let Ok(query) = Query::parse(&String::from_utf8_lossy(bytes)) else { return };
    let count = |optimize| {
        let plan = Plan::builder(graph, &query).optimize(optimize).build();
        let count = plan.and_then(|plan| EVALUATOR.count(plan, &briefly()));
        assert_is_no_bug(&count);
        count
    };
    if let (Ok(planned), Ok(as_written)) = (count(true), count(false)) {
        assert_eq!(planned, as_written);
    }
}

#[cfg(feature = "sparql")]
pub fn sparql(bytes: &[u8]) {
    let run = || {
        let query = k2path::Sparql::new(&GRAPH, &String::from_utf8_lossy(bytes))?;
        query.warnings()?;
        EVALUATOR.write_sparql(&query, &briefly(), k2path::ResultsFormat::Json, io::sink())
    };
    assert_is_no_bug(&run());
}

/// Takes the last byte for flags, so that a file that ends its last line has none set.
fn with_flags(bytes: &[u8]) -> (GraphBuilder, impl Fn(u8) -> bool) {
    let (&last, text) = bytes.split_last().unwrap_or((&b'\n', &[]));
    (read(text.to_vec()), move |bit: u8| (last ^ b'\n') >> bit & 1 == 1)
}

pub fn edge_list(bytes: &[u8]) {
    let (builder, flag) = with_flags(bytes);
    let mut builder = builder.skip_invalid(flag(0));
    if flag(1) {
        builder = builder.header(flag(2));
    }
    if flag(3) {
        builder = builder.quotes(flag(4));
    }
    if flag(5) {
        builder = builder.split('|');
    }
    if flag(6) {
        builder = builder.columns([1, 2]);
    }
    check_outcome(builder.build());
}

/// What is left of damaged Turtle or TriG is valid RDF.
pub fn recovery(bytes: &[u8]) {
    let (builder, flag) = with_flags(bytes);
    let format = if flag(0) { Format::Turtle } else { Format::TriG };
    check_outcome(builder.format(format).base_iri("http://e/").skip_invalid(true).owl_edges(flag(1)).build());
}

pub fn obo(bytes: &[u8]) {
    let (builder, flag) = with_flags(bytes);
    let format = if bytes.starts_with(b"{") { Format::OboGraphs } else { Format::Obo };
    check_outcome(builder.format(format).skip_invalid(flag(0)).owl_edges(flag(1)).build());
}

/// DOT, GraphML, or one of the kinds of JSON, as its start suggests.
pub fn graph_file(bytes: &[u8]) {
    let (mut builder, flag) = with_flags(bytes);
    if flag(1) {
        builder = builder
            .format([Format::Dot, Format::GraphMl, Format::NodeLink, Format::JsonLines][bytes.len() % 4]);
    }
    check_outcome(builder.skip_invalid(flag(0)).build());
}

/// JSON Lines, node-link JSON or a bill of materials, as the flags say and whatever its keys suggest.
pub fn json(bytes: &[u8]) {
    let (builder, flag) = with_flags(bytes);
    let formats = [Format::JsonLines, Format::NodeLink, Format::CycloneDx, Format::Spdx];
    let format = formats[usize::from(flag(1)) + 2 * usize::from(flag(2))];
    check_outcome(builder.format(format).skip_invalid(flag(0)).build());
}

/// A path query on a graph with properties, which its tests can name.
pub fn tests_in_paths(bytes: &[u8]) {
    static GRAPH: LazyLock<Graph> = LazyLock::new(|| read(WITH_PROPERTIES.clone()).build().unwrap());
    check_query(&GRAPH, bytes);
}

/// Each three bytes are a place in an index of the current version that has properties, and a byte to write there.
pub fn properties(changes: &[u8]) {
    let mut bytes = WITH_PROPERTIES.clone();
    let body = number_at(&bytes, 16);
    overwrite(&mut bytes[24..body], changes);
    index_errors(&bytes);
}

fn overwrite(bytes: &mut [u8], changes: &[u8]) {
    for &[low, high, byte] in changes.as_chunks().0 {
        bytes[usize::from(u16::from_le_bytes([low, high])) % bytes.len()] = byte;
    }
}

/// An index of any version, whose checksums are made right.
pub fn index(bytes: &[u8]) {
    index_errors(bytes);
}

fn index_errors(bytes: &[u8]) -> Vec<Error> {
    if bytes.len() < 24 || !bytes.starts_with(b"\x89K2P\r\n\x1a\n") {
        return Vec::new();
    }
    let mut bytes = bytes.to_vec();
    let body = number_at(&bytes, 16);
    reseal(&mut bytes, body);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let errors = use_all_of(file.path());
    for error in &errors {
        assert!(!matches!(error, Error::TaskPanicked(_) | Error::Internal(_)), "{error}");
    }
    errors
}

/// An index whose lists have several blocks, in both ways to store rows, and a row that takes more than one.
static LISTED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut text: String = (1..2200).map(|node| format!("n{node}\tp\tn0\n")).collect();
    text.extend((1..300).map(|edge| format!("n{}\tq\tn{}\n", edge / 3 * 19, edge * edge % 2200)));
    let file = tempfile::NamedTempFile::new().unwrap();
    read(text.into()).format(Format::Tsv).layout(Layout::Fast).write(file.path()).unwrap();
    fs::read(file.path()).unwrap()
});

/// Each three bytes are a place in the section of lists, and a byte to write there.
pub fn lists(changes: &[u8]) {
    errors_of_changed_lists(changes);
}

pub fn errors_of_changed_lists(changes: &[u8]) -> Vec<Error> {
    const LISTS: u8 = 22;
    let mut bytes = LISTED.clone();
    let entry = (24..).step_by(24).find(|&entry| bytes[entry] == LISTS).unwrap();
    let (start, len) = (number_at(&bytes, entry + 8), number_at(&bytes, entry + 16));
    overwrite(&mut bytes[start..start + len], changes);
    index_errors(&bytes).into_iter().filter(|error| matches!(error, Error::Index { .. })).collect()
}
