//! The tiers of Praat and ELAN, and ELAN's links to its recordings.

use crate::support::*;

/// A name, which may be followed by `<parent`, and texts for the stretches 1 to 2, 3 to 4 and so on. `_` is none.
type Tier<'a> = (&'a str, &'a [&'a str]);

fn stretches<'a>(texts: &'a [&'a str]) -> impl Iterator<Item = (usize, &'a str)> {
    texts.iter().enumerate().filter(|(_, text)| **text != "_").map(|(at, text)| (2 * at + 1, *text))
}

fn praat(tiers: &[Tier]) -> String {
    let mut text = format!("File type = \"ooTextFile\"\n\"TextGrid\"\n0 12 <exists> {}\n", tiers.len());
    for (name, texts) in tiers {
        text += &format!("\"IntervalTier\" \"{name}\" 0 12 {}\n", stretches(texts).count());
        text.extend(stretches(texts).map(|(at, label)| format!("{at} {} \"{label}\"\n", at + 1)));
    }
    text
}

fn praat_table(tiers: &[Tier]) -> String {
    let rows = tiers.iter().flat_map(|(name, texts)| {
        stretches(texts).map(move |(at, text)| format!("{at}\t{name}\t{text}\t{}\n", at + 1))
    });
    format!("tmin\ttier\ttext\ttmax\n{}", String::from_iter(rows))
}

fn elan(tiers: &[Tier]) -> String {
    elan_with("", tiers)
}

