//! The files in a directory and below it.

use std::{fs, path::Path};

use super::listing::{Entry, Listing};
use crate::{
    error::{Error, Result},
    ingest::read::{input::Content, stored::map_index},
};

pub(crate) fn list_directory(root: &Path) -> Result<Listing> {
    let mut entries = Vec::new();
    let mut pending = vec![(root.to_owned(), String::new())];
    while let Some((folder, prefix)) = pending.pop() {
        let error = |cause| Error::io(format_args!("cannot read {}", folder.display()), cause);
        for found in fs::read_dir(&folder).map_err(error)? {
            let found = found.map_err(error)?;
            let path = found.path();
            let file_name = found.file_name().to_string_lossy().into_owned();
            let name = format!("{prefix}{file_name}");
            if file_name.starts_with('.') && file_name != ".hoodie" {
                continue;
            }
            // Links to folders are not followed, as they may lead in a circle.
            if found.file_type().map_err(error)?.is_dir() {
                pending.push((path, name + "/"));
            } else if path.is_file() && !is_index(&path) {
                entries.push(Entry { name, open: Some(Box::new(|| Ok(Content::Path(path)))) });
            } else {
                entries.push(Entry { name, open: None });
            }
        }
    }
    Ok(Listing::sorted(entries))
}

/// An index beside its sources was most likely built from them, and would bring back deleted edges.
fn is_index(path: &Path) -> bool {
    matches!(map_index(path), Ok(Some(_)) | Err(Error::Index { .. }))
}
