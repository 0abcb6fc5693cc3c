//! One run of a query, and what it keeps.

use std::{
    cell::{OnceCell, Ref, RefCell},
    time::Instant,
};

use hashbrown::HashMap;

use super::{adjacency::Relations, profile::Profile};
use crate::{
    control::{Charge, Control, Stop},
    error::{Error, Result},
    eval::{Evaluator, RunOptions},
    index::{Graph, Role},
    sched::Crew,
    sparql::{
        algebra::Var,
        query::{Compiled, Sparql},
        terms::{Id, Terms},
        value::{Environment, Value},
    },
};

pub(in crate::sparql) struct Session<'a> {
    pub(super) evaluator: &'a Evaluator,
    pub query: &'a Compiled,
    options: &'a RunOptions,
    pub control: Control,
    pub crew: Crew,
    start: Instant,
    terms: RefCell<Terms>,
    terms_charge: RefCell<Charge>,
    pub(super) environment: Environment,
    pub(super) now: OnceCell<Id>,
    pub(super) views: RefCell<HashMap<u32, Graph>>,
    pub(super) relations: RefCell<Relations>,
    label_terms: RefCell<HashMap<u32, Id>>,
    /// What each operator did, if that is asked for.
    pub profile: Option<Profile>,
}

impl<'a> Session<'a> {
    pub fn new(evaluator: &'a Evaluator, query: &'a Sparql, options: &'a RunOptions) -> Self {
        let control = evaluator.control(options);
        let program = &query.0.program;
        Self {
            evaluator,
            query: &query.0,
            options,
            crew: evaluator.crew(),
            start: Instant::now(),
            terms: RefCell::new(program.terms.clone()),
            terms_charge: RefCell::new(control.empty_charge()),
            control,
            environment: Environment::new(&query.0.default_graph, program.base.clone()),
            now: OnceCell::new(),
            views: RefCell::default(),
            relations: RefCell::default(),
            label_terms: RefCell::default(),
            profile: None,
        }
    }

    /// Any view will do for names.
    pub fn graph(&self) -> &'a Graph {
        &self.query.default_graph
    }

    pub fn into_terms(self) -> (Terms, Charge) {
        (self.terms.into_inner(), self.terms_charge.into_inner())
    }

    pub fn terms(&self) -> Ref<'_, Terms> {
        self.terms.borrow()
    }

    /// Lets `add` add some terms, and counts them against the memory limit.
    pub(super) fn add_terms<T>(&self, add: impl FnOnce(&mut Terms) -> Result<T>) -> Result<T> {
        let mut terms = self.terms.borrow_mut();
        let result = add(&mut terms)?;
        self.terms_charge.borrow_mut().cover(terms.bytes())?;
        Ok(result)
    }

    pub(super) fn computed(&self, value: &Value<'_>) -> Result<Id> {
        self.add_terms(|terms| terms.of_value(value))
    }

    pub(super) fn make_canonical(&self, ids: &mut [Id]) -> Result<()> {
        let nodes = self.graph().node_count();
        let mut terms = self.terms.borrow_mut();
        let mut meter = self.control.meter();
        for id in ids.iter_mut().filter(|id| **id >= nodes) {
            meter.tick(64)?;
            *id = terms.canonical(*id)?;
        }
        Ok(())
    }

    /// Makes computed ids fit to be the values of a variable.
    pub(super) fn prepare_for(&self, var: Var, ids: &mut [Id]) -> Result<()> {
        if self.query.program.is_shared(var) { self.make_canonical(ids) } else { Ok(()) }
    }

    /// A label as the value of a variable.
    pub(super) fn label_term(&self, label: u32, var: Var) -> Result<Id> {
        let mut known = self.label_terms.borrow_mut();
        let mut id = match known.get(&label) {
            Some(&id) => [id],
            None => {
                [*known.entry(label).or_insert(self.add_terms(|terms| terms.of_role(Role::Label, label))?)]
            }
        };
        self.prepare_for(var, &mut id).map(|()| id[0])
    }

    /// Asks the engine for something, in the time that the query has left.
    pub(super) fn ask<T>(&self, run: impl FnOnce(&RunOptions) -> Result<T>) -> Result<T> {
        let mut options = self.options.clone();
        options.timeout = options.timeout.map(|timeout| timeout.saturating_sub(self.start.elapsed()));
        run(&options).map_err(|error| match (error, self.options.timeout) {
            (Error::Timeout(_), Some(whole)) => Stop::Timeout(whole).into(),
            (error, _) => error,
        })
    }
}
