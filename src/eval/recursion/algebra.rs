//! Operators in terms of the three primitives that each representation has.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::{
    matrix::SetOp,
    plan::Op,
    sched::{Context, Promise},
};

/// A representation, as tasks.
pub(in crate::eval) trait Algebra: Clone + Send + 'static {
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

    fn closure(&self, cx: &Context<'_>, a: Promise<Self::Matrix>) -> Promise<Self::Matrix>;
}

pub(in crate::eval) fn operator<A: Algebra>(
    cx: &Context<'_>,
    algebra: A,
    op: &Op,
    inputs: Vec<Promise<A::Matrix>>,
) -> Promise<A::Matrix> {
    let (left, right, identity) = match (op, &inputs[..]) {
        (Op::Closure | Op::ClosureRows, [a, ..]) => return algebra.closure(cx, a.clone()),
        (&Op::Set(op), [a, b]) => return algebra.combine(cx, op, a.clone(), b.clone()),
        (&Op::Product(identity), [a, b]) => (a.clone(), b.clone(), identity),
        (&Op::ClosureThen(identity), [a, b]) => (algebra.closure(cx, a.clone()), b.clone(), identity),
        _ => return sum(cx, algebra, inputs),
    };
    // (I + A)(I + B) is I + A + B + AB, so no identity is ever multiplied.
    let mut terms = vec![algebra.product(cx, left.clone(), right.clone())];
    terms.extend(identity[1].then_some(left));
    terms.extend(identity[0].then_some(right));
    sum(cx, algebra, terms)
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
