//! A property of nodes, as triples whose objects are typed literals.

use std::ops::Range;

use hashbrown::HashMap;

use super::{
    flow::{Flow, Pace, Scope, Sink},
    matcher::Matcher,
    session::Session,
    step::sorted_set,
    table::Table,
};
use crate::{
    error::Result,
    index::{self, NameKind, Property},
    sparql::{
        algebra::{PropertyStep, Slot},
        terms::Id,
        value::Value,
    },
};

/// Some solutions of a property's pattern.
#[derive(Default)]
struct Found {
    nodes: Vec<Id>,
    codes: Vec<i64>,
}

impl Session<'_> {
    /// Joins seeds with the values of a property. Those are in the default graph, and in no named one.
    pub(super) fn property(
        &self,
        step: &PropertyStep,
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let PropertyStep { ends: [subject, object], property } = step;
        // A node that has properties is no literal, so it is never its own value.
        if scope.graph_id.is_some() || subject == object {
            return Ok(());
        }
        let wanted = match *object {
            Slot::Term(id) => self.codes_of(property, id)?,
            Slot::Var(_) => i128::MIN..i128::MAX,
        };
        let node_count = self.graph().node_count();
        let given = match *subject {
            Slot::Term(id) => Some(vec![id]),
            Slot::Var(var) => seeds.has(var).then(|| sorted_set(&seeds.column(var))),
        };
        let nodes: Box<dyn Iterator<Item = Id>> = match given {
            Some(ids) => Box::new(ids.into_iter().filter(|&id| id < node_count)),
            None => Box::new(0..node_count),
        };
        let mut matcher = Matcher::new(seeds, &self.control);
        let mut send = |found: Found| matcher.join(self.table_of(step, found)?, &|_| true, scope, sink);
        let mut pace = Pace::new(2, scope, &self.control);
        let mut full_at = pace.next_rows()?;
        let (mut cursor, mut meter, mut found) = (property.cursor(), self.control.meter(), Found::default());
        for node in nodes.take_while(|_| !wanted.is_empty()) {
            meter.tick(4)?;
            for code in cursor.codes(node.into())?.filter(|&code| wanted.contains(&code.into())) {
                found.nodes.push(node);
                found.codes.push(code);
            }
            if found.nodes.len() >= full_at {
                send(std::mem::take(&mut found))?;
                full_at = pace.next_rows()?;
            }
        }
        send(found)
    }

    /// The codes whose value is that of a literal, however it is spelled.
    fn codes_of(&self, property: &Property, id: Id) -> Result<Range<i128>> {
        let is_untagged_literal =
            |name: &index::Name| name.kind == NameKind::Literal && name.text.ends_with(['"', '>']);
        let value = self.terms().name(id)?.filter(is_untagged_literal).and_then(index::Value::of_name);
        match value.filter(|value| value.value_type().is_like(property.value_type())) {
            Some(value) => property.codes_equal_to(&value),
            None => Ok(0..0),
        }
    }

    fn table_of(&self, step: &PropertyStep, Found { nodes, codes }: Found) -> Result<Table> {
        let mut table = Table::with_rows(nodes.len(), &self.control);
        if let Slot::Var(var) = step.ends[0] {
            table = table.with(var, nodes)?;
        }
        let Slot::Var(var) = step.ends[1] else { return Ok(table) };
        let (mut known, mut meter) = (HashMap::new(), self.control.meter());
        let mut ids = Vec::with_capacity(codes.len());
        for code in codes {
            ids.push(match known.get(&code) {
                Some(&id) => id,
                None => {
                    meter.tick(256)?;
                    let (lexical, datatype) = step.property.value(code)?.to_literal();
                    *known
                        .entry(code)
                        .or_insert(self.computed(&Value::typed(lexical.into(), datatype.into()))?)
                }
            });
        }
        if self.graph().has_rdf_terms() {
            self.make_canonical(&mut ids)?;
        }
        Ok(table.with(var, ids)?)
    }
}
