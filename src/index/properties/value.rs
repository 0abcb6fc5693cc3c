//! Values and their types: how they are read from text, printed and compared.

use std::{borrow::Cow, cmp::Ordering, fmt, str::FromStr};

use super::calendar::{self, DAY_SECONDS};
use crate::error::{Error, Result};

/// The most digits after the point of a decimal.
const MAX_SCALE: usize = 18;

/// What has a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    /// Nodes have it.
    Node,
    /// Edges have it.
    Edge,
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Node { "node" } else { "edge" })
    }
}

/// The type of a property. It is parsed from its name in lower case, and displays as that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ValueType {
    /// `true` or `false`.
    Boolean,
    /// A whole number of 64 bits.
    Integer,
    /// An exact number of up to 18 digits.
    Decimal,
    /// A floating-point number of 64 bits.
    Double,
    /// A day.
    Date,
    /// A day with a time of day.
    Time,
    /// Any text.
    Text,
}

/// One value of a property. It displays as text that [`ValueType::parse`] reads back.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// `true` or `false`.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// An exact number.
    Decimal {
        /// The number without its point.
        digits: i64,
        /// How many of the digits come after the point.
        scale: u8,
    },
    /// A floating-point number. As an input, NaN is a missing value.
    Double(f64),
    /// Days since 1970-01-01.
    Date(i32),
    /// A day with a time of day.
    Time {
        /// Whole seconds since the start of 1970.
        seconds: i64,
        /// Nanoseconds after those.
        nanos: u32,
        /// Whether it had a zone, and is in UTC. One without compares as if it were.
        is_utc: bool,
    },
    /// Any text.
    Text(Cow<'a, str>),
}

impl ValueType {
    pub(crate) const ALL: [Self; 7] =
        [Self::Boolean, Self::Integer, Self::Decimal, Self::Double, Self::Date, Self::Time, Self::Text];

    /// Reads text as a value of this type, if it is one. Dates and times are in ISO 8601.
    ///
    /// ```
    /// use k2path::{Value, ValueType};
    ///
    /// assert_eq!(ValueType::Integer.parse("007"), Some(Value::Integer(7)));
    /// assert_eq!(ValueType::Date.parse("1970-01-03"), Some(Value::Date(2)));
    /// assert_eq!(ValueType::Date.parse("1970-02-30"), None);
    /// ```
    pub fn parse(self, text: &str) -> Option<Value<'_>> {
        let trimmed = text.trim_ascii();
        match self {
            Self::Boolean => boolean(trimmed).or(match trimmed {
                "1" | "t" => Some(Value::Boolean(true)),
                "0" | "f" => Some(Value::Boolean(false)),
                _ => None,
            }),
            Self::Integer => {
                let (whole, fraction) = trimmed.split_once('.').unwrap_or((trimmed, ""));
                whole.parse().ok().filter(|_| fraction.bytes().all(|byte| byte == b'0')).map(Value::Integer)
            }
            Self::Decimal => decimal(trimmed),
            Self::Double => trimmed.parse().ok().map(Value::Double),
            Self::Date => {
                let moment = calendar::parse(trimmed)?;
                let is_midnight = moment.seconds % DAY_SECONDS == 0 && moment.nanos == 0;
                i32::try_from(moment.seconds / DAY_SECONDS).ok().filter(|_| is_midnight).map(Value::Date)
            }
            Self::Time => calendar::parse(trimmed).map(|moment| Value::Time {
                seconds: moment.seconds,
                nanos: moment.nanos,
                is_utc: moment.has_zone,
            }),
            Self::Text => Some(Value::Text(text.into())),
        }
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Double)
    }

    pub(crate) fn is_moment(self) -> bool {
        matches!(self, Self::Date | Self::Time)
    }

    /// Tells whether values of the two types can be compared.
    pub(crate) fn is_like(self, other: Self) -> bool {
        self == other || (self.is_number() && other.is_number()) || (self.is_moment() && other.is_moment())
    }

    /// The narrowest type that has the values of both.
    pub(crate) fn widened(self, other: Self) -> Self {
        if self.is_like(other) { self.max(other) } else { Self::Text }
    }

    fn name(self) -> &'static str {
        ["boolean", "integer", "decimal", "double", "date", "time", "text"][self as usize]
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for ValueType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            Error::Invalid(format!(
                "{name:?} is no type; the types are {}",
                Self::ALL.map(Self::name).join(", ")
            ))
        })
    }
}

