//! The inline values of a column of ids, and calls that are computed on those.

use std::borrow::Cow;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{decode::places, session::Session};
use crate::{
    control::Charge,
    error::Result,
    index::{Inline, IntSet, NameKind},
    matrix::simd::accelerated,
    sparql::{
        algebra::Call,
        stack::with_stack,
        terms::{Id, UNBOUND},
        value::{Inlined, Miss, Number, Outcome, Value, order_key},
    },
};

/// For at most so many ids, reading each is quicker than sorting them first.
const FEW_IDS: usize = 256;
/// The values that one task reads or computes: some hundreds of microseconds.
const VALUES_PER_TASK: usize = 1 << 14;

/// A value for each row. Rows that have the same term mostly share one.
pub(super) struct RowValues<T = Inlined> {
    /// The place of each row's value.
    pub of_rows: Vec<u32>,
    pub values: Vec<T>,
    _charge: Charge,
}

impl<T: Copy> RowValues<T> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> T {
        self.values[self.of_rows[row] as usize]
    }

    pub fn rows(&self) -> impl Iterator<Item = T> {
        self.of_rows.iter().map(|&place| self.values[place as usize])
    }

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> RowValues<U> {
        RowValues {
            values: self.values.into_iter().map(change).collect(),
            of_rows: self.of_rows,
            _charge: self._charge,
        }
    }

    /// None if any value gives none.
    pub fn try_map<U>(self, change: impl FnMut(T) -> Option<U>) -> Option<RowValues<U>> {
        let values = self.values.into_iter().map(change).collect::<Option<_>>()?;
        Some(RowValues { values, of_rows: self.of_rows, _charge: self._charge })
    }
}

