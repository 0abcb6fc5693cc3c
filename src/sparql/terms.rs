//! Ids for the terms that a query meets.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{names, value::Value};
use crate::{
    error::{Error, Result},
    index::{Graph, Inline, Name, NameKind, Role},
};

/// A node's own id or, from the node count up, the id of a term of the query.
///
/// Looking a term up among the nodes is slow, so a computed term first gets an id of the second kind even if it is a
/// node. Before ids from different sources are compared, they are made [`canonical`](Terms::canonical).
pub(super) type Id = u32;

/// The value of a variable that has none, and of an expression that fails.
pub(super) const UNBOUND: Id = Id::MAX;

/// What a term costs beyond its text, in tables that double as they grow.
const BYTES_PER_TERM: usize = 56;

/// A term in the form that the index stores, but for an edge-list name, which is its IRI here.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stored<'a> {
    pub kind: NameKind,
    pub text: &'a str,
}

impl<'a> Stored<'a> {
    #[inline]
    pub fn value(self) -> Value<'a> {
        Value::from_stored(self.kind, self.text)
    }

    /// A text in a language is opaque here, as only the index numbers the languages.
    pub fn inline(self) -> Inline {
        Inline::of_name(self.kind, self.text, |_| None)
    }

    /// As in N-Triples.
    pub fn printed(self) -> String {
        let (before, after) = self.kind.affixes();
        [before, self.text, after].concat()
    }
}

/// Terms, one after another.
#[derive(Clone, Default)]
pub(super) struct TermList {
    text: String,
    ends: Vec<usize>,
    kinds: Vec<NameKind>,
}

impl TermList {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// An upper bound on the memory that it holds.
    pub fn bytes(&self) -> usize {
        self.text.capacity() + self.ends.capacity() * (size_of::<usize>() + 1)
    }

    #[inline]
    pub fn get(&self, index: usize) -> Stored<'_> {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        Stored { kind: self.kinds[index], text: &self.text[start..self.ends[index]] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Stored<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline]
    pub fn push(&mut self, term: Stored<'_>) {
        self.text.push_str(term.text);
        self.ends.push(self.text.len());
        self.kinds.push(term.kind);
    }

    pub fn push_value(&mut self, value: &Value<'_>) {
        self.kinds.push(value.store(&mut self.text));
        self.ends.push(self.text.len());
    }

    pub fn append(&mut self, other: &Self) {
        self.ends.extend(other.ends.iter().map(|end| self.text.len() + end));
        self.kinds.extend_from_slice(&other.kinds);
        self.text.push_str(&other.text);
    }
}

#[derive(Clone)]
pub(super) struct Terms {
    graph: Graph,
    /// The id of the first term of the list.
    first: Id,
    list: TermList,
    /// For each term of the list, its canonical id, or [`UNBOUND`] until that is asked for.
    canonical: Vec<Id>,
    indexes: HashTable<u32>,
    hasher: RandomState,
}

impl Terms {
    pub fn new(graph: &Graph) -> Result<Self> {
        let mut terms = Self {
            graph: graph.clone(),
            first: graph.node_count(),
            list: TermList::default(),
            canonical: Vec::new(),
            indexes: HashTable::new(),
            hasher: RandomState::default(),
        };
        terms.of_value(&false.into())?;
        terms.of_value(&true.into())?;
        Ok(terms)
    }

    /// How many ids come after those of the nodes.
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The memory that the tables hold.
    pub fn bytes(&self) -> usize {
        self.list.bytes() + self.list.len() * BYTES_PER_TERM
    }

    pub fn boolean(&self, value: bool) -> Id {
        self.first + Id::from(value)
    }

    /// Interns a term and gives its id, without looking for it among the nodes.
    pub fn computed(&mut self, term: Stored<'_>) -> Result<Id> {
        let Self { list, indexes, hasher, .. } = self;
        let code = hasher.hash_one(term.text);
        if let Some(index) = indexes.find(code, |&index| list.get(index as usize) == term) {
            return Ok(self.first + index);
        }
        let index = list.len() as u32;
        let id = self.first.checked_add(index).filter(|&id| id != UNBOUND).ok_or_else(|| {
            Error::Limit("the graph's nodes and the query's values exceed 2³² − 1; ask for less".into())
        })?;
        list.push(term);
        indexes.insert_unique(code, index, |&index| hasher.hash_one(list.get(index as usize).text));
        self.canonical.push(UNBOUND);
        Ok(id)
    }

    pub fn of_value(&mut self, value: &Value<'_>) -> Result<Id> {
        let mut text = String::new();
        let kind = value.store(&mut text);
        self.computed(Stored { kind, text: &text })
    }

    /// The id of the node that equals this term, or `id` itself if there is none.
    #[inline]
    pub fn canonical(&mut self, id: Id) -> Result<Id> {
        let Some(term) = self.own(id) else { return Ok(id) };
        let index = (id - self.first) as usize;
        if self.canonical[index] == UNBOUND {
            self.canonical[index] = names::find(&self.graph, Role::Node, term.kind, term.text)?.unwrap_or(id);
        }
        Ok(self.canonical[index])
    }

    /// The term of an id that is neither a node's nor [`UNBOUND`].
    #[inline]
    pub fn own(&self, id: Id) -> Option<Stored<'_>> {
        let index = id.checked_sub(self.first)? as usize;
        (index < self.list.len()).then(|| self.list.get(index))
    }

    /// One term, which takes about a microsecond. None for [`UNBOUND`].
    pub fn name(&self, id: Id) -> Result<Option<Name>> {
        if id >= self.first {
            return Ok(self.own(id).map(|term| Name { kind: term.kind, text: term.text.to_owned() }));
        }
        names::stored(&self.graph, Role::Node, id).map(Some)
    }

    /// The id that a label or a named graph has as a computed term.
    pub fn of_role(&mut self, role: Role, id: u32) -> Result<Id> {
        let name = names::stored(&self.graph, role, id)?;
        self.computed(Stored { kind: name.kind, text: &name.text })
    }

    /// The label or named graph that a term also is.
    pub fn as_role(&self, role: Role, id: Id) -> Result<Option<u32>> {
        self.name(id)?.map_or(Ok(None), |name| names::find(&self.graph, role, name.kind, &name.text))
    }
}