fn boolean(text: &str) -> Option<Value<'static>> {
    match text {
        "true" | "True" | "TRUE" => Some(Value::Boolean(true)),
        "false" | "False" | "FALSE" => Some(Value::Boolean(false)),
        _ => None,
    }
}

/// Reads digits with an optional sign and point, if they fit.
fn decimal(text: &str) -> Option<Value<'static>> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let mut digits = 0i64;
    for byte in whole.bytes().chain(fraction.bytes()) {
        digits = digits.checked_mul(10)?.checked_add(byte.is_ascii_digit().then(|| byte - b'0')?.into())?;
    }
    let digits = if text.starts_with('-') { -digits } else { digits };
    let fits = whole.len() + fraction.len() > 0 && fraction.len() <= MAX_SCALE;
    fits.then_some(Value::Decimal { digits, scale: fraction.len() as u8 })
}

impl<'a> Value<'a> {
    /// The value that text of no stated type looks like. What would not print as it is written,
    /// such as `007`, `+1` or a number of 20 digits, is more likely an identifier, and so is text.
    pub(crate) fn infer(text: &'a str) -> Self {
        let typed = match text.strip_prefix('-').unwrap_or(text).as_bytes() {
            [_, _, _, _, b'-', _, _, b'-', ..] => calendar::parse(text).and_then(|moment| {
                if moment.has_time_of_day { ValueType::Time } else { ValueType::Date }.parse(text)
            }),
            [b'0', b'0'..=b'9', ..] => None,
            digits @ [b'0'..=b'9', ..] if digits.iter().all(u8::is_ascii_digit) => {
                text.parse().ok().map(Self::Integer)
            }
            [b'0'..=b'9' | b'.', .., b'0'..=b'9'] => decimal(text)
                .or_else(|| text.parse().ok().filter(|number: &f64| number.is_finite()).map(Self::Double)),
            b"inf" | b"Inf" | b"Infinity" => text.parse().ok().map(Self::Double),
            _ => boolean(text),
        };
        typed.unwrap_or(Self::Text(text.into()))
    }

    /// Its type.
    pub fn value_type(&self) -> ValueType {
        match self {
            Self::Boolean(_) => ValueType::Boolean,
            Self::Integer(_) => ValueType::Integer,
            Self::Decimal { .. } => ValueType::Decimal,
            Self::Double(_) => ValueType::Double,
            Self::Date(_) => ValueType::Date,
            Self::Time { .. } => ValueType::Time,
            Self::Text(_) => ValueType::Text,
        }
    }

    /// The same value, with its own copy of any text.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Boolean(truth) => Value::Boolean(truth),
            Self::Integer(number) => Value::Integer(number),
            Self::Decimal { digits, scale } => Value::Decimal { digits, scale },
            Self::Double(number) => Value::Double(number),
            Self::Date(days) => Value::Date(days),
            Self::Time { seconds, nanos, is_utc } => Value::Time { seconds, nanos, is_utc },
            Self::Text(text) => Value::Text(text.into_owned().into()),
        }
    }

    /// The nearest double, if it is a number.
    pub fn to_f64(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Decimal { digits, scale } => Some(nearest_double(digits, scale)),
            Self::Double(number) => Some(number),
            _ => None,
        }
    }

    /// An exact number in units of 10⁻¹⁸, or a date or a time in nanoseconds since 1970.
    pub(super) fn in_smallest_units(&self) -> Option<i128> {
        const GIGA: i128 = 1_000_000_000;
        match *self {
            Self::Integer(number) => Some(i128::from(number) * GIGA * GIGA),
            Self::Decimal { digits, scale } => {
                Some(i128::from(digits) * 10i128.pow((MAX_SCALE as u32).checked_sub(scale.into())?))
            }
            Self::Date(days) => Some(i128::from(days) * i128::from(DAY_SECONDS) * GIGA),
            Self::Time { seconds, nanos, .. } => Some(i128::from(seconds) * GIGA + i128::from(nanos)),
            _ => None,
        }
    }

    /// The order of two values; none if their types are unlike. A date counts as its midnight, and
    /// text is in the order of its code points.
    pub(crate) fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        match (self, other) {
            (Self::Boolean(a), Value::Boolean(b)) => Some(a.cmp(b)),
            (Self::Text(a), Value::Text(b)) => Some(a.cmp(b)),
            (Self::Double(_), _) | (_, Value::Double(_)) => self.to_f64()?.partial_cmp(&other.to_f64()?),
            _ if self.value_type().is_number() != other.value_type().is_number() => None,
            _ => Some(self.in_smallest_units()?.cmp(&other.in_smallest_units()?)),
        }
    }
}

