//! What the index knows of an RDF term without its text.
//!
//! The *inline value* of a term is its kind and, for a literal, its number, its date, or the language and
//! length of its text. It is stored in two columns whose rows are node ids: a *tag* says what kind of
//! value it is, and a *code* has the value. An IRI has neither.
//!
//! A literal gets a value only if XML Schema allows its spelling and the value is exact. Any other is
//! [`Inline::Opaque`], and must be read from the dictionary. The spelling and the exact datatype are not
//! kept: `"01"^^xsd:int` and `1` have the same inline value.

use std::collections::HashMap;

use super::{
    calendar::{self, DAY_SECONDS},
    value::{Value, ValueType},
};
use crate::{
    error::Result,
    index::{
        layout::Sink,
        name::{NameKind, StoredLiteral, XSD},
    },
    sort::CompactSort,
};

const MICROS: i64 = 1_000_000;
/// Texts in further languages are opaque.
pub(super) const MOST_LANGUAGES: usize = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Inline {
    /// An IRI, or a name from an edge list.
    Iri,
    Blank,
    /// A literal of which nothing more is known.
    Opaque,
    Boolean(bool),
    Integer(i64),
    Decimal {
        digits: i64,
        scale: u8,
    },
    Float(f32),
    Double(f64),
    /// Days since 1970-01-01.
    Date(i64),
    /// Microseconds since 1970 in UTC. With an offset, its day and hour were written in another zone.
    Time {
        micros: i64,
        has_offset: bool,
    },
    /// The length is in characters. The language is 0 for none, and otherwise one more than its place in
    /// the index's list.
    Text {
        language: u16,
        length: i64,
    },
}

/// The tags. Those of times, decimals and texts are the first of a range.
mod tag {
    pub const BLANK: i64 = 0;
    pub const OPAQUE: i64 = 1;
    pub const BOOLEAN: i64 = 2;
    pub const INTEGER: i64 = 3;
    pub const FLOAT: i64 = 4;
    pub const DOUBLE: i64 = 5;
    pub const DATE: i64 = 6;
    /// Plus 1 if the code is in microseconds and not in seconds, and plus 2 with an offset.
    pub const TIME: i64 = 8;
    /// Plus the scale.
    pub const DECIMAL: i64 = 12;
    /// Plus the language.
    pub const TEXT: i64 = 31;
}

/// The languages that a build has met.
#[derive(Default)]
pub(crate) struct Languages(HashMap<Box<str>, u16>);

impl Languages {
    /// The number of a language; none once there are too many.
    pub fn number(&mut self, language: &str) -> Option<u16> {
        let count = self.0.len();
        let known = self.0.get(language).copied();
        known.or_else(|| {
            (count < MOST_LANGUAGES).then(|| *self.0.entry(language.into()).or_insert(count as u16 + 1))
        })
    }

    pub fn write(&self, out: &mut impl Sink) -> Result<()> {
        let mut languages: Vec<_> = self.0.iter().collect();
        languages.compact_sort_by_key(|(_, number)| **number);
        languages.into_iter().try_for_each(|(language, _)| out.put(format!("{language}\n").as_bytes()))
    }
}

/// The least and the greatest value of an integer type, by its name in XML Schema.
pub(crate) fn integer_range(name: &str) -> Option<(i128, i128)> {
    Some(match name {
        "integer" => (i128::MIN, i128::MAX),
        "long" => (i64::MIN.into(), i64::MAX.into()),
        "int" => (i32::MIN.into(), i32::MAX.into()),
        "short" => (i16::MIN.into(), i16::MAX.into()),
        "byte" => (i8::MIN.into(), i8::MAX.into()),
        "unsignedLong" => (0, u64::MAX.into()),
        "unsignedInt" => (0, u32::MAX.into()),
        "unsignedShort" => (0, u16::MAX.into()),
        "unsignedByte" => (0, u8::MAX.into()),
        "nonNegativeInteger" => (0, i128::MAX),
        "positiveInteger" => (1, i128::MAX),
        "nonPositiveInteger" => (i128::MIN, 0),
        "negativeInteger" => (i128::MIN, -1),
        _ => return None,
    })
}

impl Inline {
    /// The inline value of a name in its stored form. `number_of` gives the number of a language, if it has one.
    pub fn of_name(kind: NameKind, text: &str, number_of: impl FnOnce(&str) -> Option<u16>) -> Self {
        let literal = match kind {
            NameKind::Plain | NameKind::Iri => return Self::Iri,
            NameKind::Blank => return Self::Blank,
            NameKind::Literal => StoredLiteral::split(text),
        };
        let value = match literal.datatype {
            Some(datatype) => {
                datatype.strip_prefix(XSD).and_then(|name| Self::of_typed(literal.escaped, name))
            }
            None => (literal.language.map_or(Some(0), number_of))
                .map(|language| Self::Text { language, length: length_of(literal.escaped) }),
        };
        value.unwrap_or(Self::Opaque)
    }

