use std::{
    io::{self, Write},
    path::PathBuf,
    time::{Duration, Instant},
};

use k2path::{Error, Plan, Query};

use super::question::warn_of_unknown_names;
use crate::{
    engine::{EngineArgs, TraceArgs},
    failure::{Failure, Outcome},
    store::GraphArgs,
    text,
};

pub const EXAMPLES: &str =
    "Prints line, answers and seconds for each query. The time covers parsing, planning and running
until every pair exists in memory as ids.

Example:
  k2path bench wordnet.k2p wordnet.queries --cache 0 --threads 2";

#[derive(clap::Args)]
pub struct Arguments {
    /// Run each query this many times, and report the best
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeat: u32,
    #[command(flatten)]
    graph: GraphArgs,
    /// A file with one query a line; a PREFIX line holds for the lines after it
    queries: PathBuf,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    trace: TraceArgs,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let queries = self.read_queries()?;
        let (graph, evaluator) = (self.graph.open(self.engine.resources)?, self.engine.evaluator());
        let options = self.engine.run_options().materialize(true);
        let time = |text: &str| {
            let start = Instant::now();
            let plan = Plan::new(&graph, &Query::parse(text)?)?;
            let answer = evaluator.run_with(&plan, &options)?;
            Ok::<_, Error>((start.elapsed(), answer.count(), plan))
        };
        self.trace.record(|| {
            for (line, text) in &queries {
                let (place, mut best) = (format!("{}:{line}: ", self.queries.display()), Duration::MAX);
                for run in 1..=self.repeat {
                    let (elapsed, count, plan) =
                        time(text).map_err(|error| Failure::from(error).at(&place))?;
                    best = best.min(elapsed);
                    if run == self.repeat {
                        warn_of_unknown_names(&graph, &plan, &place)?;
                        writeln!(io::stdout(), "{line}\t{count}\t{:.9}", best.as_secs_f64())?;
                    }
                }
            }
            Ok(())
        })
    }

    /// The queries with their line numbers, all checked before any is run.
    fn read_queries(&self) -> Outcome<Vec<(usize, String)>> {
        let (mut prefixes, mut queries) = (String::new(), Vec::new());
        for (number, line) in (1..).zip(text::read(&self.queries)?.lines()) {
            let text = format!("{prefixes}{line}");
            match Query::parse(&text) {
                Ok(_) => queries.push((number, text)),
                Err(_) if line.trim().is_empty() || line.trim_start().starts_with('#') => {}
                Err(_) if Query::parse(&format!("{text}\n?x () ?y")).is_ok() => prefixes = text + "\n",
                Err(Error::Syntax { column, cause, .. }) => {
                    return Err(Failure::Message(format!(
                        "{}:{number}: syntax error at column {column}: {cause}",
                        self.queries.display()
                    )));
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(queries)
    }
}
