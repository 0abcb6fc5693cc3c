//! Reading the inputs into runs of edges.
//!
//! The inputs become one sequence of jobs, which threads take in turn. What jobs have to report is
//! put back in that sequence, so errors and warnings do not depend on the number of threads.

mod chunks;
mod detect;
mod encoding;
mod guard;
mod jobs;
mod ntriples;
mod origin;
mod rdf;
mod source;
mod stored;
mod table;

use std::{collections::BTreeMap, num::NonZero, thread};

use parking_lot::Mutex;

use self::{
    jobs::Jobs,
    origin::{Remarks, SHOWN_SKIPS},
};
pub(super) use self::{
    source::{Input, map_index},
    table::{is_plain_table, needs_quotes},
};
use super::{
    BuildProgress,
    collector::{Collector, Run},
    options::ReadOptions,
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
    /// As many as the size of the input calls for.
    pub workers: Workers,
}

pub(super) fn read_all<'s>(
    inputs: Vec<Input>,
    options: &ReadOptions,
    threads: Option<usize>,
    scratch: &'s Scratch,
    progress: &BuildProgress,
) -> Result<Collected<'s>> {
    let threads = threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, NonZero::get));
    let threads = (scratch.working_bytes() / THREAD_BYTES).clamp(1, threads as u64) as usize;
    let jobs = Mutex::new((Jobs::new(inputs, options)?, 0u64));
    let reports = Mutex::new(BTreeMap::new());
    let work = |most_edges: u64| {
        let mut collector = Collector::new(scratch, progress, threads);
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
    let prefixes = report(reports.into_inner().into_values(), progress)?;
    Ok(Collected { runs, prefixes, workers })
}

/// Passes on what the jobs had to say, up to the first error, and returns the prefixes.
fn report(
    reports: impl Iterator<Item = Result<Remarks>>,
    progress: &BuildProgress,
) -> Result<BTreeMap<String, String>> {
    let (mut prefixes, mut skips_to_show, mut warned) = (BTreeMap::new(), SHOWN_SKIPS, Vec::new());
    for remarks in reports {
        let remarks = remarks?;
        for warning in remarks.warnings {
            progress.warn(warning);
        }
        for (file, line, doubt) in remarks.doubts {
            if !warned.contains(&(file.clone(), doubt)) {
                progress.warn(format!("{file}:{line}: {doubt}"));
                warned.push((file, doubt));
            }
        }
        for skip in remarks.first_skips.into_iter().take(skips_to_show) {
            progress.warn(skip);
            skips_to_show -= 1;
        }
        progress.add_skipped(remarks.skipped);
        for (name, iri) in remarks.prefixes {
            prefixes.entry(name).or_insert(iri);
        }
    }
    Ok(prefixes)
}
