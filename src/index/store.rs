//! The parts of an open index that all of its views share.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use super::{
    dictionary::Dictionary,
    file::IndexFile,
    known::KnownNames,
    layout::{BlockSections, Counts, Role, Section, Sink, TokenSections},
    matrices::{Matrices, Sizes},
    node_labels::NodeLabels,
    permutation::{Permutation, Ranks},
    properties::{Catalogue, Masks},
    storage::Storage,
    version1,
};
use crate::{error::Result, once::get_or_make};

pub(super) struct Store {
    pub file: Arc<IndexFile>,
    pub counts: Counts,
    dictionaries: [Dictionary; 3],
    pub known_labels: KnownNames,
    pub permutation: Permutation,
    pub matrices: Matrices,
    pub prefixes: BTreeMap<String, String>,
    pub node_labels: Option<NodeLabels>,
    pub masks: Masks,
    /// The number of each label's first edge among those of all labels, once the graphs of edges are read.
    pub label_starts: OnceLock<Vec<u64>>,
    catalogue: OnceLock<Option<Arc<Catalogue>>>,
}

impl Store {
    /// Reads only the header, the counts and the prefixes, which lie together.
    pub fn open(name: String, storage: Storage) -> Result<Self> {
        let file = Arc::new(IndexFile::open(name, storage)?);
        let counts = Counts::read(file.section(Section::Counts).read(0, Counts::BYTES as u64)?);
        let [node_counts, label_counts, graph_counts] = counts.names;
        let nodes = match file.version() {
            1 => version1::node_names(&file, node_counts)?,
            _ => Dictionary::token_coded(&file, TokenSections::NODES, node_counts)?,
        };
        let ranks = match file.version() {
            1 => version1::ranks(&file, nodes.len())?,
            _ => Ranks::by_runs(&file, nodes.len())?,
        };
        let labels = Dictionary::front_coded(&file, BlockSections::LABELS, label_counts)?;
        let graphs = Dictionary::front_coded(&file, BlockSections::GRAPHS, graph_counts)?;
        let sizes = Sizes { nodes: nodes.len(), labels: labels.len(), named_graphs: graphs.len() };
        Ok(Self {
            permutation: Permutation::new(ranks, sizes.nodes),
            matrices: Matrices::open(&file, sizes)?,
            node_labels: NodeLabels::open(&file, sizes.nodes, sizes.labels)?,
            dictionaries: [nodes, labels, graphs],
            known_labels: KnownNames::new(),
            prefixes: read_prefixes(&file)?,
            masks: Masks::default(),
            label_starts: OnceLock::new(),
            catalogue: OnceLock::new(),
            counts,
            file,
        })
    }

    /// The list of the properties, which is read when it is first asked for; none if there are none.
    #[inline]
    pub fn catalogue(&self) -> Result<Option<&Arc<Catalogue>>> {
        get_or_make(&self.catalogue, || Ok(Catalogue::open(&self.file)?.map(Arc::new))).map(Option::as_ref)
    }

    #[inline(always)]
    pub fn dictionary(&self, role: Role) -> &Dictionary {
        &self.dictionaries[role as usize]
    }
}

pub(crate) fn write_prefixes(prefixes: &BTreeMap<String, String>, sink: &mut impl Sink) -> Result<()> {
    prefixes.iter().try_for_each(|(name, iri)| sink.put(format!("{name}\t{iri}\n").as_bytes()))
}

fn read_prefixes(file: &IndexFile) -> Result<BTreeMap<String, String>> {
    let bytes = file.section(Section::Prefixes).read(0, file.len(Section::Prefixes))?;
    let pair = |line: &str| line.split_once('\t').map(|(name, iri)| (name.to_owned(), iri.to_owned()));
    let prefixes = str::from_utf8(bytes).ok().and_then(|text| text.lines().map(pair).collect());
    prefixes.ok_or_else(|| file.malformed(Section::Prefixes))
}
