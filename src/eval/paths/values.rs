//! The weights and the times of edges, from the graph's properties.

use std::{fmt, sync::Arc};

use super::table::{Edge, Measure, Measured, Neighbour};
use crate::{
    control::Control,
    error::{Error, Result},
    index::{Cursor, EdgeRows, Graph, Lists, Property},
    plan::{Measures, Planned, RowReader, Source},
};

/// A sum of weights, or none. Unlike a float, it can be compared and hashed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Cost(u64);

impl Cost {
    pub const NONE: Self = Self(f64::NAN.to_bits());

    #[inline]
    pub fn get(self) -> Option<f64> {
        (self != Self::NONE).then(|| f64::from_bits(self.0))
    }
}

impl fmt::Debug for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    plan: &'a Planned,
    graph: &'a Graph,
    /// What a search's weights are to be divided by. Decimals are added up as whole numbers of their last
    /// digit, so that 0.1 + 0.2 is 0.3.
    unit: f64,
}

impl<'a> Values<'a> {
    pub fn new(plan: &'a Planned, graph: &'a Graph) -> Self {
        let scale = plan.measures.weight.as_ref().and_then(Property::scale);
        Self { plan, graph, unit: 10f64.powi(scale.unwrap_or(0).into()) }
    }

    #[inline]
    pub fn has_weight(&self) -> bool {
        self.plan.measures.weight.is_some()
    }

    pub fn has_time(&self) -> bool {
        self.plan.measures.time.is_some()
    }

    pub fn has_any(&self) -> bool {
        self.has_weight() || self.has_time()
    }

    pub fn measured(&self) -> Measured {
        Measured { has_weights: self.has_weight(), has_times: self.has_time() }
    }

    /// Tells whether any edge of the graph has a negative weight.
    pub fn has_negative_weight(&self) -> bool {
        self.plan.measures.weight.as_ref().is_some_and(|weight| weight.number(*weight.codes().start()) < 0.0)
    }

    /// The names of the weight and of the time.
    pub fn names(&self) -> [Option<Box<str>>; 2] {
        let Measures { weight, time } = &self.plan.measures;
        [weight, time].map(|property| property.as_ref().map(|property| property.name().into()))
    }

    /// Converts a search's sum of weights to a cost in the property's own unit.
    #[inline]
    pub fn cost(&self, sum: f64) -> Cost {
        if self.has_weight() { Cost((sum / self.unit).to_bits()) } else { Cost::NONE }
    }

    /// Fails, and names the edge, if its weight or its time cannot be used.
    #[inline(always)]
    pub fn check(&self, from: u32, to: Neighbour, measure: Measure) -> Result<()> {
        if measure.is_valid() { Ok(()) } else { self.refuse(to.edge_from(from), measure) }
    }

    #[cold]
    fn refuse(&self, edge: Edge, measure: Measure) -> Result<()> {
        let [weight, time] = self.names().map(Option::unwrap_or_default);
        let (fault, test) = match measure.weight / self.unit {
            _ if measure.time == Measure::NO_TIME => (format!("no {time}"), time.into()),
            missing if missing.is_nan() => (format!("no {weight}"), weight.into()),
            negative @ ..0.0 => (format!("a negative {weight}, {negative}"), format!("{weight} >= 0")),
            _ => (format!("an infinite {weight}"), format!("{weight} < 1e308")),
        };
        let (subject, object) = (self.graph.node_name(edge.subject)?, self.graph.node_name(edge.object)?);
        let label = self.graph.label_name(edge.label)?;
        Err(Error::Invalid(format!(
            "the edge {subject} {label} {object} has {fault}; to leave such edges out, write {{{test}}} after the label"
        )))
    }

