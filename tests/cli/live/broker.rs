//! Against a real Mosquitto.

use std::collections::HashSet;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use super::process::{Process, wait_until};
use super::resources::Held;
use super::*;
use crate::support::has_program;

struct Mosquitto {
    config: PathBuf,
    port: u16,
    process: Option<Process>,
}

impl Mosquitto {
    fn is_installed() -> bool {
        Path::new("/usr/sbin/mosquitto").exists() || has_program("mosquitto", "mosquitto")
    }

    fn new(folder: &Path, settings: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let config = folder.join("mosquitto.conf");
        // Started by root, it would otherwise become a user who cannot read the folder.
        let storage = format!("user root\npersistence true\npersistence_location {}/", folder.display());
        fs::write(&config, format!("{storage}\nlistener {port} 127.0.0.1\n{settings}\n")).unwrap();
        Self { config, port, process: None }
    }

    fn start(&mut self) {
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        self.process =
            Some(Process::start(Command::new("mosquitto").env("PATH", path).arg("-c").arg(&self.config)));
        wait_until("Mosquitto", || TcpStream::connect(("127.0.0.1", self.port)).is_ok());
    }

    fn stop(&mut self) {
        assert!(self.process.take().unwrap().stop());
    }

    /// `None` if it is not installed.
    fn open(folder: &Path) -> Option<Self> {
        let mut broker = (Self::is_installed() && has_program("mosquitto_sub", "mosquitto-clients"))
            .then(|| Self::new(folder, "allow_anonymous true"))?;
        broker.start();
        Some(broker)
    }

    fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    fn publish(&self, topic: &str, text: &str, flags: &[&str]) {
        let mut command = Command::new("mosquitto_pub");
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-q", "1", "-t", topic, "-m", text]);
        assert!(command.args(flags).status().unwrap().success());
    }

    /// Says that Home Assistant is there, until the station has heard it.
    fn announce_until_sent(&self, dir: &Path) {
        let mut last: Option<Instant> = None;
        wait_until("the queue to empty", || {
            // Each announcement makes the station wait 2 s.
            if last.is_none_or(|last| last.elapsed() > Duration::from_secs(4)) {
                self.publish("homeassistant/status", "online", &[]);
                last = Some(Instant::now());
            }
            is_sent(dir)
        });
    }

    /// A subscriber that gets only what is sent from now on, and leaves `offline` as Home Assistant does.
    fn home_assistant(&self) -> Process {
        self.publish("subscribed", "yes", &["-r"]);
        let mut command = Command::new("mosquitto_sub");
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-t", "#", "-F", "%j"]);
        let mut subscriber = Process::start(command.args([
            "--will-topic",
            "homeassistant/status",
            "--will-payload",
            "offline",
        ]));
        subscriber.until(|message| message["topic"] == "subscribed");
        subscriber
    }

    /// The broker keeps its messages while it is away, and across restarts.
    fn subscriber(&self) -> Command {
        let mut command = Command::new("mosquitto_sub");
        command.args([
            "-h",
            "127.0.0.1",
            "-p",
            &self.port.to_string(),
            "-c",
            "-i",
            "test",
            "-q",
            "1",
            "-t",
            "#",
            "-F",
            "%j",
        ]);
        command
    }
}

fn payload(message: &Value) -> Value {
    serde_json::from_str(message["payload"].as_str().unwrap()).unwrap()
}

fn is_sent(dir: &Path) -> bool {
    fs::read_dir(dir.join("mqtt-queue-1")).unwrap().count() == 0
}

fn wait_for_empty_queue(dir: &Path) {
    wait_until("the queue to empty", || is_sent(dir));
}

