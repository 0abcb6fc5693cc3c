//! Building from text, and looking at what came of it.

use std::{collections::BTreeSet, io::Cursor};

use k2path::{BuildProgress, Format, Graph, GraphBuilder, Owner};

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

#[track_caller]
pub fn notes(builder: GraphBuilder) -> String {
    let progress = BuildProgress::new();
    builder.progress(progress.clone()).build().unwrap();
    progress.notes().join("\n")
}

/// Each row of a table of the graph as its names, and `property=value` for each value that it has.
pub fn rows(graph: &Graph, owner: Owner) -> BTreeSet<String> {
    let mut text = Vec::new();
    graph.export_table(owner, Format::Tsv, &mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    let mut lines = text.lines().map(|line| line.split('\t'));
    let titles: Vec<_> = lines.next().unwrap().collect();
    let names = if owner == Owner::Node { 1 } else { 3 };
    let cell = |(column, cell): (usize, &str)| match column < names {
        true => Some(cell.to_owned()),
        false => (!cell.is_empty()).then(|| format!("{}={cell}", titles[column])),
    };
    lines.map(|cells| cells.enumerate().filter_map(cell).collect::<Vec<_>>().join(" ")).collect()
}

#[track_caller]
pub fn edge_rows(builder: GraphBuilder) -> BTreeSet<String> {
    rows(&builder.build().unwrap(), Owner::Edge)
}

#[track_caller]
pub fn node_rows(builder: GraphBuilder) -> BTreeSet<String> {
    rows(&builder.build().unwrap(), Owner::Node)
}

/// Each property as `name:type`.
pub fn types(graph: &Graph) -> String {
    let typed =
        graph.properties().unwrap().into_iter().map(|it| format!("{}:{}", it.name(), it.value_type()));
    typed.collect::<Vec<_>>().join(" ")
}

/// A directory with these files.
pub fn folder_of(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}
