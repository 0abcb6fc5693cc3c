//! Finding where statements end, from quotes, brackets and dots alone.

use memchr::{memchr, memchr2, memchr3, memrchr2};
use smallvec::SmallVec;

use crate::ingest::read::chunks::split_line;

/// A line this long is cut between its statements, so that a file without line ends streams too.
const LONG_LINE_BYTES: usize = 1 << 15;

/// Whole lines up to one that ends a statement, or text up to the `{` that opens a graph.
///
/// Damage can make the start of a line look like a statement, as in `:a :p :lo. ng .`, so the
/// statements of one line stand or fall together. All places are offsets in the text.
#[derive(Default)]
pub(super) struct Passage<'a> {
    pub text: &'a [u8],
    /// Whether the input ends here.
    pub is_last: bool,
    /// Its first line, but for blank lines and the comments before those.
    pub start: usize,
    /// Its first token.
    pub first_token: Option<usize>,
    /// Opening braces less closing ones, and the least that this count was on the way.
    pub braces: i64,
    pub least_braces: i64,
    pub has_brace: bool,
    /// A quote or a `<` that its line does not close.
    pub unclosed: Option<usize>,
    /// A long literal that the input does not close.
    pub endless: Option<usize>,
    /// Just past each long literal.
    long_ends: SmallVec<[usize; 2]>,
}

/// A line that ends as the last one of a literal does, where no literal is open.
pub(super) enum StrayEnd {
    Short(usize),
    Long(usize),
}

impl<'a> Passage<'a> {
    /// Gives none if the text is empty, or if the passage goes on in text that is still to come.
    pub fn first_of(text: &'a [u8], is_all: bool, is_in_graph: bool) -> Option<Self> {
        let mut passage = Self::default();
        let mut at = 0;
        // The last byte of the latest token.
        let mut last = b' ';
        let mut iris = 0;
        // After an unclosed quote, the rest of the line may be prose.
        let mut is_line_broken = false;
        while let Some(&byte) = text.get(at) {
            let token = at;
            at += 1;
            match byte {
                b'\r' if at == text.len() && !is_all => return None,
                b'\r' if text.get(at) == Some(&b'\n') => continue,
                b'\n' | b'\r' => {
                    if b".}".contains(&last) || last == b'>' && iris == 1 && passage.is_bare_directive(text) {
                        return Some(Self { text: &text[..at], ..passage });
                    }
                    if passage.first_token.is_none() && ends_with_blank_line(&text[..token]) {
                        passage.start = at;
                    }
                    is_line_broken = false;
                    continue;
                }
                b' ' | b'\t'
                    if last == b'.' && token - passage.start > LONG_LINE_BYTES && !is_line_broken =>
                {
                    return Some(Self { text: &text[..at], ..passage });
                }
                b' ' | b'\t' => continue,
                b'#' if !is_line_broken || text[token - 1].is_ascii_whitespace() => {
                    at += split_line(&text[at..]).0.len();
                    continue;
                }
                b'\\' if text.get(at).is_some_and(|next| !b"\n\r".contains(next)) => at += 1,
                b'<' if !is_line_broken => match memchr3(b'>', b'\n', b'\r', &text[at..]) {
                    Some(len) if text[at + len] == b'>' => {
                        at += len + 1;
                        iris += 1;
                    }
                    _ => is_line_broken = true,
                },
                b'"' | b'\'' if text[token..].starts_with(&[byte; 3]) => match long_end(text, token) {
                    Some(end) => {
                        at = end;
                        passage.long_ends.push(end);
                    }
                    None => {
                        at = text.len();
                        passage.endless = Some(token);
                    }
                },
                b'"' | b'\'' => match short_end(text, token) {
                    Some(end) => at = end,
                    None => is_line_broken = true,
                },
                b'{' if !is_line_broken => passage.see_brace(1),
                b'}' if !is_line_broken || split_line(&text[at..]).0.trim_ascii().is_empty() => {
                    passage.see_brace(-1);
                }
                _ => {}
            }
            passage.first_token.get_or_insert(token);
            if is_line_broken {
                passage.unclosed.get_or_insert(token);
            }
            last = if byte == b'\\' { byte } else { text[at - 1] };
            if byte == b'{' && !is_line_broken && passage.braces + i64::from(is_in_graph) == 1 {
                return Some(Self { text: &text[..at], ..passage });
            }
        }
        (is_all && !text.is_empty()).then_some(Self { text, is_last: true, ..passage })
    }

    fn see_brace(&mut self, change: i64) {
        self.has_brace = true;
        self.braces += change;
        self.least_braces = self.least_braces.min(self.braces);
    }

    /// Tells whether it starts with PREFIX or BASE, which have no dot.
    fn is_bare_directive(&self, text: &[u8]) -> bool {
        let start = &text[self.first_token.unwrap_or(0)..];
        let word = start.split(|byte| byte.is_ascii_whitespace() || *byte == b'<').next().unwrap_or_default();
        word.eq_ignore_ascii_case(b"prefix") || word.eq_ignore_ascii_case(b"base")
    }

    pub fn has_long_literal(&self) -> bool {
        !self.long_ends.is_empty()
    }

    /// A sign that the text before was inside a literal. One of a long literal goes first.
    pub fn stray_end(&self) -> Option<StrayEnd> {
        let mut short = None;
        let mut rest = self.text;
        while !rest.is_empty() {
            let start = self.text.len() - rest.len();
            let (line, after) = split_line(rest);
            rest = after;
            let Some(quote) = memrchr2(b'"', b'\'', line).filter(|&at| ends_literal(&line[at + 1..])) else {
                continue;
            };
            if line[..=quote].ends_with(&[line[quote]; 3]) && !self.long_ends.contains(&(start + quote + 1)) {
                return Some(StrayEnd::Long(start + quote));
            }
            if self.unclosed.is_some_and(|unclosed| (start..=start + quote).contains(&unclosed)) {
                short.get_or_insert(StrayEnd::Short(start + quote));
            }
        }
        short
    }
}

fn ends_with_blank_line(text: &[u8]) -> bool {
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    text[memrchr2(b'\n', b'\r', text).map_or(0, |at| at + 1)..].trim_ascii().is_empty()
}

/// Tells whether the rest of a line is what follows a literal: a tag or datatype, and punctuation.
fn ends_literal(rest: &[u8]) -> bool {
    let rest = rest.trim_ascii_end();
    let is_punctuation = |byte: &&u8| b".;,])} \t".contains(byte);
    let suffix = &rest[..rest.len() - rest.iter().rev().take_while(is_punctuation).count()];
    suffix.len() < rest.len() && matches!(suffix, [] | [b'@' | b'^', ..]) && memchr(b' ', suffix).is_none()
}

/// Just past the quote that closes the one at `open` on its line.
fn short_end(text: &[u8], open: usize) -> Option<usize> {
    let mut bytes = text.iter().enumerate().skip(open + 1).take_while(|(_, byte)| !b"\n\r".contains(byte));
    loop {
        match bytes.next()? {
            (_, b'\\') => _ = bytes.next()?,
            (at, &byte) if byte == text[open] => return Some(at + 1),
            _ => {}
        }
    }
}

/// Just past the three quotes that close those at `open`.
fn long_end(text: &[u8], open: usize) -> Option<usize> {
    let quote = text[open];
    let mut at = open + 3;
    loop {
        at += memchr2(quote, b'\\', text.get(at..)?)?;
        if text[at..].starts_with(&[quote; 3]) {
            return Some(at + 3);
        }
        at += if text[at] == quote { 1 } else { 2 };
    }
}
