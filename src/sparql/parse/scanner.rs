//! The tokens of a query, read when the parser asks for them, and the limits on their number.

use oxrdf::{NamedNodeRef, vocab::xsd};

use crate::error::{Error, Result};

pub(super) const MAX_NESTING: usize = 64;
/// Tokens outside VALUES blocks. A path counts again for each object that it is copied for.
pub(super) const MAX_TOKENS: usize = 20_000;
/// Bytes of terms, with prefixes written out and subjects repeated.
const MAX_EXPANDED: usize = 256 << 20;
/// The characters of the query that an error may quote.
const QUOTED: usize = 24;

pub(super) struct Scanner<'a> {
    text: &'a str,
    /// Always at the start of a token, or at the end.
    at: usize,
    depth: usize,
    pub deepest: usize,
    pub tokens: usize,
    /// Whether this is the inside of a VALUES block.
    pub in_data: bool,
    pub expanded: usize,
}

/// `PN_CHARS_BASE` of the grammar.
fn is_letter(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
        | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}'
        | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

fn starts_name(c: char) -> bool {
    is_letter(c) || c == '_' || c.is_ascii_digit()
}

/// `PN_CHARS` of the grammar.
fn continues_name(c: char) -> bool {
    starts_name(c) || matches!(c, '-' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// The name that `text` starts with. Full stops are part of it only if more of it follows.
fn dotted_name(text: &str, starts: fn(char) -> bool) -> &str {
    if !text.starts_with(starts) {
        return "";
    }
    text[..text.find(|c| !continues_name(c) && c != '.').unwrap_or(text.len())].trim_end_matches('.')
}

/// The character of an escape `\u0041` or `\U00000041` at the start of `text`, and its length.
fn code_point(text: &str) -> Option<(char, usize)> {
    let length = if text.starts_with("\\u") { 6 } else { text.starts_with("\\U").then_some(10)? };
    let digits = text.get(2..length).filter(|digits| !digits.starts_with('+'))?;
    Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, length))
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut scanner = Self { text, at: 0, depth: 0, deepest: 0, tokens: 0, in_data: false, expanded: 0 };
        scanner.take(0);
        scanner
    }

    /// Where the next token starts.
    pub fn place(&self) -> usize {
        self.at
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Takes a token of this length, and the space and comments after it.
    fn take(&mut self, length: usize) -> &'a str {
        let token = &self.rest()[..length];
        self.tokens += usize::from(!self.in_data);
        self.at += length;
        loop {
            self.at += match self.peek() {
                Some(b' ' | b'\t' | b'\r' | b'\n') => 1,
                Some(b'#') => self.rest().find(['\n', '\r']).unwrap_or(self.rest().len()),
                _ => return token,
            };
        }
    }

    pub fn symbol(&mut self, symbol: &str) -> bool {
        let is_next = self.rest().starts_with(symbol);
        if is_next {
            self.take(symbol.len());
        }
        is_next
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.symbol(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub fn open(&mut self, bracket: &str) -> Result<()> {
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        self.check_limits()?;
        self.expect(bracket)
    }

    pub fn close(&mut self, bracket: &str) -> Result<()> {
        self.depth -= 1;
        self.expect(bracket)
    }

    /// Every loop and recursion of the parser passes through here.
    pub fn check_limits(&self) -> Result<()> {
        let cause = if self.depth > MAX_NESTING {
            format!("brackets may nest at most {MAX_NESTING} deep; flatten the query")
        } else if self.tokens > MAX_TOKENS {
            format!("a query may have at most {MAX_TOKENS} tokens outside VALUES; put long lists in VALUES")
        } else if self.expanded > MAX_EXPANDED {
            format!("the terms of a query may come to at most {} MiB; split it up", MAX_EXPANDED >> 20)
        } else {
            return Ok(());
        };
        Err(self.error_at(self.at, cause))
    }

    /// The letters, digits and underscores that come next, unless they start a prefixed name.
    pub fn word(&self) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
        let is_word = rest.starts_with(|c: char| c.is_ascii_alphabetic()) && self.next_prefix().is_none();
        if is_word { &rest[..length] } else { "" }
    }

    /// A keyword may run into a number, as in `LIMIT10`.
    pub fn is_keyword(&self, keyword: &str) -> bool {
        let start = self.rest().as_bytes().get(..keyword.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(keyword.as_bytes()))
            && self.word().get(keyword.len()..).is_some_and(|more| more.bytes().all(|b| b.is_ascii_digit()))
    }

    pub fn keyword(&mut self, keyword: &str) -> bool {
        let is_next = self.is_keyword(keyword);
        if is_next {
            self.take(keyword.len());
        }
        is_next
    }

    pub fn expect_keyword(&mut self, keyword: &str) -> Result<()> {
        if self.keyword(keyword) { Ok(()) } else { Err(self.expected(keyword)) }
    }

    pub fn is_variable(&self) -> bool {
        self.rest().strip_prefix(['?', '$']).is_some_and(|name| name.starts_with(starts_name))
    }

    pub fn variable(&mut self) -> Option<&'a str> {
        let name = self.is_variable().then(|| &self.rest()[1..])?;
        let length = name.find(|c| !continues_name(c) || c == '-').unwrap_or(name.len());
        Some(&self.take(1 + length)[1..])
    }

    pub fn blank_node_label(&mut self) -> Option<&'a str> {
        let label = dotted_name(self.rest().strip_prefix("_:")?, starts_name);
        (!label.is_empty()).then(|| &self.take(2 + label.len())[2..])
    }

    pub fn next_prefix(&self) -> Option<&'a str> {
        let name = dotted_name(self.rest(), is_letter);
        self.rest()[name.len()..].starts_with(':').then_some(name)
    }

    /// A prefix, which is taken with its colon.
    pub fn prefix(&mut self) -> Option<&'a str> {
        self.next_prefix().inspect(|name| _ = self.take(name.len() + 1))
    }

    /// The prefix and the local name, without its backslashes.
    pub fn prefixed_name(&mut self) -> Option<(&'a str, String)> {
        let prefix = self.next_prefix()?;
        let local = &self.rest()[prefix.len() + 1..];
        let mut at = 0;
        let mut length = 0;
        while let Some(c) = local[at..].chars().next() {
            at += match local.as_bytes()[at..] {
                [b'\\', escaped, ..] if b"_~.-!$&'()*+,;=/?#@%".contains(&escaped) => 2,
                [b'%', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => 3,
                _ if c == ':' || starts_name(c) || (at > 0 && (c == '.' || continues_name(c))) => {
                    c.len_utf8()
                }
                _ => break,
            };
            if c != '.' {
                length = at;
            }
        }
        self.take(prefix.len() + 1 + length);
        Some((prefix, local[..length].replace('\\', "")))
    }

    /// What stands between `<` and `>`.
    pub fn iri(&mut self) -> Result<String> {
        let Some(inside) = self.rest().strip_prefix('<') else { return Err(self.expected("an IRI")) };
        if inside.starts_with('<') {
            let cause = "`<<` starts a triple term of SPARQL 1.2, and only SPARQL 1.1 is supported";
            return Err(self.error_at(self.at, cause));
        }
        let length = inside.find(['>', '\n']).filter(|&end| inside[end..].starts_with('>'));
        let length = length.ok_or_else(|| self.error_at(self.at, "this IRI has no closing `>`"))?;
        let mut iri = String::with_capacity(length);
        let mut left = &inside[..length];
        while let Some(escape) = left.find('\\') {
            let (c, length) = code_point(&left[escape..]).unwrap_or(('\\', 1));
            iri.push_str(&left[..escape]);
            iri.push(c);
            left = &left[escape + length..];
        }
        self.take(length + 2);
        Ok(iri + left)
    }

    pub fn string(&mut self) -> Result<String> {
        let rest = self.rest();
        let Some(mark @ (b'"' | b'\'')) = self.peek() else { return Err(self.expected("a string")) };
        let quote = &rest[..if rest.as_bytes().starts_with(&[mark; 3]) { 3 } else { 1 }];
        let mut value = String::new();
        let mut at = quote.len();
        while !rest[at..].starts_with(quote) {
            let (c, length) = match rest[at..].chars().next() {
                Some('\\') => {
                    let short =
                        rest.as_bytes().get(at + 1).and_then(|b| b"tbnrf\"'\\".iter().position(|e| e == b));
                    let short = short.map(|index| (char::from(b"\t\x08\n\r\x0c\"'\\"[index]), 2));
                    short.or_else(|| code_point(&rest[at..])).ok_or_else(|| {
                        self.error_at(self.at, "this string has an unknown escape; write a backslash as \\\\")
                    })?
                }
                Some(c) if quote.len() > 1 || !matches!(c, '\n' | '\r') => (c, c.len_utf8()),
                _ => return Err(self.error_at(self.at, "this string has no closing quote")),
            };
            value.push(c);
            at += length;
        }
        self.take(at + quote.len());
        Ok(value)
    }

    pub fn language_tag(&mut self) -> Option<&'a str> {
        let tag = self.rest().strip_prefix('@')?;
        let length = tag.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(tag.len());
        Some(&self.take(1 + tag[..length].trim_end_matches('-').len())[1..])
    }

    /// The length and the datatype of the number that comes next, with its sign.
    pub fn next_number(&self) -> Option<(usize, NamedNodeRef<'static>)> {
        let bytes = self.rest().as_bytes();
        let after_digits =
            |at: usize| at + bytes[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let after_sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
        let whole = after_digits(after_sign(0));
        let fraction = if bytes.get(whole) == Some(&b'.') { after_digits(whole + 1) } else { whole };
        let has_fraction = fraction > whole + 1;
        if whole == after_sign(0) && !has_fraction {
            return None;
        }
        if matches!(bytes.get(fraction), Some(b'e' | b'E')) {
            let exponent = after_sign(fraction + 1);
            if after_digits(exponent) > exponent {
                return Some((after_digits(exponent), xsd::DOUBLE));
            }
        }
        Some(if has_fraction { (fraction, xsd::DECIMAL) } else { (whole, xsd::INTEGER) })
    }

    pub fn number(&mut self) -> Option<(&'a str, NamedNodeRef<'static>)> {
        self.next_number().map(|(length, datatype)| (self.take(length), datatype))
    }

    /// The error for the next token, in place of which something else should be.
    pub fn expected(&self, what: &str) -> Error {
        let quoted: String = self.rest().chars().take_while(|c| !c.is_control()).take(QUOTED).collect();
        let cause = match self.peek() {
            None => format!("the query ends here; expected {what}"),
            Some(_) => format!("cannot read `{quoted}`; expected {what}"),
        };
        self.error_at(self.at, cause)
    }

    pub fn error_at(&self, place: usize, cause: impl Into<String>) -> Error {
        let before = &self.text[..place];
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Error::Syntax { line: before.matches('\n').count() + 1, column, cause: cause.into() }
    }
}
