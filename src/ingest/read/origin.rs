//! Where a piece of input comes from, and what reading it has to report.

use std::{fmt::Display, io};

use crate::error::{Error, Result};

/// Skipped lines that are shown one by one. The rest are only counted.
pub(super) const SHOWN_SKIPS: usize = 5;

pub(super) const NOT_UTF8: &str = "this is not UTF-8 text, and a file does not say which code page it is in; \
    name it, as in --encoding windows-1252, or save the file as UTF-8";

/// One input.
pub(super) struct Origin {
    pub name: String,
    /// Put before its blank node labels, to keep them apart from those of other inputs.
    pub blank_prefix: String,
    pub skip_invalid: bool,
}

impl Origin {
    pub fn error(&self, line: Option<u64>, cause: impl Display) -> Error {
        // Parsers quote the input, which must not get to command a terminal.
        let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
        Error::Input { file: self.name.clone(), line, cause: cause.to_string().chars().map(escape).collect() }
    }

    pub fn io_error(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot read {}", self.name), cause)
    }

    /// Fails, or counts the line as skipped.
    pub fn malformed(&self, line: u64, cause: impl Display, remarks: &mut Remarks) -> Result<()> {
        if !self.skip_invalid {
            return Err(
                self.error(Some(line), format_args!("{cause} (--skip-invalid passes over such lines)"))
            );
        }
        remarks.skipped += 1;
        if remarks.first_skips.len() < SHOWN_SKIPS {
            remarks.first_skips.push(self.error(Some(line), format_args!("skipped: {cause}")).to_string());
        }
        Ok(())
    }

    pub fn warn(&self, line: Option<u64>, warning: impl Display, remarks: &mut Remarks) {
        remarks.warnings.push(self.error(line, warning).to_string());
    }

    /// Warns of something that may recur, at its first line in this input only.
    pub fn warn_once(&self, line: u64, doubt: &'static str, remarks: &mut Remarks) {
        if remarks.doubts.iter().all(|(_, _, known)| *known != doubt) {
            remarks.doubts.push((self.name.clone(), line, doubt));
        }
    }
}

/// What one job found beside edges.
#[derive(Default)]
pub(super) struct Remarks {
    pub warnings: Vec<String>,
    pub doubts: Vec<(String, u64, &'static str)>,
    pub first_skips: Vec<String>,
    pub skipped: u64,
    pub prefixes: Vec<(String, String)>,
}

impl Remarks {
    pub fn is_empty(&self) -> bool {
        self.warnings.is_empty() && self.doubts.is_empty() && self.skipped == 0 && self.prefixes.is_empty()
    }
}

/// The start of some input, quoted for a message.
pub(super) fn excerpt(text: &[u8]) -> String {
    const MOST_BYTES: usize = 60;
    let start = String::from_utf8_lossy(&text[..text.len().min(MOST_BYTES)]);
    format!("{start:?}{}", if text.len() > MOST_BYTES { "…" } else { "" })
}
