//! From a pattern in XPath's syntax to the tree of `regex-syntax`.

use regex_syntax::{
    ParserBuilder,
    hir::{Capture, Class, ClassUnicode, Dot, Hir, Look, Repetition},
};

use super::classes;
use crate::{
    control::Control,
    sparql::value::fault::{Computed, Fault},
};

const MAX_NESTING: u32 = 48;
/// The most ranges in all classes of a pattern together; `\w` has some 800.
const MAX_RANGES: usize = 1 << 20;
/// The longest pattern that is retried in Perl's syntax, whose parser cannot be stopped.
const MAX_FOREIGN_LENGTH: usize = 2048;
/// The content of a back-reference's marker capture, so that it is not treated as matching the empty string.
const PLACEHOLDER: [u8; 1] = [0xff];

pub(super) struct Translated {
    pub hir: Hir,
    /// The index of the capture of each group, by its number.
    pub groups: Vec<usize>,
    pub references: Vec<Reference>,
    pub ignores_case: bool,
    pub is_multiline: bool,
    /// The flag `q`: nothing has a special meaning.
    pub is_quoted: bool,
}

/// A back-reference, which has a capture of its own to mark its place.
pub(super) struct Reference {
    pub marker: usize,
    pub repeats: usize,
}

enum Escape {
    Char(char),
    Set(ClassUnicode),
}

struct Translator<'a> {
    rest: &'a str,
    flags: &'a str,
    control: &'a Control,
    groups: Vec<usize>,
    open_groups: Vec<usize>,
    references: Vec<Reference>,
    depth: u32,
    ranges: usize,
    in_class: bool,
}

pub(super) fn translate(pattern: &str, flags: &str, control: &Control) -> Computed<Translated> {
    if flags.contains(|flag| !"smixq".contains(flag)) {
        return Err(Fault::Undefined);
    }
    let is_quoted = flags.contains('q');
    let ignores_case = flags.contains('i');
    let is_multiline = flags.contains('m') && !is_quoted;
    let mut translator = Translator {
        rest: pattern,
        flags,
        control,
        groups: vec![0],
        open_groups: Vec::new(),
        references: Vec::new(),
        depth: 0,
        ranges: 0,
        in_class: false,
    };
    let hir = match is_quoted {
        true => pattern.chars().map(|c| translator.character(c)).collect::<Computed<_>>().map(Hir::concat),
        false => translator
            .alternatives()
            .and_then(|hir| translator.peek().map_or(Ok(hir), |_| Err(Fault::Undefined))),
    };
    let Translator { mut groups, mut references, .. } = translator;
    let hir = match hir {
        // Syntax that XPath lacks, such as `\b` and `(?i)`, has its meaning from Perl.
        Err(Fault::Undefined) if pattern.len() <= MAX_FOREIGN_LENGTH => {
            let mut parser = ParserBuilder::new();
            parser.nest_limit(MAX_NESTING).case_insensitive(ignores_case).multi_line(is_multiline);
            parser.dot_matches_new_line(flags.contains('s')).ignore_whitespace(flags.contains('x'));
            let hir = parser.build().parse(pattern).map_err(|_| Fault::Undefined)?;
            groups = (0..=hir.properties().explicit_captures_len()).collect();
            references.clear();
            hir
        }
        hir => hir?,
    };
    Ok(Translated { hir, groups, references, ignores_case, is_multiline, is_quoted })
}

