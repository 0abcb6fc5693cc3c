//! The search behind a [`Finder`](super::Finder).
//!
//! There is no text index: one scan of the dictionary finds the names that match. The best of those
//! are then traced back, a batch at a time, to the terms that they are labels or synonyms of.

use std::cmp::Reverse;

use hashbrown::{HashMap, HashSet};

use super::{
    adjacent::{Direction, adjacent, ascending},
    needle::{Closeness, Needle},
    texts::{Text, TextKind, Texts, node_of_edge_label, unquoted, value_of_literal},
};
use crate::{
    control::{Charge, Control},
    error::Result,
    index::{Graph, Name, NameKind, Role},
    sched::Crew,
    sort::CompactSort,
};

/// Matching names are traced back this many at a time, and then in batches that double.
const FIRST_BATCH: usize = 64;

/// The most matches whose edges are counted.
const MOST_TIES: usize = 1000;

/// How a term came to match. The order of the fields is the order of the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    pub closeness: Closeness,
    /// The length of the text that matched. A shorter one has less besides the typed words, and is better.
    length: u32,
    source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// What was typed is the term's name, as a query would read it.
    Typed,
    Name,
    Text(TextKind),
    /// A literal that is no term's label or synonym.
    Literal,
}

impl Score {
    const TYPED: Self = Self { closeness: Closeness::Whole, length: 0, source: Source::Typed };

    fn of(needle: &mut Needle, text: &str, source: Source) -> Option<Self> {
        let (closeness, length) = needle.compare(text)?;
        Some(Self { closeness, length: u32::try_from(length).unwrap_or(u32::MAX), source })
    }

    /// `has_whole_iris` compares all of an IRI. Otherwise every term would match its namespace's words.
    fn of_name(needle: &mut Needle, kind: NameKind, text: &str, has_whole_iris: bool) -> Option<Self> {
        match kind {
            NameKind::Blank => None,
            NameKind::Iri if !has_whole_iris => Self::of(needle, local_name(text), Source::Name),
            NameKind::Iri | NameKind::Plain => Self::of(needle, text, Source::Name),
            NameKind::Literal => Self::of(needle, &value_of_literal(text), Source::Literal),
        }
    }
}

pub(super) struct Hit {
    pub score: Score,
    pub role: Role,
    pub id: u32,
    /// The readable label or synonym that matched; none if the name did.
    pub matched: Option<String>,
}

/// What follows the last `/` or `#` of an IRI.
pub(super) fn local_name(iri: &str) -> &str {
    iri.rsplit(['/', '#']).find(|part| !part.is_empty()).unwrap_or(iri)
}

/// A node whose own name or text matches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    score: Score,
    /// Its rank in the dictionary until it is traced, and then its id.
    node: u32,
}

