//! The algebra that queries and matrix expressions are both translated into.

use std::sync::Arc;

use super::labels::Labels;
use crate::{index::Edges, matrix::SetOp};

/// Node ids, ascending and distinct.
pub(crate) type Nodes = Arc<[u32]>;

/// A matrix expression with inverses pushed to the leaves.
///
/// A restriction is a value: `⟨r⟩A` is the product of a [`Diagonal`](Self::Diagonal) and `A`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Term {
    Nothing,
    Identity,
    /// An index into the plan's operands, and whether that is transposed.
    Operand(u32, bool),
    Diagonal(Nodes),
    /// The diagonal of the nodes that pass one of the plan's tests.
    Test(u32),
    Sum(Vec<Term>),
    Product(Vec<Term>),
    Plus(Box<Term>),
    Star(Box<Term>),
    Power(Box<Term>, u32),
    /// A set operation other than the sum, with the side that an identity in it has.
    Set(SetOp, Box<[Term; 2]>, u32),
    /// The cells on the diagonal.
    Loops(Box<Term>),
}

impl Term {
    /// Tells whether the term, by its form, contains the identity.
    pub fn is_reflexive(&self) -> bool {
        match self {
            Self::Identity | Self::Star(_) | Self::Power(_, 0) => true,
            Self::Nothing | Self::Operand(..) | Self::Diagonal(_) | Self::Test(_) | Self::Set(..) => false,
            Self::Sum(terms) => terms.iter().any(Self::is_reflexive),
            Self::Product(terms) => terms.iter().all(Self::is_reflexive),
            Self::Plus(term) | Self::Power(term, _) | Self::Loops(term) => term.is_reflexive(),
        }
    }

    /// Tells whether the term may match a zero-length path, at least on some nodes, such as those that pass a test.
    pub fn may_have_no_edge(&self) -> bool {
        match self {
            Self::Test(_) => true,
            Self::Sum(terms) => terms.iter().any(Self::may_have_no_edge),
            Self::Product(terms) => terms.iter().all(Self::may_have_no_edge),
            Self::Plus(term) | Self::Power(term, 1..) => term.may_have_no_edge(),
            term => term.is_reflexive(),
        }
    }

    /// Tells whether it matches just single edges.
    pub fn is_one_step(&self) -> bool {
        match self {
            Self::Sum(terms) => terms.iter().all(Self::is_one_step),
            term => matches!(term, Self::Operand(..)),
        }
    }

    /// Tells whether it matches just single edges, perhaps with tests on their ends.
    pub fn is_one_tested_step(&self) -> bool {
        let Self::Product(factors) = self else { return self.is_one_step() };
        let mut steps = factors.iter().filter(|factor| !matches!(factor, Self::Test(_)));
        steps.next().is_some_and(Self::is_one_step) && steps.next().is_none()
    }

    /// Inserts `test` after each edge of the path.
    pub fn test_after_each_step(&mut self, test: u32) {
        match self {
            step if step.is_one_step() => *step = Self::Product(vec![step.clone(), Self::Test(test)]),
            Self::Sum(terms) | Self::Product(terms) => {
                terms.iter_mut().for_each(|term| term.test_after_each_step(test))
            }
            Self::Plus(term) | Self::Star(term) | Self::Power(term, _) => term.test_after_each_step(test),
            _ => {}
        }
    }

    pub fn transpose(&mut self) {
        match self {
            Self::Nothing | Self::Identity | Self::Diagonal(_) | Self::Test(_) => {}
            Self::Operand(_, transposed) => *transposed ^= true,
            Self::Sum(terms) => terms.iter_mut().for_each(Self::transpose),
            Self::Product(terms) => {
                terms.reverse();
                terms.iter_mut().for_each(Self::transpose);
            }
            Self::Plus(term) | Self::Star(term) | Self::Power(term, _) | Self::Loops(term) => {
                term.transpose()
            }
            Self::Set(_, terms, _) => terms.iter_mut().for_each(Self::transpose),
        }
    }

    pub fn transposed_if(mut self, transposed: bool) -> Self {
        if transposed {
            self.transpose();
        }
        self
    }

    /// The term with its rows and columns restricted.
    pub fn restricted(self, rows: Option<Nodes>, columns: Option<Nodes>) -> Self {
        if rows.is_none() && columns.is_none() {
            return self;
        }
        let mut factors = Vec::with_capacity(4);
        factors.extend(rows.map(Self::Diagonal));
        match self {
            Self::Product(middle) => factors.extend(middle),
            middle => factors.push(middle),
        }
        factors.extend(columns.map(Self::Diagonal));
        Self::Product(factors)
    }
}

/// Which of two factors have the identity added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Identities {
    pub left: bool,
    pub right: bool,
}

/// A stored matrix that a plan reads.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub edges: Edges,
    /// Its one label, if it is part of a graph.
    pub label: Option<Labels>,
}
