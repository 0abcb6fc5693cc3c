//! What the values of a property have in common, which decides its type and its coding.

use crate::index::{Coding, Value, ValueType};

/// A little less than the greatest `i64`, so that an estimate in floating point is safe.
const GREATEST_CODE: f64 = 9e18;
/// A decimal of fewer digits than this has is told from every other by the nearest double.
const GREATEST_SHORT_DOUBLE: f64 = 1e15;
const NO_SCALE: u8 = u8::MAX;

/// Tells whether text is a usual way to write that a number or a date is missing.
pub(super) fn says_missing(text: &str) -> bool {
    matches!(
        text,
        "NA" | "N/A" | "n/a" | "#N/A" | "<NA>" | "NaN" | "nan" | "NaT" | "null" | "NULL" | "None" | "\\N"
    )
}

/// Censuses add up in any order to the same result.
#[derive(Clone, Default)]
pub(super) struct Census {
    /// The narrowest type of the values that are not text.
    narrowest: Option<ValueType>,
    not_texts: u64,
    texts: u64,
    /// The least of the texts that had no stated type.
    example: Option<String>,
    /// The fewest and the most digits after the point.
    scales: Option<[u8; 2]>,
    /// Of the numbers, or of the seconds since 1970.
    magnitude: f64,
    has_zones: bool,
}

impl Census {
    pub fn add_untyped(&mut self, text: &str) {
        match Value::infer(text) {
            Value::Text(_) if says_missing(text) => {}
            Value::Text(_) => {
                self.texts += 1;
                self.offer_example(text);
            }
            value => self.add(&value),
        }
    }

    pub fn add(&mut self, value: &Value<'_>) {
        let (scale, magnitude) = match *value {
            Value::Text(_) => return self.texts += 1,
            Value::Boolean(_) => (0, 0.0),
            Value::Integer(number) => (0, number as f64),
            Value::Decimal { digits, scale } => (scale, digits as f64 / 10f64.powi(scale.into())),
            Value::Double(number) => (shortest_scale(number), number),
            Value::Date(days) => (0, f64::from(days) * 86_400.0),
            Value::Time { seconds, nanos, is_utc } => {
                self.has_zones |= is_utc;
                ((0..9).find(|&scale| nanos % 10u32.pow(9 - scale) == 0).unwrap_or(9) as u8, seconds as f64)
            }
        };
        self.not_texts += 1;
        self.widen(value.value_type(), [scale; 2], magnitude.abs());
    }

    pub fn join(&mut self, other: &Self) {
        if let Some((value_type, scales)) = other.narrowest.zip(other.scales) {
            self.widen(value_type, scales, other.magnitude);
        }
        other.example.iter().for_each(|text| self.offer_example(text));
        self.not_texts += other.not_texts;
        self.texts += other.texts;
        self.has_zones |= other.has_zones;
    }

    fn widen(&mut self, value_type: ValueType, [least, most]: [u8; 2], magnitude: f64) {
        self.narrowest = Some(self.narrowest.map_or(value_type, |known| known.widened(value_type)));
        self.scales = Some(self.scales.map_or([least, most], |[low, high]| [low.min(least), high.max(most)]));
        self.magnitude = self.magnitude.max(magnitude);
    }

    fn offer_example(&mut self, text: &str) {
        if self.example.as_deref().is_none_or(|example| text < example) {
            self.example = Some(text.to_owned());
        }
    }

    pub fn coding(&self) -> Coding {
        let [least_scale, most] = self.scales.unwrap_or_default();
        let fits = |scale: u8, limit: f64| scale <= 18 && self.magnitude * 10f64.powi(scale.into()) < limit;
        let coding = |value_type, scale| Coding { value_type, scale, least_scale: 0, is_utc: false };
        match self.narrowest.filter(|_| self.texts == 0).unwrap_or(ValueType::Text) {
            ValueType::Decimal if fits(most, GREATEST_CODE) => {
                Coding { least_scale, ..coding(ValueType::Decimal, Some(most)) }
            }
            ValueType::Decimal | ValueType::Double => {
                coding(ValueType::Double, Some(most).filter(|&most| fits(most, GREATEST_SHORT_DOUBLE)))
            }
            ValueType::Time => {
                let scale = (0..=most).rfind(|&scale| fits(scale, GREATEST_CODE)).unwrap_or(0);
                Coding { is_utc: self.has_zones, ..coding(ValueType::Time, Some(scale)) }
            }
            other => coding(other, Some(0)),
        }
    }

    /// What a user may not expect of the coding.
    pub fn warning(&self, name: &str) -> Option<String> {
        let (coding, [_, most]) = (self.coding(), self.scales?);
        if let (ValueType::Time, Some(scale)) =
            (coding.value_type, coding.scale.filter(|&scale| scale < most))
        {
            return Some(format!(
                "the times of {name:?} span so long that they keep only {scale} decimals of a second"
            ));
        }
        let narrowest = self.narrowest.filter(|&narrowest| narrowest != ValueType::Text)?;
        let example: String = self.example.as_ref()?.chars().take(40).collect();
        (self.texts <= self.not_texts / 20).then(|| {
            format!(
                "the property {name:?} is text, as {} of its {} values, such as {example:?}, cannot be of type {narrowest}",
                self.texts,
                self.texts + self.not_texts,
            )
        })
    }
}

/// The fewest digits after the point of a short decimal whose nearest double this is.
fn shortest_scale(number: f64) -> u8 {
    let mut power = 1.0;
    for scale in 0..=18 {
        let digits = (number * power).round();
        if digits.abs() >= GREATEST_SHORT_DOUBLE {
            break;
        } else if digits / power == number {
            return scale;
        }
        power *= 10.0;
    }
    NO_SCALE
}
