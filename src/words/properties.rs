//! Warnings from properties: on a name that none has, on an old id, and on an obsolete term.

use super::wording::Wording;
use crate::{
    error::Result,
    index::{Graph, Owner, Value, nearest},
};

/// The names of OBO's properties.
const OLD_ID: &str = "alt_id";
const IS_OBSOLETE: &str = "is_obsolete";
const REPLACED_BY: &str = "replaced_by";

impl Graph {
    /// A sentence on a name that no property of nodes has, or of edges, or with no `owner` of either.
    pub(crate) fn describe_unknown_property(&self, owner: Option<Owner>, name: &str) -> Result<String> {
        let all = self.properties()?;
        let own = all.iter().filter(|property| owner.is_none_or(|owner| property.owner() == owner));
        let own = own.map(|property| property.name());
        let sentence = format!(
            "no {} has the property `{name}`",
            owner.map_or("node or edge".into(), |owner| owner.to_string())
        );
        let has_none = own.clone().next().is_none();
        Ok(match owner {
            Some(Owner::Node) if self.property(Owner::Edge, name)?.is_some() => {
                format!("{sentence}; edges have it, and a test on edges follows its label with no `/`")
            }
            Some(Owner::Edge) if self.property(Owner::Node, name)?.is_some() => {
                format!(
                    "{sentence}; nodes have it, and a test on a node is a step of its own, as in `label/{{{name}}}`"
                )
            }
            _ if let Some(nearest) = nearest(name, own) => format!("{sentence}; did you mean `{nearest}`?"),
            // A node's labels are its properties too, and in RDF its only ones.
            Some(Owner::Node) | None if has_none || self.similar_label(name)?.is_some() => {
                self.describe_unknown(name, true)?.replacen("no label", "no property or label", 1)
            }
            _ if has_none => format!("{sentence}, or any other"),
            _ => format!("{sentence}; `k2path info` lists the properties"),
        })
    }

    /// A sentence on a node, if it is obsolete, with what replaces it.
    pub(crate) fn describe_obsolete(&self, node: u32) -> Result<Option<String>> {
        let values = |name| {
            self.property(Owner::Node, name)?.map_or(Ok(Vec::new()), |property| property.of_node(node))
        };
        if !values(IS_OBSOLETE)?.contains(&Value::Boolean(true)) {
            return Ok(None);
        }
        let mut successors = Vec::new();
        for id in values(REPLACED_BY)?.iter().map(Value::to_string) {
            successors.push(
                self.node_id(&id)?
                    .map_or_else(|| Ok(format!("`{id}`")), |node| self.quoted_with_label(node))?,
            );
        }
        let name = self.node_name(node)?;
        Ok(Some(match successors.is_empty() {
            true => format!("`{name}` is obsolete, and the graph names no replacement"),
            false => format!("`{name}` is obsolete; it is replaced by {}", successors.join(" and ")),
        }))
    }

    /// The present term that has a name as an old id, with its readable label.
    pub(super) fn term_with_old_id(&self, name: &str) -> Result<Option<String>> {
        let Some(old_ids) = self.property(Owner::Node, OLD_ID)? else { return Ok(None) };
        let codes = old_ids.codes_equal_to(&Value::Text(name.into()))?;
        let mut first = None;
        old_ids.for_each_in(codes, |row, _| {
            first.get_or_insert(row as u32);
            Ok(())
        })?;
        first.map(|node| self.quoted_with_label(node)).transpose()
    }

    fn quoted_with_label(&self, node: u32) -> Result<String> {
        let worded = Wording::new(self).labels(true).nodes(&[node])?.remove(0);
        Ok(format!(
            "`{}`{}",
            worded.name,
            worded.label.map(|label| format!(" ({label})")).unwrap_or_default()
        ))
    }
}
