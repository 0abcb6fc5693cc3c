//! A term with its value, read from and written in the form that the index stores.

use std::{borrow::Cow, fmt::Write};

use oxrdf::{Term, vocab::rdf};

use super::{
    fault::{Computed, Fault},
    number::{Number, NumberType, too_many_digits},
    time::{Moment, Span},
};
use crate::index::{NameKind, StoredLiteral, XSD, integer_range};

#[derive(Clone)]
pub(in crate::sparql) enum Value<'a> {
    Iri(Cow<'a, str>),
    Blank(Cow<'a, str>),
    /// An `xsd:string`, or text in a language.
    Text(Text<'a>),
    /// Any other literal. A computed one has no spelling of its own.
    Typed(Datum, Option<Spelling<'a>>),
}

#[derive(Clone, PartialEq)]
pub(in crate::sparql) struct Text<'a> {
    pub text: Cow<'a, str>,
    pub language: Option<Cow<'a, str>>,
}

#[derive(Clone)]
pub(in crate::sparql) struct Spelling<'a> {
    pub lexical: Cow<'a, str>,
    pub datatype: Cow<'a, str>,
}

#[derive(Clone)]
pub(in crate::sparql) enum Datum {
    Boolean(bool),
    Number(Number),
    Moment(Moment),
    Span(Span),
    /// A number past the limit on digits. Only using its value is an error.
    TooLong,
    /// The datatype is not known, or does not allow the spelling.
    Unknown,
}

impl<'a> StoredLiteral<'a> {
    #[inline]
    pub fn text(&self) -> Cow<'a, str> {
        match memchr::memchr(b'\\', self.escaped.as_bytes()) {
            None => self.escaped.into(),
            Some(_) => unescape(self.escaped).into(),
        }
    }

    /// The name of its datatype in XSD.
    pub fn xsd_type(&self) -> Option<&'a str> {
        self.datatype?.strip_prefix(XSD)
    }

    /// Tells whether it is a well-formed number, date, time or duration.
    pub fn is_quantity(&self) -> bool {
        self.xsd_type().is_some_and(|name| !matches!(Datum::parse(self.escaped, name), Datum::Unknown))
    }
}

fn unescape(escaped: &str) -> String {
    let mut text = String::with_capacity(escaped.len());
    let mut chars = escaped.chars();
    while let Some(c) = chars.next() {
        text.push(match if c == '\\' { chars.next() } else { None } {
            None => c,
            Some('b') => '\u{8}',
            Some('t') => '\t',
            Some('n') => '\n',
            Some('f') => '\u{c}',
            Some('r') => '\r',
            Some('u') => {
                let code =
                    chars.by_ref().take(4).fold(0, |code, digit| 16 * code + digit.to_digit(16).unwrap_or(0));
                char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
            }
            Some(itself) => itself,
        });
    }
    text
}

/// Tells whether a character of a literal is stored with a backslash.
pub(in crate::sparql) fn needs_escape(c: char) -> bool {
    matches!(c, '"' | '\\' | '\0'..='\u{1f}' | '\u{7f}' | '\u{fffe}' | '\u{ffff}')
}

pub(in crate::sparql) fn escape_into(mut text: &str, out: &mut String) {
    // Most texts have no byte that such a character starts with, which vector instructions find out quickly.
    if !text
        .bytes()
        .fold(false, |found, byte| found | (byte < b' ') | matches!(byte, b'"' | b'\\' | 0x7f | 0xef))
    {
        return out.push_str(text);
    }
    while let Some((at, c)) = text.char_indices().find(|&(_, c)| needs_escape(c)) {
        out.push_str(&text[..at]);
        match "\u{8}\t\n\u{c}\r\"\\".find(c) {
            Some(short) => out.extend(['\\', char::from(b"btnfr\"\\"[short])]),
            // Writing to a string cannot fail.
            None => _ = write!(out, "\\u{:04X}", u32::from(c)),
        }
        text = &text[at + c.len_utf8()..];
    }
    out.push_str(text);
}

