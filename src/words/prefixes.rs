//! The prefixes that work without being declared.

use crate::{
    error::Result,
    index::{Graph, NameKind, Role},
};

/// The OBO Foundry writes the term `GO:0006915` as this and `GO_0006915`.
pub(crate) const OBO: &str = "http://purl.obolibrary.org/obo/";

/// Where a prefix comes twice, its vocabulary is published under both IRIs.
const WELL_KNOWN: &[(&str, &str)] = &[
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("schema", "http://schema.org/"),
    ("schema", "https://schema.org/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("dct", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("obo", OBO),
    ("oboInOwl", "http://www.geneontology.org/formats/oboInOwl#"),
    // Wikidata
    ("wd", "http://www.wikidata.org/entity/"),
    ("wds", "http://www.wikidata.org/entity/statement/"),
    ("wdv", "http://www.wikidata.org/value/"),
    ("wdref", "http://www.wikidata.org/reference/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("wdtn", "http://www.wikidata.org/prop/direct-normalized/"),
    ("wdno", "http://www.wikidata.org/prop/novalue/"),
    ("p", "http://www.wikidata.org/prop/"),
    ("ps", "http://www.wikidata.org/prop/statement/"),
    ("psv", "http://www.wikidata.org/prop/statement/value/"),
    ("psn", "http://www.wikidata.org/prop/statement/value-normalized/"),
    ("pq", "http://www.wikidata.org/prop/qualifier/"),
    ("pqv", "http://www.wikidata.org/prop/qualifier/value/"),
    ("pqn", "http://www.wikidata.org/prop/qualifier/value-normalized/"),
    ("pr", "http://www.wikidata.org/prop/reference/"),
    ("prv", "http://www.wikidata.org/prop/reference/value/"),
    ("prn", "http://www.wikidata.org/prop/reference/value-normalized/"),
    ("wikibase", "http://wikiba.se/ontology#"),
    ("ontolex", "http://www.w3.org/ns/lemon/ontolex#"),
    ("bd", "http://www.bigdata.com/rdf#"),
    ("hint", "http://www.bigdata.com/queryHints#"),
    // DBpedia
    ("dbr", "http://dbpedia.org/resource/"),
    ("dbc", "http://dbpedia.org/resource/Category:"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dbp", "http://dbpedia.org/property/"),
];

/// The IRIs that a well-known prefix stands for, the usual one first.
pub(super) fn well_known(prefix: &str) -> impl Iterator<Item = &'static str> {
    WELL_KNOWN.iter().filter(move |(name, _)| *name == prefix).map(|&(_, iri)| iri)
}

/// What `prefix:` stands for as an OBO id space, if it has the form of one.
fn obo_namespace(prefix: &str) -> Option<String> {
    let is_id_space = prefix.starts_with(|c: char| c.is_ascii_alphabetic())
        && prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    is_id_space.then(|| format!("{OBO}{prefix}_"))
}

/// `GO_0006915` as `GO:0006915`. A name such as `part_of` is no id.
pub(crate) fn as_obo_id(local: &str) -> Option<String> {
    let (space, number) = local.rsplit_once('_')?;
    let is_id = number.ends_with(|c: char| c.is_ascii_digit()) && obo_namespace(space).is_some();
    is_id.then(|| format!("{space}:{number}"))
}

impl Graph {
    /// The stored prefixes, and then the well-known ones that those do not shadow, each once.
    pub(crate) fn known_prefixes(&self) -> Vec<(&str, &str)> {
        let mut prefixes: Vec<_> = self.prefixes().collect();
        for spellings in WELL_KNOWN.chunk_by(|a, b| a.0 == b.0) {
            if self.prefix(spellings[0].0).is_none() {
                let in_use =
                    spellings.iter().filter(|_| spellings.len() > 1).find(|(_, iri)| self.has_labels_in(iri));
                prefixes.push(*in_use.unwrap_or(&spellings[0]));
            }
        }
        prefixes
    }

    /// Damage is left for the query's own lookups to report.
    fn has_labels_in(&self, namespace: &str) -> bool {
        self.ranks_with_prefix(Role::Label, NameKind::Iri, namespace.as_bytes())
            .is_ok_and(|ranks| !ranks.is_empty())
    }

    /// The IRIs that a name such as `rdfs:label` or `GO:0006915` may mean, in the order to try them.
    pub(crate) fn expansions(&self, name: &str) -> Vec<Expansion> {
        let Some((prefix, local)) = name.split_once(':') else { return Vec::new() };
        let local = local.replace('\\', "");
        let certain = |namespace: &str| Expansion { iri: format!("{namespace}{local}"), is_guess: false };
        let mut expansions = match self.prefix(prefix) {
            Some(namespace) => vec![certain(namespace)],
            // A graph may have `schema:name` itself as an IRI, and then that is what the name means.
            None => {
                let itself = Expansion { iri: name.to_owned(), is_guess: true };
                [itself].into_iter().chain(well_known(prefix).map(certain)).collect()
            }
        };
        // OWL files often declare an id space such as `RO:` for something else than its terms.
        expansions.extend(obo_namespace(prefix).map(|obo| Expansion { is_guess: true, ..certain(&obo) }));
        expansions
    }

    /// The node or edge label that is an IRI. An edge list may have it as a name, with or without
    /// brackets, and an OBO file has the id that it ends in.
    pub(crate) fn find_iri(&self, role: Role, iri: &str) -> Result<Option<u32>> {
        let found = self.find(role, NameKind::Iri, iri)?;
        if found.is_some() || !self.has_plain_names() {
            return Ok(found);
        }
        let obo_id = iri.strip_prefix(OBO).and_then(as_obo_id);
        let names = [iri.to_owned(), format!("<{iri}>")].into_iter().chain(obo_id);
        names.map(|name| self.find(role, NameKind::Plain, &name)).find_map(Result::transpose).transpose()
    }
}

/// One reading of a prefixed name.
pub(crate) struct Expansion {
    pub iri: String,
    /// Whether it holds only if the graph has that IRI.
    pub is_guess: bool,
}
