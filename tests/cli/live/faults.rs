//! Audio that comes late, fast or narrow, and outputs that fail.

use std::io::Write;
use std::process::Stdio;
use std::thread;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::process::{Process, is_running, wait_until};
use super::*;
use crate::support::{error_of, has_program, hearken};

const BYTES_A_SECOND: usize = 32_000;

fn seconds(time: &Value) -> f64 {
    time.as_str().unwrap().parse::<Timestamp>().unwrap().as_duration().as_secs_f64()
}

fn warnings(records: &[Value]) -> Vec<&str> {
    of_type(records, "warning").map(|warning| warning["message"].as_str().unwrap()).collect()
}

/// Every event is as long as its samples, and as far from the first as its samples are. None is before the start.
#[track_caller]
fn assert_times_follow_samples(records: &[Value]) {
    let started = seconds(&of_type(records, "start").next().unwrap()["time"]);
    let origin =
        |event: &Value, time: &str, position: &str| seconds(&event[time]) - event[position].as_f64().unwrap();
    let origins: Vec<_> = of_type(records, "event")
        .flat_map(|event| [origin(event, "start", "onset"), origin(event, "end", "offset")])
        .collect();
    assert!(origins.len() >= 6 && origins[0] >= started - 0.002, "{records:?}");
    assert!(origins.iter().all(|origin| (origin - origins[0]).abs() < 0.003), "{origins:?}");
}

#[test]
fn audio_in_bursts_or_held_up_by_a_stop_is_late_and_not_lost() {
    let (folder, scene) = (tempfile::tempdir().unwrap(), raw_scene());
    let mut station = Process::start(listen_to_pipe(&demo("model.hkn")).arg("--dir").arg(folder.path()));
    station.next("start");
    let began = Instant::now();
    for (burst, audio) in (1..=4).zip(scene.chunks(2 * BYTES_A_SECOND)) {
        thread::sleep((Duration::from_secs(2) * burst).saturating_sub(began.elapsed()));
        if burst == 2 {
            station.signal("CONT");
        }
        station.feed(audio);
        if burst == 1 {
            station.until(is_hearing);
            station.signal("STOP");
        }
    }
    assert!(station.end_input());
    let log = read_log(folder.path());
    assert_times_follow_samples(&log);
    assert!(!log.iter().any(|record| record["reason"] == "dropped") && warnings(&log).is_empty(), "{log:?}");
    let summary = hearken().arg("log").arg(folder.path()).output().unwrap().stderr;
    let summary = String::from_utf8(summary).unwrap();
    // Up to a second at the end may pass for listening.
    assert!(
        ["8s", "9s"].iter().any(|time| summary.contains(&format!("in {time} of listening"))),
        "{summary}"
    );
}

#[test]
fn a_burst_that_brings_the_header_is_dated_from_before_it_came() {
    let mut station = Process::start(listen(&demo("model.hkn")).args(["--input", "-", "--print", "all"]));
    let scene = fs::read(demo("scene.wav")).unwrap();
    station.feed(&scene[..20]);
    let pipe = station.child.stdin.as_ref().unwrap();
    wait_until("the first read", || rustix::io::ioctl_fionread(pipe) == Ok(0));
    let sent = Timestamp::now().as_duration().as_secs_f64();
    thread::sleep(Duration::from_secs(1));
    station.feed(&scene[20..]);
    let started = seconds(&station.next("start")["time"]);
    let event = station.next("event");
    assert!(started < sent + 0.5 && seconds(&event["start"]) >= started, "{sent}: {:?}", station.seen);
}

#[test]
fn a_pipe_that_is_too_fast_is_timed_by_its_samples_and_warned_of() {
    let mut command = hearken();
    command.args(listen_to_pipe(&demo("model.hkn")).get_args()).write_stdin(raw_scene().repeat(3));
    let records = parse_lines(&crate::support::output_of(&mut command));
    assert_times_follow_samples(&records);
    assert!(
        matches!(warnings(&records)[..], [warning] if warning.contains("faster than its rate of 16000 Hz"))
    );
}

#[test]
fn audio_that_was_once_at_a_lower_rate_is_warned_of() {
    if !has_program("ffmpeg", "ffmpeg") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let convert = |from: &Path, flags: &str, to: &str| {
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg.args(["-v", "error", "-i"]).arg(from).args(flags.split(' ')).arg(folder.path().join(to));
        assert!(ffmpeg.status().unwrap().success());
        folder.path().join(to)
    };
    let camera = convert(&demo("scene.wav"), "-ar 8000 -c:a pcm_mulaw", "camera.wav");
    let said = |recording: &Path| {
        let records =
            records_of(listen(&demo("model.hkn")).args(["--print", "warning", "--input"]).arg(recording));
        warnings(&records).join("\n")
    };
    assert_eq!(said(&demo("scene.wav")), "");
    for (recording, expected) in [
        (convert(&camera, "-ar 16000", "raised.wav"), "holds nothing above about "),
        (camera, "runs at 8000 Hz"),
    ] {
        let said = said(&recording);
        assert!(said.contains(expected) && said.lines().count() == 1, "{said}");
    }
}

