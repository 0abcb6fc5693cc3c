//! Checking a whole index at once.

use super::{
    Graph,
    layout::{Role, Section},
    matrices::Entry,
    store::Store,
};
use crate::error::Result;

impl Graph {
    /// Checks every checksum, and the structure of every dictionary and matrix.
    ///
    /// Queries check what they use, so this is needed only to learn of damage beforehand.
    pub fn verify(&self) -> Result<()> {
        let store = &*self.store;
        store.file.check_all()?;
        Role::ALL.into_iter().try_for_each(|role| store.dictionary(role).verify(&store.file))?;
        store.permutation.verify(&store.file)?;
        verify_matrices(store)
    }
}

fn verify_matrices(store: &Store) -> Result<()> {
    let Store { file, matrices, counts, .. } = store;
    let graphs = store.dictionary(Role::Graph).len();
    let default_scope = if graphs == 0 { Entry::UNION } else { Entry::DEFAULT_GRAPH };
    let (mut previous, mut edges, mut default_edges) = (None, 0u128, 0u128);
    for index in 0..matrices.len() {
        let entry = matrices.entry(file, index)?;
        matrices.load(file, &entry)?;
        let place = Some((entry.scope, entry.label));
        if place <= previous {
            return Err(file.malformed(Section::Matrices));
        }
        previous = place;
        edges += if entry.scope == Entry::UNION { entry.stats.cells.into() } else { 0 };
        default_edges += if entry.scope == default_scope { entry.stats.cells.into() } else { 0 };
    }
    if (edges, default_edges) == (counts.edges.into(), counts.default_edges.into()) {
        Ok(())
    } else {
        Err(file.malformed(Section::Counts))
    }
}
