//! Putting an index in place, so that the path holds the old file or the whole new one.

use std::{
    ffi::OsString,
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
};

use super::layout::{MAGIC, Sink};
use crate::{
    control::CancelToken,
    error::{Error, Result},
};

const PARTIAL_SUFFIX: &str = ".k2path-partial";
/// Links that lead on further than this go in a circle, which the system then reports.
const MOST_LINKS: usize = 40;

/// A path that an index may be written to.
pub(crate) struct Destination {
    /// As the user wrote it.
    name: String,
    /// With links resolved, so that the file is replaced and not a link to it.
    path: PathBuf,
    folder: PathBuf,
}

impl Destination {
    /// Fails at once, not after a long build, if the path cannot or must not be written.
    pub fn new(given: &Path) -> Result<Self> {
        let path = fs::canonicalize(given).unwrap_or_else(|_| follow_links(given));
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let destination = Self { name: given.display().to_string(), folder: folder.to_owned(), path };
        if !destination.is_replaceable().map_err(|cause| destination.error(cause))? {
            return Err(Error::Invalid(format!(
                "{} exists and is not an index, so it is left as it is; write to another path, or remove it",
                destination.name
            )));
        }
        let probe =
            fs::metadata(&destination.folder).and_then(|_| tempfile::tempfile_in(&destination.folder));
        probe.map_err(|cause| destination.error(cause))?;
        Ok(destination)
    }

    fn is_replaceable(&self) -> io::Result<bool> {
        match fs::metadata(&self.path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(true),
            Err(cause) => Err(cause),
            Ok(metadata) if !metadata.is_file() => Ok(false),
            // By its extension, even an index with a damaged start is known for one.
            Ok(_) if self.path.extension().is_some_and(|extension| extension == "k2p") => Ok(true),
            Ok(_) => {
                let mut start = Vec::new();
                File::open(&self.path)?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
                Ok(MAGIC.starts_with(&start))
            }
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn error(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot write {}", self.name), cause)
    }

    /// Writes a file beside the path, syncs it and renames it. A failure removes that file.
    pub fn write(
        &self,
        cancel: &CancelToken,
        contents: impl FnOnce(&mut PartialFile<'_>) -> Result<()>,
    ) -> Result<File> {
        let error = |cause| self.error(cause);
        self.remove_abandoned();
        let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let partial = tempfile::Builder::new()
            .prefix(".")
            .suffix(PARTIAL_SUFFIX)
            .make_in(&self.folder, create)
            .map_err(error)?;
        // Where locks do not work, no other writer can take one and think this file abandoned.
        let _ = partial.as_file().lock();
        if let Ok(old) = fs::metadata(&self.path) {
            keep_owner(partial.as_file(), &old);
            partial.as_file().set_permissions(old.permissions()).map_err(error)?;
        }
        let mut out = PartialFile { out: BufWriter::new(partial.as_file()), destination: self };
        contents(&mut out)?;
        out.out.flush().and_then(|()| partial.as_file().sync_all()).map_err(error)?;
        drop(out);
        if cancel.is_cancelled() {
            return Err(Error::Cancelled);
        }
        let file =
            partial.persist(&self.path).map_err(|failure| error(explained(failure.error, cfg!(windows))))?;
        let _ = file.unlock();
        // This makes the rename durable. Some systems cannot sync a folder, and the index is whole.
        let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        Ok(file)
    }

    /// Removes what killed writers left. A live one locks its file before the first byte.
    fn remove_abandoned(&self) {
        let is_partial = |name: OsString| name.to_str().is_some_and(|name| name.ends_with(PARTIAL_SUFFIX));
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if is_partial(entry.file_name())
                && entry.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0)
                && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
            {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// Windows refuses to rename over a file that any process has mapped, and says only "Access is denied".
fn explained(cause: io::Error, is_windows: bool) -> io::Error {
    /// ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION and ERROR_USER_MAPPED_FILE.
    const IN_USE: [i32; 3] = [5, 32, 1224];
    if !is_windows || !cause.raw_os_error().is_some_and(|code| IN_USE.contains(&code)) {
        return cause;
    }
    let advice = "Windows cannot replace an index while it is open; stop the server, or drop the graph and its \
        answers (`del graph` in Python), or write to another path";
    io::Error::new(io::ErrorKind::PermissionDenied, format!("{cause}. {advice}"))
}

/// Where a link leads whose target is not there yet.
fn follow_links(path: &Path) -> PathBuf {
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), target).take(MOST_LINKS).last().unwrap_or_default()
}

/// Only root may give a file away. Others can still keep a group that they are in.
#[cfg(unix)]
fn keep_owner(file: &File, old: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &fs::Metadata) {}

/// The file being written.
pub(crate) struct PartialFile<'a> {
    out: BufWriter<&'a File>,
    destination: &'a Destination,
}

impl Sink for PartialFile<'_> {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.write_all(bytes).map_err(|cause| self.destination.error(cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_on_windows_is_a_refused_rename_put_down_to_an_open_index() {
        let has_advice = |code, is_windows| {
            explained(io::Error::from_raw_os_error(code), is_windows).to_string().contains("while it is open")
        };
        assert_eq!([has_advice(5, true), has_advice(5, false), has_advice(112, true)], [true, false, false]);
    }
}
