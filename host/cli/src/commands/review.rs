//! `hearken review`: serves the page in which a project is marked, trained and measured.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use hearken_pages::server::Error;
use hearken_pages::{Address, Review, Server, Serving};
use hearken_project::Project;

use crate::progress::{self, say};

/// The same port each time lets an open page carry on after a restart.
const USUAL_PORT: u16 = 8417;
const SPARE_PORTS: u16 = 20;

/// Mark sounds, train and see results in a browser
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hearken review owls /media/card")]
pub struct Args {
    /// The project's folder, which is made if it is not there
    project: PathBuf,
    /// Recordings to look through: files, folders or label tables
    audio: Vec<PathBuf>,
    /// The port to serve on; ADDRESS:PORT lets other computers in, with a secret [default: 8417, or the next free]
    #[arg(long, value_name = "[ADDRESS:]PORT")]
    port: Option<Address>,
    /// Print the page's address, and do not open a browser
    #[arg(long)]
    no_open: bool,
}

pub fn run(args: Args) -> Result<()> {
    for path in &args.audio {
        ensure!(path.exists(), "{} is not there; check the path", path.display());
        ensure!(path.is_dir() || path.is_file(), "{} is a stream; name files or folders", path.display());
    }
    ensure!(
        !args.project.is_file(),
        "{0} is a file; name the project's folder first, as in: hearken review birds {0}",
        args.project.display()
    );
    let is_new = !args.project.exists();
    let project = Project::create(&args.project)?;
    let review = Review::new(project.clone(), args.audio);
    let serve = |address| {
        let secret = project.root().join(".hearken").join("review-secret");
        Server::start(&Serving::new(address).with_secret_file(secret), review.clone())
    };
    let server = match args.port {
        Some(address) => serve(address)?,
        None => (USUAL_PORT..USUAL_PORT + SPARE_PORTS)
            .map(|port| serve(Address::loopback(port)))
            .find(|started| !matches!(started, Err(Error::PortInUse(_))))
            .unwrap_or_else(|| serve(Address::loopback(0)))?,
    };

    if is_new {
        say(format_args!("made the project {}", args.project.display()));
    }
    progress::print(format_args!("{}\n", server.url()))?;
    std::io::stdout().flush()?;
    say("Open that address in a browser. Ctrl-C stops Hearken; every answer is saved as it is given.");
    if !args.no_open {
        open_browser(&server.url());
    }
    loop {
        std::thread::park();
    }
}

/// Where there is no browser, the printed address has to do.
fn open_browser(url: &str) {
    let has_screen = ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some());
    let program = match std::env::var_os("BROWSER").filter(|program| !program.is_empty()) {
        Some(program) => program,
        None if cfg!(target_os = "macos") => "open".into(),
        None if cfg!(windows) => "explorer".into(),
        None if has_screen => "xdg-open".into(),
        None => return,
    };
    Command::new(program)
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .ok();
}
