use std::path::PathBuf;

use k2path::{Error, ResultsFormat, Sparql};

use super::dataset::DatasetArgs;
use crate::{
    engine::{EngineArgs, TraceArgs},
    failure::{Failure, Outcome},
    text,
};

pub const EXAMPLES: &str = "Examples:
  k2path sparql genes.k2p 'SELECT ?gene { ?gene :involved_in/:is_a* <GO:0006915> ; :chromosome <chr:21> }'
  k2path sparql ontology.ttl --file classes.rq --results json";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Results {
    /// For SELECT and ASK
    Tsv,
    /// For SELECT and ASK
    Csv,
    /// SPARQL's JSON format, or JSON-LD for a graph
    Json,
    /// SPARQL's XML format, or RDF/XML for a graph
    Xml,
    /// For CONSTRUCT and DESCRIBE
    #[value(alias = "nt")]
    Ntriples,
    /// For CONSTRUCT and DESCRIBE
    #[value(alias = "ttl")]
    Turtle,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    dataset: DatasetArgs,
    /// A SELECT, ASK, CONSTRUCT or DESCRIBE query
    #[arg(required_unless_present = "file", conflicts_with = "file", help_heading = None)]
    query: Option<String>,
    /// Read the query from this file; - for standard input
    #[arg(long, value_name = "FILE", help_heading = None)]
    file: Option<PathBuf>,
    /// The format of the result [default: tsv, or ntriples for a graph]
    #[arg(long, value_enum, value_name = "FORMAT", help_heading = None)]
    results: Option<Results>,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    trace: TraceArgs,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let (text, place) = match &self.file {
            Some(file) => (text::read(file)?, format!("{}: ", file.display())),
            None => (self.query.clone().unwrap_or_default(), String::new()),
        };
        let graph = self.dataset.graph.open(self.engine.resources)?;
        let query = Sparql::builder(&graph, &text).union_default_graph(self.dataset.is_all_default()).build();
        let query = query.map_err(|error| match error {
            Error::Syntax { .. } if self.file.is_none() && std::path::Path::new(&text).is_file() => {
                Failure::Usage(format!("{text} is a file and not a query; write --file before it"))
            }
            error => Failure::in_query(error, &text).at(&place),
        })?;
        let format = match self.results {
            None if query.returns_graph() => ResultsFormat::NTriples,
            None | Some(Results::Tsv) => ResultsFormat::Tsv,
            Some(Results::Csv) => ResultsFormat::Csv,
            Some(Results::Json) => ResultsFormat::Json,
            Some(Results::Xml) => ResultsFormat::Xml,
            Some(Results::Ntriples) => ResultsFormat::NTriples,
            Some(Results::Turtle) => ResultsFormat::Turtle,
        };
        if format.media_type(&query).is_none() {
            let fitting = if query.returns_graph() { "ntriples, turtle" } else { "tsv, csv" };
            return Err(Failure::Usage(format!("for this query, --results must be {fitting}, json or xml")));
        }
        let (evaluator, options) = (self.engine.evaluator(), self.engine.run_options());
        self.trace.record(|| Ok(evaluator.write_sparql(&query, &options, format, self.engine.output())?))
    }
}
