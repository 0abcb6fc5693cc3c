//! What a report is of, and how it is to be written.

use std::{fmt::Display, io::Write};

use super::{format::ReportFormat, table::Table};
use crate::{
    error::Result,
    plan::Plan,
    syntax::Query,
    words::{Worded, Wording},
};

/// Writes a query's answers or paths for people and for data frames: as lines or as a table, with
/// names as a [`Wording`] shows them. It writes in large chunks as it goes.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query, Report, ReportFormat, RunOptions, Wording};
///
/// let graph = Graph::from_edges([("Q146", "is_a", "Q729"), ("Q146", "name", "cat")])?;
/// let query = Query::parse("?kind is_a+ Q729")?;
/// let plan = Plan::new(&graph, &query)?;
/// let wording = Wording::new(&graph).labels(true);
///
/// let mut text = Vec::new();
/// let report = Report::new(&query, &plan, &wording).format(ReportFormat::Csv);
/// report.write_answers(Evaluator::new().pieces(&plan, &RunOptions::new()), &mut text)?;
/// assert_eq!(text, b"kind,kind_label\nQ146,cat\n");
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Report<'a> {
    pub(super) query: &'a Query,
    pub(super) plan: &'a Plan,
    pub(super) wording: &'a Wording,
    pub(super) format: ReportFormat,
}

impl<'a> Report<'a> {
    /// Starts a report on a query, given its plan and a wording for the same graph.
    pub fn new(query: &'a Query, plan: &'a Plan, wording: &'a Wording) -> Self {
        Self { query, plan, wording, format: ReportFormat::default() }
    }

    /// The format to write. The default is [`ReportFormat::Lines`].
    pub fn format(mut self, format: ReportFormat) -> Self {
        self.format = format;
        self
    }

    /// Writes a number of answers or paths, as a table with the one column `count`.
    pub fn write_count(&self, count: impl Display, mut out: impl Write) -> Result<()> {
        let mut table = Table::new(self.format, vec!["count".into()], &mut out)?;
        table.value(count);
        table.end_row()?;
        table.finish().map(drop)
    }

    /// Advice for a query that had this many answers. If it found nothing, there is a sentence for
    /// each constant that is a term's readable label or synonym, and was likely meant as that term.
    pub fn advice(&self, answers: u64) -> Result<Vec<String>> {
        let plan = &self.plan.0;
        // With `*` or `?`, a constant is an answer itself.
        if answers > u64::from(plan.path.may_have_no_edge() && !self.query.variables().is_empty()) {
            return Ok(Vec::new());
        }
        let is_walked = |label: u32| plan.reads_label(label);
        let mut sentences = Vec::new();
        for (end, nodes) in
            [(&self.query.subject, &plan.ends.sources), (&self.query.object, &plan.ends.targets)]
        {
            if let (None, Some(&[constant])) = (end.variable(), nodes.as_deref()) {
                sentences.extend(self.wording.graph.describe_text(constant, is_walked)?);
            }
        }
        Ok(sentences)
    }

    /// The columns of a node or an edge label: its name, and its readable label if those are shown.
    pub(super) fn columns_of(&self, name: &str) -> impl Iterator<Item = String> + use<> {
        [name.to_owned()].into_iter().chain(self.wording.has_labels.then(|| format!("{name}_label")))
    }

    /// Fills the [`columns_of`](Self::columns_of) a term, or leaves them empty.
    #[inline]
    pub(super) fn put(&self, table: &mut Table<'_>, term: Option<&Worded>) {
        table.text(term.map(|term| term.name.as_str()));
        if self.wording.has_labels {
            table.text(term.and_then(|term| term.label.as_deref()));
        }
    }
}
