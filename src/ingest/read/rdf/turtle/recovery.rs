//! Going on after a bad passage, or saying why that would be a guess.
//!
//! A fault can hide three things that change the meaning of later lines: a quote of a long literal,
//! a brace of a graph, and a directive. A lost quote or brace shows when its partner turns up alone,
//! and the build then fails, so nothing that was read in between is kept.

use std::{fmt::Display, ops::RangeInclusive};

use oxrdf::Quad;

use super::{
    directive::may_redefine,
    parser::{Fault, Parser},
    passage::{Passage, StrayEnd},
};
use crate::{
    error::{Error, Result},
    ingest::{
        collector::Collector,
        read::{
            chunks::count_lines,
            origin::{Origin, Remarks},
            rdf::{document, lenient, terms::Terms},
        },
    },
};

/// Further ranges of skipped lines are reported as one that spans them.
const MOST_LISTED_RANGES: usize = 1000;
/// About what a parsed statement takes, for each of those in one passage.
const QUAD_BYTES: u64 = 400;

pub(super) struct Recovery<'a> {
    origin: &'a Origin,
    has_graphs: bool,
    parser: Parser,
    terms: Terms<'a>,
    quads: Vec<(Quad, bool)>,
    /// The line of the brace that is open.
    open_brace: Option<u64>,
    /// A bad passage that opened a graph, whose name is therefore not known.
    lost_graph: Option<Skip>,
    follows_fault: bool,
    /// The line of a quote that may have opened a literal of several lines.
    open_quote: Option<u64>,
    skipped: Vec<RangeInclusive<u64>>,
}

struct Skip {
    first_line: u64,
    line: u64,
    cause: String,
}

impl<'a> Recovery<'a> {
    pub fn new(has_graphs: bool, origin: &'a Origin) -> Self {
        Self {
            origin,
            has_graphs,
            parser: Parser::new(has_graphs, origin.options.lenient, document::base_iri(origin).as_deref()),
            terms: Terms::new(origin, true),
            quads: Vec::new(),
            open_brace: None,
            lost_graph: None,
            follows_fault: false,
            open_quote: None,
            skipped: Vec::new(),
        }
    }

    pub fn is_in_graph(&self) -> bool {
        self.open_brace.is_some()
    }

    /// `first_line` is that of the passage's first byte.
    pub fn read(
        &mut self,
        passage: &Passage<'_>,
        first_line: u64,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let line_of = |at: usize| first_line + count_lines(&passage.text[..at]);
        let last_line = || line_of(passage.text.trim_ascii_end().len());
        let was_lost = self.lost_graph.is_some();
        let skip = match self.lost_graph.take() {
            Some(skip) => skip,
            None => match self.parse(passage) {
                Ok(()) => return self.keep(passage, line_of, collector, remarks),
                Err(Fault { at, cause }) => {
                    let line = line_of(at).min(last_line());
                    self.origin.check_skipping(Some(line), &cause)?;
                    Skip { first_line: line_of(passage.start).min(line), line, cause }
                }
            },
        };
        let has_changed_graph = i64::from(self.is_in_graph()) + passage.least_braces <= 0;
        self.check_literals(passage, &skip, line_of)?;
        self.follow_braces(passage, &skip, last_line())?;
        let is_declared = |name: &str| self.parser.prefixes().iter().any(|&(known, _)| known == name);
        if may_redefine(passage.text, is_declared) {
            let doubt = "it may be a directive that changes what later names mean";
            return Err(self.uncertain(skip.line, &skip.cause, doubt));
        }
        if self.is_in_graph() && (was_lost || has_changed_graph) {
            self.lost_graph = Some(skip);
        } else {
            self.note_skip(skip, last_line(), remarks);
            self.parser.restart(self.is_in_graph());
        }
        self.follows_fault = true;
        Ok(())
    }

    fn parse(&mut self, passage: &Passage<'_>) -> Result<(), Fault> {
        self.quads.clear();
        if let Some(at) = passage.unclosed.or(passage.endless) {
            let cause = match passage.text[at] {
                b'<' => "an IRI is not closed on its line",
                _ if passage.unclosed.is_none() => "a long literal is not closed",
                _ => "a quote is not closed on its line",
            };
            return Err(Fault { at, cause: cause.into() });
        }
        if let Some(at) = passage.first_token.filter(|&at| self.follows_fault && passage.text[at] == b'{') {
            return Err(Fault {
                at,
                cause: "the name of this graph may be in the lines skipped before it".into(),
            });
        }
        self.parser.parse(passage, &mut self.quads)
    }

