//! The same timed labels, as each annotation tool saves them.

use crate::support::*;

const EXPECTED: &str = "a: barn owl wren barn owl@1.5-2.25 wren@4-6";

const PRAAT_LONG: &str = r#"File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 12
tiers? <exists>
size = 2
item []:
    item [1]:
        class = "IntervalTier"
        name = "birds"
        xmin = 0
        xmax = 12
        intervals: size = 3
        intervals [1]:
            xmin = 1.5
            xmax = 2.25
            text = "barn owl"
        intervals [2]:
            xmin = 2.25
            xmax = 4
            text = ""
        intervals [3]:
            xmin = 4
            xmax = 6
            text = "wren"
    item [2]:
        class = "TextTier"
        name = "notes"
        xmin = 0
        xmax = 12
        points: size = 1
        points [1]:
            number = 3
            mark = "a ""faint"" 2nd bird"
"#;

const PRAAT_SHORT: &str = r#"File type = "ooTextFile"
Object class = "TextGrid"
0 12 <exists> 2 ! 2 tiers
"IntervalTier" "barn owl" 0 12 1 1.5 2.25 "x"
"IntervalTier" "others" 0 12 2 0 4 "silent" 4 6 "wren"
"#;

const ELAN: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<ANNOTATION_DOCUMENT><TIME_ORDER>
<TIME_SLOT TIME_SLOT_ID="t1" TIME_VALUE="1500"/><TIME_SLOT TIME_SLOT_ID="t2" TIME_VALUE="2250"/>
<TIME_SLOT TIME_SLOT_ID="t3" TIME_VALUE="4000"/><TIME_SLOT TIME_SLOT_ID="t4" TIME_VALUE="6000"/>
</TIME_ORDER><TIER TIER_ID="default">
<ANNOTATION><ALIGNABLE_ANNOTATION TIME_SLOT_REF1="t1" TIME_SLOT_REF2="t2">
<ANNOTATION_VALUE>barn&#32;owl</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>
<ANNOTATION><ALIGNABLE_ANNOTATION TIME_SLOT_REF1="t3" TIME_SLOT_REF2="t4">
<ANNOTATION_VALUE>wren</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>
</TIER></ANNOTATION_DOCUMENT>"#;

const SONIC_LAYER: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE sonic-visualiser>
<sv><data><model id="1" sampleRate="8000" type="sparse"/><dataset id="0">
<point frame="12000" value="0" duration="6000" label="barn owl"/>
<point frame="32000" value="1" duration="16000" label="wren"/>
</dataset></data></sv>"#;

const SCAPER: &str = r#"{"file_metadata": {}, "annotations": [{"data": [
{"time": 0, "duration": 12, "value": {"label": "park", "role": "background"}},
{"time": 1.5, "duration": 0.75, "value": {"label": "barn owl", "role": "foreground"}},
{"time": 4, "duration": 2, "value": "wren"}]}]}"#;

const PRAAT_CHRONOLOGICAL: &str = r#""Praat chronological TextGrid text file"
0 12   ! Time domain.
2   ! Number of tiers.
"IntervalTier" "birds" 0 12
"TextTier" "notes" 0 12

! birds:
1 1.5 2.25
    "barn owl"
2 3 "faint"
1 4 6
    "wren"
"#;

const JAMS: &str = r#"{"file_metadata": {"title": "\"NaN\\"}, "annotations": [
{"namespace": "beat", "data": [{"time": 1, "duration": 0, "value": 1}]},
{"namespace": "chord", "data": [{"time": 0, "duration": 9, "value": "C:maj", "confidence": -Infinity}]},
{"namespace": "tag_open", "data": [{"time": 1.5, "duration": 0.75, "value": "barn owl", "confidence": NaN},
{"time": 4, "duration": 2, "value": "wren"}]}]}"#;

const AVIANZ: &str = r#"[{"Operator": "A"}, [1.5, 2.25, 0, 0, [{"species": "barn owl", "certainty": 100}]],
[4, 6, 300, 900, [{"species": "wren", "certainty": 50}, {"species": "Don't Know", "certainty": 0}]]]"#;

