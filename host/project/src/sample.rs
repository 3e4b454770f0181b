//! A random sample of a class's events, and the precision that its answers show.
//!
//! Marks from searching are biased, since a search asks about what it likes best. So a project stores each sample
//! that it draws, and counts only marks that were made on those events afterwards.

use std::collections::HashMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_detect::ModelFile;
use hearken_labels::label_key;
use serde::{Deserialize, Serialize};

use crate::error::unreadable;
use crate::marks::{Fingerprint, is_same_stretch};
use crate::{Error, Mark, Marks, Project, Result, Verdict, disk};

const SAMPLES: &str = "samples";
/// The normal quantile of a two-sided 95% interval.
const Z: f64 = 1.959_963_984_540_054;
/// A threshold is not suggested from fewer answers above it than this.
const LEAST_ANSWERS: usize = 10;
const AIM: f64 = 0.9;

/// An event that a model reported.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// Where its recording is.
    pub recording: PathBuf,
    /// Seconds from the start of the recording.
    pub onset: f64,
    /// Seconds from the start of the recording.
    pub offset: f64,
    /// From 0 to 1.
    pub confidence: f32,
}

impl Event {
    /// An event in these seconds of a recording.
    pub fn new(recording: impl Into<PathBuf>, onset: f64, offset: f64, confidence: f32) -> Self {
        Self { recording: recording.into(), onset, offset, confidence }
    }
}

/// An event of a sample.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Drawn {
    /// Where its recording was.
    pub recording: PathBuf,
    /// The recording, as `marks.csv` names it.
    pub filename: String,
    /// Seconds from the start of the recording.
    pub onset: f64,
    /// Seconds from the start of the recording.
    pub offset: f64,
    /// From 0 to 1.
    pub confidence: f32,
    /// Whether it is of the class, once it has been answered.
    pub verdict: Option<Verdict>,
    /// The [`Mark::id`] of that answer.
    pub mark: Option<String>,
}

/// Events of one class, drawn at random from all that a model reported, with their answers so far.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The class.
    pub class: String,
    /// The threshold at which the events were found.
    pub threshold: f32,
    /// The same events and seed give the same sample.
    pub seed: u64,
    /// How many events it was drawn from.
    pub population: usize,
    /// In random order, so that those that are answered first are a random sample too.
    pub events: Vec<Drawn>,
}

/// The share of events that are right.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Precision {
    /// Events that were answered `right`.
    pub right: usize,
    /// Events that were answered `wrong`.
    pub wrong: usize,
    /// Events that were answered `unsure`. They count as neither.
    pub unsure: usize,
    /// From 0 to 1.
    pub estimate: f64,
    /// The bottom of Wilson's 95% interval.
    pub low: f64,
    /// Its top.
    pub high: f64,
}

impl Precision {
    fn of([right, wrong, unsure]: [usize; 3]) -> Option<Self> {
        let n = Some(right + wrong).filter(|&n| n > 0)? as f64;
        let estimate = right as f64 / n;
        let middle = (right as f64 + Z * Z / 2.0) / (n + Z * Z);
        let reach = Z * (n * estimate * (1.0 - estimate) + Z * Z / 4.0).sqrt() / (n + Z * Z);
        let (low, high) = ((middle - reach).clamp(0.0, estimate), (middle + reach).clamp(estimate, 1.0));
        Some(Self { right, wrong, unsure, estimate, low, high })
    }

    fn describe(&self) -> String {
        let Self { right, wrong, estimate, low, high, .. } = self;
        format!("{estimate:.2} (95% interval {low:.2} to {high:.2}; {right} right of {})", right + wrong)
    }
}

impl Sample {
    /// The precision at the sample's threshold, once an event has been answered `right` or `wrong`.
    pub fn precision(&self) -> Option<Precision> {
        self.precision_from(0.0)
    }

    /// The lowest threshold, from the sample's own upwards, at which the answers show this precision, and the
    /// precision there. It is chosen on the same answers, so it flatters a little: a new sample checks it.
    pub fn threshold_for(&self, precision: f64) -> Option<(f32, Precision)> {
        // Rounded, so that the threshold which is printed is the one that was tried.
        let answered = self.events.iter().filter(|event| event.verdict.is_some());
        let steps = answered.map(|event| ((event.confidence * 1e3).floor() / 1e3).max(self.threshold));
        let mut thresholds = Vec::from_iter(steps.chain([self.threshold]));
        thresholds.sort_by(f32::total_cmp);
        thresholds.dedup();
        let mut tried = thresholds.into_iter().filter_map(|threshold| {
            Some((threshold, self.precision_from(if threshold == self.threshold { 0.0 } else { threshold })?))
        });
        tried.find(|(_, above)| above.estimate >= precision && above.right + above.wrong >= LEAST_ANSWERS)
    }

