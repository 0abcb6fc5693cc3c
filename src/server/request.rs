//! The three ways in which the protocol carries a query.

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    Method, Request, StatusCode,
    body::{Body, Bytes, Incoming},
    header::CONTENT_TYPE,
};

use super::{endpoint::PATIENCE, refusal::Refusal};
use crate::sparql::refuse_update;

#[derive(Default)]
pub(super) struct Operation {
    pub query: String,
    pub default_graphs: Vec<String>,
    pub named_graphs: Vec<String>,
}

impl Operation {
    pub async fn read(request: Request<Incoming>, max_size: usize) -> Result<Self, Refusal> {
        let (head, body) = request.into_parts();
        let in_url = head.uri.query().unwrap_or_default();
        if in_url.len() > max_size {
            return Err(too_large(StatusCode::URI_TOO_LONG, max_size));
        }
        let (mut operation, mut queries) = (Self::default(), Vec::new());
        operation.take_parameters(in_url.as_bytes(), &mut queries)?;
        if head.method == Method::POST {
            let content_type = head.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
            let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or_default();
            let body = read_body(body, max_size).await?;
            match &*media_type.trim().to_ascii_lowercase() {
                "application/x-www-form-urlencoded" => operation.take_parameters(&body, &mut queries)?,
                "application/sparql-query" => {
                    queries.push(String::from_utf8(body.into()).map_err(|_| not_utf8())?)
                }
                "application/sparql-update" => return Err(refuse_update().into()),
                _ => {
                    let cause =
                        "send the query as application/sparql-query or application/x-www-form-urlencoded";
                    return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause));
                }
            }
        }
        match <[String; 1]>::try_from(queries) {
            Ok([query]) => Ok(Self { query, ..operation }),
            Err(queries) => Err(Refusal::bad_request(format!(
                "the request has {} queries; send one, as the parameter `query` or as a body of type \
                 application/sparql-query",
                queries.len()
            ))),
        }
    }

    /// Ignores the parameters that the protocol does not have, as clients add their own.
    fn take_parameters(&mut self, encoded: &[u8], queries: &mut Vec<String>) -> Result<(), Refusal> {
        // The decoder turns malformed text into replacement characters, which a client may also send.
        let is_sent = |form: &[u8]| encoded.windows(form.len()).any(|part| part.eq_ignore_ascii_case(form));
        let sends_replacements = is_sent(b"%EF%BF%BD") || is_sent("\u{fffd}".as_bytes());
        for (name, value) in form_urlencoded::parse(encoded) {
            let list = match &*name {
                "query" => &mut *queries,
                "default-graph-uri" => &mut self.default_graphs,
                "named-graph-uri" => &mut self.named_graphs,
                "update" => return Err(refuse_update().into()),
                _ => continue,
            };
            if value.contains(char::REPLACEMENT_CHARACTER) && !sends_replacements {
                return Err(not_utf8());
            }
            // Forms send their empty fields.
            list.extend(Some(value.into_owned()).filter(|value| !value.is_empty()));
        }
        Ok(())
    }
}

async fn read_body(body: Incoming, max_size: usize) -> Result<Bytes, Refusal> {
    let too_large = || too_large(StatusCode::PAYLOAD_TOO_LARGE, max_size);
    if body.size_hint().lower() > max_size as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(PATIENCE, Limited::new(body, max_size).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err(Refusal::bad_request(format!("cannot read the body: {error}"))),
        Err(_) => {
            Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive; send it again"))
        }
    }
}

fn too_large(status: StatusCode, max_size: usize) -> Refusal {
    Refusal::new(status, format!("a request may have at most {max_size} bytes; split the query up"))
}

fn not_utf8() -> Refusal {
    Refusal::bad_request("the request is not UTF-8; encode the query as UTF-8")
}
