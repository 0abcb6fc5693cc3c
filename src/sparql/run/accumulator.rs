//! The running state of one aggregate, for each group.

use hashbrown::HashMap;

use super::{
    expression::slot_column,
    flow::{Flow, Scope},
    inline::RowValues,
    keys::{ABSENT, Keys, add_weights},
    leaders::Leaders,
    session::Session,
    table::{Table, sum},
};
use crate::{
    control::{Charge, Stoppable},
    error::Result,
    index::Inline,
    sparql::{
        algebra::{Aggregate, Expr, Fold, Var},
        terms::{Id, UNBOUND},
        value::{Arithmetic, Miss, Number, Value, defined},
    },
};

/// The column of each row's group, beside those of the arguments, which are numbered from 0.
const GROUP: Var = Var::MAX;
/// What an exact number of ordinary length holds on the heap.
const NUMBER_BYTES: usize = 96;

pub(super) struct Accumulator<'a> {
    session: &'a Session<'a>,
    aggregate: &'a Aggregate,
    /// Whether all rows are one group.
    is_single: bool,
    /// For DISTINCT: each group's number with each of its values.
    seen: Option<Keys>,
    counts: Vec<u64>,
    /// An unbound value, or one of the wrong type, makes every aggregate but COUNT and SAMPLE fail.
    has_failed: Vec<bool>,
    state: State,
    charge: Charge,
}

enum State {
    Counts,
    Samples(Vec<Id>),
    Extremes(Vec<Id>),
    Sums(Vec<Number>),
    Texts(Vec<String>),
}

fn grow<T: Clone>(list: &mut Vec<T>, len: usize, charge: &mut Charge, new: T) -> Stoppable {
    charge.reserve(list, len - list.len()).map(|()| list.resize(len, new))
}

impl<'a> Accumulator<'a> {
    pub fn new(aggregate: &'a Aggregate, is_single: bool, session: &'a Session<'a>) -> Self {
        let state = match aggregate.function {
            Fold::CountRows | Fold::Count => State::Counts,
            Fold::Sample => State::Samples(Vec::new()),
            Fold::Min | Fold::Max => State::Extremes(Vec::new()),
            Fold::Sum | Fold::Average => State::Sums(Vec::new()),
            Fold::Concat(_) => State::Texts(Vec::new()),
        };
        let columns = (0..aggregate.arguments.len() as Var).chain((!is_single).then_some(GROUP)).collect();
        let seen = aggregate.distinct.then(|| Keys::new(columns, &session.control));
        let charge = session.control.empty_charge();
        Self {
            session,
            aggregate,
            is_single,
            seen,
            counts: Vec::new(),
            has_failed: Vec::new(),
            state,
            charge,
        }
    }

    pub fn make_room(&mut self, groups: usize) -> Stoppable {
        let charge = &mut self.charge;
        grow(&mut self.counts, groups, charge, 0)?;
        grow(&mut self.has_failed, groups, charge, false)?;
        match &mut self.state {
            State::Counts => Ok(()),
            State::Samples(ids) | State::Extremes(ids) => grow(ids, groups, charge, UNBOUND),
            State::Sums(sums) => {
                charge.add((groups - sums.len()) * NUMBER_BYTES)?;
                grow(sums, groups, charge, Number::Integer(0))
            }
            State::Texts(texts) => grow(texts, groups, charge, String::new()),
        }
    }

    /// Adds a batch. `groups` has the group number of each row.
    pub fn take(&mut self, batch: &Table, groups: &[u32], scope: Scope<'_>) -> Flow {
        let session = self.session;
        let control = &session.control;
        if self.aggregate.function == Fold::CountRows && self.seen.is_none() {
            return Ok(self.count(batch, groups)?);
        }
        if matches!(self.state, State::Sums(_))
            && self.seen.is_none()
            && let Some(values) = self.inline_summands(batch)?
        {
            if !self.add_digits(&values, groups, batch.weights())? {
                self.add(groups, batch.weights(), |row| values.get(row).and_then(Number::of_inline))?;
            }
            return Ok(self.count(batch, groups)?);
        }
        let mut rows = Table::of_column(GROUP, groups.to_vec(), control)?;
        for (position, argument) in (0..).zip(&self.aggregate.arguments) {
            rows = rows.with(position, session.column(argument, batch, scope)?.into_owned())?;
        }
        if let Some(seen) = &mut self.seen {
            let is_new = seen.mark_new(&rows, control)?;
            rows.retain(&is_new);
        } else if let Some(weights) = batch.weights() {
            rows.multiply(weights.to_vec())?;
        }
        if self.aggregate.function != Fold::CountRows && !rows.always_binds(0) {
            let is_bound: Vec<bool> = rows.column(0).iter().map(|&id| id != UNBOUND).collect();
            for (&group, is_bound) in rows.column(GROUP).iter().zip(&is_bound) {
                self.has_failed[group as usize] |= !is_bound;
            }
            rows.retain(&is_bound);
        }
        match self.state {
            State::Counts => {}
            State::Samples(ref mut samples) => {
                for (&group, &id) in rows.column(GROUP).iter().zip(rows.column(0).iter()) {
                    samples[group as usize] = samples[group as usize].min(id);
                }
            }
            State::Extremes(_) => self.compare(&mut rows)?,
            State::Sums(_) => self.add_from_text(&rows)?,
            State::Texts(_) => return Ok(self.concatenate(&rows)?),
        }
        Ok(self.count(&rows, &rows.column(GROUP))?)
    }