fn elan_with(header: &str, tiers: &[Tier]) -> String {
    let slots = (1..9).map(|at| format!(r#"<TIME_SLOT TIME_SLOT_ID="t{at}" TIME_VALUE="{at}000"/>"#));
    let mut text = format!(
        "<ANNOTATION_DOCUMENT><HEADER>{header}</HEADER><TIME_ORDER>{}</TIME_ORDER>",
        String::from_iter(slots)
    );
    for (name, texts) in tiers {
        let (name, parent) = name.split_once('<').unwrap_or((name, ""));
        let link = if parent.is_empty() { String::new() } else { format!(r#"PARENT_REF="{parent}""#) };
        text += &format!(r#"<TIER TIER_ID="{name}" {link}>"#);
        for (at, label) in stretches(texts) {
            let (kind, place) = match parent {
                "" => ("ALIGNABLE", format!(r#"TIME_SLOT_REF1="t{at}" TIME_SLOT_REF2="t{}""#, at + 1)),
                _ => ("REF", format!(r#"ANNOTATION_REF="{parent}{at}""#)),
            };
            text += &format!(
                r#"<{kind}_ANNOTATION ANNOTATION_ID="{name}{at}" {place}><ANNOTATION_VALUE>{label}</ANNOTATION_VALUE></{kind}_ANNOTATION>"#
            );
        }
        text += "</TIER>";
    }
    text + "</ANNOTATION_DOCUMENT>"
}

const EXPECTED: &str = "a: fox owl owl@1-2 fox@3-4 owl@5-6";
const SOUNDS: Tier = ("sounds", &["owl", "fox", "owl"]);

#[test]
fn marks_measurements_and_sentences_are_not_classes() {
    let layouts: [&[Tier]; 10] = [
        &[SOUNDS, ("f0", &["_", "_", "_", "440"])],
        &[("owl", &["1", "_", "1"]), ("fox", &["_", "1"])],
        &[("owl", &["0.", "_", "0."]), ("fox", &["_", "0."])],
        &[("owl", &["0.", "_", "1."]), ("fox", &["_", "0."])],
        &[("owl", &["1", "0", "1"]), ("fox", &["0", "1", "0"]), ("wren", &["0"])],
        &[("owl", &["2", "_", "5"]), ("fox", &["_", "3"])],
        &[("owl", &["v", "_", "v"]), ("fox", &["_", "v"])],
        &[SOUNDS, ("pitch", &["812.5", "640.1"]), ("quality", &["3", "1", "3"])],
        &[SOUNDS, ("story", &["_", "_", "_", "A van passes"])],
        &[SOUNDS, ("Beschreibung", &["Der Hund steht auf", &"sehr lang ".repeat(11)])],
    ];
    for (tiers, write) in
        layouts.iter().flat_map(|tiers| [praat, praat_table, elan].map(|write| (tiers, write)))
    {
        let card = Card::with(&["a.wav"]);
        card.save("a.txt", write(tiers));
        let set = card.folder().unwrap_or_else(|error| panic!("{tiers:?}: {error}"));
        assert_eq!(summary(&set), EXPECTED, "{}", write(tiers));
        assert!(tiers[0] != SOUNDS || has_notice(&set, tiers[1].0), "{:?}", set.notices);
    }
}

#[test]
fn a_dependent_tier_names_empty_segments_and_gives_way_to_labels() {
    let card = Card::with(&["a.wav"]);
    let layouts: [&[Tier]; 5] = [
        &[("parts", &["seg01", "seg02", "seg03"]), ("kind<parts", SOUNDS.1)],
        &[("parts", &["", "", "", ""]), ("kind<parts", SOUNDS.1)],
        &[("parts", &["1", "2", "3"]), ("kind<parts", SOUNDS.1), ("mood<kind", &["calm", "cross"])],
        &[("parts", &["", "", ""]), ("owl<parts", &["x", "_", "x"]), ("fox<parts", &["_", "x"])],
        &[SOUNDS, ("mood<sounds", &["calm", "cross", "calm"])],
    ];
    for tiers in layouts {
        card.save("a.eaf", elan(tiers));
        let set = card.folder().unwrap();
        assert_eq!(summary(&set), EXPECTED, "{tiers:?}");
        assert!(has_notice(&set, "tiers left out"));
    }
    assert_eq!(card.read_with("", "label=mood").unwrap().classes, ["calm", "cross"]);
}

#[test]
fn two_tiers_about_the_same_stretches_are_for_the_user_to_choose() {
    let card = Card::with(&["a.wav", "b.wav"]);
    card.save("a.TextGrid", praat(&[SOUNDS, ("mood", &["calm", "cross", "calm"])]));
    card.save("b.TextGrid", praat(&[("sounds", &[]), ("mood", &["calm"])]));
    assert!(outcome(card.folder()).contains("--label-column mood or --label-column sounds"));
    assert_eq!(outcome(card.read_with("", "label=Sounds")), format!("{EXPECTED} | b:"));
    assert!(outcome(card.read_with("", "label=sond")).contains("no column or tier `sond`"));
}

#[test]
fn a_tier_that_may_hold_short_sentences_is_for_the_user_to_choose() {
    let card = Card::with(&["a.wav"]);
    let tiers: [Tier; 3] = [
        ("description", &["_", "_", "_", "Door closes"]),
        ("scene", &["_", "_", "Dog walks away", "He barks twice"]),
        ("scene", &["_", "_", "老狗站起来走向大门", "小狗躺在墙边没有动"]),
    ];
    for tier in tiers {
        card.save("a.eaf", elan(&[SOUNDS, tier]));
        let expected =
            format!("`{}` may hold sentences, not the names of classes; give --label-column sounds ", tier.0);
        assert!(outcome(card.folder()).contains(&expected), "{}", outcome(card.folder()));
        assert_eq!(outcome(card.read_with("", "label=sounds")), EXPECTED);
    }
    card.save("a.eaf", elan(&[SOUNDS, ("birds", &["_", "_", "Great grey owl", "Great grey owl"])]));
    assert_eq!(card.folder().unwrap().classes, ["Great grey owl", "fox", "owl"]);
}

#[test]
fn tiers_that_share_a_text_are_not_merged_without_a_word() {
    let card = Card::with(&["a.wav"]);
    card.save("a.eaf", elan(&[("owl", &["A", "B"]), ("fox", &["_", "_", "B", "C"])]));
    assert!(has_notice(&card.folder().unwrap(), "the tiers `fox`, `owl` all say `b`"));
}

#[test]
fn a_tier_has_one_role_in_all_files() {
    let card = Card::with(&["a.wav", "b.wav"]);
    card.save("a.TextGrid", praat(&[("syllables", &["a", "b", "c"])]));
    card.save("b.TextGrid", praat(&[("syllables", &["x"])]));
    assert_eq!(card.folder().unwrap().classes, ["a", "b", "c", "x"]);
}

#[test]
fn elan_says_which_recording_it_labels_and_from_when() {
    let media = |file: &str, kind: &str, origin: u32| {
        format!(
            r#"<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/old/{file}" MIME_TYPE="{kind}/*" TIME_ORIGIN="{origin}"/>"#
        )
    };
    for (name, header, expected) in [
        ("first pass.eaf", media("my%20take.wav", "audio", 0), "my take: owl owl@1-2"),
        (
            "notes/x.eaf",
            media("film.mp4", "video", 9000) + &media("b.wav", "audio", 1500),
            "b: owl owl@2.5-3.5",
        ),
        ("b.eaf", media("renamed.wav", "audio", 500), "b: owl owl@1.5-2.5"),
        ("b.eaf", media("my take.wav", "audio", 0), "my take: owl owl@1-2"),
    ] {
        let card = Card::with(&["my take.wav", "b.wav"]);
        card.save(name, elan_with(&header, &[("sounds", &["owl"])]));
        assert_eq!(outcome(card.folder()), expected, "{header}");
    }
}
