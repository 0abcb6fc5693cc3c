//! The JSON routes under `/api/`, which the page uses. `docs/page.md` describes them.

mod browse;
mod call;
mod download;
mod examples;
mod picture;
mod queries;
mod table;

use std::io::Write;

use call::Call;
use serde_json::Value;

use super::{endpoint::Settings, refusal::Refusal, request::Parameters, stream::Outlet};
use crate::{error::Error, eval::RunOptions};

pub(super) const JSON: &str = "application/json";

#[derive(Clone, Copy)]
pub(super) enum Route {
    Json(fn(&Call<'_>) -> Result<Value, Refusal>),
    Download,
}

impl Route {
    pub fn of(path: &str) -> Option<Self> {
        Some(match path.strip_prefix("/api/")? {
            "query" => Self::Json(queries::answers),
            "count" => Self::Json(queries::count),
            "paths" => Self::Json(queries::paths),
            "warnings" => Self::Json(queries::sparql_warnings),
            "table" => Self::Json(table::table),
            "drawing" => Self::Json(picture::drawing),
            "download" => Self::Download,
            "find" => Self::Json(browse::find),
            "node" => Self::Json(browse::node),
            "names" => Self::Json(browse::names),
            "graph" => Self::Json(browse::graph),
            _ => return None,
        })
    }

    pub fn answer(
        self,
        settings: &Settings,
        parameters: &Parameters,
        options: &RunOptions,
        outlet: Outlet,
    ) -> Result<(), Refusal> {
        let call = Call::new(settings, parameters, options)?;
        let Self::Json(reply) = self else { return download::download(&call, outlet) };
        let text = format!("{}\n", reply(&call)?);
        outlet.send(JSON, |mut out| {
            out.write_all(text.as_bytes()).map_err(|cause| Error::io("cannot send the result", cause))
        })
    }
}