    fn of_typed(lexical: &str, type_name: &str) -> Option<Self> {
        // Rust also reads `inf` and `nan`, and the parser of properties skips spaces.
        let is_numeral =
            || lexical.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E'));
        match type_name {
            "boolean" => matches!(lexical, "true" | "false").then(|| Self::Boolean(lexical == "true")),
            "decimal" => match ValueType::Decimal.parse(lexical)? {
                Value::Decimal { digits, scale } if is_numeral() => Some(Self::Decimal { digits, scale }),
                _ => None,
            },
            "double" => lexical.parse().ok().filter(|_| is_numeral()).map(Self::Double),
            "float" => lexical.parse().ok().filter(|_| is_numeral()).map(Self::Float),
            "date" => {
                let is_plain = has_shape(lexical.strip_suffix('Z').unwrap_or(lexical), "dddd-dd-dd");
                calendar::parse(lexical)
                    .filter(|_| is_plain)
                    .map(|moment| Self::Date(moment.seconds / DAY_SECONDS))
            }
            "dateTime" => Self::of_time(lexical),
            _ => {
                let (least, greatest) = integer_range(type_name)?;
                let number: i64 = lexical.parse().ok()?;
                (least..=greatest).contains(&number.into()).then_some(Self::Integer(number))
            }
        }
    }

    fn of_time(lexical: &str) -> Option<Self> {
        let (start, rest) = lexical.split_at_checked(19)?;
        let zone =
            rest.strip_prefix('.').map_or(rest, |rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
        let has_offset = !matches!(zone, "" | "Z");
        let is_offset = |offset: &str| has_shape(offset, "dd:dd") && offset <= "14:00";
        let is_plain = has_shape(start, "dddd-dd-ddTdd:dd:dd")
            && &start[11..13] < "24"
            && (!has_offset || zone.strip_prefix(['+', '-']).is_some_and(is_offset));
        let moment = calendar::parse(lexical).filter(|moment| is_plain && moment.nanos % 1000 == 0)?;
        Some(Self::Time { micros: moment.seconds * MICROS + i64::from(moment.nanos / 1000), has_offset })
    }

    /// Its tag and its code, as far as it has them.
    pub fn encode(self) -> [Option<i64>; 2] {
        let (tag, code) = match self {
            Self::Iri => return [None, None],
            Self::Blank => return [Some(tag::BLANK), None],
            Self::Opaque => return [Some(tag::OPAQUE), None],
            Self::Boolean(truth) => (tag::BOOLEAN, truth.into()),
            Self::Integer(number) => (tag::INTEGER, number),
            Self::Decimal { digits, scale } => (tag::DECIMAL + i64::from(scale), digits),
            Self::Float(number) => (tag::FLOAT, number.to_bits().into()),
            Self::Double(number) => (tag::DOUBLE, number.to_bits() as i64),
            Self::Date(days) => (tag::DATE, days),
            Self::Time { micros, has_offset } => {
                let tag = tag::TIME + 2 * i64::from(has_offset);
                if micros % MICROS == 0 { (tag, micros / MICROS) } else { (tag + 1, micros) }
            }
            Self::Text { language, length } => (tag::TEXT + i64::from(language), length),
        };
        [Some(tag), Some(code)]
    }

    /// The inverse of [`encode`](Self::encode); none for what no index has.
    #[inline(always)]
    pub(super) fn decode(tag: i64, code: i64) -> Option<Self> {
        Some(match tag {
            tag::BLANK => Self::Blank,
            tag::OPAQUE => Self::Opaque,
            tag::BOOLEAN => Self::Boolean(code != 0),
            tag::INTEGER => Self::Integer(code),
            tag::FLOAT => Self::Float(f32::from_bits(code as u32)),
            tag::DOUBLE => Self::Double(f64::from_bits(code as u64)),
            tag::DATE => code.checked_mul(DAY_SECONDS * MICROS).map(|_| Self::Date(code))?,
            tag::TIME..tag::DECIMAL => Self::Time {
                micros: if tag & 1 == 0 { code.checked_mul(MICROS)? } else { code },
                has_offset: tag & 2 != 0,
            },
            tag::DECIMAL..tag::TEXT => Self::Decimal { digits: code, scale: (tag - tag::DECIMAL) as u8 },
            _ => Self::Text { language: u16::try_from(tag.checked_sub(tag::TEXT)?).ok()?, length: code },
        })
    }

    /// Microseconds since 1970, if it is a date or a time.
    #[cfg(feature = "sparql")]
    #[inline]
    pub fn instant(self) -> Option<i64> {
        match self {
            Self::Date(days) => Some(days * DAY_SECONDS * MICROS),
            Self::Time { micros, .. } => Some(micros),
            _ => None,
        }
    }

    /// The year, month, day, hour and minute as they were written, if those are known.
    #[cfg(feature = "sparql")]
    #[inline]
    pub fn calendar_fields(self) -> Option<[i64; 5]> {
        let is_utc = !matches!(self, Self::Time { has_offset: true, .. });
        let seconds = self.instant().filter(|_| is_utc)?.div_euclid(MICROS);
        let [year, month, day] = calendar::date_of(seconds.div_euclid(DAY_SECONDS));
        let of_day = seconds.rem_euclid(DAY_SECONDS);
        Some([year, month, day, of_day / 3600, of_day / 60 % 60])
    }
}

/// Tells whether a text has a digit for each `d` of a shape, and is otherwise that shape.
fn has_shape(text: &str, shape: &str) -> bool {
    let fits = |(byte, wanted): (u8, u8)| if wanted == b'd' { byte.is_ascii_digit() } else { byte == wanted };
    text.len() == shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

/// The characters of a text that has the escapes of N-Triples.
fn length_of(escaped: &str) -> i64 {
    let mut length = escaped.chars().count();
    let mut rest = escaped.as_bytes();
    while let Some(at) = memchr::memchr(b'\\', rest) {
        let more = if rest.get(at + 1) == Some(&b'u') { 5 } else { 1 };
        length = length.saturating_sub(more);
        rest = rest.get(at + 1 + more..).unwrap_or_default();
    }
    length as i64
}
