//! Columns of names as data frames keep them: each name once, and a number for each cell.

use std::{
    ops::Range,
    sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
};

use parking_lot::Mutex;

use crate::{
    control::{Charge, Control, Stoppable},
    error::{Error, Result},
    index::{FormattedNames, Graph, IntSet, NameKind, Role},
    matrix::simd::accelerated,
    sched::Crew,
};

/// The cells that one task marks or translates.
const CELLS_PER_TASK: usize = 1 << 17;

/// Arrays with an entry for each node pay once there is at least one cell per this many nodes.
const NODES_PER_CELL: usize = 16;

/// Columns whose cells are codes: places in one list of printed names. This is the layout of
/// Arrow's dictionary arrays and of pandas' categoricals. The nodes' names are sorted, by kind
/// and then by text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NameColumns {
    /// The codes of each column, or [`MISSING`](Self::MISSING).
    pub columns: Vec<Vec<u32>>,
    /// All names, one after another.
    pub text: String,
    /// Where each name starts in the text, and then where the last one ends.
    pub offsets: Vec<u64>,
    /// The node id of each name. Names of things that are not in the index come after these.
    pub nodes: Vec<u32>,
    /// The codes of the names that are RDF literals.
    pub literals: Range<u32>,
}

impl NameColumns {
    /// The code, and the id, of a cell that has no value.
    pub const MISSING: u32 = u32::MAX;

    /// Each name, in the order of the codes.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.offsets.windows(2).map(|span| &self.text[span[0] as usize..span[1] as usize])
    }

    /// Adds a name that is no node's, and gives its code.
    pub(crate) fn add_name(&mut self, name: &str) -> u32 {
        self.text.push_str(name);
        self.offsets.push(self.text.len() as u64);
        self.offsets.len() as u32 - 2
    }

    /// Replaces ids by codes. `name_others` gives the codes of the ids from the node count up.
    pub(crate) fn of_ids(
        graph: &Graph,
        mut columns: Vec<Vec<u32>>,
        crew: &Crew,
        control: &Control,
        name_others: impl FnOnce(&mut Self) -> Result<Vec<u32>>,
    ) -> Result<Self> {
        let nodes = graph.node_count();
        let cells = columns.iter().map(Vec::len).sum();
        let ids = if is_dense(cells, graph) {
            let marks = Seen::new(graph, control)?;
            let parts: Vec<_> = columns.iter().flat_map(|column| column.chunks(CELLS_PER_TASK)).collect();
            crew.map(control, "mark", parts.len(), |part| {
                marks.add(parts[part]);
                Ok(())
            })?;
            marks.into_set(control)?
        } else {
            IntSet::new(&columns.concat(), nodes, control)?
        };
        let (mut named, codes) = Codes::new(graph, ids, cells, crew, control)?;
        let others = name_others(&mut named)?;
        let code_of = |id: u32| match id.checked_sub(nodes) {
            None => codes.of(id),
            Some(other) => others.get(other as usize).copied().unwrap_or(Self::MISSING),
        };
        let parts: Vec<_> =
            columns.iter_mut().flat_map(|column| column.chunks_mut(CELLS_PER_TASK)).map(Mutex::new).collect();
        crew.map(control, "codes", parts.len(), |part| {
            accelerated(
                #[inline(always)]
                || parts[part].lock().iter_mut().for_each(|cell| *cell = code_of(*cell)),
            );
            Ok(())
        })?;
        drop(parts);
        Ok(Self { columns, ..named })
    }
}

pub(super) fn is_dense(cells: usize, graph: &Graph) -> bool {
    cells.saturating_mul(NODES_PER_CELL) >= graph.node_count() as usize
}

/// The nodes that occur. With a byte for each, threads mark them without a lock.
pub(super) struct Seen {
    seen: Vec<AtomicBool>,
    _charge: Charge,
}

impl Seen {
    pub fn new(graph: &Graph, control: &Control) -> Stoppable<Self> {
        let _charge = control.charge(graph.node_count() as usize)?;
        Ok(Self { seen: (0..graph.node_count()).map(|_| AtomicBool::new(false)).collect(), _charge })
    }

    /// Passes over ids that are no nodes.
    #[inline]
    pub fn add(&self, ids: &[u32]) {
        // A mark that is only read stays in the cache of every core.
        for seen in ids.iter().filter_map(|&id| self.seen.get(id as usize)).filter(|seen| !seen.load(Relaxed))
        {
            seen.store(true, Relaxed);
        }
    }

    pub fn into_set(self, control: &Control) -> Stoppable<IntSet> {
        let word = |seen: &[AtomicBool]| {
            seen.iter().rfold(0, |word, seen| word << 1 | u64::from(seen.load(Relaxed)))
        };
        IntSet::from_bitmap(self.seen.chunks(64).map(word).collect(), control)
    }
}

