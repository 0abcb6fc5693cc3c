//! GROUP BY and aggregates, which take in one batch after another.

use hashbrown::HashMap;
use oxrdf::{Literal, Term};
use spargebra::algebra::Expression;

use super::{
    Flow, Scope, Session, Sink, Table, functions::CHUNK_ROWS, keys::Keys, order::SortKey, table::Output,
};
use crate::{
    control::Charge,
    sparql::{
        algebra::{Aggregate, Expr, Fold, Group, Slot, Step, Var},
        compile::input_variable,
        terms::{Id, UNBOUND, length},
    },
};

/// What is known so far of one aggregate, for each group.
struct Accumulator<'a> {
    aggregate: &'a Aggregate,
    /// For DISTINCT: each group's number with each of its values.
    seen: Option<Keys>,
    counts: Vec<u64>,
    state: State,
    charge: Charge,
}

/// An unbound value makes every aggregate but COUNT and SAMPLE fail, for which `None` stands.
enum State {
    Counts,
    Samples(Vec<Id>),
    Extremes(Vec<Option<(Id, SortKey)>>),
    Sums(Vec<Option<Term>>),
    Texts(Vec<Option<String>>),
}

impl Session<'_> {
    pub(super) fn group(&self, group: &Group, seeds: &Table, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let control = &self.control;
        let vars =
            group.keys.iter().copied().chain(group.aggregates.iter().map(|aggregate| aggregate.result));
        let mut output = Output::new(vars.collect(), scope, control, sink);
        if let Some(step) = group.inner.lone_step()
            && group.keys.is_empty()
            && seeds.is_unit()
            && group.aggregates.iter().all(|aggregate| counts_solutions(aggregate, step))
        {
            let count = self.id(Literal::from(self.count(step, scope)?))?;
            output.push(group.aggregates.iter().map(|_| count))?;
            return output.finish();
        }
        let mut groups = Keys::new(group.keys.clone(), control);
        if group.keys.is_empty() {
            groups.insert(&[])?;
        }
        let mut accumulators: Vec<_> =
            group.aggregates.iter().map(|aggregate| Accumulator::new(aggregate, self)).collect();
        let inner_scope = Scope { hurried: false, ..scope };
        self.eval(&group.inner, seeds, inner_scope, None, &mut |batch| {
            let (mut numbers, _charge) = (Vec::with_capacity(batch.len()), control.charge(batch.len() * 32)?);
            groups.insert_all(&batch, control, |number| {
                numbers.push(number);
                Ok(())
            })?;
            accumulators.iter_mut().try_for_each(|accumulator| {
                accumulator.make_room(groups.table().len())?;
                accumulator.take(self, &batch, &numbers, inner_scope)
            })
        })?;
        let results = accumulators.iter_mut().map(|accumulator| {
            accumulator.make_room(groups.table().len())?;
            accumulator.finish(self)
        });
        let results = results.collect::<Flow<Vec<_>>>()?;
        for (number, key) in groups.table().rows().enumerate() {
            output.push(key.iter().copied().chain(results.iter().map(|result| result[number])))?;
        }
        output.finish()
    }
}

/// Tells whether an aggregate over a lone step is the number of its solutions.
fn counts_solutions(aggregate: &Aggregate, step: &Step) -> bool {
    let as_var = |argument: &Expr| if let Expr::Slot(Slot::Var(var)) = argument { Some(*var) } else { None };
    let Some(vars) = aggregate.arguments.iter().map(as_var).collect::<Option<Vec<Var>>>() else {
        return false;
    };
    matches!(aggregate.function, Fold::Count | Fold::CountRows)
        && vars.iter().all(|&var| step.vars().any(|other| other == var))
        && (!aggregate.distinct || step.vars().all(|var| vars.contains(&var)))
}

impl<'a> Accumulator<'a> {
    fn new(aggregate: &'a Aggregate, session: &Session<'_>) -> Self {
        let state = match aggregate.function {
            Fold::CountRows | Fold::Count => State::Counts,
            Fold::Sample => State::Samples(Vec::new()),
            Fold::Min | Fold::Max => State::Extremes(Vec::new()),
            Fold::Sum | Fold::Average => State::Sums(Vec::new()),
            Fold::Concat(_) => State::Texts(Vec::new()),
        };
        let columns = (0..=aggregate.arguments.len() as Var).collect();
        let seen = aggregate.distinct.then(|| Keys::new(columns, &session.control));
        Self { aggregate, seen, counts: Vec::new(), state, charge: session.control.empty_charge() }
    }

    fn make_room(&mut self, groups: usize) -> Flow {
        fn grow<T>(list: &mut Vec<T>, len: usize, charge: &mut Charge, new: impl FnMut() -> T) -> Flow {
            charge.reserve(list, len - list.len())?;
            list.resize_with(len, new);
            Ok(())
        }
        let charge = &mut self.charge;
        grow(&mut self.counts, groups, charge, || 0)?;
        match &mut self.state {
            State::Counts => Ok(()),
            State::Samples(ids) => grow(ids, groups, charge, || UNBOUND),
            State::Extremes(best) => grow(best, groups, charge, || Some((UNBOUND, SortKey::Unbound))),
            State::Sums(sums) => grow(sums, groups, charge, || Some(Literal::from(0).into())),
            State::Texts(texts) => grow(texts, groups, charge, || Some(String::new())),
        }
    }

