use std::fmt::Display;
use std::str::FromStr;

use hyper::Uri;
use hyper::http::request::Parts;
use serde::de::DeserializeOwned;

use super::Refusal;

/// A request that has been let in, with its whole body.
#[derive(Debug)]
pub struct Request {
    head: Parts,
    body: Vec<u8>,
}

pub(super) fn query_value(uri: &Uri, name: &str) -> Option<String> {
    form_urlencoded::parse(uri.query()?.as_bytes())
        .find(|(key, _)| key == name)
        .map(|(_, value)| value.into())
}

impl Request {
    pub(super) fn new(head: Parts, body: Vec<u8>) -> Self {
        Self { head, body }
    }

    /// The method and the path, to match on.
    pub fn route(&self) -> (&str, &str) {
        (self.head.method.as_str(), self.head.uri.path())
    }

    /// A value that the query must have.
    pub fn query<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, Refusal> {
        self.optional(name)?.ok_or_else(|| Refusal::bad(format_args!("the request lacks `{name}`")))
    }

    /// A value that the query may have.
    pub fn optional<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>, Refusal> {
        let parse =
            |text: String| text.parse().map_err(|error| Refusal::bad(format_args!("{name}: {error}")));
        query_value(&self.head.uri, name).map(parse).transpose()
    }

    /// The body, read as JSON.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Refusal> {
        serde_json::from_slice(&self.body)
            .map_err(|error| Refusal::bad(format_args!("cannot read the request: {error}")))
    }

    /// The body as it came.
    pub fn bytes(&self) -> &[u8] {
        &self.body
    }
}
