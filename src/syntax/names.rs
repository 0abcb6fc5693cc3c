//! Which names need brackets, and which texts are SPARQL.

use super::scanner::Scanner;

pub(super) fn in_variable(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn in_label(c: char) -> bool {
    !c.is_whitespace()
        && !matches!(c, '/' | '|' | '*' | '+' | '?' | '^' | '(' | ')' | '{' | '}' | '!' | '<' | '>' | '"')
}

/// Inside a test, a few more signs end a word.
pub(super) fn in_test_word(c: char) -> bool {
    in_label(c) && !matches!(c, '=' | ',' | '\'' | '&')
}

/// Tells whether a name can stand without brackets in a path, and so at an end too.
pub(crate) fn is_bare_label(name: &str) -> bool {
    is_bare_end(name) && name.chars().all(in_label)
}

/// Tells whether a name can stand without brackets at an end of a query.
fn is_bare_end(name: &str) -> bool {
    name.starts_with(|c| in_label(c) && !matches!(c, '#' | '$' | '\'' | '\u{feff}'))
        && !name.contains(|c: char| c.is_whitespace() || c.is_control())
}

/// The name of an edge list as a query writes it, in a path or at an end: in brackets if need be.
pub(crate) fn write_name(name: &str, in_path: bool) -> String {
    let is_bare = if in_path { is_bare_label(name) } else { is_bare_end(name) };
    if is_bare {
        return name.to_owned();
    }
    let mut written = String::from("<");
    for letter in name.chars() {
        match letter {
            '>' | '\\' => written.extend(['\\', letter]),
            _ if letter.is_control() => written += &format!("\\u{:04X}", u32::from(letter)),
            _ => written.push(letter),
        }
    }
    written + ">"
}

/// Tells whether text that is no path query starts as a SPARQL query does.
pub(super) fn looks_like_sparql(text: &str) -> bool {
    let mut scanner = Scanner::new(text);
    loop {
        scanner.peek();
        match &*scanner.take_while(|c| c.is_ascii_alphabetic()).to_ascii_lowercase() {
            "prefix" | "base" => {
                scanner.take_while(|c| c != '>');
                scanner.eat('>');
            }
            "select" | "ask" | "construct" => return scanner.rest().contains('{'),
            "describe" => return scanner.rest().starts_with([' ', '\t', '\r', '\n', '<', '?']),
            _ => return false,
        }
    }
}
