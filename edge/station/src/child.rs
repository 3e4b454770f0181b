//! Starts and ends the user's programs.

use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::secrets::Secrets;
use crate::{Error, Result};

/// Fails for a program that is not there, which no retry would mend.
pub(crate) fn check_program(run: &[String]) -> Result<()> {
    let program = &run[0];
    if cfg!(unix) && !is_found(Path::new(program)) {
        let program = Secrets::of(run).hide_in(program);
        return Err(Error::new(format!(
            "there is no program {program:?}; name one, and give its arguments apart"
        )));
    }
    Ok(())
}

fn is_found(program: &Path) -> bool {
    if program.components().count() > 1 {
        return program.is_file();
    }
    std::env::var_os("PATH")
        .is_none_or(|path| std::env::split_paths(&path).any(|dir| dir.join(program).is_file()))
}

/// A program and its arguments, in a process group of its own and without the station's secrets.
pub(crate) fn command(run: &[String]) -> Command {
    let mut command = Command::new(&run[0]);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    // Our own input may be the audio.
    command.args(&run[1..]).stdin(Stdio::null());
    command.env_remove(crate::mqtt::PASSWORD_VARIABLE).env_remove("NOTIFY_SOCKET");
    command
}

/// With whatever it has started, or a script's hung `curl` would stay for ever. It does not wait.
pub(crate) fn kill(child: &mut Child) {
    #[cfg(unix)]
    rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    )
    .ok();
    child.kill().ok();
}

/// A program that ends with the station, however the station ends.
pub(crate) struct Tethered {
    pub child: Child,
    /// It leads the program's process group, and kills the group when its input closes, as it does at `kill -9`.
    guardian: Option<Child>,
}

impl Tethered {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let mut guardian = join_guardian(command);
        match command.spawn() {
            Ok(child) => Ok(Self { child, guardian }),
            Err(error) => {
                guardian.iter_mut().for_each(dismiss);
                Err(error)
            }
        }
    }

    /// Returns the program, which may take a while to go.
    pub fn kill(mut self) -> Child {
        self.guardian.iter_mut().for_each(dismiss);
        kill(&mut self.child);
        self.child
    }
}

fn dismiss(guardian: &mut Child) {
    kill(guardian);
    guardian.wait().ok();
}

/// Without a shell, the program has a group of its own and no guardian.
#[cfg(unix)]
fn join_guardian(program: &mut Command) -> Option<Child> {
    // A script may signal its own group.
    let script = ["/bin/sh", "-c", "trap '' HUP INT TERM; read _; kill -s KILL 0"].map(String::from);
    let guardian =
        command(&script).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    std::os::unix::process::CommandExt::process_group(program, guardian.id() as i32);
    Some(guardian)
}

#[cfg(not(unix))]
fn join_guardian(_: &mut Command) -> Option<Child> {
    None
}
