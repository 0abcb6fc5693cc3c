//! `k2path info`

use std::io::{self, BufWriter, Write};

use indicatif::HumanBytes;
use k2path::{Graph, Property, StoredForm, Summary};
use serde_json::{Map, Value, json};

use super::input::{GraphArgs, Loaded};
use crate::{failure::Outcome, flags::Resources};

pub const EXAMPLES: &str = "Examples:
  k2path info graph.k2p
  k2path info graph.k2p --json | jq .edges";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    graph: GraphArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let Loaded { graph, notes } = self.graph.load(self.resources)?;
        // An index keeps the roles of the columns, but not the names of its files.
        let tables = if notes.is_empty() { graph.readings()? } else { notes };
        let (summary, mut out) = (graph.summary()?, BufWriter::new(io::stdout().lock()));
        if self.json {
            let mut json = as_json(&graph, &summary)?;
            json["tables"] = json!(tables);
            writeln!(out, "{json:#}")?;
        } else {
            write_text(&graph, &summary, tables, &mut out)?;
        }
        Ok(out.flush()?)
    }
}

fn as_json(graph: &Graph, summary: &Summary) -> Outcome<Value> {
    let mut labels = Vec::new();
    for label in &summary.labels {
        let example = match graph.example_edge(label.id)? {
            Some((subject, object)) => {
                json!({ "subject": graph.node_name(subject)?, "object": graph.node_name(object)? })
            }
            None => Value::Null,
        };
        labels.push(json!({
            "name": graph.label_name(label.id)?,
            "edges": label.edges,
            "subjects": label.subjects,
            "objects": label.objects,
            "matrix_bytes": label.matrix_bytes,
            "form": label.form.to_string(),
            "example": example,
        }));
    }
    let describe = |property: &Property| {
        json!({
            "name": property.name(),
            "of": property.owner().to_string(),
            "type": property.value_type().to_string(),
            "values": property.count(),
        })
    };
    let prefixes: Map<_, _> = summary.prefixes.iter().map(|(name, iri)| (name.clone(), json!(iri))).collect();
    Ok(json!({
        "format_version": summary.format_version,
        "nodes": summary.nodes,
        "edges": graph.edge_count(),
        "labels": labels.len(),
        "matrix_bytes": summary.matrix_bytes,
        "dictionary_bytes": summary.dictionary_bytes,
        "property_bytes": summary.property_bytes,
        "file_bytes": summary.file_bytes,
        "by_label": labels,
        "properties": graph.properties()?.iter().map(describe).collect::<Vec<_>>(),
        "named_graphs": graph.graph_names()?,
        "prefixes": prefixes,
    }))
}

/// Scripts read this too. So the first lines and the table of labels keep their shape, the example edges stay
/// last, and anything new is a section in between.
fn write_text(graph: &Graph, summary: &Summary, tables: Vec<String>, out: &mut impl Write) -> Outcome {
    let edges = graph.edge_count();
    writeln!(
        out,
        "nodes       {}\nedges       {edges}\nlabels      {}",
        summary.nodes,
        summary.labels.len()
    )?;
    let sizes = [
        ("matrices", summary.matrix_bytes),
        ("dictionary", summary.dictionary_bytes),
        ("file", summary.file_bytes),
    ];
    for (part, bytes) in sizes {
        writeln!(out, "{part:<12}{}", HumanBytes(bytes))?;
    }
    writeln!(out, "format      version {}", summary.format_version)?;

    writeln!(out, "\n{:>12} {:>11} {:>11} {:>11}  label", "edges", "subjects", "objects", "bytes/edge")?;
    let mut labels: Vec<_> = summary.labels.iter().collect();
    labels.sort_by_key(|label| std::cmp::Reverse(label.edges));
    for label in &labels {
        let (edges, subjects, objects) = (label.edges, label.subjects, label.objects);
        let density = label.matrix_bytes as f64 / edges as f64;
        let mut line = format!("{edges:>12} {subjects:>11} {objects:>11} {density:>11.2}  ").into_bytes();
        graph.append_label_cell(label.id, &mut line)?;
        line.push(b'\n');
        out.write_all(&line)?;
    }
    write_properties(graph, summary, out)?;
    let mut listed = Vec::new();
    for label in labels.iter().filter(|label| label.form != StoredForm::Tree) {
        let mut name = Vec::new();
        graph.append_label_cell(label.id, &mut name)?;
        listed.push(String::from_utf8_lossy(&name).into_owned());
    }
    let prefixes = summary.prefixes.iter().map(|(name, iri)| format!("{name}: <{iri}>")).collect();
    let sections = [
        ("labels stored as lists", listed),
        ("tables", tables),
        ("named graphs", graph.graph_names()?),
        ("prefixes", prefixes),
    ];
    for (heading, lines) in sections {
        if !lines.is_empty() {
            writeln!(out, "\n{heading}\n  {}", lines.join("\n  "))?;
        }
    }
    if !labels.is_empty() {
        writeln!(out, "\nexample edges")?;
    }
    labels.iter().try_for_each(|label| write_example(graph, label.id, out))
}

fn write_properties(graph: &Graph, summary: &Summary, out: &mut impl Write) -> Outcome {
    let properties = graph.properties()?;
    if !properties.is_empty() {
        writeln!(out, "\nproperties  {}", HumanBytes(summary.property_bytes))?;
        writeln!(out, "{:>12} {:>11} {:>11}  property", "values", "of", "type")?;
    }
    for property in properties {
        let name = property.name().replace(char::is_control, "\u{fffd}");
        writeln!(
            out,
            "{:>12} {:>11} {:>11}  {name}",
            property.count(),
            property.owner(),
            property.value_type()
        )?;
    }
    Ok(())
}

fn write_example(graph: &Graph, label: u32, out: &mut impl Write) -> Outcome {
    let Some((subject, object)) = graph.example_edge(label)? else { return Ok(()) };
    let mut cells = [Vec::new(), Vec::new(), Vec::new()];
    graph.append_node_cell(subject, &mut cells[0])?;
    graph.append_label_cell(label, &mut cells[1])?;
    graph.append_node_cell(object, &mut cells[2])?;
    let [subject, label, object] = cells.each_ref().map(|cell| String::from_utf8_lossy(cell));
    Ok(writeln!(out, "  {}  {label}  {}", shortened(&subject), shortened(&object))?)
}

/// A literal may be pages long.
fn shortened(name: &str) -> String {
    const MOST_CHARACTERS: usize = 100;
    name.char_indices().nth(MOST_CHARACTERS).map_or(name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}
