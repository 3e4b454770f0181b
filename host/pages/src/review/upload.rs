//! Takes in a file that was dropped on the page: as an example of a class, or as a recording to mark calls in.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hearken_audio::Reader;
use hearken_labels::safe_file_name;
use tempfile::NamedTempFile;

use super::library::{Recording, added_folder, id_of};
use super::{Desk, locked};
use crate::server::{Refusal, Reply, Request, Response};

pub(super) const PATH: &str = "/api/upload";
pub(super) const MOST_BYTES: usize = 200_000_000;
const LONGEST_TAKE_SECONDS: f64 = 120.0;
/// Leaves room in a file's name for a number and an ending.
const LONGEST_NAME: usize = 50;

/// Answers with the id of the new recording or take.
pub(super) fn receive(desk: &Desk, request: &Request) -> Reply {
    desk.library()?;
    let name: String = request.query("name")?;
    let folder = added_folder(&desk.project);
    let unwritable = |error| {
        Refusal::failed(format_args!(
            "cannot write in {}: {error}; check that the disk has room",
            folder.display()
        ))
    };
    let draft = write(&folder, request.bytes()).map_err(unwritable)?;

    let unreadable = |error: hearken_audio::Error| Refusal::bad(format_args!("{name}: {}", error.kind()));
    let class: Option<String> = request.optional("class")?;
    let reader = Reader::open(draft.path()).map_err(unreadable)?;
    let rate = reader.info().sample_rate;
    let heard = if class.is_some() { LONGEST_TAKE_SECONDS + 1.0 } else { 1.0 };
    let samples = reader.read_excerpt(rate, 0.0..heard).map_err(unreadable)?.samples;
    if samples.is_empty() {
        return Err(Refusal::bad(format_args!("{name} holds no sound")));
    }
    if samples.len() as f64 > LONGEST_TAKE_SECONDS * f64::from(rate) {
        return Err(Refusal::bad(format_args!(
            "{name} is too long for an example, which may last 2 minutes; open it, and mark its calls"
        )));
    }

    if let Some(class) = class {
        let take = desk.project.add_take(&class, rate, &samples)?;
        desk.forget_contents();
        return Response::json(&id_of(&take));
    }
    let mut library = locked(&desk.library);
    let path = keep(draft, &folder, &name, request.bytes()).map_err(unwritable)?;
    let recording = Recording::new(&path, path.file_name().unwrap_or_default().to_string_lossy());
    let id = Response::json(&recording.id);
    Arc::make_mut(library.get_or_insert_default()).add(recording);
    id
}

fn write(folder: &Path, bytes: &[u8]) -> std::io::Result<NamedTempFile> {
    std::fs::create_dir_all(folder)?;
    let mut draft = NamedTempFile::new_in(folder)?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Under its own name as far as that is safe, since the name may hold its date. The same file is kept only once.
fn keep(draft: NamedTempFile, folder: &Path, name: &str, bytes: &[u8]) -> std::io::Result<PathBuf> {
    let (stem, ending) = name.rsplit_once('.').unwrap_or((name, "wav"));
    let safe = |text: &str, most| {
        safe_file_name(&String::from_iter(text.trim_start_matches('.').chars().take(most)))
    };
    let (mut stem, ending) = (safe(stem, LONGEST_NAME), safe(ending, 5));
    stem.truncate(stem.floor_char_boundary(3 * LONGEST_NAME));
    let mut path = folder.join(format!("{stem}.{ending}"));
    for number in 2.. {
        match std::fs::read(&path) {
            Ok(kept) if kept == bytes => return Ok(path),
            Ok(_) => path = folder.join(format!("{stem} ({number}).{ending}")),
            Err(_) => break,
        }
    }
    draft.persist(&path)?;
    Ok(path)
}
