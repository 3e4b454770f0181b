//! The pages, run in headless Chromium. They stay in `target/tmp/report`, with screenshots, for a look.

mod browser;

use std::path::PathBuf;

use browser::{folder, visit, visit_as};
use hearken_core::Model;
use hearken_core::internal::{Spec, seal};
use hearken_report::{Coverage, Event, Recording, Report, Verdict, Word};
use serde_json::json;

const MARKUP: &str = "</script><img src=x>";

/// A report on a model whose first two class names would do harm as markup and as a formula.
fn report() -> Report {
    let model = Model::from_bytes(include_bytes!("../../../../core/tests/fixtures/format-1.hkn")).unwrap();
    let names: Vec<&str> = [MARKUP, "=1+1"].into_iter().chain(model.class_names().skip(2)).collect();
    let mut bytes = vec![0; model.file_len() + 100];
    let mut front_end = model.spec().front_end;
    let slopes =
        vec![(front_end.fft_len() / 4 / front_end.band_slopes.len()) as u8; front_end.band_slopes.len()];
    (front_end.first_bin, front_end.band_slopes) = (0, &slopes);
    seal(&Spec { class_names: &names.join("\n"), front_end, ..*model.spec() }, &mut bytes).unwrap();
    let slope = (0..160).map(|at| -((at / 16 - at % 16) as f32).abs()).collect();
    Report::new(MARKUP, &Model::from_bytes(&bytes).unwrap())
        .with_note("<!--")
        .with_words([Word::new(1, 16, slope)])
}

/// Six quiet seconds with a 2 kHz tone from 1 to 2 s.
fn recording(name: &str) -> PathBuf {
    let tone = |n: u32| {
        if (16_000..32_000).contains(&n) {
            60.0 * (f64::from(n) * std::f64::consts::TAU / 8.0).sin()
        } else {
            0.0
        }
    };
    let hiss = |n: u32| {
        f64::from(
            n.wrapping_mul(n).wrapping_mul(2_654_435_761).rotate_left(13).wrapping_mul(2_246_822_519) >> 29,
        )
    };
    let path = folder().join(name);
    hearken_audio::write_wav(
        &path,
        16_000,
        &(0..96_000).map(|n| (tone(n) + hiss(n)) as i16).collect::<Vec<_>>(),
    )
    .unwrap();
    path
}

