//! Runs long work on a thread of its own, so that other Python threads go on and Ctrl-C is heard.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const SIGNAL_CHECK_PERIOD: Duration = Duration::from_millis(50);

/// How the work reports to the thread that waits for it.
pub struct Reporter<News> {
    sender: Sender<News>,
    /// Set once nobody waits any more.
    pub stop: Arc<AtomicBool>,
}

impl<News> Reporter<News> {
    /// For work that watches [`Self::stop`].
    pub fn report(&self, news: News) {
        self.sender.send(news).ok();
    }

    /// If nobody waits any more, this unwinds the work without a message. That reaches every thread of a pool.
    pub fn report_or_stop(&self, news: News) {
        if self.sender.send(news).is_err() {
            resume_unwind(Box::new(()));
        }
    }
}

struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// A pool for one piece of work, since the threads of a shared one would be missing after a fork.
pub fn pool(threads: Option<usize>) -> PyResult<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))
}

/// An exception, from a signal or from `on_news`, is raised at once. The work then ends at its next report.
pub fn run<News: Send + 'static, Outcome: Send + 'static>(
    py: Python,
    work: impl FnOnce(Reporter<News>) -> PyResult<Outcome> + Send + 'static,
    mut on_news: impl FnMut(News) -> PyResult<()>,
) -> PyResult<Outcome> {
    let (sender, mut receiver) = channel();
    let waiter = StopOnDrop(Arc::default());
    let reporter = Reporter { sender, stop: waiter.0.clone() };
    let worker = std::thread::Builder::new().spawn(|| work(reporter))?;
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(SIGNAL_CHECK_PERIOD)) {
            Ok(news) => std::iter::once(news).chain(receiver.try_iter()).try_for_each(|news| {
                py.check_signals()?;
                on_news(news)
            })?,
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return py.detach(|| worker.join()).unwrap_or_else(|panic| resume_unwind(panic));
            }
        }
    }
}
