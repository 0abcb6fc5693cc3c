//! What to tell someone who wrote a query as another language would have it.

use super::names::{in_label, in_variable, looks_like_sparql};

/// Advice on text that is no path query, to show in place of the parser's own complaint.
pub(super) fn hint(text: &str) -> Option<String> {
    if looks_like_sparql(text) {
        return Some("this is SPARQL, and a path query is `subject path object`; use `k2path sparql`".into());
    }
    let text = without_quoted(text);
    let start = text.trim_start().get(..5).unwrap_or_default();
    if ["-[", "]-", ")--", "--("].iter().any(|sign| text.contains(sign))
        || (start.eq_ignore_ascii_case("match") && text.trim_start()[5..].trim_start().starts_with('('))
    {
        let cause = "this is Cypher, and a path query is `subject path object`; \
            write `(a)-[:knows*1..3]->(b)` as `?a knows{1,3} ?b`, and a name in place of a variable";
        return Some(cause.into());
    }
    cypher_range(&text).or_else(|| joined_patterns(&text))
}

/// The text with `_` in place of each quoted string.
fn without_quoted(text: &str) -> String {
    let parts = text.split('"').enumerate();
    parts.map(|(at, part)| if at % 2 == 0 { part } else { "_" }).collect()
}

/// `p*1..3`, `p*..3`, `p*2..` or `p*2`.
fn cypher_range(text: &str) -> Option<String> {
    text.match_indices('*').find_map(|(at, _)| {
        let rest = &text[at + 1..];
        let range = &rest[..rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len())];
        let is_count = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit());
        let counts = match range.split_once("..") {
            _ if rest[range.len()..].starts_with(in_label) => return None,
            // Cypher starts at one edge unless told otherwise.
            Some(("", most)) if is_count(most) => format!("1,{most}"),
            Some((least, most)) if is_count(least) && is_count(most) => format!("{least},{most}"),
            None if is_count(range) && !range.is_empty() => range.to_owned(),
            _ => return None,
        };
        let label =
            text[..at].rsplit(|c| !in_label(c)).next().filter(|label| !label.is_empty()).unwrap_or("(…)");
        Some(format!("`{label}*{range}` is Cypher's way to repeat a step; write `{label}{{{counts}}}`"))
    })
}

/// `?a p ?b . ?b q ?c`.
fn joined_patterns(text: &str) -> Option<String> {
    let words: Vec<_> = text.split_whitespace().collect();
    let ends_pattern =
        |word: &&str| word.ends_with('.') && (*word == "." || is_variable(word.trim_end_matches('.')));
    let end = words.iter().position(ends_pattern).filter(|&end| end >= 2 && words.len() >= end + 4)?;
    let example = match (&words[..=end], &words[end + 1..]) {
        ([subject, first, middle, ..], [again, second, object] | [again, second, object, "."])
            if end <= 3 && is_variable(again) && middle.trim_end_matches('.') == *again =>
        {
            let grouped = |path: &str| if path.contains('|') { format!("({path})") } else { path.to_owned() };
            format!("{subject} {}/{} {object}", grouped(first), grouped(second))
        }
        _ => "?a first/second ?c".to_owned(),
    };
    Some(format!(
        "a path query is one pattern; join steps with `/`, as in `{example}`, or use `k2path sparql` for several patterns"
    ))
}

fn is_variable(word: &str) -> bool {
    word.strip_prefix(['?', '$']).is_some_and(|name| !name.is_empty() && name.chars().all(in_variable))
}
