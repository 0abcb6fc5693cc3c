//! Operators in terms of the two primitives that subtrees and the baseline both have.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::{
    matrix::SetOp,
    plan::{Identities, Op},
    sched::{Context, Promise},
};

/// A representation, as tasks.
pub(super) trait Algebra: Clone + Send + 'static {
    type Matrix: Clone + Send + 'static;

    fn cells(matrix: &Self::Matrix) -> u64;

    fn combine(
        &self,
        cx: &Context<'_>,
        op: SetOp,
        a: Promise<Self::Matrix>,
        b: Promise<Self::Matrix>,
    ) -> Promise<Self::Matrix>;

    fn product(
        &self,
        cx: &Context<'_>,
        a: Promise<Self::Matrix>,
        b: Promise<Self::Matrix>,
    ) -> Promise<Self::Matrix>;
}

/// Multiplies two factors that may have the identity added, which is never multiplied:
/// (I + A)(I + B) is I + A + B + AB.
pub(super) fn product<A: Algebra>(
    cx: &Context<'_>,
    algebra: A,
    left: &Promise<A::Matrix>,
    right: &Promise<A::Matrix>,
    identity: Identities,
) -> Promise<A::Matrix> {
    let mut terms = vec![algebra.product(cx, left.clone(), right.clone())];
    terms.extend(identity.right.then(|| left.clone()));
    terms.extend(identity.left.then(|| right.clone()));
    sum(cx, algebra, terms)
}

/// Applies a product or a set operation.
pub(super) fn operator<A: Algebra>(
    cx: &Context<'_>,
    algebra: A,
    op: &Op,
    inputs: Vec<Promise<A::Matrix>>,
) -> Promise<A::Matrix> {
    match (op, &inputs[..]) {
        (&Op::Set(op), [a, b]) => algebra.combine(cx, op, a.clone(), b.clone()),
        (&Op::Product(identity), [a, b]) => product(cx, algebra, a, b, identity),
        _ => sum(cx, algebra, inputs),
    }
}

/// Sums one or more terms, always the two smallest first, as in a Huffman tree.
fn sum<A: Algebra>(cx: &Context<'_>, algebra: A, terms: Vec<Promise<A::Matrix>>) -> Promise<A::Matrix> {
    if let [only] = &terms[..] {
        return only.clone();
    }
    cx.expansion("sum", terms, move |cx, terms| {
        let mut smallest: BinaryHeap<_> = terms.iter().map(A::cells).zip(0..).map(Reverse).collect();
        let mut sums: Vec<_> = terms.into_iter().map(Promise::ready).collect();
        while let (Some(Reverse((a_cells, a))), Some(Reverse((b_cells, b)))) =
            (smallest.pop(), smallest.pop())
        {
            smallest.push(Reverse((a_cells.saturating_add(b_cells), sums.len())));
            sums.push(algebra.combine(cx, SetOp::Sum, Promise::clone(&sums[a]), Promise::clone(&sums[b])));
        }
        Ok(sums[sums.len() - 1].clone())
    })
}