#[test]
fn marks_become_a_table_that_trains() {
    let mut dawn = Recording::new(recording("pond, 20240501_055958.wav"), MARKUP, 6.0);
    dawn.events =
        vec![Event::new(1, 1.0, 2.0, 0.9), Event::new(1, 3.5, 4.0, 0.8), Event::new(0, 5.25, 5.5, 0.7)];
    let script = r##"
        const cards = all(".event");
        const played = [];
        AudioBufferSourceNode.prototype.start = function () { played.push(this.buffer.getChannelData(0)); };
        AudioBufferSourceNode.prototype.stop = () => {};
        cards[0].querySelector(".plot").click();
        const tone = played[0].slice(12000, 20000);
        const crossings = tone.filter((sample, at) => at > 0 && sample > 0.2 && tone[at - 1] <= 0.2).length;

        const canvas = cards[0].querySelector("canvas");
        const column = canvas.getContext("2d").getImageData(canvas.width / 2, 0, 1, canvas.height).data;
        const greens = column.filter((_, at) => at % 4 === 1);
        const brightest = data.band[1] - (greens.indexOf(Math.max(...greens)) + 1) / canvas.height * (data.band[1] - data.band[0]);

        const hours = () => texts("#by-hour title").slice(5, 7);
        const before = hours();
        cards[0].querySelector("button.right").click();
        cards[1].querySelector("button.wrong").click();
        cards[2].querySelector("button.wrong").click();
        choose(cards[2].querySelector("select"), "=1+1");
        let table;
        HTMLAnchorElement.prototype.click = () => {};
        URL.createObjectURL = (blob) => { table = blob.text(); };
        document.getElementById("download").click();
        return {
            seen: [texts("h1"), texts(".event h3"), all("img").length, before],
            after: [hours(), texts("#left-out")],
            heard: [played[0].length / data.sampleRate, Math.round(crossings / 50) * 100, Math.round(brightest / 200) * 200],
            kept: new Marks(data.review).counts(),
            table: await table,
        };"##;
    let Some(found) = visit("marks", &report().detections(&[dawn]), script) else { return };
    let hours = ["05:00: 1 event in 2.0 s", "06:00: 2 events in 4.0 s"];
    assert_eq!(found["seen"], json!([[MARKUP], ["=1+1", "=1+1", MARKUP], 0, hours]));
    assert_eq!(found["heard"], json!([2, 2000, 2000]), "seconds played, their pitch, and the pitch drawn");
    assert_eq!(found["kept"], json!({ "made": 3, "unsaved": 0 }));
    let hours = ["05:00: 1 event in 2.0 s", "06:00: 0 events in 4.0 s"];
    assert_eq!(found["after"], json!([hours, ["The charts leave out 2 events marked wrong."]]));

    let table = found["table"].as_str().unwrap();
    assert!(table.contains(",1.000,2.000,'=1+1,right,\n"), "{table}");
    let path = folder().join("reviewed.csv");
    std::fs::write(&path, table).unwrap();
    let set = hearken_labels::read_clips(&path, &Default::default()).unwrap();
    assert_eq!(set.classes, ["=1+1"]);
    let clips: Vec<_> = set
        .clips
        .iter()
        .map(|clip| (clip.path.is_file(), clip.excerpt.clone().unwrap(), &clip.tags[..]))
        .collect();
    assert_eq!(clips, [(true, 0.5..2.5, &[0][..]), (true, 3.0..4.5, &[]), (true, 4.75..6.0, &[0])]);
}

#[test]
fn a_long_event_is_carried_whole_and_every_event_has_its_audio_if_there_is_room() {
    let mut dawn = Recording::new(recording("long.wav"), "long.wav", 6.0);
    dawn.events = vec![Event::new(0, 0.5, 5.5, 0.9); 140];
    let html = report().detections(&[dawn]);
    let script = r##"
        let seconds;
        AudioBufferSourceNode.prototype.start = function () { seconds = this.buffer.duration; };
        AudioBufferSourceNode.prototype.stop = () => {};
        // The second click stops it, or the browser would draw its cursor until its time was up.
        document.querySelector(".plot").click();
        document.querySelector(".plot").click();
        return [seconds, data.review.sounds.filter(({ sound }) => sound).length, texts("#position"), all("#audible").length];"##;
    let Some(found) = visit("long", &html, script) else { return };
    assert_eq!(found, json!([6, 140, ["1 to 24 of 140"], 0]));
}

#[test]
fn the_next_report_does_not_ask_again() {
    let page = |path: &PathBuf, events: &[Event]| {
        let mut dawn = Recording::new(path, "dawn", 6.0);
        dawn.events = events.to_vec();
        report().detections(&[dawn])
    };
    let path = recording("asked_20240501_053000.wav");
    let profile = tempfile::tempdir().unwrap();
    let mark = r##"document.querySelector(".event button.wrong").click(); return texts("#advice");"##;
    let Some(advice) = visit_as(profile.path(), "first", &page(&path, &[Event::new(0, 1.0, 2.0, 0.9)]), mark)
    else {
        return;
    };
    assert_eq!(advice, json!(["Only this browser has 1 new mark."]));

    // Another model's events: the same sound with other bounds, one marked in a table, and two that are new.
    let mut events =
        [(0, 1.1), (0, 3.0), (0, 4.5), (1, 1.1)].map(|(class, at)| Event::new(class, at, at + 1.0, 0.8));
    events[1].verdict = Some(Verdict::Wrong);
    let look = r##"return [texts("#position")[0], texts("#by-hour title")[5]];"##;
    let found = visit_as(profile.path(), "second", &page(&path, &events), look).unwrap();
    assert_eq!(found, json!(["1 to 2 of 2 not yet marked", "05:00: 2 events in 6.0 s"]));

    hearken_audio::write_wav(&path, 16_000, &[7; 96_000]).unwrap();
    let other_card = visit_as(profile.path(), "third", &page(&path, &events), look).unwrap();
    assert_eq!(other_card[0], "1 to 3 of 3 not yet marked");
}

