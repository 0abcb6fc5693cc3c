//! Directories and archives: which of their files are read, and under what names.

mod directory;
mod listing;
#[cfg(feature = "archives")]
mod tar;
#[cfg(feature = "archives")]
mod zip;

use std::{collections::HashSet, sync::Arc};

use self::listing::Entry;
pub(super) use self::{directory::list_directory, listing::Listing};
#[cfg(feature = "archives")]
pub(super) use self::{tar::list_tar, zip::list_zip};
use super::{
    detect,
    input::Content,
    origin::{Origin, Partition, Place, Remarks, printable},
};
use crate::{error::Result, ingest::options::Format};

/// Beside those of the formats: what edge lists, RDF and further archives are also called.
const OTHER_EXTENSIONS: [&str; 13] =
    ["", "txt", "dat", "edges", "edgelist", "el", "ncol", "psv", "n3", "rdfs", "zip", "tar", "tgz"];
/// How the files start that only describe the data.
const PAPERWORK: [&str; 12] = [
    "readme",
    "license",
    "licence",
    "copying",
    "copyright",
    "notice",
    "changelog",
    "changes",
    "authors",
    "citation",
    "makefile",
    "md5sum",
];
/// A drawing or a log often lies beside the tables of a graph, so files in these formats are read only
/// where there are no others.
const LAST_RESORTS: [Format; 6] =
    [Format::Dot, Format::GraphMl, Format::JsonLines, Format::NodeLink, Format::CycloneDx, Format::Spdx];
/// How the names start of what Hadoop, Spark and Arrow write beside their data.
const BOOKKEEPING: [&str; 7] =
    ["_success", "_temporary", "_metadata", "_common_metadata", "_committed", "_started", "__macosx"];
/// The folders that say which files of a table are current. The others are old versions.
const LOGS: [&str; 2] = ["_delta_log", "_spark_metadata"];
const SHOWN_NAMES: usize = 10;

/// The files of one directory or archive that are still to be read.
pub(super) struct Members {
    origin: Origin,
    entries: Box<dyn Iterator<Item = Result<Entry>> + Send>,
    /// Whether it is known to have just one file to read, whose blank nodes then need no prefix.
    has_one: bool,
    /// Whether it is known to have a file in a format that is no last resort.
    has_usual: bool,
    /// The names of the members that were read.
    taken: HashSet<String>,
    refused: usize,
    left_out: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Choice {
    Read,
    ReadIfAlone,
    LeaveOut,
    /// What systems and tools put there unasked.
    Ignore,
}

impl Members {
    pub fn new(origin: Origin, listing: Listing) -> Self {
        let choices: Vec<_> = listing.names.iter().flatten().map(|name| choose(name, &origin)).collect();
        let count = |wanted: Choice| choices.iter().filter(|&&choice| choice == wanted).count();
        let (has_one, has_usual) = (count(Choice::Read) == 1, count(Choice::Read) > 0);
        Self {
            origin,
            entries: listing.entries,
            has_one,
            has_usual,
            taken: HashSet::new(),
            refused: 0,
            left_out: Vec::new(),
        }
    }

    pub fn next(&mut self, remarks: &mut Remarks) -> Result<Option<(Origin, Content)>> {
        while let Some(Entry { name, open }) = self.entries.next().transpose()? {
            if let Some(log) = log_in(&name) {
                let cause = format!(
                    "{log} says which of its files are current, and is not read; save the table as plain Parquet"
                );
                return Err(self.origin.error(None, cause));
            }
            let choice = choose(&name, &self.origin);
            self.has_usual |= choice == Choice::Read && open.is_some();
            match (choice, open) {
                (Choice::Ignore, _) => {}
                (Choice::LeaveOut, _) | (_, None) => self.left_out.push(name),
                (Choice::ReadIfAlone, _) if self.has_usual => self.left_out.push(name),
                (_, Some(open)) => {
                    let is_new = self.taken.insert(name.clone());
                    let origin = self.origin_of(&name);
                    if !is_new {
                        let cause = "the archive has two versions of it, as `tar -u` leaves; unpack it, which keeps the last";
                        return Err(origin.error(None, cause));
                    }
                    let content = open().map_err(|cause| origin.io_error(cause))?;
                    return Ok(Some((origin, content)));
                }
            }
        }
        self.finish(remarks).map(|()| None)
    }

