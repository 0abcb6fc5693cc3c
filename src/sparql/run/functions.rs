//! The bridge to `spareval`, which computes operators, functions and sums on terms.
//!
//! Terms go in as the rows of a VALUES pattern, few enough at a time that it is soon back.

use std::{convert::Infallible, rc::Rc};

use oxrdf::{BlankNode, NamedNode, Term, Variable};
use spareval::{InternalQuad, QueryEvaluationError, QueryEvaluator, QueryResults, QueryableDataset};
use spargebra::{
    Query,
    algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern},
    term::GroundTerm,
};

use super::{Session, Table};
use crate::{
    error::{Error, Result},
    sparql::{
        compile::{input_position, input_variable, operands},
        terms::{Id, UNBOUND, length},
    },
};

/// The most rows, and about the most bytes, to hand over at once.
pub(super) const CHUNK_ROWS: usize = 2048;
const CHUNK_BYTES: usize = 256 << 10;
/// How many copies of a text exist while it is worked on.
const COPIES: usize = 4;

/// VALUES cannot hold a blank node, so one travels as an IRI with a start that no real IRI has.
const BLANK: &str = "_:";

fn ground(term: Term) -> GroundTerm {
    match term {
        Term::NamedNode(iri) => iri.into(),
        Term::Literal(literal) => literal.into(),
        Term::BlankNode(node) => NamedNode::new_unchecked(format!("{BLANK}{}", node.as_str())).into(),
    }
}

/// A dataset with no triples, which restores blank nodes.
struct NoTriples;

impl<'a> QueryableDataset<'a> for NoTriples {
    type InternalTerm = Rc<Term>;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        _: Option<&Rc<Term>>,
        _: Option<&Rc<Term>>,
        _: Option<&Rc<Term>>,
        _: Option<Option<&Rc<Term>>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Rc<Term>>, Infallible>> + use<'a> {
        std::iter::empty()
    }

    fn internalize_term(&self, term: Term) -> Result<Rc<Term>, Infallible> {
        let label = if let Term::NamedNode(iri) = &term { iri.as_str().strip_prefix(BLANK) } else { None };
        Ok(Rc::new(label.map(BlankNode::new_unchecked).map_or(term, Term::from)))
    }

    fn externalize_term(&self, term: Rc<Term>) -> Result<Term, Infallible> {
        Ok(Rc::unwrap_or_clone(term))
    }
}

/// An upper bound on the length of any text in the computation, given those of the inputs.
fn longest_text(expression: &mut Expression, inputs: &[usize]) -> usize {
    let lengths: Vec<usize> =
        operands(expression).into_iter().map(|operand| longest_text(operand, inputs)).collect();
    let longest = lengths.iter().copied().max().unwrap_or(0);
    match expression {
        Expression::Variable(variable) => input_position(variable).map_or(0, |position| inputs[position]),
        Expression::Literal(literal) => literal.value().len(),
        Expression::NamedNode(iri) => iri.as_str().len(),
        Expression::FunctionCall(Function::Concat, _) => lengths.into_iter().fold(0, usize::saturating_add),
        Expression::FunctionCall(Function::Replace, _) => {
            lengths[0].saturating_add(1).saturating_mul(lengths[2].saturating_add(1))
        }
        Expression::FunctionCall(Function::EncodeForUri, _) => longest.saturating_mul(3),
        _ => longest,
    }
}

impl Session<'_> {
    /// The value of an expression for each row of its inputs.
    pub(super) fn compute(&self, body: &Expression, inputs: &Table) -> Result<Vec<Id>> {
        let (mut values, result) = (Vec::with_capacity(inputs.len()), Variable::new_unchecked("result"));
        while values.len() < inputs.len() {
            let (mut bindings, mut longest, mut bytes) = (Vec::new(), vec![0; inputs.vars.len()], 0);
            for row in (values.len()..inputs.len()).take(CHUNK_ROWS).map(|index| inputs.row(index)) {
                let mut terms = Vec::with_capacity(row.len());
                for (&id, longest) in row.iter().zip(&mut longest) {
                    let term = self.term(id)?;
                    let length = term.as_ref().map_or(0, length);
                    (*longest, bytes) = (length.max(*longest), bytes + length);
                    terms.push(term.map(ground));
                }
                bindings.push(terms);
                if bytes > CHUNK_BYTES {
                    break;
                }
            }
            let (mut expression, end) = (body.clone(), values.len() + bindings.len());
            let text = longest_text(&mut expression, &longest).saturating_add(bytes);
            let _charge = self.control.charge(text.saturating_mul(COPIES))?;
            let variables = (0..inputs.vars.len()).map(input_variable).collect();
            let inner = Box::new(GraphPattern::Values { variables, bindings });
            let extended = GraphPattern::Extend { inner, variable: result.clone(), expression };
            self.delegate(extended, vec![result.clone()], |row| {
                values.push(row[0].clone().map_or(Ok(UNBOUND), |term| self.id(term))?);
                Ok(())
            })?;
            values.resize(end, UNBOUND);
        }
        Ok(values)
    }

    /// Adds values to the sums of their groups. A sum that meets anything but a number is none.
    pub(super) fn add_to_sums(&self, addends: Vec<(usize, Term)>, sums: &mut [Option<Term>]) -> Result<()> {
        let [group, addend, sum] = [0, 1, 2].map(input_variable);
        let (mut bindings, mut touched) = (Vec::new(), hashbrown::HashSet::new());
        for (number, term) in addends {
            let row = |term: Option<Term>| {
                vec![Some(oxrdf::Literal::from(number.to_string()).into()), term.map(ground)]
            };
            if touched.insert(number) {
                bindings.push(row(sums[number].take()));
            }
            bindings.push(row(Some(term)));
        }
        let inner =
            Box::new(GraphPattern::Values { variables: vec![group.clone(), addend.clone()], bindings });
        let aggregate = AggregateExpression::FunctionCall {
            name: AggregateFunction::Sum,
            expr: addend.into(),
            distinct: false,
        };
        let grouped = GraphPattern::Group {
            inner,
            variables: vec![group.clone()],
            aggregates: vec![(sum.clone(), aggregate)],
        };
        self.delegate(grouped, vec![group, sum], |row| {
            if let Some(Term::Literal(number)) = &row[0]
                && let Ok(number) = number.value().parse::<usize>()
            {
                sums[number] = row[1].clone();
            }
            Ok(())
        })
    }

    fn delegate(
        &self,
        inner: GraphPattern,
        variables: Vec<Variable>,
        mut each: impl FnMut(&[Option<Term>]) -> Result<()>,
    ) -> Result<()> {
        let mut query = self.query.program.wrapper.clone();
        if let Query::Select { pattern, .. } = &mut query {
            *pattern = GraphPattern::Project { inner: Box::new(inner), variables };
        }
        let refused = |error: QueryEvaluationError| {
            Error::Unsupported(format!("{error}; only the functions and casts of SPARQL 1.1 are known"))
        };
        let evaluator = QueryEvaluator::new().without_optimizations();
        if let QueryResults::Solutions(solutions) =
            evaluator.prepare(&query).execute(NoTriples).map_err(refused)?
        {
            for solution in solutions {
                self.control.check()?;
                each(solution.map_err(refused)?.values())?;
            }
        }
        Ok(())
    }
}
