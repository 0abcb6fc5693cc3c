//! A decoded matrix that a join looks rows up in, and what a run keeps of those.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use dashmap::DashMap;
use hashbrown::HashMap;

use super::few_rows::FewRows;
use crate::{
    control::{Charge, Meter, Stoppable},
    matrix::rows::{Row, Rows},
    sparql::terms::Id,
};

/// A row up to this long is searched from end to end, with vector instructions.
const SHORT_ROW: usize = 256;
/// Sorting a longer row costs about as much as searching it this many times.
const SEARCHES_PER_SORT: usize = 64;

/// Rows, as they were read.
pub(super) enum Decoded {
    Planned(Arc<Rows>),
    Few(FewRows),
}

pub(super) struct Adjacency {
    rows: Decoded,
    /// It is made when the first long row is searched.
    long_rows: OnceLock<DashMap<Id, Arc<LongRow>, foldhash::fast::RandomState>>,
}

#[derive(Default)]
struct LongRow {
    searches: AtomicUsize,
    sorted: OnceLock<(Vec<Id>, Charge)>,
}

/// A row, ready to be asked for its columns.
pub(super) struct Lookup<'a> {
    row: Row<'a>,
    long: Option<Arc<LongRow>>,
}

impl Adjacency {
    pub fn new(rows: Decoded) -> Self {
        Self { rows, long_rows: OnceLock::new() }
    }

    #[inline(always)]
    pub fn row(&self, node: Id) -> Row<'_> {
        match &self.rows {
            Decoded::Planned(rows) => rows.row(node),
            Decoded::Few(rows) => Row { own: rows.row(node), shared: None },
        }
    }

    /// Visits the rows that have cells, ascending. A row may come in two parts.
    #[inline]
    pub fn try_for_each<E>(&self, mut visit: impl FnMut(Id, &[Id]) -> Result<(), E>) -> Result<(), E> {
        match &self.rows {
            Decoded::Planned(rows) => rows.iter().try_for_each(|(node, row)| {
                visit(node, row.own)?;
                row.shared.map_or(Ok(()), |shared| visit(node, shared.columns()))
            }),
            Decoded::Few(rows) => rows.iter().try_for_each(|(node, row)| visit(node, row)),
        }
    }

    /// The nodes that have a row, ascending.
    pub fn nodes(&self) -> Vec<Id> {
        match &self.rows {
            Decoded::Planned(rows) => {
                let mut nodes = Vec::with_capacity(rows.occupied as usize);
                rows.iter().for_each(|(node, _)| nodes.push(node));
                nodes
            }
            Decoded::Few(rows) => rows.iter().map(|(node, _)| node).collect(),
        }
    }

    /// Prepares the row of a node for `searches` membership tests. A long row is sorted once that pays, so the cost of
    /// an intersection follows its shortest row.
    #[inline(always)]
    pub fn lookup<'a>(
        &self,
        node: Id,
        row: Row<'a>,
        searches: usize,
        meter: &mut Meter<'_>,
    ) -> Stoppable<Lookup<'a>> {
        if row.own.len() <= SHORT_ROW {
            return Ok(Lookup { row, long: None });
        }
        self.long_lookup(node, row, searches, meter)
    }

    fn long_lookup<'a>(
        &self,
        node: Id,
        row: Row<'a>,
        searches: usize,
        meter: &mut Meter<'_>,
    ) -> Stoppable<Lookup<'a>> {
        let long_rows =
            self.long_rows.get_or_init(|| DashMap::with_hasher_and_shard_amount(Default::default(), 16));
        let known = long_rows.get(&node).map(|long| Arc::clone(&long));
        let long = known.unwrap_or_else(|| Arc::clone(&long_rows.entry(node).or_default()));
        if long.sorted.get().is_none() {
            meter.tick(row.own.len())?;
            if long.searches.fetch_add(searches, Relaxed) + searches > SEARCHES_PER_SORT {
                let charge = meter.control.charge(size_of_val(row.own))?;
                let mut sorted = row.own.to_vec();
                sorted.sort_unstable();
                long.sorted.get_or_init(|| (sorted, charge));
            }
        }
        Ok(Lookup { row, long: Some(long) })
    }
}

impl Lookup<'_> {
    #[inline(always)]
    pub fn contains(&self, id: Id) -> bool {
        let is_own = match self.long.as_ref().and_then(|long| long.sorted.get()) {
            Some((sorted, _)) => sorted.binary_search(&id).is_ok(),
            None => self.row.own.iter().fold(false, |is_found, &other| is_found | (other == id)),
        };
        is_own || self.row.shared.is_some_and(|shared| shared.contains(id))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Label(u32),
    /// By its address in the query.
    Path(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RelationKey {
    pub source: Source,
    pub forwards: bool,
    pub graph_id: Option<u32>,
}

#[derive(Default)]
pub(super) struct Relation {
    /// How many rows have been asked for so far.
    pub asked: usize,
    pub whole: Option<Arc<Adjacency>>,
}

pub(super) type Relations = HashMap<RelationKey, Relation>;
