//! Example queries made from the graph at hand, so that each of them has answers.

use serde_json::{Value, json};

use super::call::Call;
use crate::{
    error::Result,
    index::{NameKind, Role, RowCursor},
    matrix::ColumnsOnly,
};

/// Chains start from this many edges of a label, which are spread over its first cells.
const STARTS: usize = 8;
const CELLS_BETWEEN_STARTS: usize = 97;
/// A chain of this many edges makes a closure worth showing, and a drawing that still fits.
const CHAIN_EDGES: usize = 4;

/// Distinct nodes that edges of one label join in turn. There are two or more.
pub(super) struct Chain {
    label: u32,
    nodes: Vec<u32>,
}

impl Chain {
    /// The terms that the page's help fills its examples with.
    pub fn as_json(&self, call: &Call<'_>) -> Result<Value> {
        Ok(json!({
            "start": call.node_term(self.nodes[0])?,
            "label": call.full_terms(Role::Label, &[self.label])?[0],
            "end": call.node_term(self.nodes[self.nodes.len() - 1])?,
        }))
    }

    pub fn examples(&self, call: &Call<'_>) -> Result<Vec<Value>> {
        let (label, nodes) = (self.label, &self.nodes);
        let ends = [nodes[0], nodes[nodes.len() - 1]];
        let readable = call.wording.nodes_within(&ends, &call.control)?;
        let [start_words, end_words] =
            [0, 1].map(|end| readable[end].label.as_ref().unwrap_or(&readable[end].name));
        let start = call.wording.in_query(Role::Node, ends[0])?;
        let end = call.wording.in_query(Role::Node, ends[1])?;
        let step = call.wording.in_query(Role::Label, label)?;
        let any = if call.graph.label_id("_")?.is_some() { "!()" } else { "_" };
        let property = call.in_sparql(Role::Label, label)?;
        let examples = [
            (format!("What leads to {end_words}?"), format!("?x {step}+ {end}")),
            (format!("Where does {start_words} lead?"), format!("{start} {step}+ ?y")),
            ("How are the two related?".into(), format!("{start} ({any}|^{any})+ {end}")),
            (
                "The largest hubs, in SPARQL".into(),
                format!(
                    "SELECT ?hub (COUNT(*) AS ?edges) {{ ?x {property} ?hub }} GROUP BY ?hub ORDER BY DESC(?edges) LIMIT 10"
                ),
            ),
        ];
        Ok(examples.into_iter().map(|(about, query)| json!({"about": about, "query": query})).collect())
    }

    /// The first chain of full length, which a hierarchy gives, or else the longest of those tried.
    /// `labels` are those to choose from, the largest first.
    pub fn longest(call: &Call<'_>, labels: &[u32]) -> Result<Option<Chain>> {
        let mut longest: Option<Chain> = None;
        for &label in labels {
            let Some(edges) = call.graph.edges(label)? else { continue };
            let (matrix, mut cursor) = (edges.load(&call.control)?, RowCursor::default());
            let stride = CELLS_BETWEEN_STARTS.min(matrix.cell_count() as usize / STARTS).max(1);
            for cell in matrix.cells().step_by(stride).take(STARTS) {
                let (subject, object) = cell?;
                call.control.check()?;
                let mut nodes = vec![subject];
                let mut candidates = vec![object];
                // The names of blank nodes and literals would tell a newcomer nothing.
                while nodes.len() <= CHAIN_EDGES
                    && let Some(next) =
                        first_named(call, candidates.into_iter().filter(|node| !nodes.contains(node)))?
                {
                    nodes.push(next);
                    candidates = Vec::new();
                    let mut first_columns = ColumnsOnly(|columns: &[u32]| {
                        candidates.extend(columns.iter().take(STARTS - candidates.len()));
                        Ok(())
                    });
                    cursor.read(&matrix, &[next], &mut first_columns, &mut call.control.meter())?;
                }
                let shortest_allowed = longest.as_ref().map_or(2, |chain| chain.nodes.len() + 1);
                if nodes.len() >= shortest_allowed && first_named(call, [subject])?.is_some() {
                    if nodes.len() > CHAIN_EDGES {
                        return Ok(Some(Chain { label, nodes }));
                    }
                    longest = Some(Chain { label, nodes });
                }
            }
        }
        Ok(longest)
    }
}

fn first_named(call: &Call<'_>, nodes: impl IntoIterator<Item = u32>) -> Result<Option<u32>> {
    for node in nodes {
        if matches!(call.graph.kind(Role::Node, node)?, NameKind::Plain | NameKind::Iri) {
            return Ok(Some(node));
        }
    }
    Ok(None)
}
