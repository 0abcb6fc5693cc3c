use k2path::{PathCount, Report, ReportFormat};

use super::{
    question::{Question, advise, needs_a_constant},
    shown::Shown,
};
use crate::{failure::Outcome, terminal::note};

pub const EXAMPLES: &str = "Examples:
  k2path path go.obo 'GO:0043276 is_a+ GO:0008219' --labels
  k2path path so.owl 'SO:0000634 rdfs:subClassOf+ SO:0000673' --labels --short
  k2path path debian.k2p 'git depends+ libgmp10' --avoid libgnutls30";

#[derive(clap::Args)]
pub struct Arguments {
    /// Show every shortest path, and not just one for each answer
    #[arg(long)]
    all_shortest: bool,
    /// Print only the number of paths
    #[arg(long, conflicts_with_all = ["json", "dot"])]
    count: bool,
    /// Look no further than this many edges
    #[arg(long, value_name = "N")]
    max_length: Option<u64>,
    /// Write JSON Lines, each with a path's length and steps
    #[arg(long, conflicts_with_all = ["dot", "results"], hide_short_help = true)]
    json: bool,
    /// Write the union of the paths for Graphviz
    #[arg(long, conflicts_with = "results", hide_short_help = true)]
    dot: bool,
    /// Add the readable label of each node and edge
    #[arg(long)]
    labels: bool,
    #[command(flatten)]
    shown: Shown,
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let asked = self.question.ask()?;
        let plan = &asked.plan;
        let wording = self.shown.wording(&asked.graph, self.labels).prefixes_of(&asked.query);
        let report = Report::new(&asked.query, plan, &wording).format(self.format());
        let engine = &self.question.engine;
        let evaluator = engine.evaluator();
        let options = engine.run_options();
        let out = engine.output();
        let max_length = self.max_length.unwrap_or(u64::MAX);
        let all = || evaluator.shortest_paths(plan, &options).map_err(needs_a_constant);
        if self.count {
            let count = match self.all_shortest {
                true => all()?.max_length(max_length).total()?,
                false => {
                    let answers = evaluator.distances(plan, &options).map_err(needs_a_constant)?;
                    let count =
                        answers.max_length(max_length).try_fold(0, |count, answer| answer.map(|_| count + 1));
                    PathCount::from(count?)
                }
            };
            report.write_count(&count, out)?;
            return advise(&report, count.to_u64().unwrap_or(u64::MAX));
        }
        let paths = match self.all_shortest {
            true => report.write_paths(all()?.max_length(max_length), out)?,
            false => {
                let witnesses = evaluator.witnesses(plan, &options).map_err(needs_a_constant)?;
                report.write_paths(witnesses.max_length(max_length), out)?
            }
        };
        match (paths, self.max_length) {
            (0, _) if self.question.limit == Some(0) => {}
            (0, Some(edges)) => note(format_args!("no path of length {edges} or less matches")),
            (0, None) => note("no path matches"),
            _ => {}
        }
        advise(&report, paths)
    }

    fn format(&self) -> ReportFormat {
        match (self.json, self.dot) {
            (true, _) => ReportFormat::JsonLines,
            (_, true) => ReportFormat::Dot,
            _ => self.shown.format(),
        }
    }
}
