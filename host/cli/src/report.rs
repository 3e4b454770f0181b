//! What the `--report` pages of `train`, `eval` and `detect` share.

use std::path::Path;

use anyhow::Result;
use hearken_core::Model;
use hearken_detect::Heard;
use hearken_labels::{Clip, ClipSet};
use hearken_report::{Event, Recording, Report, Word};
use hearken_trainer::Trained;
use hearken_trainer::metrics::Timed;

/// A report with pictures of the model's words, titled with its file's name.
pub fn about(model: &Model, file: &Path, subject: &str) -> Report {
    let words = hearken_trainer::word_pictures(model).into_iter().enumerate().map(|(class, picture)| {
        let bands = picture.bands;
        let frames = picture.frames;
        let by_frame =
            (0..bands * frames).map(|at| picture.values[at % bands * frames + at / bands].max(0.0));
        Word::new(class, bands, by_frame.collect())
    });
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    Report::new(&format!("{name}: {subject}"), model).with_words(words)
}

/// A clip as the report takes it. `truth` is timed from the start of the clip, as `heard` is.
pub fn clip(
    model: &Model,
    clip: &Clip,
    heard: &Heard,
    tags: &[usize],
    truth: &[(usize, Timed)],
) -> Recording {
    let start = clip.excerpt.as_ref().map_or(0.0, |excerpt| excerpt.start);
    let seconds = |samples: u64| start + samples as f64 / f64::from(model.sample_rate());
    let found = |event: &hearken_core::Event| {
        Event::new(
            event.class.index(),
            seconds(event.onset),
            seconds(event.offset),
            event.confidence.to_f32(),
        )
    };
    let mut recording = Recording::new(&clip.path, &clip.name, 0.0);
    recording.channel = clip.channel;
    recording.heard = start..seconds(heard.samples);
    recording.events = heard.events.iter().map(found).collect();
    recording.scores = heard.scores.clone();
    recording.tags = tags.to_vec();
    recording.true_events =
        truth.iter().map(|(class, at)| Event::new(*class, start + at.start, start + at.end, 1.0)).collect();
    recording
}

/// The page of `train --report`.
pub fn of_training(trained: &Trained, clips: &ClipSet, file: &Path) -> Result<String> {
    let model = Model::from_bytes(&trained.model)?;
    let held_out = trained.held_out.iter().map(|held_out| {
        let source = &clips.clips[held_out.clip];
        let mut shown = clip(&model, source, &held_out.heard, &source.tags, &[]);
        shown.true_events =
            source.spans.iter().map(|span| Event::new(span.class, span.onset, span.offset, 1.0)).collect();
        shown
    });
    let note = match trained.held_out.len() {
        0 => "There were too few clips to hold any out, so the model is unmeasured.".to_owned(),
        count => format!(
            "Measured on {count} of the {} clips, before it learned from them too.",
            clips.clips.len()
        ),
    };
    Ok(about(&model, file, "training").with_note(note).evaluation(&held_out.collect::<Vec<_>>()))
}
