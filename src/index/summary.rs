//! Counts and sizes, for people and scripts.

use super::{graph::Graph, layout::Section, matrices::StoredForm, storage};
use crate::{error::Result, sort::CompactSort};

/// What an index holds and how much room that takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the file format.
    pub format_version: u32,
    /// The nodes that occur in the view.
    pub nodes: u32,
    /// The labels that have edges in the view, by id.
    pub labels: Vec<LabelSummary>,
    /// The number of named graphs in the index.
    pub named_graphs: u32,
    /// Whether the index has names from edge lists.
    pub has_plain_names: bool,
    /// Whether the index has RDF terms.
    pub has_rdf_terms: bool,
    /// The stored prefixes, without their colons, and their IRIs.
    pub prefixes: Vec<(String, String)>,
    /// The size of all matrices in memory, with rank support, those of single graphs included.
    pub matrix_bytes: u64,
    /// The size of all names, with the permutation between their order and the ids.
    pub dictionary_bytes: u64,
    /// The size of all properties.
    pub property_bytes: u64,
    /// The size of the index as a file.
    pub file_bytes: u64,
}

/// The size of one label's matrix.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LabelSummary {
    /// The id of the label.
    pub id: u32,
    /// The number of edges.
    pub edges: u64,
    /// The number of distinct subjects.
    pub subjects: u32,
    /// The number of distinct objects.
    pub objects: u32,
    /// The size in memory, with rank support.
    pub matrix_bytes: u64,
    /// How its edges are stored.
    pub form: StoredForm,
}

impl Graph {
    /// Gathers counts and sizes. It reads no matrix, except to count the nodes of a view.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn summary(&self) -> Result<Summary> {
        let (file, matrices) = (&self.store.file, &self.store.matrices);
        let entries: Vec<_> =
            (0..matrices.len()).map(|index| matrices.entry(file, index)).collect::<Result<_>>()?;
        // A label that only one graph has shares its matrix with the union.
        let mut stored: Vec<_> = entries.iter().collect();
        stored.compact_sort_by_key(|entry| (entry.form, entry.first_word));
        stored.dedup_by_key(|entry| (entry.form, entry.first_word));
        let labels = self.parts(false)?.into_iter().map(|entry| LabelSummary {
            id: entry.label,
            edges: entry.stats.cells,
            subjects: entry.stats.rows,
            objects: entry.stats.columns,
            matrix_bytes: entry.loaded_bytes(),
            form: entry.form,
        });
        let names = Section::ALL.into_iter().filter(|section| section.holds_names());
        let properties = Section::ALL.into_iter().filter(|section| section.holds_properties());
        Ok(Summary {
            format_version: file.version(),
            nodes: self.members()?.map_or(self.node_count(), |members| members.len() as u32),
            labels: labels.collect(),
            named_graphs: self.named_graph_count(),
            has_plain_names: self.has_plain_names(),
            has_rdf_terms: self.has_rdf_terms(),
            prefixes: self.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())).collect(),
            matrix_bytes: stored.iter().map(|entry| entry.loaded_bytes()).sum::<u64>()
                + file.len(Section::QuadBlocks)
                + file.len(Section::Quads),
            dictionary_bytes: names.map(|section| file.len(section)).sum(),
            property_bytes: properties.map(|section| file.len(section)).sum(),
            file_bytes: file.bytes().len() as u64,
        })
    }
}

impl Graph {
    /// A checksum of the whole index, which tells it from one that was built from other data. It reads a
    /// thousandth of the file.
    pub fn checksum(&self) -> u32 {
        storage::checksum(self.store.file.bytes())
    }

    /// How the tables with a header were read that the index was built from: for each different way, a line
    /// that says which columns were taken for what.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn readings(&self) -> Result<Vec<String>> {
        let file = &self.store.file;
        let len = file.len(Section::Readings);
        let bytes = if len == 0 { &[] } else { file.section(Section::Readings).read(0, len)? };
        let is_printable = |text: &&str| !text.contains(|c: char| c.is_control() && c != '\n');
        let text = str::from_utf8(bytes)
            .ok()
            .filter(is_printable)
            .ok_or_else(|| file.malformed(Section::Readings))?;
        Ok(text.lines().map(str::to_owned).collect())
    }
}
