//! The baseline's operations as tasks, and the labels converted for it.

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

use dashmap::DashMap;
use parking_lot::Mutex;

use super::{
    algebra::Algebra,
    closure::{self, Operands},
    evaluator::Shared,
    run::Run,
    stripes::{Output, cut, cut_for, fan_out, labelled},
    value::Value,
};
use crate::{
    control::{Control, Step},
    error::Result,
    matrix::{
        Backend, Matrix, SetOp, Storage,
        csr::{Csr, Lines},
        k2::K2Tree,
    },
    plan::Operand,
    sched::{Context, Promise},
};

/// Each label's baseline form, by the id of its tree, for as long as that tree lives.
pub(super) type Conversions = DashMap<u64, (Weak<K2Tree>, Csr), foldhash::fast::RandomState>;

/// An operand as a backend stores it.
pub(super) fn stored(
    shared: &Shared,
    backend: Backend,
    operand: &Operand,
    control: &Control,
) -> Result<Matrix> {
    let (Backend::Csr, Storage::Tree(tree, false)) = (backend, &operand.matrix.storage) else {
        return Ok(operand.matrix.clone());
    };
    let known = shared.conversions.get(&tree.id()).map(|entry| entry.1.clone());
    let csr = match known {
        Some(csr) => csr,
        None => {
            let csr = operand.matrix.csr(&control.outside_budget())?;
            shared.conversions.retain(|_, (tree, _)| tree.strong_count() > 0);
            shared.conversions.insert(tree.id(), (Arc::downgrade(tree), csr.clone()));
            csr
        }
    };
    Ok(Matrix { shape: operand.matrix.shape, storage: Storage::Csr(csr) })
}

/// Computes ranges of rows side by side, then joins them and derives the columns.
fn by_rows(
    cx: &Context<'_>,
    (kind, ranges): (&'static str, Vec<(Range<usize>, u64)>),
    kernel: impl Fn(Range<usize>, &Control) -> Step<Lines> + Send + Sync + 'static,
) -> Result<Promise<Csr>> {
    // Promised values are cloned, so each part is handed over in a slot.
    let part =
        move |cx: &Context<'_>, (range, _)| Ok(Arc::new(Mutex::new(Some(kernel(range, cx.control())?))));
    fan_out(cx, labelled(kind, ranges), part, |cx, parts| {
        let csr = Csr::new(parts.iter().filter_map(|part| part.lock().take()), cx.control())?;
        cx.note_result(csr.rows.cells());
        Ok(csr)
    })
}

pub(super) fn from_value(cx: &Context<'_>, run: &Run, value: Value) -> Result<Promise<Csr>> {
    if let Value::Csr(csr) = value {
        return Ok(Promise::ready(csr));
    }
    let rows = value.block(run.planned().height, cx.control())?.rows(cx.control())?;
    by_rows(cx, ("convert", cut_for(run, [Some(&rows)], 1.0)), move |range, control| {
        Lines::from_rows(&rows, range, control)
    })
}

#[derive(Clone)]
pub(super) struct Baseline(pub Arc<Run>);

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