    /// None if the plan has neither a weight nor a time.
    pub fn reader(&self, control: &'a Control) -> Option<ValueReader<'a>> {
        let Measures { weight, time } = &self.plan.measures;
        self.has_any().then(|| ValueReader {
            plan: self.plan,
            graph: self.graph,
            tests: Vec::new(),
            control,
            weight: weight.as_ref().map(|weight| (weight, weight.cursor())),
            time: time.as_ref().map(Property::cursor),
            labels: Vec::new(),
            measures: Vec::new(),
        })
    }
}

pub(super) struct ValueReader<'a> {
    plan: &'a Planned,
    /// The operands that have been met, each with its test if it has one.
    tests: Vec<(u32, Option<RowReader<'a>>)>,
    graph: &'a Graph,
    control: &'a Control,
    weight: Option<(&'a Property, Cursor<'a>)>,
    time: Option<Cursor<'a>>,
    /// The labels that have been met, ascending.
    labels: Vec<LabelRows<'a>>,
    measures: Vec<Measure>,
}

struct LabelRows<'a> {
    label: u32,
    lists: Arc<Lists>,
    rows: EdgeRows<'a>,
}

impl ValueReader<'_> {
    /// An edge's distinct times, ascending, each with the least weight among the property rows that have that time. A
    /// row counts if it passes the test of one of `operands`. A missing weight counts as the least, so that the search
    /// reports it.
    pub fn of(&mut self, edge: Edge, operands: impl Iterator<Item = u32> + Clone) -> Result<&[Measure]> {
        let at = match self.labels.binary_search_by_key(&edge.label, |known| known.label) {
            Ok(at) => at,
            Err(at) => {
                let lists = self.graph.lists(edge.label, self.control)?;
                let rows = self.graph.edge_rows(edge.label)?;
                self.labels.insert(at, LabelRows { label: edge.label, lists, rows });
                at
            }
        };
        let LabelRows { lists, rows, .. } = &mut self.labels[at];
        self.measures.clear();
        let Some(number) = lists.number(edge.subject, edge.object)? else { return Ok(&[]) };
        for row in rows.of(number)? {
            if self.plan.tests.is_some() && !passes_any(self.plan, &mut self.tests, operands.clone(), row)? {
                continue;
            }
            let weight = match &mut self.weight {
                None => 0.0,
                Some((property, cursor)) => match cursor.codes(row)?.next() {
                    None => f64::NAN,
                    Some(code) if property.scale().is_some() => code as f64,
                    Some(code) => property.number(code),
                },
            };
            let Some(times) = &mut self.time else {
                self.measures.push(Measure { weight, time: 0 });
                continue;
            };
            let before = self.measures.len();
            let time = |code: i64| code.clamp(Measure::NO_TIME + 1, !Measure::NO_TIME - 1);
            self.measures.extend(times.codes(row)?.map(|code| Measure { weight, time: time(code) }));
            if self.measures.len() == before {
                self.measures.push(Measure { weight, time: Measure::NO_TIME });
            }
        }
        self.measures.sort_unstable_by(|a, b| {
            (a.time, !a.weight.is_nan())
                .cmp(&(b.time, !b.weight.is_nan()))
                .then(a.weight.total_cmp(&b.weight))
        });
        self.measures.dedup_by_key(|measure| measure.time);
        Ok(&self.measures)
    }
}

/// Tells whether a row passes the test of one of some operands.
fn passes_any<'a>(
    plan: &'a Planned,
    tests: &mut Vec<(u32, Option<RowReader<'a>>)>,
    operands: impl Iterator<Item = u32>,
    row: u64,
) -> Result<bool> {
    for operand in operands {
        let at = tests.iter().position(|(known, _)| *known == operand).unwrap_or_else(|| {
            let tested =
                if let Source::Labels(labels) = plan.source(operand) { plan.tested(&labels) } else { None };
            tests.push((operand, tested.map(|tested| tested.test.reader())));
            tests.len() - 1
        });
        // The edge was read under the run's limits, and its rows were tested then.
        if tests[at].1.as_mut().map_or(Ok(true), |test| test.passes(row, &mut Control::default().meter()))? {
            return Ok(true);
        }
    }
    Ok(false)
}