#[test]
fn a_hundred_thousand_events_make_a_small_page() {
    let recordings: Vec<Recording> = (0..20)
        .map(|at| {
            let name = format!("202406{:02}_{:02}0000.wav", 1 + at / 4, 4 + at % 4 * 5);
            let mut recording = Recording::new(recording(&name), name, 6.0);
            let event = |n: usize| {
                Event::new(
                    n % 2,
                    (n % 50) as f64 / 10.0,
                    (n % 50) as f64 / 10.0 + 0.5,
                    (n % 1000) as f32 / 1000.0,
                )
            };
            recording.events = (0..5_000).map(event).collect();
            recording
        })
        .collect();
    let html = report().detections(&recordings);
    assert!(html.len() < 16_000_000, "{} bytes", html.len());
    let script = r##"
        const steps = [];
        const note = () => steps.push([texts("#position")[0].replace(/of \d{3}$/, "of a sample"), all("*").length < 2000]);
        note();
        document.getElementById("audible").click();
        note();
        document.getElementById("audible").click();
        document.getElementById("next").click();
        note();
        choose(document.getElementById("class"), "1");
        choose(document.getElementById("least"), "0.9");
        note();
        return steps;"##;
    let Some(found) = visit("many", &html, script) else { return };
    assert_eq!(
        found,
        json!([
            ["1 to 24 of 100,000", true],
            ["1 to 24 of a sample", true],
            ["25 to 48 of 100,000", true],
            ["1 to 24 of 5,000", true]
        ])
    );
}

#[test]
fn an_evaluation_shows_curves_words_and_mistakes() {
    let path = recording("clip.wav");
    let clips = [(true, 0.9, true), (false, 0.8, true), (true, 0.3, false), (false, 0.1, false)].map(
        |(tagged, score, found)| {
            let mut clip = Recording::new(&path, "clip.wav", 6.0);
            clip.scores = vec![0.0, score];
            clip.tags.extend(tagged.then_some(1));
            clip.true_events.extend(tagged.then_some(Event::new(1, 1.0, 2.0, 1.0)));
            clip.events.extend(found.then_some(Event::new(1, 1.1, 2.1, score)));
            clip
        },
    );
    let script = r##"
        const count = (selector) => all(selector).length;
        return [texts("#classes small").slice(1, 4), texts("#mistakes .wrong"), texts("#examples .right"),
            ["#words canvas", "#mistakes canvas", "#mistakes .found", "#mistakes .truth", "img"].map(count)];"##;
    let Some(found) = visit("evaluation", &report().evaluation(&clips), script) else { return };
    let expected = json!([
        ["No clip has this tag", "Found 1 of 2, 1 false", "Average precision 0.83"],
        ["false alarm, score 0.80", "missed, score 0.30"],
        ["found, score 0.90"],
        [1, 2, 1, 1, 0]
    ]);
    assert_eq!(found, expected);
}

