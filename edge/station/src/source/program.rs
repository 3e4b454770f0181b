//! The input command: a program that the station starts, and that writes audio to its standard output.

use std::io::{self, BufRead, BufReader, Read};
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use hearken_audio::{Channel, Reader};

use super::{Delivery, Kind, Source, Stream, Timing, WholeBursts};
use crate::child::Tethered;
use crate::clock::seconds;
use crate::secrets::Secrets;
use crate::{InputCommand, Result, child};

/// How long a program whose audio has ended is given to exit and say why.
const LAST_WORDS: Duration = Duration::from_secs(1);
const MAX_LINE_BYTES: u64 = 2000;

pub(crate) struct Program {
    command: InputCommand,
    channel: Channel,
    rate: u32,
    run: Option<Result<Run, String>>,
    /// Killed, and not yet gone. Waiting for one that is stuck in a driver would stop the station.
    dying: Vec<Child>,
}

impl Program {
    pub fn new(command: &InputCommand, channel: Channel) -> Result<Self> {
        child::check_program(&command.run)?;
        Ok(Self { command: command.clone(), channel, rate: 0, run: None, dying: Vec::new() })
    }

    /// Its arguments are never shown, since they may hold a camera's password.
    fn name(&self) -> &str {
        &self.command.run[0]
    }

    fn start(&self) -> io::Result<Run> {
        let mut process =
            Tethered::spawn(child::command(&self.command.run).stdout(Stdio::piped()).stderr(Stdio::piped()))?;
        let child = &mut process.child;
        let is_closed = Arc::<AtomicBool>::default();
        let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) else {
            unreachable!("both are piped")
        };
        let audio = Pipe { pipe: stdout, is_closed: is_closed.clone() };
        let messages = Pipe { pipe: stderr, is_closed: is_closed.clone() };
        let Self { command: InputCommand { raw, .. }, channel, rate, .. } = *self;
        let has_written = Arc::<AtomicBool>::default();
        let note = has_written.clone();
        let open = move || {
            let mut audio = BufReader::new(audio);
            note.store(audio.fill_buf().is_ok_and(|bytes| !bytes.is_empty()), Relaxed);
            Reader::from_stream(audio, "its output", raw)?.with_channel(channel).at_rate(rate)
        };
        let (tell, last_message) = mpsc::channel();
        let secrets = Secrets::of(&self.command.run);
        thread::spawn(move || tell.send(secrets.hide_in(&last_line(messages))));
        Ok(Run {
            process,
            audio: WholeBursts::new(Stream::opening(open, self.name().into(), rate, Timing::Live)),
            last_message,
            ended: None,
            has_written,
            is_closed,
        })
    }
}

impl Source for Program {
    fn open(&mut self) {
        self.close();
        self.run = Some(self.start().map_err(|error| format!("cannot start: {error}")));
    }

    fn close(&mut self) {
        if let Some(Ok(run)) = self.run.take() {
            run.is_closed.store(true, Relaxed);
            self.dying.push(run.process.kill());
        }
    }

    fn kind(&self) -> Kind {
        Kind::Program { timeout: seconds(self.command.timeout) }
    }

    fn set_rate(&mut self, rate: u32) {
        self.rate = rate;
        if let Some(Ok(run)) = &mut self.run {
            run.audio.set_rate(rate);
        }
    }

    fn read(&mut self, samples: &mut Vec<i16>) -> Delivery {
        self.dying.retain_mut(|child| matches!(child.try_wait(), Ok(None)));
        let fault = match &mut self.run {
            None => return Delivery::Nothing,
            Some(Err(fault)) => fault.clone(),
            Some(Ok(run)) => match run.read(samples) {
                Ok(heard) => return heard,
                Err(fault) => fault,
            },
        };
        self.close();
        Delivery::Failed(format!("{} {fault}", self.name()))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.close();
    }
}

struct Run {
    process: Tethered,
    audio: WholeBursts<Stream>,
    last_message: Receiver<String>,
    /// When the audio ended, and what was wrong with it.
    ended: Option<(Instant, Option<String>)>,
    has_written: Arc<AtomicBool>,
    is_closed: Arc<AtomicBool>,
}

impl Run {
    fn read(&mut self, samples: &mut Vec<i16>) -> Result<Delivery, String> {
        let Some((since, flaw)) = &self.ended else {
            return Ok(match self.audio.read(samples) {
                Delivery::End(outcome) => {
                    self.ended = Some((Instant::now(), outcome.err()));
                    Delivery::Nothing
                }
                // They are about how a run ended, which the gap tells once and not at every retry.
                Delivery::Warning(_) => Delivery::Nothing,
                heard => heard,
            });
        };
        let status = self.process.child.try_wait().ok().flatten();
        let message = status.and_then(|_| self.last_message.try_recv().ok());
        if message.is_none() && since.elapsed() < LAST_WORDS {
            return Ok(Delivery::Nothing);
        }
        let message = message.unwrap_or_default();
        let fault = match (status, flaw) {
            // A program that is cut off for unreadable audio fails too, but the audio is the cause.
            (Some(status), _) if !status.success() && !self.has_written.load(Relaxed) => {
                format!("failed, {status}")
            }
            (_, Some(flaw)) => format!("gave no audio that can be read; for bare samples set `raw` ({flaw})"),
            (Some(status), None) => format!("ended, {status}"),
            (None, None) => "closed its output".into(),
        };
        Err(if message.is_empty() { fault } else { format!("{fault}: {message}") })
    }
}

/// A pipe that ends when told to, even if a process that outlived the kill holds its other end.
struct Pipe<P> {
    pipe: P,
    is_closed: Arc<AtomicBool>,
}

#[cfg(unix)]
impl<P: Read + std::os::fd::AsFd> Read for Pipe<P> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        const PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 250_000_000 };
        while !self.is_closed.load(Relaxed) {
            match poll(&mut [PollFd::new(&self.pipe, PollFlags::IN)], Some(&PAUSE)) {
                Ok(0) | Err(rustix::io::Errno::INTR) => {}
                _ => return self.pipe.read(bytes),
            }
        }
        Ok(0)
    }
}

#[cfg(not(unix))]
impl<P: Read> Read for Pipe<P> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.is_closed.load(Relaxed) { Ok(0) } else { self.pipe.read(bytes) }
    }
}

/// Reads to the end, so that a talkative program is never held up.
fn last_line(messages: impl Read) -> String {
    let mut messages = BufReader::new(messages);
    let mut last = String::new();
    let mut is_cut = false;
    loop {
        let mut line = Vec::new();
        if !matches!((&mut messages).take(MAX_LINE_BYTES).read_until(b'\n', &mut line), Ok(1..)) {
            return last;
        }
        let text = String::from_utf8_lossy(&line);
        // Progress is redrawn after a carriage return.
        let shown = text.rsplit('\r').map(str::trim).find(|part| !part.is_empty());
        // A piece of a long line might hold part of a password, with nothing to tell it by.
        let was_cut = std::mem::replace(&mut is_cut, line.len() as u64 == MAX_LINE_BYTES);
        if let Some(shown) = shown.filter(|_| !is_cut && (!was_cut || text.trim_end().contains('\r'))) {
            last = shown.to_owned();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_message_is_kept_without_a_password() {
        let progress = "size=1kB\r".repeat(1000);
        let said =
            format!("banner\n{progress}rtsp://me:p@ss@cam.invalid:554/live?key=k: Connection refused\r\n\n");
        let message = Secrets::of(&[]).hide_in(&last_line(said.as_bytes()));
        assert_eq!(message, "rtsp://cam.invalid:554 Connection refused");
    }
}
