//! How far to trust each ranker, going by what people have said of the candidates that it put forward.

use std::fs;
use std::path::{Path, PathBuf};

use hearken_project::{Mark, Verdict};
use serde::{Deserialize, Serialize};

use crate::rank::RANKERS;

/// Before any answer, each ranker counts as having been right this often in two tries.
const PRIOR_HITS: [f32; RANKERS] = [0.6, 0.6, 1.0];
const MOST_KEPT: usize = 2000;

/// A candidate that a search gave.
#[derive(Serialize, Deserialize)]
pub(crate) struct Offer {
    pub recording: u64,
    pub label: String,
    pub onset: f64,
    pub offset: f64,
    /// Each ranker's share of the vote for it.
    pub shares: [f32; RANKERS],
}

/// The offers of earlier searches. Without them, the rankers only start again as equals.
pub(crate) struct Record {
    path: PathBuf,
    offers: Vec<Offer>,
}

impl Record {
    pub fn read(cache: &Path) -> Self {
        let path = cache.join("offers.json");
        let offers = fs::read(&path).ok().and_then(|text| serde_json::from_slice(&text).ok());
        Self { path, offers: offers.unwrap_or_default() }
    }

    /// `marks_on` gives the marks on a recording of the card.
    pub fn weights<'a>(&self, label: &str, marks_on: impl Fn(u64) -> &'a [&'a Mark]) -> [f32; RANKERS] {
        let (mut hits, mut tries) = (PRIOR_HITS, [2.0; RANKERS]);
        for offer in self.offers.iter().filter(|offer| offer.label == label) {
            let is_answer = |mark: &&&Mark| {
                mark.verdict != Verdict::Unsure && mark.onset < offer.offset && offer.onset < mark.offset
            };
            let Some(mark) = marks_on(offer.recording).iter().rfind(is_answer) else { continue };
            for (ranker, share) in offer.shares.into_iter().enumerate() {
                hits[ranker] += share * f32::from(mark.verdict == Verdict::Right);
                tries[ranker] += share;
            }
        }
        std::array::from_fn(|ranker| (hits[ranker] / tries[ranker]).powi(2))
    }

    /// A stretch that is offered again keeps only its last offer.
    pub fn add(mut self, offers: Vec<Offer>) {
        let is_again = |old: &Offer| {
            offers
                .iter()
                .any(|new| new.recording == old.recording && new.onset < old.offset && old.onset < new.offset)
        };
        self.offers.retain(|old| !is_again(old));
        self.offers.extend(offers.into_iter().take(MOST_KEPT / 4));
        let kept = &self.offers[self.offers.len().saturating_sub(MOST_KEPT)..];
        // It is only a cache, so a failure costs nothing.
        hearken_detect::internal::replace(&self.path, &serde_json::to_vec(kept).unwrap_or_default()).ok();
    }
}
