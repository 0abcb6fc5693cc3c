//! The arguments that say what SPARQL's default graph is.

use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::store::GraphArgs;

/// The id of `--graph`, which belongs to [`GraphArgs`].
const GRAPH_FLAG: &str = "named_graph";

#[derive(Args)]
#[command(mut_arg(GRAPH_FLAG, |flag| flag.help("Make this named graph the default graph [default: the edges in no named graph]")))]
pub struct DatasetArgs {
    // It comes first, as the next one takes the flag's value away.
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    pub graph: GraphArgs,
    /// Make the default graph the union of all graphs
    #[arg(long, conflicts_with = GRAPH_FLAG, help_heading = None)]
    union_default_graph: bool,
}

impl DatasetArgs {
    /// Tells whether all of the opened graph, the union or the one of `--graph`, is the default.
    pub fn is_all_default(&self) -> bool {
        self.union_default_graph || self.view.is_chosen
    }
}

struct View {
    is_chosen: bool,
}

impl FromArgMatches for View {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self { is_chosen: matches.contains_id(GRAPH_FLAG) })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|view| *self = view)
    }
}

impl Args for View {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