    fn precision_from(&self, confidence: f32) -> Option<Precision> {
        let count = |verdict| {
            self.events
                .iter()
                .filter(|event| event.confidence >= confidence && event.verdict == Some(verdict))
                .count()
        };
        Precision::of([Verdict::Right, Verdict::Wrong, Verdict::Unsure].map(count))
    }

    /// The results in words.
    pub fn lines(&self) -> Vec<String> {
        let answered = self.events.iter().filter(|event| event.verdict.is_some()).count();
        let mut lines = vec![format!(
            "{}: {} events drawn at random from {} at a threshold of {:.3}, seed {}; {answered} answered",
            self.class.replace(char::is_control, " "),
            self.events.len(),
            self.population,
            self.threshold,
            self.seed
        )];
        let Some(precision) = self.precision() else { return lines };
        let unsure = if precision.unsure > 0 {
            format!(", leaving out {} unsure", precision.unsure)
        } else {
            "".into()
        };
        lines.push(format!("  precision {}{unsure}", precision.describe()));
        lines.push(match self.threshold_for(AIM) {
            Some((threshold, _)) if threshold == self.threshold => {
                format!(
                    "  that is {AIM} or more already; a sample at a lower threshold shows how far it can fall"
                )
            }
            Some((threshold, above)) => format!(
                "  a threshold of {threshold:.3} would give {}, and keep {:.0}% of the right events",
                above.describe(),
                100.0 * above.right as f64 / precision.right as f64
            ),
            None => format!(
                "  no threshold gives {AIM} on {LEAST_ANSWERS} or more answers; answer more, or train again"
            ),
        });
        lines
    }
}

/// A sample as it is stored.
#[derive(Serialize, Deserialize)]
struct Draw {
    /// The checksum of the model's file.
    model: String,
    class: String,
    threshold: f32,
    seed: u64,
    population: usize,
    events: Vec<Ticket>,
}

#[derive(Serialize, Deserialize)]
struct Ticket {
    filename: String,
    fingerprint: Fingerprint,
    seconds: Range<f64>,
    confidence: f32,
    /// How many rows of marks had been seen when it was drawn. Those do not count.
    marks_before: usize,
}

impl Ticket {
    fn key(&self) -> (&Fingerprint, u64, u64) {
        (&self.fingerprint, self.seconds.start.to_bits(), self.seconds.end.to_bits())
    }
}

impl Project {
    /// Draws up to `size` of `events`, which are all that the model reports of the class at the threshold, in any
    /// order. Drawing again with a larger size adds to the sample, and keeps its answers.
    pub fn draw_sample(
        &self,
        model: &ModelFile,
        class: &str,
        threshold: f32,
        events: impl IntoIterator<Item = Event>,
        size: usize,
        seed: u64,
    ) -> Result<Sample> {
        let marks = self.marks()?;
        let mut recordings: HashMap<PathBuf, (String, Fingerprint)> = HashMap::new();
        let mut lots = Vec::new();
        for event in events {
            if !recordings.contains_key(&event.recording) {
                let fingerprint = Fingerprint::of(&event.recording).map_err(unreadable(&event.recording))?;
                recordings.insert(
                    event.recording.clone(),
                    (disk::name_from(self.root(), &event.recording), fingerprint),
                );
            }
            lots.push((lot_of(seed, &recordings[&event.recording].1, &event), event));
        }
        lots.sort_by(|(a, first), (b, second)| a.cmp(b).then_with(|| first.recording.cmp(&second.recording)));
        let ticket = |(_, event): &(u64, Event)| {
            let (filename, fingerprint) = recordings[&event.recording].clone();
            let [onset, offset] = [event.onset, event.offset].map(|seconds| (seconds * 1e6).round() / 1e6);
            Ticket {
                filename,
                fingerprint,
                seconds: onset..offset,
                confidence: event.confidence,
                marks_before: marks.entries,
            }
        };
        let (model, class, population) = (checksum_of(model.bytes()), class.to_owned(), lots.len());
        let mut draw = Draw {
            model,
            class,
            threshold,
            seed,
            population,
            events: lots.iter().take(size).map(ticket).collect(),
        };

        let _lock = self.lock()?;
        let earlier = self.draws();
        // An event that was drawn by the same lot before was drawn no less at random then.
        let alike = earlier.iter().filter(|old| old.is_of(&draw.model, &draw.class) && old.seed == seed);
        let drawn: HashMap<_, _> = alike
            .rev()
            .flat_map(|old| &old.events)
            .map(|ticket| (ticket.key(), ticket.marks_before))
            .collect();
        for ticket in &mut draw.events {
            ticket.marks_before = drawn.get(&ticket.key()).copied().unwrap_or(ticket.marks_before);
        }
        let number =
            disk::numbered(&self.stored(SAMPLES), "json").last().map_or(1, |last| last.saturating_add(1));
        let json = serde_json::to_vec(&draw).map_err(|error| Error::Invalid(error.to_string()))?;
        disk::store(&self.sample_path(number), &json)?;
        Ok(draw.answered(self.root(), &marks))
    }

