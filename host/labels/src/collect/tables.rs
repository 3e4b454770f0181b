//! Gives each row of a table to its recording.

use std::collections::HashMap;
use std::path::PathBuf;

use hearken_audio::Channels;

use super::{Collector, slices};
use crate::locate::{Locator, identity};
use crate::table::{Entry, FileName, Meaning, Table};
use crate::text::{slashed, some_of};
use crate::{Error, Result};

/// The key in [`Collector::recordings`] of each recording that a table names. `None` is the one it is named after.
type Keys<'a> = HashMap<Option<FileName<'a>>, PathBuf>;

impl Collector {
    pub fn add_table(&mut self, table: &Table, locator: &mut Locator) -> Result<()> {
        let mut read = table.entries(self.options.min_confidence)?;
        read.notices.into_iter().for_each(|notice| self.notice(notice));
        self.stated.extend(table.stated().iter().cloned());
        self.offered.get_or_insert_with(|| (table.path.clone(), table.offered().to_vec()));
        if let Channels::One(heard) = self.options.channels {
            read.entries
                .iter_mut()
                .filter(|entry| !entry.is_on(heard))
                .for_each(|entry| entry.labels.clear());
        }
        // Labels first: a table past the limits is refused before any file is sought.
        let classes_of = |entry: &Entry| {
            self.classes.of(&entry.labels).map_err(|why| Error::at(&table.path, entry.line, why))
        };
        let classes = read.entries.iter().map(classes_of).collect::<Result<Vec<_>>>()?;
        let keys = self.add_recordings(table, &read.entries, locator)?;

        let stretches = read.entries.iter().filter_map(|entry| match &entry.meaning {
            Meaning::Timed(seconds) | Meaning::Excerpt(seconds) => {
                Some((keys.get(&entry.file)?.as_path(), seconds))
            }
            _ => None,
        });
        let may_list_slices = table.names_files() && !table.is_from_annotation_tool();
        if may_list_slices && slices::are_cut_from_sources(stretches, table.names_slices()) {
            self.notice(format!(
                "{}: the times place each recording in a longer one that it was cut from, so the labels are \
                 taken as tags of whole recordings",
                table.path.display()
            ));
            read.entries.iter_mut().for_each(|entry| entry.meaning = Meaning::Whole);
        }
        if !table.is_empty() {
            self.reading(&table.path, read.reading);
        } else if !keys.is_empty() {
            self.reading(&table.path, "no labels, so the recording holds none of the sounds".into());
        }
        for (entry, classes) in read.entries.into_iter().zip(classes) {
            let Some(recording) = keys.get(&entry.file).and_then(|key| self.recordings.get_mut(key)) else {
                continue;
            };
            self.named_channels.extend(entry.channel);
            if let Some(channel) =
                entry.channel.filter(|_| !recording.iter().any(|own| entry.is_on(own.channel)))
            {
                *self.unheard.entry(channel).or_default() += 1;
            } else if let Some(doubt) = entry.doubt {
                *self.doubts.entry(doubt).or_default() += 1;
            }
            for labelled in recording {
                if !entry.is_on(labelled.channel) {
                    labelled.has_labels_elsewhere |=
                        matches!(entry.meaning, Meaning::Timed(_) | Meaning::Unnamed(_));
                } else if entry.doubt.is_some() {
                    labelled.add_doubt(entry.meaning.clone());
                } else {
                    labelled.add(entry.meaning.clone(), classes.clone());
                }
            }
        }
        Ok(())
    }

    fn add_recordings<'a>(
        &mut self,
        table: &Table,
        entries: &[Entry<'a>],
        locator: &mut Locator,
    ) -> Result<Keys<'a>> {
        let mut keys = Keys::new();
        if !table.names_files() || (entries.is_empty() && table.is_from_annotation_tool()) {
            match table.owner(locator) {
                Ok(path) => drop(keys.insert(None, self.add_owner(table, path))),
                Err(error) if !entries.is_empty() => return Err(error),
                Err(_) => {}
            }
        }
        let finder = table.finder();
        let stand_ins = locator.stand_ins;
        let mut missing = Vec::new();
        for entry in entries {
            let Some(file) = entry.file.filter(|_| !keys.contains_key(&entry.file)) else { continue };
            let located = finder.find(file, entry.row, locator)?;
            if !located.is_found {
                missing.push((entry.line, file.name));
            }
            keys.insert(entry.file, identity(&located.path));
            self.recording(located.path, &located.name);
        }
        if let Some(&(line, _)) = missing.first() {
            let names = some_of(missing.iter().map(|(_, name)| name));
            let why = format!("not found: {names}; paths start from the table's folder");
            self.notice(Error::at(&table.path, line, why).to_string());
        }
        if locator.stand_ins > stand_ins {
            self.notice(
                "some recordings were found under another folder or extension than the table gives".into(),
            );
        }
        if let Some(folder) = locator.widened_to().filter(|_| missing.len() < keys.len()) {
            self.notice(format!(
                "no recording is in the labels' own folder, so they were sought under {}",
                folder.display()
            ));
        }
        Ok(keys)
    }

    /// A label file with no rows still says that its recording holds none of the sounds.
    fn add_owner(&mut self, table: &Table, path: PathBuf) -> PathBuf {
        let root = if self.source.is_dir() { &self.source } else { self.source.parent().unwrap_or(&path) };
        let name = slashed(path.strip_prefix(root).unwrap_or(&path));
        let key = identity(&path);
        for recording in self.recording(path, &name) {
            if table.lists_windows() {
                recording.heard.get_or_insert_default();
            } else if table.is_empty() {
                recording.is_whole = true;
            }
        }
        key
    }
}
