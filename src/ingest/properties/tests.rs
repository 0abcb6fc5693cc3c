//! Columns checked against the plain sets of rows that went in.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Cursor,
};

use fastrand::Rng;

use super::{Field, Given};
use crate::{
    control::CancelToken,
    error::{Error, Result},
    index::{Graph, NameKind, Owner, Value, ValueType},
    ingest::{
        BuildProgress, GraphBuilder, builder::in_memory, collector::Collector, formatted, pipeline,
        spill::Scratch, workers::Workers,
    },
};

/// The names and the printed values of one row.
type Row = BTreeSet<(String, String)>;

#[derive(Debug, Default, PartialEq)]
struct Contents {
    nodes: BTreeMap<String, Row>,
    edges: BTreeSet<([String; 3], Row)>,
}

fn build(
    limit: u64,
    fill: impl FnOnce(&mut Collector<'_, '_>) -> Result<()>,
) -> Result<(Graph, Vec<String>)> {
    let scratch = Scratch::new(limit, std::env::temp_dir(), CancelToken::new());
    let progress = BuildProgress::new();
    let types = BTreeMap::from([("forced".to_owned(), ValueType::Integer)]);
    let mut collector = Collector::new(&scratch, &progress, 1);
    collector.types = Some(&types);
    fill(&mut collector)?;
    let sections = pipeline::index(
        collector.finish()?,
        &Default::default(),
        Default::default(),
        &scratch,
        &Workers::default(),
        &progress,
    )?;
    Ok((in_memory(&sections)?, progress.warnings()))
}

fn plain(name: &str) -> (NameKind, &[u8]) {
    (NameKind::Plain, name.as_bytes())
}

fn untyped(row: &Row) -> Vec<Field<'_>> {
    row.iter().map(|(name, text)| Field { name, value: Given::Untyped(text) }).collect()
}

fn contents(graph: &Graph) -> Result<Contents> {
    let properties = graph.properties()?;
    let row = |owner: Owner, row: u64| -> Result<Row> {
        let mut values = Row::new();
        for property in properties.iter().filter(|property| property.owner() == owner) {
            values.extend(
                property.values(row)?.iter().map(|value| (property.name().into(), value.to_string())),
            );
        }
        Ok(values)
    };
    let mut read = Contents::default();
    for node in 0..graph.node_count() {
        read.nodes.insert(graph.node_name(node)?, row(Owner::Node, node.into())?);
    }
    let format_name = |_, text: &str, out: &mut Vec<u8>| out.extend_from_slice(text.as_bytes());
    formatted::for_each_edge(graph, &graph.parts(false)?, 1 << 14, format_name, |edge| {
        for number in edge.rows {
            let names = edge.names.map(|name| String::from_utf8_lossy(name).into_owned());
            assert!(read.edges.insert((names, row(Owner::Edge, number)?)), "a row is kept twice");
        }
        Ok(())
    })?;
    Ok(read)
}

/// Values that print as they are written. Each property has from `least` to `most` of them.
fn random_row(rng: &mut Rng, least: usize, most: usize) -> Row {
    let mut row = Row::new();
    for name in ["flag", "small", "wide", "price", "ratio", "day", "instant", "word"] {
        for _ in 0..rng.usize(least..=most) {
            let text = match name {
                "flag" => rng.bool().to_string(),
                "small" => rng.i8(-1..2).to_string(),
                "wide" => (rng.i64(..) >> rng.u32(..64)).to_string(),
                "price" => format!("{}.{:02}", rng.u32(..900), rng.u32(..100)),
                "ratio" => format!("{:?}", (rng.f64() - 0.5) * 1e30),
                "day" => format!("{}-02-{:02}", rng.u32(1900..2100), rng.u32(1..29)),
                "instant" => format!("1969-12-31T23:{:02}:07.{}5Z", rng.u32(..60), rng.u32(..99)),
                _ => format!("é{}", rng.u32(..300)),
            };
            row.insert((name.to_owned(), text));
        }
    }
    row
}

fn saved(graph: &Graph) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    graph.save(folder.path().join("graph.k2p")).unwrap();
    std::fs::read(folder.path().join("graph.k2p")).unwrap()
}

