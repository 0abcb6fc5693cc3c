//! Writing IRIs with prefixes, in a form that a query reads back as the same term.

use super::prefixes::{OBO, as_obo_id};
use crate::{
    error::Result,
    index::{Graph, Name, NameKind, Role},
    sort::CompactSort,
    syntax::is_bare_label,
};

#[derive(Clone, Debug)]
struct Prefix {
    name: String,
    namespace: String,
}

#[derive(Clone, Debug)]
pub(super) struct Shortener {
    graph: Graph,
    /// The longest namespace first, and among equals the prefix that a query would try first.
    prefixes: Vec<Prefix>,
}

impl Shortener {
    /// `declared` are the prefixes of a query, in the order of its lines.
    pub fn new(graph: &Graph, declared: &[(String, String)]) -> Self {
        let declared = declared.iter().rev().map(|(name, namespace)| (name.as_str(), namespace.as_str()));
        let mut seen = hashbrown::HashSet::new();
        let mut prefixes: Vec<_> = declared
            .chain(graph.known_prefixes())
            .filter(|&(name, namespace)| seen.insert(name) && !namespace.is_empty())
            .map(|(name, namespace)| Prefix { name: name.to_owned(), namespace: namespace.to_owned() })
            .collect();
        prefixes.compact_sort_by_key(|prefix| std::cmp::Reverse(prefix.namespace.len()));
        Self { graph: graph.clone(), prefixes }
    }

    /// The name with a prefix if one fits, and otherwise as it prints.
    pub fn shorten(&self, role: Role, name: &Name) -> Result<String> {
        let short = match name.kind {
            NameKind::Blank => None,
            NameKind::Literal => self.typed_literal(&name.text),
            NameKind::Iri => self.prefixed(&name.text),
            NameKind::Plain => self.prefixed(NameKind::Iri.text_of(&name.text).unwrap_or(&name.text)),
        };
        match short {
            Some(short) if !self.is_taken(role, &short)? => Ok(short),
            _ => Ok(printed(name)),
        }
    }

    /// Tells whether a query would take this short name for another term.
    fn is_taken(&self, role: Role, short: &str) -> Result<bool> {
        Ok(self.graph.has_plain_names() && self.graph.find(role, NameKind::Plain, short)?.is_some())
    }

    fn typed_literal(&self, text: &str) -> Option<String> {
        let (value, datatype) = text.strip_suffix('>')?.rsplit_once("^^<")?;
        Some(format!("{value}^^{}", self.prefixed(datatype)?))
    }

    fn prefixed(&self, iri: &str) -> Option<String> {
        let fits = |local: &str| !local.is_empty() && !local.contains(['\\', '#']);
        self.prefixes.iter().find_map(|prefix| {
            let local = iri.strip_prefix(&prefix.namespace).filter(|local| fits(local))?;
            let obo_id = Some(local).filter(|_| prefix.namespace == OBO).and_then(|id| self.obo_id(id));
            let short = obo_id.unwrap_or_else(|| format!("{}:{local}", prefix.name));
            is_bare_label(&short).then_some(short)
        })
    }

    #[cfg(feature = "server")]
    pub fn prefixed_for_sparql(&self, iri: &str) -> Option<String> {
        let is_simple = |local: &&str| local.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let with = |prefix: &Prefix| {
            Some(format!("{}:{}", prefix.name, iri.strip_prefix(&prefix.namespace).filter(is_simple)?))
        };
        self.prefixes.iter().find_map(with)
    }

    /// The OBO id, unless its id space is also a prefix.
    fn obo_id(&self, local: &str) -> Option<String> {
        let id = as_obo_id(local)?;
        let (space, _) = id.split_once(':')?;
        self.prefixes.iter().all(|prefix| prefix.name != space).then_some(id)
    }
}

/// What `to_string` gives, in one allocation: reports do this for millions of names.
pub(super) fn printed(name: &Name) -> String {
    let (before, after) = name.kind.affixes();
    [before, &name.text, after].concat()
}
