//! Nodes that are no pairs of an answer: a list of them, their counts, and groups.

use std::io::Write;

use super::{
    format::ReportFormat,
    options::Report,
    table::{Chunked, Table},
    terms::{BATCH, LabelPlace},
};
use crate::{
    error::Result,
    eval::{CountBy, NodeCount},
    index::Owner,
    sort::CompactSort,
};

impl Report<'_> {
    /// Writes nodes, as a table with the column `node`.
    ///
    /// # Errors
    ///
    /// As [`write_answers`](Self::write_answers).
    pub fn write_nodes(&self, nodes: &[u32], out: impl Write) -> Result<()> {
        self.write_node_rows("node", None, nodes.iter().map(|&node| (node, 0)), out)
    }

    /// Writes what [`count_by`](crate::Evaluator::count_by) gave, as a table with that end's variable and `count`.
    ///
    /// # Errors
    ///
    /// As [`write_answers`](Self::write_answers).
    pub fn write_node_counts(&self, end: CountBy, counts: &[NodeCount], out: impl Write) -> Result<()> {
        let variable = match end {
            CountBy::Subject => self.query.subject_variable(),
            CountBy::Object => self.query.object_variable(),
        };
        let rows = counts.iter().map(|found| (found.node, found.count));
        self.write_node_rows(variable.unwrap_or("node"), Some("count"), rows, out)
    }

    /// Writes groups of nodes, such as [`cycles`](crate::Evaluator::cycles). A line has the names of one group,
    /// sorted. A table has a row for each node, with the columns `node` and `group`, which counts from 1.
    ///
    /// # Errors
    ///
    /// As [`write_answers`](Self::write_answers).
    pub fn write_groups(&self, groups: &[Vec<u32>], mut out: impl Write) -> Result<()> {
        if self.format != ReportFormat::Lines {
            let rows = groups
                .iter()
                .zip(1..)
                .flat_map(|(group, number)| group.iter().map(move |&node| (node, number)));
            return self.write_node_rows("node", Some("group"), rows, out);
        }
        let mut terms = self.terms(LabelPlace::AfterName);
        let mut out = Chunked::new(&mut out);
        let mut rest = groups;
        while let Some(first) = rest.first() {
            let batch;
            (batch, rest) = rest.split_at(rest.len().min(BATCH.div_ceil(first.len().max(1))));
            terms.load_nodes(batch.iter().flatten().copied())?;
            for group in batch {
                let mut names: Vec<_> = group.iter().map(|&node| terms.node(node).name.as_str()).collect();
                names.compact_sort();
                out.push(&names.join("\t"));
                out.push("\n");
                out.send_if_full()?;
            }
        }
        out.flush()
    }

    fn write_node_rows(
        &self,
        title: &str,
        number_title: Option<&str>,
        mut rows: impl Iterator<Item = (u32, u64)>,
        mut out: impl Write,
    ) -> Result<()> {
        let columns = self.columns_of(title, Owner::Node).into_iter().chain(number_title.map(str::to_owned));
        let mut table = Table::new(self.format, columns.collect(), &mut out)?;
        let mut terms = self.terms(LabelPlace::Apart);
        loop {
            let batch: Vec<_> = rows.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                return table.finish().map(drop);
            }
            terms.load_nodes(batch.iter().map(|&(node, _)| node))?;
            for (node, number) in batch {
                self.put(&mut table, terms.node(node));
                if number_title.is_some() {
                    table.value(number);
                }
                table.end_row()?;
            }
        }
    }
}
