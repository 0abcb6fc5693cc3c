//! Reading the terms of a column: each distinct one once, in the dictionary's order, on all workers.

use std::{cell::RefCell, ops::Range};

use super::{
    keys::{ABSENT, Keys},
    session::Session,
};
use crate::{
    control::Charge,
    error::Result,
    index::{Graph, IntSet, NameCursor, NameKind, Role},
    matrix::simd::accelerated,
    sparql::{
        names,
        stack::with_stack,
        terms::{Id, Stored, TermList, UNBOUND},
    },
};

/// The rows that one task finds the ranks of: about a hundred microseconds.
const RANKS_PER_TASK: usize = 1 << 15;
/// The most terms that one task reads.
const TERMS_PER_TASK: usize = 1 << 12;
const LEAST_TERMS_PER_TASK: usize = 1 << 9;

thread_local! {
    /// Where the IRI of an edge-list name is made.
    static IRI: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Reads the node of a rank as a term.
#[inline]
pub(in crate::sparql) fn with_term<T>(
    graph: &Graph,
    cursor: &mut NameCursor<'_>,
    rank: u32,
    visit: impl FnOnce(Stored<'_>) -> Result<T>,
) -> Result<T> {
    let kind = cursor.kind(rank);
    let text = cursor.str(rank)?;
    if kind != NameKind::Plain {
        return visit(Stored { kind, text });
    }
    IRI.with_borrow_mut(|iri| {
        iri.clear();
        names::append_iri(graph, Role::Node, text, iri)?;
        visit(Stored { kind: NameKind::Iri, text: iri })
    })
}

/// The distinct terms of a column, numbered: first the nodes by rank, and then the others.
pub(super) struct Numbering {
    /// The number of each row's term; [`ABSENT`] where it is unbound.
    pub of_rows: Vec<u32>,
    pub ranks: IntSet,
    others: Vec<Id>,
    _charge: Charge,
}

impl Numbering {
    pub fn len(&self) -> usize {
        self.ranks.len() + self.others.len()
    }

    pub fn has_only_nodes(&self) -> bool {
        self.others.is_empty()
    }
}

/// The terms of a [`Numbering`].
pub(in crate::sparql) struct Decoded {
    /// The number of each row's term; [`ABSENT`] where it is unbound.
    pub(super) of_rows: Vec<u32>,
    pub(super) terms: TermList,
    _charge: Charge,
}

impl Decoded {
    #[inline]
    pub fn of_row(&self, row: usize) -> Option<Stored<'_>> {
        let number = self.of_rows[row];
        (number != ABSENT).then(|| self.terms.get(number as usize))
    }
}

impl Session<'_> {
    /// Cuts some items of work into parts for tasks.
    pub(super) fn parts(&self, items: usize, most: usize) -> Vec<Range<usize>> {
        let size = items.div_ceil(items.div_ceil(most).max(1)).max(1);
        (0..items).step_by(size).map(|start| start..items.min(start + size)).collect()
    }

    /// The rank of each id; [`ABSENT`] for one that is no node's.
    pub(super) fn ranks_of(&self, ids: &[Id]) -> Result<Vec<u32>> {
        let graph = self.graph();
        let nodes = graph.node_count();
        if ids.is_sorted() {
            let parts = self.parts(ids.len(), RANKS_PER_TASK);
            let read = |part: usize| {
                let mut reader = graph.rank_reader();
                let mut ranks = Vec::with_capacity(parts[part].len());
                for &id in &ids[parts[part].clone()] {
                    ranks.push(if id < nodes { reader.rank(id)? } else { ABSENT });
                }
                Ok(ranks)
            };
            return Ok(self.crew.map(&self.control, "ranks", parts.len(), read)?.concat());
        }
        let set = IntSet::new(ids, nodes, &self.control)?;
        let ranks = graph.ranks_by_id(&set, &self.crew, &self.control)?;
        Ok(places(&set, ids, ABSENT, |place| ranks[place]))
    }

    pub(super) fn numbering(&self, ids: &[Id]) -> Result<Numbering> {
        let control = &self.control;
        let nodes = self.graph().node_count();
        let charge = control.charge(3 * size_of_val(ids))?;
        let rank_of_rows = self.ranks_of(ids)?;
        let ranks = IntSet::new(&rank_of_rows, nodes, control)?;
        let mut of_rows = places(&ranks, &rank_of_rows, ABSENT, |place| place as u32);
        let is_other = |id: &Id| (nodes..UNBOUND).contains(id);
        let others: Vec<Id> = ids.iter().copied().filter(is_other).collect();
        let mut distinct = Keys::new(vec![0], control);
        let numbers = distinct.insert_columns(&[&others], others.len(), control)?;
        for (number, (row, _)) in
            numbers.into_iter().zip(of_rows.iter_mut().zip(ids).filter(|(_, id)| is_other(id)))
        {
            *row = ranks.len() as u32 + number;
        }
        let others = distinct.into_table(control)?.column(0).into_owned();
        Ok(Numbering { of_rows, ranks, others, _charge: charge })
    }

    /// Visits the terms in the order of their numbers. Each task has a state, and those are returned.
    pub(super) fn scan_terms<S: Send>(
        &self,
        numbering: &Numbering,
        start: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, Stored<'_>) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let graph = self.graph();
        let terms = &*self.terms();
        let stack = self.query.stack;
        let per_task =
            (numbering.len() / (4 * self.crew.threads())).clamp(LEAST_TERMS_PER_TASK, TERMS_PER_TASK);
        let of_nodes = numbering.ranks.parts(per_task);
        let of_others: Vec<_> = numbering.others.chunks(per_task).collect();
        let read = |part: usize| {
            let mut state = start();
            if let Some(ranks) = of_nodes.get(part) {
                let mut cursor = graph.name_cursor(Role::Node);
                ranks.try_for_each(|rank| {
                    with_term(graph, &mut cursor, rank, |term| visit(&mut state, term))
                })?;
            } else {
                let mut others = of_others[part - of_nodes.len()].iter().filter_map(|&id| terms.own(id));
                others.try_for_each(|term| visit(&mut state, term))?;
            }
            Ok(state)
        };
        let parts = of_nodes.len() + of_others.len();
        if numbering.len() <= LEAST_TERMS_PER_TASK {
            return (0..parts).map(read).collect();
        }
        self.crew.map(&self.control, "terms", parts, |part| with_stack(stack, || read(part)))
    }

    pub fn decode(&self, ids: &[Id]) -> Result<Decoded> {
        self.decode_numbered(self.numbering(ids)?)
    }

    pub(super) fn decode_numbered(&self, numbering: Numbering) -> Result<Decoded> {
        let control = &self.control;
        let start = || (TermList::default(), control.empty_charge());
        let parts = self.scan_terms(&numbering, start, |(list, charge), term| {
            list.push(term);
            Ok(charge.cover(list.bytes())?)
        })?;
        let mut terms = TermList::default();
        let mut charge = control.charge(size_of_val(&numbering.of_rows[..]))?;
        for (list, _) in parts {
            charge.add(list.bytes())?;
            terms.append(&list);
        }
        Ok(Decoded { of_rows: numbering.of_rows, terms, _charge: charge })
    }
}

/// Maps each value to `of_place` of its position in the set, or to `absent` if it is not a member.
pub(super) fn places(set: &IntSet, values: &[u32], absent: u32, of_place: impl Fn(usize) -> u32) -> Vec<u32> {
    let mut found = vec![absent; values.len()];
    accelerated(
        #[inline(always)]
        || {
            for (found, &value) in found.iter_mut().zip(values) {
                if let Some(place) = set.place(value) {
                    *found = of_place(place);
                }
            }
        },
    );
    found
}
