//! The routes, and the headers of every response.

use std::sync::Arc;

use hyper::{
    Method, Request, Response, StatusCode, Version,
    body::Incoming,
    header::{self, HeaderName, HeaderValue},
};
use serde_json::json;

use super::{
    api,
    assets::{self, Asset, CONTENT_SECURITY_POLICY},
    description::service_description,
    endpoint::Endpoint,
    hosts,
    refusal::Refusal,
    request::{Operation, Parameters, discard_body},
    sparql,
    stream::{self, Body},
};

const METHODS: &str = "GET, HEAD, POST, OPTIONS";

#[derive(Clone, Copy)]
enum Route {
    Sparql,
    Health,
    Page(&'static Asset),
    Api(api::Route),
}

impl Route {
    fn of(path: &str) -> Option<Self> {
        match path {
            "/sparql" => Some(Self::Sparql),
            "/health" => Some(Self::Health),
            _ => assets::find(path).map(Self::Page).or_else(|| api::Route::of(path).map(Self::Api)),
        }
    }
}

pub(super) async fn respond(endpoint: Arc<Endpoint>, mut request: Request<Incoming>) -> Response<Body> {
    let settings = endpoint.settings();
    let allowed = &settings.origins;
    let origin = request.headers().get(header::ORIGIN).cloned().filter(|origin| {
        allowed
            .iter()
            .any(|allowed| allowed == "*" || allowed.as_bytes().eq_ignore_ascii_case(origin.as_bytes()))
    });
    let route = Route::of(request.uri().path());
    let answered = match (hosts::require_one(&request), route) {
        (Err(refusal), _) => Err(refusal),
        (Ok(()), Some(route)) => answer(&endpoint, route, &mut request).await,
        (Ok(()), None) => Err(Refusal::new(
            StatusCode::NOT_FOUND,
            "there is nothing here; open /, or send queries to /sparql",
        )),
    };
    discard_body(request).await;
    let mut response = answered.unwrap_or_else(|refusal| refuse(refusal, route));
    set(&mut response, header::VARY, "Accept, Origin");
    set(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    if let Some(Route::Page(_) | Route::Api(_)) = route {
        set(&mut response, header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY);
        set(&mut response, header::REFERRER_POLICY, "no-referrer");
        // The next server at this address may have another graph, or another version of the page.
        set(&mut response, header::CACHE_CONTROL, "no-store");
    }
    if let Some(origin) = origin {
        response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        set(&mut response, header::ACCESS_CONTROL_ALLOW_METHODS, METHODS);
        set(&mut response, header::ACCESS_CONTROL_ALLOW_HEADERS, "Accept, Content-Type");
    }
    response
}

fn set(response: &mut Response<Body>, name: HeaderName, value: &'static str) {
    response.headers_mut().insert(name, HeaderValue::from_static(value));
}

async fn answer(
    endpoint: &Arc<Endpoint>,
    route: Route,
    request: &mut Request<Incoming>,
) -> Result<Response<Body>, Refusal> {
    let settings = endpoint.settings();
    let checks_host = match route {
        Route::Health => false,
        Route::Sparql => settings.checks_sparql_host,
        Route::Page(_) | Route::Api(_) => true,
    };
    if checks_host {
        hosts::check(request, &settings.hosts)?;
    }
    match *request.method() {
        Method::GET | Method::HEAD | Method::POST => {}
        Method::OPTIONS => {
            let mut response = Response::new(Body::Whole(None));
            *response.status_mut() = StatusCode::NO_CONTENT;
            set(&mut response, header::ALLOW, METHODS);
            return Ok(response);
        }
        _ => {
            return Err(Refusal::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "the endpoint is read-only; use GET or POST",
            ));
        }
    }
    match route {
        Route::Health => endpoint.check_graph().map(|()| Body::text("ok\n".into())),
        Route::Page(asset) => Ok(Body::Whole(Some(asset.text.into())).typed(asset.content_type)),
        Route::Sparql => answer_sparql(endpoint, request).await,
        Route::Api(route) => {
            let can_stream = can_stream(request);
            let parameters = Parameters::read(request, settings.max_request_size).await?;
            stream::answer(endpoint, can_stream, move |settings, options, outlet| {
                route.answer(settings, &parameters, options, outlet)
            })
            .await
        }
    }
}

fn can_stream(request: &Request<Incoming>) -> bool {
    request.version() >= Version::HTTP_11
}

async fn answer_sparql(
    endpoint: &Arc<Endpoint>,
    request: &mut Request<Incoming>,
) -> Result<Response<Body>, Refusal> {
    let accepted: Vec<_> =
        request.headers().get_all(header::ACCEPT).iter().flat_map(HeaderValue::to_str).collect();
    let accept = accepted.join(",");
    let can_stream = can_stream(request);
    let is_post = request.method() == Method::POST;
    let host = hosts::authority_of(request).unwrap_or(None);
    let parameters = Parameters::read(request, endpoint.settings().max_request_size).await?;
    let operation = match is_post || parameters.has("query") || parameters.has("update") {
        true => Operation::of(&parameters)?,
        false => service_description(&endpoint.settings(), host.as_ref()),
    };
    stream::answer(endpoint, can_stream, move |settings, options, outlet| {
        sparql::execute(settings, operation, &accept, options, outlet)
    })
    .await
}

fn refuse(refusal: Refusal, route: Option<Route>) -> Response<Body> {
    let mut response = match route {
        Some(Route::Api(_)) => {
            Body::Whole(Some(format!("{}\n", json!({"error": refusal.cause})).into())).typed(api::JSON)
        }
        _ => Body::text(refusal.line()),
    };
    *response.status_mut() = refusal.status;
    match refusal.status {
        StatusCode::SERVICE_UNAVAILABLE => set(&mut response, header::RETRY_AFTER, "1"),
        StatusCode::METHOD_NOT_ALLOWED => set(&mut response, header::ALLOW, METHODS),
        _ => {}
    }
    response
}
