//! Pruning for ORDER BY with LIMIT, and for MIN and MAX: which rows can be among the first k, judged without their
//! text.
//!
//! The *leaders* are the best k values so far, and a row is dropped if all of them come before it. A row that is kept
//! need not be among the first k. Numbers and dates are compared by their inline values, and IRIs and strings by their
//! ranks. The dictionary has IRIs in SPARQL's order. Strings are nearly in that order, but the closing quote and
//! escapes sort differently from the text that they stand for. The ranges of ranks that this misplaces, the *strays*,
//! are kept as well.

use std::{collections::BinaryHeap, ops::Range};

use super::{keys::ABSENT, session::Session};
use crate::{
    error::Result,
    index::{Graph, Inline, NameKind, Role, StoredLiteral},
    sparql::{
        names,
        terms::Id,
        value::{needs_escape, order_key},
    },
};

/// For a larger k than this, reading all rows is not much slower.
const MOST_PLACES: usize = 1 << 14;
/// How many characters of the worst leader are used for the bound. Each costs up to four dictionary lookups.
const COMPARED: usize = 32;

/// The ranks of the IRIs whose order in the dictionary is SPARQL's.
pub(super) fn ordered_iris(graph: &Graph) -> Range<u32> {
    let plain = graph.ranks_of_kind(Role::Node, NameKind::Plain);
    let iris = graph.ranks_of_kind(Role::Node, NameKind::Iri);
    if iris.is_empty() && graph.all_name_bytes(NameKind::Plain, names::is_simple) { plain } else { iris }
}

/// The best rows so far.
pub(super) struct Leaders {
    places: usize,
    /// A mask that ranks are xored with, so that the best is the least: all ones for a descending order.
    flip: u32,
    iris: Range<u32>,
    /// The literals, among which the strings are.
    strings: Range<u32>,
    /// The flipped ranks of the best IRIs and strings.
    best: BinaryHeap<u32>,
    /// The keys of the best numbers and dates, inverted in a descending order.
    best_keys: BinaryHeap<u128>,
}

impl Leaders {
    pub fn new(graph: &Graph, places: usize, is_descending: bool) -> Option<Self> {
        let strings = graph.ranks_of_kind(Role::Node, NameKind::Literal);
        let flip = if is_descending { u32::MAX } else { 0 };
        let leaders = Self {
            places,
            flip,
            iris: ordered_iris(graph),
            strings,
            best: BinaryHeap::new(),
            best_keys: BinaryHeap::new(),
        };
        (1..=MOST_PLACES).contains(&places).then_some(leaders)
    }

    fn is_ordered(&self, rank: u32) -> bool {
        self.iris.contains(&rank) | self.strings.contains(&rank)
    }

    /// Takes in more rows, and marks those that may still be among the first.
    pub fn admit(&mut self, session: &Session<'_>, ids: &[Id]) -> Result<Vec<bool>> {
        let graph = session.graph();
        if !graph.may_have_typed_literals() && ids.iter().all(|&id| id < graph.node_count()) {
            return self.admit_ranks(graph, &session.ranks_of(ids)?);
        }
        let values = session.inlines(ids)?;
        let is_ranked = |value| matches!(value, Ok(Inline::Iri | Inline::Text { .. }));
        let mut marks = vec![true; ids.len()];
        if values.values.iter().copied().any(is_ranked) {
            let mut ranks = session.ranks_of(ids)?;
            ranks
                .iter_mut()
                .zip(values.rows())
                .filter(|&(_, value)| !is_ranked(value))
                .for_each(|(rank, _)| *rank = ABSENT);
            marks = self.admit_ranks(graph, &ranks)?;
        }
        let is_descending = self.flip != 0;
        let keys = values.map(|value| order_key(value).map(|key| if is_descending { !key } else { key }));
        let mut worst = self.best_keys.peek().copied().filter(|_| self.best_keys.len() == self.places);
        for key in keys.rows().flatten() {
            if worst.is_none_or(|worst| key < worst) {
                self.best_keys.push(key);
                if self.best_keys.len() > self.places {
                    self.best_keys.pop();
                }
                worst = self.best_keys.peek().copied().filter(|_| self.best_keys.len() == self.places);
            }
        }
        if worst.is_some() {
            marks.iter_mut().zip(keys.rows()).for_each(|(mark, key)| *mark &= key <= worst);
        }
        Ok(marks)
    }

    /// As [`admit`](Self::admit), for the ranks of IRIs and strings. A row with any other is marked.
    fn admit_ranks(&mut self, graph: &Graph, ranks: &[u32]) -> Result<Vec<bool>> {
        let mut worst = self.worst();
        for &rank in ranks {
            if worst.is_none_or(|worst| rank ^ self.flip < worst) && self.is_ordered(rank) {
                self.best.push(rank ^ self.flip);
                if self.best.len() > self.places {
                    self.best.pop();
                }
                worst = self.worst();
            }
        }
        let Some(mut bound) = worst else { return Ok(vec![true; ranks.len()]) };
        let mut strays = Vec::new();
        if self.strings.contains(&(bound ^ self.flip)) {
            bound = self.bound_for_strings(graph, &mut strays)?;
        }
        let mut marks: Vec<bool> =
            ranks.iter().map(|&rank| (rank ^ self.flip <= bound) | !self.is_ordered(rank)).collect();
        for stray in strays {
            marks.iter_mut().zip(ranks).for_each(|(mark, rank)| *mark |= stray.contains(rank));
        }
        Ok(marks)
    }

    /// The flipped rank of the worst leader. None until there are `places` leaders.
    fn worst(&self) -> Option<u32> {
        self.best.peek().copied().filter(|_| self.best.len() == self.places)
    }

    /// Gives a bound on flipped ranks, and fills `strays`. Every string that sorts no later than the worst leader is
    /// within the bound or in one of the `strays`.
    fn bound_for_strings(&self, graph: &Graph, strays: &mut Vec<Range<u32>>) -> Result<u32> {
        let mut ranks: Vec<u32> = self.best.iter().map(|best| best ^ self.flip).collect();
        ranks.retain(|rank| self.strings.contains(rank));
        ranks.sort_unstable();
        let mut cursor = graph.name_cursor(Role::Node);
        let mut worst = None::<String>;
        for rank in ranks {
            let text = StoredLiteral::split(cursor.str(rank)?).text();
            if worst.as_deref().is_none_or(|worst| (*text > *worst) == (self.flip == 0)) {
                worst = Some(text.into_owned());
            }
        }
        let with = |start: &str| graph.ranks_with_prefix(Role::Node, NameKind::Literal, start.as_bytes());
        let mut start = String::from('"');
        for c in worst.unwrap_or_default().chars().take(COMPARED).take_while(|&c| !needs_escape(c)) {
            for mark in ['"', '\\'] {
                // A quote or a backslash that sorts on the leaders' side of `c` is already within the bound.
                if (mark > c) == (self.flip == 0) {
                    strays.extend(Some(with(&format!("{start}{mark}"))?).filter(|ranks| !ranks.is_empty()));
                }
            }
            start.push(c);
        }
        let alike = with(&start)?;
        Ok(if self.flip == 0 { alike.end.saturating_sub(1) } else { !alike.start })
    }
}
