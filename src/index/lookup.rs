//! From names to ids and back.

use super::{
    graph::Graph,
    layout::Role,
    name::{Name, NameKind, quote_controls},
    similar::similar,
};
use crate::{
    error::{Error, Result},
    matrix::simd::accelerated,
};

impl Graph {
    /// The id of the node with this printed name.
    ///
    /// Should an edge-list name print the same as an RDF term, this finds the edge-list name.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn node_id(&self, name: &str) -> Result<Option<u32>> {
        self.find_printed(Role::Node, name)
    }

    /// The id of the label with this printed name.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn label_id(&self, name: &str) -> Result<Option<u32>> {
        self.find_printed(Role::Label, name)
    }

    /// The printed name of a node.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if an id is out of range, and [`Error::Index`] if the index is damaged.
    pub fn node_name(&self, id: u32) -> Result<String> {
        self.printed(Role::Node, id)
    }

    /// The printed name of a label.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if an id is out of range, and [`Error::Index`] if the index is damaged.
    pub fn label_name(&self, id: u32) -> Result<String> {
        self.printed(Role::Label, id)
    }

    /// Appends the name of a node as one cell of tab-separated output.
    ///
    /// This is the printed name, unless that has a tab, a line break or another ASCII control
    /// character. It is then in double quotes, with backslash escapes as in N-Triples.
    ///
    /// # Errors
    ///
    /// As [`node_name`](Self::node_name).
    pub fn append_node_cell(&self, id: u32, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.append_node_name(id, out).map(|()| quote_controls(out, start))
    }

    /// Appends the name of a label as [`append_node_cell`](Self::append_node_cell) does for a node.
    ///
    /// # Errors
    ///
    /// As [`label_name`](Self::label_name).
    pub fn append_label_cell(&self, id: u32, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.append_printed(Role::Label, id, out).map(|()| quote_controls(out, start))
    }

    /// The printed name of a node that differs from `name` by letter case and at most two typos.
    /// The search is bounded, so on a huge graph it may miss one.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn similar_node(&self, name: &str) -> Result<Option<String>> {
        similar(&self.store.file, self.store.dictionary(Role::Node), name)
    }

    /// As [`similar_node`](Self::similar_node), among the labels.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn similar_label(&self, name: &str) -> Result<Option<String>> {
        similar(&self.store.file, self.store.dictionary(Role::Label), name)
    }

    /// Appends the printed name of a node.
    #[inline(always)]
    pub(crate) fn append_node_name(&self, id: u32, out: &mut Vec<u8>) -> Result<()> {
        self.append_printed(Role::Node, id, out)
    }

    /// The id of the node, label or named graph of exactly this kind and text.
    pub(crate) fn find(&self, role: Role, kind: NameKind, text: &str) -> Result<Option<u32>> {
        let store = &*self.store;
        let seek = || store.dictionary(role).find(&store.file, kind, text);
        match role {
            Role::Node => seek()?.map(|rank| store.permutation.id_of(&store.file, rank)).transpose(),
            Role::Label => store.known_labels.find(kind, text, seek),
            _ => seek(),
        }
    }

    /// The kind and text of a node, label or named graph.
    pub(crate) fn name(&self, role: Role, id: u32) -> Result<Name> {
        self.name_cursor(role).name(self.rank(role, id)?)
    }

    /// The kind of a name, without decoding it.
    pub(crate) fn kind(&self, role: Role, id: u32) -> Result<NameKind> {
        Ok(self.store.dictionary(role).kind_of(self.rank(role, id)?))
    }

    /// Tells whether any edge came from an RDF file. All three names of such an edge are terms.
    pub(crate) fn has_rdf_terms(&self) -> bool {
        !self.store.dictionary(Role::Label).ranks_of(NameKind::Iri).is_empty()
    }

    /// Tells whether any edge came from an edge list. All three names of such an edge are plain.
    pub(crate) fn has_plain_names(&self) -> bool {
        !self.store.dictionary(Role::Label).ranks_of(NameKind::Plain).is_empty()
    }

    pub(super) fn find_printed(&self, role: Role, name: &str) -> Result<Option<u32>> {
        let readings = NameKind::ALL.into_iter().filter_map(|kind| Some((kind, kind.text_of(name)?)));
        readings.map(|(kind, text)| self.find(role, kind, text)).find_map(Result::transpose).transpose()
    }

    pub(super) fn printed(&self, role: Role, id: u32) -> Result<String> {
        let mut name = Vec::with_capacity(64);
        self.append_printed(role, id, &mut name)?;
        String::from_utf8(name).map_err(|_| self.damaged_names(role))
    }

    /// The error for a stored name that cannot be one.
    pub(crate) fn damaged_names(&self, role: Role) -> Error {
        self.store.file.malformed(self.store.dictionary(role).text)
    }

    pub(crate) fn append_printed(&self, role: Role, id: u32, out: &mut Vec<u8>) -> Result<()> {
        self.name_cursor(role).append_printed(self.rank(role, id)?, out)
    }

    #[inline(always)]
    fn rank(&self, role: Role, id: u32) -> Result<u32> {
        let store = &*self.store;
        match store.dictionary(role).len() {
            count if id >= count => Err(role.no_such(id, count)),
            _ if role == Role::Node => accelerated(
                #[inline(always)]
                || store.permutation.ranks.of(&store.file).get(id),
            ),
            _ => Ok(id),
        }
    }
}
