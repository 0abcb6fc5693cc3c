//! The formats of a report, and how each keeps a name from meaning more than text.

use std::fmt::Write;

use oxrdf::LiteralRef;

use crate::spreadsheet::needs_guard;

/// How a [`Report`](crate::Report) is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReportFormat {
    /// A line for each answer or path, tab-separated, with no header.
    #[default]
    Lines,
    /// A table with a header, tab-separated and quoted as spreadsheets do. A path has a row a step.
    Tsv,
    /// As [`Tsv`](Self::Tsv), with commas. Text that a spreadsheet would take for a formula gets a
    /// leading `'`.
    Csv,
    /// The same table as one JSON array, with an object for each row.
    Json,
    /// A JSON object on a line for each answer, or for each path with its steps.
    JsonLines,
    /// The union of the paths, for Graphviz. It is not for answers.
    Dot,
}

impl ReportFormat {
    /// Text as it is written in this format: a whole cell, a JSON string, or the inside of a
    /// Graphviz string.
    pub(super) fn escape(self, text: String) -> String {
        match self {
            Self::Lines if has_any(&text, |byte| byte.is_ascii_control()) => {
                LiteralRef::new_simple_literal(&text).to_string()
            }
            Self::Lines => text,
            Self::Tsv => quoted(text, b'\t'),
            // Releases have guarded `-1.` in a report, and not in a SPARQL result.
            Self::Csv if needs_guard(&text) || text.starts_with(['+', '-']) && text.ends_with('.') => {
                quoted(format!("'{text}"), b',')
            }
            Self::Csv => quoted(text, b','),
            Self::Json | Self::JsonLines => serde_json::Value::String(text).to_string(),
            Self::Dot => {
                let text = text.replace(char::is_control, " ");
                text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
            }
        }
    }
}

/// Looks at every byte without stopping, which vector instructions do fastest.
fn has_any(text: &str, is_special: impl Fn(u8) -> bool) -> bool {
    text.bytes().fold(false, |found, byte| found | is_special(byte))
}

fn quoted(text: String, separator: u8) -> String {
    // Readers pass over a blank line, which a row of one blank cell would be.
    let is_blank = text.trim_ascii().is_empty();
    if !is_blank && !has_any(&text, |byte| (byte == separator) | (byte == b'"') | byte.is_ascii_control()) {
        return text;
    }
    let mut cell = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' => cell.push_str("\"\""),
            '\t' | '\n' | '\r' => cell.push(letter),
            // The others could command a terminal. Writing to a string cannot fail.
            _ if letter.is_ascii_control() => _ = write!(cell, "\\u{:04X}", u32::from(letter)),
            _ => cell.push(letter),
        }
    }
    cell + "\""
}
