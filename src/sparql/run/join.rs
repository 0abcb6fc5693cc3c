//! Joins: each batch picks the operand that should give the fewest rows, and goes on from there.
//!
//! Statistics say little about a path from a constant, which may reach three nodes or a million.
//! Such an *anchored* step is therefore tried with a limit, and its nodes are kept if they fit.

use std::cell::{Cell, OnceCell};

use super::{
    Flow, Scope, Session, Sink, Table,
    combine::Partner,
    estimate,
    matcher::Matcher,
    reach::has_closure,
    step::{Request, sorted_set},
};
use crate::sparql::algebra::{Expr, Join, Link, Node, Op, Slot, Step, Var};

/// The limit of the first trial of an anchored step, and how it grows for the next.
const FIRST_TRIAL: f64 = 1024.0;
const TRIAL_GROWTH: f64 = 16.0;
/// An operand that gives at most so many rows for each is good enough to try no other.
const SMALL_FAN_OUT: f64 = 8.0;
/// In a longer join, the search for a better operand than such a one ends here.
const MOST_COMPARED: usize = 32;
/// A node found by one search costs about this share of one found from many starts.
const SEARCH_COST: f64 = 0.25;

struct Operand<'a> {
    partner: Partner<'a>,
    anchored: Option<Anchored<'a>>,
}

/// A path between a constant and a variable.
struct Anchored<'a> {
    step: &'a Step,
    var: Var,
    constant_side: usize,
    /// Its solutions, if a trial found all, and otherwise how many it has at least.
    solutions: OnceCell<Table>,
    at_least: Cell<f64>,
}

/// What is left to do for a batch.
#[derive(Clone)]
struct Pending<'a> {
    operands: Vec<&'a Operand<'a>>,
    filters: Vec<&'a (&'a Expr, Vec<Var>)>,
}

struct Joiner<'a> {
    session: &'a Session<'a>,
    node: &'a Node,
    as_set: bool,
    scope: Scope<'a>,
    limit: Option<usize>,
}

impl Session<'_> {
    pub(super) fn join(
        &self,
        node: &Node,
        join: &Join,
        seeds: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let operands: Vec<_> = join
            .items
            .iter()
            .map(|item| Operand { partner: Partner::new(item), anchored: Anchored::new(item) })
            .collect();
        let filters: Vec<_> = join.filters.iter().map(|filter| (filter, filter.mentions())).collect();
        let pending = Pending { operands: operands.iter().collect(), filters: filters.iter().collect() };
        let rows = seeds.pick(0..seeds.len(), &seeds.vars, &self.control)?;
        Joiner { session: self, node, as_set: join.as_set, scope, limit }.advance(rows, pending, sink)
    }
}

impl<'a> Anchored<'a> {
    fn new(node: &'a Node) -> Option<Self> {
        let Op::Step(step @ Step { link: Link::Path(_), .. }) = &node.op else { return None };
        let (var, constant_side) = match step.ends {
            [Slot::Term(_), Slot::Var(var)] => (var, 0),
            [Slot::Var(var), Slot::Term(_)] => (var, 1),
            _ => return None,
        };
        Some(Self { step, var, constant_side, solutions: OnceCell::new(), at_least: Cell::new(0.0) })
    }
}

