//! Reading the inputs.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use super::{
    Progress,
    collector::{Collector, Run},
    options::ReadOptions,
    spill::Scratch,
    workers::Workers,
};
use crate::{
    error::{Error, Result},
    index::{Graph, MAGIC, NameKind, Storage},
};

pub(super) enum Input {
    File(PathBuf),
    Stream(String, Box<dyn Read + Send>),
}

impl Input {
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Stream(name, _) => name.clone(),
        }
    }
}

pub(super) fn map_index(path: &Path) -> Result<Option<Graph>> {
    let error = |cause| Error::io(path.display(), cause);
    let mut file = File::open(path).map_err(error)?;
    let mut start = [0; 8];
    if file.read_exact(&mut start).is_err() || start != MAGIC {
        return Ok(None);
    }
    Graph::from_storage(path.display().to_string(), Storage::map(&file).map_err(error)?).map(Some)
}

pub(super) struct Collected<'s> {
    pub runs: Vec<Run<'s>>,
    pub prefixes: BTreeMap<String, String>,
    pub workers: Workers,
}

pub(super) fn read_all<'s>(
    inputs: Vec<Input>,
    _: &ReadOptions,
    threads: Option<usize>,
    scratch: &'s Scratch,
    progress: &Progress,
) -> Result<Collected<'s>> {
    let mut collector = Collector::new(scratch, progress, 1);
    for input in inputs {
        let file = input.name();
        let reader: Box<dyn Read> = match input {
            Input::File(path) => Box::new(File::open(path).map_err(|cause| Error::io(&file, cause))?),
            Input::Stream(_, reader) => reader,
        };
        for (line, text) in (1..).zip(BufReader::new(reader).lines()) {
            let text = text.map_err(|cause| Error::io(&file, cause))?;
            match text.split('\t').collect::<Vec<_>>()[..] {
                [""] => {}
                _ if text.starts_with('#') => {}
                [subject, label, object] => {
                    collector.add([subject, label, object].map(|name| (NameKind::Plain, name)), None)?;
                }
                _ => return Err(Error::Input { file, line: Some(line), cause: "expected 3 cells".into() }),
            }
        }
    }
    let workers = Workers::start(threads.unwrap_or(1))?;
    Ok(Collected { runs: collector.finish()?, prefixes: BTreeMap::new(), workers })
}
