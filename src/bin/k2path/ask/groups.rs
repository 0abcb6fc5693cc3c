//! The commands that take a path with no ends: `cycles` and `common`.

use k2path::{Graph, Plan, Query, Report};

use super::{
    question::{find_node, warn_of_unknown_names},
    shown::{Shown, ShownProperties},
    verdict::Verdict,
};
use crate::{
    engine::{EngineArgs, Output},
    failure::{Failure, Outcome},
    store::GraphArgs,
    terminal::note,
    text::printable,
};

pub const CYCLES_EXAMPLES: &str = "Examples:
  k2path cycles debian.k2p 'depends|pre_depends'
  k2path cycles imports.tsv imports --exit-code";

pub const COMMON_EXAMPLES: &str = "Examples:
  k2path common go.obo 'is_a*' GO:0043276 GO:0070265 --lowest --labels
  k2path common debian.k2p 'depends+' git curl";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    graph: GraphArgs,
    /// A path with no subject or object, such as 'is_a+'
    #[arg(id = "expression", value_name = "PATH")]
    path: String,
    /// Print only the number of lines that there would be
    #[arg(long, help_heading = None)]
    count: bool,
    /// Stop after this many lines
    #[arg(long, value_name = "N", help_heading = None)]
    limit: Option<usize>,
    /// Add each node's readable label
    #[arg(long, help_heading = None)]
    labels: bool,
    #[command(flatten)]
    shown: Shown,
    #[command(flatten)]
    properties: ShownProperties,
    #[command(flatten)]
    verdict: Verdict,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(clap::Args)]
pub struct CommonArguments {
    /// Leave out each node that another common node leads to
    #[arg(long)]
    lowest: bool,
    #[command(flatten)]
    arguments: Arguments,
    /// The nodes to start from
    #[arg(value_name = "NAME", required = true, help_heading = None)]
    names: Vec<String>,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let (graph, query, plan) = self.open()?;
        let evaluator = self.engine.evaluator();
        let groups = self.engine.watch(|options| evaluator.cycles(&graph, &query, options))?;
        self.print((&graph, &query, &plan), groups, "no node is on a cycle", |report, groups, out| {
            report.write_groups(groups, out)
        })
    }

    /// The plan has no answers, and so reads no edges. It knows the names that the graph lacks.
    fn open(&self) -> Outcome<(Graph, Query, Plan)> {
        let query = Query::parse_path(&self.path).map_err(|error| Failure::in_query(error, &self.path))?;
        let graph = self.graph.open(self.engine.resources)?;
        let plan = Plan::builder(&graph, &query).sources([]).build()?;
        warn_of_unknown_names(&graph, &plan, "")?;
        self.verdict.require_known(!plan.has_only_known_names())?;
        Ok((graph, query, plan))
    }

    fn print<T>(
        &self,
        (graph, query, plan): (&Graph, &Query, &Plan),
        mut found: Vec<T>,
        if_none: &str,
        write: impl FnOnce(&Report<'_>, &[T], Output) -> k2path::Result<()>,
    ) -> Outcome {
        if found.is_empty() && !self.count {
            note(if_none);
        }
        found.truncate(self.limit.unwrap_or(usize::MAX));
        let wording = self.shown.wording(graph, self.labels).prefixes_of(query);
        let properties = self.properties.on_nodes(&wording, query)?;
        let report = Report::new(query, plan, &wording).format(self.shown.format()).show(&properties);
        let out = self.engine.output();
        if self.count {
            report.write_count(found.len(), out)?
        } else {
            write(&report, &found, out)?
        }
        self.verdict.on(found.len() as u64)
    }
}

impl CommonArguments {
    pub fn run(self) -> Outcome {
        let arguments = &self.arguments;
        let (graph, query, plan) = arguments.open()?;
        let mut nodes = Vec::new();
        for name in &self.names {
            match find_node(&graph, &query, name)? {
                Some(node) => nodes.push(node),
                None => note(printable(&format!("warning: {}", graph.describe_unknown(name, false)?))),
            }
        }
        let has_unknown_names = nodes.len() < self.names.len();
        arguments.verdict.require_known(has_unknown_names)?;
        let evaluator = arguments.engine.evaluator();
        let common = arguments.engine.watch(|options| match self.lowest {
            // A name that the graph lacks leads nowhere.
            _ if has_unknown_names => Ok(Vec::new()),
            true => evaluator.lowest_common(&graph, &query, &nodes, options),
            false => evaluator.common(&graph, &query, &nodes, options),
        })?;
        arguments.print((&graph, &query, &plan), common, "no node is common to them", |report, nodes, out| {
            report.write_nodes(nodes, out)
        })
    }
}
