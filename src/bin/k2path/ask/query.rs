use k2path::{CountBy, Report};

use super::{
    question::{Question, advise, needs_an_end},
    shown::{Shown, ShownProperties},
    verdict::Verdict,
};
use crate::{
    engine::TraceArgs,
    failure::{Failure, Outcome},
};

pub const EXAMPLES: &str = "Examples:
  k2path query go.obo '?descendant is_a+ GO:0006915' --labels
  k2path query so.owl '?descendant rdfs:subClassOf+ SO:0000234' --labels --short
  k2path query city.k2p '<Central Park> walk/(O|R)+/walk ?place'";

#[derive(clap::Args)]
pub struct Arguments {
    /// Print only the number of answers
    #[arg(long)]
    count: bool,
    /// Print each node of this variable with the number of its answers, largest first
    #[arg(long, value_name = "VARIABLE", conflicts_with_all = ["count", "distance"])]
    count_by: Option<String>,
    /// Add the length of a shortest matching path
    #[arg(long, conflicts_with = "count")]
    distance: bool,
    /// Measure distances by this property of edges
    #[arg(long, value_name = "PROPERTY", requires = "distance", hide_short_help = true)]
    weight: Option<String>,
    /// Keep only the distance from the nearest of --from to each node, or else to the nearest of --to
    #[arg(long, requires_all = ["distance", "set"], hide_short_help = true)]
    nearest: bool,
    /// Add each node's readable label
    #[arg(long)]
    labels: bool,
    #[command(flatten)]
    shown: Shown,
    #[command(flatten)]
    properties: ShownProperties,
    #[command(flatten)]
    verdict: Verdict,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    trace: TraceArgs,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        // With --count-by, the limit is on the lines, and all answers are counted.
        let limit = self.question.limit;
        let asked = self.question.ask(limit.filter(|_| self.count_by.is_none()), self.weight.as_deref())?;
        self.verdict.require_known(asked.has_unknown_names)?;
        let plan = &asked.plan;
        let wording = self.shown.wording(&asked.graph, self.labels).prefixes_of(&asked.query);
        let properties = self.properties.on_nodes(&wording, &asked.query)?;
        let report = Report::new(&asked.query, plan, &wording).format(self.shown.format()).show(&properties);
        let engine = &self.question.engine;
        let evaluator = engine.evaluator();
        let out = engine.output();
        let answers = self.trace.record(|| {
            if self.count {
                let count = engine.watch(|options| evaluator.count(plan, options))?;
                return Ok(report.write_count(count, out).map(|()| count)?);
            }
            if let Some(variable) = &self.count_by {
                let end = CountBy::variable(&asked.query, variable)
                    .map_err(|error| Failure::Usage(error.to_string()))?;
                let mut counts = engine.watch(|options| evaluator.count_by(plan, end, options))?;
                let answers = counts.iter().map(|found| found.count).sum();
                counts.truncate(limit.map_or(usize::MAX, |limit| limit as usize));
                return Ok(report.write_node_counts(end, &counts, out).map(|()| answers)?);
            }
            if self.distance {
                needs_an_end(&evaluator, plan)?;
                let distances = evaluator.distances(plan, &engine.run_options())?;
                let distances = if self.nearest { distances.nearest() } else { distances };
                return Ok(report.write_distances(distances, out)?);
            }
            // Progress is shown for the first piece only, so that it does not mix with the output.
            let (first, rest) = engine.watch(|options| {
                let mut pieces = evaluator.pieces(plan, options);
                (pieces.next(), pieces)
            });
            Ok(report.write_answers(first.into_iter().chain(rest), out)?)
        })?;
        self.verdict.require_known(advise(&report, answers)?)?;
        self.verdict.on(answers)
    }
}