#[test]
fn no_part_of_an_account_or_a_query_is_written() {
    if !has_program("ffmpeg", "ffmpeg") {
        return;
    }
    let camera = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let place = camera.local_addr().unwrap();
    thread::spawn(move || camera.incoming().for_each(drop));
    for url in [
        format!("http://{place}/a?user=carol@example.org&password=P@ssw0rd"),
        format!("http://carol:P@ssw0rd@{place}/a"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let settings = format!("dir = '.'\n[input]\nrun = ['ffmpeg', '-i', '{url}', '-f', 'wav', '-']");
        let failure = Process::start(&mut with_settings(folder.path(), &settings))
            .until(|it| it["reason"] == "no_input");
        let written = format!("{failure}{:?}", read_log(folder.path()));
        let mistakes =
            [
                error_of(hearken().args(
                    with_settings(folder.path(), &format!("[input]\nrun = 'ffmpeg -i {url}'")).get_args(),
                )),
                error_of(hearken().args(
                    with_settings(folder.path(), &format!("[input]\nrun = ['ffmpeg -i {url}']")).get_args(),
                )),
                error_of(hearken().args(listen(&fixture_model()).args(["--input", &url]).get_args())),
            ];
        for text in mistakes.iter().chain([&written]) {
            assert!(!["carol", "example", "ssw0rd"].iter().any(|secret| text.contains(secret)), "{text}");
        }
    }
}

#[test]
fn a_full_output_stops_nothing_and_shows_in_the_exit_status() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = listen(&demo("model.hkn"));
    command.current_dir(&folder).args(["--dir", "station", "--input"]).arg(demo("scene.wav"));
    command.args(["--", "sh", "-c", "echo >> told"]);
    let output = command.stdout(fs::File::options().write(true).open("/dev/full").unwrap()).output().unwrap();
    let events = of_type(&read_log(&folder.path().join("station")), "event").count();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(events >= 3 && said.contains(&format!("{events} records could not be written")), "{said}");
    assert_eq!(output.status.code(), Some(1));
    wait_until("the commands", || {
        fs::read(folder.path().join("told")).is_ok_and(|told| told.len() == events)
    });
}

#[test]
fn a_blocked_output_does_not_keep_it_from_stopping() {
    let folder = tempfile::tempdir().unwrap();
    let (_unread, mut full) = std::os::unix::net::UnixStream::pair().unwrap();
    full.set_nonblocking(true).unwrap();
    while full.write(&[b'\n'; 4096]).is_ok() {}
    full.set_nonblocking(false).unwrap();
    let [stdout, stderr] =
        [full.try_clone().unwrap(), full].map(|end| Stdio::from(std::os::fd::OwnedFd::from(end)));
    let mut command = listen_to_pipe(&fixture_model());
    command.arg("--dir").arg(folder.path()).stdin(Stdio::piped()).stdout(stdout).stderr(stderr);
    let mut station = Process::of(command.spawn().unwrap());
    wait_until("it to start", || folder.path().join("last-model.hkn").exists());
    station.signal("TERM");
    wait_until("it to end", || !is_running(&station.child.id().to_string()));
    assert_eq!(station.child.wait().unwrap().code(), Some(1));
    assert_eq!(read_log(folder.path()).last().unwrap()["type"], "stop");
}

#[test]
fn a_kill_ends_a_hung_input_command_and_what_it_started() {
    let folder = tempfile::tempdir().unwrap();
    let settings =
        "[input]\nrun = ['sh', '-c', 'sleep 600 & echo $$ $! > draft; mv draft ids; wait']\ntimeout = 600";
    let station = Process::start(&mut with_settings(folder.path(), settings));
    wait_until("the command", || folder.path().join("ids").exists());
    let ids = fs::read_to_string(folder.path().join("ids")).unwrap();
    assert!(ids.split_whitespace().all(is_running));
    drop(station);
    wait_until("the command to end", || !ids.split_whitespace().any(is_running));
}

#[test]
fn a_second_station_is_refused_even_after_the_folder_was_removed() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path().join("station");
    let mut command = listen_to_pipe(&fixture_model());
    let mut first = Process::start(command.arg("--dir").arg(&dir));
    first.next("source");
    // Stopped, it cannot mend its lock.
    first.signal("STOP");
    wait_until("the folder to go", || fs::remove_dir_all(&dir).is_ok());
    assert!(error_of(hearken().args(command.get_args())).contains("another station"));
}