    fn count(&mut self, rows: &Table, groups: &[u32]) -> Stoppable {
        if self.is_single {
            self.counts[0] = sum(self.counts[0], rows.total_weight()?)?;
            return Ok(());
        }
        add_weights(&mut self.counts, groups, rows.weights())
    }

    fn compare(&mut self, rows: &mut Table) -> Result<()> {
        let State::Extremes(extremes) = &mut self.state else { return Ok(()) };
        let session = self.session;
        let is_max = self.aggregate.function == Fold::Max;
        if let Some(mut leaders) = Leaders::new(session.graph(), 1, is_max).filter(|_| self.is_single) {
            let marks = leaders.admit(session, &rows.column(0))?;
            rows.retain(&marks);
        }
        // The best value so far of each group in this batch competes again, as an extra row.
        let mut groups = rows.column(GROUP).into_owned();
        let mut ids = rows.column(0).into_owned();
        for row in 0..rows.len() {
            let earlier = std::mem::replace(&mut extremes[groups[row] as usize], UNBOUND);
            if earlier != UNBOUND {
                groups.push(groups[row]);
                ids.push(earlier);
            }
        }
        // Until the end of this function, those groups' entries in `extremes` are row numbers, and not ids.
        if let Some(keys) = session.order_keys(&ids)? {
            find_best_rows(extremes, &groups, is_max, |row| keys.get(row as usize));
        } else {
            let decoded = session.decode(&ids)?;
            let (keys, _charge) = session.sort_keys(&decoded)?;
            find_best_rows(extremes, &groups, is_max, |row| &keys[decoded.of_rows[row as usize] as usize]);
        }
        let winners: Vec<Id> = groups.iter().map(|&group| ids[extremes[group as usize] as usize]).collect();
        groups.iter().zip(winners).for_each(|(&group, winner)| extremes[group as usize] = winner);
        Ok(())
    }

    /// The values to add for a batch, if inline values give them all. Results of a call then need no ids.
    fn inline_summands(&self, batch: &Table) -> Result<Option<RowValues<Option<Inline>>>> {
        let session = self.session;
        let values = match &self.aggregate.arguments[..] {
            [Expr::Slot(slot)] => session.inlines(&slot_column(*slot, batch))?,
            [Expr::Call(call)] if call.is_inline => {
                let column = |input: &Expr| {
                    if let Expr::Slot(slot) = input { Some(slot_column(*slot, batch)) } else { None }
                };
                let Some(inputs) = call.inputs.iter().map(column).collect::<Option<Vec<_>>>() else {
                    return Ok(None);
                };
                let inputs: Vec<&[Id]> = inputs.iter().map(|input| &input[..]).collect();
                session.map_inlines(&inputs, |inputs| call.body.inline_value(inputs))?
            }
            _ => return Ok(None),
        };
        Ok(values.try_map(|value| match value {
            Err(Miss::NeedsText) | Ok(Inline::Iri | Inline::Opaque) => None,
            value => Some(value.ok()),
        }))
    }

    /// Adds a batch as machine integers, if all its values are integers or all are decimals of one scale.
    /// Tells whether it did.
    fn add_digits(
        &mut self,
        values: &RowValues<Option<Inline>>,
        groups: &[u32],
        weights: Option<&[u64]>,
    ) -> Result<bool> {
        let split = |value: &Option<Inline>| match (*value)? {
            Inline::Integer(digits) => Some((digits, None)),
            Inline::Decimal { digits, scale } => Some((digits, Some(scale))),
            _ => None,
        };
        let Some((_, scale)) =
            values.values.first().and_then(split).filter(|_| self.counts.len() <= groups.len())
        else {
            return Ok(false);
        };
        let digits_of = |value| split(value).filter(|&(_, own)| own == scale).map(|(digits, _)| digits);
        let Some(digits) = values.values.iter().map(digits_of).collect::<Option<Vec<_>>>() else {
            return Ok(false);
        };
        let mut totals = vec![None::<i64>; self.counts.len()];
        for (row, (&group, &place)) in groups.iter().zip(&values.of_rows).enumerate() {
            let total = &mut totals[group as usize];
            let weight = weights.map_or(Some(1), |weights| i64::try_from(weights[row]).ok());
            *total = weight.and_then(|weight| {
                digits[place as usize].checked_mul(weight)?.checked_add(total.unwrap_or(0))
            });
            if total.is_none() {
                return Ok(false);
            }
        }
        let as_number = |digits| {
            Number::of_inline(
                scale.map_or(Inline::Integer(digits), |scale| Inline::Decimal { digits, scale }),
            )
        };
        let (groups, totals): (Vec<u32>, Vec<i64>) =
            (0..).zip(totals).filter_map(|(group, total)| Some((group, total?))).unzip();
        self.add(&groups, None, |at| as_number(totals[at])).map(|()| true)
    }

