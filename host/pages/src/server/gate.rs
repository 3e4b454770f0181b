//! Decides who is let in: this site's own pages, under one of its own names, with the secret if there is one.

use std::net::IpAddr;

use hyper::StatusCode;
use hyper::http::request::Parts;
use hyper::http::uri::Authority;

use super::address::own_name;
use super::request::query_value;
use super::{Refusal, Secret};

/// Nobody on the internet can own a name with one of these endings.
const HOME_ENDINGS: [&str; 7] =
    [".local", ".localhost", ".localdomain", ".lan", ".home", ".home.arpa", ".internal"];
/// 400 days, the longest that browsers keep a cookie.
const COOKIE_SECONDS: u32 = 400 * 86_400;

pub(super) struct Gate {
    secret: Option<Secret>,
    /// Browsers share cookies among a computer's ports, so the name holds the port.
    cookie_name: String,
    host_names: Vec<String>,
}

fn header<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

impl Gate {
    pub fn new(secret: Option<Secret>, port: u16, mut host_names: Vec<String>) -> Self {
        host_names.push("localhost".into());
        host_names.extend(secret.is_some().then(own_name));
        Self { secret, cookie_name: format!("hearken-{port}"), host_names }
    }

    /// Returns a cookie to set, if there is a secret.
    pub fn admit(&self, head: &Parts) -> Result<Option<String>, Refusal> {
        let host = header(head, "host").unwrap_or_default();
        if !self.is_own_host(host) {
            let remedy = "this page is not served under that name; use the address that Hearken printed";
            return Err(Refusal::new(StatusCode::FORBIDDEN, remedy));
        }
        if !is_from_own_page(head, host) {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "another web site may not use this page"));
        }
        let Some(secret) = &self.secret else { return Ok(None) };
        if !self.offered_secrets(head).any(|offered| secret.matches(&offered)) {
            let remedy =
                "this page needs its secret; open the whole address that Hearken printed, with ?secret=";
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, remedy));
        }
        // Lax, so that a link from Home Assistant opens the page.
        let rules = format!("Path=/; Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax");
        Ok(Some(format!("{}={}; {rules}", self.cookie_name, secret.text())))
    }

    /// Another site can point its own name at this computer, and its pages would then count as ours.
    fn is_own_host(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host().trim_end_matches('.').to_ascii_lowercase();
        let is_on_network = self.secret.is_some();
        match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(address) => is_on_network || address.to_canonical().is_loopback(),
            Err(_) => {
                let is_at_home = !name.contains('.') || HOME_ENDINGS.iter().any(|end| name.ends_with(end));
                self.host_names.contains(&name) || (is_on_network && is_at_home)
            }
        }
    }

    fn offered_secrets(&self, head: &Parts) -> impl Iterator<Item = String> {
        let cookies = header(head, "cookie").unwrap_or_default().split(';');
        let cookies =
            cookies.filter_map(|cookie| cookie.trim().strip_prefix(&self.cookie_name)?.strip_prefix('='));
        let bearer = header(head, "authorization").and_then(|value| value.strip_prefix("Bearer "));
        cookies.chain(bearer).map(str::to_owned).chain(query_value(&head.uri, "secret"))
    }
}

/// Scripts send neither header. Another site may link to the page, and nothing more.
fn is_from_own_page(head: &Parts, host: &str) -> bool {
    let is_own =
        |origin: &str| origin.split_once("://").is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(host));
    let is_link =
        head.method.is_safe() && head.uri.path() == "/" && header(head, "sec-fetch-mode") == Some("navigate");
    header(head, "origin").is_none_or(is_own)
        && (is_link || matches!(header(head, "sec-fetch-site"), None | Some("same-origin" | "none")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(gate: &Gate, path: &str, headers: &[(&str, &str)]) -> u16 {
        let request = headers
            .iter()
            .fold(hyper::Request::get(path), |request, &(name, value)| request.header(name, value));
        gate.admit(&request.body(()).unwrap().into_parts().0)
            .map_or_else(|refusal| refusal.status.as_u16(), |_| 200)
    }

    #[test]
    fn on_loopback_only_its_own_names_and_pages_are_let_in() {
        let gate = Gate::new(None, 80, vec![]);
        for host in ["localhost:9", "127.0.0.1:80", "[::1]:80", "LOCALHOST"] {
            assert_eq!(
                status(&gate, "/", &[("host", host), ("origin", &format!("http://{host}"))]),
                200,
                "{host}"
            );
        }
        for host in
            ["", "example.org", "localhost.example.org", "127.0.0.1.example.org", "pi.local", "192.0.2.1"]
        {
            assert_eq!(status(&gate, "/", &[("host", host)]), 403, "{host}");
        }
        let host = ("host", "localhost:80");
        for origin in ["null", "http://example.org", "http://localhost:81"] {
            assert_eq!(status(&gate, "/", &[host, ("origin", origin)]), 403, "{origin}");
        }
        let link = [host, ("sec-fetch-site", "cross-site"), ("sec-fetch-mode", "navigate")];
        assert_eq!([status(&gate, "/", &link), status(&gate, "/api/sound", &link)], [200, 403]);
        assert_eq!(status(&gate, "/", &[host, ("sec-fetch-site", "same-site")]), 403);
    }

    #[test]
    fn on_a_network_the_kept_secret_is_needed() {
        let folder = tempfile::tempdir().unwrap();
        let kept = || Secret::kept_in(&folder.path().join("secret")).unwrap();
        let secret = kept().text().to_owned();
        let gate = Gate::new(Some(kept()), 80, vec!["pi.example.org".into()]);
        let address = format!("/?secret={secret}");
        for host in ["192.0.2.1:80", "pi", "pi.local", "pi.example.org"] {
            let host = ("host", host);
            assert_eq!(status(&gate, &address, &[host]), 200);
            assert_eq!(status(&gate, "/", &[host, ("cookie", &format!("a=b; hearken-80={secret}"))]), 200);
            assert_eq!(status(&gate, "/", &[host, ("authorization", &format!("Bearer {secret}"))]), 200);
            for wrong in ["/", "/?secret=", &address[..address.len() - 1]] {
                assert_eq!(status(&gate, wrong, &[host]), 401);
            }
        }
        assert_eq!(status(&gate, &address, &[("host", "example.org")]), 403);
    }
}
