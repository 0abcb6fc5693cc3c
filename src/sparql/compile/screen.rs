//! The limits on a query's text, checked before it is parsed.
//!
//! The parser has none, and cannot be interrupted. It recurses on brackets and on chains of
//! operators, reads some operands twice, and copies a subject and a path for each object.

use crate::error::{Error, Result};

/// The longest query, in bytes.
const MAX_LENGTH: usize = 4 << 20;
const MAX_NESTING: usize = 64;
/// Tokens outside VALUES blocks. A path counts again for each object that it is copied for.
const MAX_TOKENS: usize = 20_000;
/// Bytes that the parser reads, counting each time that it reads them.
const MAX_READS: usize = 2 * MAX_LENGTH;
/// Bytes that the parser may copy: any token can stand for the longest, as a prefix or a subject.
const MAX_COPIES: usize = 256 << 20;

/// Stack to parse, compile, run and drop a query, with room to spare in an unoptimised build.
const BASE_STACK: usize = 256 << 10;
const STACK_PER_LEVEL: usize = 128 << 10;
const STACK_PER_TOKEN: usize = 8 << 10;

/// The parser tries a longer form of these functions first, and starts again if that fails.
const READ_TWICE: [&str; 4] = ["REGEX", "SUBSTR", "REPLACE", "GROUP_CONCAT"];

pub(in crate::sparql) struct Screened {
    /// The text to parse, which means the same as the original.
    pub text: String,
    /// The bytes of stack that are enough for this query.
    pub stack: usize,
}

#[derive(Clone, Copy)]
struct Bracket {
    is_round: bool,
    is_data: bool,
    /// How often the parser reads what is inside.
    reads: usize,
    /// The operators since the last subject or predicate began.
    operators: usize,
}

#[derive(Default)]
struct Scanner {
    outer: Vec<Bracket>,
    deepest: usize,
    tokens: usize,
    all_tokens: usize,
    longest: usize,
    reads: usize,
    after_operand: bool,
    /// What the next bracket will be.
    data_follows: bool,
    doublings: u32,
}

pub(in crate::sparql) fn screen(text: &str) -> Result<Screened> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    if text.len() > MAX_LENGTH {
        let cause = format!("a query may have at most {} MiB; split it up", MAX_LENGTH >> 20);
        return Err(error_after("", cause));
    }
    let (mut scanner, mut screened, mut at) = (Scanner::default(), String::with_capacity(text.len()), 0);
    let mut bracket = Bracket { is_round: false, is_data: false, reads: 1, operators: 0 };
    while at < text.len() {
        let fault = |cause: String| error_after(&text[..at], cause);
        let token = next_token(&text[at..]).map_err(fault)?;
        // The parser follows these to any depth before it says that it does not know them.
        if text[at..].starts_with("<<") && next_token(&text[at + 1..]) == Ok("<") {
            return Err(fault(
                "`<<` starts a triple term of SPARQL 1.2, and only SPARQL 1.1 is supported".into(),
            ));
        }
        // After an operand the parser may take `<` for an operator, and so find brackets or miss
        // quotes. The standard says that it starts an IRI, which an escape makes certain.
        let is_ambiguous = is_iri(token) && bracket.is_round && !bracket.is_data && scanner.after_operand;
        match token.chars().nth(1).filter(|_| is_ambiguous && token.contains(['(', ')', '[', ']', '\'', '#']))
        {
            Some(c) if c != '\\' => {
                screened += &format!("<\\U{:08X}{}", u32::from(c), &token[1 + c.len_utf8()..])
            }
            _ => screened += token,
        }
        scanner.take(token, is_ambiguous, &mut bracket);
        scanner.check().map_err(fault)?;
        at += token.len();
    }
    let stack = BASE_STACK + scanner.deepest * STACK_PER_LEVEL + scanner.tokens * STACK_PER_TOKEN;
    Ok(Screened { text: screened, stack })
}

