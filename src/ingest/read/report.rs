//! Putting together what the jobs had to say.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::atomic::Ordering::Relaxed,
};

use super::origin::{Doubt, Remarks, SHOWN_SKIPS, Understood, printable};
use crate::{
    error::{Error, Result},
    index::Owner,
    ingest::progress::BuildProgress,
    sort::CompactSort,
};

/// What the inputs had beside edges.
#[derive(Default)]
pub(super) struct Found {
    pub prefixes: BTreeMap<String, String>,
    /// The inputs that were indexes.
    pub indexes: usize,
    /// The names of the columns of all tables.
    pub titles: BTreeSet<String>,
    /// As [`Graph::readings`](crate::Graph::readings) gives them. They do not depend on the names of files or
    /// on the order of rows.
    pub readings: BTreeSet<String>,
}

/// Passes on the warnings and counts, up to the first error.
pub(super) fn pass_on(
    mut reports: impl Iterator<Item = Result<Remarks>>,
    progress: &BuildProgress,
) -> Result<Found> {
    let mut found = Found::default();
    let mut skips = 0;
    let (mut warnings, mut tables) = (Warnings::default(), Tables::default());
    let outcome: Result<()> = reports.try_for_each(|remarks| {
        let remarks = remarks?;
        let suspicions = remarks.suspicions.into_iter().filter(|doubt| !doubt.is_refuted.load(Relaxed));
        remarks
            .warnings
            .into_iter()
            .chain(suspicions.map(|doubt| doubt.warning))
            .for_each(|it| warnings.add(it));
        remarks.doubts.into_iter().for_each(|doubt| warnings.add_doubt(doubt));
        for skip in remarks.first_skips.into_iter().take(SHOWN_SKIPS.saturating_sub(skips)) {
            warnings.add(skip);
        }
        skips += remarks.skips;
        if skips > SHOWN_SKIPS {
            remarks.skipped_ranges.into_iter().for_each(|ranges| warnings.add(ranges));
        }
        progress.add_skipped(remarks.skipped_lines);
        progress.add_kept_malformed(remarks.lenient);
        found.indexes += remarks.indexes;
        found.readings.extend(remarks.readings);
        for (name, iri) in remarks.prefixes {
            found.prefixes.entry(name).or_insert(iri);
        }
        for mut table in remarks.tables {
            found.titles.extend(table.titles.drain(..).chain(table.properties.clone()));
            tables.add(table);
        }
        Ok(())
    });
    for Warning { text, count } in warnings.all {
        progress.warn(if count == 0 { text } else { format!("{text} ({count} in all)") });
    }
    outcome?;
    // The parts of one table are told in one line.
    for parts in
        tables.all.chunk_by(|one, other| (&one.roles, &one.properties) == (&other.roles, &other.properties))
    {
        let Understood { file, owner, roles, properties, first, has_header, .. } = &parts[0];
        let files = match parts.len() {
            1 => String::new(),
            2 => " and 1 more file".into(),
            count => format!(" and {} more files", count - 1),
        };
        let reading = printable(&format!("{roles}{}", listed(properties)));
        let noun = if *owner == Owner::Node { "node" } else { "edge" };
        progress.tell(printable(&format!("{file}{files}: {reading}; first {noun} {first}")));
        if *has_header {
            let mut sorted = properties.clone();
            sorted.compact_sort();
            found.readings.insert(printable(&format!("{roles}{}", listed(&sorted))));
        }
    }
    Ok(found)
}

fn listed(properties: &[String]) -> String {
    const MOST_SHOWN: usize = 20;
    let shown = properties[..properties.len().min(MOST_SHOWN)].join(", ");
    match properties.len() {
        0 => String::new(),
        1..=MOST_SHOWN => format!("; properties {shown}"),
        all => format!("; properties {shown} and {} more", all - MOST_SHOWN),
    }
}

struct Warning {
    text: String,
    count: u64,
}

#[derive(Default)]
struct Warnings {
    all: Vec<Warning>,
    /// Where each doubt is among them, by its file and its text.
    doubts: HashMap<[String; 2], usize>,
}

impl Warnings {
    fn add(&mut self, text: String) {
        self.all.push(Warning { text, count: 0 });
    }

    fn add_doubt(&mut self, Doubt { file, line, text, count }: Doubt) {
        let place = *self.doubts.entry([file.clone(), text.to_string()]).or_insert(self.all.len());
        if place == self.all.len() {
            self.add(Error::Input { file, line, cause: printable(&text) }.to_string());
        }
        self.all[place].count += count;
    }
}

#[derive(Default)]
struct Tables {
    all: Vec<Understood>,
}

impl Tables {
    /// The pieces of one file come one after another, and a later one can only add properties.
    fn add(&mut self, mut table: Understood) {
        let mut of_file = self.all.iter_mut().rev().take_while(|known| known.file == table.file);
        match of_file.find(|known| known.owner == table.owner) {
            Some(known) => {
                table.properties.retain(|property| !known.properties.contains(property));
                known.properties.append(&mut table.properties);
            }
            None => self.all.push(table),
        }
    }
}
