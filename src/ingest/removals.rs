//! The edges that a build leaves out, whichever input has them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::HashMap;

use super::{
    aliases::obo_id,
    formatted::{self, tagged, untagged},
    progress::BuildProgress,
    spill::Scratch,
};
use crate::{
    error::Result,
    index::{Graph, NameKind},
};

/// As in the collector: the kind and the text.
type NameRef<'a> = (NameKind, &'a [u8]);

const BATCH_BYTES: usize = 4 << 20;
/// What an edge takes beside its names, at the worst moment of growing the table.
const ENTRY_BYTES: usize = 96;

/// Shared by the threads of a build.
#[derive(Default)]
pub(super) struct Removals {
    edges: HashMap<Box<[u8]>, Met>,
    has_named_graphs: bool,
}

/// The kinds of input that have had an edge.
#[derive(Default)]
struct Met {
    in_index: AtomicBool,
    in_source: AtomicBool,
}

impl Removals {
    /// Holds the edges of some graphs, within the memory limit.
    pub fn of(graphs: &[Graph], scratch: &Scratch) -> Result<Self> {
        let (mut removals, mut key, mut bytes) = (Self::default(), Vec::new(), 0);
        for graph in graphs {
            formatted::for_each_edge(graph, &graph.parts(true)?, BATCH_BYTES, tagged, |edge| {
                key.clear();
                edge.names
                    .into_iter()
                    .chain(edge.graph)
                    .for_each(|name| append_key(untagged(name), &mut key));
                removals.has_named_graphs |= edge.graph.is_some();
                removals.edges.insert(key[..].into(), Met::default());
                bytes += key.len() + ENTRY_BYTES;
                scratch.require(bytes as u64 + scratch.working_bytes() / 4)
            })?;
        }
        Ok(removals)
    }

    /// Tells whether an edge is to be left out. One that is given without a graph goes from all graphs.
    /// `key` is room to work in.
    pub fn take(
        &self,
        names: [NameRef<'_>; 3],
        graph: Option<NameRef<'_>>,
        is_in_index: bool,
        key: &mut Vec<u8>,
    ) -> bool {
        let meet = |key: &[u8]| {
            let met = self.edges.get(key);
            met.inspect(|met| if is_in_index { &met.in_index } else { &met.in_source }.store(true, Relaxed))
                .is_some()
        };
        key.clear();
        names.into_iter().for_each(|name| append_key(name, key));
        let goes_from_all = meet(key);
        let Some(graph) = graph.filter(|_| self.has_named_graphs) else { return goes_from_all };
        append_key(graph, key);
        meet(key) || goes_from_all
    }

    /// Says how many edges were removed and how many were not there.
    pub fn report(&self, has_indexes: bool, progress: &BuildProgress) {
        let count = |test: fn(&Met) -> bool| self.edges.values().filter(|met| test(met)).count();
        let edges = |count: usize| if count == 1 { "1 edge".into() } else { format!("{count} edges") };
        let absent = count(|met| !met.in_index.load(Relaxed) && !met.in_source.load(Relaxed));
        let verb = if absent == 1 { "was" } else { "were" };
        progress.tell(format!("removed {}; {absent} {verb} not there", edges(self.edges.len() - absent)));
        if absent > 0 {
            progress.warn(format!("{} to remove {verb} not there", edges(absent)));
        }
        if let both @ 1.. = count(|met| met.in_source.load(Relaxed))
            && has_indexes
        {
            progress.warn(format!(
                "both added and removed, and so left out: {}; to replace an edge's values, remove it first and \
                 then add it",
                edges(both)
            ));
        }
    }
}

/// An OBO term matches in either spelling. No byte of UTF-8 is 255, so that ends a name.
fn append_key((kind, text): NameRef<'_>, key: &mut Vec<u8>) {
    let id = obo_id(text);
    let (kind, text) = id.as_ref().map_or((kind, text), |id| (NameKind::Plain, id.as_bytes()));
    key.push(kind as u8);
    key.extend_from_slice(text);
    key.push(255);
}
