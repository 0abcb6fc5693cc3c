//! Independent parts of one piece of work, run as tasks that may borrow from their caller.

use std::sync::{Arc, Weak};

use parking_lot::{Mutex, RwLock};

use super::{
    context::{Label, Promise},
    pool::Pool,
};
use crate::{
    control::Control,
    error::{Error, Result},
};

/// The threads of a pool, for as long as that lives, and then the calling thread. The default has no pool.
#[derive(Clone, Default)]
pub(crate) struct Crew {
    pool: Weak<Pool>,
    workers: usize,
}

type Work<'a> = dyn Fn(usize) -> Result<()> + Sync + 'a;

/// Lends work to tasks until it is dropped, which waits for those that are using it.
struct Loan(Arc<RwLock<Option<&'static Work<'static>>>>);

impl Drop for Loan {
    fn drop(&mut self) {
        *self.0.write() = None;
    }
}

impl Crew {
    pub fn new(pool: &Arc<Pool>, threads: usize) -> Self {
        Self { pool: Arc::downgrade(pool), workers: threads - 1 }
    }

    pub fn threads(&self) -> usize {
        self.workers + 1
    }

    /// The results of `work` for `0..parts`, in order. With several parts it wakes workers at once,
    /// so each should take a hundred microseconds or more.
    pub fn map<T: Send>(
        &self,
        control: &Control,
        kind: &'static str,
        parts: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let Some(pool) = self.pool.upgrade().filter(|_| parts > 1 && self.workers > 0) else {
            return (0..parts)
                .map(|part| control.check().map_or_else(|stop| Err(stop.into()), |()| work(part)))
                .collect();
        };
        let results: Vec<_> = (0..parts).map(|_| Mutex::new(None)).collect();
        run(&pool, control, kind, parts, &|part| {
            work(part).map(|result| *results[part].lock() = Some(result))
        })?;
        results.into_iter().map(|result| result.into_inner().ok_or(Error::Cancelled)).collect()
    }
}

#[allow(unsafe_code)]
fn run(pool: &Pool, control: &Control, kind: &'static str, parts: usize, work: &Work<'_>) -> Result<()> {
    // SAFETY: tasks reach the reference only while they hold the loan's read lock. However this function
    // ends, dropping the loan takes the write lock and removes the reference, so no use outlives `work`.
    let work = unsafe { std::mem::transmute::<&Work<'_>, &'static Work<'static>>(work) };
    let loan = Loan(Arc::new(RwLock::new(Some(work))));
    pool.run(control.fork(), (None, 0), kind, |cx| {
        cx.invite_workers();
        for part in 0..parts {
            let lent = Arc::clone(&loan.0);
            let label = Label { depth: 1, ..kind.into() };
            cx.task(label, (), move |_, ()| {
                let work = lent.read();
                work.map_or(Err(Error::Cancelled), |work| work(part))
            });
        }
        Ok(Promise::ready(()))
    })?;
    Ok(())
}
