//! Running a compiled query.
//!
//! An operator pushes batches of rows into a sink, so a result streams and a LIMIT ends the work.
//! It is given *seeds*: distinct rows over some of its seedable variables, and it gives just those
//! of its solutions that agree with one of them. That is how the bindings found so far reach a
//! path as one set, through joins, OPTIONAL, MINUS, EXISTS, UNION, GRAPH and sub-selects.

mod aggregate;
mod combine;
mod estimate;
mod expression;
mod forms;
mod functions;
mod join;
mod keys;
mod matcher;
mod named;
mod order;
mod reach;
mod select;
mod step;
mod table;

use std::{
    cell::{OnceCell, RefCell},
    time::Instant,
};

use hashbrown::HashMap;
use oxrdf::Term;
pub(super) use table::Table;

use super::{
    Sparql,
    algebra::{Node, Op, Var},
    query::Compiled,
    terms::{Id, Terms},
};
use crate::{
    control::{Charge, Control, Stop},
    error::{Error, Result},
    eval::{Answer, Evaluator, RunOptions},
    index::Graph,
    plan::Plan,
};

/// Why an operator stopped before its last row.
pub(super) enum Halt {
    /// A sink needs no more rows.
    Enough,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub(super) type Flow<T = ()> = Result<T, Halt>;

/// Takes batches, none of them empty. A variable with no column in a batch is unbound there.
pub(super) type Sink<'a> = &'a mut dyn FnMut(Table) -> Flow;

/// Takes a stop for lack of need as success.
fn settle(flow: Flow) -> Result<()> {
    if let Err(Halt::Failed(error)) = flow { Err(error) } else { Ok(()) }
}

/// Where an operator runs.
#[derive(Clone, Copy)]
struct Scope<'a> {
    graph: &'a Graph,
    /// The variables that an enclosing EXISTS has substituted. All seeds and solutions have them.
    fixed: &'a [Var],
    /// Whether the sink may stop early, so that the first batches should be small.
    hurried: bool,
}

/// One run of a query.
pub(super) struct Session<'a> {
    evaluator: &'a Evaluator,
    query: &'a Compiled,
    options: &'a RunOptions,
    pub control: Control,
    start: Instant,
    terms: RefCell<(Terms, Charge)>,
    now: OnceCell<Id>,
    views: RefCell<HashMap<u32, Graph>>,
}

impl<'a> Session<'a> {
    pub fn new(evaluator: &'a Evaluator, query: &'a Sparql, options: &'a RunOptions) -> Self {
        let control = evaluator.control(options);
        let terms = RefCell::new((query.0.program.terms.clone(), control.empty_charge()));
        let (now, views) = Default::default();
        Self { evaluator, query: &query.0, options, control, start: Instant::now(), terms, now, views }
    }

    pub fn into_terms(self) -> (Terms, Charge) {
        self.terms.into_inner()
    }

    pub fn term(&self, id: Id) -> Result<Option<Term>> {
        self.terms().term(id)
    }

    fn terms(&self) -> std::cell::Ref<'_, Terms> {
        std::cell::Ref::map(self.terms.borrow(), |(terms, _)| terms)
    }

    fn id(&self, term: impl Into<Term>) -> Result<Id> {
        let (terms, charge) = &mut *self.terms.borrow_mut();
        let id = terms.id(term.into())?;
        charge.cover(terms.bytes)?;
        Ok(id)
    }

    /// Runs a plan in the time that the query has left.
    fn answer(&self, plan: &Plan) -> Result<Answer> {
        let mut options = self.options.clone();
        options.timeout = options.timeout.map(|timeout| timeout.saturating_sub(self.start.elapsed()));
        self.evaluator.run_with(plan, &options).map_err(|error| match (error, self.options.timeout) {
            (Error::Timeout(_), Some(whole)) => Stop::Timeout(whole).into(),
            (error, _) => error,
        })
    }

    /// Gives the solutions of `node` that agree with a seed. The sink needs `limit` of them at most.
    fn eval(
        &self,
        node: &Node,
        seeds: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        self.control.check()?;
        match &node.op {
            Op::Step(step) => self.extend_by_step(step, seeds, scope, limit, sink),
            Op::Values(values) => self.values(values, seeds, scope, sink),
            Op::Join(join) => self.join(node, join, seeds, scope, limit, sink),
            Op::Union(branches) => {
                branches.iter().try_for_each(|branch| self.eval(branch, seeds, scope, limit, sink))
            }
            Op::Optional(sides, filters) => self.optional(sides, filters, seeds, scope, limit, sink),
            Op::Minus(sides) => self.minus(sides, seeds, scope, sink),
            Op::Extend(inner, var, value) => {
                let limit = limit.filter(|_| !scope.fixed.contains(var));
                self.eval(inner, seeds, scope, limit, &mut |batch| {
                    let values = self.column(value, &batch, scope)?;
                    batch.bind(*var, |row| values[row], &self.control)?.send(sink)
                })
            }
            Op::Graph(name, inner) => self.in_named_graphs(*name, inner, seeds, scope, sink),
            Op::Group(group) => self.group(group, seeds, scope, sink),
            Op::Select(select) if scope.fixed.is_empty() => self.select(select, seeds, scope, limit, sink),
            Op::Select(select) => self.correlated_select(node, select, seeds, scope, sink),
        }
    }
}