#[test]
fn a_tool_that_is_not_read_is_named_with_the_way_out() {
    for (name, text, expected) in [
        ("birds.json", r#"{"data": {"collection_type": "annotation_project"}}"#, "Whombat"),
        ("a.aup3", "SQLite format 3\0", "in Audacity, export its labels"),
        ("a.sv", "BZh9\0", "Export Annotation Layer"),
        ("list.ods", "PK\x03\x04", "save it as .xlsx or CSV"),
    ] {
        let card = Card::with(&["a.wav"]);
        card.save(name, text);
        for refusal in [outcome(card.read(name)), outcome(card.folder())] {
            assert!(refusal.contains(name) && refusal.contains(expected), "{refusal}");
        }
    }
}

#[test]
fn files_beside_a_recording_agree() {
    for (name, text) in [
        ("a.TextGrid", PRAAT_LONG),
        ("a.TextGrid", PRAAT_SHORT),
        ("a.eaf", ELAN),
        ("a.svl", SONIC_LAYER),
        ("a.xml", SONIC_LAYER),
        ("a.TextGrid", PRAAT_CHRONOLOGICAL),
        ("a.jams", SCAPER),
        ("a.jams", JAMS),
        ("a.wav.data", AVIANZ),
        ("a.csv", "min_f,min_t,max_f,max_t,label\n300,1.5,900,2.25,barn owl\n300,4,900,6,wren\n"),
        ("a.csv", "at (ms),dur (ms),what\n1500,750,barn owl\n4000,2000,wren\n"),
        ("a.csv", "1.500000000,7.5,0.750000000,barn owl\n4.000000000,9.5,2.000000000,wren\n"),
        ("a.csv", "1.5,0,0.75,barn owl\n4,1,2,wren\n"),
        ("a.csv", "1.500000000,440,0.750000000,0.8,barn owl\n4.000000000,880,2.000000000,0.8,wren\n"),
        ("a.csv", "1.500000000,2.250000000,300,900,barn owl\n4.000000000,6.000000000,300,900,wren\n"),
        ("a.csv", "1.500000000,0.750000000,barn owl\n4.000000000,2.000000000,wren\n"),
        ("a.csv", "TIME,VALUE,DURATION,LABEL\n1.5,0,0.75,barn owl\n4,1,2,wren\n"),
        ("a.csv", "start,end,label\nms,ms,\n1500,2250,barn owl\n4000,6000,wren\n"),
        ("a.csv", "barn owl,1.5,2.25\nwren,4,6\n"),
        ("a.lab", "1.5 2.25 barn owl\n  4.0   6.0  wren\n"),
        ("a.txt", "1,5 2,25 barn owl\n4,0 6,0 wren\n"),
        ("a.txt", "onset offset label\n1.5 2.25 barn owl\n4 6 wren\n"),
        ("a.txt", "a.wav 1.5 2.25 barn owl\na.wav 4 6 wren\n"),
        ("a.txt", "1.5\t2.25\t0.75\tbarn owl\n4\t6\t2\twren\n"),
        (
            "a.txt",
            "birds\t\t00:00:01.500\t1.5\t00:00:02.250\t2.25\tbarn owl\nbirds\t\t00:00:04.000\t4\t00:00:06.000\t6\twren\n",
        ),
        (
            "a.json",
            r#"{"events": [{"start": 1.5, "end": 2.25, "label": "barn owl"}, {"start": 4, "end": 6, "label": "wren"}]}"#,
        ),
    ] {
        let card = Card::with(&["a.wav"]);
        card.save(name, text);
        let set = card.folder().unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(summary(&set), EXPECTED, "{text}");
    }
}

#[test]
fn a_label_may_be_a_word_that_names_columns() {
    let card = Card::with(&["a.wav"]);
    card.save("a.txt", "1\t2\trecording\n3\t4\towl\n");
    assert_eq!(summary(&card.folder().unwrap()), "a: owl recording recording@1-2 owl@3-4");
}

#[test]
fn label_studio_exports_agree() {
    let owl = r#"{"start": 1.5, "end": 2.25, "labels": ["owl, barn"]}"#;
    let first = "/data/upload/3/0badcafe-my_take.wav";
    let second = "/data/local-files/?d=site%2Fb.wav";
    let third = "s3://bucket/c.wav";
    let tasks = format!(
        r#"[{{"data": {{"audio": "{first}"}}, "annotations": [
               {{"result": [{{"value": {owl}}}, {{"value": {{"choices": ["clear"]}}}}]}},
               {{"was_cancelled": true, "result": [{{"value": {{"start": 7, "end": 8, "labels": ["fox"]}}}}]}}]}},
            {{"data": {{"audio": "{second}"}}, "annotations": [{{"result": []}}]}},
            {{"data": {{"audio": "{third}"}}, "annotations": []}}]"#
    );
    let brief = format!(
        r#"[{{"audio": "{first}", "birds": [{owl}], "annotator": 1, "annotation_id": 1}},
            {{"audio": "{second}", "annotator": 1, "annotation_id": 2}}, {{"audio": "{third}"}}]"#
    );
    let csv = format!(
        "annotation_id,annotator,audio,birds\n1,1,{first},\"[{}]\"\n2,1,{second},\n,,{third},\n",
        owl.replace('"', "\"\"")
    );
    let card = Card::with(&["site/my take.wav", "site/b.wav", "site/c.wav"]);
    for export in [tasks, brief, csv] {
        let set = card.table(&export).unwrap();
        assert_eq!(summary(&set), "b: | my take: owl, barn owl, barn@1.5-2.25", "{export}");
        assert!(has_notice(&set, "1 row not yet labelled"), "{:?}", set.notices);
    }
    let choices = "audio,topic\nb.wav,owl\nc.wav,\"{\"\"choices\"\": [\"\"owl\"\", \"\"fox\"\"]}\"\n";
    assert_eq!(summary(&card.table(choices).unwrap()), "b: owl | c: fox owl");
}

#[test]
fn an_edge_impulse_export_is_read_from_its_root() {
    let card = Card::with(&["training/a.wav", "training/b.wav", "testing/c.wav"]);
    let periods = r#"[{"label": "noise", "startIndex": 0, "endIndex": 999}, {"label": "tap", "startIndex": 1000, "endIndex": 1500}]"#;
    card.save(
        "training/info.labels",
        format!(
            r#"{{"files": [{{"path": "a.wav", "label": {{"type": "multi-label", "labels": {periods}}}}},
                          {{"path": "b.wav", "label": {{"type": "unlabeled"}}}}]}}"#
        ),
    );
    card.save(
        "testing/info.labels",
        r#"{"files": [{"path": "c.wav", "label": {"type": "label", "label": "tap"}}]}"#,
    );
    assert_eq!(summary(&card.folder().unwrap()), "c: tap | a: tap tap@1-1.5");
}
