//! The result of a query as columns, for data frames.

use super::{
    names,
    query::Sparql,
    run::Session,
    terms::{Id, Terms},
};
use crate::{
    error::Result,
    eval::{Evaluator, NameColumns, RunOptions},
    index::{Graph, NameKind},
};

/// The result of a SPARQL query as columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SparqlColumns {
    /// The number of rows, which a query with no variables has too.
    pub rows: u64,
    /// One column for each of the query's [`variables`](Sparql::variables), with names of its own.
    pub variables: Vec<NameColumns>,
}

impl Evaluator {
    /// Runs a SPARQL query for a data frame. Terms are as the graph prints them, so a name from an
    /// edge list is not an IRI here. A computed term may be listed twice.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn sparql_columns(&self, query: &Sparql, options: &RunOptions) -> Result<SparqlColumns> {
        let session = Session::new(self, query, options);
        let mut charge = session.control.empty_charge();
        let mut columns = vec![Vec::new(); query.variables().len()];
        let mut rows = 0;
        session.run(&mut |batch| {
            rows += batch.len() as u64;
            for (column, ids) in columns.iter_mut().zip(batch.columns()) {
                charge.reserve(column, ids.len())?;
                column.extend_from_slice(ids);
            }
            Ok(())
        })?;
        let graph = session.graph();
        let terms = session.terms();
        let name = |ids: Vec<Id>| {
            let mut is_used = vec![false; terms.len()];
            for own in ids.iter().filter_map(|id| id.checked_sub(graph.node_count())) {
                is_used.get_mut(own as usize).into_iter().for_each(|is_used| *is_used = true);
            }
            let name_others = |named: &mut NameColumns| Ok(add_own_terms(graph, &terms, &is_used, named));
            NameColumns::of_ids(graph, vec![ids], &session.crew, &session.control, name_others)
        };
        Ok(SparqlColumns { rows, variables: columns.into_iter().map(name).collect::<Result<_>>()? })
    }
}

/// Adds the query's own terms that are used, and gives the code of each.
fn add_own_terms(graph: &Graph, terms: &Terms, is_used: &[bool], named: &mut NameColumns) -> Vec<u32> {
    let mut codes = vec![NameColumns::MISSING; is_used.len()];
    let used = (0..is_used.len()).filter(|&own| is_used[own]);
    let used = used.filter_map(|own| Some((own, terms.own(graph.node_count() + own as u32)?)));
    // Literals come first, to adjoin those of the graph.
    for (own, term) in used.clone().filter(|(_, term)| term.kind == NameKind::Literal) {
        codes[own] = named.add_name(term.text);
        named.literals.end += 1;
    }
    for (own, term) in used.filter(|(_, term)| term.kind != NameKind::Literal) {
        codes[own] = named.add_name(&match term.kind {
            NameKind::Iri if graph.has_plain_names() => names::printed(graph, term.text),
            _ => term.printed(),
        });
    }
    codes
}
