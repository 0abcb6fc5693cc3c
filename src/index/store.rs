//! The parts of an open index that all of its views share.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use super::{
    dictionary::Dictionary,
    file::{IndexFile, Storage},
    known::KnownNames,
    layout::{Counts, Role, Section, Sink},
    matrices::Matrices,
    permutation::Permutation,
    view::View,
};
use crate::error::Result;

pub(super) struct Store {
    pub file: IndexFile,
    pub counts: Counts,
    dictionaries: [Dictionary; 3],
    pub known_labels: KnownNames,
    pub permutation: Permutation,
    pub matrices: Matrices,
    pub prefixes: BTreeMap<String, String>,
    pub default_graph: OnceLock<Arc<View>>,
}

impl Store {
    /// Reads only the header, the counts and the prefixes, which lie together.
    pub fn open(name: String, storage: Storage) -> Result<Self> {
        let file = IndexFile::open(name, storage)?;
        let counts = Counts::read(file.section(Section::Counts).read(0, Counts::BYTES as u64)?);
        let [nodes, labels, graphs] =
            Role::ALL.map(|role| Dictionary::open(&file, role, counts.names[role as usize]));
        let dictionaries = [nodes?, labels?, graphs?];
        let sizes = dictionaries.each_ref().map(Dictionary::len);
        Ok(Self {
            permutation: Permutation::open(&file, sizes[Role::Node as usize])?,
            matrices: Matrices::open(&file, sizes)?,
            dictionaries,
            known_labels: KnownNames::new(),
            prefixes: read_prefixes(&file)?,
            default_graph: OnceLock::new(),
            counts,
            file,
        })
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
