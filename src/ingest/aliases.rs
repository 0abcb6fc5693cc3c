//! One node for an OBO term that the inputs name in two ways, as `GO:0006915` and by its IRI.
//!
//! The IRI wins, so that RDF stays RDF. A term that all inputs spell alike keeps that spelling.

use foldhash::HashMap;

use super::{
    names::{NameRun, tag},
    spill::Scratch,
};
use crate::{
    error::Result,
    index::{NameKind, Role},
    words::{OBO, as_obo_id},
};

/// What a term takes beside its text, at the worst moment of growing the table.
const ENTRY_BYTES: usize = 128;

/// The IRI of an id such as `GO:0006915`.
pub(super) fn obo_iri(id: &str) -> Option<String> {
    let (space, number) = id.split_once(':')?;
    let local = format!("{space}_{number}");
    (as_obo_id(&local).as_deref() == Some(id)).then(|| format!("{OBO}{local}"))
}

/// The id of the term that has this IRI, which may be in angle brackets.
pub(super) fn obo_id(name: &[u8]) -> Option<String> {
    let iri = name.strip_prefix(b"<").and_then(|name| name.strip_suffix(b">")).unwrap_or(name);
    as_obo_id(str::from_utf8(iri.strip_prefix(OBO.as_bytes())?).ok()?)
}

/// Renames each plain name of a term to the IRI that some input has for it, and counts those terms.
pub(super) fn unify<'s>(mut runs: Vec<&mut NameRun<'s>>, scratch: &'s Scratch) -> Result<usize> {
    let [plain_node, iri_node, plain_label] =
        [tag(Role::Node, NameKind::Plain), tag(Role::Node, NameKind::Iri), tag(Role::Label, NameKind::Plain)];
    if !runs.iter().any(|run| run.has_plain_names) {
        return Ok(0);
    }
    // A label that is an RDF term would make RDF of a table's edges, so only plain labels are merged.
    let term_of = |key: &[u8]| {
        let role = if key[0] == plain_label { plain_label } else { plain_node };
        [&[role][..], obo_id(&key[1..]).as_ref().map_or(&key[1..], String::as_bytes)].concat()
    };
    let (mut spellings, mut bytes) = (HashMap::<Vec<u8>, Spelling>::default(), 0);
    for run in runs.iter().filter(|run| run.has_obo_iris) {
        run.for_each(|key, _| {
            if [plain_node, iri_node, plain_label].contains(&key[0]) && obo_id(&key[1..]).is_some() {
                let best = spellings.entry(term_of(key)).or_insert_with(|| {
                    bytes += 2 * key.len() + ENTRY_BYTES;
                    Spelling { key: Vec::new(), has_others: false }
                });
                // An RDF term sorts after a plain name, and `http` after `<http`.
                if key > &best.key[..] {
                    best.key = key.to_vec();
                }
            }
            scratch.require(bytes as u64)
        })?;
    }
    for run in runs.iter_mut().filter(|run| run.has_plain_names && bytes > 0) {
        run.rename(scratch, &mut |key| {
            let is_plain = key[0] == plain_node || key[0] == plain_label;
            let best = (is_plain && key.contains(&b':')).then(|| spellings.get_mut(&term_of(key)))??;
            best.has_others |= best.key != key;
            (best.key != key).then(|| best.key.clone())
        })?;
    }
    Ok(spellings.values().filter(|best| best.has_others).count())
}

/// The name that a term gets.
struct Spelling {
    /// With its [`tag`].
    key: Vec<u8>,
    has_others: bool,
}
