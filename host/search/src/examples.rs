//! What a search goes by: takes and marks, and the spectrogram of each.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_audio::Reader;
use hearken_labels::{Clip, ClipSet, RecordingFile, Span, label_key};
use hearken_project::{Mark, Marks, Project, Verdict};
use hearken_trainer::internal::Survey;

use crate::bounds::sounds_in;
use crate::spectrogram::{BANDS, Ear, Frame, above_floor, flicker, frames_between};
use crate::{Error, Result};

/// Of a take, only this much is looked at.
const LONGEST_TAKE_SECONDS: f64 = 60.0;
const SURROUNDING_SECONDS: f64 = 2.0;
/// Of each class and of the background, the first few examples and the newest are used.
const MOST_OF_A_KIND: usize = 300;
const FIRST_FEW: usize = 5;

/// The sounds to look for, and what has been said of earlier candidates.
#[derive(Clone, Debug)]
pub struct Examples {
    pub(crate) classes: Vec<String>,
    pub(crate) all: Vec<Example>,
    pub(crate) marks: Marks,
    pub(crate) cache: PathBuf,
    pub(crate) notices: Vec<String>,
    /// Whether marks can come of this search, so that what it offers is worth noting.
    pub(crate) is_project: bool,
    /// These are not searched.
    takes: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) struct Example {
    /// The audio, with its surroundings.
    pub clip: Clip,
    /// `None` for background.
    pub class: Option<usize>,
    /// The seconds of the clip's file that are meant. None are given for a take without times.
    pub stretches: Vec<Range<f64>>,
    /// The recording that a mark was made on, if it is still there, and its second at which the clip's file begins.
    pub origin: Option<(PathBuf, f64)>,
}

/// An example as the search sees it.
pub(crate) struct Picture<'a> {
    pub example: &'a Example,
    pub frames: Vec<Frame>,
    /// In decibels above the floor.
    pub above: Vec<[f32; BANDS]>,
    /// The frames of each sound, or of the background that is meant.
    pub stretches: Vec<Range<usize>>,
}

impl Examples {
    /// A project's takes and marks. The index is kept in the project.
    pub fn of_project(project: &Project) -> Result<Self> {
        let (takes, marks, classes) = (project.takes()?, project.marks()?, project.classes()?);
        let number = |name: &str| classes.iter().position(|class| label_key(class) == label_key(name));
        let mut all = Vec::new();
        for clip in &takes.clips {
            let of_class = |&class: &usize| {
                let spans = clip.spans.iter().filter(|span| span.class == class);
                let stretches = Vec::from_iter(spans.map(|span| span.onset..span.offset));
                // Which of several sounds is which is for a training to find out.
                let is_plain = clip.tags.len() == 1 || !stretches.is_empty();
                is_plain.then(|| Example::take(clip, number(&takes.classes[class]), stretches))
            };
            all.extend(clip.tags.iter().filter_map(of_class));
            all.extend(clip.tags.is_empty().then(|| Example::take(clip, None, Vec::new())));
        }
        let answered = marks.iter().filter(|mark| mark.verdict != Verdict::Unsure);
        all.extend(answered.filter_map(|mark| Example::mark(mark, mark.sound().and_then(number))));
        if all.iter().all(|example| example.class.is_none()) {
            return Err(Error::Invalid(format!(
                "{0} has no example of a sound; put a recording of it in a folder named after it, such as {0}/owl/",
                project.root().display()
            )));
        }
        let kinds = (0..classes.len()).map(Some).chain([None]);
        let all = kinds.flat_map(|kind| {
            let mut own = Vec::from_iter(all.iter().filter(|example| example.class == kind).cloned());
            own.drain(
                FIRST_FEW.min(own.len())..FIRST_FEW.min(own.len()) + own.len().saturating_sub(MOST_OF_A_KIND),
            );
            own
        });
        Ok(Self {
            all: all.collect(),
            classes,
            cache: project.cache().map_or_else(|_| own_cache(), |cache| cache.join("search")),
            notices: [&takes.notices[..], &marks.notices].concat(),
            marks,
            is_project: true,
            takes: takes.clips.iter().filter_map(|clip| clip.path.canonicalize().ok()).collect(),
        })
    }

