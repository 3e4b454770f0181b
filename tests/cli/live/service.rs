//! The systemd unit, and what the station tells systemd.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use super::process::Process;
use super::*;
use crate::support::{has_program, output_of};

#[test]
fn the_unit_passes_systemd_analyze() {
    if !has_program("systemd-analyze", "systemd") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    // Nothing but the program is needed, wherever it lies.
    let program = folder.path().join("my 100% tools/hearken");
    fs::create_dir(program.parent().unwrap()).unwrap();
    let built = env!("CARGO_BIN_EXE_hearken");
    fs::hard_link(built, &program).or_else(|_| fs::copy(built, &program).map(drop)).unwrap();
    let show = |flag| output_of(assert_cmd::Command::new(&program).args(["listen", flag]));
    fs::write(folder.path().join("station.toml"), show("--show-settings")).unwrap();
    hearken_station::Config::read(&folder.path().join("station.toml")).unwrap().check().unwrap();
    let unit = show("--show-unit");
    assert!(unit.contains("Type=notify") && unit.contains("WatchdogSec="));
    let path = folder.path().join("hearken.service");
    fs::write(&path, unit).unwrap();
    let output = Command::new("systemd-analyze").arg("verify").arg(&path).output().unwrap();
    // An unknown key is only a warning, so the unit must not be mentioned at all.
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !complaints.contains("hearken"), "{complaints}");
}

#[test]
fn it_reports_readiness_feeds_the_watchdog_unless_its_pipe_hangs_and_says_when_it_stops() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notify");
    let socket = UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let expect = |message: &str| {
        let mut buffer = [0; 256];
        while socket.recv(&mut buffer).map(|len| &buffer[..len] != message.as_bytes()).expect(message) {}
    };
    // systemd names the process that the watchdog is for, and only a shell knows that before it starts.
    let mut command = Command::new("sh");
    command.args(["-c", r#"WATCHDOG_PID=$$ exec "$@""#, "sh", env!("CARGO_BIN_EXE_hearken")]);
    command.args(listen_to_pipe(&fixture_model()).args(["--heartbeat", "1"]).get_args());
    let mut station = Process::start(command.env("NOTIFY_SOCKET", &path).env("WATCHDOG_USEC", "60000000"));
    expect("READY=1\n");

    // Three heartbeats take longer than the watchdog is ever left unfed.
    let stalled = "STATUS=the audio has stalled; 0 events\n";
    expect(stalled);
    expect(stalled);
    for _ in 0..3 {
        let mut buffer = [0; 256];
        let len = socket.recv(&mut buffer).unwrap();
        assert_eq!(String::from_utf8_lossy(&buffer[..len]), stalled);
    }
    station.feed(&[0; 3200]);
    expect("WATCHDOG=1\n");
    station.signal("TERM");
    expect("STOPPING=1\n");
}
