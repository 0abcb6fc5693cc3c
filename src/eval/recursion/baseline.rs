//! The baseline's operations as tasks.

use std::sync::Arc;

use super::{
    algebra::Algebra,
    closure::{self, Operands},
    output::Output,
};
use crate::{
    eval::{
        state::run::Run,
        values::{
            csr::{by_rows, from_value},
            parts::cut,
            value::Value,
        },
    },
    matrix::{SetOp, csr::Csr},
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

    fn closure(&self, cx: &Context<'_>, a: Promise<Csr>) -> Promise<Csr> {
        let (run, same_run) = (Arc::clone(&self.0), Arc::clone(&self.0));
        let closed = cx.expansion("closure", a, move |cx, a: Csr| {
            let output = Output { height: run.planned().height, is_answer: false };
            let step = Value::Csr(a).block(output.height, cx.control())?.rows(cx.control())?;
            closure::start(cx, &run, output, Operands { step, then: None, only: None })
        });
        cx.expansion("convert", closed, move |cx, closed| from_value(cx, &same_run, closed))
    }
}
