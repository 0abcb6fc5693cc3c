//! The names of a set of nodes, each decoded and formatted once, for output that repeats them.

use super::{dictionary::NameCursor, graph::Graph, int_set::IntSet, layout::Role};
use crate::{
    control::{Charge, Control},
    error::Result,
    matrix::simd::accelerated,
    sched::Crew,
};

/// Names up to this long are copied as this many bytes, which needs no call.
const SHORT_NAME: usize = 32;

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    len: usize,
}

pub(crate) struct NameTable {
    ids: IntSet,
    /// By the place of the id.
    spans: Vec<Span>,
    /// In the order of the ranks, and then [`SHORT_NAME`] spare bytes.
    text: Vec<u8>,
    _charge: Charge,
}

/// The names of one task.
struct Formatted {
    text: Vec<u8>,
    ends: Vec<usize>,
    _charge: Charge,
}

impl NameTable {
    /// Takes ids in any order and with repeats, and leaves out those that are no nodes.
    /// `format_name` appends what the table is to hold for the name of a rank.
    pub fn new(
        graph: &Graph,
        ids: &[u32],
        crew: &Crew,
        control: &Control,
        format_name: impl Fn(&mut NameCursor<'_>, u32, &mut Vec<u8>) -> Result<()> + Sync,
    ) -> Result<Self> {
        let ids = IntSet::new(ids, graph.node_count(), control)?;
        let _scratch = control.charge(12 * ids.len())?;
        let rank_by_id = graph.ranks_by_id(&ids, crew, control)?;
        let ranks = IntSet::new(&rank_by_id, graph.node_count(), control)?;
        let parts = ranks.parts(graph.names_per_task());
        let formatted = crew.map(control, "names", parts.len(), |part| {
            let FormattedNames { text, ends } = graph.format_names(&parts[part], &format_name)?;
            Ok(Formatted { _charge: control.charge(text.capacity() + 8 * ends.len())?, text, ends })
        })?;

        let bytes = formatted.iter().map(|part| part.text.len()).sum::<usize>() + SHORT_NAME;
        let _charge = control.charge(bytes + size_of::<Span>() * ids.len())?;
        let mut text = Vec::with_capacity(bytes);
        let mut bounds = Vec::with_capacity(ranks.len() + 1);
        bounds.push(0);
        for part in formatted {
            bounds.extend(part.ends.iter().map(|end| text.len() + end));
            text.extend_from_slice(&part.text);
        }
        text.resize(bytes, 0);
        let span = |place: usize| Span { start: bounds[place], len: bounds[place + 1] - bounds[place] };
        let mut spans = Vec::with_capacity(ids.len());
        accelerated(
            #[inline(always)]
            || {
                for &rank in &rank_by_id {
                    spans.push(ranks.place(rank).map(span).unwrap_or_default());
                }
            },
        );
        Ok(Self { ids, spans, text, _charge })
    }

    /// The name of an id that the table has. It gains much from `accelerated`.
    #[inline(always)]
    pub fn entry(&self, id: u32) -> Option<TableEntry<'_>> {
        let Span { start, len } = self.spans[self.ids.place(id)?];
        Some(TableEntry { onwards: &self.text[start..], len })
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct TableEntry<'a> {
    /// The name, and all that follows it.
    onwards: &'a [u8],
    len: usize,
}

impl<'a> TableEntry<'a> {
    #[inline(always)]
    pub fn as_slice(self) -> &'a [u8] {
        &self.onwards[..self.len]
    }

    #[inline(always)]
    pub fn append_to(self, out: &mut Vec<u8>) {
        match self.onwards.first_chunk::<SHORT_NAME>() {
            Some(short) if self.len <= SHORT_NAME => {
                let end = out.len() + self.len;
                out.extend_from_slice(short);
                out.truncate(end);
            }
            _ => out.extend_from_slice(self.as_slice()),
        }
    }
}

/// Some names, one after another, and where each ends.
pub(crate) struct FormattedNames {
    pub text: Vec<u8>,
    pub ends: Vec<usize>,
}

impl Graph {
    /// Has `format_name` append the node name of each of some ranks, in one pass over the dictionary.
    #[inline(always)]
    pub(crate) fn format_names(
        &self,
        ranks: &super::int_set::Part<'_>,
        format_name: impl Fn(&mut NameCursor<'_>, u32, &mut Vec<u8>) -> Result<()>,
    ) -> Result<FormattedNames> {
        let mut cursor = self.name_cursor(Role::Node);
        let mut text = Vec::with_capacity(self.room_for_names(ranks.len()));
        let mut ends = Vec::with_capacity(ranks.len());
        accelerated(
            #[inline(always)]
            || {
                ranks.try_for_each(
                    #[inline(always)]
                    |rank| format_name(&mut cursor, rank, &mut text).map(|()| ends.push(text.len())),
                )
            },
        )?;
        Ok(FormattedNames { text, ends })
    }
}
