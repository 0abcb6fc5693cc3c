//! One id for each term that a query meets.

use std::sync::Arc;

use hashbrown::HashMap;
use oxrdf::{Literal, Term};

use super::names;
use crate::{
    error::{Error, Result},
    index::{Graph, NameKind, Role},
};

/// A node's own id or, from the node count up, the id of a term that is no node.
pub(super) type Id = u32;

/// The value of a variable that has none, and of an expression that fails.
pub(super) const UNBOUND: Id = Id::MAX;

/// What a term costs beyond its text: its allocations, and its places in the two tables.
const BYTES_PER_TERM: usize = 160;

#[derive(Clone)]
pub(super) struct Terms {
    graph: Graph,
    /// The terms that are no nodes.
    others: Vec<Arc<Term>>,
    known: HashMap<Arc<Term>, Id>,
    booleans: [Id; 2],
    /// The memory that the tables hold.
    pub bytes: usize,
}

impl Terms {
    pub fn new(graph: &Graph) -> Result<Self> {
        let (others, known, booleans, bytes) = Default::default();
        let mut terms = Self { graph: graph.clone(), others, known, booleans, bytes };
        terms.booleans = [terms.id(Literal::from(false).into())?, terms.id(Literal::from(true).into())?];
        Ok(terms)
    }

    pub fn id(&mut self, term: Term) -> Result<Id> {
        if let Some(&id) = self.known.get(&term) {
            return Ok(id);
        }
        let term = Arc::new(term);
        let id = match names::id_of(&self.graph, Role::Node, &term)? {
            Some(node) => node,
            None => {
                let next = u64::from(self.graph.node_count()) + self.others.len() as u64;
                let id = Id::try_from(next).ok().filter(|&id| id != UNBOUND).ok_or_else(|| {
                    Error::Limit(
                        "the graph's nodes and the query's values exceed 2³² − 1; ask for less".into(),
                    )
                })?;
                self.others.push(Arc::clone(&term));
                id
            }
        };
        self.bytes += BYTES_PER_TERM + length(&term);
        self.known.insert(term, id);
        Ok(id)
    }

    pub fn boolean(&self, value: bool) -> Id {
        self.booleans[usize::from(value)]
    }

    /// None for [`UNBOUND`].
    pub fn term(&self, id: Id) -> Result<Option<Term>> {
        match id.checked_sub(self.graph.node_count()) {
            None => names::term_of(&self.graph, Role::Node, id).map(Some),
            Some(other) => Ok(self.others.get(other as usize).map(|term| Term::clone(term))),
        }
    }

    /// The kind of a term, where an edge-list name is an IRI. None for [`UNBOUND`].
    pub fn kind(&self, id: Id) -> Result<Option<NameKind>> {
        let Some(other) = id.checked_sub(self.graph.node_count()) else {
            let stored = self.graph.has_rdf_terms().then(|| self.graph.name(Role::Node, id)).transpose()?;
            let kind = stored.map(|name| name.kind).filter(|&kind| kind != NameKind::Plain);
            return Ok(kind.or(Some(NameKind::Iri)));
        };
        Ok(self.others.get(other as usize).map(|term| match **term {
            Term::NamedNode(_) => NameKind::Iri,
            Term::BlankNode(_) => NameKind::Blank,
            Term::Literal(_) => NameKind::Literal,
        }))
    }

    /// The label or named graph that a term also is.
    pub fn as_role(&self, role: Role, id: Id) -> Result<Option<u32>> {
        self.term(id)?.map_or(Ok(None), |term| names::id_of(&self.graph, role, &term))
    }
}

/// The bytes of text in a term.
pub(super) fn length(term: &Term) -> usize {
    match term {
        Term::NamedNode(iri) => iri.as_str().len(),
        Term::BlankNode(node) => node.as_str().len(),
        Term::Literal(literal) => {
            literal.value().len() + literal.language().unwrap_or(literal.datatype().as_str()).len()
        }
    }
}
