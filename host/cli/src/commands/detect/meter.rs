//! Shows how a sweep over recordings is going.

use std::io::{self, IsTerminal, Write};

use anyhow::{Result, ensure};
use hearken_detect::batch::Progress;
use indicatif::ProgressBar;

use super::counted;
use crate::progress;

/// A bar, with warnings above it. It is cleared when it is dropped.
pub struct Meter(ProgressBar);

impl Meter {
    pub fn new(doing: &'static str) -> Self {
        Self(progress::bar(doing, 0))
    }

    pub fn show(&self, progress: Progress) {
        let bar = &self.0;
        match progress {
            Progress::Resumed { recordings } => {
                progress::say(format_args!("resuming after {}", counted(recordings, "recording")));
            }
            Progress::Started { bytes: Some(bytes) } => bar.set_length(bytes),
            Progress::Started { bytes: None } => bar.finish_and_clear(),
            Progress::Read { bytes } => bar.inc(bytes),
            Progress::Warning(warning) => bar.suspend(|| progress::warn(warning)),
            Progress::Note(note) => bar.suspend(|| progress::say(format_args!("note: {note}"))),
            Progress::Unreadable(error) => bar.suspend(|| progress::say(format_args!("error: {error}"))),
            _ => {}
        }
    }

    /// Hides the bar while `print` writes to standard output, if that is a terminal.
    pub fn beside_results<T>(&self, print: impl FnOnce() -> T) -> T {
        if io::stdout().is_terminal() { self.0.suspend(print) } else { print() }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Standard output.
impl Write for &Meter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.beside_results(|| io::stdout().write_all(bytes).map(|()| bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

/// The closing error of a command that passed over recordings.
pub fn all_read(read: u64, unreadable: u64) -> Result<()> {
    let tried = counted(read + unreadable, "recording");
    ensure!(unreadable == 0, "{unreadable} of {tried} could not be read; see above");
    Ok(())
}
