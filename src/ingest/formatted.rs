//! The edges and nodes of an index by their names, which are decoded a batch at a time.

use std::{ops::Range, sync::Arc};

use crate::{
    control::Control,
    error::Result,
    index::{EdgeRows, Entry, Graph, Lists, NameCursor, NameKind, NameTable, Role},
    matrix::simd::accelerated,
    sched::Crew,
};

/// What an end of an edge may take in a batch, besides its name twice.
const BYTES_PER_END: usize = 64;

/// Subject, label and object, and the named graph.
pub(super) struct FormattedEdge<'a> {
    pub names: [&'a [u8]; 3],
    pub graph: Option<&'a [u8]>,
    /// Its rows in the columns of the properties, of which there is at least one.
    pub rows: Range<u64>,
}

/// Visits the edges of some parts in order, with each name as `format_name` appends it. Batches take
/// about `batch_bytes`; larger ones decode a name that recurs less often.
pub(super) fn for_each_edge(
    graph: &Graph,
    parts: &[Entry],
    batch_bytes: usize,
    format_name: impl Fn(NameKind, &str, &mut Vec<u8>) + Sync,
    mut visit: impl FnMut(FormattedEdge<'_>) -> Result<()>,
) -> Result<()> {
    let format_name = by_rank(format_name);
    let most_ends = names_per_batch(graph, batch_bytes);
    let mut batch = Batch { graph, ends: Vec::new(), stretches: Vec::new(), finder: None };
    for part in parts {
        batch.stretches.push((part, batch.ends.len()));
        for cell in graph.load_part(part)?.cells() {
            let (subject, object) = cell?;
            if batch.ends.len() >= most_ends {
                batch.drain(&format_name, &mut visit)?;
                batch.stretches.push((part, 0));
            }
            batch.ends.extend([subject, object]);
        }
    }
    batch.drain(&format_name, &mut visit)
}

/// Visits all nodes by id, with their names as for [`for_each_edge`].
pub(super) fn for_each_node(
    graph: &Graph,
    batch_bytes: usize,
    format_name: impl Fn(NameKind, &str, &mut Vec<u8>) + Sync,
    mut visit: impl FnMut(u32, &[u8]) -> Result<()>,
) -> Result<()> {
    let format_name = by_rank(format_name);
    let per_batch = names_per_batch(graph, batch_bytes);
    for first in (0..graph.node_count()).step_by(per_batch) {
        let ids: Vec<_> = (first..graph.node_count()).take(per_batch).collect();
        let table = NameTable::new(graph, &ids, &Crew::default(), &Control::default(), &format_name)?;
        for id in ids {
            visit(id, table.entry(id).ok_or_else(|| graph.damaged_names(Role::Node))?.as_slice())?;
        }
    }
    Ok(())
}

fn by_rank(
    format_name: impl Fn(NameKind, &str, &mut Vec<u8>) + Sync,
) -> impl Fn(&mut NameCursor<'_>, u32, &mut Vec<u8>) -> Result<()> + Sync {
    move |cursor, rank, out| {
        let kind = cursor.kind(rank);
        cursor.str(rank).map(|text| format_name(kind, text, out))
    }
}

fn names_per_batch(graph: &Graph, batch_bytes: usize) -> usize {
    (batch_bytes / (BYTES_PER_END + 2 * graph.mean_name_bytes())).max(2)
}

/// Finds the rows of one label's edges from their ends.
struct RowFinder<'a> {
    label: u32,
    rows: EdgeRows<'a>,
    /// What numbers the label's edges, if they have properties.
    lists: Option<Arc<Lists>>,
}

impl<'a> RowFinder<'a> {
    fn new(graph: &'a Graph, label: u32) -> Result<Self> {
        let rows = graph.edge_rows(label)?;
        let lists = rows.all().map(|_| graph.lists(label, &Control::default())).transpose()?;
        Ok(Self { label, rows, lists })
    }

    fn between(&mut self, subject: u32, object: u32) -> Result<Range<u64>> {
        let number = self.lists.as_ref().map_or(Ok(None), |lists| lists.number(subject, object))?;
        self.rows.of(number.unwrap_or(0))
    }
}

struct Batch<'a> {
    graph: &'a Graph,
    /// The subject and the object of each edge.
    ends: Vec<u32>,
    /// Each part, and where its ends start.
    stretches: Vec<(&'a Entry, usize)>,
    finder: Option<RowFinder<'a>>,
}

impl Batch<'_> {
    fn drain(
        &mut self,
        format_name: &(impl Fn(&mut NameCursor<'_>, u32, &mut Vec<u8>) -> Result<()> + Sync),
        visit: &mut impl FnMut(FormattedEdge<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { graph, ends, stretches, finder } = self;
        let table = NameTable::new(graph, ends, &Crew::default(), &Control::default(), format_name)?;
        let node = |id: u32| {
            table.entry(id).map(|entry| entry.as_slice()).ok_or_else(|| graph.damaged_names(Role::Node))
        };
        let mut labels = graph.name_cursor(Role::Label);
        let mut graphs = graph.name_cursor(Role::Graph);
        let stops = stretches.iter().skip(1).map(|&(_, start)| start).chain([ends.len()]);
        for (&(part, start), stop) in stretches.iter().zip(stops) {
            let mut label = Vec::new();
            format_name(&mut labels, part.label, &mut label)?;
            let mut name = Vec::new();
            let named_graph = part
                .named_graph()
                .map(|id| format_name(&mut graphs, id, &mut name))
                .transpose()?
                .map(|()| &name[..]);
            let finder = match finder.take() {
                Some(last) if last.label == part.label => finder.insert(last),
                _ => finder.insert(RowFinder::new(graph, part.label)?),
            };
            accelerated(
                #[inline(always)]
                || {
                    ends[start..stop].chunks_exact(2).try_for_each(|edge| {
                        visit(FormattedEdge {
                            names: [node(edge[0])?, &label, node(edge[1])?],
                            graph: named_graph,
                            rows: finder.between(edge[0], edge[1])?,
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

/// Formats a name so that [`untagged`] gives back its kind and its text.
pub(super) fn tagged(kind: NameKind, text: &str, out: &mut Vec<u8>) {
    out.push(kind as u8);
    out.extend_from_slice(text.as_bytes());
}

pub(super) fn untagged(name: &[u8]) -> (NameKind, &[u8]) {
    (NameKind::ALL[usize::from(name[0])], &name[1..])
}
