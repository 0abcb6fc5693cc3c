//! Joins. The order of the operands is chosen while running: each batch is joined with the remaining operand that
//! should give the fewest rows, and each resulting batch chooses again.
//!
//! A *hop* is a path between two variables, whose solutions are the cells of a matrix. Hops are joined by looking up
//! matrix rows where possible, and other operands by a hash join: see `Method`. A filter is applied as soon as no
//! remaining operand can change its variables; a volatile one is applied last.
//!
//! Where repeats are only counted, a variable that nothing else needs is not listed. The number of its values
//! multiplies a row's weight, and rows that have become the same are merged.

use std::time::Duration;

use super::{
    equality::Equality,
    estimate,
    extend::{Unmatched, is_unlisted},
    flow::{Flow, Scope, Sink, send},
    lines::Wanted,
    matcher::Matcher,
    operand::Operand,
    profile::observed,
    relation::Hop,
    session::Session,
    start::Start,
    step::Request,
    table::Table,
};
use crate::sparql::algebra::{Expr, Join, Node, Op, Repeats, Var, has_closure, lone_label};

/// A path that is not a single label joins an intersection only if its mean row is at most this many times as long as
/// that of the first hop. Otherwise it is left for later, when both its ends are bound.
const MOST_IMBALANCE: f64 = 4.0;

struct Filter<'a> {
    condition: &'a Expr,
    vars: Vec<Var>,
}

/// What is left to do for a batch.
#[derive(Clone)]
struct Pending<'a> {
    operands: Vec<&'a Operand<'a>>,
    filters: Vec<&'a Filter<'a>>,
}

/// How a batch is joined with an operand.
enum Method<'a> {
    /// The variable that these hops lead to is bound by looking up their rows.
    Extend(Vec<Hop<'a>>),
    /// Both ends are bound, and each row looks up its cell.
    Check(Hop<'a>),
    /// The operand is solved for the batch's values, and its solutions are matched with the rows.
    Match,
}

struct Joiner<'a> {
    session: &'a Session<'a>,
    node: &'a Node,
    repeats: Repeats,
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
        let operands: Vec<_> = join.items.iter().map(Operand::new).collect();
        let filters: Vec<_> =
            join.filters.iter().map(|condition| Filter { condition, vars: condition.mentions() }).collect();
        let start = if seeds.is_unit() { self.start(join, scope)? } else { None };
        let Start { rows, passed } = match start {
            Some(start) => start,
            None => Start { rows: seeds.copy(&self.control)?, passed: Vec::new() },
        };
        let open = (0..filters.len()).filter(|at| !passed.contains(at)).map(|at| &filters[at]);
        let pending = Pending { operands: operands.iter().collect(), filters: open.collect() };
        Joiner { session: self, node, repeats: join.repeats, scope, limit }.advance(rows, pending, sink)
    }

    /// Tells whether a variable of an operator occurs outside it.
    pub(super) fn is_used_outside(&self, node: &Node, var: Var) -> bool {
        self.query.program.root.uses(var) != node.uses(var)
    }
}

