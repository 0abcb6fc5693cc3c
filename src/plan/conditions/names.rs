//! A comparison on the value that a node itself stands for: a literal, or a name of an edge list.

use super::constants::value_of;
use crate::{
    control::Meter,
    error::Result,
    index::{Graph, Name, NameKind, Role, Value, ValueType, Verdicts},
    syntax::{self, Comparison},
};

pub(super) struct NameTest {
    comparison: Comparison,
    /// The constants that are compared by their values.
    values: Vec<Value<'static>>,
    verdicts: Verdicts,
}

impl NameTest {
    /// Only the constants in `by_value` are compared. The caller applies the negation, if `comparison` has one.
    pub fn new(graph: &Graph, comparison: &Comparison, by_value: &[&syntax::Name]) -> Self {
        let values = by_value.iter().map(|constant| value_of(graph, constant)).collect();
        Self { comparison: comparison.clone(), values, verdicts: Verdicts::new(graph.node_count().into()) }
    }

    pub fn values(&self) -> &[Value<'static>] {
        &self.values
    }

    pub fn passes(&self, graph: &Graph, node: u32, meter: &mut Meter<'_>) -> Result<bool> {
        if let Some(verdict) = self.verdicts.get(node.into()) {
            return Ok(verdict);
        }
        let name = graph.name(Role::Node, node)?;
        meter.tick(256 + 32 * self.values.len())?;
        let mut orders = self.values.iter().filter_map(|constant| order(&name, constant));
        let verdict = match &self.comparison {
            Comparison::Among { .. } => orders.any(|order| order.is_eq()),
            Comparison::Beyond { side, or_equal, .. } => {
                orders.any(|order| order == *side || (*or_equal && order.is_eq()))
            }
            Comparison::Like(pattern) => {
                meter.tick(name.text.len().saturating_mul(pattern.cost_per_byte()) / 8)?;
                match name.kind {
                    NameKind::Plain | NameKind::Iri => pattern.matches(&name.text),
                    _ => matches!(Value::of_name(name), Some(Value::Text(text)) if pattern.matches(&text)),
                }
            }
        };
        self.verdicts.set(node.into(), verdict);
        Ok(verdict)
    }
}

/// Compares a node with a constant, if their types allow. A name from an edge list is compared as text with a text
/// constant, and otherwise as the value that it parses to.
pub(super) fn order(name: &Name, constant: &Value<'_>) -> Option<std::cmp::Ordering> {
    match (name.kind, constant) {
        (NameKind::Plain, Value::Text(text)) => Some(name.text.as_str().cmp(text)),
        (_, Value::Text(text)) => match Value::of_name(name.clone())? {
            value if value.value_type().is_moment() => value.compare(&ValueType::Time.parse(text)?),
            value => value.compare(constant),
        },
        _ => Value::of_name(name.clone())?.compare(constant),
    }
}