    fn keep(
        &mut self,
        passage: &Passage<'_>,
        line_of: impl Fn(usize) -> u64,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        if let Some(skipped) = self.skipped.last()
            && !passage.has_long_literal()
            && let Some(StrayEnd::Long(at)) = passage.stray_end()
        {
            let doubt = format!("a long literal that line {} seems to close may start here", line_of(at));
            return Err(self.uncertain(*skipped.start(), "the statement is malformed", doubt));
        }
        if passage.has_brace {
            let is_open = i64::from(self.is_in_graph()) + passage.braces > 0;
            self.open_brace = is_open.then(|| line_of(passage.text.len()));
        }
        self.follows_fault = false;
        if self.open_quote.is_some() && passage.text.contains(&b'"') {
            self.open_quote = None;
        }
        collector.require_beside(QUAD_BYTES * self.quads.len() as u64)?;
        for (quad, is_flawed) in &self.quads {
            if *is_flawed {
                lenient::count(true, passage.first_token.map(&line_of), self.origin, remarks);
            }
            self.terms.add(quad.as_ref(), collector)?;
        }
        Ok(())
    }

    /// Fails if a bad passage leaves it open what is inside a literal.
    fn check_literals(
        &mut self,
        passage: &Passage<'_>,
        skip: &Skip,
        line_of: impl Fn(usize) -> u64,
    ) -> Result<()> {
        let doubt = match (passage.stray_end(), passage.endless, self.open_quote) {
            (Some(StrayEnd::Long(at)), ..) => {
                format!("line {} seems to close a long literal that is not open", line_of(at))
            }
            (_, Some(at), _) => format!("the long literal in line {} never ends", line_of(at)),
            (Some(StrayEnd::Short(at)), _, Some(open))
                if self.skipped.last().is_some_and(|range| !self.follows_fault || *range.start() > open) =>
            {
                format!("lines {open}-{} may be one literal", line_of(at))
            }
            (Some(StrayEnd::Short(_)), _, Some(_)) => {
                self.open_quote = None;
                return Ok(());
            }
            _ => {
                self.open_quote = passage.unclosed.map(line_of).or(self.open_quote);
                return Ok(());
            }
        };
        Err(self.uncertain(skip.line, &skip.cause, doubt))
    }

    /// Fails if the braces of a bad passage do not match those before it.
    fn follow_braces(&mut self, passage: &Passage<'_>, skip: &Skip, last_line: u64) -> Result<()> {
        let doubt = match i64::from(self.is_in_graph()) + passage.braces {
            ..0 if self.has_graphs => {
                "a `}` closes no graph, so the triples before it may belong in one".into()
            }
            2.. => format!(
                "the `{{` in line {} is not closed before the next",
                self.open_brace.unwrap_or(skip.line)
            ),
            depth => {
                self.open_brace = (depth == 1).then(|| self.open_brace.unwrap_or(last_line));
                return Ok(());
            }
        };
        Err(self.uncertain(skip.line, &skip.cause, doubt))
    }

    fn uncertain(&self, line: u64, cause: &str, doubt: impl Display) -> Error {
        let cause = format!("{cause}; this cannot be passed over, as {doubt}; mend the file there");
        self.origin.error(Some(line), cause)
    }

    fn note_skip(&mut self, Skip { first_line, line, cause }: Skip, last_line: u64, remarks: &mut Remarks) {
        self.origin.skip(first_line..=last_line, line, cause, remarks);
        let is_full = self.skipped.len() > MOST_LISTED_RANGES;
        match self.skipped.last_mut() {
            Some(range) if is_full || first_line <= range.end() + 1 => *range = *range.start()..=last_line,
            _ => self.skipped.push(first_line..=last_line),
        }
    }

    /// `last_line` is that of the end of the input.
    pub fn finish(self, last_line: u64, remarks: &mut Remarks) -> Result<()> {
        if let Some(line) = self.open_brace {
            let doubt = format!("triples up to line {last_line} may belong in another graph");
            return Err(self.uncertain(line, "the `{` is never closed", doubt));
        }
        let describe = |(place, range): (usize, &RangeInclusive<u64>)| match range.clone().into_inner() {
            (first, last) if place == MOST_LISTED_RANGES => format!("more within {first}-{last}"),
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}-{last}"),
        };
        if !self.skipped.is_empty() {
            let ranges: Vec<_> = self.skipped.iter().enumerate().map(describe).collect();
            let list = self.origin.error(None, format_args!("skipped lines {}", ranges.join(", ")));
            remarks.skipped_ranges.push(list.to_string());
        }
        document::note_prefixes(self.parser.prefixes().into_iter(), remarks);
        Ok(())
    }
}
