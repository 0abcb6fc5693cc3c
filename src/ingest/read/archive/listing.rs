//! What directories and the kinds of archive have in common.

use std::io;

use crate::{error::Result, ingest::read::input::Content, sort::CompactSort};

pub(crate) struct Listing {
    /// Those of all entries, where they are known before the first is read.
    pub(super) names: Option<Vec<String>>,
    pub(super) entries: Box<dyn Iterator<Item = Result<Entry>> + Send>,
}

pub(super) struct Entry {
    /// Its path within the container, with slashes.
    pub name: String,
    /// None for what is never read as a member, such as a link in an archive.
    pub open: Option<Box<dyn FnOnce() -> io::Result<Content> + Send>>,
}

impl Listing {
    /// Puts the entries in the order of their names, which is the same on every system.
    pub(super) fn sorted(mut entries: Vec<Entry>) -> Self {
        entries.compact_sort_by(|left, right| left.name.cmp(&right.name));
        let readable = entries.iter().filter(|entry| entry.open.is_some());
        let names = readable.map(|entry| entry.name.clone()).collect();
        Self { names: Some(names), entries: Box::new(entries.into_iter().map(Ok)) }
    }
}