    fn take(&mut self, session: &Session<'_>, batch: &Table, groups: &[usize], scope: Scope<'_>) -> Flow {
        let arguments =
            self.aggregate.arguments.iter().map(|argument| session.column(argument, batch, scope));
        let arguments = arguments.collect::<Flow<Vec<_>>>()?;
        let (mut key, mut addends, mut meter) = (Vec::new(), Vec::new(), session.control.meter());
        let counts_rows = self.aggregate.function == Fold::CountRows;
        for (row, &group) in groups.iter().enumerate() {
            meter.tick(16)?;
            if let Some(seen) = &mut self.seen {
                key.clear();
                key.push(group as Id);
                key.extend(arguments.iter().map(|argument| argument[row]));
                if !seen.insert(&key)?.1 {
                    continue;
                }
            }
            let id = if counts_rows { 0 } else { arguments[0][row] };
            self.counts[group] += u64::from(id != UNBOUND);
            match &mut self.state {
                State::Counts => {}
                State::Samples(ids) => ids[group] = ids[group].min(id),
                State::Extremes(best) if id == UNBOUND => best[group] = None,
                State::Extremes(best) => {
                    let Some(best) = best[group].as_mut().filter(|best| best.0 != id) else { continue };
                    let term = session.term(id)?;
                    if best.0 == UNBOUND {
                        self.charge.add(term.as_ref().map_or(0, length))?;
                    }
                    let key = SortKey::new(term);
                    if best.0 == UNBOUND || (key < best.1) == (self.aggregate.function == Fold::Min) {
                        *best = (id, key);
                    }
                }
                State::Sums(sums) => {
                    match session.term(id)? {
                        Some(term @ Term::Literal(_)) => addends.push((group, term)),
                        _ => sums[group] = None,
                    }
                    if addends.len() == CHUNK_ROWS {
                        session.add_to_sums(std::mem::take(&mut addends), sums)?;
                    }
                }
                State::Texts(_) => self.concatenate(group, session.term(id)?)?,
            }
        }
        if let State::Sums(sums) = &mut self.state {
            session.add_to_sums(addends, sums)?;
        }
        Ok(())
    }

    fn concatenate(&mut self, group: usize, term: Option<Term>) -> Flow {
        let (State::Texts(texts), Fold::Concat(separator)) = (&mut self.state, &self.aggregate.function)
        else {
            return Ok(());
        };
        let part = match &term {
            Some(Term::Literal(literal)) => Some(literal.value()),
            Some(Term::NamedNode(iri)) => Some(iri.as_str()),
            _ => None,
        };
        match (&mut texts[group], part) {
            (Some(text), Some(part)) => {
                // A string doubles as it grows.
                self.charge.add(2 * (separator.len() + part.len()))?;
                text.extend([if self.counts[group] > 1 { separator } else { "" }, part]);
            }
            (text, _) => *text = None,
        }
        Ok(())
    }

    /// The value for each group.
    fn finish(&mut self, session: &Session<'_>) -> Flow<Vec<Id>> {
        self.seen = None;
        self.charge.add(self.counts.len() * size_of::<Id>())?;
        let mut meter = session.control.meter();
        let mut id = |term: Option<Term>| -> Flow<Id> {
            meter.tick(64)?;
            Ok(term.map_or(Ok(UNBOUND), |term| session.id(term))?)
        };
        // Most groups share their count with many others.
        let mut known = HashMap::new();
        let mut count_id = |count: u64| -> Flow<Id> {
            match known.get(&count) {
                Some(&id) => Ok(id),
                None => Ok(*known.entry(count).or_insert(session.id(Literal::from(count))?)),
            }
        };
        match std::mem::replace(&mut self.state, State::Counts) {
            State::Counts => self.counts.iter().map(|&count| count_id(count)).collect(),
            State::Samples(ids) => Ok(ids),
            State::Extremes(best) => {
                Ok(best.into_iter().map(|best| best.map_or(UNBOUND, |best| best.0)).collect())
            }
            State::Texts(texts) => {
                texts.into_iter().map(|text| id(text.map(|text| Literal::from(text).into()))).collect()
            }
            // With no value, the sum of 0 is also the average.
            State::Sums(sums) if self.aggregate.function == Fold::Sum || self.counts == [0] => {
                sums.into_iter().map(id).collect()
            }
            State::Sums(sums) => {
                let mut fractions = Table::new(vec![0, 1], &session.control);
                for (sum, &count) in sums.into_iter().zip(&self.counts) {
                    fractions.push([id(sum)?, count_id(count)?])?;
                }
                let [sum, count] = [0, 1].map(|input| Box::new(input_variable(input).into()));
                Ok(session.compute(&Expression::Divide(sum, count), &fractions)?)
            }
        }
    }
}
