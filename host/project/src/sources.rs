//! Takes, marks and other sources as one set of clips.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use hearken_labels::internal::counted;
use hearken_labels::{Clip, ClipSet, ReadOptions, Span, label_key, read_clip_sources};

use crate::project::MARKS;
use crate::{Error, Mark, Marks, Project, Result, Verdict, disk, lessons};

/// As [`read_clip_sources`], with the marks of every project among the sources.
///
/// The marks' clips come after all others, in an order that does not depend on where the project is.
pub fn read_sources(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<ClipSet> {
    let mut options = options.clone();
    let (mut others, mut marks, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    let mut remarks = ClipSet::default();
    for path in paths.iter().map(AsRef::as_ref) {
        let Some((project, own)) = marks_in(path)? else {
            options.left_out.extend(Project::at(path).not_takes(&Marks::default()));
            others.push(path);
            continue;
        };
        if path.is_dir() {
            let takes = project.takes_beside(&own, &options)?;
            if takes.clips.is_empty() {
                remarks.notices.extend(takes.notices);
            } else {
                others.push(path);
            }
            options.left_out.extend(project.not_takes(&own));
            remarks.notices.extend(project.cards(&own).iter().map(|card| {
                format!("`{card}` is no class, as it holds marked recordings and no mark names it")
            }));
        }
        if seen.insert(disk::real(project.root())) {
            own.refuse_faults()?;
            remarks.readings.push(format!("{}: {}", project.marks_path().display(), census(&own)));
            remarks.notices.extend_from_slice(&own.notices);
            marks.push(own);
        }
    }
    let is_marks_alone = others.is_empty() && !marks.is_empty();
    let mut set = if is_marks_alone { ClipSet::default() } else { read_clip_sources(&others, &options)? };
    marks.iter().for_each(|marks| add_marks(&mut set, marks));
    if set.clips.is_empty() {
        let notices = remarks.notices.iter().map(|notice| format!("\n{notice}"));
        return Err(Error::Invalid(format!(
            "{} has no takes, and no marks to learn from; put a recording of the sound in a folder that is named \
             after it{}",
            paths[0].as_ref().display(),
            String::from_iter(notices)
        )));
    }
    set.readings.extend(remarks.readings);
    set.notices.extend(remarks.notices);
    Ok(set)
}

/// For the trainer's `surroundings`: what lies around the wrong marks of every project among the sources.
pub fn read_surroundings(paths: &[impl AsRef<Path>]) -> Result<Vec<Clip>> {
    let (mut clips, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        if let Some((project, marks)) = marks_in(path.as_ref())?
            && seen.insert(disk::real(project.root()))
        {
            clips.extend(lessons::surroundings(&marks));
        }
    }
    Ok(clips)
}

impl Project {
    /// Everything that training learns from: the takes, and then the marks.
    pub fn clips(&self) -> Result<ClipSet> {
        read_sources(&[self.root()], &ReadOptions::default())
    }

    /// The sounds that have a take or a mark, sorted, in one spelling each.
    pub fn classes(&self) -> Result<Vec<String>> {
        let marks = self.marks()?;
        Ok(classes_of(&self.takes_beside(&marks, &ReadOptions::default())?.classes, marks.iter()))
    }
}

/// The marks of a source that is a project with marks, or is such a project's table.
fn marks_in(source: &Path) -> Result<Option<(Project, Marks)>> {
    let project = match source.parent() {
        Some(folder) if source.ends_with(MARKS) && source.is_file() => {
            Project::at(&Path::new(".").join(folder))
        }
        _ => Project::at(source),
    };
    if !source.is_dir() && !project.has_kept_marks() {
        return Ok(None);
    }
    Ok(project.marks_if_ours()?.map(|marks| (project, marks)))
}

fn census(marks: &Marks) -> String {
    let count = |verdict| marks.iter().filter(|mark| mark.verdict == verdict).count();
    let [right, wrong, unsure] = [Verdict::Right, Verdict::Wrong, Verdict::Unsure].map(count);
    format!("{} ({right} right, {wrong} wrong, {unsure} unsure)", counted(marks.len(), "mark"))
}

/// A class is spelt as its takes spell it, or else as its first mark does.
fn classes_of<'a>(known: &'a [String], marks: impl Iterator<Item = &'a Mark>) -> Vec<String> {
    let mut by_key = BTreeMap::new();
    for name in known.iter().map(String::as_str).chain(marks.filter_map(Mark::sound)) {
        by_key.entry(label_key(name)).or_insert(name);
    }
    let mut classes = Vec::from_iter(by_key.into_values().map(str::to_owned));
    classes.sort();
    classes
}

fn add_marks(set: &mut ClipSet, marks: &Marks) {
    let classes = classes_of(&set.classes, marks.iter().filter(|mark| mark.audio.is_some()));
    // Both lists are sorted, so a clip's tags stay so.
    let numbers =
        Vec::from_iter(set.classes.iter().map(|name| classes.partition_point(|other| other < name)));
    for Clip { tags, spans, .. } in &mut set.clips {
        let in_spans = spans.iter_mut().map(|Span { class, .. }| class);
        tags.iter_mut().chain(in_spans).for_each(|class| *class = numbers[*class]);
    }
    set.clips.extend(lessons::clips(marks, &classes));
    set.classes = classes;
}
