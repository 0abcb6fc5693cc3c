//! The flag that makes a question a check.

use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Verdict {
    /// Exit with 3 if there is no answer, and with 1 for a name that the graph lacks
    #[arg(long, help_heading = None, hide_short_help = true)]
    exit_code: bool,
}

impl Verdict {
    /// A check with a misspelt name would find nothing, and so pass or fail for the wrong reason.
    pub fn require_known(&self, has_unknown_names: bool) -> Outcome {
        match self.exit_code && has_unknown_names {
            true => Err(Failure::Message("with --exit-code, every name must be in the graph".into())),
            false => Ok(()),
        }
    }

    pub fn on(&self, answers: u64) -> Outcome {
        if self.exit_code && answers == 0 { Err(Failure::NoAnswer) } else { Ok(()) }
    }
}
