//! The tokens of DOT.

use std::borrow::Cow;

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'t> {
    /// A word, a number, or a string in quotes or in angle brackets.
    Id(Cow<'t, str>),
    /// In lower case.
    Keyword(&'static str),
    /// `->`, or else `--`.
    Arrow {
        is_directed: bool,
    },
    Sign(char),
    End,
}

pub(super) struct Tokens<'t> {
    rest: &'t str,
    /// Where the latest token ended.
    pub line: u64,
}

impl<'t> Tokens<'t> {
    pub fn new(text: &'t str) -> Self {
        Self { rest: text, line: 1 }
    }

    fn take(&mut self, len: usize) -> &'t str {
        let (taken, rest) = self.rest.split_at(len);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count() as u64;
        self.rest = rest;
        taken
    }

    fn skip_blanks(&mut self) -> Result<(), &'static str> {
        loop {
            self.take(self.rest.len() - self.rest.trim_ascii_start().len());
            let len = match self.rest.as_bytes() {
                [b'#', ..] | [b'/', b'/', ..] => self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()),
                [b'/', b'*', ..] => self.rest[2..].find("*/").ok_or("a comment is not closed")? + 4,
                _ => return Ok(()),
            };
            self.take(len);
        }
    }

    pub fn next(&mut self) -> Result<Token<'t>, &'static str> {
        self.skip_blanks()?;
        let bytes = self.rest.as_bytes();
        let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || !byte.is_ascii();
        Ok(match bytes {
            [] => Token::End,
            [b'-', b'>' | b'-', ..] => Token::Arrow { is_directed: self.take(2) == "->" },
            [b'"', ..] => Token::Id(self.joined_strings()?),
            [b'<', ..] => Token::Id(self.html()?.into()),
            [b'0'..=b'9', ..] | [b'-' | b'.', b'0'..=b'9', ..] | [b'-', b'.', b'0'..=b'9', ..] => {
                let len =
                    1 + bytes[1..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
                // Graphviz would split `2to3` or `1.2.3` into two names, which nobody means.
                if bytes.get(len).as_ref().is_some_and(is_in_word)
                    || self.rest[..len].matches('.').count() > 1
                {
                    return Err("a name that starts like a number needs quotes");
                }
                Token::Id(self.take(len).into())
            }
            [first, ..] if is_in_word(&first) => {
                let word = self.take(bytes.iter().take_while(is_in_word).count());
                if let [b'.' | b'-', b'0'..=b'9', ..] = self.rest.as_bytes() {
                    return Err("a name with a dot or a hyphen needs quotes");
                }
                let keyword = KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
                keyword.map_or(Token::Id(word.into()), Token::Keyword)
            }
            &[sign, ..] => {
                self.take(1);
                Token::Sign(sign.into())
            }
        })
    }

    /// Strings in quotes, with `+` between them.
    fn joined_strings(&mut self) -> Result<Cow<'t, str>, &'static str> {
        let mut text = self.string()?;
        while self.skip_blanks().map(|()| self.rest.starts_with('+'))? {
            self.take(1);
            self.skip_blanks()?;
            text.to_mut().push_str(&self.string()?);
        }
        Ok(text)
    }

    /// A backslash escapes only a quote and a line end. Before anything else it stays, as in `\n`.
    fn string(&mut self) -> Result<Cow<'t, str>, &'static str> {
        let inside = self.rest.strip_prefix('"').ok_or("a string in quotes must follow `+`")?;
        let (mut plain, mut copied, mut at) = (String::new(), 0, 0);
        loop {
            let (dropped, kept) = match inside.as_bytes()[at..] {
                [] => return Err("a quote is not closed"),
                [b'"', ..] => break,
                [b'\\', b'"', ..] => (1, 1),
                [b'\\', b'\n', ..] => (2, 0),
                [b'\\', b'\r', b'\n', ..] => (3, 0),
                [b'\\', b'\\', ..] => (0, 2),
                _ => (0, 1),
            };
            if dropped > 0 {
                plain.push_str(&inside[copied..at]);
                copied = at + dropped;
            }
            at += dropped + kept;
        }
        self.take(at + 2);
        Ok(if copied == 0 { inside[..at].into() } else { (plain + &inside[copied..at]).into() })
    }

    fn html(&mut self) -> Result<&'t str, &'static str> {
        let mut open = 0usize;
        let closes = |byte: u8| {
            open = open + usize::from(byte == b'<') - usize::from(byte == b'>');
            open == 0
        };
        let end = self.rest.bytes().position(closes).ok_or("a `<` is not closed")?;
        Ok(&self.take(end + 1)[1..end])
    }
}
