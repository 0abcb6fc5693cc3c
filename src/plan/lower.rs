//! Lowering: from a term to operators.

use petgraph::graph::NodeIndex;

pub(super) use super::operators::Lowering;
use super::{
    automaton::{self, Automaton},
    chain,
    dag::{Op, Search},
    estimate::{Estimate, reach},
    operators::Lowered,
    rewrite::inherit_rows,
    term::{Nodes, Term},
};
use crate::syntax::MAX_STEPS;

impl Lowering<'_> {
    /// Lowers a whole plan, whose identity ranges over `members` or else over all rows.
    /// Returns its root, and whether that gives the transpose of the term.
    pub fn root(&mut self, term: &Term, members: Option<Nodes>) -> (Option<NodeIndex>, bool) {
        self.best_root(term, members, self.optimize)
    }

    pub fn best_root(
        &mut self,
        term: &Term,
        members: Option<Nodes>,
        may_transpose: bool,
    ) -> (Option<NodeIndex>, bool) {
        if let Some(search) = self.search_from_one(term) {
            return (Some(search), false);
        }
        let identity = members.map_or(Op::Identity(self.side), Op::Diagonal);
        let mut candidates = Vec::new();
        // Transposing the result is free, and hierarchies are far cheaper upwards than downwards.
        for transposed in [false, true].into_iter().take(1 + usize::from(may_transpose)) {
            let term = term.clone().transposed_if(transposed);
            let value = self.lower(&term);
            let by_matrices = self.with_identity(value, &identity);
            candidates.push((by_matrices, transposed));
            if let (Term::Product(factors), Some(result), true) = (&term, by_matrices, self.optimize) {
                let cells = self.estimate(result).cells;
                candidates.extend(
                    self.search(factors, false, Some(cells)).map(|search| (Some(search), transposed)),
                );
            }
        }
        // A transposed plan must be clearly better, as answers read more naturally by subject.
        let cost = |&(root, transposed): &_| self.dag.work_for(root) * if transposed { 1.05 } else { 1.0 };
        candidates.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }

    pub fn lower(&mut self, term: &Term) -> Lowered {
        match term {
            Term::Nothing | Term::Identity => Lowered { node: None, identity: *term == Term::Identity },
            &Term::Operand(index, transposed) => {
                let estimate = Estimate::operand(&self.operands[index as usize], transposed);
                self.dag.add(Op::Operand(index, transposed), vec![], estimate).into()
            }
            Term::Diagonal(nodes) => self.diagonal(Op::Diagonal(nodes.clone())).into(),
            &Term::Test(test) => self.diagonal(Op::Passing(test)).into(),
            Term::Sum(terms) => {
                let values: Vec<_> = terms.iter().map(|term| self.lower(term)).collect();
                self.sum(&values)
            }
            Term::Product(factors) => {
                self.search_from_one(term).map_or_else(|| self.chain(factors), Lowered::from)
            }
            Term::Plus(step) | Term::Star(step) => {
                let step = self.lower(step);
                let node = step
                    .node
                    .map(|step| self.dag.add(Op::Closure, vec![step], self.estimate(step).closure()));
                Lowered { node, identity: step.identity || matches!(term, Term::Star(_)) }
            }
            Term::Power(base, exponent) => {
                let (mut square, mut power) = (self.lower(base), self.lower(&Term::Identity));
                for bit in 0..u32::BITS - exponent.leading_zeros() {
                    square = if bit > 0 { self.product(square, square) } else { square };
                    power = if exponent >> bit & 1 == 1 { self.product(power, square) } else { power };
                }
                power
            }
            Term::Set(op, terms, side) => {
                let inputs: Vec<_> = terms.iter().map(|term| self.materialized(term, *side)).collect();
                let estimate = Estimate::sum(inputs.iter().map(|&input| self.estimate(input)));
                self.dag.add(Op::Set(*op), inputs, estimate).into()
            }
            Term::Loops(inner) if inner.is_reflexive() => self.lower(&Term::Identity),
            Term::Loops(inner) => self.loops(inner).into(),
        }
    }

    /// An operator for all of a term, even if that is empty or has the identity in it.
    fn materialized(&mut self, term: &Term, side: u32) -> NodeIndex {
        let value = self.lower(term);
        self.with_identity(value, &Op::Identity(side)).unwrap_or_else(|| self.diagonal(Op::Identity(0)))
    }

    fn chain(&mut self, factors: &[Term]) -> Lowered {
        let mut factors = factors.to_vec();
        if let ([rows @ Term::Diagonal(_), next, ..], true) = (&mut factors[..], self.optimize) {
            inherit_rows(next, rows);
        }
        let values: Vec<_> = factors.iter().map(|factor| self.lower(factor)).collect();
        if self.optimize {
            return chain::multiply(self, &values);
        }
        values
            .into_iter()
            .fold(Lowered { node: None, identity: true }, |left, right| self.product(left, right))
    }

    fn loops(&mut self, term: &Term) -> NodeIndex {
        let (op, terms) = match term {
            Term::Plus(step) if self.optimize => (Op::Cycles, vec![(**step).clone()]),
            Term::Product(factors) if self.optimize => {
                let (left, right) = factors.split_at(factors.len() / 2);
                (
                    Op::Meet,
                    vec![Term::Product(left.to_vec()), Term::Product(right.to_vec()).transposed_if(true)],
                )
            }
            term => (Op::Meet, vec![term.clone()]),
        };
        let inputs: Vec<_> = terms.iter().map(|term| self.materialized(term, self.side)).collect();
        let estimate = self.estimate(inputs[0]).loops();
        self.dag.add(op, inputs, estimate)
    }

    /// A search for a product that is restricted to one row or one column.
    fn search_from_one(&mut self, term: &Term) -> Option<NodeIndex> {
        match term {
            Term::Product(factors) if !self.optimize || factors.len() < 2 => None,
            Term::Product(factors) if factors.first().and_then(single_node).is_some() => {
                self.search(factors, false, None)
            }
            Term::Product(factors) if factors.last().and_then(single_node).is_some() => {
                let reversed: Vec<_> =
                    factors.iter().rev().map(|factor| factor.clone().transposed_if(true)).collect();
                self.search(&reversed, true, None)
            }
            _ => None,
        }
    }

    /// A search for a product that starts with a restriction of its rows, and that has
    /// about `cells` cells if that is known.
    pub fn search(&mut self, factors: &[Term], transposed: bool, cells: Option<f64>) -> Option<NodeIndex> {
        let (rows @ Term::Diagonal(sources), rest) = factors.split_first()? else { return None };
        let target = rest.last().and_then(single_node);
        let path = &rest[..rest.len() - usize::from(target.is_some())];
        if path.iter().map(automaton::size_of).fold(0, u64::saturating_add) > MAX_STEPS {
            return None;
        }
        let (mut inputs, first_input) = (Vec::new(), self.operands.len());
        let automaton = Automaton::new(path, &mut |irregular| {
            let mut irregular = irregular.clone();
            if inputs.is_empty() && path.first() == Some(&irregular) {
                inherit_rows(&mut irregular, rows);
            }
            inputs.push(self.materialized(&irregular, self.side));
            (first_input + inputs.len() - 1) as u32
        });
        let reach = || path.iter().map(|factor| reach(factor, self.operands)).product::<f64>();
        let cells = cells.unwrap_or_else(|| reach().min(self.side.into()));
        let estimate = Estimate::search(sources.len(), if target.is_some() { 1.0 } else { cells });
        let estimate = if transposed {
            Estimate { rows: estimate.columns, columns: estimate.rows, ..estimate }
        } else {
            estimate
        };
        Some(self.dag.add(
            Op::Search(Search { automaton, sources: sources.clone(), target, transposed }),
            inputs,
            estimate,
        ))
    }
}

fn single_node(term: &Term) -> Option<u32> {
    if let Term::Diagonal(nodes) = term { nodes.first().copied().filter(|_| nodes.len() == 1) } else { None }
}
