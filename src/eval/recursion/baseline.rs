//! The baseline's operations as tasks.

use std::sync::Arc;

use super::{
    algebra::{self, Algebra},
    closure::{self, Operands},
    output::Output,
};
use crate::{
    error::Error,
    eval::{
        state::run::Run,
        values::{
            csr::{by_rows, from_value},
            parts::cut,
            value::Value,
        },
    },
    matrix::{SetOp, csr::Csr},
    plan::{Identities, Op},
    sched::{Context, Promise},
};

#[derive(Clone)]
pub(in crate::eval) struct Baseline(pub Arc<Run>);

impl Algebra for Baseline {
    type Matrix = Csr;

    fn cells(csr: &Csr) -> u64 {
        csr.rows.cells()
    }

    fn combine(&self, cx: &Context<'_>, op: SetOp, a: Promise<Csr>, b: Promise<Csr>) -> Promise<Csr> {
        let run = Arc::clone(&self.0);
        cx.expansion(op.name(), (a, b), move |cx, (a, b): (Csr, Csr)| {
            cx.note_operands(a.rows.cells(), b.rows.cells());
            let extent = 0..a.rows.extent().end.max(b.rows.extent().end);
            let ranges = cut(&run, extent, 1.0, |stripe| a.rows.weight(stripe) + b.rows.weight(stripe));
            by_rows(cx, (op.name(), ranges), move |range, control| a.combine(op, &b, range, control))
        })
    }

    fn product(&self, cx: &Context<'_>, a: Promise<Csr>, b: Promise<Csr>) -> Promise<Csr> {
        let run = Arc::clone(&self.0);
        cx.expansion("product", (a, b), move |cx, (a, b): (Csr, Csr)| {
            cx.note_operands(a.rows.cells(), b.rows.cells());
            let ranges = cut(&run, a.rows.extent(), 1.0, |stripe| a.rows.weight(stripe));
            by_rows(cx, ("product", ranges), move |range, control| a.product(&b, range, control))
        })
    }
}

impl Baseline {
    fn closure(&self, cx: &Context<'_>, a: &Promise<Csr>) -> Promise<Csr> {
        let output = Output::operand(&self.0);
        let closed = cx.expansion("closure", a.clone(), move |cx, a: Csr| {
            let step = Value::Csr(a).block(output.run.planned().height, cx.control())?.rows(cx.control())?;
            closure::start(cx, &output, Operands::of(step))
        });
        let run = Arc::clone(&self.0);
        cx.expansion("convert", closed, move |cx, closed: Option<Value>| {
            from_value(cx, &run, closed.ok_or(Error::Internal("a closure that had no allowance gave up"))?)
        })
    }

    /// Applies an operator as the paper's baseline does, with nothing fused.
    pub fn operator(self, cx: &Context<'_>, op: &Op, mut inputs: Vec<Promise<Csr>>) -> Promise<Csr> {
        let product =
            |left: &_, right: &_, identity| algebra::product(cx, self.clone(), left, right, identity);
        let after = |right| Identities { left: false, right };
        match (op, &inputs[..]) {
            (Op::Closure | Op::ClosureRows, [step, ..]) => self.closure(cx, step),
            (&Op::ClosureThen(identity), [step, then]) => product(&self.closure(cx, step), then, identity),
            (&Op::ThenClosure(identity), [start, step]) => {
                product(start, &self.closure(cx, step), after(identity.left))
            }
            (&Op::ThenClosure(identity), [start, step, then]) => {
                let right = product(&self.closure(cx, step), then, identity);
                product(start, &right, after(identity.left && identity.right))
            }
            (Op::Star, [step, _]) => {
                inputs[0] = self.closure(cx, step);
                algebra::operator(cx, self, op, inputs)
            }
            _ => algebra::operator(cx, self, op, inputs),
        }
    }
}
