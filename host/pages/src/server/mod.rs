//! The HTTP server under both pages. One thread holds every connection, and a few more run a [`Site`]'s answers, so
//! a slow browser costs a socket and never a thread.

mod address;
mod assets;
mod body;
mod connections;
mod gate;
mod request;
mod response;
mod secret;

use std::io;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use hyper::body::Incoming;
use tokio::sync::{Semaphore, oneshot};

pub use address::Address;
pub use assets::Asset;
use gate::Gate;
pub use request::Request;
pub use response::{Refusal, Reply, Response};
use secret::Secret;

/// The most that a request's body may hold, in bytes, unless its site says otherwise.
pub const BODY_LIMIT: usize = 64_000;
/// Requests that are answered at once. The rest wait their turn.
const WORKERS: usize = 4;

/// A page and its routes.
pub trait Site: Send + Sync + 'static {
    /// Its files, from [`assets!`](crate::assets). The first is the page itself.
    const ASSETS: &[Asset];

    /// Answers a request that has been let in. It may read files, but must not wait for long work. Only a `POST` may
    /// change anything.
    fn respond(&self, request: &Request) -> Reply;

    /// The most bytes that may be sent to this path.
    fn body_limit(&self, _path: &str) -> usize {
        BODY_LIMIT
    }
}

/// Why a server could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("port {0} is in use, perhaps by another Hearken; stop that program, or choose another port")]
    PortInUse(u16),
    #[error("cannot serve on {0}: {1}; choose an address of this computer, and a port above 1023")]
    Address(Address, io::Error),
    #[error(
        "{0} can be reached from other computers, but there is nowhere to keep its secret; use 127.0.0.1"
    )]
    NeedsSecret(Address),
    #[error("{}: {reason}; delete the file to get a new secret, and check that its folder can be written", .path.display())]
    Secret { path: PathBuf, reason: String },
    #[error("cannot start the server: {0}")]
    System(io::Error),
}

/// Where to serve, and to whom.
#[derive(Clone, Debug)]
pub struct Serving {
    address: Address,
    secret_file: Option<PathBuf>,
    host_names: Vec<String>,
}

impl Serving {
    /// Port 0 takes any that is free.
    pub fn new(address: Address) -> Self {
        Self { address, secret_file: None, host_names: vec![] }
    }

    /// Where the secret is kept. It is made and asked for on any address but loopback.
    pub fn with_secret_file(self, path: impl Into<PathBuf>) -> Self {
        Self { secret_file: Some(path.into()), ..self }
    }

    /// Answers to this name too, besides numeric addresses and the names of a home network. The first is used in
    /// [`Server::url`].
    pub fn with_host_name(mut self, name: &str) -> Self {
        self.host_names.push(name.to_ascii_lowercase());
        self
    }

    fn secret(&self) -> Result<Option<Secret>, Error> {
        if self.address.is_loopback() {
            return Ok(None);
        }
        let path = self.secret_file.clone().ok_or(Error::NeedsSecret(self.address))?;
        Secret::kept_in(&path).map(Some).map_err(|error| Error::Secret { path, reason: error.to_string() })
    }
}

/// A running server. Dropping it stops it.
#[derive(Debug)]
pub struct Server {
    port: u16,
    home: String,
    secret: Option<String>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    /// Takes the port, and serves on threads of its own.
    pub fn start(serving: &Serving, site: impl Site) -> Result<Self, Error> {
        let address = serving.address;
        let listener = TcpListener::bind(address.socket()).map_err(|error| match error.kind() {
            io::ErrorKind::AddrInUse => Error::PortInUse(address.socket().port()),
            _ => Error::Address(address, error),
        })?;
        let port = listener.local_addr().map_err(Error::System)?.port();
        let secret = serving.secret()?;
        let host = serving.host_names.first().cloned().unwrap_or_else(|| address.host());
        let shown_secret = secret.as_ref().map(|secret| secret.text().to_owned());
        let service = Service {
            site,
            gate: Gate::new(secret, port, serving.host_names.clone()),
            workers: Arc::new(Semaphore::new(WORKERS)),
            bodies: body::Budget::new(),
        };
        let running = connections::serve(listener, Arc::new(service)).map_err(Error::System)?;
        Ok(Self {
            port,
            home: format!("http://{host}:{port}/"),
            secret: shown_secret,
            running: Some(running),
        })
    }

    /// The address to open, with the secret if there is one.
    pub fn url(&self) -> String {
        self.secret
            .as_ref()
            .map_or_else(|| self.home.clone(), |secret| format!("{}?secret={secret}", self.home))
    }

    /// The address for a browser that has been given the secret before.
    pub fn url_without_secret(&self) -> &str {
        &self.home
    }

    /// The port that it took.
    pub fn port(&self) -> u16 {
        self.port
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}

struct Service<S> {
    site: S,
    gate: Gate,
    workers: Arc<Semaphore>,
    bodies: body::Budget,
}

impl<S: Site> Service<S> {
    async fn answer(self: Arc<Self>, request: hyper::Request<Incoming>) -> Reply {
        let (head, body) = request.into_parts();
        let cookie = self.gate.admit(&head)?;
        if let Some(asset) = assets::find(S::ASSETS, head.uri.path()).filter(|_| head.method.is_safe()) {
            return Ok(asset.with_cookie(cookie));
        }
        let (body, room) = self.bodies.read(body, self.site.body_limit(head.uri.path())).await?;
        // A request that is given up while it waits here leaves no work behind.
        let turn = self.workers.clone().acquire_owned().await.map_err(Refusal::failed)?;
        let work = move || {
            let _held = (turn, room);
            self.site.respond(&Request::new(head, body))
        };
        tokio::task::spawn_blocking(work).await.map_err(Refusal::failed)?
    }
}
