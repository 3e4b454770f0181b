//! Columns that the user names outright, and one reading for all the files of a source.

use hearken_labels::{read_clip_sources, read_tagged_clips};

use crate::support::*;

const EXPECTED: &str = "a: owl owl@1.5-2 | b: fox fox@3-4";

fn card() -> Card {
    Card::with(&["a.wav", "b.wav"])
}

#[test]
fn any_column_can_be_named_or_numbered() {
    let card = card();
    for (table, flags) in [
        (
            "Survey\nopname;van;tot;soort;wie\na;1,5;2;owl;Jo\nb;3;4;fox;Al\n",
            "file=opname start=VAN end=tot label=soort",
        ),
        ("opname,van,tot,soort,wie\na,1.5,2,owl,Jo\nb,3,4,fox,Al\n", "file=1 start=2 end=3 label=4"),
        ("owl\ta\t0.5\t1.5\nfox\tb\t1\t3\n", "label=1 file=2 length=3 start=4"),
        ("file,at_ms,for_ms,label\na,1500,500,owl\nb,3000,1000,fox\n", "start=at_ms length=for_ms"),
        ("file,at,end,label\na,1.5,2,owl\nb,3,4,fox\n", "start=at"),
        ("file,start,end,label,bird\na,1.5,0.5,song,owl\nb,3,1,call,fox\n", "length=end label=bird"),
        (
            r#"[{"rec": "a", "at": 1.5, "till": 2, "who": "owl"}, {"rec": "b", "at": 3, "till": 4, "who": "fox"}]"#,
            "file=rec start=at end=till label=who",
        ),
    ] {
        card.save("list.csv", table);
        assert_eq!(outcome(card.read_with("list.csv", flags)), EXPECTED, "{table}");
    }
}

#[test]
fn a_refusal_names_the_candidates_and_the_flag() {
    let card = card();
    for (table, flags, expected) in [
        ("file,who,what sound\na,Jo,owl\n", "", "--label-column who, or --label-column \"what sound\""),
        (
            "file,category,type\na,owl,song\nb,fox,call\n",
            "",
            "--label-column category, or --label-column type",
        ),
        ("file,caption\na,An owl hoots in the distance\n", "", "--label-column caption"),
        (
            "file,who,what\na,Jo,owl\n",
            "label=wat",
            "no column or tier `wat`; choose among `file`, `who`, `what`",
        ),
        ("file,label\na,owl\n", "label=bird", "no column or tier `bird`"),
        ("a.wav,owl\n", "label=9", "no column or tier `9`"),
        ("0.6,0.2,owl\n", "", "--length-column 2"),
        ("lo,hi,from here,to there,label\n300,900,1,2,owl\n", "", "--start-column"),
        ("onset_sample,offset_sample,label\n1500,2000,owl\n", "", "its times count samples"),
    ] {
        card.save("a.csv", table);
        let refusal = outcome(card.read_with("a.csv", flags));
        assert!(refusal.contains(expected), "{refusal}");
    }
    let set = card.table("file,von,bis,label\na,1.5,2,owl\n").unwrap();
    assert!(has_notice(&set, "to use `von`, give --start-column"), "{:?}", set.notices);
}

#[test]
fn a_name_applies_to_the_sources_that_have_it() {
    let card = Card::with(&["a.wav", "b.wav", "takes/wren/c.wav"]);
    let sources = [
        card.save("list.csv", "file,who,what\na,Jo,owl\n"),
        card.save("more.csv", "file,label\nb,fox\n"),
        card.root().join("takes"),
    ];
    assert_eq!(outcome(read_clip_sources(&sources, &options("label=what"))), "a: owl | b: fox | c: wren");
}

#[test]
fn within_a_source_a_file_without_the_named_column_is_left_out() {
    let card = card();
    card.save("a.csv", "start,end,who,what\n1.5,2,Jo,owl\n");
    card.save("b.csv", "start,end,who\n3,4,Jo\n");
    let set = card.read_with("", "label=what").unwrap();
    assert_eq!(summary(&set), "a: owl owl@1.5-2");
    assert!(has_notice(&set, "b.csv: it has no column or tier `what`"));
}

#[test]
fn frames_are_not_taken_for_seconds() {
    let card = card();
    card.save("a.csv", "StartFrame,EndFrame,label\n1,2,owl\n");
    assert!(outcome(card.folder()).contains("its times count samples"));
}

#[test]
fn the_files_of_a_source_are_read_alike() {
    for ([first, second], expected) in [
        (
            ["1,0.5,owl\n4,1,owl\n", "0.3,0.5,fox\n1,2,fox\n3,4,fox\n"],
            "a: owl owl@1-1.5 owl@4-5 | b: fox fox@0.3-0.8 fox@1-3 fox@3-7",
        ),
        (["1.5,0.5,owl\n", "3,1,fox\n"], EXPECTED),
        (["1,0.5,owl\n4,1,owl\n", "0,3;0,5;fox\n"], "a: owl owl@1-1.5 owl@4-5 | b: fox fox@0.3-0.8"),
        (["1.500000000,0.500000000,owl\n", "3,5,fox\n"], "a: owl owl@1.5-2 | b: fox fox@3-8"),
        (["1,0.5,owl\n4,1,owl\n", "3\t4\tfox\n"], "a: owl owl@1-1.5 owl@4-5 | b: fox fox@3-4"),
        (
            ["start,end,label,prob\n1.5,2,owl,85\n", "start,end,label,prob\n3,4,fox,90\n11.5,12,owl,1\n"],
            "a: owl owl@1.5-2 | b[0-11.5]: fox fox@3-4",
        ),
        (
            ["start,end,who,what\n1.5,2,,owl\n", "start,end,who,what\n3,4,Jo,\n"],
            "which of the columns `who`, `what`",
        ),
        (
            ["start,end,label,species\n1.5,2,faint,owl\n", "start,end,species\n3,4,fox\n"],
            "--label-column label or --label-column species",
        ),
    ] {
        let card = card();
        card.save("a.csv", first);
        card.save("b.csv", second);
        let found = outcome(card.folder());
        assert!(found == expected || (expected.contains("column") && found.contains(expected)), "{found}");
    }
}

#[test]
fn a_list_of_tagged_clips_is_read_as_a_table() {
    let card = Card::with(&["a.wav", "b.wav", "c.wav", "d.wav", "e.wav"]);
    let cells = [("a", "Owl"), ("b", "owl|wren"), ("c", r#"["owl", "fox"]"#), ("d", "noise"), ("e", "?")];
    let clips = cells.map(|(name, cell)| (card.root().join(format!("{name}.wav")), cell.to_owned()));
    let rows: String = cells.iter().map(|(name, cell)| format!("{name}\t{cell}\n")).collect();
    let expected = "a: owl | b: owl wren | c: fox owl | d:";
    assert_eq!(outcome(card.table(format!("file\tlabel\n{rows}"))), expected);
    assert_eq!(outcome(read_tagged_clips(&clips, &Default::default())), expected);
}
