//! The result of a sum, a product or a closure, which may be left as a formula.

use std::sync::Arc;

use super::{runs, value::Value};
use crate::{
    control::{Control, Stoppable},
    error::Result,
    eval::state::run::{Goal, Run},
    matrix::{
        block::Block,
        rows::{Formula, Rows},
    },
    sched::{Context, Promise},
};

#[derive(Clone)]
pub(in crate::eval) enum Deferrable {
    /// A decoded block, unless it is the answer. `origin` is what it was computed from, if that is much smaller.
    Computed { value: Value, origin: Option<Formula> },
    /// It would have far more cells than its operands have.
    Deferred(Formula),
}

impl Deferrable {
    pub fn of_value(value: Value) -> Self {
        Self::Computed { value, origin: None }
    }

    pub fn of_rows(rows: Arc<Rows>) -> Self {
        Self::of_value(Value::Block(Block::from_rows(rows)))
    }

    /// Its rows, unless it is deferred.
    pub fn rows(&self, run: &Run, control: &Control) -> Stoppable<Option<Arc<Rows>>> {
        let Self::Computed { value, .. } = self else { return Ok(None) };
        value.block(run.planned().height, control)?.rows(control).map(Some)
    }

    /// The smallest formula that is known for it.
    pub fn formula(&self, run: &Run, control: &Control) -> Stoppable<Formula> {
        match self {
            Self::Computed { origin: Some(formula), .. } | Self::Deferred(formula) => Ok(formula.clone()),
            Self::Computed { origin: None, .. } => {
                Ok(self.rows(run, control)?.map(Formula::of).unwrap_or_default())
            }
        }
    }

    pub fn is_deferred(&self) -> bool {
        matches!(self, Self::Deferred(_))
    }
}

/// Evaluates a result if it is deferred. `goal` is none if more tasks will read it.
pub(in crate::eval) fn force(
    cx: &Context<'_>,
    run: &Arc<Run>,
    goal: Option<Goal>,
    result: Promise<Deferrable>,
) -> Promise<Value> {
    let run = Arc::clone(run);
    cx.expansion("forward", result, move |cx, result| -> Result<_> {
        Ok(match result {
            Deferrable::Computed { value, .. } => Promise::ready(value),
            Deferrable::Deferred(formula) => {
                cx.expansion("condense", (), move |cx, ()| runs::evaluate(cx, &run, goal, formula))
            }
        })
    })
}
