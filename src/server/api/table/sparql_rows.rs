//! The rows of a SPARQL query, read from its streamed result.

use std::io::{self, Write};

use oxrdf::{Term, vocab::xsd};

use super::{
    cell::Cell,
    select::{Original, Selection},
};
use crate::{
    error::{Error, Result},
    index::Role,
    server::api::call::Call,
    sparql::{ResultsFormat, Sparql, id_of},
};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// Sends the rows, and gives the query's form: `select`, `graph` or `ask`. ASK has one row if it is true.
pub(super) fn send<'a>(
    call: &'a Call<'a>,
    query: &Sparql,
    selection: &mut Selection<'a>,
) -> Result<&'static str> {
    let form = if query.returns_graph() { "graph" } else { "select" };
    let format = if query.returns_graph() { ResultsFormat::NTriples } else { ResultsFormat::Tsv };
    let width = query.variables().len();
    let mut reader = Reader { call, selection, form, width, lines: 0, line: Vec::new(), error: None };
    let outcome = call.settings.evaluator.write_sparql(query, call.options, format, &mut reader);
    match reader.error {
        Some(error) => Err(error),
        None if reader.selection.is_full() => Ok(reader.form),
        None => outcome.map(|()| reader.form),
    }
}

struct Reader<'a, 's> {
    call: &'a Call<'a>,
    selection: &'s mut Selection<'a>,
    form: &'static str,
    width: usize,
    lines: u64,
    /// The start of a line whose end has not been written yet.
    line: Vec<u8>,
    error: Option<Error>,
}

impl Reader<'_, '_> {
    fn take_line(&mut self, line: &str) -> Result<()> {
        self.lines += 1;
        let texts: Vec<_> = match (self.form, line) {
            ("graph", _) => line.strip_suffix(" .").unwrap_or(line).splitn(3, ' ').collect(),
            (_, "true" | "false") if self.lines == 1 => {
                self.form = "ask";
                return if line == "true" {
                    self.selection.push([], || Original::Line(line.into()))
                } else {
                    Ok(())
                };
            }
            _ if self.lines == 1 => return Ok(()),
            _ => line.split('\t').collect(),
        };
        let cells = (0..self.width).map(|at| self.cell(texts.get(at).copied().unwrap_or_default()));
        let cells = cells.collect::<Result<Vec<_>>>()?;
        self.selection.push(cells, || Original::Line(line.into()))
    }

    fn cell(&self, text: &str) -> Result<Cell> {
        let Ok(term) = text.parse::<Term>() else {
            return Ok(if text.is_empty() {
                Cell::Empty
            } else {
                Cell::text(text.into(), String::new(), None)
            });
        };
        if let Term::Literal(literal) = &term {
            let datatype = literal.datatype();
            let note = match (literal.language(), datatype.as_str().strip_prefix(XSD)) {
                (Some(language), _) => format!("@{language}"),
                (_, Some("string" | "integer" | "decimal" | "double" | "boolean")) => String::new(),
                (_, Some(local)) => format!("xsd:{local}"),
                (_, None) => datatype.to_string(),
            };
            let may_be_number = datatype != xsd::STRING && literal.language().is_none();
            let number = literal.value().parse().ok().filter(|_| may_be_number);
            return Ok(Cell::text(literal.value().into(), note, number));
        }
        Ok(match id_of(self.call.graph, Role::Node, &term)? {
            Some(node) => Cell::Node(node),
            None => id_of(self.call.graph, Role::Label, &term)?
                .map_or_else(|| Cell::text(text.into(), String::new(), None), Cell::Label),
        })
    }
}

impl Write for Reader<'_, '_> {
    /// Failing is the way to stop the query.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for part in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.error.is_some() || self.selection.is_full() {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            self.line.extend_from_slice(part);
            if self.line.pop_if(|last| *last == b'\n').is_some() {
                let line = std::mem::take(&mut self.line);
                self.error = self.take_line(&String::from_utf8_lossy(&line)).err();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
