//! The functions of SPARQL 1.1, section 17.4.

use std::borrow::Cow;

use oxiri::Iri;
use oxrdf::{BlankNode, Literal, Term, vocab::rdf};
use oxsdatatypes::DateTime;
use sha2::Digest;
use spargebra::algebra::Function;

use super::{
    context::Context,
    fault::{Computed, Fault},
    number::{Number, NumberType, Rounding},
    strings,
    term::{Datum, Text, Value},
    time::{Moment, Span},
};

/// The parser has checked the number of arguments.
#[inline]
pub(super) fn apply<'v>(
    function: &Function,
    arguments: &mut impl Iterator<Item = Value<'v>>,
    context: &mut Context<'_>,
) -> Computed<Value<'v>> {
    use Function::*;
    if *function == Concat {
        return strings::concatenate(arguments, context);
    }
    let Some(first) = arguments.next() else { return without_arguments(function) };
    if let Value::Text(Text { text, .. }) = &first {
        context.meter.tick(text.len() / 4)?;
    }
    let mut next = || arguments.next().ok_or(Fault::Undefined);
    Ok(match function {
        Str => Value::string(first.into_lexical()?),
        Datatype => Value::Iri(first.into_datatype()?),
        Lang => match first {
            Value::Text(text) => Value::string(text.language.unwrap_or_default()),
            Value::Typed(..) => Value::string(""),
            Value::Iri(_) | Value::Blank(_) => return Err(Fault::Undefined),
        },
        IsIri => matches!(first, Value::Iri(_)).into(),
        IsBlank => matches!(first, Value::Blank(_)).into(),
        IsLiteral => first.is_literal().into(),
        IsNumeric => matches!(first, Value::Typed(Datum::Number(_) | Datum::TooLong, _)).into(),
        Function::Iri => iri(first, context)?,
        BNode => {
            let Value::Blank(solution) = next()? else { return Err(Fault::Undefined) };
            Value::Blank([&*solution, &hash::<md5::Md5>(&first.into_string()?)].concat().into())
        }
        StrDt => match next()? {
            Value::Iri(datatype) if datatype != rdf::LANG_STRING.as_str() => {
                Value::typed(first.into_string()?, datatype)
            }
            _ => return Err(Fault::Undefined),
        },
        StrLang => {
            let literal = Literal::new_language_tagged_literal(first.into_string()?, next()?.into_string()?);
            Term::from(literal.map_err(|_| Fault::Undefined)?).into()
        }

        Abs => first.number()?.abs()?.into(),
        Ceil => first.number()?.rounded(Rounding::Up).into(),
        Floor => first.number()?.rounded(Rounding::Down).into(),
        Round => first.number()?.rounded(Rounding::Nearest).into(),

        StrLen => Number::from(first.into_text()?.text.chars().count() as u64).into(),
        UCase => strings::recased(first.into_text()?, str::to_uppercase, context)?,
        LCase => strings::recased(first.into_text()?, str::to_lowercase, context)?,
        EncodeForUri => strings::percent_encoded(&first.into_text()?.text, context)?,
        LangMatches => strings::language_matches(&first.into_string()?, &next()?.into_string()?).into(),
        SubStr => strings::substring(first.into_text()?, &next()?, next().ok())?,
        Contains | StrStarts | StrEnds | StrBefore | StrAfter => {
            strings::search(function, first.into_text()?, next()?.into_text()?)?
        }
        Regex => {
            let text = first.into_text()?.text;
            let pattern = next()?.into_string()?;
            let flags = next().map_or(Ok(Cow::from("")), Value::into_string)?;
            context
                .with_regex(&pattern, &flags, |regex, context| regex.is_match(&text, &mut context.meter))?
                .into()
        }
        Replace => {
            let text = first.into_text()?;
            let pattern = next()?.into_string()?;
            let replacement = next()?.into_string()?;
            let flags = next().map_or(Ok(Cow::from("")), Value::into_string)?;
            context.with_regex(&pattern, &flags, |regex, context| {
                strings::replace(text, regex, &replacement, context)
            })?
        }
        Md5 => Value::string(hash::<md5::Md5>(&first.into_string()?)),
        Sha1 => Value::string(hash::<sha1::Sha1>(&first.into_string()?)),
        Sha256 => Value::string(hash::<sha2::Sha256>(&first.into_string()?)),
        Sha384 => Value::string(hash::<sha2::Sha384>(&first.into_string()?)),
        Sha512 => Value::string(hash::<sha2::Sha512>(&first.into_string()?)),

        Adjust => match (first.datum()?, next()?.datum()?) {
            (Datum::Moment(moment), Datum::Span(offset)) => Datum::Moment(moment.adjusted(*offset)?).into(),
            _ => return Err(Fault::Undefined),
        },
        _ => match first.datum()? {
            Datum::Moment(moment) => part_of(*moment, function).ok_or(Fault::Undefined)?,
            _ => return Err(Fault::Undefined),
        },
    })
}

fn without_arguments(function: &Function) -> Computed<Value<'static>> {
    Ok(match function {
        Function::Rand => Number::Double(fastrand::f64()).into(),
        Function::Now => Datum::Moment(Moment::DateTime(DateTime::now())).into(),
        Function::BNode => Term::from(BlankNode::default()).into(),
        Function::Uuid => Value::Iri(format!("urn:uuid:{}", random_uuid()).into()),
        Function::StrUuid => Value::string(random_uuid()),
        _ => return Err(Fault::Undefined),
    })
}

fn random_uuid() -> String {
    // The bits of version 4 and of its variant.
    let bits = fastrand::u128(..) & !(0xf << 76 | 0x3 << 62) | (0x4 << 76 | 0x2 << 62);
    let digits = format!("{bits:032x}");
    [&digits[..8], &digits[8..12], &digits[12..16], &digits[16..20], &digits[20..]].join("-")
}

fn hash<D: Digest>(text: &str) -> String {
    let digits = D::digest(text).into_iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

fn iri<'v>(value: Value<'v>, context: &Context<'_>) -> Computed<Value<'v>> {
    if let Value::Iri(_) = value {
        return Ok(value);
    }
    let text = value.into_string()?;
    let iri = match context.base() {
        Some(base) => base.resolve(&text),
        None => Iri::parse(text.into_owned()),
    };
    Ok(Value::Iri(iri.map_err(|_| Fault::Undefined)?.into_inner().into()))
}

fn part_of(moment: Moment, function: &Function) -> Option<Value<'static>> {
    let whole = match function {
        Function::Year => moment.year()?,
        Function::Month => moment.month()?.into(),
        Function::Day => moment.day()?.into(),
        Function::Hours => moment.time_of_day()?.hour().into(),
        Function::Minutes => moment.time_of_day()?.minute().into(),
        Function::Seconds => {
            let seconds = moment.time_of_day()?.second().to_string();
            return Number::parse(&seconds, NumberType::Decimal).ok().map(Value::from);
        }
        Function::Timezone => return Some(Datum::Span(Span::Seconds(moment.zone()?.into())).into()),
        Function::Tz => {
            return Some(Value::string(moment.zone().map(|zone| zone.to_string()).unwrap_or_default()));
        }
        _ => return None,
    };
    Some(Number::Integer(whole).into())
}
