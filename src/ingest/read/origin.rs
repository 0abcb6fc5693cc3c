//! Where a piece of input comes from, and what reading it has to report.

use std::{
    borrow::Cow,
    fmt::Display,
    io,
    ops::RangeInclusive,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
};

use crate::{
    error::{Error, Result},
    index::Owner,
    ingest::options::ReadOptions,
};

/// Skips that are shown with their cause. The rest are only counted, or listed by their lines.
pub(super) const SHOWN_SKIPS: usize = 5;

pub(super) const NOT_UTF8: &str = "this is not UTF-8 text, and a file does not say which code page it is in; \
    name it, as in --encoding windows-1252, or save the file as UTF-8";

/// One input, or one member of a directory or archive.
#[derive(Default)]
pub(super) struct Origin {
    pub name: String,
    /// Where it is, or would be if its archive were a folder. Relative IRIs start from there.
    pub path: Option<PathBuf>,
    /// Put before its blank node labels, to keep them apart from those of other inputs.
    pub blank_prefix: String,
    pub options: Arc<ReadOptions>,
    pub place: Place,
    /// Whether the user gave it as a table of nodes.
    pub holds_nodes: bool,
    /// What the folders that it lies in say of all its rows.
    pub partitions: Vec<Partition>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Place {
    /// The only input for edges, or the only file in that, and so no table of nodes.
    #[default]
    Alone,
    AmongInputs,
    /// In a directory or an archive.
    Member,
}

/// A folder named `key=value`, as Hive, Spark and pandas write for a column that they leave out of the files.
#[derive(Clone)]
pub(super) struct Partition {
    pub key: String,
    /// Empty for a missing value.
    pub value: String,
}

impl Partition {
    /// Those of the folders in a file's path.
    pub fn all_in(path: &str) -> impl Iterator<Item = Self> {
        let folders = path.rsplit_once(['/', '\\']).map_or("", |(folders, _)| folders).split(['/', '\\']);
        folders.filter_map(|folder| folder.split_once('=')).filter(|(key, _)| !key.is_empty()).map(
            |(key, value)| {
                let value = if value == "__HIVE_DEFAULT_PARTITION__" { "" } else { value };
                Self { key: percent_decoded(key), value: percent_decoded(value) }
            },
        )
    }
}

fn percent_decoded(text: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    while let [first, after @ ..] = rest {
        let digit = |at: usize| char::from(*after.get(at)?).to_digit(16);
        let escaped =
            digit(0).zip(digit(1)).filter(|_| *first == b'%').map(|(high, low)| (16 * high + low) as u8);
        bytes.push(escaped.unwrap_or(*first));
        rest = if escaped.is_some() { &after[2..] } else { after };
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

impl Origin {
    pub fn error(&self, line: Option<u64>, cause: impl Display) -> Error {
        Error::Input { file: self.name.clone(), line, cause: printable(&cause.to_string()) }
    }

    pub fn io_error(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot read {}", self.name), cause)
    }

    /// Fails, or counts the line as skipped.
    pub fn malformed(&self, line: u64, cause: impl Display, remarks: &mut Remarks) -> Result<()> {
        self.check_skipping(Some(line), &cause)?;
        self.skip(line..=line, line, cause, remarks);
        Ok(())
    }

    /// As [`malformed`](Self::malformed), in a format without lines. The cause names the place.
    pub fn malformed_item(&self, cause: impl Display, remarks: &mut Remarks) -> Result<()> {
        self.check_skipping(None, &cause)?;
        remarks.add_skip(1, || self.error(None, format_args!("skipped: {cause}")));
        Ok(())
    }

    /// Fails with a fault, unless the user wants such passed over.
    pub fn check_skipping(&self, line: Option<u64>, cause: impl Display) -> Result<()> {
        if self.options.skip_invalid { Ok(()) } else { Err(self.unskipped(line, cause)) }
    }

    /// The error for a fault that could have been passed over.
    pub fn unskipped(&self, line: Option<u64>, cause: impl Display) -> Error {
        let units = if line.is_some() { "lines" } else { "entries" };
        self.error(line, format_args!("{cause} (--skip-invalid passes over such {units})"))
    }

    /// Counts some lines as skipped, for a fault in one of them.
    pub fn skip(&self, lines: RangeInclusive<u64>, line: u64, cause: impl Display, remarks: &mut Remarks) {
        let (first, last) = lines.into_inner();
        remarks.add_skip(last - first + 1, || {
            let range = if first < last { format!(" lines {first}-{last}") } else { String::new() };
            self.error(Some(line), format_args!("skipped{range}: {cause}"))
        });
    }

    pub fn warn(&self, line: Option<u64>, warning: impl Display, remarks: &mut Remarks) {
        remarks.warnings.push(self.error(line, warning).to_string());
    }

    /// Warns of something that may recur, at its first line in this input only.
    pub fn warn_once(
        &self,
        line: impl Into<Option<u64>>,
        text: impl Into<Cow<'static, str>>,
        remarks: &mut Remarks,
    ) {
        self.doubt(line.into(), text.into(), remarks);
    }

    /// As [`warn_once`](Self::warn_once), and the warning ends with how often it was met.
    pub fn count(&self, line: u64, text: &'static str, remarks: &mut Remarks) {
        self.doubt(Some(line), text.into(), remarks).count += 1;
    }

    fn doubt<'r>(
        &self,
        line: Option<u64>,
        text: Cow<'static, str>,
        remarks: &'r mut Remarks,
    ) -> &'r mut Doubt {
        let doubts = &mut remarks.doubts;
        let known = doubts.iter().position(|doubt| doubt.text == text && doubt.file == self.name);
        let place = known.unwrap_or_else(|| {
            doubts.push(Doubt { file: self.name.clone(), line, text, count: 0 });
            doubts.len() - 1
        });
        &mut doubts[place]
    }
}

/// What one job found beside edges.
#[derive(Default)]
pub(super) struct Remarks {
    pub warnings: Vec<String>,
    pub doubts: Vec<Doubt>,
    pub suspicions: Vec<Suspicion>,
    pub first_skips: Vec<String>,
    /// Lists of skipped lines, for when not all of `first_skips` are shown or they are not all.
    pub skipped_ranges: Vec<String>,
    pub skips: usize,
    pub skipped_lines: u64,
    /// Statements that were kept with a malformed IRI or language tag.
    pub lenient: u64,
    pub prefixes: Vec<(String, String)>,
    /// The inputs that turned out to be indexes.
    pub indexes: usize,
    /// How the tables were read that those were built from.
    pub readings: Vec<String>,
    pub tables: Vec<Understood>,
}

/// How some rows of a table were read.
pub(super) struct Understood {
    pub file: String,
    pub owner: Owner,
    /// Which columns name things.
    pub roles: String,
    pub properties: Vec<String>,
    /// The names of all columns.
    pub titles: Vec<String>,
    pub has_header: bool,
    /// The names in the first of the rows.
    pub first: String,
}

pub(super) struct Doubt {
    pub file: String,
    pub line: Option<u64>,
    pub text: Cow<'static, str>,
    /// How often it was met, if that is to be told.
    pub count: u64,
}

/// A warning that the rest of its input may prove wrong.
pub(super) struct Suspicion {
    pub warning: String,
    pub is_refuted: Arc<AtomicBool>,
}

impl Remarks {
    pub fn is_empty(&self) -> bool {
        self.warnings.is_empty()
            && self.doubts.is_empty()
            && self.suspicions.is_empty()
            && self.prefixes.is_empty()
            && self.tables.is_empty()
            && self.skips + self.indexes == 0
            && self.lenient == 0
    }

    fn add_skip(&mut self, lines: u64, describe: impl FnOnce() -> Error) {
        self.skips += 1;
        self.skipped_lines += lines;
        if self.first_skips.len() < SHOWN_SKIPS {
            self.first_skips.push(describe().to_string());
        }
    }
}

/// Messages quote the input, which must not get to command a terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// The start of some input, quoted for a message.
pub(super) fn excerpt(text: &[u8]) -> String {
    const MOST_BYTES: usize = 60;
    let start = String::from_utf8_lossy(&text[..text.len().min(MOST_BYTES)]);
    format!("{start:?}{}", if text.len() > MOST_BYTES { "…" } else { "" })
}
