//! Runs the user's program for each event, on a thread that nothing waits for.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::process::{self, Child, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::{Command, Config, Entry, Error, Record, Result, Sound, Trigger};

const MAX_RUNNING: usize = 16;
const MAX_WAITING: usize = 1000;
const POLL: Duration = Duration::from_millis(20);
/// How long a stopping station waits for any command to end. Those still running are left to it.
const FAREWELL: Duration = Duration::from_secs(2);
/// A command that always fails must not flood the log.
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

pub(crate) struct Runner {
    on: Trigger,
    jobs: Sender<(Record, Sound)>,
    thread: JoinHandle<()>,
}

impl Runner {
    /// With `is_quiet`, what the program writes to standard error is discarded.
    pub fn start(command: &Command, config: &Config, is_quiet: bool, entries: Sender<Entry>) -> Result<Self> {
        let program = &command.run[0];
        if cfg!(unix) && !is_found(Path::new(program)) {
            return Err(Error::new(format!(
                "there is no program {program:?}; name one, and give its arguments apart"
            )));
        }
        let (jobs, inbox) = mpsc::channel();
        let dir = config.dir.as_ref().and_then(|dir| std::path::absolute(dir).ok()).unwrap_or_default();
        let launcher = Launcher { command: command.clone(), station: config.station_name(), dir, is_quiet };
        Ok(Self { on: command.on, jobs, thread: thread::spawn(move || launcher.serve(&inbox, &entries)) })
    }

    pub fn notice(&self, record: &Record) {
        if let (Trigger::Onset, Entry::Onset(sound))
        | (Trigger::Event, Entry::Event(sound))
        | (Trigger::Clip, Entry::Clip(sound)) = (self.on, &record.entry)
        {
            self.jobs.send((record.clone(), sound.clone())).ok();
        }
    }

    pub fn finish(self) {
        drop(self.jobs);
        self.thread.join().ok();
    }
}

fn is_found(program: &Path) -> bool {
    if program.components().count() > 1 {
        return program.is_file();
    }
    std::env::var_os("PATH")
        .is_none_or(|path| std::env::split_paths(&path).any(|dir| dir.join(program).is_file()))
}

struct Launcher {
    command: Command,
    station: String,
    dir: PathBuf,
    is_quiet: bool,
}

impl Launcher {
    fn serve(&self, inbox: &Receiver<(Record, Sound)>, entries: &Sender<Entry>) {
        let mut last_warning: Option<Instant> = None;
        let mut warn = |problem: String| {
            if last_warning.is_none_or(|last| last.elapsed() >= WARNING_INTERVAL) {
                last_warning = Some(Instant::now());
                entries.send(Entry::warning(format!("the command {:?} {problem}", self.command.run[0]))).ok();
            }
        };
        let (mut waiting, mut running) = (VecDeque::new(), Vec::new());
        let mut last_start = Instant::now();
        loop {
            match inbox.recv_timeout(if running.is_empty() { Duration::MAX } else { POLL }) {
                Ok(job) if waiting.len() < MAX_WAITING => waiting.push_back(job),
                Ok(_) => {
                    warn(format!("is {MAX_WAITING} events behind, so some are skipped; make it quicker"))
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected)
                    if !running.is_empty() && last_start.elapsed() < FAREWELL =>
                {
                    thread::sleep(POLL);
                }
                Err(RecvTimeoutError::Disconnected) => break,
            }
            running.retain_mut(|(child, began)| {
                self.is_running(child, *began).map_err(&mut warn).unwrap_or(false)
            });
            while running.len() < MAX_RUNNING
                && let Some((record, sound)) = waiting.pop_front()
            {
                last_start = Instant::now();
                match self.spawn(&record, &sound) {
                    Ok(child) => running.push((child, last_start)),
                    Err(error) => warn(format!("cannot start: {error}")),
                }
            }
        }
        if !waiting.is_empty() {
            warn(format!("was too slow to be run for the last {} events", waiting.len()));
        }
    }

    fn is_running(&self, child: &mut Child, began: Instant) -> Result<bool, String> {
        match child.try_wait() {
            Ok(None) if began.elapsed().as_secs_f64() < self.command.timeout => Ok(true),
            Ok(None) => {
                child.kill().and_then(|()| child.wait()).ok();
                Err(format!(
                    "was killed after {} s; raise its `timeout` if it needs longer",
                    self.command.timeout
                ))
            }
            Ok(Some(status)) if status.success() => Ok(false),
            Ok(Some(status)) => Err(format!("failed: {status}")),
            Err(error) => Err(format!("was lost: {error}")),
        }
    }

    fn spawn(&self, record: &Record, sound: &Sound) -> std::io::Result<Child> {
        process::Command::new(&self.command.run[0])
            .args(&self.command.run[1..])
            .env("HEARKEN_CLASS", sound.class.replace('\0', " "))
            .env("HEARKEN_CONFIDENCE", format!("{:.3}", sound.confidence))
            .env("HEARKEN_START", format!("{:.3}", sound.start))
            .env("HEARKEN_END", format!("{:.3}", sound.end))
            .env("HEARKEN_ONSET", format!("{:.3}", sound.onset))
            .env("HEARKEN_OFFSET", format!("{:.3}", sound.offset))
            .env("HEARKEN_CLIP", sound.clip.as_ref().map(|clip| self.dir.join(clip)).unwrap_or_default())
            .env("HEARKEN_STATION", &self.station)
            .env("HEARKEN_ID", &record.id)
            .env("HEARKEN_JSON", record.to_json())
            .env_remove(crate::mqtt::PASSWORD_VARIABLE)
            .env_remove("NOTIFY_SOCKET")
            // Our own input may be the audio, and our output is the events.
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(if self.is_quiet { Stdio::null() } else { Stdio::inherit() })
            .spawn()
    }
}
