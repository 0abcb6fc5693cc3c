//! Directories and archives: which of their files are read, and under what names.

mod directory;
mod listing;
#[cfg(feature = "archives")]
mod tar;
#[cfg(feature = "archives")]
mod zip;

use std::sync::Arc;

use self::listing::Entry;
pub(super) use self::{directory::list_directory, listing::Listing};
#[cfg(feature = "archives")]
pub(super) use self::{tar::list_tar, zip::list_zip};
use super::{
    detect,
    input::Content,
    origin::{Origin, Remarks, printable},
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
const SHOWN_NAMES: usize = 10;

/// The files of one directory or archive that are still to be read.
pub(super) struct Members {
    origin: Origin,
    entries: Box<dyn Iterator<Item = Result<Entry>> + Send>,
    /// Whether it is known to have just one file to read, whose blank nodes then need no prefix.
    has_one: bool,
    taken: usize,
    refused: usize,
    left_out: Vec<String>,
}

enum Choice {
    Read,
    LeaveOut,
    /// What systems and tools put there unasked.
    Ignore,
}

impl Members {
    pub fn new(origin: Origin, listing: Listing) -> Self {
        let is_read = |name: &&String| matches!(choose(name, &origin), Choice::Read);
        let has_one = listing.names.is_some_and(|names| names.iter().filter(is_read).count() == 1);
        Self { origin, entries: listing.entries, has_one, taken: 0, refused: 0, left_out: Vec::new() }
    }

    pub fn next(&mut self, remarks: &mut Remarks) -> Result<Option<(Origin, Content)>> {
        while let Some(Entry { name, open }) = self.entries.next().transpose()? {
            match (choose(&name, &self.origin), open) {
                (Choice::Ignore, _) => {}
                (Choice::LeaveOut, _) | (_, None) => self.left_out.push(name),
                (Choice::Read, Some(open)) => {
                    self.taken += 1;
                    let origin = self.origin_of(&name);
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
        let Origin { name: container, path, blank_prefix, options } = &self.origin;
        let number = if self.has_one { String::new() } else { format!("f{}_", self.taken) };
        Origin {
            name: format!("{}/{}", container.trim_end_matches('/'), printable(name)),
            path: path.as_ref().map(|path| path.join(name.trim_start_matches('/'))),
            blank_prefix: format!("{blank_prefix}{number}"),
            options: Arc::clone(options),
        }
    }

    fn finish(&self, remarks: &mut Remarks) -> Result<()> {
        let mut names = self.left_out[..self.left_out.len().min(SHOWN_NAMES)].join(", ");
        if self.left_out.len() > SHOWN_NAMES {
            names += &format!(" and {} more", self.left_out.len() - SHOWN_NAMES);
        }
        if self.taken == self.refused {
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

fn choose(path: &str, container: &Origin) -> Choice {
    let is_hidden = |part: &str| part.starts_with('.') && part != "." && part != ".." || part == "__MACOSX";
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    if path.split('/').any(is_hidden) || name == "_success" {
        return Choice::Ignore;
    }
    let extension = detect::extension(&name);
    let is_wanted = match (extension.parse::<Format>(), container.options.format) {
        (Ok(named), Some(wanted)) => named == wanted,
        (Ok(_), None) => true,
        _ if PAPERWORK.iter().any(|start| name.starts_with(start)) => false,
        // KONECT calls its edge lists `out.NAME`.
        _ => OTHER_EXTENSIONS.contains(&extension.as_str()) || extension == "k2p" || name.starts_with("out."),
    };
    if is_wanted { Choice::Read } else { Choice::LeaveOut }
}
