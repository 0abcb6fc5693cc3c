//! Random expressions with both ends free, on graphs whose answers are far larger than they are: a
//! history, a mesh, and works whose authors are hubs.
//!
//! `cargo bench --bench expressions [-- SEED [EXPRESSIONS]]` prints Markdown tables: some fixed
//! queries, and the slowest of the random ones. Each is counted, and then run for its pairs, which
//! stay compact. With `K2PATH_SAVE_GRAPHS=FOLDER` it only writes the graphs and their queries there.

use std::{
    error::Error,
    fs,
    path::Path,
    time::{Duration, Instant},
};

use fastrand::Rng;
use k2path::{Evaluator, Graph, Plan, Query, RunOptions};

#[cfg(feature = "cli")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const NODES: u32 = 100_000;
const MEMORY_LIMIT: u64 = 256 << 20;
const TIMEOUT: Duration = Duration::from_secs(10);
const SLOWEST_SHOWN: usize = 5;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

struct Shape {
    name: &'static str,
    labels: [&'static str; 3],
    /// Each edge's subject, the place of its label, and its object.
    edges: Vec<(u32, usize, u32)>,
    fixed_paths: &'static [&'static str],
}

/// A choice by Zipf's law, in which the first few are hubs.
fn popular(rng: &mut Rng, among: u32) -> u32 {
    f64::from(among + 1).powf(rng.f64()) as u32 - 1
}

/// Commits on branches that fork, merge and are abandoned.
fn history(rng: &mut Rng) -> Shape {
    let mut tips = vec![0];
    let mut edges = Vec::new();
    for commit in 1..NODES {
        let branch = rng.usize(..tips.len());
        edges.push((commit, 0, tips[branch]));
        match rng.u8(..40) {
            0..5 if tips.len() < 24 => tips.push(commit),
            5..10 if branch > 0 => {
                edges.push((commit, 0, std::mem::replace(&mut tips[0], commit)));
                tips.swap_remove(branch);
            }
            10 if tips.len() > 12 && branch > 0 => drop(tips.swap_remove(branch)),
            _ => tips[branch] = commit,
        }
        edges.push((commit, 1, NODES + popular(rng, 2000)));
        edges.extend((rng.u8(..50) == 0).then(|| (commit, 2, commit - 1 - popular(rng, commit))));
    }
    let fixed_paths = &[
        "parent+",
        "parent*/^parent*",
        "parent+/parent+",
        "author/^author/parent+",
        "parent+/author/^author",
    ];
    Shape { name: "history", labels: ["parent", "author", "fixes"], edges, fixed_paths }
}

/// A square grid with gaps, and a few short cuts.
fn mesh(rng: &mut Rng) -> Shape {
    let side = NODES.isqrt();
    let mut edges = Vec::new();
    for node in 0..side * (side - 1) {
        edges.extend(((node + 1) % side != 0 && rng.u8(..20) > 0).then_some((node, 0, node + 1)));
        edges.extend((rng.u8(..20) > 0).then_some((node, 1, node + side)));
        edges.extend((rng.u8(..100) == 0).then(|| (node, 2, node + rng.u32(1..8) * side + rng.u32(..8))));
    }
    let fixed_paths = &["(east|south)+", "east+/south+", "(east|south)+/^east+"];
    Shape { name: "mesh", labels: ["east", "south", "ferry"], edges, fixed_paths }
}

/// Works with their authors, their classes, and the earlier works that they cite.
fn hubs(rng: &mut Rng) -> Shape {
    let mut edges = Vec::new();
    for work in 1..NODES {
        (0..rng.u8(1..4)).for_each(|_| edges.push((work, 0, NODES + popular(rng, NODES / 4))));
        edges.push((work, 1, 2 * NODES + popular(rng, NODES / 20)));
        (0..rng.u8(..4)).for_each(|_| edges.push((work, 2, rng.u32(work / 4..work))));
    }
    let fixed_paths =
        &["author/^author", "author/^author/class", "(author/^author)+", "cites+/author/^author"];
    Shape { name: "hubs", labels: ["author", "class", "cites"], edges, fixed_paths }
}

