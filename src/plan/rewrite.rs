//! Identities of the algebra, applied bottom-up. Each keeps the language of a path as well as its
//! matrix, so shortest witnesses stay the same.

use super::term::Term;
use crate::{matrix::SetOp, sort::CompactSort};

/// Powers of an operand up to this exponent become plain products, so that they take part in product ordering.
const WRITTEN_OUT_POWER: u32 = 4;

pub(super) fn simplify(term: Term) -> Term {
    match term {
        Term::Diagonal(nodes) if nodes.is_empty() => Term::Nothing,
        Term::Nothing | Term::Identity | Term::Operand(..) | Term::Diagonal(_) | Term::Test(_) => term,
        Term::Sum(terms) => sum(terms.into_iter().map(simplify)),
        Term::Product(terms) => product(terms.into_iter().map(simplify)),
        Term::Plus(term) => closure(simplify(*term), false),
        Term::Star(term) => closure(simplify(*term), true),
        Term::Power(term, exponent) => power(simplify(*term), exponent),
        Term::Set(op, terms, side) => set(op, terms.map(simplify), side),
        Term::Loops(term) => loops(simplify(*term)),
    }
}

fn sum(parts: impl IntoIterator<Item = Term>) -> Term {
    let mut terms = Vec::new();
    for part in parts {
        match part {
            Term::Nothing => {}
            Term::Sum(inner) => terms.extend(inner),
            term => terms.push(term),
        }
    }
    terms.compact_sort();
    terms.dedup();
    // I | A⁺ = A*, and an identity beside something reflexive adds nothing.
    if terms.first() == Some(&Term::Identity) && terms.len() > 1 {
        if let Some(Term::Plus(inner)) = terms.iter().find(|term| matches!(term, Term::Plus(_))) {
            terms[0] = Term::Star(inner.clone());
            return sum(terms);
        } else if terms[1..].iter().any(Term::is_reflexive) {
            terms.remove(0);
        }
    }
    // A and A⁺ lie within A⁺ and A*.
    let mut covered: Vec<Term> = Vec::new();
    for term in &terms {
        match term {
            Term::Plus(inner) => covered.push((**inner).clone()),
            Term::Star(inner) => covered.extend([(**inner).clone(), Term::Plus(inner.clone())]),
            _ => {}
        }
    }
    covered.compact_sort();
    terms.retain(|term| covered.binary_search(term).is_err());
    one_or(terms, Term::Nothing, Term::Sum)
}

fn one_or(mut terms: Vec<Term>, none: Term, many: fn(Vec<Term>) -> Term) -> Term {
    if terms.len() > 1 { many(terms) } else { terms.pop().unwrap_or(none) }
}

fn product(parts: impl IntoIterator<Item = Term>) -> Term {
    let mut factors = Vec::with_capacity(4);
    for part in parts {
        match part {
            Term::Nothing => return Term::Nothing,
            Term::Identity => {}
            Term::Product(inner) => inner.into_iter().for_each(|factor| push_factor(&mut factors, factor)),
            factor => push_factor(&mut factors, factor),
        }
    }
    one_or(factors, Term::Identity, Term::Product)
}

fn factors_of(term: &Term) -> &[Term] {
    if let Term::Product(factors) = term { factors } else { std::slice::from_ref(term) }
}

/// Appends a factor, folding it into a star on either side of it.
fn push_factor(factors: &mut Vec<Term>, factor: Term) {
    factors.push(factor);
    loop {
        let end = factors.len();
        let (start, folded) = match &factors[..] {
            [.., Term::Star(a), Term::Star(b)] if a == b => (end - 2, Term::Star(a.clone())),
            [.., Term::Star(a), Term::Plus(b)] | [.., Term::Plus(a), Term::Star(b)] if a == b => {
                (end - 2, Term::Plus(a.clone()))
            }
            [.., Term::Star(a), b] if **a == *b => (end - 2, Term::Plus(a.clone())),
            [.., Term::Sum(optional), closure @ (Term::Star(a) | Term::Plus(a))]
            | [.., closure @ (Term::Star(a) | Term::Plus(a)), Term::Sum(optional)]
                if matches!(&optional[..], [Term::Identity, b] if **a == *b) =>
            {
                (end - 2, closure.clone())
            }
            // A⁺/A⁺ is A/A⁺, which has one closure.
            [.., Term::Plus(a), Term::Plus(b)] if a == b => {
                let (step, closure) = (factors_of(a).to_vec(), Term::Plus(a.clone()));
                factors.truncate(end - 2);
                factors.extend(step);
                factors.push(closure);
                return;
            }
            [before @ .., Term::Star(a)] if before.ends_with(factors_of(a)) => {
                (end - 1 - factors_of(a).len(), Term::Plus(a.clone()))
            }
            _ => return,
        };
        factors.truncate(start);
        factors.push(folded);
    }
}

fn closure(term: Term, star: bool) -> Term {
    let star = star || term.is_reflexive();
    let step = if matches!(term, Term::Operand(..)) {
        term
    } else {
        let mut steps = Vec::new();
        collect_steps(term, &mut steps);
        sum(steps)
    };
    match (step, star) {
        (Term::Nothing, true) => Term::Identity,
        (Term::Nothing, false) => Term::Nothing,
        (step, true) => Term::Star(Box::new(step)),
        (step, false) => Term::Plus(Box::new(step)),
    }
}

