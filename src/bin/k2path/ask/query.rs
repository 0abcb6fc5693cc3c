use std::io::Write;

use super::question::Question;
use crate::{engine::TraceArgs, failure::Outcome};

pub const EXAMPLES: &str = "Examples:
  k2path query city.k2p '<Central Park> walk/(O|R)+/walk ?place'
  k2path query taxonomy.k2p '?x parent+ ?y' --count";

#[derive(clap::Args)]
pub struct Arguments {
    /// Print only the number of answers
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    trace: TraceArgs,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let ((_, plan), engine) = (self.question.plan()?, &self.question.engine);
        let (evaluator, mut out) = (engine.evaluator(), engine.output());
        let answer = self.trace.record(|| Ok(engine.watch(|options| evaluator.run_with(&plan, options))?))?;
        if self.count { Ok(writeln!(out, "{}", answer.count())?) } else { Ok(answer.write_tsv(out)?) }
    }
}
