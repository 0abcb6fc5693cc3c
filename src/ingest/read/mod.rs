//! Reading the inputs into runs of edges.
//!
//! The inputs become one sequence of jobs, which threads take in turn. What jobs have to report is
//! put back in that sequence, so errors and warnings do not depend on the number of threads.
//!
//! To add a format, write a function that cuts it into [`work::Pieces`], and call it from [`source`].

mod archive;
mod chunks;
mod compression;
mod detect;
mod encoding;
mod foreign;
mod graphs;
mod input;
mod jobs;
mod json;
mod obo;
mod origin;
mod pipe;
mod rdf;
mod report;
#[cfg(any(feature = "archives", feature = "parquet"))]
mod seekable;
mod source;
mod stored;
mod stream;
mod table;
mod work;

use std::{
    collections::{BTreeMap, BTreeSet},
    num::NonZero,
    thread,
};

use parking_lot::Mutex;

pub use self::table::{ColumnValues, TableColumn};
pub(super) use self::{
    input::{Content, Input},
    source::is_plain_table,
    stored::map_index,
    table::{NamedColumn, needs_quotes},
};
use self::{jobs::Jobs, origin::Remarks};
use super::{
    aliases,
    collector::{Collector, Run},
    options::ReadOptions,
    progress::BuildProgress,
    removals::Removals,
    restrictions::Restrictions,
    spill::Scratch,
    workers::Workers,
};
use crate::error::Result;

/// The calling thread reads this many edges before it is worth starting others.
const PARALLEL_FROM_EDGES: u64 = 1 << 14;
/// With less for each thread, what allocators keep per thread would take the build past its limit.
const THREAD_BYTES: u64 = 24 << 20;

pub(super) struct Collected<'s> {
    pub runs: Vec<Run<'s>>,
    pub prefixes: BTreeMap<String, String>,
    /// The names of the columns of all tables.
    pub titles: BTreeSet<String>,
    /// For [`Graph::readings`](crate::Graph::readings).
    pub readings: BTreeSet<String>,
    /// As many as the size of the input calls for.
    pub workers: Workers,
}

pub(super) fn read_all<'s>(
    inputs: Vec<Input>,
    options: &ReadOptions,
    removals: Option<&Removals>,
    threads: Option<usize>,
    scratch: &'s Scratch,
    progress: &BuildProgress,
) -> Result<Collected<'s>> {
    let threads = threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, NonZero::get));
    let threads = (scratch.working_bytes() / THREAD_BYTES).clamp(1, threads as u64) as usize;
    let input_count = inputs.len();
    let jobs = Mutex::new((Jobs::new(inputs, options, scratch)?, 0u64));
    let reports = Mutex::new(BTreeMap::new());
    let restrictions = options.owl_edges.then(Restrictions::default);
    let work = |most_edges: u64| {
        let mut collector = Collector::new(scratch, progress, threads);
        collector.restrictions = restrictions.as_ref();
        collector.removals = removals;
        collector.types = Some(&options.types).filter(|types| !types.is_empty());
        while collector.added < most_edges {
            let mut remarks = Remarks::default();
            let (job, place) = {
                let (jobs, taken) = &mut *jobs.lock();
                *taken += 1;
                (scratch.check().and_then(|()| jobs.next(&mut remarks)), *taken)
            };
            let outcome = job.transpose().map(|job| job?.run(&mut collector, &mut remarks));
            let goes_on = matches!(outcome, Some(Ok(())));
            if let Some(Err(error)) = outcome {
                reports.lock().insert(place, Err(error));
                jobs.lock().0.stop();
            } else if !remarks.is_empty() {
                reports.lock().insert(place, Ok(remarks));
            }
            if !goes_on {
                break;
            }
        }
        Ok((collector.added, collector.finish()?))
    };
    let (edges, mut runs) = work(PARALLEL_FROM_EDGES)?;
    let mut workers = Workers::default();
    if edges >= PARALLEL_FROM_EDGES {
        workers = Workers::start(threads)?;
        runs.extend(workers.map(vec![u64::MAX; threads], work)?.into_iter().flat_map(|(_, runs)| runs));
    }
    // Whoever interrupts k2path may also interrupt what feeds it, and so cut a line short.
    scratch.check()?;
    let found = report::pass_on(reports.into_inner().into_values(), progress)?;
    if found.indexes == input_count
        && removals.is_none()
        && let Some(warning) = options.unused_with_indexes()
    {
        progress.warn(warning);
    }
    if let Some(restrictions) = restrictions {
        let mut collector = Collector::new(scratch, progress, threads);
        collector.removals = removals;
        restrictions.for_each_edge(|names, graph| collector.add(names, graph))?;
        runs.extend(collector.finish()?);
    }
    if let terms @ 1.. = aliases::unify(runs.iter_mut().map(|run| &mut run.names).collect(), scratch)? {
        progress
            .tell(format!("OBO terms that are named both by id and by IRI go by their IRI ({terms} in all)"));
    }
    removals.inspect(|removals| removals.report(found.indexes > 0, progress));
    Ok(Collected { runs, prefixes: found.prefixes, titles: found.titles, readings: found.readings, workers })
}
