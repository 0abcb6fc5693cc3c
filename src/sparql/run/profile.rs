//! What each operator of a run did.

use std::{
    cell::RefCell,
    time::{Duration, Instant},
};

use hashbrown::HashMap;

use super::flow::{Flow, Sink};

#[derive(Clone, Copy)]
pub(in crate::sparql) struct Record {
    /// How many others started before it.
    pub place: usize,
    /// How it was run the first time.
    pub method: &'static str,
    pub rows: u64,
    /// Includes the time of the operators under it.
    pub time: Duration,
}

/// The records, by the address of an operator or a filter.
#[derive(Default)]
pub(in crate::sparql) struct Profile(RefCell<HashMap<usize, Record>>);

impl Profile {
    pub fn of<T>(&self, part: &T) -> Option<Record> {
        self.0.borrow().get(&std::ptr::from_ref(part).addr()).copied()
    }

    pub(super) fn add<T>(&self, part: &T, method: &'static str, rows: usize, time: Duration) {
        let mut records = self.0.borrow_mut();
        let first = Record { place: records.len(), method, rows: 0, time: Duration::ZERO };
        let record = records.entry(std::ptr::from_ref(part).addr()).or_insert(first);
        record.rows += rows as u64;
        record.time += time;
    }
}

/// Runs an operator. With a profile, it records the rows and the time, without the time spent in the sink.
pub(super) fn observed<T>(
    profile: Option<&Profile>,
    part: &T,
    method: &'static str,
    sink: Sink<'_>,
    run: impl FnOnce(Sink<'_>) -> Flow,
) -> Flow {
    let Some(profile) = profile else { return run(sink) };
    profile.add(part, method, 0, Duration::ZERO);
    let mut resumed = Instant::now();
    let flow = run(&mut |batch| {
        profile.add(part, method, batch.len(), resumed.elapsed());
        let flow = sink(batch);
        resumed = Instant::now();
        flow
    });
    profile.add(part, method, 0, resumed.elapsed());
    flow
}
