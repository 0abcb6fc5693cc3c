//! The parser's set-up, and its errors in our form.

use spargebra::{Query, SparqlParser};

use crate::{
    error::{Error, Result},
    index::Graph,
    sparql::names::NAMESPACE,
};

/// The parser may list dozens of tokens that it expected; this many say enough.
const SHOWN_TOKENS: usize = 12;

pub(crate) fn refuse_update() -> Error {
    Error::Unsupported(
        "SPARQL Update is not supported, as an index is read-only; change the source files and index them again"
            .into(),
    )
}

/// Parses text that has passed [`screen`](super::screen), with the graph's prefixes declared.
pub(in crate::sparql) fn parse(graph: &Graph, text: &str) -> Result<Query> {
    let own = graph.has_plain_names().then_some(("", NAMESPACE));
    let mut parser = SparqlParser::new();
    for (name, iri) in own.into_iter().chain(graph.prefixes()).filter(|(name, _)| text.contains(name)) {
        // A stored prefix that is no IRI stays undeclared.
        parser = parser.clone().with_prefix(name, iri).unwrap_or(parser);
    }
    if own.is_some() {
        parser = parser.with_base_iri(NAMESPACE).map_err(|error| Error::Invalid(error.to_string()))?;
    }
    parser.clone().parse_query(text).map_err(|error| match parser.parse_update(text) {
        Ok(update) if !update.operations.is_empty() => refuse_update(),
        _ => syntax_error(&error.to_string()),
    })
}

/// The parser gives the place of an error only in its message.
fn syntax_error(message: &str) -> Error {
    let parts = || {
        let (place, cause) = message.strip_prefix("error at ")?.split_once(": ")?;
        let (line, column) = place.split_once(':')?;
        Some((line.parse().ok()?, column.parse().ok()?, cause))
    };
    let (line, column, cause) = parts().unwrap_or((1, 1, message));
    Error::Syntax { line, column, cause: explain(cause) }
}

fn explain(cause: &str) -> String {
    if cause.contains("Prefix not found") {
        return "this prefix is not declared; add a PREFIX line, or write the name as <prefix:name>".into();
    }
    if cause.contains("IRI parsing failed") {
        return "this is no valid IRI; give it a scheme or declare a BASE, and write a space as %20".into();
    }
    let Some(list) = cause.strip_prefix("expected one of ").or_else(|| cause.strip_prefix("expected "))
    else {
        return cause.to_owned();
    };
    // Rules beyond the grammar report whole sentences, among tokens and classes of characters.
    let is_class = |item: &str| item.starts_with(['[', '\'']) || item.ends_with(']');
    let items: Vec<&str> = list.split(", ").filter(|item| !is_class(item)).collect();
    match items.iter().find(|item| item.matches(' ').count() > 1) {
        Some(sentence) => (*sentence).to_owned(),
        None if items.is_empty() => "the query ends too soon, or has a character that cannot be here".into(),
        None if items.len() > SHOWN_TOKENS => format!("expected {}, …", items[..SHOWN_TOKENS].join(", ")),
        None => format!("expected {}", items.join(", ")),
    }
}
