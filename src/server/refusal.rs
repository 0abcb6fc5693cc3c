//! Errors as responses.

use hyper::{
    Response, StatusCode,
    header::{ALLOW, HeaderValue, RETRY_AFTER},
};

use super::{routes::METHODS, stream::Body};
use crate::error::Error;

/// A status, and its cause for the body.
pub(super) struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn bad_request(cause: impl Into<String>) -> Self {
        Self(StatusCode::BAD_REQUEST, cause.into())
    }

    /// The cause as one line. It may quote the request, and be shown on a terminal.
    pub fn line(&self) -> String {
        format!("error: {}\n", self.1.replace(char::is_control, " "))
    }

    pub fn into_response(self) -> Response<Body> {
        let mut response = Body::text(self.line());
        *response.status_mut() = self.0;
        let hint = match self.0 {
            StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
            StatusCode::METHOD_NOT_ALLOWED => Some((ALLOW, METHODS)),
            _ => None,
        };
        response.headers_mut().extend(hint.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let (status, advice) = match error {
            Error::Syntax { .. } | Error::Invalid(_) | Error::Unsupported(_) | Error::Limit(_) => {
                (StatusCode::BAD_REQUEST, "")
            }
            Error::Timeout(_) => (StatusCode::GATEWAY_TIMEOUT, "; ask for less"),
            Error::MemoryLimit(_) => (StatusCode::INSUFFICIENT_STORAGE, "; ask for less, or try again later"),
            Error::Cancelled => (StatusCode::SERVICE_UNAVAILABLE, "; try again"),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, ""),
        };
        Self(status, format!("{error}{advice}"))
    }
}