impl Scanner {
    fn take(&mut self, token: &str, may_be_expression: bool, bracket: &mut Bracket) {
        self.reads = self.reads.saturating_add(token.len().saturating_mul(bracket.reads));
        if token.starts_with([' ', '\t', '\r', '\n', '#']) {
            return;
        }
        let is_word = token.starts_with(is_word_char);
        let mut weight = 1;
        if is_word || may_be_expression {
            weight += token.matches(['-', '+', '*', '/', '|', '&', '!']).count();
        }
        match token {
            "(" | "[" | "{" => {
                let reads = bracket.reads.saturating_mul(1 << std::mem::take(&mut self.doublings).min(2));
                let is_data = bracket.is_data || (token == "{" && std::mem::take(&mut self.data_follows));
                self.outer.push(*bracket);
                self.deepest = self.deepest.max(self.outer.len());
                *bracket = Bracket { is_round: token == "(", is_data, reads, operators: 0 };
            }
            ")" | "]" | "}" => {
                let inner = if bracket.is_round { bracket.operators } else { 0 };
                *bracket = self.outer.pop().unwrap_or(*bracket);
                bracket.operators += inner;
                self.data_follows &= token == ")";
            }
            "/" | "|" | "^" => bracket.operators += 1,
            "." | ";" => bracket.operators = 0,
            "," if !bracket.is_round => weight += 2 * bracket.operators,
            "!" => self.doublings = 1,
            _ if token.starts_with(['?', '$', '=']) => self.doublings = 0,
            _ if is_word => {
                let upper = token.to_ascii_uppercase();
                self.doublings += u32::from(READ_TWICE.iter().any(|name| upper.ends_with(name)));
                self.data_follows = upper == "VALUES";
            }
            _ => {}
        }
        self.tokens += if bracket.is_data { 0 } else { weight };
        self.all_tokens += weight;
        self.longest = self.longest.max(token.len());
        self.after_operand = is_word || token.len() > 1 || matches!(token, ")" | "]" | "}");
    }

    fn check(&self) -> Result<(), String> {
        Err(if self.deepest > MAX_NESTING {
            format!("brackets may nest at most {MAX_NESTING} deep; flatten the query")
        } else if self.tokens > MAX_TOKENS {
            format!("a query may have at most {MAX_TOKENS} tokens outside VALUES; put long lists in VALUES")
        } else if self.reads > MAX_READS {
            format!("`!` and {} are nested too deeply; name inner results with BIND", READ_TWICE.join(", "))
        } else if self.longest.saturating_mul(self.all_tokens) > MAX_COPIES {
            "the query has both very many terms and a very long one; split it up".into()
        } else {
            return Ok(());
        })
    }
}

fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || !c.is_ascii() || matches!(c, '_' | ':' | '%' | '@')
}

fn is_iri(token: &str) -> bool {
    token.len() > 1 && token.starts_with('<')
}

/// The comment, string, IRI, word or single character that `text` starts with.
fn next_token(text: &str) -> Result<&str, String> {
    let until = |stop: &dyn Fn(char) -> bool| text[1..].find(stop).map_or(text.len(), |at| at + 1);
    let length = match text.as_bytes()[0] {
        b'#' => until(&|c| c == '\n' || c == '\r'),
        b'"' | b'\'' => string_length(text)?,
        b'?' | b'$' => until(&|c| c.is_ascii() && !c.is_ascii_alphanumeric() && c != '_'),
        b'<' => match until(&|c| c <= ' ' || "<>\"{}|^`".contains(c)) {
            end if text[end..].starts_with('>') => end + 1,
            _ => 1,
        },
        _ if text.starts_with(is_word_char) => word_length(text),
        _ => 1,
    };
    Ok(&text[..length])
}

fn word_length(text: &str) -> usize {
    let (mut chars, mut length) = (text.char_indices(), 0);
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => length = chars.next().map_or(text.len(), |(at, c)| at + c.len_utf8()),
            // A full stop is part of a word only if more of the word follows.
            '.' => {}
            _ if is_word_char(c) || c == '-' => length = at + c.len_utf8(),
            _ => break,
        }
    }
    length
}

/// A malformed string is refused here, as the parser would try to read it as several tokens.
fn string_length(text: &str) -> Result<usize, String> {
    let bytes = text.as_bytes();
    let quote = if bytes.starts_with(&[bytes[0]; 3]) { &bytes[..3] } else { &bytes[..1] };
    let is_code = |at: usize, digits: usize| {
        let hex = text.get(at..at + digits).filter(|hex| !hex.starts_with('+'));
        hex.and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?)).is_some()
    };
    let mut at = quote.len();
    while !bytes[at..].starts_with(quote) {
        at += match bytes[at..] {
            [b'\\', b't' | b'b' | b'n' | b'r' | b'f' | b'"' | b'\'' | b'\\', ..] => 2,
            [b'\\', b'u', ..] if is_code(at + 2, 4) => 6,
            [b'\\', b'U', ..] if is_code(at + 2, 8) => 10,
            [b'\\', ..] => return Err("this string has an unknown escape; write a backslash as \\\\".into()),
            [byte, ..] if quote.len() > 1 || !matches!(byte, b'\n' | b'\r') => 1,
            _ => return Err("this string has no closing quote".into()),
        };
    }
    Ok(at + quote.len())
}

pub(super) fn error_after(before: &str, cause: String) -> Error {
    let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
    Error::Syntax { line: before.matches('\n').count() + 1, column, cause }
}
