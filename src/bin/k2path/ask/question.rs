//! From a command's arguments to a plan, with warnings about names that the graph lacks.

use std::path::{Path, PathBuf};

use k2path::{Error, Graph, Plan, Query, Report};

use crate::{
    engine::EngineArgs,
    failure::{Failure, Outcome},
    store::GraphArgs,
    terminal::note,
    text::{self, printable},
};

/// Of the unknown names in one query or file, only this many are shown.
const SHOWN_NAMES: usize = 5;

#[derive(clap::Args)]
pub struct Question {
    #[command(flatten)]
    graph: GraphArgs,
    /// subject path object, such as '?x is_a+ animal'
    query: String,
    /// Stop after this many answers
    #[arg(long, value_name = "N", help_heading = None)]
    pub limit: Option<u64>,
    /// Let no path touch this node; may be repeated
    #[arg(long, value_name = "NAME", help_heading = None)]
    avoid: Vec<String>,
    /// Let the subject range over the names in this file, one a line
    #[arg(long, value_name = "FILE", help_heading = None, hide_short_help = true)]
    from: Option<PathBuf>,
    /// Let the object range over the names in this file, one a line
    #[arg(long, value_name = "FILE", help_heading = None, hide_short_help = true)]
    to: Option<PathBuf>,
    #[command(flatten)]
    pub engine: EngineArgs,
}

pub struct Asked {
    pub graph: Graph,
    pub query: Query,
    pub plan: Plan,
}

impl Question {
    pub fn plan(&self) -> Outcome<(Graph, Plan)> {
        self.ask().map(|asked| (asked.graph, asked.plan))
    }

    pub fn ask(&self) -> Outcome<Asked> {
        let query = Query::parse(&self.query).map_err(|error| Failure::in_query(error, &self.query))?;
        let graph = self.graph.open(self.engine.resources)?;
        let mut builder = Plan::builder(&graph, &query);
        if let Some(file) = &self.from {
            builder = builder.sources(read_nodes(&graph, file)?);
        }
        if let Some(file) = &self.to {
            builder = builder.targets(read_nodes(&graph, file)?);
        }
        for name in &self.avoid {
            match query.resolve_node(&graph, name)? {
                Some(node) => builder = builder.avoid([node]),
                None => warn(&graph, name, false, "--avoid: ")?,
            }
        }
        if let Some(limit) = self.limit {
            builder = builder.limit(limit);
        }
        let plan = builder.build().map_err(|error| match error {
            Error::Invalid(cause) => {
                Failure::Usage(format!("{cause}; drop --from or --to, or write a variable there"))
            }
            error => error.into(),
        })?;
        warn_of_unknown_names(&graph, &plan, "")?;
        Ok(Asked { graph, query, plan })
    }
}

/// The failure of a search for paths or distances that could not start.
pub fn needs_a_constant(error: Error) -> Failure {
    match error {
        Error::Invalid(cause) => Failure::Usage(format!("{cause}; put a name in place of a variable")),
        error => error.into(),
    }
}

/// Says what may have gone wrong, if a query with this many answers found nothing.
pub fn advise(report: &Report<'_>, answers: u64) -> Outcome {
    report.advice(answers)?.iter().for_each(|advice| note(printable(&format!("warning: {advice}"))));
    Ok(())
}

pub fn warn_of_unknown_names(graph: &Graph, plan: &Plan, place: &str) -> Outcome {
    plan.unknown_names()
        .iter()
        .take(SHOWN_NAMES)
        .try_for_each(|unknown| warn(graph, &unknown.name, unknown.is_label, place))
}

fn warn(graph: &Graph, name: &str, is_label: bool, place: &str) -> Outcome {
    note(printable(&format!("warning: {place}{}", graph.describe_unknown(name, is_label)?)));
    Ok(())
}

/// Reads a name a line, as `query` prints it or as a query writes it.
fn read_nodes(graph: &Graph, file: &Path) -> Outcome<Vec<u32>> {
    let (mut nodes, mut unknown) = (Vec::new(), 0);
    for (number, line) in (1..).zip(text::read(file)?.lines()) {
        let name = line.trim();
        match graph.node_id(line)?.map_or_else(|| graph.resolve_node(name), |id| Ok(Some(id)))? {
            Some(id) => nodes.push(id),
            None if name.is_empty() || name.starts_with('#') => {}
            None => {
                unknown += 1;
                if unknown <= SHOWN_NAMES {
                    warn(graph, name, false, &format!("{}:{number}: ", file.display()))?;
                }
            }
        }
    }
    if unknown > SHOWN_NAMES {
        note(format_args!("warning: {}: {unknown} names in all are not in the graph", file.display()));
    }
    Ok(nodes)
}
