//! What each format has around its terms.

use super::format::RowSyntax;

const XML_START: &str = r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#">"#;

pub(super) struct Layout {
    pub start: String,
    pub row: RowLayout,
    pub end: &'static str,
}

pub(super) enum RowLayout {
    /// Every column has a cell, followed by a separator or by the end of the row.
    Separated { separator: u8, row_end: &'static str },
    /// Only bound variables have a cell, which names them.
    Named(NamedCells),
}

pub(super) struct NamedCells {
    pub between_rows: &'static str,
    pub row_start: &'static str,
    /// For each column.
    pub cell_starts: Vec<String>,
    pub cell_end: &'static str,
    pub between_cells: &'static str,
    pub row_end: &'static str,
}

impl Layout {
    /// No name of a variable has a character that needs an escape.
    pub fn new(syntax: RowSyntax, variables: &[&str]) -> Self {
        let each = |before: &str, after: &str| -> Vec<String> {
            variables.iter().map(|name| [before, name, after].concat()).collect()
        };
        let separated = |start: String, separator, row_end| Self {
            start,
            row: RowLayout::Separated { separator, row_end },
            end: "",
        };
        match syntax {
            RowSyntax::Tsv => separated(each("?", "").join("\t") + "\n", b'\t', "\n"),
            RowSyntax::Csv { .. } => separated(variables.join(",") + "\r\n", b',', "\r\n"),
            RowSyntax::NTriples => separated(String::new(), b' ', " .\n"),
            RowSyntax::Json => Self {
                start: format!(
                    r#"{{"head":{{"vars":[{}]}},"results":{{"bindings":["#,
                    each("\"", "\"").join(",")
                ),
                row: RowLayout::Named(NamedCells {
                    between_rows: ",",
                    row_start: "{",
                    cell_starts: each("\"", "\":"),
                    cell_end: "",
                    between_cells: ",",
                    row_end: "}",
                }),
                end: "]}}\n",
            },
            RowSyntax::Xml => Self {
                start: format!(
                    "{XML_START}<head>{}</head><results>",
                    each("<variable name=\"", "\"/>").concat()
                ),
                row: RowLayout::Named(NamedCells {
                    between_rows: "",
                    row_start: "<result>",
                    cell_starts: each("<binding name=\"", "\">"),
                    cell_end: "</binding>",
                    between_cells: "",
                    row_end: "</result>",
                }),
                end: "</results></sparql>\n",
            },
        }
    }

    /// The separator that every row is formatted with in front. It is stripped from the first row.
    pub fn between_rows(&self) -> &'static str {
        if let RowLayout::Named(cells) = &self.row { cells.between_rows } else { "" }
    }
}

/// The whole result of ASK.
pub(super) fn boolean(syntax: RowSyntax, value: bool) -> String {
    match syntax {
        RowSyntax::Json => format!("{{\"head\":{{}},\"boolean\":{value}}}\n"),
        RowSyntax::Xml => format!("{XML_START}<head></head><boolean>{value}</boolean></sparql>\n"),
        _ => format!("{value}\n"),
    }
}
