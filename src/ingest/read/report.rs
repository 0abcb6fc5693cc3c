//! Putting together what the jobs had to say.

use std::{
    collections::{BTreeMap, HashSet},
    sync::atomic::Ordering::Relaxed,
};

use super::origin::{Doubt, Remarks, SHOWN_SKIPS};
use crate::{
    error::{Error, Result},
    ingest::progress::BuildProgress,
};

/// What the inputs had beside edges.
#[derive(Default)]
pub(super) struct Found {
    pub prefixes: BTreeMap<String, String>,
    /// The inputs that were indexes.
    pub indexes: usize,
}

/// Passes on the warnings and counts, up to the first error.
pub(super) fn pass_on(
    reports: impl Iterator<Item = Result<Remarks>>,
    progress: &BuildProgress,
) -> Result<Found> {
    let mut found = Found::default();
    let mut skips = 0;
    let mut warned = HashSet::new();
    for remarks in reports {
        let remarks = remarks?;
        let suspicions = remarks.suspicions.into_iter().filter(|doubt| !doubt.is_refuted.load(Relaxed));
        for warning in remarks.warnings.into_iter().chain(suspicions.map(|doubt| doubt.warning)) {
            progress.warn(warning);
        }
        for Doubt { file, line, text } in remarks.doubts {
            if warned.insert((file.clone(), text)) {
                progress.warn(Error::Input { file, line, cause: text.into() }.to_string());
            }
        }
        for skip in remarks.first_skips.into_iter().take(SHOWN_SKIPS.saturating_sub(skips)) {
            progress.warn(skip);
        }
        skips += remarks.skips;
        if skips > SHOWN_SKIPS {
            remarks.skipped_ranges.into_iter().for_each(|ranges| progress.warn(ranges));
        }
        progress.add_skipped(remarks.skipped_lines);
        progress.add_kept_malformed(remarks.lenient);
        found.indexes += remarks.indexes;
        for (name, iri) in remarks.prefixes {
            found.prefixes.entry(name).or_insert(iri);
        }
    }
    Ok(found)
}
