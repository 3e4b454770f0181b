use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

/// `[ADDRESS:]PORT`. A port alone is on the loopback address, which no other computer can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address(SocketAddr);

impl Address {
    /// A port on this computer alone.
    pub fn loopback(port: u16) -> Self {
        Self((Ipv4Addr::LOCALHOST, port).into())
    }

    /// Whether only this computer can reach it.
    pub fn is_loopback(self) -> bool {
        self.0.ip().to_canonical().is_loopback()
    }

    pub(super) fn socket(self) -> SocketAddr {
        self.0
    }

    /// What to type into a browser. For "every address", that is the computer's name on a home network.
    pub(super) fn host(self) -> String {
        match self.0.ip() {
            ip if ip.is_unspecified() => {
                let name = own_name();
                if name.contains('.') { name } else { name + ".local" }
            }
            IpAddr::V4(ip) => ip.to_string(),
            IpAddr::V6(ip) => format!("[{ip}]"),
        }
    }
}

pub(super) fn own_name() -> String {
    gethostname::gethostname().to_string_lossy().to_ascii_lowercase()
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let port = text.strip_prefix("localhost:").unwrap_or(text);
        port.parse().map(Self::loopback).or_else(|_| text.parse().map(Self)).map_err(|_| {
            format!("{text:?} is no port or address; write 8080 for this computer, or 0.0.0.0:8080 for your network")
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
