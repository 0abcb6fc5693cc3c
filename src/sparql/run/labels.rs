//! Wikidata's label service, answered from the graph.

use super::{
    flow::{Flow, Scope},
    keys::Keys,
    session::Session,
};
use crate::{
    index::{NameKind, Role, StoredLiteral},
    sparql::{
        algebra::LabelRequest,
        names,
        parse::LabelKind,
        terms::{Id, Stored, UNBOUND},
        value::Value,
    },
    syntax::Path,
};

/// A text that a node has.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate<'a> {
    /// The place of its language in the list. Text with no language comes after all those.
    preference: usize,
    stored: &'a str,
    id: Id,
}

impl Session<'_> {
    pub(super) fn labels_for(&self, request: &LabelRequest, ids: &[Id], scope: Scope<'_>) -> Flow<Vec<Id>> {
        let control = &self.control;
        let mut distinct = Keys::new(vec![0], control);
        let numbers = distinct.insert_columns(&[ids], ids.len(), control)?;
        let mut nodes = distinct.into_table(control)?.column(0).into_owned();
        self.make_canonical(&mut nodes)?;

        let label = names::resolve(scope.graph, Role::Label, request.kind.predicate())?;
        let adjacency =
            label.map(|label| self.adjacency(&Path::Label(Some(label)), true, &nodes, scope)).transpose()?;
        let texts_of =
            |node: Id| adjacency.iter().flat_map(move |adjacency| adjacency.row(node).iter().copied());
        let texts: Vec<Id> = nodes.iter().flat_map(|&node| texts_of(node)).collect();
        let decoded = self.decode(&texts)?;

        let mut rows = 0..texts.len();
        let mut values = Vec::with_capacity(nodes.len());
        let mut meter = control.meter();
        for &node in &nodes {
            meter.tick(256)?;
            let candidate = |row: usize| {
                let term = decoded.of_row(row).filter(|term| term.kind == NameKind::Literal)?;
                let preference = match StoredLiteral::split(term.text).language {
                    Some(own) => request.languages.iter().position(|language| language == own)?,
                    None => request.languages.len(),
                };
                Some(Candidate { preference, stored: term.text, id: texts[row] })
            };
            let mut candidates: Vec<_> =
                rows.by_ref().take(texts_of(node).count()).filter_map(candidate).collect();
            candidates.sort_unstable();
            values.push(match (request.kind, candidates.first()) {
                (LabelKind::Aliases, Some(_)) => self.joined_aliases(&candidates)?,
                (_, Some(best)) => best.id,
                (LabelKind::Label, None) => self.stand_in(node)?,
                (_, None) => UNBOUND,
            });
        }
        // Computed texts stand beside the graph's own, and may be the same.
        self.make_canonical(&mut values)?;
        Ok(numbers.into_iter().map(|number| values[number as usize]).collect())
    }

    /// All aliases in the best language, as one text.
    fn joined_aliases(&self, candidates: &[Candidate<'_>]) -> Flow<Id> {
        let best = candidates.iter().take_while(|candidate| candidate.preference == candidates[0].preference);
        let aliases: Vec<_> = best.map(|alias| StoredLiteral::split(alias.stored).escaped).collect();
        let tag = StoredLiteral::split(candidates[0].stored).language.map(|language| format!("@{language}"));
        let text = format!("\"{}\"{}", aliases.join(", "), tag.unwrap_or_default());
        Ok(self.add_terms(|terms| terms.computed(Stored { kind: NameKind::Literal, text: &text }))?)
    }

    /// What stands for a missing label: the end of an IRI, such as `Q42`, or a literal's text.
    fn stand_in(&self, node: Id) -> Flow<Id> {
        let Some(name) = self.terms().name(node)? else { return Ok(UNBOUND) };
        let Ok(text) = Value::from_stored(name.kind, &name.text).into_lexical() else { return Ok(UNBOUND) };
        let end = text.rsplit(['/', '#']).next().filter(|end| name.kind == NameKind::Iri && !end.is_empty());
        Ok(self.computed(&Value::string(end.unwrap_or(&text)))?)
    }
}
