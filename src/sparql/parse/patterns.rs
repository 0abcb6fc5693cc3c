//! Putting the algebra's patterns together.

use oxrdf::Variable;
use spargebra::{
    algebra::{Expression, GraphPattern, PropertyPathExpression as Path},
    term::{TermPattern, TriplePattern},
};

#[derive(Clone)]
pub(super) enum Verb {
    Variable(Variable),
    Path(Path),
}

pub(super) struct Statement {
    pub subject: TermPattern,
    pub verb: Verb,
    pub object: TermPattern,
}

impl From<Statement> for GraphPattern {
    fn from(Statement { subject, verb, object }: Statement) -> Self {
        let predicate = match verb {
            Verb::Variable(variable) => variable.into(),
            Verb::Path(Path::NamedNode(iri)) => iri.into(),
            Verb::Path(path) => return Self::Path { subject, path, object },
        };
        Self::Bgp { patterns: vec![TriplePattern { subject, predicate, object }] }
    }
}

pub(super) fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    match (left, right) {
        (GraphPattern::Bgp { mut patterns }, GraphPattern::Bgp { patterns: more }) => {
            patterns.extend(more);
            GraphPattern::Bgp { patterns }
        }
        (GraphPattern::Bgp { patterns }, other) | (other, GraphPattern::Bgp { patterns })
            if patterns.is_empty() =>
        {
            other
        }
        (left, right) => GraphPattern::Join { left: Box::new(left), right: Box::new(right) },
    }
}

pub(super) fn both(first: Option<Expression>, second: Expression) -> Option<Expression> {
    Some(match first {
        Some(first) => Expression::And(Box::new(first), Box::new(second)),
        None => second,
    })
}

pub(super) fn filtered(pattern: GraphPattern, filter: Option<Expression>) -> GraphPattern {
    match filter {
        Some(expr) => GraphPattern::Filter { expr, inner: Box::new(pattern) },
        None => pattern,
    }
}

pub(super) fn extended(pattern: GraphPattern, variable: Variable, expression: Expression) -> GraphPattern {
    GraphPattern::Extend { inner: Box::new(pattern), variable, expression }
}

pub(super) fn is_in_scope(pattern: &GraphPattern, variable: &Variable) -> bool {
    let mut is_found = false;
    pattern.on_in_scope_variable(|other| is_found |= other == variable);
    is_found
}
