//! What is known of one recording, and the clips that follow from it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_audio::{Channel, Reader};

use crate::table::Meaning;
use crate::{Clip, Span};

/// Seconds of context around a reviewed event, in which a detector finds the noise floor.
const REVIEW_MARGIN: f64 = 0.5;
/// Less than this many seconds between two doubtful stretches is no sure background.
const LEAST_BACKGROUND: f64 = 1.0;

/// Classes are numbered in the order they were met.
#[derive(Default)]
pub(super) struct Labelled {
    pub path: PathBuf,
    pub name: String,
    pub channel: Channel,
    /// Whether another channel has timed labels.
    pub has_labels_elsewhere: bool,
    /// Whether the recording as a whole is a clip.
    pub is_whole: bool,
    /// Classes that occur at unknown times.
    tags: Vec<usize>,
    spans: Vec<Span>,
    /// Timed labels with no text.
    pub unnamed: Vec<Range<f64>>,
    /// Stretches that are neither a class nor background.
    doubtful: Vec<Range<f64>>,
    /// Whether something doubtful is in it at an unknown time.
    is_doubtful: bool,
    pub excerpts: Vec<(Range<f64>, Vec<usize>)>,
    reviewed: Vec<(Range<f64>, Vec<usize>)>,
    /// If a classifier analysed it, everywhere it heard something, however unsure it was.
    pub heard: Option<Vec<Range<f64>>>,
}

/// The length of a recording in seconds, if its header tells.
pub(super) fn length_of(path: &Path) -> Option<f64> {
    Reader::open(path).ok()?.info().seconds()
}

impl Labelled {
    pub fn on(channel: Channel) -> Self {
        Self { channel, ..Self::default() }
    }

    pub fn add(&mut self, meaning: Meaning, classes: Vec<usize>) {
        self.is_whole |= matches!(meaning, Meaning::Whole | Meaning::Timed(_) | Meaning::Unnamed(_));
        match meaning {
            Meaning::Unnamed(seconds) => self.unnamed.push(seconds),
            Meaning::Timed(seconds) if !seconds.is_empty() => {
                self.spans
                    .extend(classes.into_iter().map(|class| Span::new(class, seconds.start, seconds.end)));
            }
            // A point label says that the sound occurs, but not for how long.
            Meaning::Whole | Meaning::Timed(_) => self.tags.extend(classes),
            Meaning::Excerpt(seconds) => self.excerpts.push((seconds, classes)),
            Meaning::Window(seconds) => {
                self.heard.get_or_insert_default().push(seconds.clone());
                if !classes.is_empty() {
                    self.excerpts.push((seconds, classes));
                }
            }
            Meaning::Reviewed(seconds) => {
                self.reviewed
                    .push(((seconds.start - REVIEW_MARGIN).max(0.0)..seconds.end + REVIEW_MARGIN, classes));
            }
        }
    }

    /// Something is there that must not be learned as background.
    pub fn add_doubt(&mut self, meaning: Meaning) {
        match meaning {
            Meaning::Timed(seconds) | Meaning::Unnamed(seconds) => {
                self.is_whole = true;
                self.doubtful.push(seconds);
            }
            Meaning::Window(seconds) => self.heard.get_or_insert_default().push(seconds),
            Meaning::Whole => self.is_doubtful = true,
            Meaning::Excerpt(_) | Meaning::Reviewed(_) => {}
        }
    }

    pub fn says_anything(&self) -> bool {
        self.is_whole || self.heard.is_some() || !self.excerpts.is_empty() || !self.reviewed.is_empty()
    }

    pub fn renumber(&mut self, places: &[usize]) {
        let in_excerpts = self.excerpts.iter_mut().chain(&mut self.reviewed).flat_map(|(_, tags)| tags);
        let in_spans = self.spans.iter_mut().map(|span| &mut span.class);
        self.tags.iter_mut().chain(in_excerpts).chain(in_spans).for_each(|class| *class = places[*class]);
    }

    /// The tags of each clip, by the bits of its seconds.
    fn tags_by_clip(&self) -> BTreeMap<Option<[u64; 2]>, BTreeSet<usize>> {
        let mut clips: BTreeMap<_, BTreeSet<usize>> = BTreeMap::new();
        if self.is_whole {
            let timed = self.spans.iter().map(|span| span.class);
            clips.insert(None, self.tags.iter().copied().chain(timed).collect());
        }
        for (seconds, tags) in self.excerpts.iter().chain(&self.reviewed) {
            clips.entry(Some([seconds.start, seconds.end].map(f64::to_bits))).or_default().extend(tags);
        }
        clips
    }

