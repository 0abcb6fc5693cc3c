//! Makes a seeded graph in the shape of Wikidata, and queries in the shapes of its public log.

mod graph;
mod names;
mod queries;

use std::{
    env,
    error::Error,
    fs::File,
    io::{self, BufWriter, Cursor, Write},
    process::ExitCode,
    time::Instant,
};

use k2path::GraphBuilder;

use crate::graph::Shape;

const USAGE: &str = "usage: cargo bench --bench synthetic -- [OPTIONS]
  --edges N          lines to write, such as 20M [default: 100K]
  --seed N           [default: 1]
  --shuffled-names   random names, which say nothing of the structure
  --graph FILE       write the edge list; - for standard output
  --queries FILE     write queries for `k2path bench`
With neither file, it indexes the graph in memory and prints the sizes.";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("error: {error}\n{USAGE}");
    ExitCode::FAILURE
}

fn run() -> Outcome {
    let (mut edges, mut seed, mut is_shuffled, mut graph, mut queries) = (100_000, 1, false, None, None);
    let mut arguments = env::args().skip(1);
    while let Some(flag) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{flag} needs a value"));
        match flag.as_str() {
            "--edges" => edges = count(&value()?)?,
            "--seed" => seed = value()?.parse()?,
            "--shuffled-names" => is_shuffled = true,
            "--graph" => graph = Some(value()?),
            "--queries" => queries = Some(value()?),
            // Cargo adds this.
            "--bench" => {}
            _ => return Err(format!("unknown option {flag}").into()),
        }
    }
    let shape = Shape::new(edges, seed, is_shuffled);
    if let Some(path) = &queries {
        write_to(path, |out| queries::write(&shape, out))?;
    }
    match (&graph, &queries) {
        (Some(path), _) => write_to(path, |out| shape.write(out)),
        (None, None) => index_in_memory(&shape),
        (None, Some(_)) => Ok(()),
    }
}

fn count(text: &str) -> Outcome<u64> {
    let units = [("K", 1_000), ("M", 1_000_000), ("G", 1_000_000_000)];
    let scaled = units.into_iter().find_map(|(unit, factor)| Some((text.strip_suffix(unit)?, factor)));
    let (number, factor) = scaled.unwrap_or((text, 1));
    let count =
        number.parse::<u64>()?.checked_mul(factor).filter(|count| (10_000..=10_000_000_000).contains(count));
    Ok(count.ok_or("give from 10K to 10G edges")?)
}

fn write_to(path: &str, write: impl FnOnce(&mut BufWriter<Box<dyn Write>>) -> io::Result<()>) -> Outcome {
    let file: Box<dyn Write> =
        if path == "-" { Box::new(io::stdout()) } else { Box::new(File::create(path)?) };
    let mut out = BufWriter::with_capacity(1 << 20, file);
    write(&mut out)?;
    Ok(out.flush()?)
}

fn index_in_memory(shape: &Shape) -> Outcome {
    let mut text = Vec::new();
    shape.write(&mut text)?;
    let start = Instant::now();
    let graph = GraphBuilder::new().reader("synthetic.tsv", Cursor::new(text)).build()?;
    let (seconds, summary) = (start.elapsed().as_secs_f64(), graph.summary()?);
    let per_edge = |bytes: u64| bytes as f64 / graph.edge_count() as f64;
    let (matrices, file) = (per_edge(summary.matrix_bytes), per_edge(summary.file_bytes));
    println!(
        "{graph:?}\nbuilt in {seconds:.2} s; bytes per edge: {matrices:.2} in matrices, {file:.2} in all"
    );
    Ok(())
}
