//! The operands of a join, and the choice of the next.
//!
//! Statistics say little about a path from a constant, which may reach three nodes or a million.
//! Such an *anchored* step is therefore tried with a limit, and its nodes are kept if they fit.

use std::cell::{Cell, OnceCell};

use super::{
    combine::Partner,
    estimate,
    flow::{Flow, Scope},
    lines::Wanted,
    session::Session,
    step::{Request, sorted_set},
    table::Table,
};
use crate::sparql::algebra::{Link, Node, Op, Slot, Step, Var};

/// The limit of the first trial of an anchored step, and how it grows for the next.
const FIRST_TRIAL: f64 = 1024.0;
const TRIAL_GROWTH: f64 = 16.0;
/// An operand that gives at most this many rows for each input row is good enough: no trials are run.
const SMALL_FAN_OUT: f64 = 8.0;
/// Once such an operand has been found, no operand from this position on is compared.
const MOST_COMPARED: usize = 32;
/// The cost of a node that one search finds, relative to one found by searches from many starts.
const SEARCH_COST: f64 = 0.25;

pub(super) struct Operand<'a> {
    pub partner: Partner<'a>,
    anchored: Option<Anchored<'a>>,
}

/// A path between a constant and a variable.
struct Anchored<'a> {
    step: &'a Step,
    var: Var,
    constant_side: usize,
    /// Its solutions, if a trial found them all, and a lower bound on their number.
    solutions: OnceCell<Table>,
    at_least: Cell<f64>,
}

impl<'a> Operand<'a> {
    pub fn new(node: &'a Node) -> Self {
        Self { partner: Partner::new(node), anchored: Anchored::new(node) }
    }

    /// The variable of an anchored step.
    pub fn anchored_var(&self) -> Option<Var> {
        self.anchored.as_ref().map(|anchored| anchored.var)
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

impl Session<'_> {
    /// The position of the operand that should multiply the rows least. `size` estimates that.
    pub(super) fn cheapest(
        &self,
        rows: &Table,
        operands: &[&Operand<'_>],
        size: impl Fn(&Node) -> f64,
        scope: Scope<'_>,
    ) -> Flow<usize> {
        if operands.len() == 1 {
            return Ok(0);
        }
        let mut best = 0;
        let mut least = f64::INFINITY;
        let mut unknown = Vec::new();
        for (position, operand) in operands.iter().enumerate() {
            if position >= MOST_COMPARED && least <= SMALL_FAN_OUT {
                break;
            }
            match operand.anchored.as_ref().filter(|anchored| !rows.has(anchored.var)) {
                Some(anchored) => unknown.push((position, anchored)),
                None if let size = size(&operand.partner)
                    && size < least =>
                {
                    (best, least) = (position, size)
                }
                None => {}
            }
        }
        let mut limit = FIRST_TRIAL;
        while !unknown.is_empty() && least > SMALL_FAN_OUT {
            for &(position, anchored) in &unknown {
                let found = self.trial(anchored, limit.min(least), scope)?;
                if let Some(size) = found.map(|found| found.len() as f64).filter(|&size| size < least) {
                    (best, least) = (position, size);
                }
            }
            if least <= limit {
                break;
            }
            limit *= TRIAL_GROWTH;
        }
        Ok(best)
    }

    /// The solutions of an anchored step, if they are known or fewer than about `limit`.
    fn trial<'t>(&self, anchored: &'t Anchored<'_>, limit: f64, scope: Scope<'_>) -> Flow<Option<&'t Table>> {
        if anchored.solutions.get().is_none() && limit > anchored.at_least.get() {
            let limit = limit.max(2.0 * anchored.at_least.get()).min(u32::MAX.into()) as usize + 1;
            let mut found = Table::empty(vec![anchored.var], &self.control);
            let request = Request::whole(anchored.step, Some(limit));
            self.solve(&request, Wanted::ALL, scope.unhurried(), &mut |batch| Ok(found.append(&batch)?))?;
            anchored.at_least.set(found.len() as f64);
            if found.len() < limit {
                anchored.solutions.get_or_init(|| found);
            }
        }
        Ok(anchored.solutions.get())
    }

    /// Gives a step's solutions if a trial has found them all. Otherwise it adjusts `request` for the engine.
    pub(super) fn plan_step<'t>(
        &self,
        operand: &'t Operand<'_>,
        later: &[&Operand<'_>],
        request: &mut Request<'_>,
        scope: Scope<'_>,
    ) -> Flow<Option<&'t Table>> {
        let step = request.step;
        let pairs_from = |request: &Request<'_>, side: usize| {
            let is_given = request.ends[side].is_some();
            let known = estimate::Known { start: is_given && side == 0, end: is_given && side == 1 };
            request.ends[side].as_ref().map_or(1, Vec::len) as f64
                * estimate::fan_out(step, known, scope.graph)
        };
        if let Some(anchored) = &operand.anchored {
            let side = 1 - anchored.constant_side;
            let Some(values) = &request.ends[side] else { return Ok(anchored.solutions.get()) };
            // A value that EXISTS substitutes can match a zero-length path even if it is not a node of the graph.
            let is_substituted = scope.fixed.contains(&anchored.var);
            if values.len() == 1
                || (is_substituted && self.nodes_in_graph(values, scope)?.len() < values.len())
            {
                return Ok(None);
            }
            // Search from the constant for as long as that is cheaper than from the rows.
            request.checked_after = Some(anchored.constant_side);
            return self.trial(anchored, FIRST_TRIAL + pairs_from(request, side) / SEARCH_COST, scope);
        }
        // A free end need only range over the nodes that a later anchored step will accept.
        for side in [0, 1] {
            let Some(var) = step.ends[side].var().filter(|_| request.ends[side].is_none()) else { continue };
            let later = later.iter().filter_map(|operand| operand.anchored.as_ref());
            for anchored in later.filter(|anchored| anchored.var == var) {
                let expected = pairs_from(request, 1 - side);
                if expected > FIRST_TRIAL
                    && let Some(nodes) = self.trial(anchored, expected, scope)?
                {
                    request.ends[side] = Some(sorted_set(&nodes.column(var)));
                    break;
                }
            }
        }
        Ok(None)
    }
}
