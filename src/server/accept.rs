//! Content negotiation.

use hyper::StatusCode;

use super::refusal::Refusal;
use crate::sparql::{ResultsFormat, Sparql};

/// The formats, best first, each with the other media types that clients ask for it by.
const OFFERS: [(ResultsFormat, &[&str]); 6] = [
    (ResultsFormat::Turtle, &["application/x-turtle"]),
    (ResultsFormat::NTriples, &["text/plain"]),
    (ResultsFormat::Json, &["application/json"]),
    (ResultsFormat::Xml, &["application/xml", "text/xml"]),
    (ResultsFormat::Tsv, &["text/plain"]),
    (ResultsFormat::Csv, &[]),
];

/// The format that an `Accept` header likes best for a query, with its content type.
pub(super) fn negotiate(accept: &str, query: &Sparql) -> Result<(ResultsFormat, &'static str), Refusal> {
    let accept = if accept.trim().is_empty() { "*/*".to_owned() } else { accept.to_ascii_lowercase() };
    let ranges: Vec<(&str, f32)> = accept.split(',').map(range).collect();
    let (mut best, mut offered) = (None, Vec::new());
    for (format, aliases) in OFFERS {
        let Some(content_type) = format.media_type(query) else { continue };
        let media_type = range(content_type).0;
        offered.push(media_type);
        // Of the ranges that cover a type, the most specific one gives its weight.
        let specificity = |range: &str| match range.strip_suffix('*') {
            None if range == media_type => Some(3),
            None => aliases.contains(&range).then_some(2),
            Some("*/" | "") => Some(0),
            Some(start) => media_type.starts_with(start).then_some(1),
        };
        let matches = ranges.iter().filter_map(|&(range, weight)| Some((weight, specificity(range)?)));
        if let Some(score) = matches.max_by_key(|&(_, specificity)| specificity)
            && score.0 > 0.0
            && best.is_none_or(|(best, _)| score > best)
        {
            best = Some((score, (format, content_type)));
        }
    }
    // Some clients name only a format of solutions, whatever they ask, and read RDF/XML all the same.
    let is_mistaken = query.returns_graph() && accept.contains("application/sparql-results+");
    let fallback = ResultsFormat::Xml.media_type(query).filter(|_| is_mistaken);
    best.map(|(_, choice)| choice).or(fallback.map(|media_type| (ResultsFormat::Xml, media_type))).ok_or_else(
        || {
            Refusal::new(
                StatusCode::NOT_ACCEPTABLE,
                format!("the result of this query can be sent as {}", offered.join(", ")),
            )
        },
    )
}

/// A media range and its weight.
fn range(text: &str) -> (&str, f32) {
    let mut parts = text.split(';').map(str::trim);
    let range = parts.next().unwrap_or_default();
    (range, parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0))
}