impl Session<'_> {
    pub(super) fn inlines(&self, ids: &[Id]) -> Result<RowValues> {
        let (graph, control) = (self.graph(), &self.control);
        let terms = &*self.terms();
        let nodes = graph.node_count();
        let mut charge = control.charge(2 * size_of_val(ids))?;
        let mut distinct = Vec::new();
        let of_rows = if ids.is_sorted_by(|a, b| a < b) {
            distinct.extend_from_slice(ids);
            (0..ids.len() as u32).collect()
        } else if ids.len() <= FEW_IDS || ids.is_sorted() {
            let place = |&id: &Id| {
                if distinct.last() != Some(&id) {
                    distinct.push(id);
                }
                distinct.len() as u32 - 1
            };
            ids.iter().map(place).collect()
        } else {
            let set = IntSet::new(ids, nodes + terms.len() as u32, control)?;
            distinct.reserve(set.len() + 1);
            for part in set.parts(set.len()) {
                part.try_for_each(|id| {
                    distinct.push(id);
                    Result::<()>::Ok(())
                })?;
            }
            distinct.extend(ids.contains(&UNBOUND).then_some(UNBOUND));
            places(&set, ids, set.len() as u32, |place| place as u32)
        };
        charge.add(2 * distinct.len() * size_of::<Inlined>())?;
        let parts = self.parts(distinct.len(), VALUES_PER_TASK);
        let read = |part: usize| {
            let mut reader = graph.inline_reader()?;
            let mut values = Vec::with_capacity(if part == 0 { distinct.len() } else { parts[part].len() });
            accelerated(
                #[inline(always)]
                || {
                    for ids in distinct[parts[part].clone()].chunk_by(|&a, &b| (a < nodes) == (b < nodes)) {
                        if ids[0] < nodes {
                            reader.for_each(
                                ids,
                                #[inline(always)]
                                |value| values.push(Ok(value)),
                            )?;
                        } else {
                            values.extend(
                                ids.iter().map(|&id| {
                                    terms.own(id).map(|term| term.inline()).ok_or(Miss::Undefined)
                                }),
                            );
                        }
                    }
                    Ok(values)
                },
            )
        };
        let values = joined(self.crew.map(control, "values", parts.len(), read)?);
        Ok(RowValues { of_rows, values, _charge: charge })
    }

    /// The kind of each term, where an edge-list name is an IRI.
    pub(super) fn kinds(&self, ids: &[Id]) -> Result<Vec<Option<NameKind>>> {
        if self.graph().has_only_iris() && ids.iter().all(|&id| id < self.graph().node_count()) {
            return Ok(vec![Some(NameKind::Iri); ids.len()]);
        }
        let kind = |value: Inline| match value {
            Inline::Iri => NameKind::Iri,
            Inline::Blank => NameKind::Blank,
            _ => NameKind::Literal,
        };
        Ok(self.inlines(ids)?.map(|value| value.ok().map(kind)).rows().collect())
    }

    /// The [`order_key`] of each row; none unless all have one.
    pub(super) fn order_keys(&self, ids: &[Id]) -> Result<Option<RowValues<u128>>> {
        // One look spares a column of IRIs or texts the reading.
        let first: Vec<Id> = ids.iter().copied().filter(|&id| id != UNBOUND).take(1).collect();
        if self.inlines(&first)?.try_map(order_key).is_none() {
            return Ok(None);
        }
        Ok(self.inlines(ids)?.try_map(order_key))
    }

    /// Computes something of the inline values of each row of some columns, of which there is at least one.
    pub(super) fn map_inlines<T: Copy + Send>(
        &self,
        columns: &[&[Id]],
        compute: impl Fn(&[Inlined]) -> T + Sync,
    ) -> Result<RowValues<T>> {
        let mut inputs = columns.iter().map(|ids| self.inlines(ids)).collect::<Result<Vec<_>>>()?;
        // With one input, each distinct value is computed once.
        let count = if let [input] = &inputs[..] { input.values.len() } else { columns[0].len() };
        let charge = self.control.charge(2 * count * size_of::<T>() + size_of_val(columns[0]))?;
        let parts = self.parts(count, VALUES_PER_TASK);
        let (control, stack) = (&self.control, self.query.stack);
        let compute_part = |part: usize| {
            let mut values = Vec::with_capacity(if part == 0 { count } else { parts[part].len() });
            let mut meter = control.meter();
            let mut row_values = SmallVec::<[Inlined; 4]>::new();
            for at in parts[part].clone() {
                meter.tick(32)?;
                values.push(match &inputs[..] {
                    [input] => compute(&input.values[at..=at]),
                    [left, right] => compute(&[left.get(at), right.get(at)]),
                    _ => {
                        row_values.clear();
                        row_values.extend(inputs.iter().map(|input| input.get(at)));
                        compute(&row_values)
                    }
                });
            }
            Ok(values)
        };
        let values = match parts.len() {
            1 => compute_part(0)?,
            count => joined(
                self.crew
                    .map(control, "expression", count, |part| with_stack(stack, || compute_part(part)))?,
            ),
        };
        let of_rows = if inputs.len() == 1 { inputs.remove(0).of_rows } else { (0..count as u32).collect() };
        Ok(RowValues { of_rows, values, _charge: charge })
    }

    /// The value of a call for each row; none where it needs the terms' text.
    pub(super) fn compute_inline(&self, call: &Call, inputs: &[&[Id]]) -> Result<RowValues<Option<Id>>> {
        let booleans = [false, true].map(|truth| self.terms().boolean(truth));
        let settled =
            |id: Inlined<Id>| id.map_or_else(|miss| (miss == Miss::Undefined).then_some(UNBOUND), Some);
        if call.is_condition {
            let truth =
                |inputs: &[Inlined]| call.body.inline_truth(inputs).map(|truth| booleans[usize::from(truth)]);
            return self.map_inlines(inputs, |inputs| settled(truth(inputs)));
        }
        let outcomes = self.map_inlines(inputs, |inputs| call.body.inline_term(inputs))?;
        let mut known = HashMap::new();
        let mut ids = Vec::with_capacity(outcomes.values.len());
        let mut meter = self.control.meter();
        for &outcome in &outcomes.values {
            let Ok(outcome) = outcome else {
                ids.push(settled(outcome.map(|_| UNBOUND)));
                continue;
            };
            let key = match outcome {
                Outcome::Constant(value) => [None, Some(std::ptr::from_ref(value).addr() as i64)],
                Outcome::Computed(inline) => inline.encode(),
            };
            ids.push(Some(match known.get(&key) {
                Some(&id) => id,
                None => {
                    meter.tick(256)?;
                    *known.entry(key).or_insert(self.id_of_outcome(outcome)?)
                }
            }));
        }
        Ok(RowValues { values: ids, of_rows: outcomes.of_rows, _charge: outcomes._charge })
    }

    fn id_of_outcome(&self, outcome: Outcome<'_>) -> Result<Id> {
        match outcome {
            Outcome::Constant(value) => self.computed(value),
            Outcome::Computed(Inline::Boolean(truth)) => Ok(self.terms().boolean(truth)),
            Outcome::Computed(inline) => {
                Number::of_inline(inline).map_or(Ok(UNBOUND), |number| self.computed(&Value::from(number)))
            }
        }
    }

    /// Replaces each term by the first that has the same kind and language.
    pub(super) fn one_of_each_language<'t>(&self, ids: &'t [Id]) -> Result<Cow<'t, [Id]>> {
        if self.graph().has_plain_names() {
            return Ok(ids.into());
        }
        let class = |value: Inlined| match value.ok()? {
            Inline::Opaque => None,
            Inline::Iri => Some(0),
            Inline::Blank => Some(1),
            Inline::Text { language, .. } => Some(2 + usize::from(language)),
            _ => Some(2),
        };
        let mut firsts = Vec::new();
        let first_of = |(class, &id): (Option<usize>, &Id)| {
            let Some(class) = class else { return id };
            firsts.resize(firsts.len().max(class + 1), None);
            *firsts[class].get_or_insert(id)
        };
        Ok(self.inlines(ids)?.map(class).rows().zip(ids).map(first_of).collect())
    }
}

/// The parts, one after another. The first has room for all.
fn joined<T: Copy>(parts: Vec<Vec<T>>) -> Vec<T> {
    let append = |mut all: Vec<T>, part: Vec<T>| {
        all.extend_from_slice(&part);
        all
    };
    parts.into_iter().reduce(append).unwrap_or_default()
}
