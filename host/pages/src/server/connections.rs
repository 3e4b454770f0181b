//! Accepts connections, and keeps their number down.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::AbortHandle;

use super::{Response, Service, Site};

/// Well under the 256 files that some systems let a program open. A browser uses up to six.
const MOST_CONNECTIONS: usize = 128;
/// A connection that sends no whole request for this long is closed.
const LONGEST_IDLE: Duration = Duration::from_secs(30);
/// This also limits a request's headers.
const BUFFER_BYTES: usize = 64 * 1024;
/// The time that answers under way get when the server stops.
const GRACE: Duration = Duration::from_secs(2);

/// Serves until the sender is dropped.
pub(super) fn serve(
    listener: std::net::TcpListener,
    service: Arc<Service<impl Site>>,
) -> io::Result<(oneshot::Sender<()>, JoinHandle<()>)> {
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().thread_name("page").build()?;
    let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
    runtime.spawn(accept(listener, service));
    let (stop, stopped) = oneshot::channel();
    let thread = std::thread::Builder::new().name("server".into()).spawn(move || {
        runtime.block_on(stopped).ok();
        runtime.shutdown_timeout(GRACE);
    })?;
    Ok((stop, thread))
}

struct Connection {
    task: AbortHandle,
    /// Milliseconds from the server's start to when it was opened or last answered.
    last_used: Arc<AtomicU64>,
}

async fn accept(listener: TcpListener, service: Arc<Service<impl Site>>) {
    let start = Instant::now();
    let mut open: Vec<Connection> = vec![];
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of files, most likely, which trying again at once would not cure.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.task.is_finished());
        // The stalest makes way, so that stuck connections can never keep a new one out.
        if open.len() >= MOST_CONNECTIONS {
            open.sort_by_key(|connection| connection.last_used.load(Relaxed));
            open.remove(0).task.abort();
        }
        let last_used = Arc::new(AtomicU64::new(0));
        let clock = last_used.clone();
        let touch = move || clock.store(start.elapsed().as_millis() as u64, Relaxed);
        touch();
        let task = tokio::spawn(converse(stream, service.clone(), touch)).abort_handle();
        open.push(Connection { task, last_used });
        tokio::task::yield_now().await;
    }
}

async fn converse(stream: TcpStream, service: Arc<Service<impl Site>>, touch: impl Fn() + Sync) {
    stream.set_nodelay(true).ok();
    let answer = service_fn(|request| async {
        let response = service.clone().answer(request).await.inspect(|_| touch());
        Ok::<_, Infallible>(response.unwrap_or_else(Response::from).into_http())
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(LONGEST_IDLE).max_buf_size(BUFFER_BYTES);
    // A browser that goes away is no fault of ours.
    http.serve_connection(TokioIo::new(stream), answer).await.ok();
}
