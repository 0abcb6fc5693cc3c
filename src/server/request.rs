//! A request's parameters, from its address and its body.

use std::time::Duration;

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    Method, Request, StatusCode,
    body::{Body, Bytes, Incoming},
    header::{CONTENT_TYPE, EXPECT},
};
use tokio::time::timeout;

use super::{endpoint::PATIENCE, refusal::Refusal};
use crate::sparql::refuse_update;

/// A refused body is read for as long as no pause in it is longer than this.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// A request of the SPARQL protocol.
#[derive(Default)]
pub(super) struct Operation {
    pub query: String,
    pub default_graphs: Vec<String>,
    pub named_graphs: Vec<String>,
}

impl Operation {
    pub fn of(parameters: &Parameters) -> Result<Self, Refusal> {
        if parameters.has("update") {
            return Err(refuse_update().into());
        }
        let owned =
            |name| Ok::<Vec<_>, Refusal>(parameters.all(name)?.into_iter().map(String::from).collect());
        match <[String; 1]>::try_from(owned("query")?) {
            Ok([query]) => Ok(Self {
                query,
                default_graphs: owned("default-graph-uri")?,
                named_graphs: owned("named-graph-uri")?,
            }),
            Err(queries) => Err(Refusal::bad_request(format!(
                "the request has {} queries; send one, as the parameter `query` or as a body of type \
                 application/sparql-query",
                queries.len()
            ))),
        }
    }
}

struct Parameter {
    name: String,
    /// None if it is not UTF-8. That is a fault only in one that is read, as clients add their own.
    value: Option<String>,
}

/// A body of type `application/sparql-query` counts as the parameter `query`.
pub(super) struct Parameters(Vec<Parameter>);

impl Parameters {
    pub async fn read(request: &mut Request<Incoming>, max_size: usize) -> Result<Self, Refusal> {
        let in_url = request.uri().query().unwrap_or_default();
        if in_url.len() > max_size {
            return Err(too_large(StatusCode::URI_TOO_LONG, max_size));
        }
        let mut parameters = Self(Vec::new());
        parameters.add_form(in_url.as_bytes());
        if request.method() == Method::POST {
            let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
            let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or_default();
            let media_type = media_type.trim().to_ascii_lowercase();
            let body = read_body(request.body_mut(), max_size).await?;
            match &*media_type {
                "application/x-www-form-urlencoded" => parameters.add_form(&body),
                "application/sparql-query" => parameters
                    .0
                    .push(Parameter { name: "query".into(), value: String::from_utf8(body.into()).ok() }),
                "application/sparql-update" => return Err(refuse_update().into()),
                _ => {
                    let cause =
                        "send the query as application/sparql-query or application/x-www-form-urlencoded";
                    return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause));
                }
            }
        }
        Ok(parameters)
    }

    fn add_form(&mut self, encoded: &[u8]) {
        // The decoder turns malformed text into replacement characters, which a client may also send.
        let is_sent = |form: &[u8]| encoded.windows(form.len()).any(|part| part.eq_ignore_ascii_case(form));
        let sends_replacements = is_sent(b"%EF%BF%BD") || is_sent("\u{fffd}".as_bytes());
        for (name, value) in form_urlencoded::parse(encoded) {
            let is_text = sends_replacements || !value.contains(char::REPLACEMENT_CHARACTER);
            self.0.push(Parameter { name: name.into_owned(), value: is_text.then(|| value.into_owned()) });
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|parameter| parameter.name == name)
    }

    /// The values of a parameter, without the empty ones that forms send.
    pub fn all(&self, name: &str) -> Result<Vec<&str>, Refusal> {
        let values = self
            .0
            .iter()
            .filter(|parameter| parameter.name == name)
            .map(|parameter| parameter.value.as_deref());
        values.filter(|&value| value != Some("")).map(|value| value.ok_or_else(not_utf8)).collect()
    }

    pub fn one(&self, name: &str) -> Result<Option<&str>, Refusal> {
        match self.all(name)?[..] {
            [] => Ok(None),
            [value] => Ok(Some(value)),
            _ => Err(Refusal::bad_request(format!("the parameter `{name}` may be given only once"))),
        }
    }
}

async fn read_body(body: &mut Incoming, max_size: usize) -> Result<Bytes, Refusal> {
    let too_large = || too_large(StatusCode::PAYLOAD_TOO_LARGE, max_size);
    if body.size_hint().lower() > max_size as u64 {
        return Err(too_large());
    }
    match timeout(PATIENCE, Limited::new(body, max_size).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err(Refusal::bad_request(format!("cannot read the body: {error}"))),
        Err(_) => {
            Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive; send it again"))
        }
    }
}

/// Reads and drops what is left of a body. Many clients read no response until they have sent all of theirs, and
/// would see a broken pipe in place of the refusal.
pub(super) async fn discard_body(request: Request<Incoming>) {
    // Such a client waits for `100 Continue` before it sends its body, and reading the body would send that.
    if request.headers().contains_key(EXPECT) || request.body().is_end_stream() {
        return;
    }
    let mut body = request.into_body();
    let discard = async { while let Ok(Some(Ok(_))) = timeout(LONGEST_PAUSE, body.frame()).await {} };
    let _ = timeout(PATIENCE, discard).await;
}

fn too_large(status: StatusCode, max_size: usize) -> Refusal {
    Refusal::new(status, format!("a request may have at most {max_size} bytes; split the query up"))
}

fn not_utf8() -> Refusal {
    Refusal::bad_request("the request is not UTF-8; encode the query as UTF-8")
}
