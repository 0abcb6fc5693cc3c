//! The edges of an index by their names, which are decoded a batch at a time.

use crate::{
    control::Control,
    error::Result,
    index::{Entry, Graph, NameCursor, NameKind, NameTable, Role},
    matrix::{k2::Cells, simd::accelerated},
    sched::Crew,
};

/// What an end of an edge may take in a batch, besides its name twice.
const BYTES_PER_END: usize = 64;

/// Subject, label and object, and the named graph.
pub(super) struct SpelledEdge<'a> {
    pub names: [&'a [u8]; 3],
    pub graph: Option<&'a [u8]>,
}

/// Visits the edges of some parts in order, with each name as `spell` appends it. Batches take
/// about `batch_bytes`; larger ones decode a name that recurs less often.
pub(super) fn for_each_edge(
    graph: &Graph,
    parts: &[Entry],
    batch_bytes: usize,
    spell: impl Fn(NameKind, &str, &mut Vec<u8>) + Sync,
    mut visit: impl FnMut(SpelledEdge<'_>) -> Result<()>,
) -> Result<()> {
    let spell = |cursor: &mut NameCursor<'_>, rank: u32, out: &mut Vec<u8>| {
        let kind = cursor.kind(rank);
        cursor.str(rank).map(|text| spell(kind, text, out))
    };
    let most_ends = (batch_bytes / (BYTES_PER_END + 2 * graph.mean_name_bytes())).max(2);
    let mut batch = Batch { graph, ends: Vec::new(), stretches: Vec::new() };
    for part in parts {
        batch.stretches.push((part, batch.ends.len()));
        for (subject, object) in Cells::all(graph.load_part(part)?.root()) {
            if batch.ends.len() >= most_ends {
                batch.drain(&spell, &mut visit)?;
                batch.stretches.push((part, 0));
            }
            batch.ends.extend([subject, object]);
        }
    }
    batch.drain(&spell, &mut visit)
}

struct Batch<'a> {
    graph: &'a Graph,
    /// The subject and the object of each edge.
    ends: Vec<u32>,
    /// Each part, and where its ends start.
    stretches: Vec<(&'a Entry, usize)>,
}

impl Batch<'_> {
    fn drain(
        &mut self,
        spell: &(impl Fn(&mut NameCursor<'_>, u32, &mut Vec<u8>) -> Result<()> + Sync),
        visit: &mut impl FnMut(SpelledEdge<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { graph, ends, stretches } = self;
        let table = NameTable::new(graph, ends, &Crew::default(), &Control::default(), spell)?;
        let node = |id: u32| {
            table.entry(id).map(|entry| entry.as_slice()).ok_or_else(|| graph.damaged_names(Role::Node))
        };
        let mut labels = graph.name_cursor(Role::Label);
        let mut graphs = graph.name_cursor(Role::Graph);
        let stops = stretches.iter().skip(1).map(|&(_, start)| start).chain([ends.len()]);
        for (&(part, start), stop) in stretches.iter().zip(stops) {
            let mut label = Vec::new();
            spell(&mut labels, part.label, &mut label)?;
            let mut name = Vec::new();
            let named_graph = part
                .named_graph()
                .map(|id| spell(&mut graphs, id, &mut name))
                .transpose()?
                .map(|()| &name[..]);
            accelerated(
                #[inline(always)]
                || {
                    ends[start..stop].chunks_exact(2).try_for_each(|edge| {
                        visit(SpelledEdge {
                            names: [node(edge[0])?, &label, node(edge[1])?],
                            graph: named_graph,
                        })
                    })
                },
            )?;
        }
        ends.clear();
        stretches.clear();
        Ok(())
    }
}

/// Spells a name so that [`untagged`] gives back its kind and its text.
pub(super) fn tagged(kind: NameKind, text: &str, out: &mut Vec<u8>) {
    out.push(kind as u8);
    out.extend_from_slice(text.as_bytes());
}

pub(super) fn untagged(name: &[u8]) -> (NameKind, &[u8]) {
    (NameKind::ALL[usize::from(name[0])], &name[1..])
}
