//! The grammar of a test, which stands in braces.
//!
//! ```text
//! test       = all {OR all}
//! all        = factor {AND factor}
//! factor     = NOT factor | "(" test ")" | path [comparison]
//! comparison = ("=" | "!=" | "<" | "<=" | ">" | ">=") constant | [NOT] IN "(" constant {"," constant} ")"
//!            | (LIKE | ILIKE | CONTAINS | STARTS WITH | ENDS WITH) text
//! ```

use std::{cmp::Ordering, sync::Arc};

use super::{
    names::in_test_word,
    parser::Parser,
    pattern::Pattern,
    tree::{Comparison, Condition, Name, Path, Test},
};
use crate::error::Result;

/// A path in a test keeps a set of nodes for each of its steps, so their number is limited.
const MAX_TEST_STEPS: u64 = 1000;

impl Parser<'_> {
    /// Tells whether a test comes next. Braces that hold a count, even a malformed one such as `{2,,}`, are
    /// none.
    pub(super) fn at_test(&mut self) -> bool {
        self.scanner.peek() == Some('{') && {
            let is_in_count = |c: char| c.is_ascii_digit() || c.is_whitespace() || ",.+-".contains(c);
            let start = self.scanner.at;
            self.scanner.at += 1;
            while self.scanner.peek().is_some() && !self.scanner.take_while(is_in_count).is_empty() {}
            let is_test = self.scanner.peek().is_some_and(|next| next != '}');
            self.scanner.at = start;
            is_test
        }
    }

    /// Reads a test with its braces.
    pub(super) fn condition(&mut self) -> Result<Arc<Condition>> {
        self.scanner.at += 1;
        let start = self.scanner.at;
        let was_in_test = std::mem::replace(&mut self.is_in_test, true);
        // A test takes several times the stack of a group, so it counts as two.
        let test = self.nested(|parser| parser.nested(Self::any))?;
        self.is_in_test = was_in_test;
        if !self.scanner.eat('}') {
            return Err(self.scanner.expected("a comparison, AND, OR or `}`"));
        }
        let text = self.scanner.since(start).trim_end_matches('}').trim().to_owned();
        Ok(Arc::new(Condition { test, text }))
    }

    /// Reads a test on edges, which have properties and no paths.
    pub(super) fn edge_condition(&mut self) -> Result<Arc<Condition>> {
        fn has_path(test: &Test) -> bool {
            match test {
                Test::Has(path) | Test::Compare(path, _) => !matches!(path, Path::Label(_)),
                Test::Not(part) => has_path(part),
                Test::All(parts) | Test::Any(parts) => parts.iter().any(has_path),
            }
        }
        let start = self.scanner.at;
        let condition = self.condition()?;
        let cause = "a test on edges can name only their properties; put `/` before it to test a node";
        if has_path(&condition.test) { Err(self.scanner.error_at(start, cause)) } else { Ok(condition) }
    }

    /// Takes a word, in any letter case, if it comes next.
    fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.scanner.peek();
        let start = self.scanner.at;
        let is_found = self.scanner.take_while(in_test_word).eq_ignore_ascii_case(keyword);
        if !is_found {
            self.scanner.at = start;
        }
        is_found
    }

    fn any(&mut self) -> Result<Test> {
        self.joined("OR", Self::all, Test::Any)
    }

    fn all(&mut self) -> Result<Test> {
        self.joined("AND", Self::factor, Test::All)
    }

    fn joined(
        &mut self,
        keyword: &str,
        part: fn(&mut Self) -> Result<Test>,
        whole: fn(Vec<Test>) -> Test,
    ) -> Result<Test> {
        let mut parts = vec![part(self)?];
        while self.eat_keyword(keyword) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { whole(parts) })
    }

    fn factor(&mut self) -> Result<Test> {
        if self.eat_keyword("NOT") {
            return Ok(Test::Not(Box::new(self.nested(Self::factor)?)));
        }
        let start = self.scanner.at;
        if self.scanner.eat('(') {
            // Parentheses may hold a test, or the start of a longer path. A path alone is also a test, so this
            // reads a test and looks at what follows, and never has to backtrack.
            let inner = if self.scanner.peek() == Some(')') {
                Test::Has(Path::Empty)
            } else {
                self.nested(Self::any)?
            };
            if !self.scanner.eat(')') {
                return Err(self.scanner.expected("a comparison, AND, OR or `)`"));
            }
            let Test::Has(path) = inner else { return Ok(inner) };
            self.read_ahead = Some(path);
        } else if self.scanner.peek().is_none_or(|next| "}=>),".contains(next)) {
            return Err(self.scanner.expected("a property or a path to test"));
        }
        let path = self.alternative()?;
        if path.steps() > MAX_TEST_STEPS {
            let cause = format!("a path in a test may have at most {MAX_TEST_STEPS} steps");
            return Err(self.scanner.error_at(start, cause));
        }
        Ok(match self.comparison()? {
            Some(comparison) => Test::Compare(path, comparison),
            None => Test::Has(path),
        })
    }

    fn comparison(&mut self) -> Result<Option<Comparison>> {
        self.scanner.peek();
        let start = self.scanner.at;
        let signs = ["==", "=", "!=", "<>", "<=", "<", ">=", ">"];
        if let Some(sign) = signs.into_iter().find(|sign| self.scanner.eat_adjacent(sign)) {
            let constant = self.constant()?;
            return Ok(Some(match sign {
                "==" | "=" => Comparison::Among { constants: vec![constant], is_negated: false },
                "!=" | "<>" => Comparison::Among { constants: vec![constant], is_negated: true },
                _ => {
                    let side = if sign.starts_with('<') { Ordering::Less } else { Ordering::Greater };
                    Comparison::Beyond { constant, side, or_equal: sign.ends_with('=') }
                }
            }));
        }
        if self.eat_keyword("IS") {
            return Err(self.scanner.error_at(
                start,
                "write `name` for a value that is there, and `NOT name` for a missing one",
            ));
        }
        let is_negated = self.eat_keyword("NOT");
        if self.eat_keyword("IN") {
            return Ok(Some(Comparison::Among { constants: self.constants()?, is_negated }));
        } else if is_negated {
            return Err(self.scanner.expected("IN (any other NOT goes before the property)"));
        }
        let keywords = ["LIKE", "ILIKE", "CONTAINS", "STARTS", "ENDS"];
        let Some(keyword) = keywords.into_iter().find(|keyword| self.eat_keyword(keyword)) else {
            return Ok(None);
        };
        if matches!(keyword, "STARTS" | "ENDS") && !self.eat_keyword("WITH") {
            return Err(self.scanner.expected("WITH"));
        }
        let Some(quote @ ('"' | '\'')) = self.scanner.peek() else {
            return Err(self.scanner.expected("a text in quotes"));
        };
        let text = self.scanner.quoted(quote)?;
        Ok(Some(Comparison::Like(match keyword {
            "LIKE" | "ILIKE" => Pattern::like(&text, keyword == "ILIKE"),
            _ => Pattern::around(&text, keyword != "STARTS", keyword != "ENDS"),
        })))
    }

    fn constants(&mut self) -> Result<Vec<Name>> {
        if !self.scanner.eat('(') {
            return Err(self.scanner.expected("a list, as in IN (1, 2)"));
        }
        let mut constants = Vec::new();
        while !self.scanner.eat(')') {
            constants.push(self.constant()?);
            if !self.scanner.eat(',') && self.scanner.peek() != Some(')') {
                return Err(self.scanner.expected("`,` or `)`"));
            }
        }
        Ok(constants)
    }

    fn constant(&mut self) -> Result<Name> {
        // The plus is for exponents and time zones.
        let belongs = |c: char| in_test_word(c) || c == '+';
        match self.scanner.peek() {
            Some('<') => self.scanner.bracketed().map(Name::Exact),
            Some(quote @ ('"' | '\'')) => self.literal(quote),
            Some(first) if belongs(first) && !"$~[".contains(first) => Ok(self.bare(belongs)),
            _ => Err(self.scanner.expected("a number, a text in quotes, true, false or a name")),
        }
    }
}
