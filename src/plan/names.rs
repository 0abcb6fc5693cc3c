//! What the names in a query mean in a graph.

use std::borrow::Cow;

use oxrdf::{
    Literal, NamedNode,
    vocab::{rdf, xsd},
};

use crate::{
    error::Result,
    index::{Graph, NameKind, Role},
    syntax::{Name, Path, Query, parse_name},
};

/// A name that a query uses and its graph does not have. That is no error: it matches no edge.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownName {
    /// The name as it would print.
    pub name: String,
    /// Whether it is used as a label, rather than as a node.
    pub is_label: bool,
}

impl Graph {
    /// The id of the node that a name means at an end of a query: `<Central Park>`, `gene:7157`,
    /// `"chat"@fr`, or a name with a stored or well-known prefix. Spaces need no brackets here.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn resolve_node(&self, name: &str) -> Result<Option<u32>> {
        let written = parse_name(name).unwrap_or_else(|| Name::Exact(name.to_owned()));
        resolve(self, Role::Node, &written).map(Result::ok)
    }
}

impl Query {
    /// Resolves a label that is given in an option of this query, with the query's syntax and prefixes.
    pub(crate) fn resolve_label(&self, graph: &Graph, name: &str) -> Result<Option<u32>> {
        let written = self.prefixes.expand(name).map(Name::Exact).or_else(|| parse_name(name));
        resolve(graph, Role::Label, &written.unwrap_or_else(|| Name::Exact(name.to_owned()))).map(Result::ok)
    }

    /// Resolves a node that is given in an option of this query, such as a node to avoid. The name may be as it prints,
    /// or as the query would write it, with the prefixes that the query declares.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn resolve_node(&self, graph: &Graph, name: &str) -> Result<Option<u32>> {
        match self.prefixes.expand(name) {
            Some(iri) => resolve(graph, Role::Node, &Name::Exact(iri)).map(Result::ok),
            None => graph.node_id(name)?.map_or_else(|| graph.resolve_node(name), |id| Ok(Some(id))),
        }
    }
}

/// Replaces each `_` in a path with the wildcard for any label, unless the graph has a label of that name.
pub(super) fn without_underscores<'a>(graph: &Graph, path: &'a Path<Name>) -> Result<Cow<'a, Path<Name>>> {
    if !path.names_any(&is_underscore) || graph.find(Role::Label, NameKind::Plain, "_")?.is_some() {
        return Ok(Cow::Borrowed(path));
    }
    let mut path = path.clone();
    replace_underscores(&mut path);
    Ok(Cow::Owned(path))
}

fn is_underscore(name: &Name) -> bool {
    matches!(name, Name::Bare(word) if word == "_")
}

fn replace_underscores(path: &mut Path<Name>) {
    match path {
        Path::Label(name) if is_underscore(name) => *path = Path::Negated(Vec::new()),
        // A negated set that excludes every label matches nothing.
        Path::Negated(names) if names.iter().any(is_underscore) => *path = Path::Alternative(Vec::new()),
        Path::Empty | Path::Label(_) | Path::Negated(_) | Path::Node(_) => {}
        Path::Inverse(path) | Path::Repeat(path, ..) | Path::Tested(path, _) => replace_underscores(path),
        Path::Sequence(paths) | Path::Alternative(paths) => paths.iter_mut().for_each(replace_underscores),
    }
}

/// Finds a node or label; if there is none, gives the name as it would print.
pub(super) fn resolve(graph: &Graph, role: Role, name: &Name) -> Result<Result<u32, String>> {
    if let Name::Exact(text) | Name::Bare(text) = name
        && graph.has_plain_names()
        && let Some(id) = graph.find(role, NameKind::Plain, text)?
    {
        return Ok(Ok(id));
    }
    if let Some(id) = find_as_iri(graph, role, name)? {
        return Ok(Ok(id));
    }
    let (kind, text) = match name {
        Name::Exact(text) | Name::Bare(text) if !graph.has_rdf_terms() => return Ok(Err(text.clone())),
        // People who quote a name of an edge list mean that name.
        Name::Literal { value, language: None, datatype: None } if !graph.has_rdf_terms() => {
            (NameKind::Plain, value.clone())
        }
        name => as_rdf_term(graph, role, name),
    };
    let (before, after) = kind.affixes();
    Ok(graph.find(role, kind, &text)?.ok_or_else(|| format!("{before}{text}{after}")))
}

/// Finds a name in brackets, or any expansion of a prefixed name, as an IRI.
fn find_as_iri(graph: &Graph, role: Role, name: &Name) -> Result<Option<u32>> {
    match name {
        Name::Exact(iri) => graph.find_iri(role, iri),
        Name::Bare(word) => {
            let readings = graph.expansions(word).into_iter();
            readings.map(|reading| graph.find_iri(role, &reading.iri)).find_map(Result::transpose).transpose()
        }
        Name::Literal { .. } => Ok(None),
    }
}

pub(super) fn as_rdf_term(graph: &Graph, role: Role, name: &Name) -> (NameKind, String) {
    let typed = |value: &str, datatype: NamedNode| {
        (NameKind::Literal, Literal::new_typed_literal(value, datatype).to_string())
    };
    match name {
        Name::Exact(iri) => (NameKind::Iri, iri.clone()),
        Name::Bare(word) if word == "a" && role == Role::Label => {
            (NameKind::Iri, rdf::TYPE.as_str().to_owned())
        }
        Name::Bare(word) => match word.split_once(':') {
            Some(("_", label)) => (NameKind::Blank, label.to_owned()),
            Some(_) => {
                let certain = graph.expansions(word).into_iter().find(|expansion| !expansion.is_guess);
                (NameKind::Iri, certain.map_or_else(|| word.clone(), |expansion| expansion.iri))
            }
            None if word == "true" || word == "false" => typed(word, xsd::BOOLEAN.into()),
            None if word.parse::<f64>().is_err() || !word.ends_with(|c: char| c.is_ascii_digit()) => {
                (NameKind::Plain, word.clone())
            }
            None if word.contains(['e', 'E']) => typed(word, xsd::DOUBLE.into()),
            None => typed(word, if word.contains('.') { xsd::DECIMAL } else { xsd::INTEGER }.into()),
        },
        Name::Literal { value, language: Some(language), .. } => {
            (NameKind::Literal, Literal::new_language_tagged_literal_unchecked(value, language).to_string())
        }
        Name::Literal { value, datatype: Some(datatype), .. } => {
            typed(value, NamedNode::new_unchecked(as_rdf_term(graph, Role::Node, datatype).1))
        }
        Name::Literal { value, .. } => typed(value, xsd::STRING.into()),
    }
}
