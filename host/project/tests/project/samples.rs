//! Precision from a random sample.

use std::fs;

use hearken_detect::ModelFile;
use hearken_project::Verdict::{Right, Unsure, Wrong};
use hearken_project::{Answer, Drawn, Event, Sample, Verdict};

use crate::support::Desk;

const MODEL: &[u8] = include_bytes!("../../../../core/tests/fixtures/format-1.hkn");

/// 100 events, whose confidence rises with their onset from 0.5 to 0.995.
fn events(desk: &Desk) -> Vec<Event> {
    let event = |step: u8| {
        let onset = f64::from(step) / 8.0;
        Event::new(desk.path("card/a.wav"), onset, onset + 0.1, f32::from(100 + step) / 200.0)
    };
    (0..100).map(event).collect()
}

fn draw(desk: &Desk, events: Vec<Event>, size: usize, seed: u64) -> Sample {
    fs::write(desk.project.model_path(), MODEL).unwrap();
    let model = ModelFile::from_bytes(MODEL.to_vec()).unwrap();
    desk.project.draw_sample(&model, "chirp", 0.5, events, size, seed).unwrap()
}

fn answer(desk: &Desk, events: &[Drawn], verdict: impl Fn(&Drawn) -> Verdict) {
    let answer =
        |event: &Drawn| Answer::new(&event.recording, event.onset, event.offset, "chirp", verdict(event));
    desk.project.add_marks(&Vec::from_iter(events.iter().map(answer))).unwrap();
}

fn stored(desk: &Desk) -> Sample {
    desk.project.samples().unwrap().remove(0)
}

#[test]
fn a_draw_depends_on_its_seed_alone_and_favours_no_event() {
    let desk = Desk::new();
    let first = draw(&desk, events(&desk), 10, 0);
    assert_eq!(draw(&desk, events(&desk).into_iter().rev().collect(), 30, 0).events[..10], first.events);
    let mut counts = [0.0_f64; 10];
    for event in (0..40).flat_map(|seed| draw(&desk, events(&desk), 25, seed).events) {
        counts[(event.onset * 0.8) as usize] += 1.0;
    }
    // Chi-squared with nine degrees of freedom is over 27.9 once in a thousand.
    assert!(counts.iter().map(|count| (count - 100.0).powi(2) / 100.0).sum::<f64>() < 27.9, "{counts:?}");
}

#[test]
fn only_answers_to_the_sample_count() {
    let desk = Desk::new();
    let all = draw(&desk, events(&desk), 100, 1).events;
    answer(&desk, &all[..60], |_| Right);
    let sample = draw(&desk, events(&desk), 20, 2);
    assert_eq!((sample.population, sample.precision()), (100, None));
    let others = Vec::from_iter(
        all.into_iter().filter(|event| sample.events.iter().all(|own| own.onset != event.onset)),
    );
    answer(&desk, &others, |_| Right);
    answer(&desk, &sample.events[..8], |_| Right);
    answer(&desk, &sample.events[8..10], |_| Wrong);
    answer(&desk, &sample.events[10..11], |_| Unsure);
    let moved = stored(&desk).events[0].mark.clone().unwrap();
    desk.project.revise(&moved, |answer| answer.offset += 0.5).unwrap();

    let larger = draw(&desk, events(&desk), 40, 2);
    fs::remove_dir_all(desk.path("card")).unwrap();
    assert_eq!(stored(&desk), larger);
    let precision = larger.precision().unwrap();
    assert_eq!((precision.right, precision.wrong, precision.unsure), (8, 2, 1));
    // Wilson's interval for 8 of 10.
    assert!((precision.low - 0.490_162_5).abs() < 1e-6 && (precision.high - 0.943_317_8).abs() < 1e-6);

    fs::write(desk.project.model_path(), "another model").unwrap();
    assert!(desk.project.samples().unwrap().is_empty());
}

#[test]
fn the_threshold_is_the_lowest_that_gives_the_precision() {
    let desk = Desk::new();
    let sample = draw(&desk, events(&desk), 1000, 0);
    answer(&desk, &sample.events, |event| if event.confidence >= 0.775 { Right } else { Wrong });
    let (threshold, above) = stored(&desk).threshold_for(0.9).unwrap();
    assert_eq!((threshold, above.right, above.wrong), (0.75, 45, 5));
    assert_eq!(stored(&desk).threshold_for(0.4).unwrap().0, 0.5);
    answer(&desk, &sample.events, |event| if event.confidence >= 0.98 { Right } else { Wrong });
    assert_eq!(stored(&desk).threshold_for(0.9), None);
}
