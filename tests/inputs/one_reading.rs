//! One random table, saved in every way that is read, gives one graph. The Python package's tests do the
//! same with the files and frames of pandas, polars and pyarrow.

use std::{collections::BTreeSet, io::Cursor};

use fastrand::Rng;
use k2path::{Format, Graph, GraphBuilder, Owner, TableColumn};
use serde_json::{Map, Value, json};

use crate::support::{folder_of, input, rows, types};

const NAMES: [&str; 12] =
    ["1", "2", "30", "007", "New York", "a,b", "é漢", "5\" disk", "x;y", "<p>&", "GO:0000001", "a->b"];
const LABELS: [&str; 3] = ["p", "is a", "q/r"];
const HEADERS: [[&str; 3]; 4] = [
    ["subject", "predicate", "object"],
    ["from", "type", "to"],
    ["Source", "Label", "Target"],
    ["src", "rel", "dst"],
];
/// In the order of their names.
const PROPERTIES: [&str; 5] = ["count", "day", "flag", "note", "risk"];

/// The three names and then the properties, as JSON has them.
type Row = Vec<Value>;

fn random_rows(random: &mut Rng) -> Vec<Row> {
    let row = |number: usize| {
        let mut row = vec![
            json!(random.choice(NAMES)),
            json!(random.choice(LABELS)),
            json!(random.choice(NAMES)),
            json!(random.i64(-5..1_000_000_000_000)),
            json!(format!("2025-0{}-1{}", random.u8(1..10), random.u8(..10))),
            json!(random.bool()),
            json!(format!("n{}", random.choice(NAMES).unwrap())),
            json!(f64::from(random.u8(..100)) + 0.5),
        ];
        // The first row has every value, so that each column has a type.
        row[3..]
            .iter_mut()
            .filter(|_| number > 0 && random.u8(..4) == 0)
            .for_each(|value| *value = Value::Null);
        row
    };
    (0..30).map(row).collect()
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn expected(table: &[Row]) -> BTreeSet<String> {
    let line = |row: &Row| {
        let values = PROPERTIES.iter().zip(&row[3..]).filter(|(_, value)| !value.is_null());
        let values = values.map(|(name, value)| format!("{name}={}", text(value)));
        row[..3].iter().map(text).chain(values).collect::<Vec<_>>().join(" ")
    };
    table.iter().map(line).collect()
}

/// A table with titles, of which `order` picks the columns.
struct Saved<'a> {
    titles: Vec<&'a str>,
    order: Vec<usize>,
}

impl Saved<'_> {
    fn delimited(&self, table: &[Row], delimiter: &str) -> String {
        let quoted = |text: String| match text.contains(['"', ' ']) || text.contains(delimiter) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text,
        };
        let header: Row = self.titles.iter().map(|title| json!(title)).collect();
        let line = |row: &Row| {
            self.order.iter().map(|&at| quoted(text(&row[at]))).collect::<Vec<_>>().join(delimiter)
        };
        [&header].into_iter().chain(table).map(|row| line(row) + "\n").collect()
    }

    fn records(&self, table: &[Row]) -> Vec<Value> {
        let record = |row: &Row| {
            self.order.iter().map(|&at| (self.titles[at].to_owned(), row[at].clone())).collect::<Map<_, _>>()
        };
        table.iter().map(|row| record(row).into()).collect()
    }

    fn in_memory(&self, table: &[Row]) -> GraphBuilder {
        let column = |at: usize| -> Box<dyn TableColumn> {
            Box::new(table.iter().map(|row| text(&row[at])).collect::<Vec<_>>())
        };
        GraphBuilder::new().table("frame", self.order.iter().map(|&at| (self.titles[at], column(at))))
    }
}

fn exported(graph: &Graph, format: Format) -> GraphBuilder {
    let mut bytes = Vec::new();
    match format {
        Format::Tsv => graph.export_table(Owner::Edge, format, &mut bytes).unwrap(),
        _ => graph.export(format, &mut bytes).unwrap(),
    }
    GraphBuilder::new().reader("exported", Cursor::new(bytes))
}

#[test]
fn a_table_gives_one_graph_however_it_is_saved() {
    for seed in 0..8 {
        let mut random = Rng::with_seed(seed);
        let table = random_rows(&mut random);
        let titles = [&HEADERS[seed as usize % HEADERS.len()][..], &PROPERTIES].concat();
        let mut saved = Saved { order: (0..titles.len()).collect(), titles };
        random.shuffle(&mut saved.order);

        let records = saved.records(&table);
        let mut ways: Vec<(String, GraphBuilder)> = vec![
            ("memory".into(), saved.in_memory(&table)),
            ("array".into(), input("e.json", format!("{:#}", json!(records)))),
            (
                "lines".into(),
                input("e", records.iter().map(|record| format!("{record}\n")).collect::<String>()),
            ),
        ];
        ways.extend(
            ["\t", ",", ";", "|"]
                .map(|delimiter| (delimiter.into(), input("e", saved.delimited(&table, delimiter)))),
        );
        let first = saved.in_memory(&table).build().unwrap();
        let formats = [Format::Tsv, Format::GraphMl, Format::Dot, Format::Parquet];
        let written =
            formats.into_iter().filter(|&format| cfg!(feature = "parquet") || format != Format::Parquet);
        ways.extend(written.map(|format| (format.to_string(), exported(&first, format))));

        saved.order.retain(|&column| column != 1);
        let parts = LABELS.map(|label| {
            let rows: Vec<_> = table.iter().filter(|row| row[1] == label).cloned().collect();
            (
                format!("{}={}/part-0.csv", saved.titles[1], label.replace('/', "%2F")),
                saved.delimited(&rows, ","),
            )
        });
        let folder = folder_of(&parts.each_ref().map(|(name, text)| (name.as_str(), text.as_str())));
        ways.push(("partitions".into(), GraphBuilder::new().input(folder.path())));

        for (way, builder) in ways {
            let graph = builder.build().unwrap_or_else(|error| panic!("seed {seed}, {way:?}: {error}"));
            assert_eq!(rows(&graph, Owner::Edge), expected(&table), "seed {seed}, {way:?}");
            // GraphML has no decimals.
            let types = types(&graph).replace(if way == "graphml" { "double" } else { "decimal" }, "decimal");
            assert_eq!(
                types, "count:integer day:date flag:boolean note:text risk:decimal",
                "seed {seed}, {way:?}"
            );
        }
    }
}
