//! Signs of a directive in text that is too damaged to parse.

use crate::ingest::read::chunks::lines;

/// Tells whether skipping some text may lose a base, or a new meaning of a declared prefix.
/// Losing a prefix that is new only makes its uses fail, which is reported.
pub(super) fn may_redefine(text: &[u8], is_declared: impl Fn(&str) -> bool) -> bool {
    lines(text).map(String::from_utf8_lossy).any(|line| {
        let words: Vec<_> = line.split_whitespace().collect();
        let mut at = 0;
        while at < words.len() && !words[0].starts_with('#') {
            if declares_new_prefix(&words[at..], &is_declared) {
                at += 3;
            } else if has_keyword(&words[at..]) || has_shape(&words[at..], at == 0) {
                return true;
            } else {
                at += 1;
            }
        }
        false
    })
}

fn declares_new_prefix(words: &[&str], is_declared: impl Fn(&str) -> bool) -> bool {
    let [keyword, name, iri, ..] = words else { return false };
    let is_new = |name: &str| name.chars().all(char::is_alphanumeric) && !is_declared(name);
    keyword.trim_start_matches('@').eq_ignore_ascii_case("prefix")
        && name.strip_suffix(':').is_some_and(is_new)
        && iri.starts_with('<')
}

/// The keyword is whole, whatever has become of the rest. In small letters it may also be prose.
fn has_keyword(words: &[&str]) -> bool {
    let word = words[0];
    let is_before_iri = || words.iter().skip(1).take(2).any(|next| next.starts_with('<'));
    ["@prefix", "@base", "PREFIX"].iter().any(|keyword| word.contains(keyword))
        || word == "BASE"
        || ["prefix", "base"].iter().any(|keyword| word.eq_ignore_ascii_case(keyword)) && is_before_iri()
}

/// The keyword is damaged, but an IRI follows it or the name of a prefix.
fn has_shape(words: &[&str], starts_line: bool) -> bool {
    let word = words[0];
    let is_namespace = |iri: &str| iri.ends_with("#>") || iri.ends_with("/>");
    let is_no_term = !word.contains([':', '<', '"', '\'']) && word.contains(char::is_alphabetic);
    let may_be_keyword = is_no_term && word != "a" && !word.eq_ignore_ascii_case("graph");
    match words.get(1) {
        _ if word.split_once('<').is_some_and(|(before, iri)| !before.is_empty() && is_namespace(iri)) => {
            !word.contains("^^")
        }
        Some(iri) if iri.starts_with('<') => {
            (may_be_keyword || word.ends_with(':')) && (starts_line || is_namespace(iri))
        }
        Some(name) if name.ends_with(':') => {
            starts_line && may_be_keyword && words.get(2).is_some_and(|iri| iri.starts_with('<'))
        }
        _ => false,
    }
}
