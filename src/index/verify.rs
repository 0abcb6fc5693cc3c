//! Checking a whole index at once.

use super::{
    dictionary::NameCursor,
    edges::Loaded,
    graph::Graph,
    layout::{Role, Section, Sink},
    matrices::Entry,
    probe::TreeCounter,
    store::Store,
};
use crate::{control::Control, error::Result};

impl Graph {
    /// Checks every checksum, and the structure of every dictionary and matrix.
    ///
    /// Queries check what they use, so this is needed only to learn of damage beforehand.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) for the first damage that it finds.
    pub fn verify(&self) -> Result<()> {
        let store = &*self.store;
        store.file.check_all()?;
        Role::ALL.into_iter().try_for_each(|role| verify_names(store, role))?;
        store.permutation.verify(&store.file)?;
        verify_tree_counts(store)?;
        verify_node_labels(store)?;
        verify_matrices(store)?;
        self.quad_reader()?.map_or(Ok(()), |mut quads| quads.verify())?;
        self.verify_inlines()?;
        self.verify_properties()
    }
}

/// Checks that the names are text, and in strictly ascending order.
fn verify_names(store: &Store, role: Role) -> Result<()> {
    let dictionary = store.dictionary(role);
    let mut cursor = NameCursor::new(dictionary, &store.file);
    let mut previous = None;
    for rank in 0..dictionary.len() {
        let name = Some(cursor.name(rank)?);
        if name <= previous {
            return Err(store.file.malformed(dictionary.text));
        }
        previous = name;
    }
    Ok(())
}

fn verify_tree_counts(Store { file, .. }: &Store) -> Result<()> {
    if !Section::TreeCounts.is_in(file.version()) {
        return Ok(());
    }
    let whole = |section| file.section(section).read(0, file.len(section));
    let mut counts = Vec::new();
    TreeCounter::new(&mut counts).put(whole(Section::Trees)?)?;
    if counts == whole(Section::TreeCounts)? { Ok(()) } else { Err(file.malformed(Section::TreeCounts)) }
}

/// Checks that each label is listed for as many subjects and objects as its matrix has.
fn verify_node_labels(store: &Store) -> Result<()> {
    let Some(node_labels) = &store.node_labels else { return Ok(()) };
    for incoming in [false, true] {
        let mut listed = vec![0u64; store.dictionary(Role::Label).len() as usize];
        for node in (0..store.dictionary(Role::Node).len()).step_by(64) {
            let count = |label: u32, members: u64| listed[label as usize] += u64::from(members.count_ones());
            node_labels.read(&store.file, node, incoming, count)?;
        }
        for (label, listed) in (0..).zip(listed) {
            let stats = store.matrices.entry(&store.file, label)?.stats;
            if listed != u64::from(if incoming { stats.columns } else { stats.rows }) {
                return Err(store.file.malformed(Section::NodeLabels));
            }
        }
    }
    Ok(())
}

fn verify_matrices(store: &Store) -> Result<()> {
    let Store { file, matrices, counts, .. } = store;
    let graphs = store.dictionary(Role::Graph).len();
    let default_scope = if graphs == 0 { Entry::UNION } else { Entry::DEFAULT_GRAPH };
    let (mut previous, mut edges, mut default_edges) = (None, 0u128, 0u128);
    for index in 0..matrices.len() {
        let entry = matrices.entry(file, index)?;
        if let Loaded::Lists { lists, .. } = matrices.open_entry(file, &entry)?.load(&Control::default())?
            && !lists.is_sound()?
        {
            return Err(file.malformed(Section::Lists));
        }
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
