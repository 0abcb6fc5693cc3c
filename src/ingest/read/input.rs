//! What a build is given to read.

use std::path::PathBuf;

use super::{stream::Stream, table::NamedColumn};

pub(crate) struct Input {
    /// What messages call it. Its extension counts in telling the format.
    pub name: String,
    pub content: Content,
    /// Whether it is a table of nodes, or a directory or archive of such.
    pub holds_nodes: bool,
}

pub(crate) enum Content {
    /// A file, a pipe or a directory.
    Path(PathBuf),
    Stream(Stream),
    Columns(Vec<NamedColumn>),
}