impl<'a> Joiner<'a> {
    fn advance(&self, mut rows: Table, mut pending: Pending<'a>, sink: Sink<'_>) -> Flow {
        let session = self.session;
        let control = &session.control;
        control.check()?;
        self.apply_ready_filters(&mut rows, &mut pending)?;
        while let Some(extended) = self.with_equals(&rows, &pending)? {
            rows = extended;
            self.apply_ready_filters(&mut rows, &mut pending)?;
        }
        if pending.operands.is_empty() || rows.len() == 0 {
            return send(rows, sink);
        }
        let cheapest =
            session.cheapest(&rows, &pending.operands, |node| self.size(node, &rows), self.scope)?;
        let operand = pending.operands.remove(cheapest);
        let method = self.method(operand, &rows, &mut pending);
        let is_last = pending.operands.is_empty() && pending.filters.is_empty();
        let needed = |var: Var| {
            session.is_used_outside(self.node, var)
                || pending.operands.iter().any(|operand| operand.partner.uses(var) > 0)
                || pending.filters.iter().any(|filter| filter.vars.contains(&var))
        };
        let wanted = Wanted { columns: &needed, repeats: self.repeats };
        // The pairs of one label are distinct already.
        let is_one_label =
            Hop::of(&operand.partner, self.scope).is_some_and(|hop| lone_label(hop.path).is_some());
        let makes_repeats = !rows.vars.iter().all(|&var| needed(var))
            || !(is_one_label
                || matches!(method, Method::Extend(_))
                || operand.partner.scope.iter().all(|&var| needed(var)));
        let mut next = |batch: Table| {
            let batch = match self.repeats {
                Repeats::Ignored if makes_repeats && !is_last => batch.distinct(&batch.vars, control)?,
                Repeats::Counted if makes_repeats && !is_last => batch.merged(control)?,
                _ => batch,
            };
            self.advance(batch, pending.clone(), sink)
        };
        let profile = session.profile.as_ref();
        let node = operand.partner.node;
        if let Some(hop) = self.frontier_hop(operand, &rows, wanted, &method) {
            return observed(profile, node, "one frontier", &mut next, |next| {
                let ends = session.reach(hop.path, &rows.column(hop.from), hop.forwards, self.scope)?;
                send(Table::of_column(hop.to, ends, control)?.keep_columns(needed, control)?, next)
            });
        }
        match method {
            Method::Extend(hops) => {
                let how = match hops.len() {
                    1 if is_unlisted(hops[0].to, wanted) => "row lengths",
                    1 => "row lookups",
                    _ => "intersection",
                };
                observed(profile, node, how, &mut next, |next| {
                    session.extend(&hops, rows, Unmatched::Dropped, wanted, self.scope, next)
                })
            }
            Method::Check(hop) => observed(profile, node, "cell lookups", &mut next, |next| {
                session.keep_joined(hop, &mut rows, self.scope)?;
                send(rows.keep_columns(needed, control)?, next)
            }),
            Method::Match => rows.for_each_uniform(
                |var| node.may_bind(var),
                control,
                |part| {
                    self.match_with(
                        operand,
                        &part,
                        &pending.operands,
                        wanted,
                        self.limit.filter(|_| is_last),
                        &mut next,
                    )
                },
            ),
        }
    }

    /// Adds a column for one more variable, if a filter says that it equals a variable of the batch.
    fn with_equals(&self, rows: &Table, pending: &Pending<'_>) -> Flow<Option<Table>> {
        let may_bind = |var| pending.operands.iter().any(|operand| operand.partner.may_bind(var));
        for equality in pending.filters.iter().filter_map(|filter| Equality::of(filter.condition, rows)) {
            if (rows.always_binds(equality.known) || !may_bind(equality.known))
                && let Some(binder) =
                    pending.operands.iter().find(|operand| operand.partner.can_seed(equality.unknown))
                && let Some(extended) =
                    self.session.with_equals(rows, equality, &binder.partner, self.scope)?
            {
                return Ok(Some(extended));
            }
        }
        Ok(None)
    }

    fn apply_ready_filters(&self, rows: &mut Table, pending: &mut Pending<'_>) -> Flow {
        for filter in std::mem::take(&mut pending.filters) {
            let is_final = |&var: &Var| {
                !pending.operands.iter().any(|operand| operand.partner.may_bind(var))
                    || rows.always_binds(var)
            };
            if pending.operands.is_empty()
                || (!filter.condition.is_volatile() && filter.vars.iter().all(is_final))
            {
                self.session.filter(filter.condition, rows, self.scope)?;
            } else {
                pending.filters.push(filter);
            }
        }
        Ok(())
    }

