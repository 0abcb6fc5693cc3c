//! Why a request gets no answer.

use hyper::StatusCode;

use crate::error::Error;

pub(super) struct Refusal {
    pub status: StatusCode,
    pub cause: String,
}

impl Refusal {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self { status, cause: cause.into() }
    }

    pub fn bad_request(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    /// The cause as one line. It may quote the request, and be shown on a terminal.
    pub fn line(&self) -> String {
        format!("error: {}\n", self.cause.replace(char::is_control, " "))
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
        Self::new(status, format!("{error}{advice}"))
    }
}