    fn add_from_text(&mut self, rows: &Table) -> Result<()> {
        let numbering = self.session.numbering(&rows.column(0))?;
        let _charge = self.session.control.charge(numbering.len() * NUMBER_BYTES)?;
        let graph = self.session.graph();
        let numbers = self.session.scan_terms(&numbering, Vec::new, |numbers, term| {
            numbers.push(defined(term.value().or_typed(graph)?.number().cloned())?);
            Ok(())
        })?;
        let numbers: Vec<Option<Number>> = numbers.into_iter().flatten().collect();
        self.add(&rows.column(GROUP), rows.weights(), |row| numbers[numbering.of_rows[row] as usize].clone())
    }

    /// Adds the number of each row to the sum of its group, which fails if the row has none.
    #[inline]
    fn add(
        &mut self,
        groups: &[u32],
        weights: Option<&[u64]>,
        number_of: impl Fn(usize) -> Option<Number>,
    ) -> Result<()> {
        let State::Sums(sums) = &mut self.state else { return Ok(()) };
        let mut meter = self.session.control.meter();
        for (row, &group) in groups.iter().enumerate() {
            meter.tick(32)?;
            let total = &mut sums[group as usize];
            let added = number_of(row).map(|number| match weights.map_or(1, |weights| weights[row]) {
                1 => total.apply(Arithmetic::Add, &number),
                weight => total.apply(Arithmetic::Add, &number.apply(Arithmetic::Multiply, &weight.into())?),
            });
            match added.map_or(Ok(None), defined)? {
                Some(added) => *total = added,
                None => self.has_failed[group as usize] = true,
            }
        }
        Ok(())
    }

    fn concatenate(&mut self, rows: &Table) -> Result<()> {
        let (State::Texts(texts), Fold::Concat(separator)) = (&mut self.state, &self.aggregate.function)
        else {
            return Ok(());
        };
        let decoded = self.session.decode(&rows.column(0))?;
        let mut meter = self.session.control.meter();
        for (row, &group) in rows.column(GROUP).iter().enumerate() {
            let group = group as usize;
            let Some(part) = decoded.of_row(row).and_then(|term| term.value().into_lexical().ok()) else {
                self.has_failed[group] = true;
                continue;
            };
            meter.tick(16 + part.len())?;
            // A string doubles as it grows.
            self.charge.add(2 * (separator.len() + part.len()))?;
            texts[group].extend([if self.counts[group] > 0 { separator } else { "" }, &part]);
            self.counts[group] += 1;
        }
        Ok(())
    }

    /// The value for each group.
    pub fn finish(mut self) -> Result<Vec<Id>> {
        self.seen = None;
        let session = self.session;
        let mut meter = session.control.meter();
        let mut id = |value: Option<Value<'_>>| -> Result<Id> {
            meter.tick(64)?;
            value.map_or(Ok(UNBOUND), |value| session.computed(&value))
        };
        let is_sum = self.aggregate.function == Fold::Sum;
        let mut ids: Vec<Id> = match self.state {
            State::Counts => return count_ids(&self.counts, id),
            State::Samples(ids) => return Ok(ids),
            State::Extremes(ids) => ids,
            State::Texts(texts) => {
                texts.into_iter().map(|text| id(Some(Value::string(text)))).collect::<Result<_>>()?
            }
            State::Sums(sums) => {
                let result = |(total, &count): (Number, &u64)| {
                    // With no value, the sum of 0 is also the average.
                    let value = if is_sum || count == 0 {
                        Ok(total)
                    } else {
                        total.apply(Arithmetic::Divide, &count.into())
                    };
                    id(defined(value)?.map(Value::from))
                };
                sums.into_iter().zip(&self.counts).map(result).collect::<Result<_>>()?
            }
        };
        ids.iter_mut()
            .zip(self.has_failed)
            .filter(|(_, has_failed)| *has_failed)
            .for_each(|(id, _)| *id = UNBOUND);
        Ok(ids)
    }
}

/// Sets each group's entry, which starts as [`ABSENT`], to its row with the greatest key or the least.
fn find_best_rows<K: Ord>(best_rows: &mut [u32], groups: &[u32], is_max: bool, key: impl Fn(u32) -> K) {
    for (row, &group) in (0..).zip(groups) {
        let best = &mut best_rows[group as usize];
        if *best == ABSENT || (key(row) > key(*best)) == is_max {
            *best = row;
        }
    }
}

/// The id of each count. Most groups share their count with many others, so each distinct one is converted once.
fn count_ids(counts: &[u64], mut id: impl FnMut(Option<Value<'_>>) -> Result<Id>) -> Result<Vec<Id>> {
    let mut known = HashMap::new();
    let mut ids = Vec::with_capacity(counts.len());
    for &count in counts {
        ids.push(match known.get(&count) {
            Some(&id) => id,
            None => *known.entry(count).or_insert(id(Some(Number::from(count).into()))?),
        });
    }
    Ok(ids)
}
