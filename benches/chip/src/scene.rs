//! What an emulated board hears, and what it must make of that.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hearken_boards::internal::LoggedEvent;
use hearken_core::internal::Kernels;
use hearken_core::{Event, Model, Phase};
use hearken_edge::firmware::SETTLING_MS;

use crate::inputs::Case;
use crate::random_model::{hear, random_audio};
use crate::trace::Trace;

pub const SETTLING: Duration = Duration::from_millis(SETTLING_MS);
const MAX_SCENE_SECONDS: usize = 8;
/// Enough to end every event.
const SILENT_SECONDS: usize = 2;
const FLASH_LEN: usize = 1 << 20;

/// What the microphone hears after it has settled, and what the host finds in that.
pub struct Scene<'a> {
    pub model: Model<'a>,
    audio: Vec<i16>,
    events: Vec<Event>,
    /// The sounds as a log would hold them, in the order of their ends.
    pub sounds: Vec<LoggedEvent>,
}

impl<'a> Scene<'a> {
    pub fn new(case: &'a Case) -> Result<Self> {
        let model = Model::from_bytes(&case.file)?;
        let rate = model.sample_rate() as usize;
        let mut audio = case.audio[..case.audio.len().min(MAX_SCENE_SECONDS * rate)].to_vec();
        audio.resize(audio.len() + SILENT_SECONDS * rate, 0);
        let events = hear(&case.file, Kernels::PORTABLE, [&audio[..]]).events;
        let ms = |samples: u64| (samples * 1000 + rate as u64 / 2) / rate as u64;
        let logged = |event: &Event| LoggedEvent {
            onset_ms: ms(event.onset),
            offset_ms: ms(event.offset),
            per_mille: event.confidence.per_mille(),
            class: model.class_name(event.class).unwrap_or_default().to_owned(),
        };
        let sounds: Vec<_> = events.iter().filter(|event| event.phase == Phase::Ended).map(logged).collect();
        ensure!(sounds.len() >= 2, "the model must find two sounds in the first {MAX_SCENE_SECONDS} s");
        Ok(Self { model, audio, events, sounds })
    }

    /// From the microphone's start.
    pub fn length(&self) -> Duration {
        SETTLING + Duration::from_secs(1) * self.audio.len() as u32 / self.model.sample_rate()
    }

    /// All that the microphone gives, which begins with noise that the board must pass over.
    pub fn with_thump(&self) -> Vec<i16> {
        let thump = random_audio(0, (u64::from(self.model.sample_rate()) * SETTLING_MS / 1000) as usize);
        [&thump[..], &self.audio].concat()
    }

    /// Each class's pin must rise and fall with its sounds.
    pub fn check_pins(&self, trace: Trace, pins: &[u8]) -> Result<()> {
        for (class, pin) in pins.iter().enumerate() {
            let own = self.events.iter().filter(|event| event.class.index() == class);
            let levels: Vec<_> =
                own.map(|event| if event.phase == Phase::Started { "high" } else { "low" }).collect();
            trace.expect(&format!("pin {pin}"), &levels)?;
        }
        Ok(())
    }
}

/// The board must have logged these sounds, all moved by one amount. Returns that amount.
pub fn shift_between(sounds: &[LoggedEvent], logged: &[LoggedEvent]) -> Result<u64> {
    let mut expected = sounds.to_vec();
    expected.sort_by_key(|sound| sound.onset_ms);
    let shift_ms =
        logged.first().context("nothing was logged")?.onset_ms.saturating_sub(expected[0].onset_ms);
    for sound in &mut expected {
        sound.onset_ms += shift_ms;
        sound.offset_ms += shift_ms;
    }
    ensure!(logged == expected, "the log holds {logged:?}, and the host found {expected:?}");
    Ok(shift_ms)
}

/// Erased flash, after a bootloader has written this file to it. Flash begins at a multiple of its length.
pub fn flash_with(uf2: &[u8]) -> Vec<u8> {
    let mut flash = vec![0xff; FLASH_LEN];
    for block in uf2.chunks(512) {
        let words = block.as_chunks().0;
        let [address, len] = [words[3], words[4]].map(|word| u32::from_le_bytes(word) as usize);
        flash[address % FLASH_LEN..][..len].copy_from_slice(&block[32..][..len]);
    }
    flash
}
