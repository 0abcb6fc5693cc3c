//! Starting a join from the terms that pass a filter, where those are fewer than the rows of any pattern.

use std::time::Instant;

use super::{
    estimate,
    flow::{Flow, Scope},
    prefix::prefix_of,
    session::Session,
    table::Table,
};
use crate::sparql::{
    algebra::{Expr, Join, Link, Node, Op, Shortcut, Slot, Var, is_nullable, lone_label},
    terms::Id,
};

/// Finding a node from its name costs about as much as scanning and filtering this many rows.
const ROWS_PER_NAME: f64 = 64.0;
/// A row that goes through a join costs about as much as testing this many inline values.
const VALUES_PER_ROW: f64 = 4.0;

/// The first rows of a join, and the positions of the filters that they have passed.
pub(super) struct Start {
    pub rows: Table,
    pub passed: Vec<usize>,
}

/// One end of a pattern that is a single label.
#[derive(Clone, Copy)]
struct LabelEnd {
    label: u32,
    is_subject: bool,
}

impl LabelEnd {
    /// Finds a label end that `var` occupies in every solution of an operator.
    fn of(node: &Node, var: Var) -> Option<Self> {
        match &node.op {
            Op::Step(step) => {
                let Link::Path(path) = &step.link else { return None };
                let (label, is_inverse) = lone_label(path)?;
                let side = step.ends.iter().position(|&end| end == Slot::Var(var))?;
                Some(Self { label, is_subject: (side == 0) != is_inverse })
            }
            Op::Join(join) => join.items.iter().find_map(|item| Self::of(item, var)),
            _ => None,
        }
    }

    fn term_count(self, scope: Scope<'_>) -> u32 {
        let stats = scope.graph.stats(self.label);
        if self.is_subject { stats.rows } else { stats.columns }
    }
}

/// The one variable of a filter that needs no text, and that may be selective.
fn inline_test_of(filter: &Expr) -> Option<Var> {
    let Expr::Call(call) = filter else { return None };
    let are_slots = call.inputs.iter().all(|input| matches!(input, Expr::Slot(_)));
    let passes_most = matches!(call.shortcut, Some(Shortcut::Equality { if_equal: false, .. }));
    match filter.mentions()[..] {
        [var] if call.is_inline && are_slots && !passes_most => Some(var),
        _ => None,
    }
}

impl Session<'_> {
    pub(super) fn start(&self, join: &Join, scope: Scope<'_>) -> Flow<Option<Start>> {
        if join.filters.is_empty() {
            return Ok(None);
        }
        let sizes = join.items.iter().map(|item| estimate::solutions(item, &|_| false, scope.graph));
        let fewest_rows = sizes.fold(f64::INFINITY, f64::min);
        match self.start_from_names(join, fewest_rows)? {
            Some(rows) => Ok(Some(Start { rows, passed: Vec::new() })),
            // A query that may stop early does better to test the first rows.
            None if scope.hurried => Ok(None),
            None => self.start_from_values(join, fewest_rows, scope),
        }
    }

    /// The nodes that have the prefix which a filter asks for.
    fn start_from_names(&self, join: &Join, fewest_rows: f64) -> Flow<Option<Table>> {
        let affordable = fewest_rows / ROWS_PER_NAME;
        for (var, prefix) in join.filters.iter().filter_map(prefix_of) {
            let binds_to_node = |item: &Node| match &item.op {
                Op::Step(step) => {
                    step.ends.contains(&Slot::Var(var))
                        && !matches!(&step.link, Link::Path(path) if is_nullable(path))
                }
                _ => false,
            };
            if affordable >= 1.0 && join.items.iter().any(binds_to_node) {
                let all = self.candidates_for(prefix)?;
                let names = all.iter().map(|candidates| candidates.ranks.len()).sum::<usize>();
                if names as f64 <= affordable && self.control.has_ample_room(64 * names as u64) {
                    return Ok(Some(self.nodes_of(&all, var)?));
                }
            }
        }
        Ok(None)
    }

    /// The distinct objects of a label that pass the tests on their values.
    fn start_from_values(&self, join: &Join, fewest_rows: f64, scope: Scope<'_>) -> Flow<Option<Start>> {
        let tests: Vec<_> = join.filters.iter().map(inline_test_of).collect();
        let with_end = |&var: &Var| Some((var, join.items.iter().find_map(|item| LabelEnd::of(item, var))?));
        let best = tests.iter().flatten().filter_map(with_end).min_by_key(|(_, end)| end.term_count(scope));
        let is_affordable = |end: LabelEnd| f64::from(end.term_count(scope)) <= VALUES_PER_ROW * fewest_rows;
        let Some((var, end)) = best.filter(|&(_, end)| !end.is_subject && is_affordable(end)) else {
            return Ok(None);
        };
        let began = Instant::now();
        let Some(whole) = self.whole_label(end.label, end.is_subject, scope)? else { return Ok(None) };
        let mut rows = Table::of_column(var, whole.nodes(), &self.control)?;
        let passed: Vec<usize> = (0..tests.len()).filter(|&at| tests[at] == Some(var)).collect();
        for &at in &passed {
            self.keep_passing(&join.filters[at], &mut rows, scope)?;
        }
        let edges: usize = rows.column(var).iter().map(|&id| whole.row(id).len()).sum();
        // With most of the label left, a scan in the order of its subjects makes the later look-ups quicker.
        let is_selective =
            edges as f64 <= fewest_rows && edges as u64 <= scope.graph.stats(end.label).cells / 2;
        if let Some(profile) = self.profile.as_ref().filter(|_| is_selective) {
            passed.iter().for_each(|&at| {
                profile.add(&join.filters[at], "on the distinct objects", rows.len(), began.elapsed())
            });
        }
        Ok(is_selective.then_some(Start { rows, passed }))
    }

    /// A superset of the terms that an operator binds `var` to. None if no single label gives one, or if it does not
    /// fit.
    pub(super) fn terms_at(&self, node: &Node, var: Var, scope: Scope<'_>) -> Flow<Option<Vec<Id>>> {
        let Some(end) = LabelEnd::of(node, var) else { return Ok(None) };
        Ok(self.whole_label(end.label, end.is_subject, scope)?.map(|whole| whole.nodes()))
    }
}
