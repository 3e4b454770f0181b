//! `listen --serve`, without a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use serde_json::json;

use super::process::{Process, wait_until};
use super::*;
use crate::support::{error_of, hearken};

struct Served {
    station: Process,
    port: u16,
    /// Empty, or `?secret=…`.
    query: String,
}

impl Served {
    fn start(command: &mut Command) -> Self {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let station = Process::of(child);
        let url = said.find(|line| line.starts_with("the page is at http://")).unwrap();
        std::thread::spawn(move || said.count());
        let (port, query) = url.rsplit_once(':').unwrap().1.split_once('/').unwrap();
        Self { station, port: port.parse().unwrap(), query: query.into() }
    }

    fn send(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let mut socket = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        let host = if headers.contains("Host") { "" } else { "Host: localhost\r\n" };
        let ending = format!("Connection: close\r\nContent-Length: {}\r\n\r\n", body.len());
        socket.write_all(format!("{request} HTTP/1.1\r\n{host}{headers}{ending}{body}").as_bytes()).unwrap();
        socket
    }

    /// The status and the body.
    fn ask(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let mut answer = Vec::new();
        self.send(request, headers, body).read_to_end(&mut answer).unwrap();
        let answer = String::from_utf8_lossy(&answer);
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn get(&self, path: &str) -> Value {
        serde_json::from_str(&self.ask(&format!("GET {path}"), "", "").1).unwrap()
    }
}

#[test]
fn stuck_browsers_cost_no_event_and_only_events_clips_are_served() {
    let folder = tempfile::tempdir().unwrap();
    let (model, dir) = (hostile_model(folder.path()), folder.path().join("station"));
    let expected = records_of(listen(&model).arg("--input").arg(demo("scene.wav")));
    let mut served =
        Served::start(listen_to_pipe(&model).args(["--timezone", "UTC", "--serve", "0", "--dir"]).arg(&dir));
    assert_eq!(served.query, "");
    let mut stuck = Vec::from_iter((0..50).map(|_| served.send("GET /api/status", "", "")));
    stuck.extend((0..50).map(|_| TcpStream::connect(("127.0.0.1", served.port)).unwrap()));
    served.station.feed(&raw_scene().repeat(2));
    for event in &expected {
        let heard = served.station.next("event");
        assert_eq!((&heard["event_label"], &heard["onset"]), (&event["event_label"], &event["onset"]));
    }
    let day = served.station.next("clip")["start"].as_str().unwrap()[..10].to_owned();
    let find = || {
        served.get(&format!("/api/day?day={day}"))["events"]
            .as_array()?
            .iter()
            .find(|it| it["inClip"].is_array())
            .cloned()
    };
    wait_until("a clip", || find().is_some());
    let id = find().unwrap()["id"].as_str().unwrap().to_owned();
    let clip = |id: &str| {
        let id = String::from_iter(id.bytes().map(|byte| format!("%{byte:02X}")));
        served.ask(&format!("GET /api/clip?day={day}&id={id}"), "", "")
    };
    assert!(clip(&id).1.starts_with("RIFF"));
    assert_eq!([clip("../hostile.hkn").0, served.ask("GET /../last-model.hkn", "", "").0], [404; 2]);

    let mark = json!({"day": day, "id": id, "verdict": "wrong"}).to_string();
    assert_eq!(served.ask("POST /api/mark", "Origin: http://elsewhere.invalid\r\n", &mark).0, 403);
    assert_eq!(served.ask("GET /api/status", "Host: elsewhere.invalid\r\n", "").0, 403);
    assert!(!dir.join("project").exists());
    assert_eq!(served.ask("POST /api/mark", "", &mark).0, 200);
    assert!(fs::read_to_string(dir.join("project/marks.csv")).unwrap().contains("wrong"));
    let keep = |example: Value| served.ask("POST /api/keep", "", &example.to_string()).0;
    assert_eq!(
        [json!({"sound": " "}), json!({"sound": "a", "span": [3, 1]}), json!({"sound": "../a"})].map(keep),
        [400, 400, 200]
    );
    assert!(!dir.join("a").exists());
    let (status, why) = served.ask("POST /api/retrain", "", "");
    assert!(status == 409 && why.contains("hearken train"), "{why}");
}

#[test]
fn on_a_network_it_needs_a_secret_that_outlasts_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = with_settings(folder.path(), "dir = 'station'\nserve = '0.0.0.0:0'");
    command.args(["--input", "-", "--raw", "16000"]);
    let query = Served::start(&mut command).query;
    let mut served = Served::start(&mut command);
    served.station.next("start");
    assert!(query.starts_with("?secret=") && served.query == query);
    let status = |path: &str| served.ask(&format!("GET {path}"), "", "").0;
    assert_eq!(["/", "/api/status", &format!("/api/status{query}")].map(status), [401, 401, 200]);
    assert!(!format!("{:?}", read_log(&folder.path().join("station"))).contains(&query[8..]));
}

#[test]
fn a_port_in_use_and_a_missing_folder_are_explained() {
    let (folder, taken) = (tempfile::tempdir().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = taken.local_addr().unwrap().port().to_string();
    let mut command = hearken();
    command.args(listen_to_pipe(&fixture_model()).args(["--serve", &port]).get_args());
    assert!(String::from_utf8_lossy(&command.assert().code(2).get_output().stderr).contains("give --dir"));
    assert!(error_of(command.arg("--dir").arg(folder.path())).contains(&format!("port {port} is in use")));
}
