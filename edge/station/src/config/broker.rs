use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use crate::Error;

/// A broker's address: `mqtt://HOST[:PORT]`, or `mqtts://HOST[:PORT]` for TLS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broker {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) tls: bool,
}

impl FromStr for Broker {
    type Err = Error;

    fn from_str(url: &str) -> Result<Self, Error> {
        if url.contains('@') {
            return Err(Error::new(
                "the broker's URL must not hold an account; give the user name apart, and the password in a \
                 file or in HEARKEN_MQTT_PASSWORD",
            ));
        }
        // It is not repeated, since it may hold a password.
        let wrong = || Error::new("the broker's URL is not mqtt://HOST[:PORT] or mqtts://HOST[:PORT]");
        let (tls, address) = match url.trim().trim_end_matches('/').split_once("://") {
            Some(("mqtt", address)) => (false, address),
            Some(("mqtts", address)) => (true, address),
            _ => return Err(wrong()),
        };
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| wrong())?),
            None => (address, if tls { 8883 } else { 1883 }),
        };
        let is_host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(address) => address.parse::<std::net::Ipv6Addr>().is_ok(),
            None => !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c)),
        };
        if is_host && port > 0 { Ok(Self { host: host.to_owned(), port, tls }) } else { Err(wrong()) }
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.tls { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

impl<'de> Deserialize<'de> for Broker {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::parsed(deserializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ports_have_defaults_and_hosts_do_not() {
        let full = |url: &str| url.parse::<Broker>().map(|broker| broker.to_string()).ok();
        assert_eq!(full("mqtt://pi.invalid/").unwrap(), "mqtt://pi.invalid:1883");
        assert_eq!(full("mqtts://[::1]").unwrap(), "mqtts://[::1]:8883");
        assert_eq!(full("mqtt://[::1]:99").unwrap(), "mqtt://[::1]:99");
        for url in
            ["", "pi", "mqtt://", "mqtt://:1883", "http://pi", "mqtt://pi:0", "mqtt://pi/a", "mqtt://a:b@pi"]
        {
            assert_eq!(full(url), None, "{url}");
        }
    }
}