impl Joiner<'_> {
    fn advance(&self, mut rows: Table, mut pending: Pending<'_>, sink: Sink<'_>) -> Flow {
        let (session, control) = (self.session, &self.session.control);
        control.check()?;
        for entry @ (filter, vars) in std::mem::take(&mut pending.filters) {
            let is_final = |&var: &Var| {
                !pending.operands.iter().any(|operand| operand.partner.may_bind(var))
                    || rows.always_binds(var)
            };
            if pending.operands.is_empty() || (!filter.is_volatile() && vars.iter().all(is_final)) {
                session.filter(filter, &mut rows, self.scope)?;
            } else {
                pending.filters.push(entry);
            }
        }
        if pending.operands.is_empty() || rows.len() == 0 {
            return rows.send(sink);
        }
        let operand = pending.operands.remove(self.cheapest(&rows, &pending.operands)?);
        let is_last = pending.operands.is_empty() && pending.filters.is_empty();
        let needed = |var: Var| {
            session.query.program.root.uses(var) != self.node.uses(var)
                || pending.operands.iter().any(|operand| operand.partner.uses(var) > 0)
                || pending.filters.iter().any(|(_, vars)| vars.contains(&var))
        };
        let drops_columns = !rows.vars.iter().chain(&operand.partner.scope).all(|&var| needed(var));
        let mut next = |batch: Table| match self.as_set && drops_columns && !is_last {
            true => self.advance(batch.distinct(&batch.vars, control)?, pending.clone(), sink),
            false => self.advance(batch, pending.clone(), sink),
        };
        if self.as_set
            && !rows.vars.iter().any(|&var| needed(var))
            && let Some(ends) = self.far_ends(operand, &rows)?
        {
            return if needed(ends.vars[0]) { ends } else { ends.project(&[], control)? }.send(&mut next);
        }
        let limit = self.limit.filter(|_| is_last);
        rows.for_each_uniform(|var| operand.partner.may_bind(var), control, &mut |part, _| {
            let mut matcher = Matcher::new(part, control);
            match &operand.partner.op {
                Op::Step(step) => {
                    let mut request = Request::new(step, part, limit);
                    if let Some(known) = self.plan_step(step, operand, part, &pending, &mut request)? {
                        return matcher.join_shared(known, &needed, self.scope, &mut next);
                    }
                    session.solve(&request, self.scope, &mut |found| {
                        matcher.join(found, &needed, self.scope, &mut next)
                    })
                }
                _ if part.is_unit() => {
                    session.eval(&operand.partner, part, self.scope, limit, &mut |found| {
                        matcher.join(found, &needed, self.scope, &mut next)
                    })
                }
                _ => session.candidates(&operand.partner, part, self.scope, &mut |found| {
                    matcher.join_shared(found, &needed, self.scope, &mut next)
                }),
            }
        })
    }

    /// For a closure with one end that several rows bind, the distinct nodes at its other end.
    fn far_ends(&self, operand: &Operand<'_>, rows: &Table) -> Flow<Option<Table>> {
        let Op::Step(Step { ends: [Slot::Var(start), Slot::Var(end)], link: Link::Path(path) }) =
            &operand.partner.op
        else {
            return Ok(None);
        };
        let forwards = rows.has(*start);
        let (near, far) = if forwards { (*start, *end) } else { (*end, *start) };
        // A query that may stop early does better to see the first pairs.
        if rows.len() < 2
            || rows.has(far)
            || !rows.always_binds(near)
            || !has_closure(path)
            || self.scope.hurried
        {
            return Ok(None);
        }
        let from = rows.distinct(&[near], &self.session.control)?;
        let mut ends = self.session.reach(path, &from, forwards, self.scope)?;
        ends.vars[0] = far;
        Ok(Some(ends))
    }

    /// The position of the operand that should multiply the rows least.
    fn cheapest(&self, rows: &Table, operands: &[&Operand<'_>]) -> Flow<usize> {
        if operands.len() == 1 {
            return Ok(0);
        }
        let (mut best, mut unknown) = ((0, f64::INFINITY), Vec::new());
        for (position, operand) in operands.iter().enumerate() {
            if position >= MOST_COMPARED && best.1 <= SMALL_FAN_OUT {
                break;
            }
            match operand.anchored.as_ref().filter(|anchored| !rows.has(anchored.var)) {
                Some(anchored) => unknown.push((position, anchored)),
                None => {
                    let size = estimate::solutions(&operand.partner, &|var| rows.has(var), self.scope.graph);
                    best = if size < best.1 { (position, size) } else { best };
                }
            }
        }
        let mut limit = FIRST_TRIAL;
        while !unknown.is_empty() && best.1 > SMALL_FAN_OUT {
            for &(position, anchored) in &unknown {
                let size = self
                    .trial(anchored, limit.min(best.1))?
                    .map_or(f64::INFINITY, |found| found.len() as f64);
                best = if size < best.1 { (position, size) } else { best };
            }
            if best.1 <= limit {
                break;
            }
            limit *= TRIAL_GROWTH;
        }
        Ok(best.0)
    }

    /// The solutions of an anchored step, if they are known or fewer than about `limit`.
    fn trial<'t>(&self, anchored: &'t Anchored<'_>, limit: f64) -> Flow<Option<&'t Table>> {
        if anchored.solutions.get().is_none() && limit > anchored.at_least.get() {
            let limit = limit.max(2.0 * anchored.at_least.get()).min(u32::MAX.into()) as usize + 1;
            let mut found = Table::new(vec![anchored.var], &self.session.control);
            let request = Request::new(anchored.step, &Table::unit(), Some(limit));
            self.session.solve(&request, Scope { hurried: false, ..self.scope }, &mut |batch| {
                Ok(batch.column(anchored.var).try_for_each(|id| found.push([id]))?)
            })?;
            anchored.at_least.set(found.len() as f64);
            if found.len() < limit {
                anchored.solutions.get_or_init(|| found);
            }
        }
        Ok(anchored.solutions.get())
    }

    /// Gives a step's solutions if they are known. Otherwise it adjusts what the engine is asked.
    fn plan_step<'t>(
        &self,
        step: &Step,
        operand: &'t Operand<'_>,
        rows: &Table,
        pending: &Pending<'_>,
        request: &mut Request<'_>,
    ) -> Flow<Option<&'t Table>> {
        let pairs_from = |request: &Request<'_>, side: usize| {
            let known = [0, 1].map(|end| end == side && request.ends[side].is_some());
            request.ends[side].as_ref().map_or(1, Vec::len) as f64
                * estimate::fan_out(step, known, self.scope.graph)
        };
        if let Some(anchored) = &operand.anchored {
            // A value that EXISTS substitutes can match where the variable would not.
            let is_substituted = self.scope.fixed.contains(&anchored.var);
            let side = 1 - anchored.constant_side;
            let Some(values) = &request.ends[side] else { return Ok(anchored.solutions.get()) };
            if values.len() == 1 || (is_substituted && self.may_be_outside(values)?) {
                return Ok(None);
            }
            // Search from the constant for as long as that is cheaper than from the rows.
            request.checked_after = Some(anchored.constant_side);
            return self.trial(anchored, FIRST_TRIAL + pairs_from(request, side) / SEARCH_COST);
        }
        // A free end need only range over the nodes that a later anchored step will accept.
        for side in [0, 1] {
            let Some(var) = step.ends[side].var().filter(|&var| !rows.has(var)) else { continue };
            let later = pending.operands.iter().filter_map(|operand| operand.anchored.as_ref());
            for anchored in later.filter(|anchored| anchored.var == var) {
                let expected = pairs_from(request, 1 - side);
                if expected > FIRST_TRIAL
                    && let Some(nodes) = self.trial(anchored, expected)?
                {
                    request.ends[side] = Some(sorted_set(nodes.column(var)));
                    break;
                }
            }
        }
        Ok(None)
    }

    fn may_be_outside(&self, sorted: &[u32]) -> Flow<bool> {
        let graph = self.scope.graph;
        Ok(sorted.last().is_some_and(|&id| id >= graph.node_count()) || graph.members()?.is_some())
    }
}
