//! Times single lookups between names and ids, at random: `cargo bench --bench names -- GRAPH`.

use std::{env, error::Error, hint::black_box, time::Instant};

use k2path::Graph;

#[global_allocator]
#[cfg(feature = "cli")]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const LOOKUPS: usize = 200_000;
const ROUNDS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args().skip(1).find(|argument| argument != "--bench");
    let graph = Graph::open(path.unwrap_or_else(|| "examples/debian-git.tsv".into()))?;
    let mut rng = fastrand::Rng::with_seed(1);
    let ids: Vec<u32> = (0..LOOKUPS).map(|_| rng.u32(..graph.node_count())).collect();
    let names = ids.iter().map(|&id| graph.node_name(id)).collect::<Result<Vec<_>, _>>()?;
    let micros_each = |start: Instant| start.elapsed().as_secs_f64() * 1e6 / LOOKUPS as f64;
    let mut to_id = f64::MAX;
    let mut to_name = f64::MAX;
    for _ in 0..ROUNDS {
        let start = Instant::now();
        for (name, &id) in names.iter().zip(&ids) {
            assert_eq!(graph.node_id(name)?, Some(id));
        }
        to_id = to_id.min(micros_each(start));
        let start = Instant::now();
        for &id in &ids {
            black_box(graph.node_name(id)?);
        }
        to_name = to_name.min(micros_each(start));
    }
    println!("At random, a name to its id takes {to_id:.2} µs, and an id to its name {to_name:.2} µs.");
    Ok(())
}
