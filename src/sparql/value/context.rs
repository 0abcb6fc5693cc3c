//! What functions need beyond their arguments.

use std::sync::Arc;

use hashbrown::HashMap;
use oxiri::Iri;
use parking_lot::Mutex;

use super::{
    fault::{Computed, Fault, defined},
    regex::Regex,
};
use crate::{
    control::{Charge, Control, Meter, Stoppable},
    index::Graph,
};

/// A query that makes more patterns than this from its data compiles some of them again.
const KEPT_PATTERNS: usize = 256;
/// The patterns that a task finds with no lock.
const RECENT_PATTERNS: usize = 8;
/// Shorter strings are not charged to the memory limit, as few exist at once.
const LONG_TEXT: usize = 16 << 10;
/// A string doubles as it grows, and is copied to be stored.
const COPIES: usize = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Source {
    pattern: String,
    flags: String,
}

/// None for a malformed pattern.
type Compiled = Option<Arc<Regex>>;

/// What all tasks of one run share.
pub(in crate::sparql) struct Environment {
    graph: Graph,
    base: Option<Iri<String>>,
    patterns: Mutex<HashMap<Source, Compiled>>,
}

impl Environment {
    pub fn new(graph: &Graph, base: Option<Iri<String>>) -> Self {
        Self { graph: graph.clone(), base, patterns: Mutex::default() }
    }

    pub fn context<'a>(&'a self, control: &'a Control) -> Context<'a> {
        Context { environment: self, meter: control.meter(), long_texts: None, recent: Vec::new() }
    }
}

/// What one task has.
pub(in crate::sparql) struct Context<'a> {
    environment: &'a Environment,
    pub(super) meter: Meter<'a>,
    long_texts: Option<Charge>,
    recent: Vec<(Source, Compiled)>,
}

impl<'a> Context<'a> {
    pub(super) fn graph(&self) -> &'a Graph {
        &self.environment.graph
    }

    /// Releases the charge for the last row's strings.
    #[inline]
    pub fn next_row(&mut self) -> Stoppable {
        self.long_texts = None;
        self.meter.tick(32)
    }

    pub(super) fn base(&self) -> Option<&Iri<String>> {
        self.environment.base.as_ref()
    }

    /// Makes room for `more` bytes of a string that is being computed.
    #[inline]
    pub(super) fn grow(&mut self, text: &str, more: usize) -> Stoppable {
        self.meter.tick(more / 4)?;
        if text.len() + more < LONG_TEXT {
            return Ok(());
        }
        self.long_texts
            .get_or_insert_with(|| self.meter.control.empty_charge())
            .add(more.saturating_mul(COPIES))
    }

    pub(super) fn append(&mut self, text: &mut String, more: &str) -> Stoppable {
        self.grow(text, more.len()).map(|()| text.push_str(more))
    }

    /// Calls `work` with a compiled pattern.
    pub(super) fn with_regex<T>(
        &mut self,
        pattern: &str,
        flags: &str,
        work: impl FnOnce(&Regex, &mut Self) -> Computed<T>,
    ) -> Computed<T> {
        let known =
            self.recent.iter().position(|(source, _)| source.pattern == pattern && source.flags == flags);
        // The pattern is moved out and back, not cloned: tasks that update one reference count would contend for it.
        let (source, compiled) = match known {
            Some(position) => self.recent.swap_remove(position),
            None => self.compile(Source { pattern: pattern.to_owned(), flags: flags.to_owned() })?,
        };
        let result = compiled.as_ref().ok_or(Fault::Undefined).and_then(|regex| work(regex, self));
        self.recent.truncate(RECENT_PATTERNS - 1);
        self.recent.push((source, compiled));
        result
    }

    fn compile(&self, source: Source) -> Computed<(Source, Compiled)> {
        let control = self.meter.control;
        let mut patterns = self.environment.patterns.lock();
        if let Some(compiled) = patterns.get(&source) {
            return Ok((source, compiled.clone()));
        }
        if patterns.len() == KEPT_PATTERNS || control.is_tight() {
            patterns.clear();
        }
        let compiled = defined(Regex::new(&source.pattern, &source.flags, control))?.map(Arc::new);
        patterns.insert(source.clone(), compiled.clone());
        Ok((source, compiled))
    }
}
