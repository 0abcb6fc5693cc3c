use std::io;

use k2path::{Evaluator, EvaluatorBuilder, Finder, RunOptions};

use super::shown::Shown;
use crate::{
    failure::Outcome,
    flags::Resources,
    store::GraphArgs,
    terminal::{interrupt, note},
    text::printable,
};

pub const EXAMPLES: &str =
    "Prints a term a line: name, node or label, readable label, and the synonym that matched.

Examples:
  k2path find go.obo apoptosis
  k2path find so.owl 'messenger RNA' --short";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Node,
    Label,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    graph: GraphArgs,
    /// Words of a name, a readable label or a synonym, in any letter case
    #[arg(required = true, help_heading = None)]
    text: Vec<String>,
    /// Print at most this many, the best first
    #[arg(long, value_name = "N", default_value = "20", help_heading = None)]
    limit: usize,
    /// Look only among nodes, or only among edge labels
    #[arg(long, value_enum, help_heading = None)]
    kind: Option<Kind>,
    #[command(flatten)]
    shown: Shown,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let graph = self.graph.open(self.resources)?;
        let wording = self.shown.wording(&graph, true);
        let text = self.text.join(" ");
        // One more than is printed tells whether there are more.
        let finder = Finder::new(&wording, &text)
            .limit(self.limit.saturating_add(1))
            .nodes(self.kind != Some(Kind::Label))
            .edge_labels(self.kind != Some(Kind::Node));
        let builder =
            self.resources.threads.into_iter().fold(Evaluator::builder(), EvaluatorBuilder::threads);
        let evaluator =
            self.resources.memory_limit.into_iter().fold(builder, EvaluatorBuilder::memory_limit).build();
        let found = evaluator.find(&finder, &RunOptions::new().cancel_token(interrupt()))?;
        self.shown.format().write_found(&found[..found.len().min(self.limit)], io::stdout().lock())?;
        if found.is_empty() {
            note(printable(&format!("nothing matches `{text}`")));
        } else if found.len() > self.limit {
            note(format_args!("these are the best {}; raise --limit for more", self.limit));
        }
        Ok(())
    }
}
