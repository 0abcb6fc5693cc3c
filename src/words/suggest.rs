//! What to tell someone who wrote a name that the graph does not have.

use super::{
    adjacent::{Direction, adjacent},
    find::{Finder, Found},
    search::local_name,
    texts::{TextKind, Texts, unquoted},
    wording::Wording,
};
use crate::{
    control::{Budget, Control},
    error::{Error, Result},
    index::{Graph, NameKind, Role},
    sched::Crew,
    syntax::write_name,
};

/// A suggestion is a courtesy, so the names of nodes are searched only if they have at most this many
/// bytes, which takes some tenths of a second.
const SEARCHED_BYTES: usize = 100 << 20;
/// The search is also given up if so many names match that they take more bytes than this.
const MEMORY: u64 = 16 << 20;

const OWL_ON_PROPERTY: &str = "http://www.w3.org/2002/07/owl#onProperty";

/// A term that someone may have meant.
pub(crate) struct Suggestion {
    /// As it prints.
    pub name: String,
    pub label: Option<String>,
}

impl Suggestion {
    fn of(found: Found) -> Self {
        Self { name: found.name, label: found.label }
    }

    /// The name in backticks, and its label if it has one.
    fn quoted(&self) -> String {
        let label = self.label.as_ref().map(|label| format!(" ({label})")).unwrap_or_default();
        format!("`{}`{label}", self.name)
    }
}

impl Graph {
    /// One sentence on a name that this graph lacks, with what may have been meant: a term that
    /// has those words as its name, readable label or synonym, or one that differs by a typo.
    ///
    /// ```
    /// let graph = k2path::Graph::from_edges([("cat", "is_a", "mammal")])?;
    /// assert_eq!(graph.describe_unknown("isA", true)?, "the graph has no label `isA`; did you mean `is_a`?");
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn describe_unknown(&self, name: &str, is_label: bool) -> Result<String> {
        let role = if is_label { Role::Label } else { Role::Node };
        let mut sentence = format!("the graph has no {} `{name}`", role.noun());
        if is_label && let Some(property) = self.restricted_property(name)? {
            return Ok(format!(
                "{sentence}; {} occurs only in OWL restrictions, which --owl-edges reads as edges",
                property.quoted()
            ));
        }
        if is_label && let Some(property) = self.properties()?.iter().find(|property| property.name() == name)
        {
            let owner = property.owner();
            return Ok(format!(
                "{sentence}; it is a property of {owner}s, which a path query can test in braces, and --show can print"
            ));
        }
        if !is_label && let Some(term) = self.term_with_old_id(name)? {
            return Ok(format!("{sentence}; it is an old id of {term}"));
        }
        if let Some(suggestion) = self.suggest(role, name)? {
            sentence += &format!("; did you mean {}?", suggestion.quoted());
            let written = write_name(&suggestion.name, is_label);
            let knows_brackets = write_name(name, is_label) != name;
            if written != suggestion.name
                && !knows_brackets
                && self.find(role, NameKind::Plain, &suggestion.name)?.is_some()
            {
                sentence += &format!(" It needs brackets: {written}");
            }
        } else if !is_label && !self.is_quick_to_search() {
            sentence += "; `k2path find` searches by words";
        }
        Ok(sentence)
    }

    /// The node or edge label that is nearest to a printed name that the graph lacks.
    pub(crate) fn suggest(&self, role: Role, name: &str) -> Result<Option<Suggestion>> {
        let found = self.best_match(role, name)?.filter(|found| found.name != name);
        if found.as_ref().is_some_and(|found| found.is_whole_match) {
            return Ok(found.map(Suggestion::of));
        }
        let similar = if role == Role::Label { self.similar_label(name)? } else { self.similar_node(name)? };
        let similar = similar.filter(|similar| similar != name).map(|name| Suggestion { name, label: None });
        Ok(similar.or(found.map(Suggestion::of)))
    }

    fn is_quick_to_search(&self) -> bool {
        (self.node_count() as usize).saturating_mul(self.mean_name_bytes()) <= SEARCHED_BYTES
    }

    fn best_match(&self, role: Role, name: &str) -> Result<Option<Found>> {
        let wording = Wording::new(self).labels(true);
        let words = words_of(name);
        let finder = Finder::new(&wording, &words)
            .nodes(role == Role::Node && self.is_quick_to_search())
            .edge_labels(role == Role::Label);
        Ok(run_briefly(&finder.limit(1))?.pop())
    }

    /// The property that a name means, if the graph has it in OWL restrictions and on no edge.
    fn restricted_property(&self, name: &str) -> Result<Option<Suggestion>> {
        let Some(on_property) = self.find_iri(Role::Label, OWL_ON_PROPERTY)? else {
            return Ok(None);
        };
        if !self.is_quick_to_search()
            || self.best_match(Role::Label, name)?.is_some_and(|found| found.is_whole_match)
        {
            return Ok(None);
        }
        let wording = Wording::new(self).labels(true);
        let found = run_briefly(&Finder::new(&wording, &words_of(name)).edge_labels(false))?;
        let control = Control::with_default_memory_limit();
        for found in found.into_iter().filter(|found| found.is_whole_match) {
            let mut charge = control.empty_charge();
            if !adjacent(self, on_property, Direction::Incoming, &[found.id], &control, &mut charge)?
                .is_empty()
            {
                return Ok(Some(Suggestion::of(found)));
            }
        }
        Ok(None)
    }

    /// A sentence for a node that is the readable label or a synonym of a term, and so was likely
    /// written in place of that term. `is_used` tells whether the query walks an edge label.
    pub(crate) fn describe_text(&self, node: u32, is_used: impl Fn(u32) -> bool) -> Result<Option<String>> {
        let control = Control::with_default_memory_limit();
        let texts = [Texts::new(self, TextKind::Label)?, Texts::new(self, TextKind::Synonym)?];
        if texts.iter().any(|texts| texts.properties.iter().copied().any(&is_used)) {
            return Ok(None);
        }
        for (texts, noun) in texts.iter().zip(["the readable label", "a synonym"]) {
            for &property in &texts.properties {
                let edges = adjacent(
                    self,
                    property,
                    Direction::Incoming,
                    &[node],
                    &control,
                    &mut control.empty_charge(),
                )?;
                if edges.iter().any(|edge| edge.far == node) {
                    return Ok(None);
                }
                if let Some(term) = edges.iter().map(|edge| edge.far).min() {
                    let (text, term) = (self.node_name(node)?, self.node_name(term)?);
                    return Ok(Some(format!("`{text}` is {noun} of a term; did you mean `{term}`?")));
                }
            }
        }
        Ok(None)
    }
}

fn run_briefly(finder: &Finder<'_>) -> Result<Vec<Found>> {
    let budget = Budget::new(MEMORY, Default::default());
    match finder.run_within(&Crew::default(), &Control::new(None, None, Some(budget))) {
        Err(Error::MemoryLimit(_)) => Ok(Vec::new()),
        found => found,
    }
}

/// The words to look for in place of a printed name. Of an IRI they are its local name, as the
/// namespace is what people get wrong, and of an OBO id all of it.
fn words_of(name: &str) -> String {
    let text = unquoted(name);
    let local = match text.split_once(':') {
        _ if name.starts_with('"') => &text,
        Some(_) if text.contains("://") => local_name(&text),
        Some((_, local)) if name.starts_with('<') && !local.ends_with(|c: char| c.is_ascii_digit()) => local,
        _ => &text,
    };
    local.to_owned()
}
