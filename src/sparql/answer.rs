//! The result of a query, held in memory.

use std::fmt;

use super::{
    query::Sparql,
    run::{Session, Table},
    terms::Terms,
};
use crate::{
    control::Charge,
    error::Result,
    eval::{Evaluator, RunOptions},
};

/// The rows of a [`Sparql`] query, in the columns of [`Sparql::variables`]. ASK has one row if it
/// is true and none otherwise, and a graph has a row for each triple.
///
/// An answer counts against its evaluator's memory limit until it is dropped.
///
/// ```
/// use k2path::{Evaluator, Graph, RunOptions, Sparql};
///
/// let graph = Graph::from_edges([("a", "next", "b"), ("b", "next", "c")])?;
/// let query = Sparql::new(&graph, "SELECT ?x { :a :next+ ?x } ORDER BY DESC(?x)")?;
/// let answer = Evaluator::new().run_sparql(&query, &RunOptions::new())?;
///
/// assert_eq!(answer.count(), 2);
/// assert_eq!(answer.rows().next().transpose()?, Some(vec![Some("<k2path:c>".to_owned())]));
/// # Ok::<(), k2path::Error>(())
/// ```
pub struct SparqlAnswer {
    batches: Vec<Table>,
    terms: Terms,
    _charge: Charge,
}

impl Evaluator {
    /// Runs a SPARQL query and keeps its rows. [`write_sparql`](Self::write_sparql) streams them.
    /// The timeout, the token and the memory limit cover the whole query.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn run_sparql(&self, query: &Sparql, options: &RunOptions) -> Result<SparqlAnswer> {
        let session = Session::new(self, query, options);
        let mut batches = Vec::new();
        session.run(&mut |batch| {
            batches.push(batch);
            Ok(())
        })?;
        let (terms, _charge) = session.into_terms();
        Ok(SparqlAnswer { batches, terms, _charge })
    }
}

impl SparqlAnswer {
    /// The number of rows.
    pub fn count(&self) -> u64 {
        self.batches.iter().map(|batch| batch.len() as u64).sum()
    }

    /// Tells whether there is no row: for ASK, whether the answer is `false`.
    pub fn is_empty(&self) -> bool {
        self.count() == 0
    }

    /// Each row, with its terms as in N-Triples and `None` where a variable is unbound.
    /// Reading a term fails only if the index is damaged.
    pub fn rows(&self) -> impl Iterator<Item = Result<Vec<Option<String>>>> + Send + use<'_> {
        let printed = |id| Ok(self.terms.name(id)?.map(|name| name.to_string()));
        let row =
            move |batch: &Table, row: usize| batch.columns().iter().map(|ids| printed(ids[row])).collect();
        self.batches.iter().flat_map(move |batch| (0..batch.len()).map(move |index| row(batch, index)))
    }
}

impl fmt::Debug for SparqlAnswer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SparqlAnswer").field("count", &self.count()).finish_non_exhaustive()
    }
}
