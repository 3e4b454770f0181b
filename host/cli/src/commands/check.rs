//! `hearken check`: what is in a set of clips, and what is wrong with it, before any training.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};

use anyhow::{Result, ensure};
use hearken_audio::Channel;
use hearken_labels::{Clip, ClipSet};
use rayon::prelude::*;

use crate::clips::ClipArgs;
use crate::figures::printable;
use crate::progress;

/// A class with fewer clips than this is likely to be learned badly.
const FEW_CLIPS: usize = 5;
/// A clip whose samples span no more than this is silent.
const SILENT_RANGE: i32 = 2;
/// A clip is clipped if this share of its samples is at full scale.
const CLIPPED_SHARE: f64 = 0.001;
/// A shorter clip cannot be learned from.
const LEAST_SECONDS: f64 = 0.1;
const FULL_SCALE: u16 = 32_700;

/// Count the clips of each class, and find missing, silent, clipped and duplicate files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    clips: ClipArgs,
}

const EXAMPLES: &str = "It fails if a recording is missing or unreadable, as training would.

Examples:
  hearken check clips.xlsx
  hearken check class-folders/
  hearken check class-folders/ marks.csv
  hearken check birdnet-results/ --min-confidence 0.8
  hearken check survey.csv --label-column Species --start-column t0 --length-column dt";

/// What one pass over a clip's samples finds.
struct Measures {
    rate: u32,
    samples: u64,
    lowest: i16,
    highest: i16,
    at_full_scale: u64,
    /// Of the samples, so that a copy in another lossless format is found too.
    fingerprint: DefaultHasher,
    warnings: Vec<String>,
    /// A channel that was left out, or a level that was raised.
    notes: Vec<String>,
}

impl Measures {
    fn of(clip: &Clip) -> hearken_audio::Result<Self> {
        let reader = clip.open()?;
        let rate = reader.info().sample_rate;
        let fingerprint = DefaultHasher::new();
        let mut measures = Self {
            rate,
            samples: 0,
            lowest: i16::MAX,
            highest: i16::MIN,
            at_full_scale: 0,
            fingerprint,
            warnings: vec![],
            notes: vec![],
        };
        if let Some(seconds) = clip.excerpt.clone() {
            let excerpt = reader.read_excerpt(rate, seconds)?;
            measures.add(&excerpt.samples);
            measures.warnings = excerpt.warnings;
            measures.notes = excerpt.notes;
        } else {
            let mut samples = reader.at_rate(rate)?;
            while let Some(block) = samples.next_block()? {
                measures.add(block);
            }
            measures.warnings = samples.warnings().to_vec();
            measures.notes = samples.notes();
        }
        Ok(measures)
    }

    fn add(&mut self, block: &[i16]) {
        self.samples += block.len() as u64;
        self.lowest = block.iter().copied().fold(self.lowest, i16::min);
        self.highest = block.iter().copied().fold(self.highest, i16::max);
        self.at_full_scale +=
            block.iter().filter(|sample| sample.unsigned_abs() >= FULL_SCALE).count() as u64;
        self.fingerprint.write(&block.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<u8>>());
    }

    fn seconds(&self) -> f64 {
        self.samples as f64 / f64::from(self.rate)
    }

    fn is_silent(&self) -> bool {
        i32::from(self.highest) - i32::from(self.lowest) <= SILENT_RANGE
    }
}

type Outcome = hearken_audio::Result<Measures>;