    /// The newest sample of each class for the model in use, with the answers as they stand.
    pub fn samples(&self) -> Result<Vec<Sample>> {
        let Some(model) = disk::read_if_there(&self.model_path())? else { return Ok(Vec::new()) };
        let (model, marks) = (checksum_of(&model), self.marks()?);
        let own = self.draws().into_iter().filter(|draw| draw.model == model);
        let newest = std::collections::BTreeMap::from_iter(own.map(|draw| (label_key(&draw.class), draw)));
        Ok(newest.into_values().map(|draw| draw.answered(self.root(), &marks)).collect())
    }

    /// Oldest first.
    fn draws(&self) -> Vec<Draw> {
        let read = |number| serde_json::from_slice(&fs::read(self.sample_path(number)).ok()?).ok();
        disk::numbered(&self.stored(SAMPLES), "json").into_iter().filter_map(read).collect()
    }

    fn sample_path(&self, number: u32) -> PathBuf {
        self.stored(SAMPLES).join(format!("{number}.json"))
    }
}

impl Draw {
    fn is_of(&self, model: &str, class: &str) -> bool {
        self.model == model && label_key(&self.class) == label_key(class)
    }

    fn answered(self, root: &Path, marks: &Marks) -> Sample {
        let mut by_recording: HashMap<&Fingerprint, Vec<&Mark>> = HashMap::new();
        for (mark, fingerprint) in
            marks.iter().filter_map(|mark| Some((mark, mark.identity.fingerprint.as_ref()?)))
        {
            by_recording.entry(fingerprint).or_default().push(mark);
        }
        let drawn = |ticket: &Ticket| {
            let recording = disk::path_from(root, &ticket.filename);
            let is_on_a_copy = |mark: &Mark| {
                mark.is_present && recording.exists() && disk::real(&mark.recording) != disk::real(&recording)
            };
            let own = by_recording.get(&ticket.fingerprint).into_iter().flatten().rev();
            let mut answers = own.filter(|mark| {
                let is_on_it = [&mark.asked, &mark.seconds()]
                    .iter()
                    .any(|seconds| is_same_stretch(seconds, &ticket.seconds));
                is_on_it && mark.entry >= Some(ticket.marks_before) && !is_on_a_copy(mark)
            });
            // That it is another sound says that it is not this one.
            let verdict = |mark: &Mark| mark.says_of(&self.class).or(mark.sound().map(|_| Verdict::Wrong));
            let (verdict, mark) = answers.find_map(|mark| Some((verdict(mark)?, mark.id.clone()))).unzip();
            let (filename, Range { start: onset, end: offset }) =
                (ticket.filename.clone(), ticket.seconds.clone());
            Drawn { recording, filename, onset, offset, confidence: ticket.confidence, verdict, mark }
        };
        let events = self.events.iter().map(drawn).collect();
        Sample {
            class: self.class,
            threshold: self.threshold,
            seed: self.seed,
            population: self.population,
            events,
        }
    }
}

fn checksum_of(model: &[u8]) -> String {
    format!("{:016x}", disk::CRC.checksum(model))
}

/// A random number for an event that depends on no other event, so that a larger sample holds a smaller one.
fn lot_of(seed: u64, recording: &Fingerprint, event: &Event) -> u64 {
    // SplitMix64's mixer. A checksum alone is linear, and would favour patterns of times.
    let mix = |state: u64, value: u64| {
        let mut z = (state ^ value).wrapping_add(0x9E37_79B9_7F4A_7C15);
        z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    };
    let name = disk::CRC.checksum(event.recording.file_name().unwrap_or_default().as_encoded_bytes());
    let content = disk::CRC.checksum(recording.checksum.as_bytes());
    [seed, name, content, (event.onset * 1e3).round() as u64].into_iter().fold(0, mix)
}
