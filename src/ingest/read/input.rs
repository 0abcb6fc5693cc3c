//! What a build is given to read.

use std::path::PathBuf;

use super::{stream::Stream, table::NamedColumn};

pub(crate) struct Input {
    /// What messages call it. Its extension counts in telling the format.
    pub name: String,
    pub content: Content,
}

pub(crate) enum Content {
    /// A file, a pipe or a directory.
    Path(PathBuf),
    Stream(Stream),
    Columns(Vec<NamedColumn>),
}
