//! Chooses the events whose audio a detection report carries.

use std::fs::File;
use std::io::Read;

use hearken_audio::Channel;
use rayon::prelude::*;
use serde_json::{Map, Value, json};

use crate::{Event, Recording, Report, sounds};

/// In a page that has no room for all.
const MOST_SOUNDS: usize = 500;
const MARGIN_SECONDS: f64 = 0.5;
/// Of one event. The page plays the rest from its recording.
const LONGEST_SECONDS: f64 = 61.0;
const LONGEST_SAMPLES: f64 = 3e6;
/// Enough to get past a recording's header.
const HEAD_BYTES: u64 = 16 << 10;

pub(crate) fn data(report: &Report, recordings: &[Recording]) -> Value {
    let events: Vec<(usize, &Event)> = report.events(recordings).collect();
    let rate = report.sample_rate;
    let channel_of =
        |&(recording, event): &(usize, &Event)| event.channel.unwrap_or(recordings[recording].channel);
    let stretch = |index: usize| {
        let event = events[index].1;
        let start = (event.onset - MARGIN_SECONDS).max(0.0);
        let longest = LONGEST_SECONDS.min(LONGEST_SAMPLES / f64::from(rate));
        (index, start..(event.offset + MARGIN_SECONDS).min(start + longest))
    };
    let has_file = |index: &usize| !recordings[events[*index].0].path.as_os_str().is_empty();
    let mut chosen: Vec<_> =
        by_priority(&events, report.classes.len(), has_file).into_iter().map(stretch).collect();
    if chosen.iter().map(|(_, seconds)| sounds::samples_in(seconds, rate)).sum::<f64>()
        > sounds::BUDGET_FOR_ALL
    {
        // So that each new report carries events that have not been heard yet.
        chosen.sort_by_key(|(index, _)| events[*index].1.verdict.is_some());
        chosen.truncate(MOST_SOUNDS);
        sounds::keep_fitting(&mut chosen, rate);
    }
    let sounds = chosen.par_iter().map(|(index, seconds)| {
        let (recording, event) = events[*index];
        let sound = sounds::data(&recordings[recording].path, channel_of(&events[*index]), seconds, rate);
        json!({ "event": index, "band": event.band, "sound": sound })
    });
    let by_event = |value: &dyn Fn(&(usize, &Event)) -> Option<Value>| -> Map<_, _> {
        events
            .iter()
            .enumerate()
            .filter_map(|(index, event)| Some((index.to_string(), value(event)?)))
            .collect()
    };
    json!({
        "paths": recordings.iter().map(|recording| recording.path.to_string_lossy()).collect::<Value>(),
        "fingerprints": recordings.par_iter().map(fingerprint).collect::<Vec<_>>(),
        "sounds": sounds.collect::<Vec<_>>(),
        "verdicts": by_event(&|(_, event)| Some(event.verdict?.name().into())),
        "channels": by_event(&|event| match channel_of(event) {
            Channel::Number(number) => Some(number.get().into()),
            _ => None,
        }),
    })
}

/// The browser keeps a recording's marks under this. Recorders on one schedule give their files the same names, so
/// it follows the audio too.
fn fingerprint(recording: &Recording) -> Option<String> {
    const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    let Recording { path, events, .. } = recording;
    let name = path.file_name().filter(|_| !events.is_empty())?.to_string_lossy();
    let mut bytes = path.as_os_str().as_encoded_bytes().to_vec();
    if path.is_file() {
        // One that cannot be read is known by its path alone.
        File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut bytes)).ok();
    }
    Some(format!("{name}:{:08x}", CRC.checksum(&bytes)))
}

/// Any first part of this order has the classes in equal shares, each spread evenly over its confidences.
fn by_priority(events: &[(usize, &Event)], classes: usize, is_wanted: impl Fn(&usize) -> bool) -> Vec<usize> {
    let mut of_class = vec![Vec::new(); classes];
    (0..events.len()).filter(is_wanted).for_each(|index| of_class[events[index].1.class].push(index));
    let mut turns = Vec::new();
    for mut indices in of_class {
        indices.sort_by(|&a, &b| events[b].1.confidence.total_cmp(&events[a].1.confidence));
        // Reversing the bits of the ranks orders them first, middle, quarters, eighths.
        let mut ranks: Vec<usize> = (0..indices.len()).collect();
        ranks.sort_by_key(|rank| rank.reverse_bits());
        turns.extend(ranks.into_iter().map(|rank| indices[rank]).enumerate());
    }
    turns.sort_unstable();
    turns.into_iter().map(|(_, index)| index).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_class_and_every_confidence_come_early() {
        let events: Vec<Event> =
            (0..9).map(|n| Event::new(usize::from(n == 8), 0.0, 1.0, 1.0 - n as f32 / 10.0)).collect();
        let events: Vec<_> = events.iter().map(|event| (0, event)).collect();
        assert_eq!(by_priority(&events, 2, |_| true), [0, 8, 4, 2, 6, 1, 5, 3, 7]);
    }
}
