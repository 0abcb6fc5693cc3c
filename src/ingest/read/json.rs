//! JSON, read one item at a time, with its lines and with all the digits of its numbers.

use std::{borrow::Cow, io::Read, ops::Index};

use json_event_parser::{JsonEvent, LowLevelJsonParser};
use memchr::memchr_iter;

use super::{
    origin::{NOT_UTF8, Origin},
    stream::Stream,
};
use crate::error::{Error, Result};

const MOST_DEPTH: usize = 64;
const MOST_TOKEN_BYTES: usize = 16 << 20;
/// The text of one item, which is held as a tree.
const MOST_ITEM_BYTES: u64 = 64 << 20;
const BUFFER_BYTES: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::ingest) enum Json {
    Null,
    Boolean(bool),
    Number(String),
    Text(String),
    Array(Vec<Json>),
    Object(Vec<(String, Json)>),
}

impl Json {
    /// Its text, if it is a string that is not empty.
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text.as_str()).filter(|text| !text.is_empty()) } else { None }
    }

    /// Its items; none unless it is an array.
    pub fn items(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { &[] }
    }

    /// Its keys and values; none unless it is an object.
    pub fn fields(&self) -> &[(String, Self)] {
        if let Self::Object(fields) = self { fields } else { &[] }
    }
}

impl Index<&str> for Json {
    type Output = Self;

    /// Null if there is no such key.
    fn index(&self, key: &str) -> &Self {
        self.fields().iter().rfind(|(own, _)| own == key).map_or(&Self::Null, |(_, value)| value)
    }
}

pub(super) enum Token {
    Object,
    Array,
    Key(String),
    Scalar(Json),
    /// Of an object, an array or the text.
    End,
}

pub(super) struct JsonReader<'a> {
    parser: LowLevelJsonParser,
    text: Cow<'a, [u8]>,
    /// How much of the text has been parsed.
    at: usize,
    /// What follows the text, until that has ended.
    rest: Option<Stream>,
    /// All bytes that have been parsed.
    position: u64,
    /// Where the latest token ended.
    pub line: u64,
    first_line: u64,
    origin: &'a Origin,
}

impl<'a> JsonReader<'a> {
    pub fn of_text(text: &'a [u8], line: u64, origin: &'a Origin) -> Self {
        let parser = LowLevelJsonParser::new();
        Self { parser, text: text.into(), at: 0, rest: None, position: 0, line, first_line: line, origin }
    }

    pub fn of_stream(stream: Stream, origin: &'a Origin) -> Self {
        Self { rest: Some(stream), ..Self::of_text(&[], 1, origin) }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.origin.error(Some(self.line), cause)
    }

    pub fn next(&mut self) -> Result<Token> {
        loop {
            let text = &self.text[self.at..];
            let parsed = self.parser.parse_next(text, self.rest.is_none());
            self.line += memchr_iter(b'\n', &text[..parsed.consumed_bytes]).count() as u64;
            self.at += parsed.consumed_bytes;
            self.position += parsed.consumed_bytes as u64;
            return Ok(match parsed.event {
                None => {
                    self.read_more()?;
                    continue;
                }
                Some(Ok(JsonEvent::StartObject)) => Token::Object,
                Some(Ok(JsonEvent::StartArray)) => Token::Array,
                Some(Ok(JsonEvent::ObjectKey(key))) => Token::Key(key.into_owned()),
                Some(Ok(JsonEvent::String(text))) => Token::Scalar(Json::Text(text.into_owned())),
                Some(Ok(JsonEvent::Number(text))) => Token::Scalar(Json::Number(text.into_owned())),
                Some(Ok(JsonEvent::Boolean(value))) => Token::Scalar(Json::Boolean(value)),
                Some(Ok(JsonEvent::Null)) => Token::Scalar(Json::Null),
                Some(Ok(JsonEvent::EndObject | JsonEvent::EndArray | JsonEvent::Eof)) => Token::End,
                Some(Err(error)) => {
                    let line = Some(self.first_line + error.location().start.line);
                    return Err(match error.message() {
                        cause if cause.to_ascii_lowercase().contains("utf-8") => {
                            self.origin.error(line, NOT_UTF8)
                        }
                        cause => self.origin.error(line, format_args!("not valid JSON: {cause}")),
                    });
                }
            });
        }
    }

