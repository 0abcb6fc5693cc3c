//! The SPARQL service description, as a query that constructs it. It thus comes in every format.

use hyper::http::uri::Authority;
use oxrdf::NamedNode;

use super::{endpoint::Settings, request::Operation};

pub(super) fn service_description(settings: &Settings, host: Option<&Authority>) -> Operation {
    let endpoint = host.and_then(|host| NamedNode::new(format!("http://{host}/sparql")).ok());
    let endpoint = endpoint.map(|iri| format!("sd:endpoint {iri} ;")).unwrap_or_default();
    let feature = if settings.union_default_graph { "sd:feature sd:UnionDefaultGraph ;" } else { "" };
    let query = format!(
        "PREFIX sd: <http://www.w3.org/ns/sparql-service-description#>
        PREFIX format: <http://www.w3.org/ns/formats/>
        CONSTRUCT {{
            [] a sd:Service ; {endpoint} {feature}
                sd:supportedLanguage sd:SPARQL11Query ;
                sd:resultFormat format:SPARQL_Results_JSON, format:SPARQL_Results_XML,
                    format:SPARQL_Results_CSV, format:SPARQL_Results_TSV,
                    format:Turtle, format:N-Triples, format:RDF_XML, format:JSON-LD
        }} WHERE {{}}"
    );
    Operation { query, ..Operation::default() }
}
