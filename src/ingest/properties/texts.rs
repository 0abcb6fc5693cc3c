//! The dictionary of all text values. The rank of a text in it is its code.

use std::fmt::Write;

use super::gather::{Given, TypedRows};
use crate::{
    error::{Error, Result},
    index::{Chunker, MAX_NAMES, NameKind, TokenSections, ValueType, text_key},
    ingest::{
        compress,
        interner::Interner,
        names::{self, NameRun, Translation},
        sections::Sections,
        spill::{Scratch, Spool},
        workers::Workers,
    },
};

/// The codes of one run's texts.
pub(super) struct RunTexts<'s> {
    /// The local id of each text value, in the order of the rows.
    pub ids: Spool<'s>,
    pub translation: Translation<'s>,
}

pub(super) struct Texts<'s> {
    pub runs: Vec<RunTexts<'s>>,
    pub count: u32,
}

/// Ranks the texts of all runs, and writes their sections.
pub(super) fn rank<'s>(
    runs: &[TypedRows<'_>],
    scratch: &'s Scratch,
    workers: &Workers,
    sections: &mut Sections<'s>,
) -> Result<Texts<'s>> {
    let interned = workers.map(runs.iter().collect(), |run| intern(run, scratch))?;
    let (keys, ids): (Vec<_>, Vec<_>) = interned.into_iter().unzip();
    let mut kinds = NameKind::ALL.map(|_| Chunker::new(Spool::new(scratch)));
    let mut count = 0;
    let translations = names::merge_runs(keys, scratch, |key| {
        if count == MAX_NAMES {
            return Err(Error::Limit(format!("an index holds at most {MAX_NAMES} distinct text values")));
        }
        kinds[NameKind::Plain as usize].push(&key[1..])?;
        count += 1;
        Ok(count - 1)
    })?;
    sections.join(compress::names(kinds, TokenSections::TEXTS, scratch, workers)?);
    let runs = ids.into_iter().zip(translations).map(|(ids, translation)| RunTexts { ids, translation });
    Ok(Texts { runs: runs.collect(), count })
}

fn intern<'s>(run: &TypedRows<'_>, scratch: &'s Scratch) -> Result<(NameRun<'s>, Spool<'s>)> {
    let prefixes: Vec<_> = run
        .columns
        .iter()
        .map(|column| (column.coding.value_type == ValueType::Text).then(|| text_key(column.number)))
        .collect();
    let mut interner = Interner::default();
    let mut ids = Spool::new(scratch);
    let mut key = String::new();
    if prefixes.iter().any(Option::is_some) {
        run.rows.for_each(|row| {
            for (place, value) in row.fields() {
                let Some(prefix) = &prefixes[place] else { continue };
                key.clone_from(prefix);
                match value {
                    Given::Untyped(text) => key.push_str(text),
                    // Writing to a string cannot fail.
                    Given::Typed(value) => _ = write!(key, "{value}"),
                }
                ids.push(interner.intern(0, key.as_bytes())?)?;
            }
            Ok(())
        })?;
    }
    Ok((interner.take_run(scratch)?, ids.sealed()?))
}