impl Datum {
    /// Reads a spelling of the XSD type of this name.
    pub fn parse(lexical: &str, name: &str) -> Self {
        if let Some(of_type) = NumberType::of(name) {
            return match Number::parse(lexical, of_type) {
                Ok(number) if integer_range(name).is_none_or(|range| number.is_within(range)) => {
                    Self::Number(number)
                }
                Err(Fault::Fatal(_)) => Self::TooLong,
                _ => Self::Unknown,
            };
        }
        match (name, lexical) {
            ("boolean", "true" | "1") => Self::Boolean(true),
            ("boolean", "false" | "0") => Self::Boolean(false),
            _ => {
                let moment = Moment::parse(lexical, name).map(Self::Moment);
                moment.or_else(|| Span::parse(lexical, name).map(Self::Span)).unwrap_or(Self::Unknown)
            }
        }
    }

    fn type_name(&self) -> &'static str {
        match self {
            Self::Boolean(_) => "boolean",
            Self::Number(number) => number.of_type().name(),
            Self::Moment(moment) => moment.type_name(),
            Self::Span(span) => span.type_name(),
            Self::TooLong | Self::Unknown => "anyAtomicType",
        }
    }

    /// Its canonical spelling.
    pub fn canonical_text(&self) -> String {
        match self {
            Self::Boolean(value) => value.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Moment(moment) => moment.to_string(),
            Self::Span(span) => span.to_string(),
            Self::TooLong | Self::Unknown => String::new(),
        }
    }
}

impl From<Datum> for Value<'_> {
    fn from(datum: Datum) -> Self {
        Self::Typed(datum, None)
    }
}

impl From<bool> for Value<'_> {
    fn from(value: bool) -> Self {
        Datum::Boolean(value).into()
    }
}

impl From<Number> for Value<'_> {
    fn from(number: Number) -> Self {
        Datum::Number(number).into()
    }
}

impl From<Term> for Value<'_> {
    fn from(term: Term) -> Self {
        match term {
            Term::NamedNode(iri) => Self::Iri(iri.into_string().into()),
            Term::BlankNode(node) => Self::Blank(node.into_string().into()),
            Term::Literal(literal) => match literal.destruct() {
                (text, Some(datatype), None) => Self::typed(text.into(), datatype.into_string().into()),
                (text, _, language) => {
                    Self::Text(Text { text: text.into(), language: language.map(Cow::from) })
                }
            },
        }
    }
}

impl<'a> Value<'a> {
    pub fn string(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(Text { text: text.into(), language: None })
    }

    pub fn typed(lexical: Cow<'a, str>, datatype: Cow<'a, str>) -> Self {
        let datum = match datatype.strip_prefix(XSD) {
            Some("string") => return Self::string(lexical),
            Some(name) => Datum::parse(&lexical, name),
            None => Datum::Unknown,
        };
        Self::Typed(datum, Some(Spelling { lexical, datatype }))
    }

    /// The term that is stored as this text. A name from an edge list must be its IRI already.
    #[inline]
    pub fn from_stored(kind: NameKind, stored: &'a str) -> Self {
        match kind {
            NameKind::Plain | NameKind::Iri => Self::Iri(stored.into()),
            NameKind::Blank => Self::Blank(stored.into()),
            NameKind::Literal => {
                let literal = StoredLiteral::split(stored);
                match literal.datatype {
                    Some(datatype) => Self::typed(literal.text(), datatype.into()),
                    None => {
                        Self::Text(Text { text: literal.text(), language: literal.language.map(Cow::from) })
                    }
                }
            }
        }
    }

