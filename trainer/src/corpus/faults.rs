//! Finds what is wrong with the takes themselves, which no training can mend.

use std::collections::{BTreeMap, HashMap};

use hearken_labels::Clip;

use super::{Corpus, Example, quantile};
use crate::outlook::Fault;

/// A class with fewer examples than this gets a warning.
const FEW_EXAMPLES: usize = 5;
const SHORTEST_SECONDS: f64 = 0.1;
/// Noise of one step of 16 bits stays below this level in every band.
const SILENT_LEVEL: u16 = 15 * 256;
/// In level units, 3 dB: how near a class that is only its room lies to a background clip, in every band.
const SAME_ROOM: f32 = 256.0;
/// In level units, under 1 dB: how near a copy lies to its original, once a change of gain is taken out.
const SAME_AUDIO: f64 = 75.0;
/// Among more clips of one length than this, only exact copies are sought.
const MOST_COMPARED: usize = 2000;

fn is_silent(example: &Example) -> bool {
    example.levels.iter().all(|&level| level < SILENT_LEVEL)
}

/// For each class, what keeps most of its takes from being learned.
pub(super) fn of_classes(corpus: &Corpus) -> Vec<Option<Fault>> {
    let background = || corpus.examples.iter().zip(&corpus.floors).filter(|(clip, _)| clip.tags.is_empty());
    let is_short = |clip: &Example| corpus.front_end.frame_time(clip.frames()) < SHORTEST_SECONDS - 1e-3;
    let fault_of = |(clip, floors): (&Example, &Vec<f32>)| {
        let is_its_room = |(_, room): (_, &Vec<f32>)| {
            floors.iter().zip(room).all(|(own, room)| (own - room).abs() < SAME_ROOM)
        };
        if is_short(clip) {
            Some(Fault::TooShort)
        } else if is_silent(clip) {
            Some(Fault::Silent)
        } else {
            let is_flat = clip.activity.iter().all(|&activity| activity < 240);
            (is_flat && clip.tags.len() == 1 && background().any(is_its_room))
                .then_some(Fault::OnlyBackground)
        }
    };
    let of_class = |class: usize| {
        let own = corpus.examples.iter().zip(&corpus.floors).filter(|(clip, _)| clip.tags.contains(&class));
        let mut faults = Vec::from_iter(own.map(fault_of));
        faults.sort();
        faults.get(faults.len() / 3).copied().flatten()
    };
    (0..corpus.classes.len()).map(of_class).collect()
}

pub(super) fn warnings(corpus: &Corpus, clips: &[Clip], faults: &[Option<Fault>]) -> Vec<String> {
    let named = faults.iter().zip(&corpus.classes).filter_map(|(fault, name)| Some((*fault)?.describe(name)));
    let mut warnings = Vec::from_iter(named);
    let audible = Vec::from_iter(corpus.examples.iter().filter(|example| !is_silent(example)));
    let count = |class: usize| -> usize {
        let own = audible.iter().filter(|example| example.tags.contains(&class));
        own.map(|example| example.spans_of(class).count().max(1)).sum()
    };
    let few = (0..faults.len()).filter(|&class| faults[class].is_none() && count(class) < FEW_EXAMPLES);
    let few = Vec::from_iter(few.map(|class| format!("{} ({})", corpus.classes[class], count(class))));
    if !few.is_empty() {
        warnings.push(format!(
            "very few examples of {}; add clips until each class has {FEW_EXAMPLES}, or better 20",
            few.join(", ")
        ));
    }
    let is_everywhere = |class: &usize| {
        audible.iter().all(|example| example.tags.contains(class) && example.spans.is_empty())
    };
    warnings.extend((0..faults.len()).find(is_everywhere).filter(|_| !audible.is_empty()).map(|class| {
        format!(
            "every clip is tagged {}, so any other sound may be taken for it; add clips without it, \
             as rows with no label or a folder named background",
            corpus.classes[class]
        )
    }));
    let silent = corpus.examples.iter().zip(clips).filter(|(example, _)| {
        is_silent(example) && example.tags.iter().any(|&class| faults[class].is_none())
    });
    let silent = Vec::from_iter(silent.map(|(_, clip)| clip.name.as_str()));
    warnings.extend(silent.first().map(|first| match silent.len() {
        1 => format!("{first} is tagged but silent; take it out"),
        count => format!("{count} tagged clips are silent, such as {first}; `hearken check` lists them"),
    }));
    warnings.extend(under_two_labels(corpus, clips));
    warnings
}

/// One warning for each pair of labels that share audio.
fn under_two_labels(corpus: &Corpus, clips: &[Clip]) -> Vec<String> {
    let examples = &corpus.examples[..clips.len()];
    let mut by_length = BTreeMap::<_, Vec<usize>>::new();
    for (index, example) in examples.iter().enumerate().filter(|(_, example)| !is_silent(example)) {
        by_length.entry(example.frames()).or_default().push(index);
    }
    let mut pairs = BTreeMap::<_, Vec<_>>::new();
    for group in by_length.values() {
        let mut exact = HashMap::new();
        for (place, &later) in group.iter().enumerate() {
            let copy = *exact.entry(&examples[later].levels).or_insert(later);
            let others = if group.len() > MOST_COMPARED { &[copy] } else { &group[..place] };
            let contradicts = |other: &&usize| {
                examples[**other].tags != examples[later].tags
                    && is_copy(&examples[**other], &examples[later])
            };
            if let Some(&earlier) = others.iter().find(contradicts) {
                let mut pair = [earlier, later];
                pair.sort_by_key(|&index| &examples[index].tags);
                pairs.entry(pair.map(|index| &examples[index].tags)).or_default().push(pair);
            }
        }
    }
    let label = |tags: &Vec<usize>| match tags[..] {
        [] => "background".to_owned(),
        _ => Vec::from_iter(tags.iter().map(|&class| corpus.classes[class].as_str())).join(" with "),
    };
    let warning = |(tags, copies): ([&Vec<usize>; 2], Vec<[usize; 2]>)| {
        let ([a, b], [first, second]) = (tags.map(label), copies[0].map(|index| &clips[index].name));
        let more = if copies.len() > 1 { format!(", and {} more", copies.len() - 1) } else { String::new() };
        format!(
            "the same audio stands under both {a} and {b} ({first} and {second}{more}); keep it under one"
        )
    };
    pairs.into_iter().map(warning).collect()
}

fn is_copy(a: &Example, b: &Example) -> bool {
    // A hundred cells rule out nearly every pair.
    let step = (a.levels.len() / 97).max(1) | 1;
    let cells = a.levels.iter().zip(&b.levels).step_by(step).filter(|(a, b)| **a > 0 || **b > 0);
    let differences = Vec::from_iter(cells.map(|(&a, &b)| f64::from(a) - f64::from(b)));
    let [low, high] = [0.15, 0.85].map(|share| quantile(differences.clone(), share));
    // Takes that were laid over one and the same noise still differ where they sound.
    let sounds_alike = || a.activity.iter().zip(&b.activity).all(|(a, b)| a.abs_diff(*b) < 128);
    let is_near = |gain: f64| {
        let cells = a.levels.iter().zip(&b.levels);
        let far = cells.filter(|(a, b)| (f64::from(**a) - f64::from(**b) - gain).abs() > 8.0 * SAME_AUDIO);
        far.count() <= a.levels.len() / 1000
    };
    low.zip(high).is_some_and(|(low, high)| {
        high - low < 2.0 * SAME_AUDIO && sounds_alike() && is_near((low + high) / 2.0)
    })
}
