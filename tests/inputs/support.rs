//! Building from text, and looking at what came of it.

use std::{collections::BTreeSet, io::Cursor};

use k2path::{BuildProgress, Format, Graph, GraphBuilder};

pub fn input(name: &str, text: impl AsRef<[u8]>) -> GraphBuilder {
    GraphBuilder::new().reader(name, Cursor::new(text.as_ref().to_vec()))
}

pub fn lines(text: &str) -> BTreeSet<String> {
    text.lines().map(str::to_owned).collect()
}

pub fn exported(graph: &Graph, format: Format) -> String {
    let mut text = Vec::new();
    graph.export(format, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[track_caller]
pub fn edges(builder: GraphBuilder) -> BTreeSet<String> {
    let graph = builder.build().unwrap();
    lines(&exported(&graph, graph.export_format()))
}

#[track_caller]
pub fn refusal(builder: GraphBuilder) -> String {
    builder.build().unwrap_err().to_string()
}

#[track_caller]
pub fn assert_refused(builder: GraphBuilder, expected: &[&str]) {
    let error = builder.build().unwrap_err();
    assert!(matches!(error, k2path::Error::Input { .. }), "{error:?}");
    assert!(expected.iter().all(|part| error.to_string().contains(part)), "{error}");
}

#[track_caller]
pub fn warnings(builder: GraphBuilder) -> String {
    let progress = BuildProgress::new();
    builder.progress(progress.clone()).build().unwrap();
    progress.warnings().join("\n")
}
