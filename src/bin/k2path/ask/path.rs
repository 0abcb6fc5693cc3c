use k2path::{Evaluator, PathCount, PathMode, Plan, ReportFormat, RunOptions, Witness};

use super::{
    question::{Question, advise, needs_an_end},
    shown::{Shown, ShownProperties},
    verdict::Verdict,
};
use crate::{
    failure::{Failure, Outcome},
    terminal::note,
};

pub const EXAMPLES: &str = "Examples:
  k2path path go.obo 'GO:0043276 is_a+ GO:0008219' --labels
  k2path path roads.csv 'Oslo road+ Bergen' --weight km --top 3
  k2path path debian.k2p 'git depends+ libgmp10' --subgraph --dot";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("listed").args(["all", "top"]))]
pub struct Arguments {
    /// Show every shortest path, and not just one for each answer
    #[arg(long, conflicts_with_all = ["listed", "weight", "increasing"], hide_short_help = true)]
    all_shortest: bool,
    /// Show every path; there can be exponentially many
    #[arg(long)]
    all: bool,
    /// Show the K best paths, best first
    #[arg(long, value_name = "K")]
    top: Option<u64>,
    /// What --all and --top may repeat: acyclic, simple, trail or walk [default: acyclic]
    #[arg(long, requires = "listed", hide_short_help = true)]
    mode: Option<PathMode>,
    /// Show each edge that is on a matching walk, once
    #[arg(long, conflicts_with_all = ["listed", "all_shortest", "weight"], hide_short_help = true)]
    subgraph: bool,
    /// Find the cheapest paths by this property of edges
    #[arg(long, value_name = "PROPERTY", hide_short_help = true)]
    weight: Option<String>,
    /// Keep only the path from the nearest of --from to each node, or else to the nearest of --to
    #[arg(long, requires = "set", conflicts_with_all = ["listed", "all_shortest", "subgraph"], hide_short_help = true)]
    nearest: bool,
    /// Print only the number of paths, or of edges
    #[arg(long, conflicts_with_all = ["json", "dot"], hide_short_help = true)]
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
    properties: ShownProperties,
    #[command(flatten)]
    verdict: Verdict,
    #[command(flatten)]
    question: Question,
}

type Listed<'a> = Box<dyn Iterator<Item = k2path::Result<Witness>> + 'a>;

impl Arguments {
    pub fn run(self) -> Outcome {
        let limit = self.question.limit.into_iter().chain(self.top).min();
        let asked = self.question.ask(limit, self.weight.as_deref())?;
        self.verdict.require_known(asked.has_unknown_names)?;
        let plan = &asked.plan;
        let wording = self.shown.wording(&asked.graph, self.labels).prefixes_of(&asked.query);
        let properties = self.properties.on_paths(&wording, &asked.query)?;
        let report =
            k2path::Report::new(&asked.query, plan, &wording).format(self.format()).show(&properties);
        let engine = &self.question.engine;
        let evaluator = engine.evaluator();
        let options = engine.run_options();
        let out = engine.output();
        needs_an_end(&evaluator, plan)?;
        let found = if self.subgraph {
            let edges = evaluator.subgraph(plan, self.max_length, &options)?;
            if self.count {
                report.write_count(edges.len(), out)?
            } else {
                report.write_edges(&edges, out)?
            }
            edges.len() as u64
        } else if self.count {
            let count = self.count(&evaluator, plan, &options)?;
            report.write_count(&count, out)?;
            count.to_u64().unwrap_or(u64::MAX)
        } else {
            report.write_paths(self.paths(&evaluator, plan, &options)?, out)?
        };
        if found == 0 && !self.count && limit != Some(0) {
            self.note_none();
        }
        self.verdict.require_known(advise(&report, found)?)?;
        self.verdict.on(found)
    }

    fn paths<'a>(
        &self,
        evaluator: &'a Evaluator,
        plan: &'a Plan,
        options: &RunOptions,
    ) -> Outcome<Listed<'a>> {
        let max_length = self.max_length.unwrap_or(u64::MAX);
        if self.all_shortest {
            return Ok(Box::new(evaluator.shortest_paths(plan, options)?.max_length(max_length)));
        }
        if !self.is_listing() {
            let paths = evaluator.witnesses(plan, options)?.max_length(max_length);
            return Ok(Box::new(if self.nearest { paths.nearest() } else { paths }));
        }
        let paths = if self.all {
            evaluator.all_paths(plan, options)?
        } else {
            evaluator.best_paths(plan, options)?
        };
        let mut paths = paths.mode(self.mode.unwrap_or_default()).max_length(max_length).peekable();
        // An endless listing is refused at its first path, and that must come before a table's header.
        match paths.next_if(Result::is_err) {
            Some(Err(k2path::Error::Invalid(cause))) if cause.contains("infinitely many") => {
                Err(Failure::Usage(format!("{cause}; add --max-length or --limit")))
            }
            failed => Ok(Box::new(failed.into_iter().chain(paths))),
        }
    }

    fn is_listing(&self) -> bool {
        self.all || self.top.is_some()
    }

    fn count(&self, evaluator: &Evaluator, plan: &Plan, options: &RunOptions) -> Outcome<PathCount> {
        fn count<T>(mut items: impl Iterator<Item = k2path::Result<T>>) -> Outcome<PathCount> {
            Ok(items.try_fold(0, |count, item| item.map(|_| count + 1))?.into())
        }
        let max_length = self.max_length.unwrap_or(u64::MAX);
        if self.all_shortest {
            return Ok(evaluator.shortest_paths(plan, options)?.max_length(max_length).total()?);
        }
        if self.is_listing() {
            return count(self.paths(evaluator, plan, options)?);
        }
        let answers = evaluator.distances(plan, options)?.max_length(max_length);
        count(if self.nearest { answers.nearest() } else { answers })
    }

    fn note_none(&self) {
        let length = self.max_length.map(|edges| format!(" of length {edges} or less")).unwrap_or_default();
        match self.mode.unwrap_or_default() {
            PathMode::Acyclic if self.is_listing() => {
                note(format_args!("no acyclic path{length} matches; --mode simple or trail allows cycles"))
            }
            _ if self.subgraph => note(format_args!("no edge is on a path{length} that matches")),
            _ => note(format_args!("no path{length} matches")),
        }
    }

    fn format(&self) -> ReportFormat {
        match (self.json, self.dot) {
            (true, _) => ReportFormat::JsonLines,
            (_, true) => ReportFormat::Dot,
            _ => self.shown.format(),
        }
    }
}
