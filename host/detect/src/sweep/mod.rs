//! The one loop over recordings. It reads several at once, in bounded memory, and delivers what is made of them
//! in their order. It shows progress, can be stopped, and names and passes over a file that cannot be read.

mod listed;
mod ordered;
mod turn;

use std::num::NonZeroUsize;

use crate::Error;
pub use listed::Listed;
pub use turn::Turn;

/// News of a run. It may come from any of the run's threads.
#[derive(Debug)]
#[non_exhaustive]
pub enum Progress {
    /// An earlier run has done some of the work.
    Resumed {
        /// How many recordings it did.
        recordings: u64,
    },
    /// The reading begins.
    Started {
        /// The size of the recordings that are left, which is unknown if one is a stream.
        bytes: Option<u64>,
    },
    /// More of the recordings has been read.
    Read {
        /// Since the last such news.
        bytes: u64,
    },
    /// Something that the user should know. It names the file.
    Warning(String),
    /// A choice that was made for the user, such as of a channel. It names the file.
    Note(String),
    /// A recording could not be read. The others go on.
    Unreadable(hearken_audio::Error),
}

/// Why the work on a recording ended early.
#[derive(Debug)]
pub enum Failure<E = Error> {
    /// It is named, and the rest go on.
    Unreadable(hearken_audio::Error),
    /// No later recording would fare better, as when the disk is full.
    Fatal(E),
    /// The sweep has been stopped.
    Stopped,
}

impl<E> From<hearken_audio::Error> for Failure<E> {
    fn from(error: hearken_audio::Error) -> Self {
        Self::Unreadable(error)
    }
}

impl<E: From<Error>> From<Error> for Failure<E> {
    fn from(error: Error) -> Self {
        match error {
            Error::Audio(error) => Self::Unreadable(error),
            error => Self::Fatal(error.into()),
        }
    }
}

/// What [`Sweep::run`] delivers of a recording: any number of parts, and then one of the two ends.
pub enum Step<P> {
    /// Something that the work sent.
    Part(P),
    /// The work succeeded.
    Done,
    /// The recording could not be read to its end, or the sweep was stopped.
    Abandoned,
}

/// What a sweep did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Swept {
    /// Recordings that were done.
    pub read: u64,
    /// Recordings that were passed over.
    pub unreadable: u64,
    /// Whether it was stopped before the last was done.
    pub stopped: bool,
}

enum Message<P, E> {
    Part(P),
    News(Progress),
    End(Result<(), Failure<E>>),
}

/// How to go through recordings.
pub struct Sweep<'a> {
    on_progress: &'a (dyn Fn(Progress) + Sync),
    threads: Option<NonZeroUsize>,
    is_stopped: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Sweep<'a> {
    /// With a thread for each core, and to the end.
    pub fn new(on_progress: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { on_progress, threads: None, is_stopped: &|| false }
    }

    /// Reads so many recordings at once.
    pub fn with_threads(self, threads: Option<NonZeroUsize>) -> Self {
        Self { threads, ..self }
    }

    /// Ends soon after this is true.
    pub fn until(self, is_stopped: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { is_stopped, ..self }
    }

    /// Makes a value of each recording on a worker thread, and gives it to `take` on this one. Some dozens of
    /// values may wait behind a slow recording.
    pub fn map<R: Listed + Sync, T: Send, E: Send>(
        &self,
        recordings: &[R],
        work: impl Fn(&R, &Turn) -> Result<T, Failure<E>> + Sync,
        mut take: impl FnMut(&R, T) -> Result<(), E>,
    ) -> Result<Swept, E> {
        self.run(
            recordings,
            |recording, turn, send| work(recording, turn).map(send),
            |recording, step| if let Step::Part(value) = step { take(recording, value) } else { Ok(()) },
        )
    }

    /// As [`Self::map`], for work that sends its results in parts, as a recording may have no end.
    pub fn run<R: Listed + Sync, P: Send, E: Send>(
        &self,
        recordings: &[R],
        work: impl Fn(&R, &Turn, &dyn Fn(P)) -> Result<(), Failure<E>> + Sync,
        mut receive: impl FnMut(&R, Step<P>) -> Result<(), E>,
    ) -> Result<Swept, E> {
        let jobs: Vec<(&R, u64)> =
            recordings.iter().map(|recording| (recording, recording.bytes())).collect();
        let bytes = jobs.iter().map(|(recording, bytes)| (!recording.is_stream()).then_some(*bytes)).sum();
        (self.on_progress)(Progress::Started { bytes });

        let take_turn = |&(recording, bytes): &(&R, u64), sender: &ordered::Sender<Message<P, E>>| {
            let turn = Turn {
                name: recording.name(),
                bytes,
                on_progress: self.on_progress,
                in_order: &|news| sender.send(Message::News(news)),
                is_stopped: &|| sender.is_cancelled() || (self.is_stopped)(),
                shown_bytes: Default::default(),
                said: Default::default(),
            };
            let send = |part| sender.send(Message::Part(part));
            let outcome = turn.reach(0.0).and_then(|()| work(recording, &turn, &send));
            if !matches!(outcome, Err(Failure::Stopped)) {
                turn.show(1.0);
            }
            sender.send(Message::End(outcome));
        };
        let mut swept = Swept::default();
        // It fails with `None` to stop.
        let deliver = |&(recording, _): &(&R, u64), message| {
            let step = match message {
                Message::Part(part) => Step::Part(part),
                Message::News(news) => {
                    (self.on_progress)(news);
                    return Ok(());
                }
                Message::End(Ok(())) => {
                    swept.read += 1;
                    Step::Done
                }
                Message::End(Err(Failure::Unreadable(error))) => {
                    swept.unreadable += 1;
                    (self.on_progress)(Progress::Unreadable(error));
                    Step::Abandoned
                }
                Message::End(Err(Failure::Stopped)) => return Err(receive(recording, Step::Abandoned).err()),
                Message::End(Err(Failure::Fatal(error))) => return Err(Some(error)),
            };
            receive(recording, step).map_err(Some)
        };
        let threads = self.threads.or(std::thread::available_parallelism().ok());
        match ordered::run(&jobs, threads.map_or(1, NonZeroUsize::get), take_turn, deliver) {
            Ok(()) => Ok(swept),
            Err(None) => Ok(Swept { stopped: true, ..swept }),
            Err(Some(error)) => Err(error),
        }
    }
}
