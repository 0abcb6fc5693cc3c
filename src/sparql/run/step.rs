//! Triple patterns and paths: one run of the engine for a whole batch of bindings.

use super::{
    few_rows::FewRows,
    flow::{Flow, Scope, Sink},
    lines::{Lines, Wanted},
    matcher::Matcher,
    session::Session,
    table::{Table, sum},
};
use crate::{
    error::Result,
    eval::Answer,
    plan::Plan,
    sparql::{
        algebra::{LabelPath, Link, Repeats, Slot, Step, Var, is_nullable, lone_label},
        terms::Id,
    },
};

/// For more nodes than this, listing all nodes of a named graph is quicker than asking about each.
const FEW_NODES: usize = 1 << 12;

/// What is asked of the engine for a step.
pub(super) struct Request<'a> {
    pub step: &'a Step,
    /// The terms that each end may be, ascending; none where it is free.
    pub ends: [Option<Vec<Id>>; 2],
    /// The terms that a variable label may be.
    pub labels: Option<Vec<Id>>,
    /// A constant end that is left out of the plan and checked afterwards, so that the engine starts from the other.
    pub checked_after: Option<usize>,
    pub limit: Option<usize>,
}

pub(super) fn sorted_set(ids: &[Id]) -> Vec<Id> {
    let mut ids = ids.to_vec();
    ids.dedup();
    ids.sort_unstable();
    ids.dedup();
    ids
}

impl<'a> Request<'a> {
    /// Asks for all solutions.
    pub fn whole(step: &'a Step, limit: Option<usize>) -> Self {
        let ends = step.ends.map(|end| if let Slot::Term(id) = end { Some(vec![id]) } else { None });
        Self { step, ends, labels: None, checked_after: None, limit }
    }

    /// Asks for the solutions whose values are among those of `rows`.
    pub fn new(step: &'a Step, rows: &Table, limit: Option<usize>) -> Self {
        let values = |var: Var| rows.has(var).then(|| sorted_set(&rows.column(var)));
        let ends = step.ends.map(|end| match end {
            Slot::Var(var) => values(var),
            Slot::Term(id) => Some(vec![id]),
        });
        let labels = if let Link::Label(var) = step.link { values(var) } else { None };
        // With several bound variables, a solution may mix the values of different rows.
        let limit = limit.filter(|_| rows.len() == 1 || step.vars().filter(|&var| rows.has(var)).count() < 2);
        Self { step, ends, labels, checked_after: None, limit }
    }

    /// Tells whether both ends are one variable.
    pub fn is_loop(&self) -> bool {
        self.step.ends[0].var().is_some() && self.step.ends[0] == self.step.ends[1]
    }

    pub fn is_free(&self) -> bool {
        self.ends == [None, None] && !self.is_loop()
    }

    /// Adds a line's pairs, except those that do not match the constant at `checked_after`.
    #[inline]
    fn add_line(&self, lines: &mut Lines<'_>, side: usize, node: Id, others: &[Id]) -> Flow {
        let Some((checked, Slot::Term(constant))) = self.checked_after.map(|at| (at, self.step.ends[at]))
        else {
            return lines.line(side, node, others);
        };
        lines.pass(others.len())?;
        match checked == side {
            true if node == constant => lines.line(side, node, others),
            false if others.contains(&constant) => lines.line(side, node, &[constant]),
            _ => Ok(()),
        }
    }
}

