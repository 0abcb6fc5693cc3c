//! The routes, and the headers of every response.

use std::sync::Arc;

use hyper::{
    Method, Request, Response, StatusCode, Version,
    body::Incoming,
    header::{self, HeaderValue},
};

use super::{
    endpoint::Endpoint,
    refusal::Refusal,
    request::Operation,
    sparql,
    stream::{self, Body},
};

const METHODS: &str = "GET, HEAD, POST, OPTIONS";

pub(super) async fn respond(endpoint: Arc<Endpoint>, request: Request<Incoming>) -> Response<Body> {
    let allowed = &endpoint.settings.origins;
    let origin = request.headers().get(header::ORIGIN).cloned().filter(|origin| {
        allowed
            .iter()
            .any(|allowed| allowed == "*" || allowed.as_bytes().eq_ignore_ascii_case(origin.as_bytes()))
    });
    let mut response = route(&endpoint, request).await.unwrap_or_else(refuse);
    let headers = response.headers_mut();
    headers.insert(header::VARY, HeaderValue::from_static("Accept, Origin"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Some(origin) = origin {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static(METHODS));
        headers
            .insert(header::ACCESS_CONTROL_ALLOW_HEADERS, HeaderValue::from_static("Accept, Content-Type"));
    }
    response
}

async fn route(endpoint: &Arc<Endpoint>, request: Request<Incoming>) -> Result<Response<Body>, Refusal> {
    match (request.uri().path(), request.method()) {
        ("/sparql", &Method::GET | &Method::HEAD | &Method::POST) => query(endpoint, request).await,
        ("/health", &Method::GET | &Method::HEAD | &Method::POST) => Ok(Body::text("ok\n".into())),
        ("/sparql" | "/health", &Method::OPTIONS) => {
            let mut response = Response::new(Body::Whole(None));
            *response.status_mut() = StatusCode::NO_CONTENT;
            response.headers_mut().insert(header::ALLOW, HeaderValue::from_static(METHODS));
            Ok(response)
        }
        ("/sparql" | "/health", _) => {
            Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "the endpoint is read-only; use GET or POST"))
        }
        _ => Err(Refusal::new(StatusCode::NOT_FOUND, "there is nothing here; send queries to /sparql")),
    }
}

async fn query(endpoint: &Arc<Endpoint>, request: Request<Incoming>) -> Result<Response<Body>, Refusal> {
    let accepted: Vec<_> =
        request.headers().get_all(header::ACCEPT).iter().flat_map(HeaderValue::to_str).collect();
    let (accept, can_stream) = (accepted.join(","), request.version() >= Version::HTTP_11);
    let operation = Operation::read(request, endpoint.settings.max_request_size).await?;
    stream::answer(endpoint, can_stream, move |settings, options, outlet| {
        sparql::execute(settings, operation, &accept, options, outlet)
    })
    .await
}

fn refuse(refusal: Refusal) -> Response<Body> {
    let mut response = Body::text(refusal.line());
    *response.status_mut() = refusal.status;
    let hint = match refusal.status {
        StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
        StatusCode::METHOD_NOT_ALLOWED => Some((header::ALLOW, METHODS)),
        _ => None,
    };
    response.headers_mut().extend(hint.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