    fn read_more(&mut self) -> Result<()> {
        let unparsed = self.text.len() - self.at;
        if unparsed > MOST_TOKEN_BYTES {
            return Err(self.error("a string or a number is past the limit of 16 MiB"));
        }
        let Some(rest) = &mut self.rest else { return Err(self.error("not valid JSON: it is cut short")) };
        let text = self.text.to_mut();
        text.drain(..std::mem::take(&mut self.at));
        let wanted = BUFFER_BYTES.max(unparsed);
        if rest.take(wanted as u64).read_to_end(text).map_err(|cause| self.origin.io_error(cause))? < wanted {
            self.rest = None;
        }
        Ok(())
    }

    /// Reads a whole document that is an object. `field` is called with each key, and must take its value.
    pub fn document(&mut self, field: &mut dyn FnMut(&mut Self, &str) -> Result<()>) -> Result<()> {
        let start = self.next()?;
        self.fields_after(start, "the file", field)?;
        // This finds whatever follows the document.
        self.next().map(drop)
    }

    pub fn fields_after(
        &mut self,
        start: Token,
        what: &str,
        field: &mut dyn FnMut(&mut Self, &str) -> Result<()>,
    ) -> Result<()> {
        let Token::Object = start else { return Err(self.error(format_args!("{what} is no JSON object"))) };
        while let Token::Key(key) = self.next()? {
            field(self, &key)?;
        }
        Ok(())
    }

    /// Calls `item` with the start of each item of the next array. It must take the rest of that item.
    pub fn starts_of_items(
        &mut self,
        key: &str,
        item: &mut dyn FnMut(&mut Self, Token) -> Result<()>,
    ) -> Result<()> {
        match self.next()? {
            Token::Array => loop {
                match self.next()? {
                    Token::End => return Ok(()),
                    start => item(self, start)?,
                }
            },
            Token::Scalar(Json::Null) => Ok(()),
            _ => Err(self.error(format_args!("{key:?} is no JSON array"))),
        }
    }

    /// Calls `item` with each item of the next array, and the line that it starts on.
    pub fn items(&mut self, key: &str, item: &mut dyn FnMut(Json, u64) -> Result<()>) -> Result<()> {
        self.starts_of_items(key, &mut |json, start| {
            let line = json.line;
            item(json.value_after(start)?, line)
        })
    }

    /// The next item of the array that has begun, and the line that it starts on.
    pub fn next_item(&mut self) -> Result<Option<(Json, u64)>> {
        match (self.next()?, self.line) {
            (Token::End, _) => Ok(None),
            (start, line) => Ok(Some((self.value_after(start)?, line))),
        }
    }

    pub fn skip(&mut self) -> Result<()> {
        let mut open = 0usize;
        loop {
            match self.next()? {
                Token::Object | Token::Array => open += 1,
                Token::End => open = open.saturating_sub(1),
                _ => {}
            }
            if open == 0 {
                return Ok(());
            }
        }
    }

    pub fn value(&mut self) -> Result<Json> {
        let start = self.next()?;
        self.value_after(start)
    }

    fn value_after(&mut self, start: Token) -> Result<Json> {
        self.tree(start, MOST_DEPTH, self.position + MOST_ITEM_BYTES)
    }

    fn tree(&mut self, start: Token, depth_left: usize, last_position: u64) -> Result<Json> {
        if depth_left == 0 || self.position > last_position {
            return Err(self.error("an item is past the limit of 64 levels of nesting, or of 64 MiB"));
        }
        let (mut fields, mut items) = (Vec::new(), Vec::new());
        match start {
            Token::Scalar(value) => Ok(value),
            Token::Key(_) | Token::End => Ok(Json::Null),
            Token::Object => {
                while let Token::Key(key) = self.next()? {
                    let start = self.next()?;
                    fields.push((key, self.tree(start, depth_left - 1, last_position)?));
                }
                Ok(Json::Object(fields))
            }
            Token::Array => loop {
                match self.next()? {
                    Token::End => return Ok(Json::Array(items)),
                    start => items.push(self.tree(start, depth_left - 1, last_position)?),
                }
            },
        }
    }
}