#[test]
fn rows_come_back_whatever_the_memory_and_through_an_index() {
    for (seed, (least, most)) in (0..).zip([(1, 1), (0, 1), (0, 2)]) {
        let mut rng = Rng::with_seed(seed);
        let mut edges = Vec::new();
        for _ in 0..900 {
            let label = ["with", "also", "without"][rng.usize(..3).min(rng.usize(..4))];
            let names = [rng.u32(..40).to_string(), label.to_owned(), rng.u32(..40).to_string()];
            let is_bare = label == "without" || (least == 0 && rng.u32(..10) == 0);
            let row = if is_bare { Row::new() } else { random_row(&mut rng, least, most) };
            edges.extend(vec![(names, row); 1 + rng.usize(..9) / 8]);
        }
        let mut node = |_| (rng.u32(20..400).to_string(), random_row(&mut rng, 0, most));
        let mut nodes: Vec<_> = (0..500).map(&mut node).collect();
        nodes.push(("listed".to_owned(), Row::new()));

        let mut expected = Contents { edges: edges.iter().cloned().collect(), ..Contents::default() };
        let ends = edges.iter().flat_map(|([subject, _, object], _)| [subject, object]);
        expected.nodes.extend(ends.map(|name| (name.clone(), Row::new())));
        for (name, row) in &nodes {
            expected.nodes.entry(name.clone()).or_default().extend(row.clone());
        }
        let [roomy, tight] = [1 << 30, 400 << 10].map(|limit| {
            let built = build(limit, |collector| {
                for (names, row) in &edges {
                    collector.add_row(names.each_ref().map(|name| plain(name)), None, &untyped(row))?;
                }
                nodes.iter().try_for_each(|(name, row)| collector.add_node(plain(name), &untyped(row)))
            });
            built.unwrap().0
        });
        roomy.verify().unwrap();
        assert!(contents(&roomy).unwrap() == expected, "seed {seed}");
        assert!(saved(&roomy) == saved(&tight), "seed {seed}");
        let again = GraphBuilder::new().reader("old.k2p", Cursor::new(saved(&roomy))).build().unwrap();
        assert!(saved(&again) == saved(&roomy), "seed {seed}");
    }
}

/// The type and the printed values of a column of untyped texts, and the warnings of its build.
fn column(name: &str, texts: &str) -> Result<(ValueType, String, Vec<String>)> {
    let fields: Vec<_> = texts.split(' ').map(|text| Field { name, value: Given::Untyped(text) }).collect();
    let (graph, warnings) = build(1 << 30, |collector| collector.add_node(plain("a"), &fields))?;
    let property = graph.property(Owner::Node, name)?.unwrap();
    let values: Vec<_> = property.of_node(0)?.iter().map(Value::to_string).collect();
    Ok((property.value_type(), values.join(" "), warnings))
}

#[test]
fn the_whole_column_decides_its_type() {
    for (texts, value_type, values) in [
        ("12 7 NA", ValueType::Integer, "7 12"),
        ("12 007 1.50", ValueType::Text, "007 1.50 12"),
        ("US NA", ValueType::Text, "NA US"),
        ("0.125 0.5 1", ValueType::Decimal, "0.125 0.5 1"),
        ("12.50 -0.07", ValueType::Decimal, "-0.07 12.50"),
        ("0.5 1e3 NaN", ValueType::Double, "0.5 1000.0"),
        ("0.12345678901234568 123.5 -inf", ValueType::Double, "-inf 0.12345678901234568 123.5"),
        (
            "2025-06-01 2025-06-01T01:00:00+02:00",
            ValueType::Time,
            "2025-05-31T23:00:00Z 2025-06-01T00:00:00Z",
        ),
        ("2025-06-01 7", ValueType::Text, "2025-06-01 7"),
        ("True false", ValueType::Boolean, "false true"),
    ] {
        assert_eq!(column("any", texts).unwrap(), (value_type, values.to_owned(), Vec::new()), "{texts}");
    }
    let (_, _, warnings) = column("any", &("1 ".repeat(30) + "l")).unwrap();
    assert!(warnings[0].contains("1 of its 31 values, such as \"l\""), "{warnings:?}");
}

#[test]
fn a_forced_type_converts_or_refuses() {
    assert_eq!(column("forced", "007 2.0 NA").unwrap().1, "2 7");
    assert!(matches!(column("forced", "1 2.5"), Err(Error::Invalid(cause)) if cause.contains("\"2.5\"")));
}
