//! Prints records from a thread of its own, so that an output that is full or blocked neither ends the station nor
//! keeps it from ending.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::progress;

const MAX_LINES: usize = 256;
/// What waits in memory while the output refuses it.
const MAX_BACKLOG_BYTES: usize = 2 << 20;
const RETRY: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(10);
/// How long a station that is told to stop waits for a blocked output.
const FAREWELL: Duration = Duration::from_secs(3);

struct Line {
    json: Option<String>,
    remark: Option<String>,
}

pub struct Printer {
    lines: SyncSender<Line>,
    thread: JoinHandle<Result<()>>,
    patience: Patience,
    has_skipped: bool,
}

impl Printer {
    pub fn start(stop: Arc<AtomicBool>) -> io::Result<Self> {
        let (out, (lines, inbox)) = (standard_output()?, mpsc::sync_channel(MAX_LINES));
        Ok(Self {
            lines,
            thread: thread::spawn(move || serve(out, &inbox)),
            patience: Patience { stop, since: None },
            has_skipped: false,
        })
    }

    /// `json` goes to standard output, and `remark` to standard error. False once the output has been closed.
    pub fn print(&mut self, json: Option<String>, remark: Option<String>) -> bool {
        let mut line = Line { json, remark };
        loop {
            match self.lines.try_send(line) {
                Err(TrySendError::Full(unsent)) if self.patience.pause() => line = unsent,
                outcome => {
                    self.has_skipped |= matches!(outcome, Err(TrySendError::Full(_)));
                    return !matches!(outcome, Err(TrySendError::Disconnected(_)));
                }
            }
        }
    }

    /// Fails if records are missing from the output.
    pub fn finish(self) -> Result<()> {
        let Self { lines, thread, mut patience, has_skipped } = self;
        drop(lines);
        // The broker's farewell may have used it up.
        patience.since = patience.since.filter(|_| has_skipped);
        while !thread.is_finished() && patience.pause() {}
        if has_skipped || !thread.is_finished() {
            // Standard error may be the same blocked pipe.
            thread::spawn(|| {
                progress::say("error: the output is not being read, so records are missing from it")
            });
            thread::sleep(20 * POLL);
            std::process::exit(1);
        }
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// It has no end until the station is told to stop.
struct Patience {
    stop: Arc<AtomicBool>,
    since: Option<Instant>,
}

impl Patience {
    fn has_run_out(&self) -> bool {
        self.since.is_some_and(|since| since.elapsed() >= FAREWELL)
    }

    /// False, and at once, if it has run out.
    fn pause(&mut self) -> bool {
        self.since = self.since.or_else(|| self.stop.load(Relaxed).then(Instant::now));
        !self.has_run_out() && {
            thread::sleep(POLL);
            true
        }
    }
}

/// Without a buffer, so that it is known just what has been written.
#[cfg(unix)]
fn standard_output() -> io::Result<impl Write + Send> {
    std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(std::fs::File::from)
}

#[cfg(not(unix))]
fn standard_output() -> io::Result<impl Write + Send> {
    Ok(io::stdout())
}

fn serve(mut out: impl Write, inbox: &Receiver<Line>) -> Result<()> {
    let (mut backlog, mut dropped, mut was_failing) = (Vec::new(), 0, false);
    loop {
        let next = inbox.recv_timeout(if backlog.is_empty() { Duration::MAX } else { RETRY });
        let is_last = matches!(next, Err(RecvTimeoutError::Disconnected));
        let Line { json, remark } = next.unwrap_or(Line { json: None, remark: None });
        match json {
            Some(_) if backlog.len() >= MAX_BACKLOG_BYTES => dropped += 1,
            Some(json) => backlog.extend(json.bytes().chain([b'\n'])),
            None => {}
        }
        let written = write_out(&mut out, &mut backlog);
        remark.into_iter().for_each(progress::say);
        let is_new = !std::mem::replace(&mut was_failing, written.is_err());
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Err(error.into()),
            Err(error) if is_last => {
                let missing = dropped + backlog.iter().filter(|&&byte| byte == b'\n').count();
                bail!("{missing} records could not be written to standard output: {error}");
            }
            Err(error) if is_new => {
                progress::warn(format_args!(
                    "standard output: records wait until they can be written: {error}"
                ));
            }
            Ok(()) if is_last && dropped > 0 => {
                bail!("{dropped} records could not be written to standard output")
            }
            Ok(()) if is_last => return Ok(()),
            _ => {}
        }
    }
}

/// Leaves in `bytes` what was not written.
fn write_out(out: &mut impl Write, bytes: &mut Vec<u8>) -> io::Result<()> {
    while !bytes.is_empty() {
        match out.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(count) => drop(bytes.drain(..count)),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes three bytes at a time, and refuses its second and third write.
    struct Filling<'a>(&'a mut Vec<u8>, u32);

    impl Write for Filling<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.1 += 1;
            if [2, 3].contains(&self.1) {
                Err(io::ErrorKind::StorageFull.into())
            } else {
                self.0.write(&bytes[..3])
            }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn records_are_whole_and_in_order_once_there_is_room_again() {
        let ((lines, inbox), mut written) = (mpsc::channel(), Vec::new());
        for json in ["first", "later"] {
            lines.send(Line { json: Some(json.into()), remark: None }).unwrap();
        }
        drop(lines);
        serve(Filling(&mut written, 0), &inbox).unwrap();
        assert_eq!(written, b"first\nlater\n");
    }
}
