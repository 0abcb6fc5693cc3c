//! The parser's set-up, and its errors in our form.

use spargebra::{Query, SparqlParser};

use super::screen::error_after;
use crate::{
    error::{Error, Result},
    index::Graph,
    sparql::names::NAMESPACE,
};

/// The parser may list dozens of tokens that it expected; this many say enough.
const SHOWN_TOKENS: usize = 12;
/// The characters of the query that an error may quote.
const QUOTED: usize = 24;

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
        _ => syntax_error(text, &error.to_string()),
    })
}

/// The parser gives the place of an error only in its message.
fn syntax_error(text: &str, message: &str) -> Error {
    let parts = || {
        let (place, cause) = message.strip_prefix("error at ")?.split_once(": expected ")?;
        let (line, column) = place.split_once(':')?;
        Some((
            line.parse::<usize>().ok()?,
            column.parse::<usize>().ok()?,
            cause.trim_start_matches("one of "),
        ))
    };
    let Some((line, column, expected)) = parts() else { return error_after("", message.into()) };
    // Rules beyond the grammar report whole sentences, among tokens and classes of characters.
    let is_class = |item: &&str| item.starts_with(['[', '\'']) || item.ends_with(']');
    let is_keyword = |item: &&str| item.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let (keywords, items): (Vec<_>, Vec<_>) =
        expected.split(", ").filter(|item| !is_class(item)).partition(is_keyword);
    let cause = if expected.contains("Prefix not found") {
        "this prefix is not declared; add a PREFIX line, or write the name as <prefix:name>".into()
    } else if expected.contains("IRI parsing failed") {
        "this is no valid IRI; give it a scheme or declare a BASE, and write a space as %20".into()
    } else if let Some(sentence) = items.iter().find(|item| item.matches(' ').count() > 1) {
        (*sentence).to_owned()
    } else if items.is_empty() {
        // A keyword that does not match is reported at where it would have ended.
        let lines_before: usize =
            text.split_inclusive('\n').take(line - 1).map(|line| line.chars().count()).sum();
        let at = (lines_before + column - 1)
            .saturating_sub(keywords.iter().map(|word| word.len()).min().unwrap_or(0));
        let (before, rest) = text.split_at(text.char_indices().nth(at).map_or(text.len(), |(at, _)| at));
        let quoted: String = rest.chars().take_while(|c| !c.is_control()).take(QUOTED).collect();
        let advice = "check keywords, brackets and prefixes from here";
        return error_after(before, format!("cannot read `{quoted}`; {advice}"));
    } else if items.contains(&"\":\"") && items.len() <= 2 {
        "this word is no keyword; write a name as <name> or prefix:name".into()
    } else {
        let more = if items.len() > SHOWN_TOKENS { ", …" } else { "" };
        format!("expected {}{more}", items[..items.len().min(SHOWN_TOKENS)].join(", "))
    };
    Error::Syntax { line, column, cause }
}
