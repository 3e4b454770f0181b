//! Keeps the vectors that a larger model, such as BirdNET or Perch, makes of windows of a card.

use std::fs;
use std::ops::Range;
use std::path::Path;

use hearken_detect::internal::{Failure, Listed, Turn};
use hearken_labels::RecordingFile;
use serde::{Deserialize, Serialize};

use crate::error::in_index;
use crate::index::keep_each;
use crate::index::store::{Draft, Store, Stored};
use crate::options::Caller;
use crate::texture::{dot, normalise};
use crate::{Error, Result};

const TERMS: &str = "lent.json";
const WINDOWS_A_CALL: usize = 16;
const LONGEST_VECTOR: usize = 16_384;

/// Takes windows of samples from -1 to 1, end to end, and returns a vector for each, end to end.
pub type Embed<'a> =
    &'a (dyn Fn(&[f32]) -> std::result::Result<Vec<f32>, Box<dyn std::error::Error + Send + Sync>> + Sync);

/// A model that lends a search its ears.
#[non_exhaustive]
pub struct Lender<'a> {
    /// The rate of the samples that it takes, in hertz.
    pub sample_rate: u32,
    /// The length of one window. Each begins halfway through the last.
    pub window_seconds: f64,
    /// The model itself. It may be called from several threads.
    pub embed: Embed<'a>,
}

/// What the vectors in a store were made with.
#[derive(Serialize, Deserialize)]
struct Terms {
    sample_rate: u32,
    window_samples: usize,
    /// The vector of a fixed sound, by which the model is known again.
    signature: Vec<f32>,
}

/// The vectors that were lent to a cache.
pub(crate) struct Loan {
    terms: Terms,
    store: Store,
}

/// One recording's. Each is a signed byte a value, scaled to fill the range.
pub(crate) struct Vectors<'a> {
    terms: &'a Terms,
    stored: Stored,
}

impl<'a> Lender<'a> {
    /// A model that takes windows of so many seconds at this rate.
    pub fn new(sample_rate: u32, window_seconds: f64, embed: Embed<'a>) -> Self {
        Self { sample_rate, window_seconds, embed }
    }

    fn terms(&self) -> Result<Terms> {
        if !(1000..=384_000).contains(&self.sample_rate) || !(0.1..=30.0).contains(&self.window_seconds) {
            let limits = "a lent model takes 1000 to 384000 samples a second, in windows of 0.1 to 30 s";
            return Err(Error::Invalid(limits.into()));
        }
        let window_samples = (self.window_seconds * f64::from(self.sample_rate)).round() as usize;
        let glide = |at: usize| 0.1 * (1.5 * (at * at) as f64 / window_samples as f64).sin() as f32;
        let mut signature = self.vectors(&Vec::from_iter((0..window_samples).map(glide)), None)?;
        normalise(&mut signature);
        Ok(Terms { sample_rate: self.sample_rate, window_samples, signature })
    }

    fn vectors(&self, windows: &[f32], expected_values: Option<usize>) -> Result<Vec<f32>> {
        let values = (self.embed)(windows).map_err(Error::Lender)?;
        let is_whole = expected_values
            .map_or((1..=LONGEST_VECTOR).contains(&values.len()), |count| values.len() == count);
        if !is_whole || !values.iter().all(|value| value.is_finite()) {
            return Err(Error::Invalid(format!(
                "the lent model must give one vector for each window, of 1 to {LONGEST_VECTOR} finite numbers and \
                 always as many"
            )));
        }
        Ok(values)
    }
}

impl Terms {
    fn is_like(&self, other: &Self) -> bool {
        let distance = |[a, b]: [&[f32]; 2]| dot(a, a) + dot(b, b) - 2.0 * dot(a, b);
        (self.sample_rate, self.window_samples) == (other.sample_rate, other.window_samples)
            && self.signature.len() == other.signature.len()
            && distance([&self.signature, &other.signature]) < 1e-3
    }

    fn hop_samples(&self) -> usize {
        self.window_samples / 2
    }
}

impl Loan {
    /// `None` if nothing has been lent.
    pub fn find(cache: &Path) -> Option<Self> {
        let terms: Terms = serde_json::from_slice(&fs::read(cache.join(TERMS)).ok()?).ok()?;
        let is_sound = terms.sample_rate > 0 && terms.window_samples > 1 && !terms.signature.is_empty();
        Self::on(terms, cache).ok().filter(|_| is_sound)
    }

