//! The functions on strings.

use std::{borrow::Cow, fmt::Write, ops::Range};

use spargebra::algebra::Function;

use super::{
    context::Context,
    fault::{Computed, Fault},
    number::Rounding,
    regex::{Piece, Regex},
    term::{Text, Value},
};

fn part(Text { text, language }: Text<'_>, bytes: Range<usize>) -> Value<'_> {
    let text = match text {
        Cow::Borrowed(text) => Cow::from(&text[bytes]),
        Cow::Owned(text) => Cow::from(text[bytes].to_owned()),
    };
    Value::Text(Text { text, language })
}

pub(super) fn concatenate<'v>(
    parts: impl Iterator<Item = Value<'v>>,
    context: &mut Context<'_>,
) -> Computed<Value<'v>> {
    let mut text = String::new();
    let mut language = None;
    for (index, part) in parts.enumerate() {
        let part = part.into_text()?;
        context.append(&mut text, &part.text)?;
        language = part.language.filter(|own| index == 0 || language.as_ref() == Some(own));
    }
    Ok(Value::Text(Text { text: text.into(), language }))
}

pub(super) fn recased<'v>(
    text: Text<'v>,
    change: fn(&str) -> String,
    context: &mut Context<'_>,
) -> Computed<Value<'v>> {
    context.grow("", text.text.len())?;
    Ok(Value::Text(Text { text: change(&text.text).into(), ..text }))
}

pub(super) fn percent_encoded(text: &str, context: &mut Context<'_>) -> Computed<Value<'static>> {
    context.grow("", 3 * text.len())?;
    let mut encoded = String::with_capacity(text.len());
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte) {
            encoded.push(byte.into());
        } else {
            // Writing to a string cannot fail.
            let _ = write!(encoded, "%{byte:02X}");
        }
    }
    Ok(Value::string(encoded))
}

/// Basic filtering, of RFC 4647.
pub(super) fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    tag.split_at_checked(range.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
    })
}

/// The characters at the positions from `start` up to `start + length`, where the first is 1.
pub(super) fn substring<'v>(
    text: Text<'v>,
    start: &Value<'_>,
    length: Option<Value<'_>>,
) -> Computed<Value<'v>> {
    let whole = |value: &Value<'_>| value.number().map(|number| number.rounded(Rounding::Nearest).to_f64());
    let start = whole(start)?;
    let end = length.map_or(Ok(f64::INFINITY), |length| whole(&length).map(|length| start + length))?;
    let offset = |position: f64| {
        text.text.char_indices().nth((position - 1.0) as usize).map_or(text.text.len(), |(offset, _)| offset)
    };
    let bytes = if start < end { offset(start)..offset(end) } else { 0..0 };
    Ok(part(text, bytes))
}

/// CONTAINS, STRSTARTS, STRENDS, STRBEFORE and STRAFTER.
#[inline]
pub(super) fn search<'v>(function: &Function, text: Text<'v>, sought: Text<'_>) -> Computed<Value<'v>> {
    if sought.language.is_some() && sought.language != text.language {
        return Err(Fault::Undefined);
    }
    let sought = &*sought.text;
    let length = text.text.len();
    Ok(match function {
        Function::Contains => text.text.contains(sought).into(),
        Function::StrStarts => text.text.starts_with(sought).into(),
        Function::StrEnds => text.text.ends_with(sought).into(),
        _ => match text.text.find(sought) {
            Some(at) if *function == Function::StrBefore => part(text, 0..at),
            Some(at) => part(text, at + sought.len()..length),
            None => Value::string(""),
        },
    })
}

pub(super) fn replace<'v>(
    text: Text<'v>,
    regex: &Regex,
    replacement: &str,
    context: &mut Context<'_>,
) -> Computed<Value<'v>> {
    let pieces = regex.replacement(replacement).filter(|_| !regex.matches_empty()).ok_or(Fault::Undefined)?;
    let mut replaced = String::new();
    let mut done = 0;
    while let Some(found) = regex.find(&text.text, done, &mut context.meter)? {
        let whole = found.group(0);
        if whole.is_empty() {
            return Err(Fault::Undefined);
        }
        context.append(&mut replaced, &text.text[done..whole.start])?;
        for piece in &pieces {
            context.meter.tick(1)?;
            let piece = match *piece {
                Piece::Text(piece) => piece,
                Piece::Group(number) => &text.text[found.group(number)],
            };
            context.append(&mut replaced, piece)?;
        }
        done = whole.end;
    }
    if done == 0 {
        return Ok(Value::Text(text));
    }
    context.append(&mut replaced, &text.text[done..])?;
    Ok(Value::Text(Text { text: replaced.into(), ..text }))
}
