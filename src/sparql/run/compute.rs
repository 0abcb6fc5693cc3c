//! Computing a call on all workers: on inline values if it can, and otherwise from the terms' text, once
//! for each distinct row of its inputs.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::{keys::Keys, session::Session};
use crate::{
    control::{Charge, Control},
    error::Result,
    sparql::{
        algebra::{Call, Var},
        stack::with_stack,
        terms::{Id, Stored, TermList, UNBOUND},
        value::{Context, Environment, Value, defined},
    },
};

/// The rows that one task computes: some hundreds of microseconds.
const ROWS_PER_TASK: usize = 1 << 11;

#[derive(Clone, Copy)]
enum Outcome {
    Undefined,
    Truth(bool),
    /// The value is the next term in the task's `terms`.
    Term,
}

/// One task's work on a call.
struct Computation<'a> {
    call: &'a Call,
    context: Context<'a>,
    outcomes: Vec<Outcome>,
    terms: TermList,
    charge: Charge,
}

impl<'a> Computation<'a> {
    fn new(call: &'a Call, environment: &'a Environment, control: &'a Control) -> Self {
        let context = environment.context(control);
        Self {
            call,
            context,
            outcomes: Vec::new(),
            terms: TermList::default(),
            charge: control.empty_charge(),
        }
    }

    #[inline]
    fn compute(&mut self, inputs: &[Option<Value<'_>>]) -> Result<()> {
        self.context.next_row()?;
        let outcome = if self.call.is_condition {
            defined(self.call.body.truth(inputs, &mut self.context))?.map(Outcome::Truth)
        } else if let Some(value) = defined(self.call.body.value(inputs, &mut self.context))? {
            self.terms.push_value(&value);
            self.charge.cover(self.terms.bytes())?;
            Some(Outcome::Term)
        } else {
            None
        };
        self.outcomes.push(outcome.unwrap_or(Outcome::Undefined));
        Ok(())
    }
}

impl Session<'_> {
    /// The value of a call for each row of its inputs.
    pub(super) fn compute(&self, call: &Call, inputs: &[Cow<'_, [Id]>], rows: usize) -> Result<Vec<Id>> {
        let inputs: Vec<&[Id]> = inputs.iter().map(|input| &input[..]).collect();
        if !call.is_inline {
            return self.compute_from_text(call, &inputs, rows);
        }
        let settled = self.compute_inline(call, &inputs)?;
        let mut ids: Vec<Id> = settled.rows().map(|id| id.unwrap_or(UNBOUND)).collect();
        if settled.values.contains(&None) {
            let open: Vec<usize> = (0..rows).filter(|&row| settled.get(row).is_none()).collect();
            let inputs: Vec<Vec<Id>> =
                inputs.iter().map(|ids| open.iter().map(|&row| ids[row]).collect()).collect();
            let inputs: Vec<&[Id]> = inputs.iter().map(Vec::as_slice).collect();
            let computed = self.compute_from_text(call, &inputs, open.len())?;
            open.into_iter().zip(computed).for_each(|(row, id)| ids[row] = id);
        }
        Ok(ids)
    }

    fn compute_from_text(&self, call: &Call, inputs: &[&[Id]], rows: usize) -> Result<Vec<Id>> {
        let control = &self.control;
        if call.volatile {
            return self.compute_rows(call, inputs, rows);
        }
        if let [ids] = inputs[..] {
            return self.compute_terms(call, ids);
        }
        let mut distinct = Keys::new((0..inputs.len() as Var).collect(), control);
        let numbers = distinct.insert_columns(inputs, rows, control)?;
        let distinct = distinct.into_table(control)?;
        let inputs: Vec<&[Id]> = distinct.columns().iter().map(Vec::as_slice).collect();
        let values = self.compute_rows(call, &inputs, distinct.len())?;
        Ok(numbers.into_iter().map(|number| values[number as usize]).collect())
    }

    /// A call with one input is computed as the dictionary is read, so no text is kept.
    fn compute_terms(&self, call: &Call, ids: &[Id]) -> Result<Vec<Id>> {
        let control = &self.control;
        let environment = &self.environment;
        let numbering = self.numbering(ids)?;
        let start = || Computation::new(call, environment, control);
        let mut tasks =
            self.scan_terms(&numbering, start, |task, term| task.compute(&[Some(term.value())]))?;
        if ids.contains(&UNBOUND) {
            let mut task = start();
            task.compute(&[None])?;
            tasks.push(task);
        }
        let values = self.ids_of_outcomes(tasks)?;
        // An unbound input has the greatest number, and the last value.
        let value = |&number: &u32| values[(number as usize).min(values.len() - 1)];
        Ok(numbering.of_rows.iter().map(value).collect())
    }

    fn compute_rows(&self, call: &Call, inputs: &[&[Id]], rows: usize) -> Result<Vec<Id>> {
        let control = &self.control;
        let environment = &self.environment;
        let stack = self.query.stack;
        let decoded = self.decode(&inputs.concat())?;
        let parts = self.parts(rows, ROWS_PER_TASK);
        let compute = |part: usize| {
            let mut task = Computation::new(call, environment, control);
            let mut values = SmallVec::<[_; 4]>::new();
            for row in parts[part].clone() {
                values.clear();
                values.extend(
                    (0..inputs.len()).map(|input| decoded.of_row(input * rows + row).map(Stored::value)),
                );
                task.compute(&values)?;
            }
            Ok(task)
        };
        let tasks = match parts.len() {
            1 => vec![compute(0)?],
            count => {
                self.crew.map(control, "expression", count, |part| with_stack(stack, || compute(part)))?
            }
        };
        self.ids_of_outcomes(tasks)
    }

    fn ids_of_outcomes(&self, tasks: Vec<Computation<'_>>) -> Result<Vec<Id>> {
        let mut ids = Vec::new();
        for task in tasks {
            self.control.check()?;
            let mut computed = task.terms.iter();
            self.add_terms(|terms| {
                for outcome in &task.outcomes {
                    ids.push(match outcome {
                        Outcome::Undefined => UNBOUND,
                        Outcome::Truth(truth) => terms.boolean(*truth),
                        Outcome::Term => computed.next().map_or(Ok(UNBOUND), |term| terms.computed(term))?,
                    });
                }
                Ok(())
            })?;
        }
        Ok(ids)
    }
}