fn random_path(rng: &mut Rng, labels: &[&str], steps: u32) -> String {
    let path = if steps == 1 {
        // The first label is the one that gives the graph its shape.
        format!("{}{}", if rng.bool() { "^" } else { "" }, labels[rng.usize(..=labels.len()) % labels.len()])
    } else {
        let left = rng.u32(1..steps);
        let operator = if rng.u8(..4) == 0 { '|' } else { '/' };
        format!("({}{operator}{})", random_path(rng, labels, left), random_path(rng, labels, steps - left))
    };
    path + ["+", "+", "*", "?"].get(rng.usize(..if steps == 1 { 7 } else { 16 })).unwrap_or(&"")
}

struct Timing {
    seconds: f64,
    row: String,
}

fn measure(graph: &Graph, path: &str) -> Outcome<Timing> {
    let plan = Plan::new(graph, &Query::parse(&format!("?x {path} ?y"))?)?;
    let evaluator = Evaluator::builder().memory_limit(MEMORY_LIMIT).cache(0).build();
    let options = RunOptions::new().timeout(TIMEOUT);
    let start = Instant::now();
    let count = evaluator.count(&plan, &options);
    let seconds = start.elapsed().as_secs_f64();
    let kept = match evaluator.run_with(&plan, &options) {
        Ok(answer) => {
            assert!(count.as_ref().is_ok_and(|&count| count == answer.count()) || count.is_err());
            let mebibytes = answer.stats().peak_memory as f64 / f64::from(1 << 20);
            format!("{:.3} | {mebibytes:.0}", start.elapsed().as_secs_f64() - seconds)
        }
        Err(k2path::Error::MemoryLimit(_)) => "– | over the limit".to_owned(),
        Err(error) => format!("{error} | –"),
    };
    let count = count.map_or_else(|error| error.to_string(), |count| count.to_string());
    Ok(Timing {
        seconds,
        row: format!("| `{}` | {count} | {seconds:.3} | {kept} |", path.replace('|', "\\|")),
    })
}

fn report(shape: &Shape, paths: &[String]) -> Outcome {
    let named = |&(from, label, to): &(u32, usize, u32)| {
        (format!("n{from}"), shape.labels[label].to_owned(), format!("n{to}"))
    };
    let graph = Graph::from_edges(shape.edges.iter().map(named))?;
    println!(
        "\n| {}, {} edges | Pairs | Counted (s) | Kept (s) | Kept (MiB) |",
        shape.name,
        shape.edges.len()
    );
    println!("|---|--:|--:|--:|--:|");
    for path in shape.fixed_paths {
        println!("{}", measure(&graph, path)?.row);
    }
    let mut timings = paths.iter().map(|path| measure(&graph, path)).collect::<Outcome<Vec<_>>>()?;
    timings.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    timings.iter().take(SLOWEST_SHOWN).for_each(|timing| println!("{}", timing.row));
    if let Some(median) = timings.get(timings.len() / 2) {
        let slow = timings.iter().filter(|timing| timing.seconds > 1.0).count();
        println!(
            "\nOf {} random expressions, the median is counted in {:.3} s, and {slow} take over 1 s.",
            paths.len(),
            median.seconds
        );
    }
    Ok(())
}

fn save(shape: &Shape, paths: &[String], folder: &Path) -> Outcome {
    let line = |&(from, label, to): &(u32, usize, u32)| format!("n{from}\t{}\tn{to}\n", shape.labels[label]);
    fs::write(folder.join(format!("{}.tsv", shape.name)), shape.edges.iter().map(line).collect::<String>())?;
    let paths = shape.fixed_paths.iter().copied().chain(paths.iter().map(String::as_str));
    let queries: String = paths.map(|path| format!("?x {path} ?y\n")).collect();
    Ok(fs::write(folder.join(format!("{}.queries", shape.name)), queries)?)
}

fn main() -> Outcome {
    let mut numbers =
        std::env::args().skip(1).filter(|argument| argument != "--bench").map(|number| number.parse());
    let (seed, expressions) = (numbers.next().unwrap_or(Ok(1))?, numbers.next().unwrap_or(Ok(60))?);
    for make in [history, mesh, hubs] {
        let mut rng = Rng::with_seed(seed);
        let shape = make(&mut rng);
        let draw = |_| {
            let steps = rng.u32(2..6);
            random_path(&mut rng, &shape.labels, steps)
        };
        let paths: Vec<_> = (0..expressions).map(draw).collect();
        match std::env::var_os("K2PATH_SAVE_GRAPHS") {
            Some(folder) => save(&shape, &paths, folder.as_ref())?,
            None => report(&shape, &paths)?,
        }
    }
    Ok(())
}
