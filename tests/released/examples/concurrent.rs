//! Several threads share one evaluator. Small queries are answered while a huge one runs, and that
//! one is then cancelled.
//!
//! `cargo run --release --example concurrent`

use std::{thread, time::Duration};

use k2path::{CancelToken, Evaluator, Graph, Plan, RunOptions};

fn main() -> k2path::Result<()> {
    let chain = Graph::from_edges(
        (0..200_000).map(|node| (format!("n{node}"), "next".to_owned(), format!("n{}", node + 1))),
    )?;
    let evaluator = Evaluator::builder().memory_limit(2 << 30).build();
    let run =
        |query: &str, options: &RunOptions| evaluator.run_with(Plan::new(&chain, &query.parse()?)?, options);
    let token = CancelToken::new();

    thread::scope(|scope| {
        scope.spawn(|| match run("?x next+ ?y", &RunOptions::new().cancel_token(token.clone())) {
            Ok(answer) => println!("the huge query has {} answers", answer.count()),
            Err(error) => println!("the huge query ended: {error}"),
        });
        let within_a_second = RunOptions::new().timeout(Duration::from_secs(1));
        for query in ["n199990 next+ ?y", "?x next{3} n7", "n5 next+ n5000"] {
            println!("{query}: {} answers", run(query, &within_a_second)?.count());
        }
        token.cancel();
        Ok(())
    })
}
