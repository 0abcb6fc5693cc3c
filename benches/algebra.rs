//! The paper's experiment: operations on uniformly random matrices of side 1,000.
//!
//! `cargo bench --bench algebra` prints a Markdown table. Each time covers planning and running,
//! from matrices of one representation to a result in the same one.

use std::time::{Duration, Instant};

use k2path::{Backend, Evaluator, Expr, Matrix, Plan, Result};

const SIDE: u32 = 1000;

/// Each time is the best of as many runs as fit in this, and of three at least.
const BUDGET: Duration = Duration::from_millis(150);

type Operation = fn(Expr, Expr) -> Expr;

fn random(exponent: u32, seed: u64) -> Result<Matrix> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let cells = rng.choose_multiple(0..SIDE * SIDE, (SIDE * SIDE / 10u32.pow(exponent)) as usize);
    Matrix::from_cells(SIDE, SIDE, cells.into_iter().map(|cell| (cell / SIDE, cell % SIDE)))
}

/// Times the contenders in turn, so that a change in the machine's speed touches them alike.
fn race(contenders: &[(&Evaluator, Expr); 3]) -> Result<[f64; 3]> {
    let (mut best, mut results, mut rounds, start) = ([f64::MAX; 3], Vec::new(), 0, Instant::now());
    while rounds < 3 || start.elapsed() < BUDGET {
        results.clear();
        for ((evaluator, expr), best) in contenders.iter().zip(&mut best) {
            let start = Instant::now();
            results.push(evaluator.run(Plan::from_expr(expr)?)?.to_matrix()?);
            *best = best.min(start.elapsed().as_secs_f64() * 1e6);
        }
        rounds += 1;
    }
    assert!(results[0] == results[1] && results[0] == results[2], "the representations disagree");
    assert!(results.iter().map(Matrix::backend).eq([Backend::K2, Backend::K2, Backend::Csr]));
    Ok(best)
}

fn main() -> Result<()> {
    let (sequential, parallel) = (Evaluator::builder().threads(1).build(), Evaluator::new());
    let operations: [(&str, Operation); 4] = [
        ("sum", |a, b| a.sum(b)),
        ("intersection", |a, b| a.intersection(b)),
        ("product", |a, b| a.product(b)),
        ("closure", |a, _| a.closure()),
    ];
    println!(
        "| Operation | Densities | k²-tree (µs) | k²-tree, parallel | Baseline | k²-tree ÷ baseline |\n|---|---|--:|--:|--:|--:|"
    );
    for (name, operation) in operations {
        let densities = (1..=4).flat_map(|left| {
            (left..=if name == "closure" { left } else { 4 }).map(move |right| (left, right))
        });
        for (left, right) in densities {
            let (a, b) = (random(left, 1)?, random(right, 2)?);
            let on = |backend| {
                Ok::<_, k2path::Error>(operation(
                    a.to_backend(backend)?.into(),
                    b.to_backend(backend)?.into(),
                ))
            };
            let [tree, shared, baseline] = race(&[
                (&sequential, on(Backend::K2)?),
                (&parallel, on(Backend::K2)?),
                (&sequential, on(Backend::Csr)?),
            ])?;
            let densities =
                if name == "closure" { format!("1e-{left}") } else { format!("1e-{left}, 1e-{right}") };
            println!(
                "| {name} | {densities} | {tree:.0} | {shared:.0} | {baseline:.0} | {:.2} |",
                tree / baseline
            );
        }
    }
    Ok(())
}