/// The code of each of some nodes.
pub(super) struct Codes {
    /// If there is a set, `codes` is indexed by position in it, and otherwise by node id.
    ids: Option<IntSet>,
    codes: Vec<u32>,
    _charge: Charge,
}

impl Codes {
    /// Decodes the names of `ids`, and gives each a code. `cells` is how many lookups to expect.
    pub fn new(
        graph: &Graph,
        ids: IntSet,
        cells: usize,
        crew: &Crew,
        control: &Control,
    ) -> Result<(NameColumns, Self)> {
        let is_by_id = is_dense(cells, graph);
        let entries = if is_by_id { graph.node_count() as usize } else { ids.len() };
        let _charge = control.charge(4 * entries + (16 + 2 * graph.mean_name_bytes()) * ids.len())?;
        let rank_by_place = graph.ranks_by_id(&ids, crew, control)?;
        let ranks = IntSet::new(&rank_by_place, graph.node_count(), control)?;
        let mut named = formatted_names(graph, &ranks, crew, control)?;

        let literal_ranks = graph.ranks_of_kind(Role::Node, NameKind::Literal);
        let literals = rank_by_place.iter().filter(|rank| literal_ranks.contains(rank)).count();
        named.literals = ranks.len().saturating_sub(literals) as u32..ranks.len() as u32;
        let nodes = shared_zeros(ranks.len());
        let codes = shared_zeros(entries);
        let parts = ids.parts(CELLS_PER_TASK);
        crew.map(control, "codes", parts.len(), |part| {
            let mut place = parts[part].first_place();
            accelerated(
                #[inline(always)]
                || {
                    parts[part].try_for_each(
                        #[inline(always)]
                        |id| {
                            let code = ranks.place(rank_by_place[place]).ok_or_else(damaged)?;
                            nodes[code].store(id, Relaxed);
                            codes[if is_by_id { id as usize } else { place }].store(code as u32, Relaxed);
                            place += 1;
                            Ok(())
                        },
                    )
                },
            )
        })?;
        named.nodes = nodes.into_iter().map(AtomicU32::into_inner).collect();
        let codes = codes.into_iter().map(AtomicU32::into_inner).collect();
        Ok((named, Self { ids: (!is_by_id).then_some(ids), codes, _charge }))
    }

    /// Writes the code of each of some nodes.
    #[inline(always)]
    pub fn translate(&self, ids: &[u32], out: &mut [u32]) {
        let pairs = out.iter_mut().zip(ids);
        match (&self.ids, self.codes.as_slice()) {
            (None, by_id) => pairs.for_each(|(code, &id)| {
                *code = by_id.get(id as usize).copied().unwrap_or(NameColumns::MISSING)
            }),
            _ => pairs.for_each(|(code, &id)| *code = self.of(id)),
        }
    }

    #[inline(always)]
    pub fn of(&self, id: u32) -> u32 {
        let entry = self.ids.as_ref().map_or(Some(id as usize), |ids| ids.place(id));
        entry.and_then(|entry| self.codes.get(entry)).copied().unwrap_or(NameColumns::MISSING)
    }
}

fn shared_zeros(len: usize) -> Vec<AtomicU32> {
    vec![0; len].into_iter().map(AtomicU32::new).collect()
}

#[cold]
fn damaged() -> Error {
    Error::Index { file: "the index".into(), cause: "the names of its nodes are damaged".into() }
}

/// The names of one task.
struct Formatted {
    text: String,
    ends: Vec<usize>,
}

/// The printed names of some ranks, in their order.
fn formatted_names(graph: &Graph, ranks: &IntSet, crew: &Crew, control: &Control) -> Result<NameColumns> {
    let parts = ranks.parts(graph.names_per_task());
    let formatted = crew.map(control, "names", parts.len(), |part| {
        let FormattedNames { text, ends } = graph.format_names(
            &parts[part],
            #[inline(always)]
            |cursor, rank, out| cursor.append_printed(rank, out),
        )?;
        let text = String::from_utf8(text).ok();
        let text = text.filter(|text| ends.iter().all(|&end| text.is_char_boundary(end)));
        Ok(Formatted { text: text.ok_or_else(damaged)?, ends })
    })?;
    let mut text = String::with_capacity(formatted.iter().map(|part| part.text.len()).sum());
    let mut offsets = Vec::with_capacity(ranks.len() + 1);
    offsets.push(0);
    for part in formatted {
        offsets.extend(part.ends.iter().map(|end| (text.len() + end) as u64));
        text.push_str(&part.text);
    }
    Ok(NameColumns { text, offsets, ..NameColumns::default() })
}
