//! Throughput and scaling on this machine's cores, and a simulation of more.
//!
//! `cargo bench --bench throughput [-- GRAPH QUERIES]...` prints Markdown tables. Without
//! arguments it makes a graph and queries of its own. The block cache is off throughout. The `.queries` files
//! beside this one have products of hubs, for the graphs that they are named after.

mod replay;

use std::{
    error::Error,
    thread,
    time::{Duration, Instant},
};

use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
use replay::Recording;
use tracing_subscriber::prelude::*;

#[cfg(feature = "cli")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Scaling is measured on the queries with both ends free that take longer than this.
const LARGE: f64 = 0.010;
const SIMULATED_WORKERS: [usize; 3] = [8, 32, 128];
const SWEEP_TIME: Duration = Duration::from_secs(3);

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

struct Case {
    text: String,
    is_free: bool,
    plan: Plan,
}

fn cases(graph: &Graph, queries: &str) -> Outcome<Vec<Case>> {
    let case = |line: &str| {
        let query = Query::parse(line)?;
        let text = line.split('\t').next().unwrap_or(line).replace(['<', '>'], "").replace('|', "\\|");
        Ok(Case { text, is_free: query.variables().len() == 2, plan: Plan::new(graph, &query)? })
    };
    queries.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).map(case).collect()
}

/// A hierarchy of 300,000 classes, with as many instances.
fn made_up_cases() -> Outcome<Vec<Case>> {
    let mut rng = fastrand::Rng::with_seed(1);
    let edges = (1..300_000).flat_map(|node| {
        [
            (format!("c{node}"), "sub", rng.u32(node / 8..=node / 2)),
            (format!("i{node}"), "type", rng.u32(..300_000)),
        ]
    });
    let graph = Graph::from_edges(
        edges.map(|(subject, label, class)| (subject, label.to_owned(), format!("c{class}"))),
    )?;
    let small = (0..40).map(|at| format!("?x type/sub* c{0}\ni{0} type/sub* ?y\n", 50 + at * at * 60));
    cases(
        &graph,
        &(small.collect::<String>() + "?x sub+ ?y\n?x type/sub* ?y\n?x sub/^sub ?y\n?x (sub/sub)+ ?y"),
    )
}

fn evaluator(threads: usize) -> k2path::EvaluatorBuilder {
    Evaluator::builder().threads(threads).cache(0)
}

/// The seconds of one run, and its steals.
fn run(evaluator: &Evaluator, case: &Case) -> (f64, u64) {
    let start = Instant::now();
    let answer =
        evaluator.run_with(&case.plan, &RunOptions::new().materialize(true)).expect("the query runs");
    (start.elapsed().as_secs_f64(), answer.stats().steals)
}

/// The best time of each of some runs, which take turns so that noise touches them alike.
fn race<const N: usize>(runs: [&dyn Fn() -> f64; N]) -> [f64; N] {
    (0..11).fold([f64::MAX; N], |best, _| std::array::from_fn(|at| best[at].min(runs[at]())))
}

fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len().saturating_sub(1) * percent / 100).copied().unwrap_or(f64::NAN)
}

fn sweep(cases: &[Case]) {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let counts: Vec<_> =
        (0..).map(|power| 1 << power).take_while(|&count| count < cores).chain([cores]).collect();
    println!(
        "| Workers | Clients | Queries a second | p50 (ms) | p99 (ms) | Speed-up | Steals a query |\n|--:|--:|--:|--:|--:|--:|--:|"
    );
    let mut first_rate = None;
    for &workers in &counts {
        for &clients in &counts {
            let (evaluator, start) = (evaluator(workers).build(), Instant::now());
            // Whole passes, each client from its own place, so that every setting runs the same mix.
            let client = |number: usize| {
                let pass = || cases.iter().cycle().skip(number * cases.len() / clients).take(cases.len());
                let passes = (0..).take_while(|_| start.elapsed() < SWEEP_TIME).flat_map(|_| pass());
                let runs: Vec<_> = passes.map(|case| run(&evaluator, case)).collect();
                (runs.len() as f64 / start.elapsed().as_secs_f64(), runs)
            };
            let results: Vec<_> = thread::scope(|scope| {
                let threads: Vec<_> =
                    (0..clients).map(|number| scope.spawn(move || client(number))).collect();
                threads.into_iter().map(|thread| thread.join().expect("a client ends")).collect()
            });
            let rate: f64 = results.iter().map(|(rate, _)| rate).sum();
            let (times, steals): (Vec<f64>, Vec<u64>) =
                results.into_iter().flat_map(|(_, runs)| runs).unzip();
            let [p50, p99] = [50, 99].map(|percent| 1e3 * percentile(times.clone(), percent));
            let (speed_up, steals) = (
                rate / *first_rate.get_or_insert(rate),
                steals.iter().sum::<u64>() as f64 / times.len() as f64,
            );
            println!(
                "| {workers} | {clients} | {rate:.0} | {p50:.3} | {p99:.1} | {speed_up:.2} | {steals:.1} |"
            );
        }
    }
}