impl Session<'_> {
    /// Joins rows with a step. Where the rows have a column for one of its variables, that must be bound in every row.
    pub(super) fn extend_by_step(
        &self,
        step: &Step,
        rows: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let mut matcher = Matcher::new(rows, &self.control);
        self.solve(&Request::new(step, rows, limit), Wanted::ALL, scope, &mut |found| {
            matcher.join(found, &|_| true, scope, sink)
        })
    }

    /// Gives the solutions of a step, each once.
    pub(super) fn solve(
        &self,
        request: &Request<'_>,
        wanted: Wanted<'_>,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let mut lines = Lines::new(request.step, wanted, scope, &self.control, sink)?;
        match &request.step.link {
            Link::Label(_) => self.any_label(request, scope, &mut lines)?,
            Link::Path(path) => {
                self.pairs(request, path, scope, &mut lines)?;
                for id in self.absent_constants(request, path, scope)? {
                    request.add_line(&mut lines, 0, id, &[id])?;
                }
            }
        }
        lines.finish()
    }

    /// The number of a step's solutions, which the engine knows without listing them.
    pub(super) fn count(&self, step: &Step, scope: Scope<'_>) -> Flow<u64> {
        let wanted = Wanted { columns: &|_| false, repeats: Repeats::Counted };
        let mut count = 0;
        self.solve(&Request::whole(step, None), wanted, scope.unhurried(), &mut |batch| {
            count = sum(count, batch.total_weight()?)?;
            Ok(())
        })?;
        Ok(count)
    }

    /// The pairs of a path among the graph's nodes.
    pub(super) fn pairs(
        &self,
        request: &Request<'_>,
        path: &LabelPath,
        scope: Scope<'_>,
        lines: &mut Lines<'_>,
    ) -> Flow {
        if let Some((label, is_inverse)) = lone_label(path).filter(|_| request.is_free()) {
            if let Some(stats) = scope.graph.exact_stats(label)?.filter(|_| lines.needs_only_count()) {
                return lines.counted(0, 0, stats.cells);
            }
            let side = usize::from(lines.needs_end(1) && !lines.needs_end(0));
            if !scope.hurried
                && let Some(whole) = self.whole_label(label, (side == 0) != is_inverse, scope)?
            {
                return whole.try_for_each(|node, others| lines.line(side, node, others));
            }
        }
        let is_told_all = request.checked_after.is_none();
        let limit =
            if lines.needs_only_existence() { Some(1) } else { request.limit }.filter(|_| is_told_all);
        if let Some((label, is_inverse)) =
            lone_label(path).filter(|_| is_told_all && !lines.needs_only_count())
            && let [Some(ids), None] | [None, Some(ids)] = &request.ends
            && let side = usize::from(request.ends[0].is_none())
            && let Some(rows) = FewRows::read(
                scope.graph,
                label,
                (side == 0) != is_inverse,
                ids,
                limit.unwrap_or(usize::MAX),
                &self.control,
            )?
        {
            return rows.iter().try_for_each(|(node, others)| lines.line(side, node, others));
        }
        let mut ends = [None, None];
        for side in (0..2).filter(|&side| request.checked_after != Some(side)) {
            ends[side] =
                request.ends[side].as_ref().map(|ids| self.nodes_for(path, ids, scope)).transpose()?;
        }
        if ends == [None, None] && is_nullable(path) {
            // The plan needs the nodes of a named graph, and would find them outside the limits.
            scope.graph.members_within(&self.control)?;
        }
        let is_search = ends.iter().flatten().any(|nodes| nodes.len() <= 1);
        let plan =
            Plan::for_path(scope.graph, path, ends, request.is_loop(), limit.map(|limit| limit as u64))?;
        if lines.needs_only_count() && is_told_all {
            return lines.counted(0, 0, self.ask(|options| self.evaluator.count(&plan, options))?);
        }
        let mut add = |answer: Answer| {
            let side = usize::from(answer.is_transposed());
            answer.for_each_row(|node, others| request.add_line(lines, side, node, others))
        };
        if is_search || limit.is_some() {
            return add(self.ask(|options| self.evaluator.run_with(&plan, options))?);
        }
        let mut pieces = self.ask(|options| Ok(self.evaluator.pieces(&plan, options)))?;
        while let Some(piece) = self.ask(|_| pieces.next().transpose())? {
            add(piece)?;
        }
        Ok(())
    }

    /// Of some ascending terms, those that a path can start or end at.
    pub(super) fn nodes_for(&self, path: &LabelPath, ids: &[Id], scope: Scope<'_>) -> Result<Vec<Id>> {
        let ids = &ids[..ids.partition_point(|&id| id < scope.graph.node_count())];
        // A path that needs an edge matches nothing at a node outside this graph, so it needs no check.
        if is_nullable(path) { self.nodes_in_graph(ids, scope) } else { Ok(ids.to_vec()) }
    }

    pub(super) fn nodes_in_graph(&self, ids: &[Id], scope: Scope<'_>) -> Result<Vec<Id>> {
        let graph = scope.graph;
        let members = if ids.len() > FEW_NODES { graph.members_within(&self.control)? } else { None };
        let mut nodes = Vec::with_capacity(ids.len());
        for &id in ids {
            let is_member = match &members {
                Some(members) => members.binary_search(&id).is_ok(),
                None => {
                    id < graph.node_count() && (ids.len() > FEW_NODES || graph.has_node(id, &self.control)?)
                }
            };
            nodes.extend(is_member.then_some(id));
        }
        Ok(nodes)
    }

    /// The terms outside the graph that a zero-step path joins to themselves: constants, and the
    /// values that an EXISTS substitutes.
    fn absent_constants(&self, request: &Request<'_>, path: &LabelPath, scope: Scope<'_>) -> Result<Vec<Id>> {
        let [start, end] =
            request.step.ends.map(|end| end.var().is_none_or(|var| scope.fixed.contains(&var)));
        let Some(given) =
            request.ends[usize::from(!start)].as_ref().filter(|_| path.matches_outside(start, end))
        else {
            return Ok(Vec::new());
        };
        let other = &request.ends[usize::from(start)];
        let inside = self.nodes_in_graph(given, scope)?;
        let is_outside = |id: &Id| inside.binary_search(id).is_err();
        let is_allowed = |id: &Id| other.as_ref().is_none_or(|ids| ids.binary_search(id).is_ok());
        Ok(given.iter().copied().filter(is_outside).filter(is_allowed).collect())
    }
}