#[test]
fn nothing_found_is_still_a_page() {
    let html = report().detections(&[Recording::new("gone.wav", "gone.wav", 0.0)]);
    let Some(found) = visit("empty", &html, r##"return texts("#position");"##) else { return };
    assert_eq!(found, json!(["No events"]));
}

/// Finds text that overprints other text, is cut off by a scrolling box, or makes the page wider than its window,
/// on a computer and on a phone.
const LAYOUT_FAULTS: &str = r##"
    const layoutFaults = async () => [...(await faultsAt("auto")), ...(await faultsAt("390px"))];
    const faultsAt = async (width) => {
        document.querySelector("main").style.width = width;
        await drawn();
        const boxes = all("svg text, .plot .label, .pitches > *, .times > span, td").map((node) => [node, node.getBoundingClientRect()]);
        const overlap = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom;
        const overprinted = boxes.filter(([, a], at) => boxes.slice(0, at).some(([, b]) => overlap(a, b)));
        const isCut = (node) => node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1;
        const tall = all(".path").filter((node) => node.offsetHeight > 25);
        const faulty = [...overprinted.map(([node]) => node), ...all("main, .card").filter(isCut), ...tall];
        return faulty.map((node) => `${width}: ${node.textContent.slice(0, 30)}`);
    };"##;

#[test]
fn a_stations_page_shows_activity_and_gaps_and_its_marks_train() {
    let start: jiff::Timestamp = "2026-05-01T00:00Z".parse().unwrap();
    let hour = |hour: i64| start + jiff::SignedDuration::from_hours(hour);
    let zone = jiff::tz::TimeZone::fixed(jiff::tz::offset(2));
    let mut coverage = Coverage::new(zone.clone(), vec![hour(0)..hour(30), hour(80)..hour(100)]);
    coverage.add_gap(hour(30)..hour(80), "not running");
    let folder = "a very long path/".repeat(12);
    let mut clip = Recording::new(recording("owl.wav"), format!("{folder}owl.wav"), 6.0);
    clip.start = Some(zone.to_datetime(hour(3)));
    clip.events.push(Event::new(0, 1.0, 2.0, 0.9));
    let mut rest = Recording::new("", "", 86_400.0);
    rest.start = Some(jiff::civil::date(2026, 5, 1).into());
    rest.events = (1..40).map(|class| Event::new(class, 5.5 * 3600.0, 5.6 * 3600.0, 0.5)).collect();
    let classes = (0..40).map(|class| format!("Phylloscopus collybita {class}")).collect();
    let html = Report::of_station("pond", classes, None).station(&[clip, rest], &coverage);
    let script = r##"
        document.querySelector(".event button.right").click();
        let table;
        HTMLAnchorElement.prototype.click = () => {};
        URL.createObjectURL = (blob) => { table = blob.text(); };
        document.getElementById("download").click();
        document.querySelector("#classes .unfold").click();
        return {
            seen: [texts("#by-hour title")[5], texts("#by-day text").filter((text) => text.startsWith("2026")), texts("#gap-list td")],
            counts: ["#classes tr", ".event", ".event .marks"].map((selector) => all(selector).length),
            faults: await layoutFaults(),
            table: await table,
        };"##;
    let Some(found) = visit("station", &html, &format!("{LAYOUT_FAULTS}{script}")) else { return };
    let days = ["2026-05-01", "2026-05-02", "2026-05-03", "2026-05-04", "2026-05-05"];
    let gap = ["not running", "2026-05-02 08:00:00", "50.0 h"];
    assert_eq!(found["seen"], json!(["05:00: 40 events in 3.0 h", days, gap]));
    assert_eq!((&found["counts"], &found["faults"]), (&json!([41, 24, 1]), &json!([])));

    let path = browser::folder().join("station.csv");
    std::fs::write(&path, found["table"].as_str().unwrap()).unwrap();
    let set = hearken_labels::read_clips(&path, &Default::default()).unwrap();
    assert!(
        set.classes == ["Phylloscopus collybita 0"] && set.clips.len() == 1 && set.clips[0].path.is_file()
    );
}

#[test]
fn the_names_of_crowded_events_do_not_overprint() {
    let mut clip = Recording::new(recording("crowded.wav"), "a/long/path/".repeat(20), 6.0);
    clip.scores = vec![0.9, 0.9];
    clip.events = (0..14).map(|at| Event::new(at % 2, at as f64 * 0.4, at as f64 * 0.4 + 0.3, 0.9)).collect();
    clip.true_events = clip.events.clone();
    let script = r##"return [await layoutFaults(), all(".plot .label").length > 3];"##;
    let Some(found) = visit("crowded", &report().evaluation(&[clip]), &format!("{LAYOUT_FAULTS}{script}"))
    else {
        return;
    };
    assert_eq!(found, json!([[], true]));
}
