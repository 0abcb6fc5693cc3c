//! The route that sends a whole answer as a file. It is streamed, unless it has to be sorted or filtered first.

use super::{
    call::Call,
    queries::{is_sparql, parse_and_plan},
    table,
};
use crate::{
    report::{Report, ReportFormat, ShownProperty},
    server::{accept::negotiate, refusal::Refusal, stream::Outlet},
    sparql::rewrite_rows,
};

pub(super) fn download(call: &Call<'_>, outlet: Outlet) -> Result<(), Refusal> {
    if is_sparql(call)? { of_sparql(call, outlet) } else { of_path_query(call, outlet) }
}

fn of_sparql(call: &Call<'_>, outlet: Outlet) -> Result<(), Refusal> {
    let media_types = [
        ("csv", "text/csv"),
        ("tsv", "text/tab-separated-values"),
        ("json", "application/json"),
        ("ntriples", "application/n-triples"),
    ];
    let query = call.sparql()?;
    let (format, content_type) =
        negotiate(call.choice("results", &media_types)?.unwrap_or("text/csv"), &query)?;
    let format = call.settings.format_for(format);
    match table::selected_lines(call, &query)? {
        Some(mut lines) => {
            outlet.send(content_type, |mut out| rewrite_rows(&query, &mut lines, format, &mut out))
        }
        None => outlet.send(content_type, |out| {
            call.settings.evaluator.write_sparql(&query, call.options, format, out)
        }),
    }
}

fn of_path_query(call: &Call<'_>, outlet: Outlet) -> Result<(), Refusal> {
    let formats = [("csv", ReportFormat::Csv), ("tsv", ReportFormat::Tsv), ("json", ReportFormat::Json)];
    let format = call.choice("results", &formats)?.unwrap_or(ReportFormat::Csv);
    let content_type = match format {
        ReportFormat::Csv => "text/csv; charset=utf-8",
        ReportFormat::Tsv => "text/tab-separated-values; charset=utf-8",
        _ => "application/json",
    };
    let (query, plan) = parse_and_plan(call, None)?;
    let wording =
        call.wording.clone().labels(call.flag("labels")?).short(call.flag("short")?).prefixes_of(&query);
    let shown = ShownProperty::named(&wording, &query, &call.parameters.all("show")?)?;
    ShownProperty::require_nodes(&shown)?;
    let report = Report::new(&query, &plan, &wording).format(format).show(&shown);
    let has_distance = call.flag("distance")?;
    if let Some(answers) = table::selected_answers(call, &query, &plan, has_distance)? {
        return outlet
            .send(content_type, |out| report.write_rows(answers.map(Ok), has_distance, out).map(drop));
    }
    if has_distance {
        let distances = call.settings.evaluator.distances(&plan, call.options)?;
        return outlet.send(content_type, |out| report.write_distances(distances, out).map(drop));
    }
    let pieces = call.settings.evaluator.pieces(&plan, call.options);
    outlet.send(content_type, |out| report.write_answers(pieces, out).map(drop))
}
