//! Between the values of one property and their codes, which are in the same order.

use super::value::{Value, ValueType, nearest_double};

/// How a property's values are coded. Text is not coded here: its code is its rank among the texts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coding {
    pub value_type: ValueType,
    /// A code is a number, or seconds since 1970, times ten to this power. Doubles that are not
    /// all short decimals have none, and are coded by their bits.
    pub scale: Option<u8>,
    /// Decimals keep this many digits after the point even if they are zeros, as `12.50` does.
    pub least_scale: u8,
    pub is_utc: bool,
}

impl Coding {
    const NO_SCALE: u8 = u8::MAX;

    /// The code of a value whose type widens to this one, and which the scale was chosen for.
    pub fn encode(self, value: &Value<'_>) -> Option<i64> {
        let rescaled = |units_scale: u8| {
            let unit = 10i128.pow(units_scale.checked_sub(self.scale?)?.into());
            i64::try_from(value.in_smallest_units()?.div_euclid(unit)).ok()
        };
        match (self.value_type, value) {
            (_, &Value::Boolean(truth)) => Some(truth.into()),
            (ValueType::Date, &Value::Date(days)) => Some(days.into()),
            (ValueType::Integer, &Value::Integer(number)) => Some(number),
            (ValueType::Double, _) => Some(match self.scale {
                Some(scale) => (value.to_f64()? * 10f64.powi(scale.into())).round() as i64,
                // Adding zero makes -0 into 0.
                None => in_order((value.to_f64()? + 0.0).to_bits() as i64),
            }),
            (ValueType::Time, _) => rescaled(9),
            _ => rescaled(18),
        }
    }

    /// The value of a code; none for text.
    pub fn decode(self, code: i64) -> Option<Value<'static>> {
        let mut scale = self.scale.unwrap_or(0);
        Some(match self.value_type {
            ValueType::Boolean => Value::Boolean(code != 0),
            ValueType::Integer => Value::Integer(code),
            ValueType::Decimal => {
                let mut digits = code;
                while scale > self.least_scale && digits % 10 == 0 {
                    digits /= 10;
                    scale -= 1;
                }
                Value::Decimal { digits, scale }
            }
            ValueType::Double => Value::Double(self.number(code)),
            ValueType::Date => Value::Date(code as i32),
            ValueType::Time => {
                let per_second = 10i64.pow(scale.into());
                let nanos = code.rem_euclid(per_second) * (1_000_000_000 / per_second);
                Value::Time { seconds: code.div_euclid(per_second), nanos: nanos as u32, is_utc: self.is_utc }
            }
            ValueType::Text => return None,
        })
    }

    /// The number that a code stands for.
    #[inline]
    pub fn number(self, code: i64) -> f64 {
        self.scale.map_or(f64::from_bits(in_order(code) as u64), |scale| nearest_double(code, scale))
    }

    pub(super) fn to_bytes(self) -> [u8; 4] {
        [self.value_type as u8, self.scale.unwrap_or(Self::NO_SCALE), self.least_scale, self.is_utc.into()]
    }

    pub(super) fn from_bytes([value_type, scale, least_scale, is_utc]: [u8; 4]) -> Option<Self> {
        let value_type = *ValueType::ALL.get(usize::from(value_type))?;
        let scale = (scale != Self::NO_SCALE).then_some(scale);
        let fits = scale.is_none_or(|scale| scale <= if value_type == ValueType::Time { 9 } else { 18 });
        fits.then_some(Self { value_type, scale, least_scale, is_utc: is_utc != 0 })
    }
}

/// Turns the bits of a double into an integer that sorts as it does, and back.
#[inline]
fn in_order(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}
