//! Lends the terminal to the view.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::RecvTimeoutError;
use std::thread;
use std::time::Duration;

use hearken_station::Station;
use jiff::tz::TimeZone;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};

use super::view::View;
use crate::progress;

const LONGEST_PAUSE: Duration = Duration::from_millis(200);

pub fn show(station: &Station, stop: &Arc<AtomicBool>, page: Option<String>) -> io::Result<()> {
    let mut view = View::new(TimeZone::system());
    view.page = page;
    let outcome = ratatui::try_init().and_then(|mut terminal| {
        let stop = stop.clone();
        // crossterm never returns from reading a terminal that has been closed, so nothing may wait for it.
        thread::spawn(move || read_keys(&stop));
        let outcome = run(&mut terminal, &mut view, station).and_then(|()| terminal.show_cursor());
        if outcome.is_err() && terminal.show_cursor().is_err() {
            // Dropping it would print the error to the closed terminal, and panic.
            std::mem::forget(terminal);
        }
        outcome
    });
    ratatui::try_restore().ok();
    outcome?;
    // The screen is gone, so leave what mattered on it.
    if let Some(problem) = view.last_problem() {
        progress::warn(problem);
    }
    view.event_lines().rev().try_for_each(|line| writeln!(io::stdout(), "{line}"))
}

fn run(terminal: &mut DefaultTerminal, view: &mut View, station: &Station) -> io::Result<()> {
    loop {
        terminal.draw(|frame| frame.render_widget(&*view, frame.area()))?;
        match station.updates().recv_timeout(LONGEST_PAUSE) {
            Ok(first) => {
                [first].into_iter().chain(station.updates().try_iter()).for_each(|update| view.apply(update))
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

fn read_keys(stop: &AtomicBool) {
    while let Ok(event) = event::read() {
        let Event::Key(key) = event else { continue };
        let is_interrupt = key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL);
        if is_interrupt || matches!(key.code, KeyCode::Char('q') | KeyCode::Esc) {
            break;
        }
    }
    stop.store(true, Relaxed);
}
