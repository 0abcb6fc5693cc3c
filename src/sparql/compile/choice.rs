//! Filters that list the values of a variable. Where they can, they become VALUES, and so start a search.

use oxrdf::{Term, Variable, vocab::xsd};
use spargebra::algebra::Expression;

use super::compiler::Compiler;
use crate::{
    error::Result,
    sparql::{
        algebra::{Node, Op, Slot, Values, Var},
        warning::Doubt,
    },
};

/// A filter such as `?x = <a>`, `?x IN ("a", "b")` or `?x = <a> || ?x = <b>`.
pub(super) struct Choice {
    pub variable: Variable,
    terms: Vec<Term>,
}

impl Choice {
    pub fn of(condition: &Expression) -> Option<Self> {
        let mut pending = vec![condition];
        let mut chosen = None;
        let mut terms = Vec::new();
        while let Some(condition) = pending.pop() {
            let (variable, constants) = match condition {
                Expression::Or(left, right) => {
                    pending.extend([&**right, left]);
                    continue;
                }
                Expression::In(left, constants) => (&**left, &constants[..]),
                Expression::Equal(left, right) | Expression::SameTerm(left, right) => match **left {
                    Expression::Variable(_) => (&**left, std::slice::from_ref(&**right)),
                    _ => (&**right, std::slice::from_ref(&**left)),
                },
                _ => return None,
            };
            match variable {
                Expression::Variable(variable) if *chosen.get_or_insert(variable) == variable => {}
                _ => return None,
            }
            for constant in constants {
                terms.push(match constant {
                    Expression::NamedNode(iri) => iri.clone().into(),
                    Expression::Literal(literal) => literal.clone().into(),
                    _ => return None,
                });
            }
        }
        Some(Self { variable: chosen?.clone(), terms })
    }

    /// Tells whether each constant equals only itself. IRIs and texts do, but `1` also equals `1.0`.
    pub fn is_by_term(&self) -> bool {
        self.terms.iter().all(|term| match term {
            Term::Literal(literal) => literal.language().is_some() || literal.datatype() == xsd::STRING,
            _ => true,
        })
    }
}

impl Compiler<'_> {
    pub(super) fn choice_as_values(&mut self, choice: Choice) -> Result<Node> {
        let mut ids: Vec<_> =
            choice.terms.into_iter().map(|term| self.constant(term)).collect::<Result<_>>()?;
        // Two spellings may stand for one node.
        ids.sort_unstable();
        ids.dedup();
        let rows = ids.into_iter().map(|id| vec![id]).collect();
        Ok(Node::new(Op::Values(Values { vars: vec![self.bound_var(choice.variable)], rows })))
    }

    /// Warns if a filter compares the names of an edge list with a literal, which is always false.
    pub(super) fn note_names_as_literals(&mut self, choice: &Choice, pattern: &Node) {
        let var = self.var(choice.variable.clone());
        let text = choice.terms.iter().find_map(|term| match term {
            Term::Literal(literal) => Some(literal.value()),
            _ => None,
        });
        if let Some(text) = text.filter(|_| !self.graph.has_rdf_terms() && is_end_of_edge(var, pattern)) {
            self.doubt(Doubt::NameAsLiteral { variable: choice.variable.to_string(), text: text.to_owned() });
        }
    }
}

fn is_end_of_edge(var: Var, pattern: &Node) -> bool {
    match &pattern.op {
        Op::Step(step) => step.ends.contains(&Slot::Var(var)),
        Op::Join(join) => join.items.iter().any(|item| is_end_of_edge(var, item)),
        Op::Optional(sides, _) => sides.iter().any(|side| is_end_of_edge(var, side)),
        Op::Minus(sides) => is_end_of_edge(var, &sides[0]),
        Op::Extend(inner, ..) => is_end_of_edge(var, inner),
        _ => false,
    }
}