pub(super) struct Search<'a> {
    graph: &'a Graph,
    control: &'a Control,
    needle: Option<Needle>,
    has_whole_iris: bool,
    /// The names that a query would take the typed text for.
    typed_names: Vec<String>,
    texts: [Texts; 2],
    charge: Charge,
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph, text: &str, control: &'a Control) -> Result<Self> {
        let typed = unquoted(text.trim());
        let expansions = graph.expansions(&typed).into_iter().map(|expansion| expansion.iri);
        Ok(Self {
            graph,
            control,
            needle: Needle::new(&typed),
            has_whole_iris: typed.contains(['/', '#']),
            typed_names: expansions.chain([typed.into_owned()]).collect(),
            texts: [Texts::new(graph, TextKind::Label)?, Texts::new(graph, TextKind::Synonym)?],
            charge: control.empty_charge(),
        })
    }

    fn named(&self, role: Role) -> Result<Vec<u32>> {
        let mut ids = Vec::new();
        for name in &self.typed_names {
            ids.extend(self.graph.find_iri(role, name)?);
        }
        Ok(ids)
    }

    /// Edge labels are few, so each is compared by its name and by all of its texts.
    pub fn edge_labels(&mut self) -> Result<Vec<Hit>> {
        let labels = self.graph.labels_present()?;
        let named = self.named(Role::Label)?;
        let mut best = Vec::with_capacity(labels.len());
        let mut nodes = Vec::with_capacity(labels.len());
        for &id in &labels {
            self.control.check()?;
            let Name { kind, text } = self.graph.name(Role::Label, id)?;
            let by_name = self
                .needle
                .as_mut()
                .and_then(|needle| Score::of_name(needle, kind, &text, self.has_whole_iris));
            let score = named.contains(&id).then_some(Score::TYPED).or(by_name);
            best.push(score.map(|score| Hit { score, role: Role::Label, id, matched: None }));
            nodes.push(node_of_edge_label(self.graph, id)?.unwrap_or(u32::MAX));
        }
        for texts in &self.texts {
            for (at, all) in texts.all(&nodes, self.control)?.into_iter().enumerate() {
                for Text { value, .. } in all {
                    let source = Source::Text(texts.kind);
                    if let Some(score) =
                        self.needle.as_mut().and_then(|needle| Score::of(needle, &value, source))
                        && best[at].as_ref().is_none_or(|hit| score < hit.score)
                    {
                        best[at] =
                            Some(Hit { score, role: Role::Label, id: labels[at], matched: Some(value) });
                    }
                }
            }
        }
        Ok(best.into_iter().flatten().collect())
    }

    /// At least the best `limit` nodes that are not in `listed`.
    pub fn nodes(&mut self, limit: usize, listed: &HashSet<u32>, crew: &Crew) -> Result<Vec<Hit>> {
        let mut candidates = self.candidates(crew)?;
        let members = self.graph.members_within(self.control)?;
        let is_wanted = |node: &u32| {
            !listed.contains(node)
                && members.as_ref().is_none_or(|members| members.binary_search(node).is_ok())
        };
        let mut best = HashMap::<u32, Traced>::new();
        for traced in self.in_columns()?.into_iter().filter(|traced| is_wanted(&traced.term)) {
            let known = best.entry(traced.term).or_insert(traced);
            *known = traced.min(*known);
        }
        let mut rest = &mut candidates[..];
        let mut batch_size = FIRST_BATCH;
        while !rest.is_empty() {
            let size = batch_size.min(rest.len());
            if size < rest.len() {
                rest.select_nth_unstable(size);
            }
            let batch;
            (batch, rest) = rest.split_at_mut(size);
            for traced in self.trace(batch)?.into_iter().filter(|traced| is_wanted(&traced.term)) {
                let known = best.entry(traced.term).or_insert(traced);
                *known = traced.min(*known);
            }
            // The candidates are sorted, so no term that the rest lead to can score better than the first of
            // them.
            let bar = rest.first().map(|next| Score { source: Source::Typed, ..next.score });
            if best.values().filter(|traced| Some(traced.score) < bar).count() >= limit {
                break;
            }
            batch_size *= 2;
        }
        let mut best: Vec<_> = best.into_values().collect();
        best.sort_unstable();
        self.break_ties(&mut best, limit)?;
        best.iter().take(limit).map(|traced| self.hit(traced)).collect()
    }

    /// Of the terms that match equally well, the one with the most edges is likely meant.
    fn break_ties(&self, best: &mut [Traced], limit: usize) -> Result<()> {
        let last_shown = best[..limit.min(best.len())].last().map(|traced| traced.score);
        let contenders = best.partition_point(|traced| Some(traced.score) <= last_shown).min(MOST_TIES);
        let ties = best[..contenders].chunk_by_mut(|a, b| a.score == b.score);
        for tied in ties.filter(|tied| tied.len() > 1) {
            let nodes = ascending(tied.iter().map(|traced| traced.term));
            let mut edges = HashMap::<u32, u64>::new();
            for incoming in [false, true] {
                self.graph.edges_of(&nodes, incoming, self.control, |node, _, _| {
                    *edges.entry(node).or_default() += 1;
                    Ok(())
                })?;
            }
            tied.compact_sort_by_key(|traced| Reverse(edges.get(&traced.term)));
        }
        Ok(())
    }

    fn hit(&self, traced: &Traced) -> Result<Hit> {
        let matched = match traced.text {
            None => None,
            Some(Matched::Node(node)) => Text::of(self.graph.name(Role::Node, node)?).map(|text| text.value),
            Some(Matched::Value { kind, column, code }) => {
                Some(self.texts[kind as usize].columns[column].value(code)?.to_string())
            }
        };
        Ok(Hit { score: traced.score, role: Role::Node, id: traced.term, matched })
    }

    /// The nodes that have a matching label, synonym or old id as a property.
    fn in_columns(&mut self) -> Result<Vec<Traced>> {
        let mut traced = Vec::new();
        let Some(needle) = &mut self.needle else { return Ok(traced) };
        let mut meter = self.control.meter();
        for Texts { kind, columns, .. } in &self.texts {
            for (column, property) in columns.iter().enumerate() {
                let (mut reader, mut scores) = (property.texts(), Vec::new());
                for code in property.codes() {
                    meter.tick(32)?;
                    if let Some(score) = Score::of(needle, reader.get(code)?, Source::Text(*kind)) {
                        self.charge.reserve(&mut scores, 1)?;
                        scores.push((code, score));
                    }
                }
                let Some((&(least, _), &(greatest, _))) = scores.first().zip(scores.last()) else { continue };
                property.for_each_in(least.into()..i128::from(greatest) + 1, |row, code| {
                    if let Ok(at) = scores.binary_search_by_key(&code, |&(code, _)| code) {
                        self.charge.reserve(&mut traced, 1)?;
                        let text = Some(Matched::Value { kind: *kind, column, code });
                        traced.push(Traced { score: scores[at].1, term: row as u32, text });
                    }
                    Ok(meter.tick(8)?)
                })?;
            }
        }
        Ok(traced)
    }

    fn candidates(&mut self, crew: &Crew) -> Result<Vec<Candidate>> {
        let mut ranks = self.graph.rank_reader();
        let named = self.named(Role::Node)?.into_iter().map(|id| ranks.rank(id));
        let named = ascending(named.collect::<Result<Vec<_>>>()?);
        let mut candidates: Vec<_> =
            named.iter().map(|&node| Candidate { score: Score::TYPED, node }).collect();
        let Some(needle) = &self.needle else { return Ok(candidates) };
        let names = self.graph.node_count() as usize;
        let per_task = self.graph.names_per_task();
        let parts = crew.map(self.control, "find", names.div_ceil(per_task), |part| {
            let mut needle = needle.clone();
            let mut cursor = self.graph.name_cursor(Role::Node);
            let mut found = Vec::new();
            let mut charge = self.control.empty_charge();
            for rank in (part * per_task..names.min((part + 1) * per_task)).map(|rank| rank as u32) {
                let kind = cursor.kind(rank);
                if let Some(score) = Score::of_name(&mut needle, kind, cursor.str(rank)?, self.has_whole_iris)
                    && !named.contains(&rank)
                {
                    charge.reserve(&mut found, 1)?;
                    found.push(Candidate { score, node: rank });
                }
            }
            Ok((found, charge))
        })?;
        self.charge.reserve(&mut candidates, parts.iter().map(|(found, _)| found.len()).sum())?;
        candidates.extend(parts.into_iter().flat_map(|(found, _)| found));
        Ok(candidates)
    }

    /// The terms for some matching names: each itself, or those that have it as a readable label or synonym.
    fn trace(&mut self, batch: &mut [Candidate]) -> Result<Vec<Traced>> {
        for candidate in batch.iter_mut() {
            candidate.node = self.graph.id_of_rank(candidate.node)?;
        }
        batch.sort_unstable_by_key(|candidate| candidate.node);
        let nodes = ascending(batch.iter().map(|candidate| candidate.node));
        let place = |node: u32| batch.partition_point(|candidate| candidate.node < node);
        let mut is_only_text = vec![false; batch.len()];
        let mut traced = Vec::new();
        for texts in &self.texts {
            for &property in &texts.properties {
                for edge in adjacent(
                    self.graph,
                    property,
                    Direction::Incoming,
                    &nodes,
                    self.control,
                    &mut self.charge,
                )? {
                    let at = place(edge.near);
                    is_only_text[at] = true;
                    self.charge.reserve(&mut traced, 1)?;
                    let score = Score { source: Source::Text(texts.kind), ..batch[at].score };
                    traced.push(Traced { score, term: edge.far, text: Some(Matched::Node(edge.near)) });
                }
            }
        }
        // In an edge list, what is a text of one term may be a term too, with edges of its own.
        let plain_texts = batch
            .iter()
            .zip(&is_only_text)
            .filter(|(candidate, is_text)| **is_text && candidate.score.source != Source::Literal);
        let plain_texts: Vec<_> = plain_texts.map(|(candidate, _)| candidate.node).collect();
        self.graph.edges_of(&plain_texts, false, self.control, |node, _, _| {
            is_only_text[place(node)] = false;
            Ok(())
        })?;
        for (&Candidate { mut score, node }, _) in
            batch.iter().zip(is_only_text).filter(|(_, is_text)| !is_text)
        {
            // Definitions and comments have many words, and would crowd out the terms.
            if score.source == Source::Literal && score.closeness != Closeness::Whole {
                score = Score { closeness: Closeness::Inside, length: u32::MAX, ..score };
            }
            traced.push(Traced { score, term: node, text: None });
        }
        Ok(traced)
    }
}

/// A term that matches, with the text that it matches by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Traced {
    score: Score,
    term: u32,
    text: Option<Matched>,
}

/// Where a text is: in a node, or in one of the columns of a kind of text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Matched {
    Node(u32),
    Value { kind: TextKind, column: usize, code: i64 },
}
