//! The part of a build that turns gathered rows into the sections of the properties.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    census::Census,
    gather::{GatheredRows, TypedColumn, TypedRows},
    sort::{self, Sorting},
    texts,
    write::RowWriter,
};
use crate::{
    error::{Error, Result},
    index::{BLOCK_ROWS, CatalogueWriter, ColumnEntry, MAX_PROPERTIES, Owner, Value},
    ingest::{
        edges::RunEdges, progress::BuildProgress, sections::Sections, spill::Scratch, workers::Workers,
    },
};

/// The rows of all runs, which wait for the nodes to get their ids.
pub(crate) struct PropertyStage<'s> {
    rows: Vec<GatheredRows<'s>>,
    edges: Vec<Arc<RunEdges<'s>>>,
}

impl<'s> PropertyStage<'s> {
    /// Takes the rows and the edges of each run; none if there are no rows.
    pub fn new(rows: Vec<GatheredRows<'s>>, edges: &[Arc<RunEdges<'s>>]) -> Option<Self> {
        rows.iter().any(|run| !run.is_empty()).then(|| Self { rows, edges: edges.to_vec() })
    }

    /// Writes the sections. `ids` has the id of each node's rank.
    pub fn build(
        self,
        ids: &[u32],
        scratch: &'s Scratch,
        workers: &Workers,
        progress: &BuildProgress,
        sections: &mut Sections<'s>,
    ) -> Result<()> {
        let columns = self.columns(progress)?;
        // Each column has an open block and the tail of a spool, and each run is being read.
        let buffers = (columns.len() + self.rows.len()) * scratch.block_bytes
            + columns.len() * 16 * BLOCK_ROWS as usize;
        scratch.require((size_of_val(ids) + buffers) as u64)?;
        let labels = self.labels_with_rows()?;
        let runs: Vec<_> = self.rows.into_iter().map(|rows| typed(rows, &columns)).collect();
        let texts = texts::rank(&runs, scratch, workers, sections)?;

        let sorting = Sorting { scratch, ids, labels: &labels };
        let jobs = runs.into_iter().zip(self.edges).zip(texts.runs).collect();
        let sorted = workers.map(jobs, |((rows, edges), texts)| sorting.run(rows, &edges, texts))?;
        let mut writer =
            RowWriter::new(CatalogueWriter { columns, texts: texts.count, ..Default::default() }, scratch);
        sort::merge(&sorted, |key, cells| writer.push(key, cells))?;
        drop(sorted);
        writer.finish(ids.len() as u32, sections)
    }

    /// The properties in the order of the catalogue, with their codings.
    fn columns(&self, progress: &BuildProgress) -> Result<Vec<ColumnEntry>> {
        let mut censuses = BTreeMap::<(Owner, &str), Census>::new();
        if self.rows.iter().any(|run| run.has_nodes) {
            censuses.entry((Owner::Node, "")).or_default().add(&Value::Boolean(true));
        }
        for column in self.rows.iter().flat_map(|run| &run.columns).filter(|column| column.is_used) {
            censuses.entry((column.owner, &column.name)).or_default().join(&column.census);
        }
        if censuses.len() > MAX_PROPERTIES {
            return Err(Error::Limit(format!(
                "an index holds at most {MAX_PROPERTIES} properties; choose fewer with --properties"
            )));
        }
        let entry = |((owner, name), census): ((Owner, &str), Census)| {
            census.warning(name).into_iter().for_each(|warning| progress.warn(warning));
            ColumnEntry {
                owner,
                name: name.to_owned(),
                coding: census.coding(),
                count: 0,
                has_several: false,
                codes: 0..=0,
                blocks: 0..0,
            }
        };
        Ok(censuses.into_iter().map(entry).collect())
    }

    /// The ranks of the labels that have a row with a value, ascending.
    pub fn labels_with_rows(&self) -> Result<Vec<u32>> {
        let mut labels = Vec::new();
        for (rows, edges) in self.rows.iter().zip(&self.edges).filter(|(rows, _)| !rows.labels.is_empty()) {
            let ranks = edges.translation.table()?;
            labels.extend(rows.labels.iter().map(|&local| ranks[local as usize]));
        }
        labels.sort_unstable();
        labels.dedup();
        Ok(labels)
    }
}

fn typed<'s>(rows: GatheredRows<'s>, all: &[ColumnEntry]) -> TypedRows<'s> {
    let columns = rows.columns.iter().map(|column| {
        let found =
            all.binary_search_by_key(&(column.owner, &column.name), |entry| (entry.owner, &entry.name));
        // A column that is not found has no value, so its number is never used.
        let number = found.unwrap_or_default();
        TypedColumn { number, coding: all[number].coding }
    });
    TypedRows { columns: columns.collect(), rows }
}
