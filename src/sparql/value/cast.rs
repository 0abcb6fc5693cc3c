//! Casts to XSD's types, the derived ones included.

use std::borrow::Cow;

use super::{
    fault::{Computed, Fault},
    number::{Number, NumberType, too_many_digits},
    regex::{continues_xml_name, starts_xml_name},
    term::{Datum, Spelling, Text, Value},
    time::{Moment, Span},
};
use crate::index::{XSD, integer_range};

const STRING_TYPES: [&str; 8] =
    ["string", "normalizedString", "token", "language", "NMTOKEN", "Name", "NCName", "anyURI"];
const SPACE: [char; 4] = [' ', '\t', '\n', '\r'];

pub(in crate::sparql) struct Cast {
    datatype: String,
    number_type: Option<NumberType>,
}

impl Cast {
    /// None if the IRI is no type that can be cast to.
    pub fn to(datatype: &str) -> Option<Self> {
        let name = datatype.strip_prefix(XSD)?;
        let lists: [&[&str]; 4] = [&["boolean"], &STRING_TYPES, &Moment::TYPES, &Span::TYPES];
        let is_known = NumberType::of(name).is_some() || lists.iter().any(|list| list.contains(&name));
        let number_type = NumberType::of(name).filter(|base| base.name() == name);
        is_known.then(|| Self { datatype: datatype.to_owned(), number_type })
    }

    fn name(&self) -> &str {
        &self.datatype[XSD.len()..]
    }

    /// The type that it casts to, if that is one of the four types of numbers and not a derived one.
    pub(super) fn number_type(&self) -> Option<NumberType> {
        self.number_type
    }

    pub(super) fn is_to_text(&self) -> bool {
        STRING_TYPES.contains(&self.name())
    }

    pub(super) fn apply<'a>(&'a self, value: Value<'a>) -> Computed<Value<'a>> {
        let name = self.name();
        if self.is_to_text() {
            return self.to_string_type(value);
        }
        let is_string_type =
            |datatype: &str| datatype.strip_prefix(XSD).is_some_and(|of| STRING_TYPES.contains(&of));
        let datum = match &value {
            Value::Text(Text { text, language: None }) => Datum::parse(text.trim_matches(SPACE), name),
            Value::Typed(_, Some(spelling)) if is_string_type(&spelling.datatype) => {
                Datum::parse(spelling.lexical.trim_matches(SPACE), name)
            }
            Value::Typed(Datum::TooLong, Some(spelling)) if matches!(name, "double" | "float") => {
                Datum::parse(&spelling.lexical, name)
            }
            _ => self.converted(value.datum()?)?,
        };
        let is_derived =
            name == "dateTimeStamp" || NumberType::of(name).is_some_and(|base| base.name() != name);
        match datum {
            Datum::Unknown => Err(Fault::Undefined),
            Datum::TooLong => Err(too_many_digits()),
            _ if is_derived => {
                let spelling =
                    Spelling { lexical: datum.canonical_text().into(), datatype: Cow::from(&self.datatype) };
                Ok(Value::Typed(datum, Some(spelling)))
            }
            _ => Ok(datum.into()),
        }
    }

    fn converted(&self, datum: &Datum) -> Computed<Datum> {
        let name = self.name();
        let converted = match (datum, NumberType::of(name)) {
            (Datum::Boolean(value), _) if name == "boolean" => Some(Datum::Boolean(*value)),
            (Datum::Boolean(value), _) => {
                return self.converted(&Datum::Number(Number::Integer((*value).into())));
            }
            (Datum::Number(number), _) if name == "boolean" => Some(Datum::Boolean(number.is_true())),
            (Datum::Number(number), Some(of_type)) => Some(number.convert(of_type)?)
                .filter(|number| integer_range(name).is_none_or(|range| number.is_within(range)))
                .map(Datum::Number),
            (Datum::Moment(moment), _) => moment.convert(name).map(Datum::Moment),
            (Datum::Span(span), _) => span.convert(name).map(Datum::Span),
            _ => None,
        };
        converted.ok_or(Fault::Undefined)
    }

    fn to_string_type<'a>(&'a self, value: Value<'a>) -> Computed<Value<'a>> {
        let text = match value {
            Value::Typed(Datum::Unknown | Datum::TooLong, _)
            | Value::Text(_)
            | Value::Iri(_)
            | Value::Blank(_) => value.into_lexical()?,
            Value::Typed(datum, _) => datum.canonical_text().into(),
        };
        let text = match self.name() {
            "string" => return Ok(Value::string(text)),
            "normalizedString" => text.replace(SPACE, " "),
            _ => text.split(SPACE).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "),
        };
        let is_token = !text.is_empty() && text.chars().all(continues_xml_name);
        let is_subtag = |(index, part): (usize, &str)| {
            (1..=8).contains(&part.len())
                && part.bytes().all(|byte| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit()))
        };
        let is_valid = match self.name() {
            "language" => text.split('-').enumerate().all(is_subtag),
            "NMTOKEN" => is_token,
            "Name" => is_token && text.starts_with(starts_xml_name),
            "NCName" => is_token && text.starts_with(starts_xml_name) && !text.contains(':'),
            _ => true,
        };
        if is_valid {
            Ok(Value::typed(text.into(), Cow::from(&self.datatype)))
        } else {
            Err(Fault::Undefined)
        }
    }
}
