//! The parser's state. The other files add the grammar's rules to it.

use hashbrown::HashMap;
use oxiri::Iri;
use oxrdf::Variable;
use spargebra::algebra::AggregateExpression;

use super::{scanner::Scanner, wikidata::LabelService};
use crate::{index::Graph, sparql::warning::Doubt};

/// A variable, and where it is written.
pub(super) struct Use {
    pub variable: Variable,
    pub place: usize,
}

/// What is gathered for one SELECT.
#[derive(Default)]
pub(super) struct Level {
    pub aggregates: Vec<(Variable, AggregateExpression)>,
    /// The variables that the current expression uses outside its aggregates. None where aggregates are not allowed.
    pub uses: Option<Vec<Use>>,
    pub labels: LabelService,
}

/// The numbers of a group, and of one of its basic graph patterns.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub group: usize,
    pub basic_pattern: usize,
}

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub graph: &'a Graph,
    pub base: Option<Iri<String>>,
    pub prefixes: HashMap<&'a str, String>,
    /// What belongs to the innermost SELECT.
    pub level: Level,
    /// Where each labelled blank node was first written.
    pub blank_nodes: HashMap<&'a str, Position>,
    pub position: Position,
    pub doubts: Vec<Doubt>,
    /// The groups, variables and blank nodes that have been numbered.
    pub numbered: usize,
}

impl Parser<'_> {
    pub fn next_number(&mut self) -> usize {
        self.numbered += 1;
        self.numbered
    }

    /// A variable with a name that no query can write.
    pub fn hidden_variable(&mut self) -> Variable {
        Variable::new_unchecked(format!("#{}", self.next_number()))
    }
}
