use std::{
    io::{self, Write},
    path::PathBuf,
};

use k2path::{Error, ResultsFormat, Sparql};

use super::{dataset::DatasetArgs, progress};
use crate::{
    engine::{EngineArgs, TraceArgs},
    failure::{Failure, Outcome},
    terminal::note,
    text::{self, printable},
};

pub const EXAMPLES: &str = "Examples:
  k2path sparql genes.k2p 'SELECT ?gene { ?gene :involved_in/:is_a* <GO:0006915> ; :chromosome <chr:21> }'
  k2path sparql ontology.ttl --file classes.rq --results json
  k2path sparql genes.k2p --file slow.rq --explain --analyze";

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
    /// Write CSV exactly as the standard says, with no guard against spreadsheet formulas
    #[arg(long, help_heading = None)]
    exact_csv: bool,
    /// Print the names of an edge list as they are, and not as k2path:… IRIs
    #[arg(long, help_heading = None)]
    plain_names: bool,
    /// Show the operators and the order of joins, and no result
    #[arg(long, conflicts_with_all = ["results", "exact_csv"], help_heading = None)]
    explain: bool,
    /// Run the query, and explain it with real rows and times
    #[arg(long, conflicts_with_all = ["results", "exact_csv"], help_heading = None)]
    analyze: bool,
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
        let query = Sparql::builder(&graph, &text).union_default_graph(self.dataset.is_all_default());
        let query = query.plain_names(self.plain_names).build();
        let query = query.map_err(|error| match error {
            Error::Syntax { .. } if self.file.is_none() && std::path::Path::new(&text).is_file() => {
                Failure::Usage(format!("{text} is a file and not a query; write --file before it"))
            }
            error => Failure::in_query(error, &text).at(&place),
        })?;
        let format = self.format(&query)?;
        query.warnings()?.iter().for_each(|warning| note(printable(&format!("warning: {place}{warning}"))));
        let evaluator = self.engine.evaluator();
        self.trace.record(|| {
            let explanation = if self.analyze {
                self.engine.watch(|options| evaluator.analyze_sparql(&query, options))?
            } else if self.explain {
                evaluator.explain_sparql(&query)?
            } else {
                let (options, output) = progress::watched(self.engine.run_options(), self.engine.output());
                return Ok(evaluator.write_sparql(&query, &options, format, output)?);
            };
            Ok(io::stdout().write_all(explanation.as_bytes())?)
        })
    }

    fn format(&self, query: &Sparql) -> Outcome<ResultsFormat> {
        let format = match self.results {
            None | Some(Results::Csv) if self.exact_csv => ResultsFormat::ExactCsv,
            Some(_) if self.exact_csv => {
                return Err(Failure::Usage("--exact-csv goes with --results csv".into()));
            }
            None if query.returns_graph() => ResultsFormat::NTriples,
            None | Some(Results::Tsv) => ResultsFormat::Tsv,
            Some(Results::Csv) => ResultsFormat::Csv,
            Some(Results::Json) => ResultsFormat::Json,
            Some(Results::Xml) => ResultsFormat::Xml,
            Some(Results::Ntriples) => ResultsFormat::NTriples,
            Some(Results::Turtle) => ResultsFormat::Turtle,
        };
        if format.media_type(query).is_none() {
            let fitting = if query.returns_graph() { "ntriples, turtle" } else { "tsv, csv" };
            return Err(Failure::Usage(format!("for this query, --results must be {fitting}, json or xml")));
        }
        Ok(format)
    }
}
