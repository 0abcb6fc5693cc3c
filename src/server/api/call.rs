//! One call of a route: its parameters, its limits, and terms as JSON.

use std::{cell::RefCell, time::Instant};

use hyper::StatusCode;
use oxrdf::Term;
use serde_json::{Value, json};

use crate::{
    control::{Charge, Control},
    error::Result,
    eval::RunOptions,
    index::{Graph, Role},
    server::{endpoint::Settings, refusal::Refusal, request::Parameters},
    sparql::{Sparql, term_of},
    words::{Worded, Wording},
};

/// A reply is built in memory, so it holds at most this many answers, steps or terms of each kind.
pub(super) const MAX_LIMIT: usize = 10_000;

/// What a term takes as a JSON object, besides its texts.
const TERM_BYTES: usize = 800;

pub(crate) struct Call<'a> {
    pub(super) settings: &'a Settings,
    pub(super) graph: &'a Graph,
    pub(super) parameters: &'a Parameters,
    pub(super) options: &'a RunOptions,
    pub(super) control: Control,
    /// With short names, and labels in the language that was asked for.
    pub(super) wording: Wording,
    start: Instant,
    /// What the reply takes so far.
    charge: RefCell<Charge>,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        parameters: &'a Parameters,
        options: &'a RunOptions,
    ) -> Result<Self, Refusal> {
        let graph = &settings.graph;
        let wording = Wording::new(graph).short(true).labels(true);
        let wording = parameters.one("lang")?.into_iter().fold(wording, Wording::language);
        let control = settings.evaluator.control(options);
        let charge = RefCell::new(control.empty_charge());
        Ok(Self { settings, graph, parameters, options, control, wording, start: Instant::now(), charge })
    }

    /// The options for one more run, whose timeout ends with that of the call.
    pub(super) fn options_now(&self) -> Result<RunOptions> {
        self.control.check()?;
        Ok(self.options.clone().timeout(self.settings.timeout.saturating_sub(self.start.elapsed())))
    }

    pub(super) fn required(&self, name: &str) -> Result<&'a str, Refusal> {
        self.parameters
            .one(name)?
            .ok_or_else(|| Refusal::bad_request(format!("the parameter `{name}` is missing")))
    }

    /// The parameter `query`, read as SPARQL.
    pub(super) fn sparql(&self) -> Result<Sparql, Refusal> {
        let builder = Sparql::builder(self.graph, self.required("query")?);
        Ok(builder.union_default_graph(self.settings.union_default_graph).build()?)
    }

    /// The meaning of a parameter that is one of a few words.
    pub(super) fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>, Refusal> {
        let Some(given) = self.parameters.one(name)? else { return Ok(None) };
        let chosen = choices.iter().find(|(word, _)| *word == given).map(|&(_, meaning)| Some(meaning));
        chosen.ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|&(word, _)| word).collect();
            Refusal::bad_request(format!("`{name}` must be one of {}", words.join(", ")))
        })
    }

    pub(super) fn flag(&self, name: &str) -> Result<bool, Refusal> {
        Ok(self.choice(name, &[("true", true), ("false", false)])?.unwrap_or(false))
    }

    pub(super) fn limit(&self, default: usize) -> Result<usize, Refusal> {
        self.number("limit", default, MAX_LIMIT)
    }

    pub(super) fn number(&self, name: &str, default: usize, most: usize) -> Result<usize, Refusal> {
        let number = self.parameters.one(name)?.map_or(Some(default), |text| text.parse().ok());
        number
            .filter(|&number| number <= most)
            .ok_or_else(|| Refusal::bad_request(format!("`{name}` must be a number from 0 to {most}")))
    }

    /// The names in `from` and `to`.
    pub(super) fn ends(&self) -> Result<Option<(&'a str, &'a str)>, Refusal> {
        match (self.parameters.one("from")?, self.parameters.one("to")?) {
            (Some(_), None) | (None, Some(_)) => {
                Err(Refusal::bad_request("give both `from` and `to`, or neither"))
            }
            (from, to) => Ok(from.zip(to)),
        }
    }

    /// The nodes that a repeated parameter names.
    pub(super) fn node_ids(&self, parameter: &str) -> Result<Vec<u32>, Refusal> {
        self.parameters.all(parameter)?.into_iter().map(|name| self.node_id(name)).collect()
    }

    /// Whether a label leads from many nodes to fewer, as `is_a` does and `contains` does not. People then think
    /// of its objects as above its subjects.
    pub(super) fn leads_up(&self, label: u32) -> bool {
        let stats = self.graph.stats(label);
        u64::from(stats.rows) * 10 > u64::from(stats.columns) * 11
    }

    pub(super) fn worded(&self, role: Role, ids: &[u32]) -> Result<Vec<Worded>> {
        match role {
            _ if ids.is_empty() => Ok(Vec::new()),
            Role::Label => self.wording.edge_labels_within(ids, &self.control),
            _ => self.wording.nodes_within(ids, &self.control),
        }
    }

    /// One node as a full term.
    pub(super) fn node_term(&self, node: u32) -> Result<Value> {
        Ok(self.full_terms(Role::Node, &[node])?.remove(0))
    }

    /// The node that has this printed name, or that a query would take it for.
    pub(super) fn node_id(&self, name: &str) -> Result<u32, Refusal> {
        let id =
            self.graph.node_id(name)?.map_or_else(|| self.graph.resolve_node(name), |id| Ok(Some(id)))?;
        id.ok_or_else(|| no_such_node(name))
    }

    /// Nodes or edge labels, each with its name, its short name and its readable label.
    pub(super) fn terms(&self, role: Role, ids: &[u32]) -> Result<Vec<Value>> {
        let mut terms = Vec::with_capacity(ids.len());
        for (&id, worded) in ids.iter().zip(self.worded(role, ids)?) {
            let name = self.graph.name(role, id)?.to_string();
            // The reply has each text once as a value, and twice on its way out.
            let text = name.len() + worded.name.len() + worded.label.as_ref().map_or(0, String::len);
            self.charge.borrow_mut().add(TERM_BYTES + 3 * text)?;
            terms.push(json!({"name": name, "short": worded.name, "label": worded.label}));
        }
        Ok(terms)
    }

    /// As [`terms`](Self::terms), with how each is written in a path query and in SPARQL.
    pub(super) fn full_terms(&self, role: Role, ids: &[u32]) -> Result<Vec<Value>> {
        let mut terms = self.terms(role, ids)?;
        for (term, &id) in terms.iter_mut().zip(ids) {
            term["in_query"] = self.wording.in_query(role, id)?.into();
            term["in_sparql"] = self.in_sparql(role, id)?.into();
        }
        Ok(terms)
    }

    pub(super) fn in_sparql(&self, role: Role, id: u32) -> Result<String> {
        let term = term_of(self.graph, role, id)?;
        let prefixed = match &term {
            Term::NamedNode(iri) => self.wording.prefixed_for_sparql(iri.as_str()),
            _ => None,
        };
        Ok(prefixed.unwrap_or_else(|| term.to_string()))
    }
}

pub(super) fn no_such_node(name: &str) -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, format!("the graph has no node `{name}`"))
}
