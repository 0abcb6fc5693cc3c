//! The words of a query: names, literals and numbers.

use crate::error::{Error, Result};

pub(super) struct Scanner<'a> {
    text: &'a str,
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        Self { text, at: 0 }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The text that has been read from a place on.
    pub fn since(&self, start: usize) -> &'a str {
        &self.text[start..self.at]
    }

    /// Passes over spaces and comments, and returns the next character.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<char> {
        match self.text.as_bytes().get(self.at) {
            Some(&byte) if byte.is_ascii_graphic() && byte != b'#' => Some(byte.into()),
            _ => self.peek_past_blanks(),
        }
    }

    fn peek_past_blanks(&mut self) -> Option<char> {
        loop {
            match self.rest().chars().next() {
                Some('#') => drop(self.take_while(|c| c != '\n' && c != '\r')),
                Some(space) if space.is_whitespace() => self.at += space.len_utf8(),
                next => return next,
            }
        }
    }

    pub fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek() == Some(symbol);
        self.at += usize::from(found);
        found
    }

    /// Takes `symbol` only if it comes next with no space before it.
    pub fn eat_adjacent(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += if found { symbol.len() } else { 0 };
        found
    }

    pub fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    pub fn error_at(&self, at: usize, cause: impl Into<String>) -> Error {
        let before = &self.text[..self.text.floor_char_boundary(at)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        Error::Syntax {
            line: before.matches('\n').count() + 1,
            column: line.chars().count() + 1,
            cause: cause.into(),
        }
    }

    /// An error that says what should come next and what does.
    pub fn expected(&mut self, what: &str) -> Error {
        let found = match self.peek() {
            None => "the end of the query".to_owned(),
            Some(_) => {
                let word: String = self.rest().chars().take_while(|c| !c.is_whitespace()).take(20).collect();
                format!("`{}`", word.replace(char::is_control, "\u{fffd}"))
            }
        };
        self.error_at(self.at, format!("expected {what}, found {found}"))
    }

    /// Reads `<…>`. A backslash escapes `>` or a backslash, or starts `\uXXXX`; else it is itself.
    pub fn bracketed(&mut self) -> Result<String> {
        self.delimited('>', |escaped| matches!(escaped, '>' | '\\').then_some(escaped))
    }

    /// Reads a string in single or double quotes, with the escapes of SPARQL.
    pub fn quoted(&mut self, quote: char) -> Result<String> {
        self.delimited(quote, |escaped| match escaped {
            't' => Some('\t'),
            'n' => Some('\n'),
            'r' => Some('\r'),
            'b' => Some('\u{8}'),
            'f' => Some('\u{c}'),
            '"' | '\'' | '\\' => Some(escaped),
            _ => None,
        })
    }

    fn delimited(&mut self, close: char, unescape: impl Fn(char) -> Option<char>) -> Result<String> {
        let (open, mut text) = (self.at, String::new());
        self.at += 1;
        loop {
            let rest = self.rest();
            let plain = rest
                .bytes()
                .position(|byte| [close as u8, b'\\', b'\n'].contains(&byte))
                .unwrap_or(rest.len());
            text.push_str(&rest[..plain]);
            self.at += plain;
            if rest.as_bytes().get(plain) == Some(&(close as u8)) {
                self.at += 1;
                return Ok(text);
            }
            if !self.eat_adjacent("\\") {
                return Err(self.error_at(open, format!("this is never closed with `{close}`")));
            }
            let code = |digits: usize| {
                let hex = self
                    .rest()
                    .get(1..=digits)
                    .filter(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
                Some((char::from_u32(u32::from_str_radix(hex, 16).ok()?)?, digits + 1))
            };
            let (character, length) = match self.rest().chars().next() {
                Some('u') => code(4),
                Some('U') => code(8),
                escaped => escaped.and_then(&unescape).map(|character| (character, 1)),
            }
            .unwrap_or(('\\', 0));
            text.push(character);
            self.at += length;
        }
    }
}
