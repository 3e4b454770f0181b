//! Child processes that end with their owner, and waiting without guessing how long.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a failure takes this long, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(300);

#[track_caller]
pub fn wait_until(what: &str, holds: impl FnMut() -> bool) {
    poll(what, Duration::from_millis(25), holds);
}

/// For what is waited for a thousand times.
#[track_caller]
#[cfg(feature = "microphone")]
pub fn wait_briskly_until(what: &str, holds: impl FnMut() -> bool) {
    poll(what, Duration::from_millis(1), holds);
}

#[track_caller]
fn poll(what: &str, pause: Duration, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "waited in vain for {what}");
        thread::sleep(pause);
    }
}

/// One that has ended and not been collected is not running.
pub fn is_running(id: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|state| !state.contains(") Z "))
}

pub struct Process {
    pub child: Child,
    lines: Receiver<String>,
    /// Every record that has been read from its output.
    pub seen: Vec<Value>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self::of(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
    }

    pub fn of(mut child: Child) -> Self {
        let (sender, lines) = mpsc::channel();
        if let Some(output) = child.stdout.take().map(BufReader::new) {
            thread::spawn(move || {
                output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
            });
        }
        Self { child, lines, seen: Vec::new() }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// Reads lines of JSON up to one that is wanted.
    #[track_caller]
    pub fn until(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let began = Instant::now();
        loop {
            let Ok(line) = self.lines.recv_timeout(PATIENCE.saturating_sub(began.elapsed())) else {
                panic!(
                    "the wanted record is not among {:#?}",
                    Vec::from_iter(self.seen.iter().map(Value::to_string))
                );
            };
            let record: Value = serde_json::from_str(&line).unwrap();
            self.seen.push(record.clone());
            if is_wanted(&record) {
                return record;
            }
        }
    }

    #[track_caller]
    pub fn next(&mut self, kind: &str) -> Value {
        self.until(|record| record["type"] == kind)
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("kill").args(["-s", name, &self.child.id().to_string()]).status().unwrap().success()
        );
    }

    /// Closes its input, and returns whether it ended well.
    pub fn end_input(&mut self) -> bool {
        self.child.wait().unwrap().success()
    }

    /// Asks it to stop, and returns whether it ended well.
    pub fn stop(&mut self) -> bool {
        self.signal("TERM");
        self.child.wait().unwrap().success()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
