//! The flags that say how names and results are printed.

use k2path::{Error, Graph, Query, ReportFormat, ShownProperty, Wording};

use crate::failure::{Failure, Outcome};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Results {
    Tsv,
    Csv,
    Json,
}

#[derive(clap::Args)]
pub struct Shown {
    /// Print names with prefixes, such as rdfs:label and GO:0006915
    #[arg(long, help_heading = None)]
    short: bool,
    /// Prefer readable labels in this language, or in these: fr or de,fr [default: en]
    #[arg(long, value_name = "TAG", value_parser = languages, help_heading = None, hide_short_help = true)]
    lang: Option<String>,
    /// Print a table with a header
    #[arg(long, value_enum, value_name = "FORMAT", help_heading = None)]
    results: Option<Results>,
}

fn languages(text: &str) -> Result<String, String> {
    let is_tag = |tag: &str| !tag.is_empty() && tag.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let are_tags = text.split(',').map(str::trim).all(is_tag);
    are_tags.then(|| text.to_owned()).ok_or("give language tags, such as fr, pt-BR or de,fr".into())
}

impl Shown {
    /// `--lang` alone asks for labels too, as it means nothing without them.
    pub fn wording(&self, graph: &Graph, has_labels: bool) -> Wording {
        let wording = Wording::new(graph).short(self.short).labels(has_labels || self.lang.is_some());
        self.lang.as_deref().into_iter().fold(wording, Wording::language)
    }

    pub fn format(&self) -> ReportFormat {
        match self.results {
            None => ReportFormat::Lines,
            Some(Results::Tsv) => ReportFormat::Tsv,
            Some(Results::Csv) => ReportFormat::Csv,
            Some(Results::Json) => ReportFormat::Json,
        }
    }
}

#[derive(clap::Args)]
pub struct ShownProperties {
    /// Add the values of these properties, such as name,risk
    #[arg(long, value_name = "PROPERTIES", value_delimiter = ',', conflicts_with = "count", help_heading = None, hide_short_help = true)]
    show: Vec<String>,
}

impl ShownProperties {
    /// For a result that has edges as well as nodes.
    pub fn on_paths(&self, wording: &Wording, query: &Query) -> Outcome<Vec<ShownProperty>> {
        ShownProperty::named(wording, query, &self.show).map_err(as_usage)
    }

    pub fn on_nodes(&self, wording: &Wording, query: &Query) -> Outcome<Vec<ShownProperty>> {
        let shown = self.on_paths(wording, query)?;
        ShownProperty::require_nodes(&shown).map(|()| shown).map_err(as_usage)
    }
}

fn as_usage(error: Error) -> Failure {
    if let Error::Invalid(cause) = error { Failure::Usage(format!("--show: {cause}")) } else { error.into() }
}
