use std::fmt::Display;

use http_body_util::Full;
use hyper::StatusCode;
use hyper::body::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderValue, SET_COOKIE};
use serde::Serialize;

/// On every answer: no script but ours runs, no other site may embed or frame it, and no sound is left in a cache.
const SAFEGUARDS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// What a [`Site`](super::Site) answers.
pub type Reply = Result<Response, Refusal>;

/// An answer, whole.
#[derive(Debug)]
pub struct Response {
    status: StatusCode,
    content_type: &'static str,
    body: Bytes,
    cookie: Option<String>,
}

impl Response {
    /// Bytes of this media type.
    pub fn new(content_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self { status: StatusCode::OK, content_type, body: body.into(), cookie: None }
    }

    /// A value as JSON.
    pub fn json(value: &impl Serialize) -> Reply {
        Ok(Self::new("application/json", serde_json::to_vec(value).map_err(Refusal::failed)?))
    }

    /// A table to download.
    pub fn csv(table: impl Into<Bytes>) -> Self {
        Self::new("text/csv; charset=utf-8", table)
    }

    /// Sound, as the pages' `getSound` reads it.
    pub fn wav(rate: u32, samples: &[i16]) -> Self {
        Self::new("audio/wav", hearken_audio::wav_bytes(rate, samples))
    }

    pub(super) fn with_cookie(self, cookie: Option<String>) -> Self {
        Self { cookie, ..self }
    }

    pub(super) fn into_http(self) -> hyper::Response<Full<Bytes>> {
        let mut response = hyper::Response::new(Full::new(self.body));
        *response.status_mut() = self.status;
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        for (name, value) in SAFEGUARDS {
            headers.insert(name, HeaderValue::from_static(value));
        }
        headers
            .extend(self.cookie.and_then(|cookie| Some((SET_COOKIE, HeaderValue::try_from(cookie).ok()?))));
        response
    }
}

/// Why a request was not met, in words that the page shows.
#[derive(Debug)]
pub struct Refusal {
    pub(super) status: StatusCode,
    message: String,
}

impl Refusal {
    pub(super) fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    /// The request makes no sense.
    pub fn bad(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// There is no such route, or it names something that is not served.
    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such thing here")
    }

    /// It cannot be done as things stand.
    pub fn conflict(message: impl Display) -> Self {
        Self::new(StatusCode::CONFLICT, message)
    }

    /// It was tried, and went wrong.
    pub fn failed(error: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<hearken_project::Error> for Refusal {
    fn from(error: hearken_project::Error) -> Self {
        match error {
            hearken_project::Error::Invalid(_) => Self::bad(error),
            _ => Self::failed(error),
        }
    }
}

impl From<Refusal> for Response {
    fn from(Refusal { status, message }: Refusal) -> Self {
        Self { status, ..Self::new("text/plain; charset=utf-8", message) }
    }
}