impl Translator<'_> {
    fn peek(&mut self) -> Option<char> {
        if !self.in_class && self.flags.contains('x') {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        }
        self.rest.chars().next()
    }

    fn next(&mut self) -> Computed<char> {
        let c = self.peek().ok_or(Fault::Undefined)?;
        self.rest = &self.rest[c.len_utf8()..];
        Ok(c)
    }

    fn takes(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_ok()
    }

    fn expect(&mut self, wanted: char) -> Computed<()> {
        if self.takes(wanted) { Ok(()) } else { Err(Fault::Undefined) }
    }

    fn nested<T>(&mut self, inside: fn(&mut Self) -> Computed<T>) -> Computed<T> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Fault::limit(format!("a regular expression may nest at most {MAX_NESTING} deep")));
        }
        inside(self).inspect(|_| self.depth -= 1)
    }

    fn alternatives(&mut self) -> Computed<Hir> {
        let mut branches = Vec::new();
        loop {
            let mut pieces = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                let atom = self.atom()?;
                pieces.push(self.quantified(atom)?);
            }
            branches.push(Hir::concat(pieces));
            if !self.takes('|') {
                return Ok(Hir::alternation(branches));
            }
        }
    }

    fn quantified(&mut self, atom: Hir) -> Computed<Hir> {
        let (min, max) = if self.takes('?') {
            (0, Some(1))
        } else if self.takes('*') {
            (0, None)
        } else if self.takes('+') {
            (1, None)
        } else if self.takes('{') {
            let min = self.count().ok_or(Fault::Undefined)?;
            let max = if self.takes(',') { self.count() } else { Some(min) };
            self.expect('}')?;
            (min, max)
        } else {
            return Ok(atom);
        };
        if max.is_some_and(|max| max < min) {
            return Err(Fault::Undefined);
        }
        let greedy = !self.takes('?');
        // The tree would drop an atom that never occurs, and with it the numbers of its groups.
        let (atom, max) =
            if max == Some(0) { (Hir::concat(vec![Hir::fail(), atom]), Some(1)) } else { (atom, max) };
        Ok(Hir::repetition(Repetition { min, max, greedy, sub: Box::new(atom) }))
    }

    fn count(&mut self) -> Option<u32> {
        let mut count = None::<u32>;
        while let Some(digit) = self.peek()?.to_digit(10) {
            count = Some(count.unwrap_or(0).saturating_mul(10).saturating_add(digit));
            self.rest = &self.rest[1..];
        }
        count
    }

    fn atom(&mut self) -> Computed<Hir> {
        let is_multiline = self.flags.contains('m');
        Ok(match self.next()? {
            '^' => Hir::look(if is_multiline { Look::StartLF } else { Look::Start }),
            '$' => Hir::look(if is_multiline { Look::EndLF } else { Look::End }),
            '.' => Hir::dot(if self.flags.contains('s') { Dot::AnyChar } else { Dot::AnyCharExceptCRLF }),
            '(' => self.nested(Self::group)?,
            '[' => {
                self.in_class = true;
                let class = self.class()?;
                self.in_class = false;
                Hir::class(Class::Unicode(class))
            }
            '\\' if matches!(self.peek(), Some('1'..='9')) => self.back_reference()?,
            '\\' => match self.escape()? {
                Escape::Char(c) => self.character(c)?,
                Escape::Set(class) => Hir::class(Class::Unicode(class)),
            },
            '?' | '*' | '+' | '{' | '}' | ']' => return Err(Fault::Undefined),
            c => self.character(c)?,
        })
    }

    fn character(&mut self, c: char) -> Computed<Hir> {
        self.range(c, c).map(|class| Hir::class(Class::Unicode(class)))
    }

    /// Only characters and ranges ignore case, and not categories.
    fn range(&mut self, first: char, last: char) -> Computed<ClassUnicode> {
        let mut class = classes::of_ranges(&[(first, last)]);
        if self.flags.contains('i') {
            class.case_fold_simple();
        }
        self.counted(class)
    }

    fn counted(&mut self, class: ClassUnicode) -> Computed<ClassUnicode> {
        self.control.check()?;
        self.ranges += class.ranges().len();
        if self.ranges > MAX_RANGES {
            return Err(Fault::limit("a regular expression is too long; split it up"));
        }
        Ok(class)
    }

    fn next_capture(&self) -> usize {
        self.groups.len() + self.references.len()
    }

    fn group(&mut self) -> Computed<Hir> {
        if self.takes('?') {
            self.expect(':')?;
            let inside = self.alternatives()?;
            return self.expect(')').map(|()| inside);
        }
        let index = self.next_capture();
        self.open_groups.push(self.groups.len());
        self.groups.push(index);
        let sub = Box::new(self.alternatives()?);
        self.open_groups.pop();
        self.expect(')')?;
        Ok(Hir::capture(Capture { index: index as u32, name: None, sub }))
    }

    fn back_reference(&mut self) -> Computed<Hir> {
        let mut number = 0;
        // Digits are part of the number for as long as such a group has been opened.
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10))
            && (number == 0 || 10 * number + (digit as usize) < self.groups.len())
        {
            number = 10 * number + digit as usize;
            self.next()?;
        }
        let is_closed = !self.open_groups.contains(&number);
        let repeats = *self.groups.get(number).filter(|_| is_closed).ok_or(Fault::Undefined)?;
        let marker = self.next_capture();
        self.references.push(Reference { marker, repeats });
        Ok(Hir::capture(Capture {
            index: marker as u32,
            name: None,
            sub: Box::new(Hir::literal(PLACEHOLDER)),
        }))
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Computed<Escape> {
        let letter = self.next()?;
        let class = match letter {
            'n' => return Ok(Escape::Char('\n')),
            'r' => return Ok(Escape::Char('\r')),
            't' => return Ok(Escape::Char('\t')),
            _ if "\\|.?*+(){}-[]^$".contains(letter) => return Ok(Escape::Char(letter)),
            'p' | 'P' => {
                let mut name = String::new();
                self.expect('{')?;
                while !self.takes('}') {
                    name.push(self.next()?);
                }
                classes::of_property(&name)
            }
            _ => classes::of_escape(letter.to_ascii_lowercase()),
        };
        let mut class = class.ok_or(Fault::Undefined)?;
        if letter.is_ascii_uppercase() {
            class.negate();
        }
        self.counted(class).map(Escape::Set)
    }

    /// What follows `[`.
    fn class(&mut self) -> Computed<ClassUnicode> {
        let is_negated = self.takes('^');
        let mut class = self.class_part()?;
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            class.union(&self.class_part()?);
        }
        if is_negated {
            class.negate();
        }
        if self.takes('-') && self.takes('[') {
            class.difference(&self.nested(Self::class)?);
        }
        self.expect(']').map(|()| class)
    }

    fn class_part(&mut self) -> Computed<ClassUnicode> {
        let first = match self.class_character()? {
            Escape::Char(first) => first,
            Escape::Set(class) => return Ok(class),
        };
        if self.rest.starts_with("-]") || self.rest.starts_with("-[") || !self.takes('-') {
            return self.range(first, first);
        }
        match self.class_character()? {
            Escape::Char(last) if first <= last => self.range(first, last),
            _ => Err(Fault::Undefined),
        }
    }

    fn class_character(&mut self) -> Computed<Escape> {
        match self.next()? {
            '\\' => self.escape(),
            '[' | ']' => Err(Fault::Undefined),
            c => Ok(Escape::Char(c)),
        }
    }
}