    /// Estimates the rows that an operand gives for each row of the batch.
    fn size(&self, node: &Node, rows: &Table) -> f64 {
        let size = estimate::solutions(node, &|var| rows.has(var), self.scope.graph);
        let hop = Hop::of(node, self.scope).and_then(|hop| hop.outwards(|var| rows.has(var)));
        let is_private = |hop: Hop<'_>| {
            lone_label(hop.path).is_some() && self.session.query.program.root.uses(hop.to) == 1
        };
        if self.repeats != Repeats::Listed && hop.is_some_and(is_private) { size.min(0.5) } else { size }
    }

    /// Chooses how to join an operand, and removes from `pending` the operands that are intersected with it.
    fn method(&self, operand: &'a Operand<'a>, rows: &Table, pending: &mut Pending<'a>) -> Method<'a> {
        let scope = self.scope;
        let is_usable =
            |hop: &Hop<'_>| [hop.from, hop.to].iter().all(|&var| !rows.has(var) || rows.always_binds(var));
        let Some(hop) = Hop::of(operand.partner.node, scope).filter(is_usable) else { return Method::Match };
        let is_label = lone_label(hop.path).is_some();
        if rows.has(hop.from) && rows.has(hop.to) {
            // For one pair, the engine searches from both ends.
            if rows.len() == 1 && !is_label {
                return Method::Match;
            }
            let is_backwards_shorter = hop.reversed().size(scope).fan_out() < hop.size(scope).fan_out();
            return Method::Check(if is_backwards_shorter { hop.reversed() } else { hop });
        }
        let Some(hop) = hop.outwards(|var| rows.has(var)) else { return Method::Match };
        // The engine can stop a search at a limit, and can confine it to a later step's nodes.
        let is_confined = pending.operands.iter().any(|later| later.anchored_var() == Some(hop.to));
        if !is_label && (is_confined || (self.limit.is_some() && pending.operands.is_empty())) {
            return Method::Match;
        }
        let mut hops = vec![hop];
        pending.operands.retain(|other| {
            let other_hop = Hop::of(other.partner.node, scope).filter(is_usable);
            let companion = other_hop.and_then(|other| other.outwards(|var| rows.has(var))).filter(|other| {
                let is_balanced =
                    || other.size(scope).fan_out() <= MOST_IMBALANCE * hop.size(scope).fan_out();
                other.to == hop.to && (lone_label(other.path).is_some() || is_balanced())
            });
            if let (Some(profile), Some(_)) = (&self.session.profile, companion) {
                profile.add(operand.partner.node, "intersection", 0, Duration::ZERO);
                profile.add(other.partner.node, "in that intersection", 0, Duration::ZERO);
            }
            hops.extend(companion);
            companion.is_none()
        });
        Method::Extend(hops)
    }

    /// Gives the operand as a hop if it has a closure and only the distinct nodes at its far end are needed. One search
    /// can then serve all rows.
    fn frontier_hop(
        &self,
        operand: &'a Operand<'a>,
        rows: &Table,
        wanted: Wanted<'_>,
        method: &Method<'_>,
    ) -> Option<Hop<'a>> {
        let hop = Hop::of(operand.partner.node, self.scope)?.outwards(|var| rows.has(var))?;
        let is_alone = !matches!(method, Method::Extend(hops) if hops.len() > 1);
        // A query that may stop early does better to see the first pairs.
        let pays = rows.len() > 1 && has_closure(hop.path) && !self.scope.hurried;
        (pays && is_alone && rows.always_binds(hop.from) && self.repeats == Repeats::Ignored)
            .then_some(hop)
            .filter(|_| !rows.vars.iter().any(|&var| (wanted.columns)(var)))
    }

    fn match_with(
        &self,
        operand: &Operand<'_>,
        rows: &Table,
        later: &[&Operand<'_>],
        wanted: Wanted<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let Self { session, scope, .. } = *self;
        let node = operand.partner.node;
        let needed = wanted.columns;
        let mut matcher = Matcher::new(rows, &session.control);
        let Op::Step(step) = &node.op else {
            if rows.is_unit() {
                return session
                    .eval(node, rows, scope, limit, &mut |found| matcher.join(found, needed, scope, sink));
            }
            return session.candidates(&operand.partner, rows, scope, &mut |found| {
                matcher.join_shared(found, needed, scope, sink)
            });
        };
        let mut request = Request::new(step, rows, limit);
        let how = if request.ends == [None, None] { "scan" } else { "search" };
        observed(session.profile.as_ref(), node, how, sink, |sink| {
            if let Some(known) = session.plan_step(operand, later, &mut request, scope)? {
                return matcher.join_shared(known, needed, scope, sink);
            }
            let wanted = Wanted { columns: &|var| needed(var) || rows.has(var), ..wanted };
            session.solve(&request, wanted, scope, &mut |found| matcher.join(found, needed, scope, sink))
        })
    }
}
