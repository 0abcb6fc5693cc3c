//! Writing nodes and edges with their properties as text: TSV, GraphML and DOT.

use std::io::{BufWriter, Write};

use super::rows::{Row, Table, inexpressible, joined, output_error};
use crate::{
    error::Result,
    index::{Graph, Owner, ValueType},
    ingest::read::needs_quotes,
};

/// The attribute that has the label of an edge.
const LABEL: &str = "label";

pub(super) fn write_tsv(table: &Table<'_>, out: &mut dyn Write) -> Result<()> {
    let mut out = BufWriter::new(out);
    let mut write_line = |cells: &mut dyn Iterator<Item = String>| {
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("\t")).map_err(output_error)
    };
    let first_title = table.name_titles()[0];
    let cell = |text: &str| match needs_quotes(text.as_bytes()) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    };
    let titles = table.titles(table.name_titles());
    write_line(&mut table.name_titles().iter().copied().chain(titles.iter().map(String::as_str)).map(cell))?;
    table.for_each(&mut |Row { names, values }| {
        // Quotes keep a row from passing for a repeat of the header.
        let names =
            names.iter().map(|&name| if name == first_title { format!("\"{name}\"") } else { cell(name) });
        write_line(&mut names.chain(values.iter().map(|values| cell(&joined(values)))))
    })?;
    out.flush().map_err(output_error)
}

pub(super) fn write_graphml(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    let check = |text: &str| match text
        .chars()
        .find(|&c| c < ' ' && !"\t\n\r".contains(c) || matches!(c, '\u{fffe}' | '\u{ffff}'))
    {
        Some(character) => Err(inexpressible("GraphML", &format!("U+{:04X}", u32::from(character)), text)),
        None => Ok(()),
    };
    let (nodes, edges) = (Table::new(graph, Owner::Node)?, Table::new(graph, Owner::Edge)?);
    let mut head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n\
         <key id=\"{LABEL}\" for=\"edge\" attr.name=\"{LABEL}\" attr.type=\"string\"/>\n"
    );
    for (table, domain, taken) in [(&nodes, "node", &[][..]), (&edges, "edge", &[LABEL])] {
        let columns = table.properties.iter().zip(table.titles(taken)).zip(table.survey(&check)?);
        for (number, ((property, title), is_list)) in columns.enumerate() {
            let kind = match property.value_type() {
                _ if is_list => "string",
                ValueType::Boolean => "boolean",
                ValueType::Integer => "long",
                ValueType::Decimal | ValueType::Double => "double",
                _ => "string",
            };
            let title = xml(&title);
            head += &format!(
                "<key id=\"{domain}{number}\" for=\"{domain}\" attr.name=\"{title}\" attr.type=\"{kind}\"/>\n"
            );
        }
    }
    let mut out = BufWriter::new(out);
    writeln!(out, "{head}<graph edgedefault=\"directed\">").map_err(output_error)?;
    for (table, domain) in [(&nodes, "node"), (&edges, "edge")] {
        table.for_each(&mut |Row { names, values }| {
            let mut line = match *names {
                [source, label, target] => {
                    let [source, label, target] = [source, label, target].map(xml);
                    format!(
                        "<edge source=\"{source}\" target=\"{target}\"><data key=\"{LABEL}\">{label}</data>"
                    )
                }
                _ => format!("<node id=\"{}\">", xml(names[0])),
            };
            for (number, values) in values.iter().enumerate().filter(|(_, values)| !values.is_empty()) {
                line += &format!("<data key=\"{domain}{number}\">{}</data>", xml(&joined(values)));
            }
            writeln!(out, "{line}</{domain}>").map_err(output_error)
        })?;
    }
    writeln!(out, "</graph>\n</graphml>").and_then(|()| out.flush()).map_err(output_error)
}

/// Parsers would read raw line ends and tabs as other blanks.
fn xml(text: &str) -> String {
    quick_xml::escape::escape(text).replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
}

pub(super) fn write_dot(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    // DOT keeps `\\` as two characters, so it has no way to write one that would escape what follows.
    let check = |text: &str| {
        let is_odd = |part: &str| part.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
        match text.split(['"', '\n', '\r']).any(is_odd) || text.contains('\0') {
            true => Err(inexpressible("DOT", "a zero byte, or a backslash before a quote or an end,", text)),
            false => Ok(()),
        }
    };
    let (nodes, edges) = (Table::new(graph, Owner::Node)?, Table::new(graph, Owner::Edge)?);
    nodes.survey(&check).and_then(|_| edges.survey(&check))?;
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\\\""));
    let mut out = BufWriter::new(out);
    writeln!(out, "digraph {{").map_err(output_error)?;
    for (table, taken) in [(&nodes, &[][..]), (&edges, &[LABEL])] {
        let titles = table.titles(taken);
        table.for_each(&mut |Row { names, values }| {
            let (statement, mut attributes) = match *names {
                [source, label, target] => (
                    format!("{} -> {}", quoted(source), quoted(target)),
                    vec![format!("{LABEL}={}", quoted(label))],
                ),
                _ => (quoted(names[0]), Vec::new()),
            };
            let given = titles.iter().zip(&values).filter(|(_, values)| !values.is_empty());
            attributes.extend(
                given.map(|(title, values)| format!("{}={}", quoted(title), quoted(&joined(values)))),
            );
            let list =
                if attributes.is_empty() { String::new() } else { format!(" [{}]", attributes.join(", ")) };
            writeln!(out, "  {statement}{list};").map_err(output_error)
        })?;
    }
    writeln!(out, "}}").and_then(|()| out.flush()).map_err(output_error)
}
