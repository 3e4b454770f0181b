//! The server, through real sockets.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use hearken_pages::server::{Asset, BODY_LIMIT, Refusal, Reply, Request, Response, Site};
use hearken_pages::{Address, Server, Serving};

struct Echo;

impl Site for Echo {
    const ASSETS: &[Asset] = &[("index.html", "<p>home")];

    fn respond(&self, request: &Request) -> Reply {
        match request.route() {
            ("POST", "/length") => Response::json(&request.bytes().len()),
            ("GET", "/large") => Ok(Response::new("text/plain", &[b'x'; 8_000_000][..])),
            ("GET", "/panic") => panic!("a fault in one route"),
            _ => Err(Refusal::not_found()),
        }
    }
}

fn start() -> Server {
    Server::start(&Serving::new(Address::loopback(0)), Echo).unwrap()
}

fn send(server: &Server, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", server.port())).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

/// `rest` is further headers, a blank line and the body.
fn ask(server: &Server, route: &str, rest: &str) -> String {
    let mut answer = String::new();
    let request = format!("{route} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{rest}");
    // A refused body may end in a reset, after the answer.
    send(server, &request).read_to_string(&mut answer).ok();
    answer
}

#[test]
fn only_its_own_files_are_served_and_no_other_site_may_use_them() {
    let server = start();
    let home = ask(&server, "GET /", "\r\n");
    assert!(home.ends_with("<p>home") && home.contains("frame-ancestors 'none'"), "{home}");
    assert!(ask(&server, "GET /parts/player.js", "\r\n").contains("text/javascript"));
    for path in ["/Cargo.toml", "/parts/../lib.rs", "/shared/%2e%2e/Cargo.toml"] {
        assert!(ask(&server, &format!("GET {path}"), "\r\n").starts_with("HTTP/1.1 404"), "{path}");
    }
    assert!(ask(&server, "POST /length", "Origin: http://example.org\r\n\r\n").starts_with("HTTP/1.1 403"));
}

#[test]
fn a_body_past_the_limit_is_refused_however_it_is_sent() {
    let server = start();
    let full = "x".repeat(BODY_LIMIT);
    let taken = ask(&server, "POST /length", &format!("Content-Length: {BODY_LIMIT}\r\n\r\n{full}"));
    assert!(taken.ends_with("\r\n64000"), "{taken}");
    let chunks = format!("Transfer-Encoding: chunked\r\n\r\n{BODY_LIMIT:x}\r\n{full}\r\n1\r\nx\r\n");
    for rest in ["Content-Length: 99999999999\r\n\r\n", &chunks] {
        assert!(ask(&server, "POST /length", rest).contains("over the limit of 64 kB"));
    }
}

#[test]
fn stuck_browsers_and_a_failed_route_keep_nobody_out() {
    let server = start();
    let ways_to_stick = [
        "GET / HT",
        "POST /length HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nx",
        "GET /large HTTP/1.1\r\nHost: localhost\r\n\r\n",
    ];
    let _stuck: Vec<_> = ways_to_stick.iter().cycle().take(150).map(|text| send(&server, text)).collect();
    assert!(ask(&server, "GET /panic", "\r\n").starts_with("HTTP/1.1 500"));
    assert!(ask(&server, "POST /length", "Content-Length: 2\r\n\r\nxx").ends_with("\r\n2"));
}

#[test]
fn a_port_in_use_is_named_and_is_free_again_afterwards() {
    let server = start();
    let (port, again) = (server.port(), Serving::new(Address::loopback(server.port())));
    let error = Server::start(&again, Echo).unwrap_err().to_string();
    assert!(error.starts_with(&format!("port {port} is in use")), "{error}");
    drop(server);
    assert_eq!(Server::start(&again, Echo).unwrap().url(), format!("http://127.0.0.1:{port}/"));
}

#[test]
fn every_address_but_loopback_has_a_secret_that_outlives_the_server() {
    let folder = tempfile::tempdir().unwrap();
    let open = Serving::new("0.0.0.0:0".parse().unwrap());
    assert!(Server::start(&open, Echo).is_err());
    let open = open.with_secret_file(folder.path().join("secret"));
    let url = Server::start(&open, Echo).unwrap().url();
    let query = &url[url.find("?secret=").unwrap()..];

    let server = Server::start(&open, Echo).unwrap();
    assert!(ask(&server, "GET /", "\r\n").starts_with("HTTP/1.1 401"));
    let home = ask(&server, &format!("GET /{query}"), "\r\n");
    assert!(home.ends_with("<p>home") && home.contains("HttpOnly"), "{home}");
}