    fn on(terms: Terms, cache: &Path) -> Result<Self> {
        let edition = format!("1 {} {} {:?}", terms.sample_rate, terms.window_samples, terms.signature);
        Ok(Self { store: Store::open(cache.join("lent"), &edition)?, terms })
    }

    /// Adds the recordings that this model has not heard. Another model's vectors are dropped.
    pub fn take(lender: &Lender, files: &[RecordingFile], cache: &Path, caller: Caller) -> Result<()> {
        let terms = lender.terms()?;
        let loan = match Self::find(cache).filter(|loan| loan.terms.is_like(&terms)) {
            Some(loan) => loan,
            None => {
                // Read back, so that the store's edition is the one that later searches arrive at.
                let (path, text) = (cache.join(TERMS), serde_json::to_vec(&terms).unwrap_or_default());
                fs::create_dir_all(cache).and_then(|()| fs::write(&path, &text)).map_err(in_index(&path))?;
                Self::on(serde_json::from_slice(&text).unwrap_or(terms), cache)?
            }
        };
        let make =
            |file: &RecordingFile, turn: &Turn, draft: &mut Draft| loan.write(lender, file, turn, draft);
        let kept = keep_each(&loan.store, files, "lending", caller, make)?;
        loan.store.tidy(kept.into_iter().flatten().map(|(identity, _)| identity));
        Ok(())
    }

    fn write(
        &self,
        lender: &Lender,
        file: &RecordingFile,
        turn: &Turn,
        draft: &mut Draft,
    ) -> std::result::Result<f64, Failure<Error>> {
        let (window, hop, length) =
            (self.terms.window_samples, self.terms.hop_samples(), self.terms.signature.len());
        let mut embed = |windows: &mut Vec<f32>| {
            for vector in lender.vectors(windows, Some(windows.len() / window * length))?.chunks_exact(length)
            {
                let scale = 127.0
                    / vector.iter().fold(f32::MIN_POSITIVE * 127.0, |most, value| most.max(value.abs()));
                draft.write(&Vec::from_iter(vector.iter().map(|value| (value * scale).round() as i8 as u8)));
            }
            windows.clear();
            Ok(())
        };
        let mut source = file.open()?.at_rate(lender.sample_rate)?;
        let stated = source.info().seconds().unwrap_or(f64::INFINITY) * f64::from(lender.sample_rate);
        let (mut waiting, mut windows, mut samples) = (Vec::new(), Vec::new(), 0);
        while let Some(block) = source.next_block()? {
            waiting.extend(block.iter().map(|&sample| f32::from(sample) / 32_768.0));
            samples += block.len();
            while waiting.len() > window {
                windows.extend_from_slice(&waiting[..window]);
                waiting.drain(..hop);
                if windows.len() == WINDOWS_A_CALL * window {
                    embed(&mut windows).map_err(Failure::Fatal)?;
                    turn.reach(samples as f64 / stated)?;
                }
            }
        }
        waiting.resize(window, 0.0);
        windows.append(&mut waiting);
        embed(&mut windows).map_err(Failure::Fatal)?;
        Ok(samples as f64 / f64::from(lender.sample_rate))
    }

    pub fn vectors(&self, identity: u64) -> Option<Vectors<'_>> {
        let stored =
            self.store.get(identity).filter(|stored| stored.body_bytes >= self.terms.signature.len() as u64);
        Some(Vectors { terms: &self.terms, stored: stored? })
    }
}

impl Vectors<'_> {
    /// The window whose middle is nearest to a time.
    pub fn nearest(&self, seconds: f64) -> usize {
        let count = self.stored.body_bytes as usize / self.terms.signature.len();
        let hops = seconds * f64::from(self.terms.sample_rate) / self.terms.hop_samples() as f64;
        ((hops - 0.5).max(0.0) as usize).min(count - 1)
    }

    /// Each has unit length.
    pub fn read(&self, windows: Range<usize>) -> Result<Vec<Vec<f32>>> {
        let length = self.terms.signature.len();
        let vector = |bytes: &[u8]| {
            let mut vector = Vec::from_iter(bytes.iter().map(|&byte| f32::from(byte as i8)));
            normalise(&mut vector);
            vector
        };
        Ok(self
            .stored
            .read(windows.start * length, windows.len() * length)?
            .chunks_exact(length)
            .map(vector)
            .collect())
    }
}
