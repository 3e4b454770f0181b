//! The signals that stop a station in good order.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A flag that is set when the station is told to stop, or its terminal is closed.
pub fn stop_flag() -> io::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // The first signal stops in good order, and a second at once.
        flag::register_conditional_shutdown(signal, 1, stop.clone())?;
        flag::register(signal, stop.clone())?;
    }
    // A closed terminal sends this twice, so a second is no sign of impatience.
    #[cfg(unix)]
    if !is_under_nohup() {
        flag::register(signal_hook::consts::SIGHUP, stop.clone())?;
    }
    Ok(stop)
}

/// Until it is dropped, ends the process if stopping takes too long, as on a terminal or a disk that has hung.
pub struct Deadline {
    _alive: mpsc::Sender<()>,
}

impl Deadline {
    pub fn after(stop: &Arc<AtomicBool>) -> Self {
        const PATIENCE: Duration = Duration::from_secs(30);
        let ((alive, dropped), stop) = (mpsc::channel(), stop.clone());
        thread::spawn(move || {
            let mut stopping_since = None;
            while dropped.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                if stop.load(Relaxed) && stopping_since.get_or_insert_with(Instant::now).elapsed() >= PATIENCE
                {
                    std::process::exit(1);
                }
            }
        });
        Self { _alive: alive }
    }
}

/// Linux says which signals are ignored. Elsewhere the sign is that `nohup` leaves no stream on the terminal.
#[cfg(unix)]
fn is_under_nohup() -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.map_or_else(
        || !io::stdout().is_terminal() && !io::stderr().is_terminal(),
        |signals| signals >> (signal_hook::consts::SIGHUP - 1) & 1 == 1,
    )
}
