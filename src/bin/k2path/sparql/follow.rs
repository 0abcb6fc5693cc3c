//! Moving a server to the index that has replaced its own.

use std::{
    fs::{self, Metadata},
    path::Path,
    sync::mpsc::{Receiver, RecvTimeoutError},
    time::Duration,
};

use k2path::Graph;

use crate::{store::GraphArgs, terminal::note};

const POLL: Duration = Duration::from_millis(100);

/// What tells one file at a path from the next, and one state of a file from the next.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp {
    file: (u64, u64),
    len: u64,
    modified: Option<std::time::SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok().filter(Metadata::is_file)?;
        Some(Self { file: identity(&metadata), len: metadata.len(), modified: metadata.modified().ok() })
    }
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino())
}

/// Windows lets nothing replace a mapped file.
#[cfg(not(unix))]
fn identity(_: &Metadata) -> (u64, u64) {
    (0, 0)
}

/// Looks at the path until `ended` is closed. `served` is the stamp from before `graph` was opened.
pub fn follow(
    arguments: &GraphArgs,
    mut graph: Graph,
    mut served: Stamp,
    set_graph: impl Fn(&Graph),
    ended: &Receiver<()>,
) {
    let path = arguments.path().display();
    let mut refused = None;
    loop {
        // After a `touch` this reads the whole file, which is better done here than in a request.
        let _ = graph.check_unchanged();
        if ended.recv_timeout(POLL) != Err(RecvTimeoutError::Timeout) {
            return;
        }
        let Some(now) =
            Stamp::of(arguments.path()).filter(|now| now.file != served.file && Some(*now) != refused)
        else {
            continue;
        };
        match arguments.reopen() {
            Ok(new) => {
                set_graph(&new);
                note(format_args!(
                    "{path} was replaced; now serving the new index, with {} edges",
                    new.edge_count()
                ));
                (graph, served) = (new, now);
            }
            Err(cause) => {
                note(format_args!(
                    "warning: {path} was replaced, but the old index is still served: {cause}"
                ));
                refused = Some(now);
            }
        }
    }
}