fn scaling(cases: &[Case]) -> Outcome {
    let (one, two) = (evaluator(1).build(), evaluator(2).build());
    let traced = |case| {
        let subscriber = tracing_subscriber::registry().with(k2path::TraceLayer::new());
        let _subscribed = tracing::subscriber::set_default(subscriber);
        run(&two, case).0
    };
    let times: Vec<_> = cases
        .iter()
        .map(|case| race([&|| run(&one, case).0, &|| run(&two, case).0, &|| traced(case)]))
        .collect();
    println!(
        "\n| Query | 1 worker (ms) | 2 workers | Simulated ÷ real, 1 worker | 2 workers | Work ÷ span | Simulated speed-up, 8 | 32 | 128 |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    let mut rows = Vec::new();
    for (case, &[alone, paired, _]) in
        cases.iter().zip(&times).filter(|(case, times)| case.is_free && times[0] > LARGE)
    {
        // The spawn depth that an evaluator with so many threads takes.
        let record = |workers: usize| {
            Recording::of(&evaluator(1).spawn_depth((8 * workers).ilog2().div_ceil(2)).build(), &case.plan)
        };
        let (for_two, for_32) = (record(2)?, record(32)?);
        let mut row = vec![
            1e3 * alone,
            1e3 * paired,
            for_two.replay(1) / alone,
            for_two.replay(2) / paired,
            for_32.replay(1) / for_32.replay(usize::MAX),
        ];
        for workers in SIMULATED_WORKERS {
            row.push(for_two.replay(1) / record(workers)?.replay(workers));
        }
        println!("| `{}` | {} |", case.text, cells(row.iter().copied()));
        rows.push(row);
    }
    let column = |at: usize| rows.iter().map(move |row| row[at]);
    println!("| Geometric mean | {} |", cells((0..8).map(|at| geometric_mean(column(at)))));
    println!(
        "\nTwo workers against one, on these {}: {:.2}×.",
        rows.len(),
        geometric_mean(column(0)) / geometric_mean(column(1))
    );
    println!(
        "Median work ÷ span, with the DAG expanded for 32 workers: {:.1}.",
        percentile(column(4).collect(), 50)
    );
    let ratios = |over: usize, under: usize, is_free: bool| -> Vec<f64> {
        cases
            .iter()
            .zip(&times)
            .filter(|(case, _)| case.is_free == is_free)
            .map(|(_, times)| times[over] / times[under])
            .collect()
    };
    let kinds = [(true, "both ends free"), (false, "a constant end")];
    for (is_free, kind) in kinds.into_iter().filter(|kind| cases.iter().any(|case| case.is_free == kind.0)) {
        let (slower, traced) = (ratios(1, 0, is_free), geometric_mean(ratios(2, 1, is_free).into_iter()));
        let (mean, worst) = (geometric_mean(slower.iter().copied()), percentile(slower, 100));
        println!(
            "All queries with {kind}: two workers take {mean:.2}× the time of one ({worst:.2}× at worst); tracing, {traced:.2}× the time without."
        );
    }
    Ok(())
}

fn cells(values: impl Iterator<Item = f64>) -> String {
    values.map(|value| format!("{value:.*}", if value < 3.0 { 2 } else { 1 })).collect::<Vec<_>>().join(" | ")
}

fn main() -> Outcome {
    let files: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let mut all = if files.is_empty() { made_up_cases()? } else { Vec::new() };
    for pair in files.chunks(2) {
        let [graph, queries] = pair else { return Err("give a file of queries after each graph".into()) };
        all.extend(cases(&Graph::open(graph)?, &std::fs::read_to_string(queries)?)?);
    }
    sweep(&all);
    scaling(&all)
}
