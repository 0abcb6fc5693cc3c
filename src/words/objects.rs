//! The objects of a label, as the values of its subjects.

use std::cmp::Ordering;

use super::{
    adjacent::{Direction, adjacent, ascending},
    names::names_of,
    texts::Text,
    wording::Wording,
};
use crate::{
    control::Control,
    error::Result,
    index::{Name, NameKind, Role, Value},
    sort::CompactSort,
};

impl Wording {
    /// For each of `nodes`, the values that a label leads to, ascending. Of texts in several languages it
    /// has those in the best one.
    pub(crate) fn objects(
        &self,
        label: u32,
        nodes: &[u32],
        control: &Control,
    ) -> Result<Vec<Vec<Value<'static>>>> {
        let mut charge = control.empty_charge();
        let distinct = ascending(nodes.iter().copied());
        let mut edges = adjacent(&self.graph, label, Direction::Outgoing, &distinct, control, &mut charge)?;
        edges.sort_unstable();
        let names =
            names_of(&self.graph, &Vec::from_iter(edges.iter().map(|edge| edge.far)), control, &mut charge)?;
        let fit = |name: &Name| {
            let text = Text::of(name.clone()).filter(|text| !text.language.is_empty());
            text.map(|text| self.languages.fit(&text.language))
        };
        let of_node = |&node: &u32| {
            let names = &names[edges.partition_point(|edge| edge.near < node)
                ..edges.partition_point(|edge| edge.near <= node)];
            let best = names.iter().filter_map(fit).min();
            let fitting = names.iter().filter(|name| fit(name).is_none_or(|fit| Some(fit) == best));
            let mut values = fitting.map(|name| self.as_value(name)).collect::<Result<Vec<_>>>()?;
            let is_nan = |value: &Value<'_>| value.to_f64().is_some_and(f64::is_nan);
            values.retain(|value| !is_nan(value));
            values.compact_sort_by(|a, b| {
                a.value_type().cmp(&b.value_type()).then(a.compare(b).unwrap_or(Ordering::Equal))
            });
            Ok(values)
        };
        nodes.iter().map(of_node).collect()
    }

    /// The value of a literal, and otherwise the name as text.
    pub(crate) fn as_value(&self, name: &Name) -> Result<Value<'static>> {
        let literal = (name.kind == NameKind::Literal).then(|| Value::of_name(name.clone())).flatten();
        literal.map_or_else(|| Ok(Value::Text(self.show(Role::Node, name)?.into())), Ok)
    }
}
