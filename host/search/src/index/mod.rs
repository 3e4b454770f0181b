//! The index of a card: each recording's spectrogram and texture, kept so that it is decoded only once.

pub(crate) mod store;

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use hearken_audio::ErrorKind;
use hearken_detect::batch;
use hearken_detect::internal::{Failure, Listed, Sweep, Turn};
use hearken_labels::RecordingFile;

use crate::options::{Caller, Progress};
use crate::spectrogram::{BANDS, Ear, Frame, above_floor};
use crate::texture::{self, CELL_BYTES, CELL_FRAMES, Cell};
use crate::{Error, Result};
use store::{Draft, Store, Stored, identity};

/// A background is taken to hold still for this many cells, which are half a minute.
pub(crate) const PIECE_CELLS: usize = 192;
const FRAME_BYTES: usize = CELL_FRAMES * BANDS;
/// For each cell, its frames and then its texture.
const RECORD_BYTES: usize = FRAME_BYTES + CELL_BYTES;

/// A recording in the index.
pub(crate) struct Entry<'a> {
    pub file: &'a RecordingFile,
    pub identity: u64,
    stored: Stored,
}

/// Half a minute of a recording, or what is left at its end.
#[derive(Clone)]
pub(crate) struct Piece {
    /// Which of the card's entries.
    pub entry: usize,
    pub cells: Range<usize>,
}

pub(crate) struct Card<'a> {
    pub entries: Vec<Entry<'a>>,
    /// Every entry's, in order.
    pub pieces: Vec<Piece>,
}

impl Entry<'_> {
    pub fn cell_count(&self) -> usize {
        self.stored.body_bytes as usize / RECORD_BYTES
    }

    pub fn seconds(&self) -> f64 {
        self.stored.seconds
    }

    /// Those of these cells that lie within the recording.
    pub fn cells(&self, cells: Range<usize>) -> Result<Vec<Cell>> {
        let records = self.stored.read(cells.start * RECORD_BYTES, cells.len() * RECORD_BYTES)?;
        Ok(records.chunks_exact(RECORD_BYTES).filter_map(|record| record.last_chunk().copied()).collect())
    }

    /// The frames of those cells.
    pub fn frames(&self, cells: Range<usize>) -> Result<Vec<Frame>> {
        let records = self.stored.read(cells.start * RECORD_BYTES, cells.len() * RECORD_BYTES)?;
        let frames =
            records.chunks_exact(RECORD_BYTES).flat_map(|record| record[..FRAME_BYTES].as_chunks().0);
        Ok(frames.copied().collect())
    }
}

impl<'a> Card<'a> {
    /// Indexes the recordings that are new or changed. One that cannot be read is named and left out.
    pub fn open(files: &[&'a RecordingFile], ear: &Ear, cache: &Path, caller: Caller) -> Result<Self> {
        let store = Store::open(cache.join("index"), &format!("2 {}", ear.rate()))?;
        let index = |file: &&RecordingFile, turn: &Turn, draft: &mut Draft| {
            let (mut samples, mut frames) = (0, Vec::new());
            let reader = file.open()?;
            let source = |take: &mut dyn FnMut(&[i16])| {
                turn.read(reader, ear.rate(), |block| {
                    samples += block.len();
                    take(block);
                })
            };
            ear.listen(source, |frame| {
                frames.push(frame);
                // A short end joins the piece before it, which tells it the floor.
                if frames.len() == 2 * PIECE_CELLS * CELL_FRAMES {
                    write_piece(draft, &Vec::from_iter(frames.drain(..PIECE_CELLS * CELL_FRAMES)));
                }
            })?;
            write_piece(draft, &frames);
            Ok(samples as f64 / f64::from(ear.rate()))
        };
        let kept = keep_each(&store, files, "indexing", caller, index)?;
        store.tidy(kept.iter().flatten().map(|(identity, _)| *identity));
        let entry = |(&file, kept): (&&'a RecordingFile, Option<_>)| {
            kept.map(|(identity, stored)| Entry { file, identity, stored })
        };
        let entries = Vec::from_iter(files.iter().zip(kept).filter_map(entry));
        let pieces = entries.iter().enumerate().flat_map(|(index, entry)| {
            let count = entry.cell_count();
            let piece =
                move |start: usize| Piece { entry: index, cells: start..count.min(start + PIECE_CELLS) };
            (0..count).step_by(PIECE_CELLS).map(piece)
        });
        Ok(Self { pieces: pieces.collect(), entries })
    }
}

fn write_piece(draft: &mut Draft, frames: &[Frame]) {
    for (frames, cell) in frames.chunks(CELL_FRAMES).zip(texture::cells(&above_floor(frames))) {
        draft.write(frames.as_flattened());
        (frames.len()..CELL_FRAMES).for_each(|_| draft.write(&frames[frames.len() - 1]));
        draft.write(&cell);
    }
}

/// Each recording's identity and its file in the store. `make` writes those that are missing, and
/// returns the recording's seconds.
pub(crate) fn keep_each<R: Listed + Sync>(
    store: &Store,
    files: &[R],
    stage: &'static str,
    caller: Caller,
    make: impl Fn(&R, &Turn, &mut Draft) -> std::result::Result<f64, Failure<Error>> + Sync,
) -> Result<Vec<Option<(u64, Stored)>>> {
    let look_up =
        |file: &R| identity(file.path()).ok().and_then(|identity| Some((identity, store.get(identity)?)));
    let mut kept = Vec::from_iter(files.iter().map(look_up));
    let missing =
        Vec::from_iter((0..files.len()).filter(|&at| kept[at].is_none()).map(|at| Place(at, &files[at])));
    if missing.is_empty() {
        return Ok(kept);
    }
    let (done, total) = (AtomicU64::new(0), AtomicU64::new(0));
    let show = |progress| match progress {
        batch::Progress::Started { bytes } => total.store(bytes.unwrap_or(0), Ordering::Relaxed),
        batch::Progress::Read { bytes } => {
            let done = done.fetch_add(bytes, Ordering::Relaxed) + bytes;
            (caller.on_progress)(Progress::Advanced { stage, done, total: total.load(Ordering::Relaxed) });
        }
        batch::Progress::Warning(warning) => caller.warn(warning),
        batch::Progress::Note(note) => (caller.on_progress)(Progress::Notice(note)),
        batch::Progress::Unreadable(error) => caller.warn(format_args!("passed over {error}")),
        _ => {}
    };
    let work = |&Place(_, file): &Place<R>, turn: &Turn| {
        if file.fault().is_some() {
            file.open()?;
        }
        let identity = identity(file.path()).map_err(|cause| ErrorKind::Io(cause).named(file.name()))?;
        let mut draft = store.draft(identity).map_err(Failure::Fatal)?;
        let seconds = make(file, turn, &mut draft)?;
        Ok((identity, draft.commit(file.path(), seconds).map_err(Failure::Fatal)?))
    };
    let swept = Sweep::new(&show).until(&|| caller.has_stopped()).map(&missing, work, |place, made| {
        kept[place.0] = Some(made);
        Ok(())
    })?;
    if swept.stopped { Err(Error::Stopped) } else { Ok(kept) }
}

/// A recording with its place in a longer list.
struct Place<'a, R>(usize, &'a R);

impl<R: Listed> Listed for Place<'_, R> {
    fn path(&self) -> &Path {
        self.1.path()
    }

    fn name(&self) -> &str {
        self.1.name()
    }
}
