//! The names of the terms of every RDF syntax.

use foldhash::HashMap;
use oxrdf::{GraphNameRef, QuadRef, TermRef};

use crate::{
    error::Result,
    index::{Name, NameKind},
    ingest::{collector::Collector, read::origin::Origin},
};

/// What the parsers' random labels are replaced with, followed by a count.
const ANONYMOUS: &str = "anon";
/// What each of them takes until its file ends.
const ANONYMOUS_BYTES: u64 = 48;

/// Gives the terms of one input their names.
pub(super) struct Terms<'a> {
    origin: &'a Origin,
    /// The count of each blank node that the parser made up, in a syntax that has such.
    anonymous: Option<HashMap<[u64; 2], usize>>,
    texts: [String; 3],
}

impl<'a> Terms<'a> {
    pub fn new(origin: &'a Origin, has_anonymous_nodes: bool) -> Self {
        Self { origin, anonymous: has_anonymous_nodes.then(HashMap::default), texts: Default::default() }
    }

    pub fn add(&mut self, quad: QuadRef<'_>, collector: &mut Collector<'_, '_>) -> Result<()> {
        let subject = self.name(0, quad.subject.into(), collector)?;
        let object = self.name(1, quad.object, collector)?;
        let graph = match quad.graph_name {
            GraphNameRef::NamedNode(iri) => Some(self.name(2, iri.into(), collector)?),
            GraphNameRef::BlankNode(node) => Some(self.name(2, node.into(), collector)?),
            GraphNameRef::DefaultGraph => None,
        };
        let [subject_text, object_text, graph_text] = self.texts.each_ref().map(String::as_bytes);
        let names = [
            (subject, subject_text),
            (NameKind::Iri, quad.predicate.as_str().as_bytes()),
            (object, object_text),
        ];
        collector.add(names, graph.map(|kind| (kind, graph_text)))
    }

    fn name(&mut self, place: usize, term: TermRef<'_>, collector: &Collector<'_, '_>) -> Result<NameKind> {
        let text = &mut self.texts[place];
        text.clear();
        let TermRef::BlankNode(node) = term else { return Ok(Name::append_text(term, text)) };
        text.push_str(&self.origin.blank_prefix);
        // Short hexadecimal labels count as ids too. Random ones have their high half set.
        let random = node.unique_id().filter(|id| id >> 64 != 0);
        let label = node.as_str();
        match (&mut self.anonymous, random) {
            (Some(counts), Some(id)) => {
                let next = counts.len() + 1;
                collector.require_beside(ANONYMOUS_BYTES * next as u64)?;
                let count = counts.entry(bytemuck::cast(id)).or_insert(next);
                text.extend([ANONYMOUS, &count.to_string()]);
            }
            // Keeps written labels apart from the counted ones, and valid in N-Triples.
            (Some(_), None)
                if label.starts_with(ANONYMOUS) || label.ends_with('.') || label.contains(':') =>
            {
                text.extend([ANONYMOUS, "_", &label.replace('-', "--").replace(':', "-c"), "_"]);
            }
            _ => text.push_str(label),
        }
        Ok(NameKind::Blank)
    }
}
