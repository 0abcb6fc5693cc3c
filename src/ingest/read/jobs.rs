//! The inputs as a sequence of jobs that can run side by side.

use std::{sync::Arc, vec};

use super::{
    archive::Members,
    encoding,
    input::{Content, Input},
    origin::{Origin, Partition, Place, Remarks},
    pipe,
    source::{self, Opened},
    stored,
    work::{Pieces, Work},
};
use crate::{
    error::{Error, Result},
    ingest::{collector::Collector, options::ReadOptions, spill::Scratch},
    sort::CompactSort,
};

/// Archives within archives are opened to this depth, which a file that holds itself would pass.
const MOST_NESTING: usize = 4;

pub(super) struct Job {
    origin: Arc<Origin>,
    work: Work,
}

impl Job {
    pub fn run(self, collector: &mut Collector<'_, '_>, remarks: &mut Remarks) -> Result<()> {
        (self.work)(&self.origin, collector, remarks)
    }
}

pub(super) struct Jobs<'a> {
    options: Arc<ReadOptions>,
    scratch: &'a Scratch,
    /// The inputs that are not given as tables of nodes. They come first.
    input_count: usize,
    taken: usize,
    inputs: vec::IntoIter<Input>,
    /// The directories and archives being gone through, outermost first.
    containers: Vec<Members>,
    current: Option<(Arc<Origin>, Pieces)>,
}

impl<'a> Jobs<'a> {
    /// Fails at once for bad options or a missing file, and not after hours on the files before it.
    pub fn new(mut inputs: Vec<Input>, options: &ReadOptions, scratch: &'a Scratch) -> Result<Self> {
        options.check()?;
        options.encoding.as_deref().map(encoding::named).transpose()?;
        for input in &inputs {
            if let Content::Path(path) = &input.content {
                stored::map_index(path)?;
            }
        }
        inputs.compact_sort_by_key(|input| input.holds_nodes);
        Ok(Self {
            options: Arc::new(options.clone()),
            scratch,
            input_count: inputs.partition_point(|input| !input.holds_nodes),
            taken: 0,
            inputs: inputs.into_iter(),
            containers: Vec::new(),
            current: None,
        })
    }

    pub fn stop(&mut self) {
        self.inputs = Default::default();
        self.containers.clear();
        self.current = None;
    }

    pub fn next(&mut self, remarks: &mut Remarks) -> Result<Option<Job>> {
        loop {
            if let Some((origin, pieces)) = &mut self.current
                && let Some(work) = pieces(origin)?
            {
                return Ok(Some(Job { origin: Arc::clone(origin), work }));
            }
            // A tar archive gets to its next member only once this one is let go.
            self.current = None;
            self.scratch.check()?;
            let Some((origin, content)) = self.next_input(remarks)? else { return Ok(None) };
            let depth = self.containers.len();
            match (source::open(content, &origin, self.scratch, remarks)?, self.containers.last_mut()) {
                (Opened::Foreign(kind), None) => return Err(origin.error(None, kind)),
                (Opened::Foreign(kind), Some(container)) => container.refuse(&origin, kind, remarks),
                (Opened::Edges(pieces), _) => self.current = Some((Arc::new(origin), pieces)),
                (Opened::Container(_), _) if depth == MOST_NESTING => {
                    return Err(origin.error(None, "archives are nested too deeply; unpack the outer ones"));
                }
                (Opened::Container(listing), _) => self.containers.push(Members::new(origin, listing)),
            }
        }
    }

    fn next_input(&mut self, remarks: &mut Remarks) -> Result<Option<(Origin, Content)>> {
        while let Some(container) = self.containers.last_mut() {
            if let Some(member) = container.next(remarks)? {
                return Ok(Some(member));
            }
            self.containers.pop();
        }
        let Some(Input { name, content, holds_nodes }) = self.inputs.next() else { return Ok(None) };
        let content = match content {
            Content::Stream(stream) if self.options.is_cancellable => {
                let piped = pipe::in_background(|| Ok(stream), &self.scratch.cancel);
                Content::Stream(piped.map_err(|cause| Error::io("cannot start a thread", cause))?)
            }
            other => other,
        };
        self.taken += 1;
        let (number, is_alone) = (self.taken, self.input_count == 1 && !holds_nodes);
        let origin = Origin {
            place: if is_alone { Place::Alone } else { Place::AmongInputs },
            holds_nodes,
            // A shell may have listed the parts of a table. One part alone is read as it is stored.
            partitions: Partition::all_in(&name).filter(|_| !is_alone).collect(),
            name,
            path: if let Content::Path(path) = &content { Some(path.clone()) } else { None },
            blank_prefix: if self.input_count > 1 { format!("f{number}_") } else { String::new() },
            options: Arc::clone(&self.options),
        };
        Ok(Some((origin, content)))
    }
}
