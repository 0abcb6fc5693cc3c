//! Finding a near match for a name that is not in a dictionary.
//!
//! The sorted names are walked as a trie: once a prefix is too far from the wanted name, one seek
//! skips every name that starts with it.

use super::{
    dictionary::{Dictionary, NameCursor},
    file::IndexFile,
    name::NameKind,
};
use crate::error::Result;

/// The work allowed for one search, in cells of the distance table: some tens of milliseconds.
const BUDGET: usize = 20_000_000;
/// What a seek costs in those units.
const SEEK_COST: usize = 400;

/// The printed form of a name with the fewest typos, letter case aside.
pub(super) fn similar(file: &IndexFile, dictionary: &Dictionary, name: &str) -> Result<Option<String>> {
    let mut budget = BUDGET;
    let mut cursor = NameCursor::new(dictionary, file);
    for typos in 0..=2 {
        for kind in NameKind::ALL {
            let wanted = kind.text_of(name).or(NameKind::Iri.text_of(name)).unwrap_or(name);
            let mut table = Distances::new(wanted);
            // In a very short name, a typo leaves nothing to recognise.
            if table.wanted.len() < 3 * typos {
                continue;
            }
            let (mut ranks, mut from) = (dictionary.ranks_of(kind), Vec::new());
            while budget > 0
                && let rank = dictionary.seek(file, ranks.clone(), &from)?.rank
                && rank < ranks.end
            {
                let found = cursor.name(rank)?;
                ranks.start = rank + 1;
                budget = budget.saturating_sub(SEEK_COST);
                match table.compare(&found.text, typos, &mut budget) {
                    Verdict::Near => return Ok(Some(found.to_string())),
                    Verdict::Far => from.clear(),
                    Verdict::FarPrefix(len) => {
                        // No text has the byte 255, so this sorts after all with the prefix.
                        from = found.text.bytes().take(len).chain([255]).collect();
                    }
                }
            }
        }
    }
    Ok(None)
}

/// The one of a few names that differs from `name` by the fewest typos, if by two at most.
pub(crate) fn nearest<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone) -> Option<&'a str> {
    let (mut table, mut budget) = (Distances::new(name), BUDGET);
    let most_typos = (table.wanted.len() / 2).min(2);
    (0..=most_typos).find_map(|typos| {
        names.clone().find(|other| matches!(table.compare(other, typos, &mut budget), Verdict::Near))
    })
}

enum Verdict {
    Near,
    Far,
    /// Nothing that starts with this many bytes of the candidate is near.
    FarPrefix(usize),
}

/// The table of edit distances to one name, in which a swap of neighbours is one edit. It keeps the
/// rows of the prefix that a candidate shares with the one before.
struct Distances {
    wanted: Vec<char>,
    candidate: Vec<char>,
    rows: Vec<u8>,
}

impl Distances {
    fn new(wanted: &str) -> Self {
        let wanted: Vec<char> = wanted.chars().map(fold).collect();
        let rows = (0..=wanted.len()).map(|edits| edits.min(255) as u8).collect();
        Self { wanted, candidate: Vec::new(), rows }
    }

    fn compare(&mut self, candidate: &str, typos: usize, budget: &mut usize) -> Verdict {
        let width = self.wanted.len() + 1;
        let mut row = 0;
        for (at, letter) in candidate.char_indices() {
            if self.candidate.get(row) != Some(&fold(letter)) {
                self.candidate.truncate(row);
                self.push(fold(letter));
            }
            row += 1;
            let near_diagonal = row.saturating_sub(typos).min(width)..width.min(row + typos + 1);
            *budget = budget.saturating_sub(width / 4 + 1);
            if *budget == 0 || self.rows[row * width..][near_diagonal].iter().all(|&d| usize::from(d) > typos)
            {
                return Verdict::FarPrefix(at + letter.len_utf8());
            }
        }
        if usize::from(self.rows[(row + 1) * width - 1]) <= typos { Verdict::Near } else { Verdict::Far }
    }

    fn push(&mut self, letter: char) {
        let (width, previous) = (self.wanted.len() + 1, self.candidate.last().copied());
        self.candidate.push(letter);
        let start = self.candidate.len() * width;
        self.rows.truncate(start);
        self.rows.push(self.candidate.len().min(255) as u8);
        for (column, &wanted) in self.wanted.iter().enumerate() {
            let at = start + column + 1;
            let replace = self.rows[at - width - 1].saturating_add(u8::from(wanted != letter));
            let mut edits = replace.min(self.rows[at - 1].min(self.rows[at - width]).saturating_add(1));
            if previous == Some(wanted) && column > 0 && self.wanted[column - 1] == letter {
                edits = edits.min(self.rows[at - 2 * width - 2].saturating_add(1));
            }
            self.rows.push(edits);
        }
    }
}

fn fold(letter: char) -> char {
    letter.to_lowercase().next().unwrap_or(letter)
}