/// Under a closure, inner closures and identities add nothing: `(A*|B)*` and `(A*/B?)*` are `(A|B)*`.
fn collect_steps(term: Term, steps: &mut Vec<Term>) {
    let reflexive = term.is_reflexive();
    match term {
        Term::Identity => {}
        Term::Plus(inner) | Term::Star(inner) => collect_steps(*inner, steps),
        Term::Power(inner, _) if reflexive => collect_steps(*inner, steps),
        Term::Sum(terms) => terms.into_iter().for_each(|term| collect_steps(term, steps)),
        Term::Product(terms) if reflexive => terms.into_iter().for_each(|term| collect_steps(term, steps)),
        step => steps.push(step),
    }
}

fn power(term: Term, exponent: u32) -> Term {
    match (term, exponent) {
        (_, 0) => Term::Identity,
        (term, 1)
        | (term @ (Term::Nothing | Term::Identity | Term::Star(_) | Term::Diagonal(_) | Term::Test(_)), _) => {
            term
        }
        (operand @ Term::Operand(..), ..=WRITTEN_OUT_POWER) => {
            Term::Product(vec![operand; exponent as usize])
        }
        (Term::Plus(step), _) => product([power((*step).clone(), exponent - 1), Term::Plus(step)]),
        (term, _) => Term::Power(Box::new(term), exponent),
    }
}

fn set(op: SetOp, [a, b]: [Term; 2], side: u32) -> Term {
    let (in_a, in_b) = (a != Term::Nothing, b != Term::Nothing);
    match (in_a && in_b && a != b, op.keeps(in_a, in_b)) {
        (true, _) => Term::Set(op, Box::new([a, b]), side),
        (false, false) => Term::Nothing,
        (false, true) if in_a => a,
        (false, true) => b,
    }
}

fn loops(term: Term) -> Term {
    match term {
        _ if term.is_reflexive() => Term::Identity,
        Term::Nothing | Term::Test(_) => term,
        Term::Sum(terms) => sum(terms.into_iter().map(loops)),
        // A test at either end is on the one node of the loop, and what is left may be a closure.
        Term::Product(mut factors) => {
            let is_test = |factor: &&Term| matches!(factor, Term::Test(_));
            let mut tests: Vec<_> = factors.drain(..factors.iter().take_while(is_test).count()).collect();
            tests.extend(factors.drain(factors.len() - factors.iter().rev().take_while(is_test).count()..));
            if tests.is_empty() {
                return Term::Loops(Box::new(Term::Product(factors)));
            }
            product(tests.into_iter().chain([loops(product(factors))]))
        }
        term => Term::Loops(Box::new(term)),
    }
}

/// Pushes the row restriction `rows` into the operands of `term`, if that is a sum or a set operation. A closure is
/// left as it is, because it is searched from those rows instead.
pub(super) fn inherit_rows(term: &mut Term, rows: &Term) {
    let restrict = |term: &mut Term| *term = product([rows.clone(), std::mem::replace(term, Term::Nothing)]);
    match term {
        Term::Set(_, terms, _) => terms.iter_mut().for_each(restrict),
        Term::Sum(terms) => terms
            .iter_mut()
            .filter(|term| !matches!(term, Term::Operand(..) | Term::Identity))
            .for_each(restrict),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Graph, Plan, Query};

    fn simplified(path: &str) -> Term {
        let graph = Graph::from_edges([("x", "a", "y"), ("x", "b", "y")]).unwrap();
        // Naming both labels first gives them the same operand numbers in every call.
        let query = Query::parse(&format!("?x (a/b/missing)|({path}) ?y")).unwrap();
        Plan::new(&graph, &query).unwrap().0.path.clone()
    }

    #[test]
    fn identities_give_the_simpler_form() {
        for (path, simpler) in [
            ("a|a", "a"),
            ("a|missing", "a"),
            ("a/()/b", "a/b"),
            ("a/missing*", "a"),
            ("a/a*", "a+"),
            ("a*/a", "a+"),
            ("a/b/(a/b)*", "(a/b)+"),
            ("a*/a*", "a*"),
            ("a+/a*", "a+"),
            ("(a+)+", "a+"),
            ("(a+)*", "a*"),
            ("(a*)+", "a*"),
            ("(a+)?", "a*"),
            ("a|a+", "a+"),
            ("(a*|b)*", "(a|b)*"),
            ("(a*/b?)+", "(a|b)*"),
            ("^(a/^b)", "b/^a"),
            ("^(^a)", "a"),
            ("a{1,}", "a+"),
            ("a{2}", "a/a"),
            ("a+/a+/a+", "a/a/a+"),
            ("(a/b)+/(a/b)+", "a/b/(a/b)+"),
            ("(a+){3}", "a/a/a+"),
            ("a?/a*/a?", "a*"),
            ("a?/a+", "a+"),
        ] {
            assert_eq!(simplified(path), simplified(simpler), "{path}");
        }
        assert_eq!(simplified("a/a*"), Term::Plus(Box::new(Term::Operand(0, false))));
        assert_ne!(simplified("a+/a+"), simplified("a+"));
    }
}
