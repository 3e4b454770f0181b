//! Tables with one column a class, whatever stands under it.

use crate::support::*;

const EXPECTED: &str = "a: fox | b: fox owl | c:";

fn card() -> Card {
    Card::with(&["a.wav", "b.wav", "c.wav", "d.wav"])
}

#[test]
fn marks_counts_scores_and_pivot_tables_agree() {
    let card = card();
    for table in [
        "file,owl,fox\na,0,1\nb,3,1\nc,0,0\n",
        "file,owl,fox,Temperature (C)\na,,2\nb,12,1,0\nc,,,7\n",
        "file,owl,fox,how many\na,0,1,1\nb,1,1,2\nc,0,0,0\n",
        "file,owl,fox\na,0,1\nb,1,1\nc,0,0\nd,,\n",
        "file,owl,fox,wren\na,0.1,0.9,0\nb,0.8,1.0,0\nc,1e-3,0.2,0\nd,NaN,NaN,NaN\n",
        "file,model,owl,fox\na,v2,0.1,0.9\nb,v2,0.8,0.7\nc,v2,0.0,0.2\n",
        "itemid,datasetid,owl,fox\na,park,0,1\nb,park,1,1\nc,farm,0,0\n",
        "Count of animal,Column Labels\nRow Labels,fox,owl,(blank),Grand Total\na,2,,,2\nb,1,1,,2\nc,,,1,1\nGrand Total,3,1,1,5\n",
        "Nombre;Colonnes\nLignes;fox;owl;Total général\na.wav;1;;1\nb.wav;4;1;5\nc.wav;;;\nTotal général;5;1;6\n",
        "Étiquettes de lignes;fox;owl;Total général\na;1;;1\nb;4;1;5\nc;;;\nTotal général;5;1;6\n",
        "file,fox,owl,All\na.wav,1,0,1\nb.wav,1,1,2\nc.wav,0,0,0\nAll,2,1,3\n",
    ] {
        assert_eq!(outcome(card.table(table)), EXPECTED, "{table}");
    }
    assert_eq!(outcome(card.table("itemid,hasbird\na,1\nb,0\n")), "a: hasbird | b:");
}

#[test]
fn a_row_that_was_not_scored_is_left_out() {
    let card = card();
    let set = card.table("file,start,end,owl,fox\na,0,1,0.9,0.1\na,1,2,0.1,0.2\nb,0,1,,\n").unwrap();
    assert_eq!(summary(&set), "a[0-1]: owl | a[1-2]:");
    assert!(has_notice(&set, "1 row not yet labelled"));
}

#[test]
fn numbers_with_two_readings_are_refused_with_the_flag_that_settles_them() {
    let card = card();
    for (table, flag, expected) in [
        ("file,owl,fox\na,-3.1,2.2\nb,0.4,4.5\nc,-6,-5.5\n", "owl,fox", EXPECTED),
        ("file,start,end,owl,fox\na,0,3,3.4,-5.2\na,3,6,-4.6,-2.7\n", "owl,fox", "a[0-3]: owl | a[3-6]:"),
        ("file,owl,fox,wren\na,0,1,0\nb,3,1,0\nc,0,0,1\n", "owl,fox,wren", "a: fox | b: fox owl | c: wren"),
        ("file,owl,fox\na,3,1\nb,2,0\nc,1,0\n", "owl,fox", "a: fox owl | b: owl | c: owl"),
        ("file,target\na,0\nb,7\nc,2\n", "target", "a: 0 | b: 7 | c: 2"),
        ("file,start,end,pitch,slope\na,1,2,812.5,-3.9\n", "none", "a: event event@1-2"),
    ] {
        let refusal = outcome(card.table(table));
        assert!(refusal.contains(&format!("--label-column {flag}")), "{refusal}");
        assert_eq!(outcome(card.read_with("labels.csv", &format!("label={flag}"))), expected);
    }
}

#[test]
fn measurements_are_not_classes() {
    let card = Card::with(&["a.wav"]);
    let raven = "Selection\tView\tBegin Time (s)\tEnd Time (s)";
    for table in [
        format!("{raven}\tPeak Freq Contour (Hz)\n1\tWaveform\t1\t2\t\n1\tSpectrogram\t1\t2\t812.5;843.8\n"),
        format!(
            "{raven}\tContour\tSlope\tDay\tLevel\n1\tS\t1\t2\t812.5;843.8\t-3.9;0.0\t2024/5/1 05:30\t-Infinity\n"
        ),
        "start,end,low freq,high freq,peak\n1,2,300,900,-12 dB\n".into(),
        format!("{raven}\tSNR (dB)\tQuality\n1\tS\t1\t2\t-∞\tpoor\n"),
        "1\t2\t812.5\n".into(),
    ] {
        card.save("a.txt", &table);
        let set = card.folder().unwrap_or_else(|error| panic!("{table}: {error}"));
        assert_eq!(summary(&set), "a: event event@1-2", "{table}");
        assert!(has_reading(&set, "not used"), "{:?}", set.readings);
    }
}
