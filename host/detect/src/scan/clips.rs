//! Saves each event's audio, at the recording's own rate.

use std::path::{Path, PathBuf};
use std::time::Duration;

use hearken_audio::{Samples, wav_bytes};
use hearken_core::Model;
use hearken_labels::safe_file_name;

use super::Found;
use crate::cutter::{Cut, Cutter};
use crate::error::{Result, advise};
use crate::file_name::with_ending;

/// Context on either side of the event.
const MARGIN: Duration = Duration::from_millis(500);
/// A longer event keeps its end.
const LONGEST: Duration = Duration::from_secs(60);
/// How long after its end an event may be reported.
const LATENESS: Duration = Duration::from_secs(15);

pub(crate) struct ClipSaver {
    /// For each class, the path of its clips up to their onset.
    stems: Vec<PathBuf>,
    model_rate: u32,
    clip_rate: u32,
    original: Option<Samples>,
    cutter: Cutter<Found>,
}

impl ClipSaver {
    /// `original` is a second reading of the recording at its own rate. Without one, the clips are cut from what
    /// the detector is given.
    pub fn new(model: &Model, folder: &Path, stem: &Path, original: Option<Samples>) -> Self {
        let model_rate = model.sample_rate();
        let clip_rate = original.as_ref().map_or(model_rate, |original| original.info().sample_rate);
        let folder_of = |class| with_ending(&folder.join(safe_file_name(class)), "");
        Self {
            stems: model.class_names().map(|class| folder_of(class).join(stem)).collect(),
            model_rate,
            clip_rate,
            original,
            cutter: Cutter::new((LONGEST + LATENESS).as_secs() as usize * clip_rate as usize),
        }
    }

    pub fn add(&mut self, event: Found) {
        let offset = self.seconds(event.offset);
        let onset = self.seconds(event.onset).max(offset - LONGEST.as_secs_f64());
        let margin = MARGIN.as_secs_f64();
        self.cutter.order(event, self.sample_at(onset - margin)..self.sample_at(offset + margin));
    }

    /// Takes the block that the detector was given, which brought it to `detector_position`.
    pub fn advance(&mut self, block: &[i16], detector_position: u64) -> Result<()> {
        let wanted = self.sample_at(self.seconds(detector_position));
        if let Some(original) = &mut self.original {
            while self.cutter.position() < wanted
                && let Ok(Some(block)) = original.next_block()
            {
                self.cutter.push(block);
            }
        } else {
            self.cutter.push(block);
        }
        self.cutter.take_complete().iter().try_for_each(|cut| self.save(cut))
    }

    pub fn finish(&mut self) -> Result<()> {
        self.cutter.skip(0).iter().try_for_each(|cut| self.save(cut))
    }

    fn save(&self, Cut { subject: event, samples, .. }: &Cut<Found>) -> Result<()> {
        let channel = event.channel.map(|number| format!("_ch{number}")).unwrap_or_default();
        let ending = format!("{channel}_{:.3}s.wav", self.seconds(event.onset));
        let path = with_ending(&self.stems[usize::from(event.class)], &ending);
        let folder = path.parent().unwrap_or(&path);
        std::fs::create_dir_all(folder)
            .map_err(advise(|| format!("cannot make the folder {}", folder.display())))?;
        std::fs::write(&path, wav_bytes(self.clip_rate, samples))
            .map_err(advise(|| format!("cannot save a clip: {}", path.display())))
    }

    fn seconds(&self, model_samples: u64) -> f64 {
        model_samples as f64 / f64::from(self.model_rate)
    }

    fn sample_at(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.clip_rate)).round() as u64
    }
}