    pub fn disagrees_with(&self, other: &Self) -> bool {
        let own = self.tags_by_clip();
        other.tags_by_clip().iter().any(|(clip, tags)| own.get(clip).is_some_and(|own| own != tags))
    }

    pub fn absorb(&mut self, other: Self) {
        self.is_whole |= other.is_whole;
        self.is_doubtful |= other.is_doubtful;
        self.doubtful.extend(other.doubtful);
        self.tags.extend(other.tags);
        self.spans.extend(other.spans);
        self.unnamed.extend(other.unnamed);
        self.excerpts.extend(other.excerpts);
        self.reviewed.extend(other.reviewed);
        if let Some(heard) = other.heard {
            self.heard.get_or_insert_default().extend(heard);
        }
    }

    pub fn clips(mut self) -> Vec<Clip> {
        let mut clips = if self.is_whole { self.sure_parts() } else { vec![] };
        self.excerpts.extend(merge(self.reviewed, |before, after| after.start < before.end));
        let excerpts = merge(self.excerpts, |before, after| before == after);
        let clip = |(seconds, tags)| Clip::new(&self.path, &self.name, tags).with_excerpt(seconds);
        clips.extend(excerpts.into_iter().map(clip));
        clips.into_iter().map(|clip| clip.with_channel(self.channel)).collect()
    }

    /// The whole recording, or the parts of it between its doubtful stretches.
    fn sure_parts(&self) -> Vec<Clip> {
        // Spans promise that their class is absent elsewhere, which an untimed label of it denies.
        let untimed: BTreeSet<usize> = self.tags.iter().copied().collect();
        let spans = self.spans.iter().filter(|span| !untimed.contains(&span.class)).copied().collect();
        let whole = Clip::new(&self.path, &self.name, self.tags.clone()).with_spans(spans);
        if (self.is_doubtful || !self.unnamed.is_empty()) && whole.tags.is_empty() {
            return vec![];
        }
        // A tag with no time could be in any of the parts.
        if !untimed.is_empty() || self.doubtful.is_empty() {
            return vec![whole];
        }
        let length = length_of(&self.path).unwrap_or(f64::INFINITY);
        // A sure label outranks a doubt at the same time.
        let labelled = whole.spans.iter().map(|span| span.onset..span.offset);
        let sure = gaps(self.doubtful.clone(), length).into_iter().chain(labelled);
        let parts =
            merge(sure.map(|seconds| (seconds, vec![])).collect(), |before, after| after.start <= before.end);
        if matches!(&parts[..], [(only, _)] if only.start == 0.0 && only.end >= length) {
            return vec![whole];
        }
        let clip = |(seconds, _): (Range<f64>, Vec<usize>)| {
            let [first, end] = [seconds.start, seconds.end]
                .map(|time| whole.spans.partition_point(|span| span.onset < time));
            let clip = Clip::new(&self.path, &self.name, vec![]).with_spans(whole.spans[first..end].to_vec());
            (first < end || seconds.end - seconds.start >= LEAST_BACKGROUND)
                .then(|| clip.with_excerpt(seconds))
        };
        parts.into_iter().filter_map(clip).collect()
    }
}

/// The parts of a recording that none of the stretches covers.
pub(super) fn gaps(mut stretches: Vec<Range<f64>>, length: f64) -> Vec<Range<f64>> {
    stretches.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut from = 0.0_f64;
    let mut gaps = Vec::new();
    for seconds in stretches.into_iter().chain(std::iter::once(length..length)) {
        gaps.push(from..seconds.start.min(length));
        from = from.max(seconds.end);
    }
    gaps.retain(|gap| !gap.is_empty());
    gaps
}

/// Sorts excerpts and makes one of each run that `belong` together.
fn merge(
    mut excerpts: Vec<(Range<f64>, Vec<usize>)>,
    belong: impl Fn(&Range<f64>, &Range<f64>) -> bool,
) -> Vec<(Range<f64>, Vec<usize>)> {
    excerpts.sort_by(|(a, _), (b, _)| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));
    excerpts.dedup_by(|(after, more), (before, tags)| {
        let joins = belong(before, after);
        if joins {
            before.end = before.end.max(after.end);
            tags.append(more);
        }
        joins
    });
    excerpts
}
