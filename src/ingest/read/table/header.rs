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
const OTHERS: &str = "id index unnamed0 row no comment comments note notes remark remarks description";
/// Columns of numbers and dates. They also count at the end of a word, as in `creationDate`.
const MEASURES: &str = "weight score count value cost distance length time timestamp date year rating amount \
    duration probability confidence similarity strength";
/// What columns are often called, and nodes seldom. These tell a header, but not its roles.
const COLUMN_WORDS: &str = "node vertex entity name id key term class concept category kind link line role verb \
    action user item person people follower followee followed friend author paper article citing cited reference \
    package dependency dependent dependee requires module library caller callee function gene protein disease drug \
    compound pathway employee manager boss supervisor customer product sender receiver recipient ancestor \
    descendant predecessor successor superclass subclass broader narrower hypernym hyponym city country station \
    airport page word actor movie left right first second parent child von nach quelle ziel origen destino";
/// What may follow a word, as in `source_id` or `FromNodeId`.
const ENDINGS: [&str; 10] = ["", "id", "node", "nodeid", "name", "entity", "uri", "iri", "curie", "vertex"];

/// A cell in lower case, with only its letters and digits.
pub(super) fn word(cell: &[u8]) -> String {
    String::from_utf8_lossy(cell).to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

/// A word without what tells the two of a pair apart, as in `gene1`, `Gene A` or `gene_b`.
pub(super) fn stem(cell: &[u8]) -> String {
    match cell {
        [stem @ .., b' ' | b'_', b'a' | b'b' | b'A' | b'B'] | [stem @ .., b'0'..=b'9'] => word(stem),
        [.., b'a'..=b'z', b'A' | b'B'] => word(&cell[..cell.len() - 1]),
        _ => word(cell),
    }
}

pub(super) fn is_column_word(cell: &[u8]) -> bool {
    let stem = stem(cell);
    let singular = stem.strip_suffix('s').unwrap_or(&stem);
    let is_known =
        |word| [COLUMN_WORDS, SUBJECTS, LABELS, OBJECTS].iter().any(|list| fit(word, list).is_some());
    stem.len() > 1
        && (is_known(&stem) || is_known(singular) || names_measures(cell) || cell.ends_with(b"_id"))
}

pub(super) fn names_measures(cell: &[u8]) -> bool {
    // Neo4j puts the type after the name.
    let name = word(cell.split(|&byte| byte == b':').next().unwrap_or_default());
    let starts_word = |len: usize| {
        matches!(
            cell.get(cell.len().wrapping_sub(len + 1)..),
            Some([b' ' | b'_' | b'.', ..] | [_, b'A'..=b'Z', ..])
        )
    };
    MEASURES.split(' ').any(|known| name == known || name.ends_with(known) && starts_word(known.len()))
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
        let by_words = Self::by_words(row);
        match Self::marked(row) {
            // `:TYPE` is the label whatever else there is, but words know more than the other marks.
            Some(marked)
                if marked.label.is_some() || by_words.as_ref().is_none_or(|roles| roles.is_unclear) =>
            {
                Some(marked)
            }
            _ => by_words,
        }
    }

    /// The headers of Neo4j's import tool, as in `movieId:END_ID(Movie)`, and of LDBC, as in `Person.id`.
    fn marked(row: &Row<'_>) -> Option<Self> {
        let find = |mark: &str| row.cells.iter().position(|cell| word(neo4j_type(cell)) == mark);
        let is_ldbc_id = |cell: &[u8]| match cell {
            [b'A'..=b'Z', entity @ .., b'.', b'i' | b'I', b'd' | b'D'] => {
                entity.iter().all(u8::is_ascii_alphabetic)
            }
            _ => false,
        };
        let neo4j_ends = find("startid").zip(find("endid"));
        let ldbc_pair = row.cells.windows(2).position(|pair| pair.iter().all(|cell| is_ldbc_id(cell)));
        let ldbc_ends = ldbc_pair.map(|first| (first, first + 1));
        let (subject, object) = neo4j_ends.or(ldbc_ends)?;
        // Names of web sites end in `.id` too.
        let is_weak = neo4j_ends.is_none();
        Some(Self { subject, label: find("type"), object, is_unclear: false, is_weak, is_terse: false })
    }

    fn by_words(row: &Row<'_>) -> Option<Self> {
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
                || names_measures(row.cell(column))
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

/// What follows the colon in a cell of a Neo4j header, without its id space.
fn neo4j_type(cell: &[u8]) -> &[u8] {
    let field = cell.split(|byte| b"({".contains(byte)).next().unwrap_or_default();
    field.iter().rposition(|&byte| byte == b':').map_or(&[], |colon| &field[colon + 1..])
}

/// Tells whether a row is the header of one of Neo4j's files of nodes.
pub(super) fn heads_nodes(row: &Row<'_>) -> bool {
    let has = |mark: &[u8]| row.cells.iter().any(|cell| neo4j_type(cell) == mark);
    let is_named = |name: &[u8]| row.cells.iter().any(|cell| **cell == *name);
    // The second form is that of its Graph Data Science library.
    has(b"ID") && has(b"LABEL") || is_named(b"nodeId") && is_named(b"labels")
}

/// Tells whether a row that names no pair of ends still has the words of a header.
pub(super) fn has_header_words(row: &Row<'_>) -> bool {
    let words = || row.cells.iter().map(|cell| word(cell)).filter(|word| word.len() > 1);
    let is_known = |word: &String| [SUBJECTS, OBJECTS, LABELS].iter().any(|list| fit(word, list).is_some());
    row.cells.iter().any(|cell| matches!(neo4j_type(cell), b"START_ID" | b"END_ID"))
        || words().any(|word| fit(&word, ONLY_HEADERS).is_some())
        || words().filter(|word| is_known(word) && !is_among(word, ALSO_NAMES)).count() > 1
}