    /// One recording of a sound, which is named after its file unless `class` is given. The index is
    /// kept in the user's cache folder.
    pub fn of_recording(path: &Path, class: Option<&str>) -> Result<Self> {
        Reader::open(path)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            classes: vec![class.unwrap_or(&name).to_owned()],
            all: vec![Example::take(
                &Clip::new(path, path.display().to_string(), vec![0]),
                Some(0),
                Vec::new(),
            )],
            marks: Marks::default(),
            cache: own_cache(),
            notices: Vec::new(),
            is_project: false,
            takes: path.canonicalize().into_iter().collect(),
        })
    }

    /// A project if the path is a folder, and else a recording.
    pub fn open(path: &Path, class: Option<&str>) -> Result<Self> {
        if path.is_dir() { Self::of_project(&Project::open(path)?) } else { Self::of_recording(path, class) }
    }

    pub(crate) fn is_take(&self, file: &RecordingFile) -> bool {
        file.path.canonicalize().is_ok_and(|path| self.takes.contains(&path))
    }

    /// The rate at which to index a card. It goes by each class's first examples, so that marks do not change it.
    pub(crate) fn rate_for(&self, card: &[&RecordingFile]) -> u32 {
        let first = |class| self.all.iter().filter(move |example| example.class == Some(class));
        let clips = (0..self.classes.len()).filter_map(|class| first(class).next()).map(|example| {
            let class = example.class.unwrap_or(0);
            let spans = example.stretches.iter().map(|seconds| Span::new(class, seconds.start, seconds.end));
            let mut clip = example.clip.clone();
            clip.tags = vec![class];
            clip.with_spans(spans.collect())
        });
        let Ok(survey) = Survey::new(&ClipSet::new(self.classes.clone(), clips.collect())) else {
            return 16_000;
        };
        let rate_of = |file: &&RecordingFile| Some(Reader::open(&file.path).ok()?.info().sample_rate);
        let mut rates =
            Vec::from_iter(card.iter().step_by(card.len().div_ceil(9).max(1)).filter_map(rate_of));
        rates.sort_unstable();
        let shared = survey.recorded_rate().min(rates.get(rates.len() / 2).copied().unwrap_or(0));
        survey.needed_rate().max(if shared > 24_000 { 32_000 } else { 16_000 })
    }
}

fn own_cache() -> PathBuf {
    let named = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let in_home =
        || Some(named("HOME")?.join(if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" }));
    let folder = named("XDG_CACHE_HOME").or_else(|| named("LOCALAPPDATA")).or_else(in_home);
    folder.unwrap_or_else(std::env::temp_dir).join("hearken")
}

impl Example {
    fn take(clip: &Clip, class: Option<usize>, mut stretches: Vec<Range<f64>>) -> Self {
        let whole = clip.excerpt.clone().unwrap_or(0.0..f64::INFINITY);
        let start =
            stretches.first().map_or(whole.start, |first| whole.start.max(first.start - SURROUNDING_SECONDS));
        let seconds = start..whole.end.min(start + LONGEST_TAKE_SECONDS);
        stretches.retain(|stretch| stretch.start < seconds.end);
        let mut clip = clip.clone().with_excerpt(seconds);
        clip.spans.clear();
        Self { clip, class, stretches, origin: None }
    }

    fn mark(mark: &Mark, class: Option<usize>) -> Option<Self> {
        let audio = mark.audio.as_ref()?;
        let stretch =
            mark.onset - audio.start..mark.offset.min(mark.onset + LONGEST_TAKE_SECONDS) - audio.start;
        let around = (stretch.start - SURROUNDING_SECONDS).max(0.0)..stretch.end + SURROUNDING_SECONDS;
        Some(Self {
            clip: Clip::new(&audio.path, &mark.filename, Vec::new()).with_excerpt(around),
            class,
            stretches: Vec::from([stretch]),
            origin: mark.is_present.then(|| (mark.recording.clone(), audio.start)),
        })
    }

    /// The second of the clip's file at which its picture begins.
    pub fn start(&self) -> f64 {
        self.clip.excerpt.as_ref().map_or(0.0, |excerpt| excerpt.start)
    }

    /// `None` if it is empty or silent.
    pub fn picture(&self, ear: &Ear) -> hearken_audio::Result<Option<Picture<'_>>> {
        let mut frames = Vec::new();
        let source =
            |take: &mut dyn FnMut(&[i16])| self.clip.read(ear.rate()).map(|audio| take(&audio.samples));
        ear.listen(source, |frame| frames.push(frame))?;
        if frames.iter().all(|frame| *frame == [0; BANDS]) {
            return Ok(None);
        }
        let above = above_floor(&frames);
        let in_frames = |seconds: &Range<f64>| {
            frames_between(&(seconds.start - self.start()..seconds.end - self.start()), frames.len())
        };
        let stretches = match (&self.stretches[..], self.class) {
            ([], Some(_)) => sounds_in(&above, &flicker(&frames)),
            ([], None) => std::iter::once(0..frames.len()).collect(),
            (given, _) => given.iter().map(in_frames).collect(),
        };
        Ok(Some(Picture { example: self, frames, above, stretches }))
    }
}
