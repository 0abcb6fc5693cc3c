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

/// The terms of the labels, or of the named graphs, that a run has met, and the other way round.
#[derive(Default)]
struct RoleTerms {
    terms: HashMap<u32, Id>,
    ids: HashMap<Id, Option<u32>>,
}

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
    /// By [`Role`].
    roles: RefCell<[RoleTerms; 3]>,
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
            roles: RefCell::default(),
            profile: None,
        }
    }

    /// The default graph. All views have the same names, so it serves for looking up any of them.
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

    /// Makes computed ids canonical if the values of `var` will be compared with ids from elsewhere.
    pub(super) fn prepare_for(&self, var: Var, ids: &mut [Id]) -> Result<()> {
        if self.query.program.is_shared(var) { self.make_canonical(ids) } else { Ok(()) }
    }

    /// A label or a named graph as the value of a variable.
    pub(super) fn term_of(&self, role: Role, id: u32, var: Var) -> Result<Id> {
        let mut ids = [id];
        self.as_terms(role, &mut ids, var).map(|()| ids[0])
    }

    /// Turns the ids of labels or of named graphs into the values of a variable.
    pub(super) fn as_terms(&self, role: Role, ids: &mut [u32], var: Var) -> Result<()> {
        let known = &mut self.roles.borrow_mut()[role as usize];
        let mut meter = self.control.meter();
        for id in ids.iter_mut() {
            *id = match known.terms.get(id) {
                Some(&term) => term,
                None => {
                    meter.tick(256)?;
                    let term = self.add_terms(|terms| terms.of_role(role, *id))?;
                    known.ids.insert(term, Some(*id));
                    *known.terms.entry(*id).or_insert(term)
                }
            };
        }
        self.prepare_for(var, ids)
    }

    /// The label or the named graph that a term also is.
    pub(super) fn role_of(&self, role: Role, term: Id) -> Result<Option<u32>> {
        let known = &mut self.roles.borrow_mut()[role as usize].ids;
        match known.get(&term) {
            Some(&id) => Ok(id),
            None => Ok(*known.entry(term).or_insert(self.terms().as_role(role, term)?)),
        }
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
