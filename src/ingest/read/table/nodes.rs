//! Telling a table of nodes from one of edges, and finding the column that names its nodes.

use super::{
    header::{Roles, neo4j_type, word},
    layout::{Extra, RoleColumns, heads_nodes, position},
    rows::Row,
};
use crate::ingest::{
    options::Column,
    read::origin::{Origin, Place, excerpt},
};

/// Where several columns have one of these words, the earlier word wins.
const IDS: [&str; 8] = ["id", "nodeid", "node", "vertexid", "vertex", "identifier", "curie", "key"];
const FILE_WORDS: [&str; 5] = ["nodes", "node", "nodelist", "vertices", "vertex"];
const EDGE_FILE_WORDS: [&str; 7] = ["edges", "edge", "edgelist", "links", "pairs", "relationships", "rels"];
/// Columns that tell something about a node, and hardly ever name a second one.
const DESCRIPTIONS: [&str; 3] = ["name", "label", "category"];

/// Columns that may well name a second node.
const LINKS: [&str; 7] = ["parent", "parents", "parentid", "child", "children", "target", "to"];

pub(super) enum Verdict {
    Edges,
    Nodes,
    /// Its file's name says nodes, and its header says nothing.
    Unclear,
}

pub(super) const UNCLEAR: &str = "left out: it is named like a table of nodes, but has no column `id`; \
    give it with --nodes, or with --columns if it has edges";

/// Decides by the name of the file and by its first row.
pub(super) fn judge(first: &Row<'_>, origin: &Origin) -> Verdict {
    let options = &*origin.options;
    if origin.holds_nodes {
        return Verdict::Nodes;
    }
    let has_picked_columns = options.columns.as_ref().is_some_and(|columns| {
        let is_name = |column: &Column| matches!(column, Column::Name(_));
        origin.place != Place::Member && !columns.iter().any(is_name)
            || columns.iter().any(is_name)
                && columns.iter().all(|column| position(column, Some(first)).is_some())
    });
    if origin.place == Place::Alone || has_picked_columns || Roles::of(first).is_some() {
        return Verdict::Edges;
    }
    let is_named = is_named_like_nodes(&origin.name);
    let has_id = id_column(first).is_some() || options.node_id.is_some();
    let words: Vec<_> = first.filled().map(|column| word(first.cell(column))).collect();
    // Two or three columns in other words are an edge list, such as `id,parent`.
    let describes_ids = words.first().is_some_and(|first| first == "id")
        && options.columns.is_none()
        && options.header != Some(false)
        && (words.len() > 3
            || options.header.is_none() && (is_ldbc_part(&origin.name) || is_description(&words[1..])));
    if is_marked_header(first) || describes_ids || is_named && has_id {
        Verdict::Nodes
    } else if is_named && options.columns.is_none() {
        Verdict::Unclear
    } else {
        Verdict::Edges
    }
}

fn is_description(words: &[String]) -> bool {
    words.iter().all(|word| DESCRIPTIONS.contains(&word.as_str()))
}

/// Looks at the file's own name, or at its folder's if it is one of the parts that Spark writes.
fn is_named_like_nodes(path: &str) -> bool {
    let path = path.to_ascii_lowercase();
    let name = path.rsplit(['/', '\\']).find(|name| !name.starts_with("part-") && !name.contains('='));
    let has = |known: &[&str]| {
        name.unwrap_or_default().split(|c: char| !c.is_alphabetic()).any(|word| known.contains(&word))
    };
    has(&FILE_WORDS) && !has(&EDGE_FILE_WORDS)
}

/// LDBC's generator numbers its files, as in `person_0_0.csv`.
fn is_ldbc_part(path: &str) -> bool {
    path.contains("_0_0.csv")
}

fn is_marked_header(row: &Row<'_>) -> bool {
    row.cells.iter().any(|cell| neo4j_type(cell) == b"ID") || heads_nodes(row)
}

pub(super) fn id_column(header: &Row<'_>) -> Option<usize> {
    let find = |wanted: &str| header.cells.iter().position(|cell| word(cell) == wanted);
    let marked = header.cells.iter().position(|cell| neo4j_type(cell) == b"ID");
    marked.or_else(|| IDS.into_iter().find_map(find))
}

/// The layout of a table of nodes, and a warning if it is a guess.
pub(super) fn layout(header: &Row<'_>, origin: &Origin) -> Result<(RoleColumns, Option<String>), String> {
    let text = excerpt(header.text);
    let (id, warning) = match (&origin.options.node_id, id_column(header)) {
        (Some(given), _) => {
            let found = position(given, Some(header)).filter(|&column| column < header.cells.len());
            (found.ok_or_else(|| format!("the header {text} lacks the column of --node-id"))?, None)
        }
        (None, Some(id)) => {
            let link =
                header.cells.iter().find(|cell| !origin.holds_nodes && LINKS.contains(&word(cell).as_str()));
            let doubt = |link: &[u8]| {
                format!(
                    "it is read as a table of nodes, and {} as a property; give --columns if it has edges",
                    excerpt(link)
                )
            };
            (id, link.map(|link| doubt(link)))
        }
        (None, None) => {
            let first = header.filled().next().ok_or("a table of nodes needs names for its columns")?;
            let title = excerpt(header.cell(first));
            (
                first,
                Some(format!(
                    "{text} is read as a header, and {title} names the nodes; --node-id picks a column"
                )),
            )
        }
    };
    Ok((
        RoleColumns { subject: id, label: None, object: id, extra: Extra::Within(header.cells.len()) },
        warning,
    ))
}