#[test]
fn events_outlast_the_broker_and_the_station_and_arrive_in_order() {
    let (folder, scene) = (tempfile::tempdir().unwrap(), raw_scene());
    let (dir, model) = (folder.path().join("station"), hostile_model(folder.path()));
    let Some(mut broker) = Mosquitto::open(folder.path()) else { return };
    assert!(broker.subscriber().arg("-E").status().unwrap().success());
    let url = broker.url();
    let start =
        || Process::start(listen_to_pipe(&model).args(["--mqtt", &url, "--name", "shed", "--dir"]).arg(&dir));
    let hear_scene = |station: &mut Process, round: u32| {
        station.feed(&scene);
        let began = f64::from(round) * scene.len() as f64 / 32_000.0;
        station.until(|record| record["type"] == "event" && record["onset"].as_f64().unwrap() >= began);
    };

    let mut station = start();
    hear_scene(&mut station, 0);
    wait_for_empty_queue(&dir);
    broker.stop();
    hear_scene(&mut station, 1);
    broker.start();
    station.next("broker");
    broker.announce_until_sent(&dir);
    broker.stop();
    hear_scene(&mut station, 2);
    drop(station);
    broker.start();
    let mut station = start();
    station.next("start");
    wait_for_empty_queue(&dir);
    let log = read_log(&dir);
    drop(station);

    let mut subscriber = Process::start(&mut broker.subscriber());
    let sent: Vec<_> =
        log.iter().filter(|record| ["onset", "event"].contains(&record["type"].as_str().unwrap())).collect();
    subscriber.until(|message| message["payload"].as_str().unwrap().contains("not_running"));
    // The station was killed, so this is its will.
    subscriber.until(|message| message["topic"] == "hearken/shed/status" && message["payload"] == "offline");
    let messages = &subscriber.seen;
    let on = |topic: &'static str| messages.iter().filter(move |message| message["topic"] == topic);

    let is_sound = |message: &&Value| {
        ["hearken/shed/onset", "hearken/shed/event"].contains(&message["topic"].as_str().unwrap())
    };
    let mut ids = HashSet::new();
    let received: Vec<_> = messages
        .iter()
        .filter(is_sound)
        .map(payload)
        .filter(|record| ids.insert(record["id"].clone()))
        .collect();
    // The kill may have come between a record's queueing and its logging.
    assert!(
        received.len() >= sent.len()
            && sent.iter().zip(&received).all(|(logged, got)| logged["id"] == got["id"])
    );

    let discovery = payload(on("homeassistant/event/hearken_shed/sound/config").next().unwrap());
    assert_eq!(discovery["state_topic"], "hearken/shed/onset");
    assert_eq!(discovery["availability_topic"], "hearken/shed/status");
    assert!(
        received
            .iter()
            .all(|record| discovery["event_types"].as_array().unwrap().contains(&record["event_type"]))
    );
    let is_of_a_class = |message: &&Value| message["topic"].as_str().unwrap().contains("/class_");
    let entities: Vec<_> = messages.iter().filter(is_of_a_class).map(payload).collect();
    for record in &received {
        let entity = entities.iter().find(|entity| entity["name"] == record["event_type"]).unwrap();
        let template = entity["value_template"].as_str().unwrap();
        assert!(template.contains(record["class_key"].as_str().unwrap()), "{template}");
        assert!(!template.contains(record["event_type"].as_str().unwrap()), "{template}");
    }
    assert!(on("hearken/shed/status").filter(|message| message["payload"] == "online").count() >= 3);
    assert!(on("hearken/shed/heartbeat").any(|message| payload(message)["uptime"].is_number()));
}