    /// Passes over the latest member, which has turned out to be in a format that is not read.
    pub fn refuse(&mut self, member: &Origin, kind: &str, remarks: &mut Remarks) {
        self.refused += 1;
        member.warn(None, format_args!("left out: {kind}"), remarks);
    }

    fn origin_of(&self, name: &str) -> Origin {
        let Origin { name: container, path, blank_prefix, options, holds_nodes, partitions, .. } =
            &self.origin;
        let number = if self.has_one { String::new() } else { format!("f{}_", self.taken.len()) };
        Origin {
            name: format!("{}/{}", container.trim_end_matches('/'), printable(name)),
            path: path.as_ref().map(|path| path.join(name.trim_start_matches('/'))),
            blank_prefix: format!("{blank_prefix}{number}"),
            options: Arc::clone(options),
            place: if self.has_one && self.origin.place == Place::Alone {
                Place::Alone
            } else {
                Place::Member
            },
            holds_nodes: *holds_nodes,
            partitions: partitions.iter().cloned().chain(Partition::all_in(name)).collect(),
        }
    }

    fn finish(&self, remarks: &mut Remarks) -> Result<()> {
        let mut names = self.left_out[..self.left_out.len().min(SHOWN_NAMES)].join(", ");
        if self.left_out.len() > SHOWN_NAMES {
            names += &format!(" and {} more", self.left_out.len() - SHOWN_NAMES);
        }
        if self.taken.len() == self.refused {
            let reasons = &remarks.warnings[remarks.warnings.len().saturating_sub(self.refused.min(1))..];
            let cause = match reasons.first() {
                Some(reason) => format!("no file in it is in a format that is read; {reason}"),
                None if names.is_empty() => "there are no files in it".into(),
                None => format!("no file in it is named like a graph ({names}); give such files one by one"),
            };
            return Err(self.origin.error(None, cause));
        }
        if !names.is_empty() {
            self.origin.warn(None, format_args!("left out, by their names: {names}"), remarks);
        }
        Ok(())
    }
}

/// The log of a Delta Lake, Iceberg or Hudi table, if the file is part of one.
fn log_in(path: &str) -> Option<&str> {
    path.split('/').find(|part| {
        LOGS.contains(part)
            || *part == ".hoodie"
            || part.ends_with(".metadata.json") && path.contains("metadata/")
    })
}

fn choose(path: &str, container: &Origin) -> Choice {
    let path = path.to_ascii_lowercase();
    let is_hidden = |part: &str| {
        part.starts_with('.') && part != "." && part != ".."
            || part.starts_with("~$")
            || BOOKKEEPING.iter().any(|start| part.starts_with(start))
    };
    if path.split('/').any(is_hidden) {
        return Choice::Ignore;
    }
    if path.split('/').any(|part| part.starts_with('_') && !part.contains('=')) {
        return Choice::LeaveOut;
    }
    let name = path.rsplit('/').next().unwrap_or(&path);
    let extension = detect::extension(name);
    let is_wanted = match (extension.parse::<Format>(), container.options.format) {
        (Ok(Format::JsonLd), Some(wanted)) if extension == "json" && is_json(wanted) => true,
        (Ok(named), Some(wanted)) => named == wanted,
        (Ok(named), None) if LAST_RESORTS.contains(&named) => return Choice::ReadIfAlone,
        (Ok(_), None) => true,
        _ if PAPERWORK.iter().any(|start| name.starts_with(start)) => false,
        // KONECT calls its edge lists `out.NAME`.
        _ => OTHER_EXTENSIONS.contains(&extension.as_str()) || extension == "k2p" || name.starts_with("out."),
    };
    if is_wanted { Choice::Read } else { Choice::LeaveOut }
}

fn is_json(format: Format) -> bool {
    matches!(
        format,
        Format::OboGraphs | Format::JsonLines | Format::NodeLink | Format::CycloneDx | Format::Spdx
    )
}
