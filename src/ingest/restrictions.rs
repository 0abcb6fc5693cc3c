//! The edges that OWL states indirectly: `C p D` for `C subClassOf (p some D)` or `(p value D)`, and
//! `C subClassOf D` for `C subClassOf (D and …)`.
//!
//! The triples of one axiom may be anywhere in the input, so those that could be part of one are
//! kept until all has been read.

use foldhash::{HashMap, HashSet};
use memchr::memmem;
use parking_lot::Mutex;

use crate::{error::Result, index::NameKind};

/// As in the collector: the kind and the text.
type NameRef<'a> = (NameKind, &'a [u8]);

/// What stands for a blank node in files that must have none.
const SKOLEM_PATH: &[u8] = b"/.well-known/genid/";
const SUBCLASS_OF: &[u8] = b"http://www.w3.org/2000/01/rdf-schema#subClassOf";
/// What a name or a triple takes beside its text, at the worst moment of growing a table.
const ENTRY_BYTES: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    /// From a class to an expression that holds for all its members.
    Implies,
    Property,
    Filler,
    /// From an intersection to its list, or from a list to its first item or its rest.
    Includes,
    /// From a list to its first item, if that has a name.
    Names,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Triple {
    subject: usize,
    link: Link,
    object: usize,
    graph: Option<usize>,
}

/// Shared by the threads of a build.
#[derive(Default)]
pub(super) struct Restrictions(Mutex<Axioms>);

#[derive(Default)]
struct Axioms {
    ids: HashMap<(NameKind, Box<[u8]>), usize>,
    triples: Vec<Triple>,
    bytes: usize,
}

/// Tells whether a line of N-Triples could be part of such an axiom.
pub(super) fn may_bear_on(line: &[u8]) -> bool {
    memmem::find(line, b"_:").is_some() || memmem::find(line, SKOLEM_PATH).is_some()
}

fn is_anonymous((kind, text): NameRef<'_>) -> bool {
    kind == NameKind::Blank || kind == NameKind::Iri && memmem::find(text, SKOLEM_PATH).is_some()
}

impl Restrictions {
    /// Keeps a triple if it may be part of an axiom, and then returns the bytes that all those take.
    pub fn note(
        &self,
        [subject, label, object]: [NameRef<'_>; 3],
        graph: Option<NameRef<'_>>,
    ) -> Option<u64> {
        let (link, subject, object) = match label.1.strip_prefix(b"http://www.w3.org/")? {
            _ if !is_anonymous(subject) && !is_anonymous(object) => return None,
            b"2002/07/owl#equivalentClass" if is_anonymous(subject) => (Link::Implies, object, subject),
            b"2000/01/rdf-schema#subClassOf" | b"2002/07/owl#equivalentClass" => {
                (Link::Implies, subject, object)
            }
            // OWL 1 defines a class as an intersection directly.
            b"2002/07/owl#intersectionOf" if !is_anonymous(subject) => (Link::Implies, subject, object),
            b"2002/07/owl#onProperty" => (Link::Property, subject, object),
            b"2002/07/owl#someValuesFrom" | b"2002/07/owl#hasValue" => (Link::Filler, subject, object),
            b"1999/02/22-rdf-syntax-ns#first" if !is_anonymous(object) => (Link::Names, subject, object),
            b"2002/07/owl#intersectionOf"
            | b"1999/02/22-rdf-syntax-ns#first"
            | b"1999/02/22-rdf-syntax-ns#rest" => (Link::Includes, subject, object),
            _ => return None,
        };
        // Classes, properties and fillers need names of their own, and the rest has none.
        let leads_on = matches!(link, Link::Implies | Link::Includes);
        if is_anonymous(subject) == (link == Link::Implies)
            || is_anonymous(object) != leads_on
            || object.0 == NameKind::Literal
        {
            return None;
        }
        let mut axioms = self.0.lock();
        let triple = Triple {
            subject: axioms.id(subject),
            link,
            object: axioms.id(object),
            graph: graph.map(|graph| axioms.id(graph)),
        };
        axioms.triples.push(triple);
        axioms.bytes += ENTRY_BYTES;
        Some(axioms.bytes as u64)
    }

    /// Gives each edge, with the graph of the triple that names its class.
    pub fn for_each_edge(
        self,
        mut add: impl FnMut([NameRef<'_>; 3], Option<NameRef<'_>>) -> Result<()>,
    ) -> Result<()> {
        let Axioms { ids, mut triples, .. } = self.0.into_inner();
        let mut names = vec![(NameKind::Iri, &[][..]); ids.len()];
        ids.iter().for_each(|((kind, text), &id)| names[id] = (*kind, text));
        triples.sort_unstable();
        triples.dedup();
        let objects = |subject: usize, link: Link| {
            let start = triples.partition_point(|triple| (triple.subject, triple.link) < (subject, link));
            let matching = triples[start..]
                .iter()
                .take_while(move |triple| (triple.subject, triple.link) == (subject, link));
            matching.map(|triple| triple.object)
        };
        for axiom in triples.iter().filter(|triple| triple.link == Link::Implies) {
            let mut pending = vec![axiom.object];
            // Only a malformed list leads back to itself.
            let mut seen = HashSet::default();
            while let Some(expression) = pending.pop() {
                pending.extend(objects(expression, Link::Includes).filter(|&part| seen.insert(part)));
                let graph = axiom.graph.map(|id| names[id]);
                for genus in objects(expression, Link::Names).filter(|&genus| genus != axiom.subject) {
                    add([names[axiom.subject], (NameKind::Iri, SUBCLASS_OF), names[genus]], graph)?;
                }
                for property in objects(expression, Link::Property) {
                    for filler in objects(expression, Link::Filler) {
                        add([axiom.subject, property, filler].map(|id| names[id]), graph)?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Axioms {
    fn id(&mut self, (kind, text): NameRef<'_>) -> usize {
        let next = self.ids.len();
        *self.ids.entry((kind, text.into())).or_insert_with(|| {
            self.bytes += text.len() + ENTRY_BYTES;
            next
        })
    }
}
