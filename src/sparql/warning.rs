//! What is probably a mistake in a query, though it is no error.

use super::{names, value::pattern_fault};
use crate::{
    error::Result,
    index::{Graph, Role},
};

/// Of the unknown names of a query, only this many are shown.
const SHOWN_NAMES: usize = 5;

#[derive(PartialEq)]
pub(super) enum Doubt {
    /// Each with the name as the graph would print it.
    UnknownNode(String),
    UnknownLabel(String),
    /// A pattern has a literal that the graph lacks, and an edge-list name has its text.
    LiteralForName(String),
    NeverBound(String),
    /// A variable that holds names of an edge list is tested for equality with a literal of this text.
    NameAsLiteral {
        variable: String,
        text: String,
    },
    /// The label of a blank node that is in two basic graph patterns of one group.
    SharedBlankNode(String),
    /// A constant regular expression, which is not checked until warnings are asked for.
    Pattern {
        pattern: String,
        flags: String,
        replacement: Option<String>,
    },
}

pub(super) fn sentences(doubts: &[Doubt], graph: &Graph) -> Result<Vec<String>> {
    let mut sentences = Vec::new();
    let mut unknown = 0;
    for doubt in doubts {
        match doubt {
            Doubt::UnknownNode(name) | Doubt::UnknownLabel(name) => {
                unknown += 1;
                if unknown <= SHOWN_NAMES {
                    sentences.push(graph.describe_unknown(name, matches!(doubt, Doubt::UnknownLabel(_)))?);
                }
            }
            Doubt::LiteralForName(text) => sentences.push(format!(
                "`{text}` is a name from an edge list, so it is an IRI and no literal; write <{}>",
                names::iri_of(graph, Role::Node, text)?
            )),
            Doubt::NeverBound(variable) => {
                sentences.push(format!("{variable} is selected, but nothing in the pattern binds it"));
            }
            Doubt::NameAsLiteral { variable, text } => sentences.push(format!(
                "{variable} is a name from an edge list, so it is an IRI and equals no literal; write <{}>",
                names::iri_of(graph, Role::Node, text)?
            )),
            Doubt::SharedBlankNode(label) => sentences.push(format!(
                "the blank node _:{label} is in two basic graph patterns, which SPARQL forbids; make it a variable"
            )),
            Doubt::Pattern { pattern, flags, replacement } => {
                let fault = pattern_fault(pattern, flags, replacement.as_deref());
                sentences
                    .extend(fault.map(|fault| format!("the pattern {pattern:?} gives no value: {fault}")));
            }
        }
    }
    if unknown > SHOWN_NAMES {
        sentences.push("more names of the query are not in the graph".into());
    }
    Ok(sentences)
}

pub(super) fn empty_default_graph(named_graphs: usize) -> String {
    let graphs =
        if named_graphs == 1 { "1 named graph".into() } else { format!("{named_graphs} named graphs") };
    format!(
        "the default graph is empty, beside {graphs}; use GRAPH ?g {{ … }}, FROM or --union-default-graph"
    )
}
