//! What may be a mistake in a query, though it is no error.

use crate::{
    error::Result,
    index::{Graph, Owner},
};

/// A possible mistake. Its message is built only on request, because that may search the graph.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    /// A test names a property, a label or a node that the graph lacks.
    Property {
        owner: Owner,
        name: String,
    },
    Label(String),
    Node(String),
    /// A Boolean property stands alone, so `false` passes too.
    BareBoolean(String),
    /// No edge of a label can pass its test.
    LabelWithoutValues(u32),
    /// The query names this node, which deserves a warning if the graph marks it as obsolete.
    PerhapsObsolete(u32),
}

impl Doubt {
    pub fn describe(&self, graph: &Graph) -> Result<Option<String>> {
        match self {
            Self::Property { owner, name } => graph.describe_unknown_property(Some(*owner), name).map(Some),
            Self::Label(name) => graph.describe_unknown(name, true).map(Some),
            Self::Node(name) => graph.describe_unknown(name, false).map(Some),
            Self::BareBoolean(name) => Ok(Some(format!(
                "`{name}` alone tests that there is a value, so false passes too; to test the value, add `= true`"
            ))),
            Self::LabelWithoutValues(label) => Ok(Some(format!(
                "the edges of `{}` have no properties, so none passes the test",
                graph.label_name(*label)?
            ))),
            Self::PerhapsObsolete(node) => graph.describe_obsolete(*node),
        }
    }
}
