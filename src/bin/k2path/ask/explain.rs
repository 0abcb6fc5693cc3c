use std::io::{self, Write};

use super::question::Question;
use crate::failure::Outcome;

pub const EXAMPLES: &str = "Examples:
  k2path explain wordnet.k2p '?x sense/hypernym* ?y' --analyze
  k2path explain wordnet.k2p '?x sense/hypernym* ?y' --dot | dot -Tsvg > plan.svg";

#[derive(clap::Args)]
pub struct Arguments {
    /// Run the query, and add real sizes, times and task counts
    #[arg(long)]
    analyze: bool,
    /// Write Graphviz instead of text
    #[arg(long)]
    dot: bool,
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let (plan, engine) = (self.question.ask(self.question.limit, None)?.plan, &self.question.engine);
        let evaluator = engine.evaluator();
        let explanation = match self.analyze {
            true => engine.watch(|options| evaluator.analyze(&plan, options))?,
            false => evaluator.explain(&plan)?,
        };
        let text = if self.dot { explanation.to_dot() } else { explanation.to_string() };
        Ok(io::stdout().write_all(text.as_bytes())?)
    }
}
