use k2path::Report;

use super::{
    question::{Question, advise, needs_a_constant},
    shown::Shown,
};
use crate::{engine::TraceArgs, failure::Outcome};

pub const EXAMPLES: &str = "Examples:
  k2path query go.obo '?descendant is_a+ GO:0006915' --labels
  k2path query so.owl '?descendant rdfs:subClassOf+ SO:0000234' --labels --short
  k2path query city.k2p '<Central Park> walk/(O|R)+/walk ?place'";

#[derive(clap::Args)]
pub struct Arguments {
    /// Print only the number of answers
    #[arg(long)]
    count: bool,
    /// Add the length of a shortest matching path from the constant
    #[arg(long, conflicts_with = "count")]
    distance: bool,
    /// Add each node's readable label
    #[arg(long)]
    labels: bool,
    #[command(flatten)]
    shown: Shown,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    trace: TraceArgs,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let asked = self.question.ask()?;
        let plan = &asked.plan;
        let wording = self.shown.wording(&asked.graph, self.labels).prefixes_of(&asked.query);
        let report = Report::new(&asked.query, plan, &wording).format(self.shown.format());
        let engine = &self.question.engine;
        let evaluator = engine.evaluator();
        let out = engine.output();
        let answers = self.trace.record(|| {
            if self.count {
                let count = engine.watch(|options| evaluator.count(plan, options))?;
                return Ok(report.write_count(count, out).map(|()| count)?);
            }
            if self.distance {
                let distances = evaluator.distances(plan, &engine.run_options()).map_err(needs_a_constant)?;
                return Ok(report.write_distances(distances, out)?);
            }
            // Progress is shown for the first piece only, so that it does not mix with the output.
            let (first, rest) = engine.watch(|options| {
                let mut pieces = evaluator.pieces(plan, options);
                (pieces.next(), pieces)
            });
            Ok(report.write_answers(first.into_iter().chain(rest), out)?)
        })?;
        advise(&report, answers)
    }
}
