//! The stages from runs of edges to the sections of an index.
//!
//! 1. The runs of names are merged into dictionaries, which gives each name its rank.
//! 2. The edges are sorted by those ranks. From here on nothing depends on how the input was cut
//!    into runs, and so nothing depends on threads or memory.
//! 3. The nodes are numbered for locality.
//! 4. Each label's edges are sorted in z-order and become a tree.

use std::{
    array,
    collections::BTreeMap,
    ops::{Index, IndexMut},
};

use super::{
    BuildProgress,
    collector::Run,
    edges::Edges,
    names, order,
    spill::{Scratch, Spool},
    trees,
    workers::Workers,
};
use crate::{
    error::Result,
    index::{Counts, FileWriter, Role, Section, Sink, write_permutation, write_prefixes},
};

pub(super) fn index<'s>(
    runs: Vec<Run<'s>>,
    prefixes: &BTreeMap<String, String>,
    scratch: &'s Scratch,
    workers: &Workers,
    progress: &BuildProgress,
) -> Result<Sections<'s>> {
    let mut sections = Sections(array::from_fn(|_| Spool::new(scratch)));
    write_prefixes(prefixes, &mut sections[Section::Prefixes])?;

    progress.enter("sorting names");
    let (names, edges): (Vec<_>, Vec<_>) = runs.into_iter().map(|run| (run.names, run.edges)).unzip();
    let (translations, names) = names::merge(names, scratch, &mut sections)?;
    let total = |role: Role| names[role as usize].iter().sum::<u32>();

    progress.enter("sorting edges");
    let runs = edges.into_iter().zip(translations).collect();
    let edges = Edges::sort(runs, total(Role::Node), total(Role::Graph) > 0, scratch, workers)?;

    progress.enter("numbering nodes");
    let ids = order::number_nodes(&edges, scratch, workers)?;

    progress.enter("building matrices");
    let counts = Counts { names, ..trees::build(&edges, &ids, scratch, workers, &mut sections)? };
    counts.write(&mut sections[Section::Counts])?;
    drop(edges);

    progress.enter("writing");
    let [.., ranks, marks, shortcuts, _] = &mut sections.0;
    write_permutation(ids, [ranks, marks, shortcuts], || scratch.check())?;
    Ok(sections)
}

/// The contents of an index, not yet framed as a file.
pub(super) struct Sections<'s>([Spool<'s>; Section::COUNT]);

impl Sections<'_> {
    pub fn write(&self, out: &mut impl Sink) -> Result<()> {
        let mut file = FileWriter::new(out, self.0.each_ref().map(Spool::len))?;
        for section in &self.0 {
            section.copy_to(&mut file)?;
            file.end_section()?;
        }
        file.finish()
    }

    /// An upper bound on what [`write`](Self::write) writes.
    pub fn most_file_bytes(&self) -> u64 {
        let contents: u64 = self.0.iter().map(Spool::len).sum();
        contents + contents / 1024 + 512
    }
}

impl<'s> Index<Section> for Sections<'s> {
    type Output = Spool<'s>;

    fn index(&self, section: Section) -> &Spool<'s> {
        &self.0[section as usize]
    }
}

impl<'s> IndexMut<Section> for Sections<'s> {
    fn index_mut(&mut self, section: Section) -> &mut Spool<'s> {
        &mut self.0[section as usize]
    }
}
