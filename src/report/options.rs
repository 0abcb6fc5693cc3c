//! What a report is of, and how it is to be written.

use std::{fmt::Display, io::Write};

use super::{
    format::ReportFormat,
    shown::ShownProperty,
    table::Table,
    terms::{LabelPlace, Term, Terms},
};
use crate::{error::Result, index::Owner, plan::Plan, syntax::Query, words::Wording};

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
    pub(super) shown: &'a [ShownProperty],
}

impl<'a> Report<'a> {
    /// Starts a report on a query, given its plan and a wording for the same graph.
    pub fn new(query: &'a Query, plan: &'a Plan, wording: &'a Wording) -> Self {
        Self { query, plan, wording, format: ReportFormat::default(), shown: &[] }
    }

    /// The format to write. The default is [`ReportFormat::Lines`].
    pub fn format(mut self, format: ReportFormat) -> Self {
        self.format = format;
        self
    }

    /// Adds properties: in a table a column `x_name` after each node or edge `x`, and on a path's line
    /// `{name: value}`. Several values are an array in JSON, and otherwise have `|` between them.
    pub fn show(mut self, properties: &'a [ShownProperty]) -> Self {
        self.shown = properties;
        self
    }

    /// Writes a number of answers or paths, as a table with the one column `count`.
    ///
    /// # Errors
    ///
    /// As [`write_answers`](Self::write_answers).
    pub fn write_count(&self, count: impl Display, mut out: impl Write) -> Result<()> {
        let mut table = Table::new(self.format, vec!["count".into()], &mut out)?;
        table.value(count);
        table.end_row()?;
        table.finish().map(drop)
    }

    /// Advice for a query that had this many answers. If it found nothing, there is a sentence for
    /// each constant that is a term's readable label or synonym, and was likely meant as that term.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn advice(&self, answers: u64) -> Result<Vec<String>> {
        let plan = &self.plan.0;
        // With `*` or `?`, a constant is an answer itself.
        if answers > u64::from(plan.path.may_have_no_edge() && !self.query.variables().is_empty()) {
            return Ok(Vec::new());
        }
        let is_walked = |label: u32| plan.steps_with(label).next().is_some();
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

    pub(super) fn terms(&self, place: LabelPlace) -> Terms<'a> {
        Terms::new(self.plan, self.wording, self.shown, self.format, place)
    }

    pub(super) fn shown_of(&self, owner: Owner) -> impl Iterator<Item = &'a ShownProperty> + use<'a> {
        self.shown.iter().filter(move |property| property.owner() == owner)
    }

    /// The columns of a node or an edge: its name, its readable label if those are shown, and its properties.
    pub(super) fn columns_of(&self, name: &str, owner: Owner) -> Vec<String> {
        let suffixes = self
            .wording
            .has_labels
            .then_some("label")
            .into_iter()
            .chain(self.shown_of(owner).map(ShownProperty::name));
        [name.to_owned()].into_iter().chain(suffixes.map(|suffix| format!("{name}_{suffix}"))).collect()
    }

    /// Fills the [`columns_of`](Self::columns_of) a node or an edge.
    #[inline]
    pub(super) fn put(&self, table: &mut Table<'_>, term: &Term) {
        table.text(Some(&term.name));
        if self.wording.has_labels {
            table.text(term.label.as_deref());
        }
        term.values.iter().for_each(|cell| table.text(cell.as_deref()));
    }
}
