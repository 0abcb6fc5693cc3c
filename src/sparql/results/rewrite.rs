//! Writing rows that were read back from a result, for a caller that sorts or filters them first.

use std::io::Write;

use oxrdf::Term;

use super::{
    cell::format_term,
    chunks::Chunks,
    format::{ResultsFormat, RowSyntax, Syntax},
    layout::{Layout, RowLayout},
};
use crate::{
    error::{Error, Result},
    sparql::{query::Sparql, terms::Stored, value::Value},
};

/// Writes rows of a query's result in a format. Each is given as its line of TSV or, for a graph, of N-Triples.
pub(crate) fn rewrite_rows(
    query: &Sparql,
    lines: &mut dyn Iterator<Item = String>,
    format: ResultsFormat,
    out: &mut dyn Write,
) -> Result<()> {
    let Some(Syntax::Rows(syntax)) = format.syntax(query) else {
        return Err(Error::Invalid("sorted or filtered triples can be written only as N-Triples".into()));
    };
    let layout = Layout::new(syntax, &query.variables());
    let mut chunks = Chunks::new(out);
    chunks.put(layout.start.as_bytes())?;
    let mut row = Vec::new();
    for line in lines {
        match &layout.row {
            _ if matches!(syntax, RowSyntax::Tsv | RowSyntax::NTriples) => row.extend((line + "\n").bytes()),
            RowLayout::Separated { separator, row_end } => {
                for (column, cell) in line.split('\t').enumerate() {
                    row.extend((column > 0).then_some(separator));
                    rewrite_cell(cell, syntax, &mut row)?;
                }
                row.extend(row_end.bytes());
            }
            RowLayout::Named(named) => {
                row.extend(named.row_start.bytes());
                let bound = line.split('\t').zip(&named.cell_starts).filter(|(cell, _)| !cell.is_empty());
                for (place, (cell, start)) in bound.enumerate() {
                    row.extend([if place > 0 { named.between_cells } else { "" }, start].concat().bytes());
                    rewrite_cell(cell, syntax, &mut row)?;
                    row.extend(named.cell_end.bytes());
                }
                row.extend(named.row_end.bytes());
            }
        }
        chunks.put(&row)?;
        row.clear();
        row.extend(layout.between_rows().bytes());
    }
    chunks.put(layout.end.as_bytes())?;
    chunks.finish()
}

fn rewrite_cell(cell: &str, syntax: RowSyntax, out: &mut Vec<u8>) -> Result<()> {
    if cell.is_empty() {
        return Ok(());
    }
    // A malformed term, which `--lenient` keeps, becomes the text that the page shows for it.
    let value = cell.parse::<Term>().map_or_else(|_| Value::string(cell), Value::from);
    let mut text = String::new();
    let kind = value.store(&mut text);
    format_term(syntax, Stored { kind, text: &text }, out)
}
