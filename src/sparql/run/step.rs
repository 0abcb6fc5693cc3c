//! Triple patterns and paths: one run of the engine for a whole batch of bindings.

use super::{Flow, Scope, Session, Sink, Table, matcher::Matcher, table::Output};
use crate::{
    error::Result,
    eval::Answer,
    index::{Graph, Role},
    plan::Plan,
    sparql::{
        algebra::{LabelPath, Link, Slot, Step, Var},
        names,
        terms::{Id, UNBOUND},
    },
    syntax::Path,
};

/// What is asked of the engine for a step.
pub(super) struct Request<'a> {
    step: &'a Step,
    /// The terms that each end may be, ascending; none where it is free.
    pub ends: [Option<Vec<Id>>; 2],
    /// The terms that a variable label may be.
    labels: Option<Vec<Id>>,
    /// A constant end that the engine is not told of, so that it starts from the other.
    pub checked_after: Option<usize>,
    pub limit: Option<usize>,
}

pub(super) fn sorted_set(ids: impl Iterator<Item = Id>) -> Vec<Id> {
    let mut ids: Vec<Id> = ids.collect();
    ids.dedup();
    ids.sort_unstable();
    ids.dedup();
    ids
}

impl<'a> Request<'a> {
    /// Asks for the solutions whose values are among those of `rows`.
    pub fn new(step: &'a Step, rows: &Table, limit: Option<usize>) -> Self {
        let values = |var: Var| rows.has(var).then(|| sorted_set(rows.column(var)));
        let ends = step.ends.map(|end| match end {
            Slot::Var(var) => values(var),
            Slot::Term(id) => Some(vec![id]),
        });
        let labels = if let Link::Label(var) = step.link { values(var) } else { None };
        // With several bound variables, a solution may mix the values of different rows.
        let limit = limit.filter(|_| rows.len() == 1 || step.vars().filter(|&var| rows.has(var)).count() < 2);
        Self { step, ends, labels, checked_after: None, limit }
    }

    /// The terms outside the graph that a zero-step path joins to themselves: constants, and the
    /// values that an EXISTS substitutes.
    fn outsiders(&self, path: &LabelPath, scope: Scope<'_>) -> Result<Vec<Id>> {
        let [start, end] = self.step.ends.map(|end| end.var().is_none_or(|var| scope.fixed.contains(&var)));
        if !path.matches_outside(start, end) {
            return Ok(Vec::new());
        }
        let (given, other) = (&self.ends[usize::from(!start)], &self.ends[usize::from(start)]);
        let members = scope.graph.members()?;
        let is_outside = |id: &Id| {
            *id >= scope.graph.node_count()
                || members.as_ref().is_some_and(|nodes| nodes.binary_search(id).is_err())
        };
        let is_allowed = |id: &Id| other.as_ref().is_none_or(|ids| ids.binary_search(id).is_ok());
        Ok(given.iter().flatten().copied().filter(is_outside).filter(is_allowed).collect())
    }
}

impl Session<'_> {
    /// Joins rows, which bind all of the step's variables that they have columns for, with it.
    pub(super) fn extend_by_step(
        &self,
        step: &Step,
        rows: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let mut matcher = Matcher::new(rows, &self.control);
        self.solve(&Request::new(step, rows, limit), scope, &mut |found| {
            matcher.join(found, &|_| true, scope, sink)
        })
    }

    /// Gives the solutions of a step, each once.
    pub(super) fn solve(&self, request: &Request<'_>, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let step = request.step;
        let mut vars: Vec<Var> = step.vars().collect();
        vars.dedup();
        let shown =
            [step.ends[0].var().is_some(), step.ends[1].var().is_some() && step.ends[1] != step.ends[0]];
        let checked = request.checked_after.map(|side| (side, step.ends[side]));
        let mut output = Output::new(vars, scope, &self.control, sink);
        let mut emit = |answer: &Answer, outsiders: Vec<Id>, label: Id| {
            let mut meter = self.control.meter();
            answer.ids().chain(outsiders.into_iter().map(|id| (id, id))).try_for_each(|(subject, object)| {
                let row = [subject, object, label];
                if checked.is_some_and(|(side, constant)| Slot::Term(row[side]) != constant) {
                    return Ok(meter.tick(1)?);
                }
                let is_shown = [shown[0], shown[1], label != UNBOUND];
                output.push((0..3).filter(|&at| is_shown[at]).map(|at| row[at]))
            })
        };
        match &step.link {
            Link::Path(path) => {
                emit(&self.pairs(request, path, scope.graph)?, request.outsiders(path, scope)?, UNBOUND)?
            }
            Link::Label(_) => {
                for label in self.labels(request, scope.graph)? {
                    self.control.check()?;
                    let answer = self.pairs(request, &Path::Label(Some(label)), scope.graph)?;
                    if !answer.is_empty() {
                        emit(
                            &answer,
                            Vec::new(),
                            self.id(names::term_of(scope.graph, Role::Label, label)?)?,
                        )?;
                    }
                }
            }
        }
        output.finish()
    }

    /// The number of a step's solutions, which the engine knows without listing them.
    pub(super) fn count(&self, step: &Step, scope: Scope<'_>) -> Result<u64> {
        let request = Request::new(step, &Table::unit(), None);
        let count = |path: &LabelPath| Ok(self.pairs(&request, path, scope.graph)?.count());
        match &step.link {
            Link::Path(path) => Ok(count(path)? + request.outsiders(path, scope)?.len() as u64),
            Link::Label(_) => self
                .labels(&request, scope.graph)?
                .into_iter()
                .map(|label| count(&Path::Label(Some(label))))
                .sum(),
        }
    }

    fn labels(&self, request: &Request<'_>, graph: &Graph) -> Result<Vec<u32>> {
        let Some(terms) = &request.labels else { return graph.labels_present() };
        let mut labels = Vec::new();
        for &term in terms {
            self.control.check()?;
            labels.extend(self.terms().as_role(Role::Label, term)?);
        }
        Ok(labels)
    }

    fn pairs(&self, request: &Request<'_>, path: &LabelPath, graph: &Graph) -> Result<Answer> {
        let nodes = [0, 1].map(|side| {
            let ids = request.ends[side].as_ref().filter(|_| request.checked_after != Some(side))?;
            Some(ids[..ids.partition_point(|&id| id < graph.node_count())].to_vec())
        });
        let [start, end] = request.step.ends;
        let limit = request.limit.filter(|_| request.checked_after.is_none()).map(|limit| limit as u64);
        self.answer(&Plan::for_path(graph, path, nodes, start.var().is_some() && start == end, limit)?)
    }
}
