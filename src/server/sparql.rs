//! Answering a request of the SPARQL protocol.

use super::{accept::negotiate, endpoint::Settings, refusal::Refusal, request::Operation, stream::Outlet};
use crate::{eval::RunOptions, sparql::Sparql};

pub(super) fn execute(
    settings: &Settings,
    operation: Operation,
    accept: &str,
    options: &RunOptions,
    outlet: Outlet,
) -> Result<(), Refusal> {
    let mut builder =
        Sparql::builder(&settings.graph, &operation.query).union_default_graph(settings.union_default_graph);
    if !(operation.default_graphs.is_empty() && operation.named_graphs.is_empty()) {
        builder = builder.dataset(operation.default_graphs, operation.named_graphs);
    }
    let query = builder.build()?;
    let (format, content_type) = negotiate(accept, &query)?;
    let format = settings.format_for(format);
    outlet.send(content_type, |out| settings.evaluator.write_sparql(&query, options, format, out))
}
