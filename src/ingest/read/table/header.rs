//! The words that headers use, and the columns that they point to.

use super::rows::Row;

/// A header is looked for in this many rows.
pub(super) const MOST_TITLE_ROWS: usize = 20;

// Where several columns have a word of one list, the earlier word wins.
const SUBJECTS: &str = "subject subj source head from src node1 entity1 origin sub start s h";
const OBJECTS: &str = "object obj target tail to dst dest destination tgt node2 entity2 end o t";
const LABELS: &str = "predicate pred relation relationship property rel edgelabel label edgetype \
    relationtype relationshiptype interaction edge type p r";
/// The words for two ends that go together. `source` beside `from` and `to` is something else.
const PAIRS: [[&str; 2]; 15] = [
    ["subject", "object"],
    ["subj", "obj"],
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["head", "tail"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["src", "tgt"],
    ["node1", "node2"],
    ["entity1", "entity2"],
    ["origin", "destination"],
    ["sub", "obj"],
    SPAN,
];
/// These are as often the two ends of a time.
const SPAN: [&str; 2] = ["start", "end"];
/// The ends in the annotation files of the Human Phenotype Ontology.
const HPO_PAIRS: [[&str; 2]; 3] =
    [["databaseid", "hpoid"], ["ncbigeneid", "hpoid"], ["ncbigeneid", "diseaseid"]];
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

/// How well a word fits a list: the lower the better. An id is better than a name.
fn fit(word: &str, list: &str) -> Option<(usize, usize)> {
    list.split(' ').enumerate().find_map(|(place, known)| {
        let ending = word.strip_prefix(known)?;
        let rank = ENDINGS.iter().position(|known| *known == ending)?;
        (ending.is_empty() || known.len() > 1).then_some((place, rank.min(2)))
    })
}

/// A column whose word fits a list best.
#[derive(Clone, Copy)]
struct Fit {
    column: usize,
    /// Another fits as well.
    is_tied: bool,
}

fn best(words: &[String], list: &str) -> Option<Fit> {
    let fits = || words.iter().enumerate().filter_map(|(column, word)| Some((fit(word, list)?, column)));
    let (best, column) = fits().min()?;
    Some(Fit { column, is_tied: fits().any(|(other, at)| other == best && at != column) })
}

/// The column that is named most like one of labels.
pub(super) fn label_column(titles: &[String]) -> Option<usize> {
    let words: Vec<_> = titles.iter().map(|title| word(title.as_bytes())).collect();
    best(&words, LABELS).map(|fit| fit.column)
}

/// The subject and the object, and another pair of columns that could be those.
fn ends(words: &[String]) -> Option<([Fit; 2], Option<[usize; 2]>)> {
    let find = |[subject, object]: [&str; 2]| Some([best(words, subject)?, best(words, object)?]);
    let columns = |pair: [Fit; 2]| pair.map(|end| end.column);
    let kin = find(KIN)
        .map(|[parent, child]| if parent.column < child.column { [parent, child] } else { [child, parent] });
    let Some(apart) = find([SUBJECTS, OBJECTS]) else { return kin.map(|kin| (kin, None)) };
    if let Some(kin) = kin.filter(|_| find(SPAN).map(columns) == Some(columns(apart))) {
        return Some((kin, None));
    }
    let shared =
        |one: [Fit; 2], other: [Fit; 2]| (0..2).filter(|&end| one[end].column == other[end].column).count();
    let pairs = || PAIRS.into_iter().filter_map(find);
    let sharing = |count: usize| pairs().find(|&pair| shared(pair, apart) == count);
    let chosen = sharing(2).or(sharing(1)).unwrap_or(apart);
    let mut rivals = PAIRS.into_iter().filter(|&pair| pair != SPAN).filter_map(find).chain(kin);
    Some((chosen, rivals.find(|&pair| shared(pair, chosen) == 0).map(columns)))
}

/// The columns that a row would name if it were a header.
pub(super) struct Roles {
    pub subject: usize,
    pub label: Option<usize>,
    pub object: usize,
    /// Another column fits a role as well as the chosen one.
    pub is_tied: bool,
    /// Other columns that are named like a subject and an object.
    pub rivals: Option<[usize; 2]>,
    /// If none is named like a label, the columns whose names do not rule that out.
    pub unknown: Vec<usize>,
    /// The same row could well be an edge.
    pub is_weak: bool,
    /// Its words are single letters.
    pub is_terse: bool,
}

impl Roles {
    pub fn of(row: &Row<'_>) -> Option<Self> {
        let by_words = Self::by_words(row);
        let is_unclear = |roles: &Self| roles.is_tied || !roles.unknown.is_empty();
        match Self::marked(row) {
            // `:TYPE` is the label whatever else there is, but words know more than the other marks.
            Some(marked) if marked.label.is_some() || by_words.as_ref().is_none_or(is_unclear) => {
                Some(marked)
            }
            _ => by_words.or_else(|| Self::of_phenotypes(row)),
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
        Some(Self { is_weak, ..Self::certain(subject, find("type"), object) })
    }

    fn certain(subject: usize, label: Option<usize>, object: usize) -> Self {
        let (rivals, unknown) = (None, Vec::new());
        Self { subject, label, object, is_tied: false, rivals, unknown, is_weak: false, is_terse: false }
    }

    fn of_phenotypes(row: &Row<'_>) -> Option<Self> {
        let find = |wanted: &str| row.cells.iter().position(|cell| word(cell) == wanted);
        let (subject, object) =
            HPO_PAIRS.into_iter().find_map(|[subject, object]| find(subject).zip(find(object)))?;
        // Two or three such columns are somebody's own selection, in the order that they want.
        (row.cells.len() > 3).then(|| Self::certain(subject, find("associationtype"), object))
    }

    fn by_words(row: &Row<'_>) -> Option<Self> {
        let words: Vec<_> = row.cells.iter().map(|cell| word(cell)).collect();
        let (ends, rivals) = ends(&words)?;
        let label = best(&words, LABELS);
        let is_tied = ends.iter().chain(&label).any(|fit| fit.is_tied);
        let ([subject, object], label) = (ends.map(|end| end.column), label.map(|label| label.column));
        let is_other = |column: usize| {
            column == subject
                || column == object
                || words[column].is_empty()
                || is_among(&words[column], OTHERS)
                || names_measures(row.cell(column))
        };
        let unknown: Vec<_> =
            (0..words.len()).filter(|&column| label.is_none() && !is_other(column)).collect();
        let lacks_label = !unknown.is_empty();
        let is_terse = words[subject].len() == 1 || words[object].len() == 1;
        let is_weak = is_terse || lacks_label || label.is_none() && is_among(&words[subject], ALSO_NAMES);
        // `s p t` is an edge, and only the customary letters are a header.
        let letters = [Some(subject), label, Some(object)].into_iter().flatten().map(|at| words[at].as_str());
        let is_customary =
            !is_terse || !lacks_label && is_among(&letters.collect::<String>(), "spo hrt st so ht");
        is_customary.then_some(Self { subject, label, object, is_tied, rivals, unknown, is_weak, is_terse })
    }
}

/// What follows the colon in a cell of a Neo4j header, without its id space.
pub(super) fn neo4j_type(cell: &[u8]) -> &[u8] {
    let field = cell.split(|byte| b"({".contains(byte)).next().unwrap_or_default();
    field.iter().rposition(|&byte| byte == b':').map_or(&[], |colon| &field[colon + 1..])
}

/// Tells whether a row that names no pair of ends still has the words of a header.
pub(super) fn has_header_words(row: &Row<'_>) -> bool {
    let words = || row.cells.iter().map(|cell| word(cell)).filter(|word| word.len() > 1);
    let is_known = |word: &String| [SUBJECTS, OBJECTS, LABELS].iter().any(|list| fit(word, list).is_some());
    row.cells.iter().any(|cell| matches!(neo4j_type(cell), b"START_ID" | b"END_ID"))
        || words().any(|word| fit(&word, ONLY_HEADERS).is_some())
        || words().filter(|word| is_known(word) && !is_among(word, ALSO_NAMES)).count() > 1
}