    /// Appends the text that it is stored as.
    pub fn store(&self, out: &mut String) -> NameKind {
        match self {
            Self::Iri(text) | Self::Blank(text) => {
                out.push_str(text);
                return if matches!(self, Self::Iri(_)) { NameKind::Iri } else { NameKind::Blank };
            }
            Self::Text(Text { text, language }) => {
                out.push('"');
                escape_into(text, out);
                out.push('"');
                language.iter().for_each(|language| out.extend(["@", language]));
            }
            Self::Typed(_, Some(Spelling { lexical, datatype })) => {
                out.push('"');
                escape_into(lexical, out);
                out.extend(["\"^^<", datatype, ">"]);
            }
            Self::Typed(datum, None) => {
                out.extend(["\"", &datum.canonical_text(), "\"^^<", XSD, datum.type_name(), ">"])
            }
        }
        NameKind::Literal
    }

    /// A copy that shares its text.
    #[inline]
    pub(super) fn borrowed(&self) -> Value<'_> {
        match self {
            Self::Iri(text) => Value::Iri(Cow::Borrowed(text)),
            Self::Blank(text) => Value::Blank(Cow::Borrowed(text)),
            Self::Text(Text { text, language }) => Value::Text(Text {
                text: Cow::Borrowed(text),
                language: language.as_deref().map(Cow::Borrowed),
            }),
            Self::Typed(datum, spelling) => {
                let spelling = spelling.as_ref().map(|Spelling { lexical, datatype }| Spelling {
                    lexical: Cow::Borrowed(lexical),
                    datatype: Cow::Borrowed(datatype),
                });
                Value::Typed(datum.clone(), spelling)
            }
        }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self, Self::Text(_) | Self::Typed(..))
    }

    /// What STR gives.
    #[inline]
    pub fn into_lexical(self) -> Computed<Cow<'a, str>> {
        match self {
            Self::Iri(text) | Self::Text(Text { text, .. }) => Ok(text),
            Self::Typed(_, Some(spelling)) => Ok(spelling.lexical),
            Self::Typed(datum, None) => Ok(datum.canonical_text().into()),
            Self::Blank(_) => Err(Fault::Undefined),
        }
    }

    pub(super) fn into_datatype(self) -> Computed<Cow<'a, str>> {
        match self {
            Self::Text(Text { language: None, .. }) => Ok([XSD, "string"].concat().into()),
            Self::Text(_) => Ok(rdf::LANG_STRING.as_str().into()),
            Self::Typed(_, Some(spelling)) => Ok(spelling.datatype),
            Self::Typed(datum, None) => Ok([XSD, datum.type_name()].concat().into()),
            Self::Iri(_) | Self::Blank(_) => Err(Fault::Undefined),
        }
    }

    #[inline]
    pub(super) fn into_text(self) -> Computed<Text<'a>> {
        if let Self::Text(text) = self { Ok(text) } else { Err(Fault::Undefined) }
    }

    /// The text of a string with no language.
    #[inline]
    pub(super) fn into_string(self) -> Computed<Cow<'a, str>> {
        if let Self::Text(Text { text, language: None }) = self { Ok(text) } else { Err(Fault::Undefined) }
    }

    #[inline]
    pub(super) fn datum(&self) -> Computed<&Datum> {
        match self {
            Self::Typed(Datum::TooLong, _) => Err(too_many_digits()),
            Self::Typed(datum, _) => Ok(datum),
            _ => Err(Fault::Undefined),
        }
    }

    pub fn number(&self) -> Computed<&Number> {
        if let Datum::Number(number) = self.datum()? { Ok(number) } else { Err(Fault::Undefined) }
    }

    /// The effective Boolean value.
    #[inline]
    pub(super) fn truth(&self) -> Computed<bool> {
        let is_false_if_malformed = |name: &str| name == "boolean" || NumberType::of(name).is_some();
        match self {
            Self::Text(text) => Ok(!text.text.is_empty()),
            Self::Typed(Datum::Boolean(value), _) => Ok(*value),
            Self::Typed(Datum::Unknown, Some(spelling))
                if spelling.datatype.strip_prefix(XSD).is_some_and(is_false_if_malformed) =>
            {
                Ok(false)
            }
            _ => self.number().map(Number::is_true),
        }
    }
}
