//! The values of properties, as typed columns.

use k2path::{Plan, Result, ShownProperty, Value, ValueType};

use crate::columns::{Column, Recoding, Values};

const MICROS_PER_SECOND: i64 = 1_000_000;

/// A shown property, with what decides the type of its column. That is the same for all tables of a query.
#[derive(Clone)]
pub struct Typed {
    pub property: ShownProperty,
    value_type: ValueType,
    is_list: bool,
}

impl Typed {
    pub fn new(property: ShownProperty, plan: &Plan) -> Result<Self> {
        Ok(Self { value_type: property.value_type()?, is_list: property.may_have_several(plan), property })
    }

    /// For the edges of a subgraph, which may have several rows where a step of a path has one.
    pub fn as_list_if(&self, has_several: bool) -> Self {
        Self { is_list: self.is_list || has_several, ..self.clone() }
    }

    /// A column with a cell for each list of values.
    pub fn column<'a>(&self, rows: impl Iterator<Item = &'a [Value<'a>]> + Clone) -> Column {
        if !self.is_list {
            return self.single(rows.map(<[_]>::first).collect());
        }
        let mut offsets = vec![0];
        rows.clone().for_each(|row| offsets.push(offsets[offsets.len() - 1] + row.len() as i64));
        Values::Lists { offsets, items: Box::new(self.single(rows.flatten().map(Some).collect())) }.into()
    }

    /// Decimals become floats, which is what data frames compute with.
    fn single(&self, cells: Vec<Option<&Value<'_>>>) -> Column {
        fn typed<T: Default>(
            cells: &[Option<&Value<'_>>],
            read: impl Fn(&Value<'_>) -> Option<T>,
            values: impl FnOnce(Vec<T>) -> Values,
        ) -> Column {
            let cells: Vec<_> = cells.iter().map(|cell| cell.and_then(&read)).collect();
            let is_missing =
                cells.iter().any(Option::is_none).then(|| cells.iter().map(Option::is_none).collect());
            Column { values: values(cells.into_iter().map(Option::unwrap_or_default).collect()), is_missing }
        }
        match self.value_type {
            ValueType::Boolean => {
                typed(&cells, |value| Some(*value == Value::Boolean(true)), Values::Booleans)
            }
            ValueType::Integer => typed(
                &cells,
                |value| if let Value::Integer(number) = *value { Some(number) } else { None },
                Values::Integers,
            ),
            ValueType::Decimal | ValueType::Double => typed(&cells, |value| value.to_f64(), Values::Floats),
            ValueType::Date => typed(
                &cells,
                |value| if let Value::Date(days) = *value { Some(days) } else { None },
                Values::Dates,
            ),
            ValueType::Time => {
                typed(&cells, micros, |micros| Values::Times { micros, is_utc: self.property.is_utc() })
            }
            _ => {
                let texts: Vec<_> = cells.iter().map(|cell| cell.map(Value::to_string)).collect();
                let Recoding { dictionary, codes } = Recoding::new(texts.iter().map(Option::as_deref));
                Column::names(codes, &dictionary)
            }
        }
    }
}

/// Microseconds since 1970, if they fit.
fn micros(value: &Value<'_>) -> Option<i64> {
    match *value {
        Value::Date(days) => (i64::from(days) * 86_400).checked_mul(MICROS_PER_SECOND),
        Value::Time { seconds, nanos, .. } => {
            seconds.checked_mul(MICROS_PER_SECOND)?.checked_add((nanos / 1000).into())
        }
        _ => None,
    }
}

/// The time of a cell of [`Values::Times`].
pub fn time_of(micros: i64, is_utc: bool) -> Value<'static> {
    let nanos = micros.rem_euclid(MICROS_PER_SECOND) as u32 * 1000;
    Value::Time { seconds: micros.div_euclid(MICROS_PER_SECOND), nanos, is_utc }
}
