//! The words that headers use, and the columns that they point to.

use super::rows::Row;

/// A header is looked for in this many rows.
pub(super) const MOST_TITLE_ROWS: usize = 20;

// Where several columns have a word of one list, the earlier word wins.
const SUBJECTS: &str = "subject subj source head from src node1 entity1 origin sub start s h";
const OBJECTS: &str = "object obj target tail to dst dest destination tgt node2 entity2 end o t";
const LABELS: &str = "predicate pred relation relationship property rel edgelabel label edgetype \
    relationtype relationshiptype interaction edge type p r";
/// Ends whose direction is that of their columns.
const KIN: [&str; 2] = ["parent", "child"];
/// Words that are as likely to be names in a small graph.
const ALSO_NAMES: &str = "start end parent child";
/// Words that are hardly ever names.
const ONLY_HEADERS: &str = "subject predicate relation relationship";
/// Columns that are known not to be the label.
const OTHERS: &str = "id index unnamed0 row no weight score count value cost distance length time \
    timestamp date year comment comments note notes remark remarks description";
/// What may follow a word, as in `source_id` or `FromNodeId`.
const ENDINGS: [&str; 10] = ["", "id", "node", "nodeid", "name", "entity", "uri", "iri", "curie", "vertex"];

/// A cell in lower case, with only its letters and digits.
pub(super) fn word(cell: &[u8]) -> String {
    String::from_utf8_lossy(cell).to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// How well a word fits a list: the lower the better.
fn fit(word: &str, list: &str) -> Option<(usize, bool)> {
    list.split(' ').enumerate().find_map(|(place, known)| {
        let ending = word.strip_prefix(known)?;
        (ending.is_empty() || known.len() > 1 && ENDINGS.contains(&ending))
            .then_some((place, !ending.is_empty()))
    })
}

/// The columns that a row would name if it were a header.
pub(super) struct Roles {
    pub subject: usize,
    pub label: Option<usize>,
    pub object: usize,
    /// Another column fits a role as well as the chosen one, or might be the missing label.
    pub is_unclear: bool,
    /// The same row could well be an edge.
    pub is_weak: bool,
    /// Its words are single letters.
    pub is_terse: bool,
}

impl Roles {
    pub fn of(row: &Row<'_>) -> Option<Self> {
        let words: Vec<_> = row.cells.iter().map(|cell| word(cell)).collect();
        let mut is_tied = false;
        let mut best = |list: &str| {
            let fits =
                || words.iter().enumerate().filter_map(|(column, word)| Some((fit(word, list)?, column)));
            let (best, column) = fits().min()?;
            is_tied |= fits().any(|(other, at)| other == best && at != column);
            Some(column)
        };
        let (subject, object) = best(SUBJECTS).zip(best(OBJECTS)).or_else(|| {
            let (parent, child) = best(KIN[0]).zip(best(KIN[1]))?;
            Some((parent.min(child), parent.max(child)))
        })?;
        let label = best(LABELS);
        let is_other = |column: usize| {
            column == subject
                || column == object
                || words[column].is_empty()
                || is_among(&words[column], OTHERS)
        };
        let lacks_label = label.is_none() && !(0..words.len()).all(is_other);
        let is_terse = words[subject].len() == 1 || words[object].len() == 1;
        let is_weak = is_terse || lacks_label || label.is_none() && is_among(&words[subject], ALSO_NAMES);
        // `s p t` is an edge, and only the customary letters are a header.
        let letters = [Some(subject), label, Some(object)].into_iter().flatten().map(|at| words[at].as_str());
        let is_customary =
            !is_terse || !lacks_label && is_among(&letters.collect::<String>(), "spo hrt st so ht");
        is_customary.then_some(Self {
            subject,
            label,
            object,
            is_unclear: is_tied || lacks_label,
            is_weak,
            is_terse,
        })
    }
}

/// Tells whether a row that names no pair of ends still has the words of a header.
pub(super) fn has_header_words(row: &Row<'_>) -> bool {
    let words = || row.cells.iter().map(|cell| word(cell)).filter(|word| word.len() > 1);
    let is_known = |word: &String| [SUBJECTS, OBJECTS, LABELS].iter().any(|list| fit(word, list).is_some());
    words().any(|word| fit(&word, ONLY_HEADERS).is_some())
        || words().filter(|word| is_known(word) && !is_among(word, ALSO_NAMES)).count() > 1
}