/// A kind of problem, and the particulars.
type Problem = (&'static str, String);

pub fn run(args: Args) -> Result<()> {
    let set = args.clips.read()?;
    let bar = progress::bar("reading", set.clips.len() as u64);
    let outcomes: Vec<Outcome> = set.clips.par_iter().map(Measures::of).inspect(|_| bar.inc(1)).collect();
    bar.finish_and_clear();

    let mut problems: Vec<Problem> = set.clips.iter().zip(&outcomes).flat_map(clip_problems).collect();
    problems.sort_by_key(|(kind, _)| *kind);
    problems.dedup();
    problems.extend(duplicates(&set, &outcomes));
    problems.extend(class_problems(&set));

    let mut out = io::BufWriter::new(io::stdout().lock());
    write_counts(&mut out, &set, &outcomes)?;
    writeln!(out, "{}", if problems.is_empty() { "\nNo problems found." } else { "" })?;
    for (kind, particulars) in &problems {
        writeln!(out, "{kind:10}  {}", printable(particulars))?;
    }
    out.flush()?;
    let lost = outcomes.iter().filter(|outcome| outcome.is_err()).count();
    ensure!(
        lost == 0,
        "{lost} of {} clips cannot be read; restore them, or take them out of the labels",
        set.clips.len()
    );
    Ok(())
}

fn title(clip: &Clip) -> String {
    let mut title = clip.name.clone();
    title.extend(clip.excerpt.as_ref().map(|seconds| format!(" at {:.1} s", seconds.start)));
    if let Channel::Number(number) = clip.channel {
        title += &format!(" on channel {number}");
    }
    title
}

fn clip_problems((clip, outcome): (&Clip, &Outcome)) -> Vec<Problem> {
    let name = &clip.name;
    let measures = match outcome {
        Ok(measures) => measures,
        Err(_) if !clip.path.exists() => return vec![("missing", name.clone())],
        Err(error) => return vec![("unreadable", format!("{name}: {}", error.kind()))],
    };
    let mut problems: Vec<Problem> =
        measures.warnings.iter().map(|why| ("damaged", format!("{name}: {why}"))).collect();
    problems.extend(measures.notes.iter().map(|note| ("adjusted", format!("{name}: {note}"))));
    let share = measures.at_full_scale as f64 / measures.samples as f64;
    let end = clip.excerpt.as_ref().map_or(0.0, |seconds| seconds.start) + measures.seconds();
    let last_onset = clip.spans.last().map(|span| span.onset).filter(|&onset| onset >= end);
    if let Some(onset) =
        last_onset.or(clip.excerpt.as_ref().filter(|_| measures.samples == 0).map(|at| at.start))
    {
        problems.push(("too short", format!("{name}: it ends before its label at {onset:.1} s")));
    } else if measures.samples > 0 && measures.seconds() < LEAST_SECONDS {
        let milliseconds = 1000.0 * measures.seconds();
        let why =
            format!("{milliseconds:.0} ms cannot be learned from; cut it with a second around the sound");
        problems.push(("too short", format!("{}: {why}", title(clip))));
    } else if measures.is_silent() {
        problems.push(("silent", title(clip)));
    } else if share >= CLIPPED_SHARE {
        problems.push((
            "clipped",
            format!("{}: {:.1}% of its samples are at full scale", title(clip), 100.0 * share),
        ));
    }
    problems
}

fn duplicates(set: &ClipSet, outcomes: &[Outcome]) -> Vec<Problem> {
    let mut first_with = BTreeMap::new();
    let mut problems = Vec::new();
    for (clip, outcome) in set.clips.iter().zip(outcomes) {
        let Some(measures) = outcome.as_ref().ok().filter(|measures| !measures.is_silent()) else { continue };
        let first: &Clip =
            first_with.entry((measures.samples, measures.fingerprint.finish())).or_insert(clip);
        if !std::ptr::eq(first, clip) {
            let conflict = if first.tags == clip.tags { "" } else { ", but other labels" };
            problems.push((
                "duplicate",
                format!("{} has the same audio as {}{conflict}", title(clip), title(first)),
            ));
        }
    }
    problems
}

fn class_problems(set: &ClipSet) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (class, name) in set.classes.iter().enumerate() {
        let tagged: Vec<&Clip> = set.clips.iter().filter(|clip| clip.tags.contains(&class)).collect();
        if tagged.len() < FEW_CLIPS {
            problems.push((
                "few clips",
                format!("{name} is in {}; add more, to at least {FEW_CLIPS}", tagged.len()),
            ));
        }
        if tagged.len() < FEW_CLIPS
            && let Some(meant) = commoner_twin(set, name, tagged.len())
        {
            problems.push((
                "misspelt?",
                format!("{name} is one letter from {meant}; if they are one class, correct it"),
            ));
        }
        if tagged.len() == set.clips.len() && tagged.iter().all(|clip| clip.spans.is_empty()) {
            problems.push(("everywhere", format!("{name} is in every clip; add clips without it")));
        }
    }
    problems
}

/// A class with more clips whose name a slip of one letter would turn into `name`.
fn commoner_twin<'a>(set: &'a ClipSet, name: &str, clips: usize) -> Option<&'a String> {
    // Short names and numbered ones, such as `cat` and `car` or `tone 1` and `tone 2`, differ little on purpose.
    let is_word = |name: &str| name.chars().count() >= 4 && !name.contains(|c: char| c.is_ascii_digit());
    let is_twin = |(class, other): &(usize, &String)| {
        is_word(name)
            && is_word(other)
            && strsim::osa_distance(name, other) == 1
            && set.clips.iter().filter(|clip| clip.tags.contains(class)).count() > clips
    };
    set.classes.iter().enumerate().find(is_twin).map(|(_, other)| other)
}

fn write_counts(out: &mut impl Write, set: &ClipSet, outcomes: &[Outcome]) -> io::Result<()> {
    let names: Vec<&str> = set.classes.iter().map(String::as_str).chain(["(background)", "(all)"]).collect();
    let (background, all) = (names.len() - 2, names.len() - 1);
    let mut counts = vec![(0, 0.0); names.len()];
    let mut rates: BTreeMap<u32, usize> = BTreeMap::new();
    for (clip, measures) in
        set.clips.iter().zip(outcomes).filter_map(|(clip, outcome)| Some((clip, outcome.as_ref().ok()?)))
    {
        for row in clip.tags.iter().copied().chain(clip.tags.is_empty().then_some(background)).chain([all]) {
            counts[row] = (counts[row].0 + 1, counts[row].1 + measures.seconds() / 60.0);
        }
        *rates.entry(measures.rate).or_default() += 1;
    }
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    writeln!(out, "{:width$}   clips  minutes", "class")?;
    for (name, (clips, minutes)) in names.iter().zip(counts) {
        writeln!(out, "{name:width$}  {clips:6}  {minutes:7.1}")?;
    }
    let rates: Vec<String> = rates.iter().map(|(rate, clips)| format!("{rate} Hz ({clips})")).collect();
    if rates.is_empty() { Ok(()) } else { writeln!(out, "\nSample rates: {}", rates.join(", ")) }
}