#[test]
fn tls_and_passwords_are_checked() {
    if !Mosquitto::is_installed() || !has_program("openssl", "openssl") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| {
        let (program, arguments) = line.split_once(' ').unwrap();
        let output =
            Command::new(program).args(arguments.split(' ')).current_dir(folder.path()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    let certify = |name: &str, extra: &str| {
        let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
        run(&format!("openssl req -x509 {key} -subj /CN={name} -keyout {name}.key -out {name}.pem{extra}"));
    };
    certify("ours", "");
    certify("theirs", "");
    certify(
        "broker",
        " -CA ours.pem -CAkey ours.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    );
    run("mosquitto_passwd -c -b accounts shed s3cret#");
    fs::write(folder.path().join("password"), "s3cret#\r\n").unwrap();
    let at = folder.path().display();
    let settings = format!("certfile {at}/broker.pem\nkeyfile {at}/broker.key\npassword_file {at}/accounts");
    let mut broker = Mosquitto::new(folder.path(), &settings);
    broker.start();

    let station = |authority: &str, password: &str| {
        let mut command = listen_to_pipe(&demo("model.hkn"));
        command.current_dir(folder.path()).env("HEARKEN_MQTT_PASSWORD", password).args(["--dir", "station"]);
        command.args([
            "--mqtt",
            &format!("mqtts://127.0.0.1:{}", broker.port),
            "--mqtt-user",
            "shed",
            "--mqtt-ca-file",
            authority,
        ]);
        command
    };
    for (authority, password, expected) in
        [("theirs.pem", "s3cret#", "certificate"), ("ours.pem", "wrong", "password")]
    {
        let warning = Process::start(&mut station(authority, password)).next("warning");
        assert!(warning["message"].as_str().unwrap().contains(expected), "{warning}");
    }
    for (password, flags) in [("s3cret#", &[][..]), ("wrong", &["--mqtt-password-file", "password"])] {
        let mut station = Process::start(station("ours.pem", password).args(flags));
        // This gap is queued, so an empty queue shows that the broker took it.
        station.until(|record| record["reason"] == "not_running");
        wait_for_empty_queue(&folder.path().join("station"));
    }
    assert!(
        !read_log(&folder.path().join("station")).iter().any(|record| record.to_string().contains("s3cret"))
    );
}

#[test]
fn home_assistant_gets_each_onset_once_and_in_order_after_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let Some(mut broker) = Mosquitto::open(folder.path()) else { return };
    let dir = folder.path().join("station");
    let scene = raw_scene();
    let model = demo("model.hkn");
    let mut station =
        Process::start(listen_to_pipe(&model).args(["--mqtt", &broker.url(), "--dir"]).arg(&dir));
    let mut rounds = 0.0;
    let mut hear = |station: &mut Process| {
        let began = rounds * scene.len() as f64 / 32_000.0;
        rounds += 1.0;
        station.feed(&scene);
        let mut onset = || station.until(|it| it["type"] == "onset" && it["onset"].as_f64() >= Some(began));
        [onset(), onset(), onset()].map(|onset| onset["id"].as_str().unwrap().to_owned())
    };
    // It subscribes well before it says `online`, and sounds are heard both before and in between.
    let mut arrive = |broker: &Mosquitto, station: &mut Process| {
        let early = hear(station);
        let mut home_assistant = broker.home_assistant();
        let late = hear(station);
        broker.announce_until_sent(&dir);
        broker.publish("the end", "", &[]);
        home_assistant.until(|message| message["topic"] == "the end");
        let onsets =
            home_assistant.seen.iter().filter(|it| it["topic"].as_str().unwrap().ends_with("/onset"));
        let got: Vec<_> = onsets.map(payload).collect();
        assert!(got.is_sorted_by(|a, b| a["seq"].as_u64() < b["seq"].as_u64()), "{got:?}");
        assert!(early.iter().chain(&late).all(|id| got.iter().any(|onset| onset["id"] == **id)), "{got:?}");
        home_assistant
    };

    // The broker and Home Assistant restart together, and Home Assistant is the slower.
    station.next("broker");
    broker.stop();
    broker.start();
    station.next("broker");
    let home_assistant = arrive(&broker, &mut station);

    // Then it restarts alone.
    let mut witness = broker.home_assistant();
    drop(home_assistant);
    witness.until(|message| message["topic"] == "homeassistant/status" && message["payload"] == "offline");
    arrive(&broker, &mut station);
}

#[test]
fn home_assistant_gets_the_onsets_that_were_sent_before_it_was_ready_and_loses_old_entities() {
    let folder = tempfile::tempdir().unwrap();
    let Some(broker) = Mosquitto::open(folder.path()) else { return };
    let (dir, old) = (folder.path().join("station"), "homeassistant/event/hearken_shed/class_0/config");
    broker.publish(old, "{}", &["-r"]);
    let mut witness = broker.home_assistant();
    let mut command = listen_to_pipe(&demo("model.hkn"));
    let mut station =
        Process::start(command.args(["--mqtt", &broker.url(), "--name", "shed", "--dir"]).arg(&dir));
    witness.until(|message| message["topic"] == old && message["payloadlen"] == 0);
    station.feed(&raw_scene());
    let onsets = [(); 3].map(|()| station.next("onset"));
    wait_for_empty_queue(&dir);
    let mut home_assistant = broker.home_assistant();
    broker.publish("homeassistant/status", "online", &[]);
    for onset in onsets {
        home_assistant.until(|message| {
            message["topic"] == "hearken/shed/onset" && payload(message)["id"] == onset["id"]
        });
    }
}

#[test]
fn two_stations_of_one_name_both_stay_connected_and_warn() {
    let folder = tempfile::tempdir().unwrap();
    let Some(broker) = Mosquitto::open(folder.path()) else { return };
    let mut stations = ["one", "two"].map(|dir| {
        let mut command = listen_to_pipe(&fixture_model());
        command.args(["--mqtt", &broker.url(), "--name", "raspberrypi", "--heartbeat", "1", "--dir"]);
        Process::start(command.arg(folder.path().join(dir)))
    });
    for station in &mut stations {
        assert!(station.next("warning")["message"].as_str().unwrap().contains("give each its own `name`"));
        station.until(|record| record["uptime"].as_u64() >= Some(4));
        assert_eq!(["broker", "warning"].map(|kind| of_type(&station.seen, kind).count()), [1, 1]);
    }

    // The will of the one must not leave the other marked as offline.
    let mut witness = broker.home_assistant();
    let [one, _two] = stations;
    drop(one);
    for status in ["offline", "online"] {
        witness.until(|message| {
            message["topic"] == "hearken/raspberrypi/status" && message["payload"] == status
        });
    }
}

#[test]
fn a_thousand_retries_and_reconnections_to_a_broker_leak_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let Some(broker) = Mosquitto::open(folder.path()) else { return };
    // The station reaches the broker through a relay, which cuts each connection after so many exchanges.
    let relay = TcpListener::bind("127.0.0.1:0").unwrap();
    let cut = |connections: usize, exchanges: usize| {
        for mut station in relay.incoming().take(connections).map(Result::unwrap) {
            let mut broker = TcpStream::connect(("127.0.0.1", broker.port)).unwrap();
            let mut bytes = [0; 4096];
            let mut pass = |from: &mut TcpStream, to: &mut TcpStream| {
                let len = from.read(&mut bytes).ok().filter(|&len| len > 0)?;
                to.write_all(&bytes[..len]).ok()
            };
            (0..exchanges).try_for_each(|_| {
                pass(&mut station, &mut broker).and_then(|()| pass(&mut broker, &mut station))
            });
        }
    };
    let settings =
        format!("dir = '.'\nretry = 0.001\n[mqtt]\nurl = 'mqtt://{}'", relay.local_addr().unwrap());
    let mut station =
        Process::start(with_settings(folder.path(), &settings).args(["--input", "-", "--raw", "16000"]));
    cut(50, 2);
    let held = Held::by(&station);
    cut(1000, 0);
    held.assert_flat("1,000 retries", &station);
    cut(1000, 2);
    held.assert_flat("1,000 reconnections", &station);
    (0..1000).for_each(|_| drop(station.next("broker")));
}