/// The double that the text of a decimal would be read as.
pub(super) fn nearest_double(digits: i64, scale: u8) -> f64 {
    // A division of two exact doubles is rounded once, as parsing is.
    match 10u64.checked_pow(scale.into()) {
        Some(power) if digits.unsigned_abs() < 1 << 53 => digits as f64 / power as f64,
        _ => format!("{digits}e-{scale}").parse().unwrap_or(f64::NAN),
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Boolean(truth) => write!(f, "{truth}"),
            Self::Integer(digits) | Self::Decimal { digits, scale: 0 } => write!(f, "{digits}"),
            Self::Decimal { digits, scale } => {
                let unsigned = format!("{:01$}", digits.unsigned_abs(), usize::from(scale) + 1);
                let (whole, fraction) = unsigned.split_at(unsigned.len() - usize::from(scale));
                write!(f, "{}{whole}.{fraction}", if digits < 0 { "-" } else { "" })
            }
            Self::Double(number) => write!(f, "{number:?}"),
            Self::Date(days) => calendar::format_date(days.into(), f),
            Self::Time { seconds, nanos, is_utc } => {
                calendar::format_time(seconds, nanos, f)?;
                f.write_str(if is_utc { "Z" } else { "" })
            }
            Self::Text(ref text) => f.write_str(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_typed_only_if_it_prints_back() {
        for (texts, expected) in [
            ("true false", ValueType::Boolean),
            ("0 -7 9223372036854775807 -9223372036854775808", ValueType::Integer),
            ("0.5 -12.50 0.000000000000000001", ValueType::Decimal),
            ("1e-7 1.5e300 -inf", ValueType::Double),
            ("1970-01-01 2024-02-29 0001-12-31", ValueType::Date),
            ("2025-06-01T12:30:05 1969-12-31T23:59:59.25Z", ValueType::Time),
            ("007 +1 00.5 1. 1.2.3 - . 12e345 99999999999999999999 2023-02-29 1,5 ２ nan", ValueType::Text),
        ] {
            for text in texts.split(' ') {
                let value = Value::infer(text);
                assert_eq!((value.value_type(), &*value.to_string()), (expected, text));
            }
        }
    }

    #[test]
    fn times_agree_with_known_instants() {
        for (text, seconds) in [
            ("2001-09-09T01:46:40Z", 1_000_000_000),
            ("2001-09-09 03:46:40+02:00", 1_000_000_000),
            ("2001-09-08T20:16:40-0530", 1_000_000_000),
            ("2038-01-19 03:14:07 UTC", i64::from(i32::MAX)),
            ("0001-01-01T00:00Z", -62_135_596_800),
        ] {
            assert_eq!(Value::infer(text), Value::Time { seconds, nanos: 0, is_utc: true }, "{text}");
        }
        for days in (-800_000..3_000_000).step_by(97) {
            assert_eq!(ValueType::Date.parse(&Value::Date(days).to_string()), Some(Value::Date(days)));
        }
    }
}
