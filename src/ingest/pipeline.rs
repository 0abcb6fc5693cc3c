//! The stages from runs of edges to the sections of an index.
//!
//! 1. The runs of names are merged, which gives each name its rank.
//! 2. The edges are sorted by those ranks. From here on nothing depends on how the input was cut
//!    into runs, and so nothing depends on threads or memory.
//! 3. The nodes are numbered for locality. That keeps one thread busy, so the others compress the names.
//! 4. Each label's edges are sorted in z-order and become a tree, or lists if the layout prefers those.
//! 5. The values of nodes and edges are sorted by those ids, and become columns. So do the inline values of
//!    literals, and the graphs of each edge if there are many graphs.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    collector::Run,
    compress,
    edges::{Edges, RunEdges},
    forms::Layout,
    matrices, names, order,
    progress::BuildProgress,
    properties::PropertyStage,
    quads::GraphSizes,
    sections::Sections,
    spill::{Scratch, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{
        BlockSections, BlockWriter, Counts, PermutationWriter, Role, Section, TokenSections, write_prefixes,
    },
};

pub(super) fn index<'s>(
    runs: Vec<Run<'s>>,
    prefixes: &BTreeMap<String, String>,
    layout: Layout,
    scratch: &'s Scratch,
    workers: &Workers,
    progress: &BuildProgress,
) -> Result<Sections<'s>> {
    let mut sections = Sections::new(scratch);
    write_prefixes(prefixes, &mut sections[Section::Prefixes])?;

    progress.enter("sorting names");
    let (names, edges, rows): (Vec<_>, Vec<_>, Vec<_>) =
        runs.into_iter().map(|run| (run.names, run.edges, run.rows)).collect();
    let names::Merged { translations, counts: names, nodes, inlines } =
        names::merge(names, scratch, &mut sections)?;
    let total = |role: Role| names[role as usize].iter().sum::<u32>();

    let runs = edges.into_iter().zip(translations);
    let runs: Vec<_> = runs.map(|(edges, translation)| Arc::new(RunEdges { edges, translation })).collect();
    let properties = PropertyStage::new(rows, &runs);
    let number = || -> Result<_> {
        progress.enter("sorting edges");
        let edges = Edges::sort(runs, total(Role::Node), total(Role::Graph) > 0, scratch, workers)?;
        progress.enter("numbering nodes");
        let ids = order::number_nodes(&edges, scratch, workers)?;
        Ok((edges, ids))
    };
    let compress = || compress::names(nodes, TokenSections::NODES, scratch, workers);
    let (numbered, compressed) = match compress::fits_beside_other_work(scratch) {
        true => workers.join(number, compress),
        false => {
            let compressed = compress()?;
            (number(), Ok(compressed))
        }
    };
    let (edges, ids) = numbered?;
    sections.join(compressed?);

    progress.enter("building matrices");
    let graphs = GraphSizes::of(&edges, total(Role::Graph), scratch)?;
    let (drafts, counts) =
        matrices::build(&edges, &ids, graphs.as_ref(), layout, scratch, workers, &mut sections)?;
    Counts { names, ..counts }.write(&mut sections[Section::Counts])?;
    let mut values = matrices::EdgeValues::default();
    if let Some(graphs) = graphs {
        values.labels = graphs.build(&edges, &ids, scratch, workers, &mut sections)?;
        values.bytes = sections[Section::Quads].len();
    }
    drop(edges);

    inlines.build(&ids, scratch, workers, &mut sections)?;
    if let Some(properties) = properties {
        progress.enter("sorting properties");
        let before = sections.content_bytes();
        values.labels.extend(properties.labels_with_rows()?);
        values.labels.sort_unstable();
        properties.build(&ids, scratch, workers, progress, &mut sections)?;
        values.bytes += sections.content_bytes() - before;
    }

    progress.enter("writing");
    let spool = || Spool::new(scratch);
    let mut permutation =
        PermutationWriter { ranks: BlockWriter::new(spool), marks: spool(), shortcuts: spool() };
    permutation.write(ids, sections.most_file_bytes(), || scratch.check())?;
    sections[Section::Marks] = permutation.marks;
    sections[Section::Shortcuts] = permutation.shortcuts;
    sections.put_blocks(BlockSections::RANKS, permutation.ranks.finish()?)?;
    drafts.finish(&values, scratch, &mut sections)?;
    Ok(sections)
}
