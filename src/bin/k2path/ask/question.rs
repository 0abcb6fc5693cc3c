//! From a command's arguments to a plan, with warnings about names that the graph lacks.

use std::path::{Path, PathBuf};

use k2path::{Error, Evaluator, Graph, Plan, PlanBuilder, Query, Report, RunOptions};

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
#[command(group = clap::ArgGroup::new("set").args(["from", "to"]).multiple(true))]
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
    /// Keep to paths on which this property of edges increases, such as a time
    #[arg(long, value_name = "PROPERTY", help_heading = None, hide_short_help = true)]
    increasing: Option<String>,
    #[command(flatten)]
    pub engine: EngineArgs,
}

pub struct Asked {
    pub graph: Graph,
    pub query: Query,
    pub plan: Plan,
    /// Whether the graph lacks a name of the query, of `--avoid` or of a file of names.
    pub has_unknown_names: bool,
}

impl Question {
    /// `limit` is what the plan's answers or paths are cut to, which depends on the command.
    pub fn ask(&self, limit: Option<u64>, weight: Option<&str>) -> Outcome<Asked> {
        let query = Query::parse(&self.query).map_err(|error| Failure::in_query(error, &self.query))?;
        let graph = self.graph.open(self.engine.resources)?;
        let mut builder = Plan::builder(&graph, &query);
        let mut has_unknown_names = false;
        if let Some(file) = &self.from {
            builder = builder.sources(read_nodes(&graph, &query, file, &mut has_unknown_names)?);
        }
        if let Some(file) = &self.to {
            builder = builder.targets(read_nodes(&graph, &query, file, &mut has_unknown_names)?);
        }
        for name in &self.avoid {
            match query.resolve_node(&graph, name)? {
                Some(node) => builder = builder.avoid([node]),
                None => {
                    has_unknown_names = true;
                    warn(&graph, name, false, "--avoid: ")?;
                }
            }
        }
        builder = limit.into_iter().fold(builder, PlanBuilder::limit);
        builder = weight.into_iter().fold(builder, PlanBuilder::weight);
        builder = self.increasing.iter().fold(builder, PlanBuilder::increasing);
        let has_set_for_constant = (self.from.is_some() && query.subject_variable().is_none())
            || (self.to.is_some() && query.object_variable().is_none());
        let plan = builder.build().map_err(|error| match error {
            Error::Invalid(cause) if has_set_for_constant => {
                Failure::Usage(format!("{cause}; drop --from or --to, or write a variable there"))
            }
            error => error.into(),
        })?;
        warn_of_unknown_names(&graph, &plan, "")?;
        has_unknown_names |= !plan.has_only_known_names();
        Ok(Asked { graph, query, plan, has_unknown_names })
    }
}

/// Fails if a search for paths or distances would have no end to start from.
pub fn needs_an_end(evaluator: &Evaluator, plan: &Plan) -> Outcome {
    match evaluator.distances(plan, &RunOptions::new()) {
        Err(Error::Invalid(cause)) => {
            Err(Failure::Usage(format!("{cause}; put a name in place of a variable, or give --from or --to")))
        }
        outcome => Ok(outcome.map(drop)?),
    }
}

/// Says what may have gone wrong, if a query with this many answers found nothing. Tells whether a constant
/// is a readable label that was probably meant as its term.
pub fn advise(report: &Report<'_>, answers: u64) -> Outcome<bool> {
    let advice = report.advice(answers)?;
    advice.iter().for_each(|advice| note(printable(&format!("warning: {advice}"))));
    Ok(!advice.is_empty())
}

pub fn warn_of_unknown_names(graph: &Graph, plan: &Plan, place: &str) -> Outcome {
    plan.warnings()?.iter().for_each(|warning| note(printable(&format!("warning: {place}{warning}"))));
    plan.unknown_names()
        .iter()
        .take(SHOWN_NAMES)
        .try_for_each(|unknown| warn(graph, &unknown.name, unknown.is_label, place))
}

fn warn(graph: &Graph, name: &str, is_label: bool, place: &str) -> Outcome {
    note(printable(&format!("warning: {place}{}", graph.describe_unknown(name, is_label)?)));
    Ok(())
}

/// The node of a name as `query` prints it, or as a query writes it.
pub fn find_node(graph: &Graph, query: &Query, name: &str) -> Outcome<Option<u32>> {
    Ok(graph.node_id(name)?.map_or_else(|| query.resolve_node(graph, name.trim()), |id| Ok(Some(id)))?)
}

/// Reads a name a line.
fn read_nodes(graph: &Graph, query: &Query, file: &Path, has_unknown_names: &mut bool) -> Outcome<Vec<u32>> {
    let (mut nodes, mut unknown) = (Vec::new(), 0);
    for (number, line) in (1..).zip(text::read(file)?.lines()) {
        let name = line.trim();
        match find_node(graph, query, line)? {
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
    *has_unknown_names |= unknown > 0;
    Ok(nodes)
}
