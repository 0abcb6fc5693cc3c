//! Filters on how a term starts, which are ranges of the dictionary.

use std::ops::Range;

use super::{keys::ABSENT, session::Session, table::Table};
use crate::{
    error::Result,
    index::{IntSet, NameKind, Role},
    sparql::{
        algebra::{Expr, Prefix, Shortcut, Slot, Var},
        names::{self, NAMESPACE},
        value::escape_into,
    },
};

/// For fewer rows than this, reading their text is quicker than finding the ranges.
const FEW_ROWS: usize = 16;

/// Ranks of nodes that may match.
pub(super) struct Candidates {
    pub ranks: Range<u32>,
    /// Whether they all have the prefix.
    is_exact: bool,
}

/// The variable and the prefix of a filter that tests how a term starts.
pub(super) fn prefix_of(condition: &Expr) -> Option<(Var, &Prefix)> {
    let Expr::Call(call) = condition else { return None };
    match (&call.shortcut, &call.inputs[..]) {
        (Some(Shortcut::Prefix(prefix)), [Expr::Slot(Slot::Var(var))]) => Some((*var, prefix)),
        _ => None,
    }
}

impl Session<'_> {
    pub(super) fn candidates_for(&self, prefix: &Prefix) -> Result<Vec<Candidates>> {
        let graph = self.graph();
        let with = |kind, start: &str, is_exact| -> Result<Candidates> {
            Ok(Candidates { ranks: graph.ranks_with_prefix(Role::Node, kind, start.as_bytes())?, is_exact })
        };
        let mut stored = String::from('"');
        escape_into(&prefix.text, &mut stored);
        let mut all =
            vec![with(NameKind::Literal, &stored, prefix.of_any_term || !graph.may_have_typed_literals())?];
        if prefix.of_any_term {
            let are_simple = graph.all_name_bytes(NameKind::Plain, names::is_simple);
            all.push(with(NameKind::Iri, &prefix.text, true)?);
            if !are_simple {
                all.push(with(NameKind::Plain, &prefix.text, false)?);
            }
            let name =
                prefix.text.strip_prefix(NAMESPACE).or(NAMESPACE.starts_with(&prefix.text).then_some(""));
            if let Some(name) = name {
                // Up to its first escape, a name is spelled as in its IRI.
                let start = name.split('%').next().unwrap_or_default();
                all.push(with(NameKind::Plain, start, are_simple && start == name)?);
            }
        } else {
            // An edge-list name acts as its text.
            all.push(with(NameKind::Plain, &prefix.text, true)?);
        }
        all.retain(|candidates| !candidates.ranks.is_empty());
        Ok(all)
    }

    /// Drops rows that cannot pass a prefix filter, and tells whether all remaining rows are known to pass.
    pub(super) fn filter_by_prefix(&self, condition: &Expr, rows: &mut Table) -> Result<bool> {
        let Some((var, prefix)) = prefix_of(condition).filter(|_| rows.len() >= FEW_ROWS) else {
            return Ok(false);
        };
        let all = self.candidates_for(prefix)?;
        let ranks = self.ranks_of(&rows.column(var))?;
        let mut marks: Vec<bool> = ranks.iter().map(|&rank| rank == ABSENT).collect();
        let has_only_nodes = !marks.contains(&true);
        for candidates in &all {
            marks.iter_mut().zip(&ranks).for_each(|(mark, rank)| *mark |= candidates.ranks.contains(rank));
        }
        rows.retain(&marks);
        Ok(prefix.is_all && has_only_nodes && all.iter().all(|candidates| candidates.is_exact))
    }

    /// The nodes that may match, as the values of a variable.
    pub(super) fn nodes_of(&self, all: &[Candidates], var: Var) -> Result<Table> {
        let graph = self.graph();
        let _charge =
            self.control.charge(all.iter().map(|each| each.ranks.len() * size_of::<u32>()).sum())?;
        let ranks: Vec<u32> = all.iter().flat_map(|candidates| candidates.ranks.clone()).collect();
        let ranks = IntSet::new(&ranks, graph.node_count(), &self.control)?;
        Ok(Table::of_column(var, graph.ids_of_ranks(&ranks, &self.crew, &self.control)?, &self.control)?)
    }
}
