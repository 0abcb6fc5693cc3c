//! XPath's regular expressions.
//!
//! A pattern is translated for `regex-automata`, which takes linear time but cannot be stopped and
//! has no back-references. Those, and searches that could take long, go to a backtracker that
//! obeys the timeout.

mod backtrack;
mod classes;
mod translate;

use std::ops::Range;

pub(super) use classes::{continues_xml_name, starts_xml_name};
use regex_automata::{Input, meta, nfa::thompson, util::primitives::NonMaxUsize};
use smallvec::SmallVec;
use translate::{Translated, translate};

use super::fault::{Computed, Fault};
use crate::control::{Charge, Control, Meter};

/// The most bytes of an automaton, which takes some tens of milliseconds to build.
const MAX_SIZE: usize = 10 << 20;
/// The limit on the automaton's bytes times the text's bytes for the linear engine, which cannot be stopped. At this
/// limit a search takes a few tenths of a second at worst.
const MAX_UNWATCHED: usize = 1 << 31;

pub(super) struct Regex {
    /// None if the pattern has back-references.
    linear: Option<meta::Regex>,
    nfa: thompson::NFA,
    translated: Translated,
    matches_empty: bool,
    _charge: Charge,
}

/// A part of the replacement text of REPLACE.
pub(super) enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

type Slots = SmallVec<[Option<NonMaxUsize>; 8]>;

pub(super) struct Found<'a> {
    groups: &'a [usize],
    slots: Slots,
}

impl Found<'_> {
    /// The bytes that a group matched, which are none if it took no part or does not exist.
    pub fn group(&self, number: usize) -> Range<usize> {
        let bound = |side: usize| Some(self.slots[2 * self.groups.get(number)? + side]?.get());
        bound(0).zip(bound(1)).map_or(0..0, |(start, end)| start..end)
    }
}

impl Regex {
    pub fn new(pattern: &str, flags: &str, control: &Control) -> Computed<Self> {
        control.check()?;
        let translated = translate(pattern, flags, control)?;
        let too_large =
            || Fault::limit("a regular expression is too large; lower its counts, or split it up");
        let config = thompson::Config::new().utf8(false).nfa_size_limit(Some(MAX_SIZE));
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&translated.hir);
        let nfa = nfa.map_err(|_| too_large())?;
        let linear = match translated.references[..] {
            [] => Some(meta::Builder::new().build_from_hir(&translated.hir).map_err(|_| too_large())?),
            _ => None,
        };
        let charge =
            control.charge(nfa.memory_usage() + linear.as_ref().map_or(0, meta::Regex::memory_usage))?;
        let mut regex = Self { linear, nfa, translated, matches_empty: false, _charge: charge };
        regex.matches_empty = regex.is_match("", &mut control.meter())?;
        Ok(regex)
    }

    pub fn matches_empty(&self) -> bool {
        self.matches_empty
    }

    /// The linear engine, if it suits this text.
    #[inline]
    fn linear_for(&self, text: &str, meter: &mut Meter<'_>) -> Computed<Option<&meta::Regex>> {
        let work = self.nfa.memory_usage().saturating_mul(text.len());
        meter.tick(work / 1024)?;
        // In XPath no line starts after a last line break.
        let differs = self.translated.is_multiline && text.ends_with('\n');
        Ok(self.linear.as_ref().filter(|_| work <= MAX_UNWATCHED && !differs))
    }

    #[inline]
    pub fn is_match(&self, text: &str, meter: &mut Meter<'_>) -> Computed<bool> {
        match self.linear_for(text, meter)? {
            Some(linear) => Ok(linear.is_match(text)),
            None => Ok(self.find(text, 0, meter)?.is_some()),
        }
    }

    /// The first match that starts at `from` or later.
    pub fn find(&self, text: &str, from: usize, meter: &mut Meter<'_>) -> Computed<Option<Found<'_>>> {
        let mut slots = Slots::from_elem(None, self.nfa.group_info().slot_len());
        let is_found = match self.linear_for(text, meter)? {
            Some(linear) => linear.search_slots(&Input::new(text).range(from..), &mut slots).is_some(),
            None => backtrack::find(&self.nfa, &self.translated, text, from, &mut slots, meter)?,
        };
        Ok(is_found.then_some(Found { groups: &self.translated.groups, slots }))
    }

    /// Reads the replacement text of REPLACE. None if it is malformed.
    pub fn replacement<'a>(&self, mut text: &'a str) -> Option<SmallVec<[Piece<'a>; 4]>> {
        let mut pieces = SmallVec::new();
        while let Some(at) = text.find(['\\', '$']).filter(|_| !self.translated.is_quoted) {
            pieces.push(Piece::Text(&text[..at]));
            let after = &text[at + 1..];
            let mut length = 1;
            if text[at..].starts_with('\\') {
                pieces.push(Piece::Text(after.get(..1).filter(|c| matches!(*c, "\\" | "$"))?));
            } else {
                // Digits are part of the number for as long as that could be a group.
                let last = (self.translated.groups.len() - 1).max(9);
                let number = |length| {
                    after.get(..length).filter(|digits| !digits.starts_with('+'))?.parse::<usize>().ok()
                };
                while number(length + 1).is_some_and(|longer| longer <= last) {
                    length += 1;
                }
                pieces.push(Piece::Group(number(length)?));
            }
            text = &after[length..];
        }
        pieces.push(Piece::Text(text));
        Some(pieces)
    }
}

/// Why REGEX, or REPLACE with this replacement, has no value for any text.
pub(in crate::sparql) fn pattern_fault(
    pattern: &str,
    flags: &str,
    replacement: Option<&str>,
) -> Option<&'static str> {
    match (Regex::new(pattern, flags, &Control::default()), replacement) {
        (Err(Fault::Undefined), _) => Some("it is malformed, or has a flag other than s, m, i, x and q"),
        (Ok(regex), Some(_)) if regex.matches_empty => {
            Some("REPLACE cannot take one that matches the empty string")
        }
        (Ok(regex), Some(text)) if regex.replacement(text).is_none() => {
            Some("its replacement has a stray `$` or `\\`; write them as `\\$` and `\\\\`")
        }
        _ => None,
    }
}

/// Text that every match of a pattern with no flags has at the very start of the string.
pub(in crate::sparql) fn literal_prefix(pattern: &str) -> Option<&str> {
    let rest = pattern.strip_prefix('^').filter(|rest| !rest.contains('|'))?;
    let (plain, after) = rest.split_at(rest.find(|c| "\\.?*+{}()[]^$".contains(c)).unwrap_or(rest.len()));
    let mut chars = plain.chars();
    // A quantifier may take the last character away, even from behind a group of flags.
    if !after.is_empty() {
        chars.next_back();
    }
    Some(chars.as_str()).filter(|prefix| !prefix.is_empty())
}
