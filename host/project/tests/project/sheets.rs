//! `marks.csv` after a spreadsheet, a script or a crash.

use std::fs;

use hearken_project::Verdict::Right;
use hearken_project::{Answer, Verdict};

use crate::support::{Desk, HEADER};

const ROWS: &str = "../card/a.wav,1.5,2.25,grébe,right,\n../card/b.wav,3,4,grébe,wrong,wren\n";
const SAID: [&str; 4] = [
    "a.wav 1.5-2.25 grébe right",
    "b.wav 3-4 grébe wrong wren",
    "a.wav 7.5-8 grébe wrong wren",
    "b.wav 9.5-10 owl unsure",
];

fn utf_16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes_of).collect()
}

fn savings() -> Vec<Vec<u8>> {
    let plain = format!("{HEADER}{ROWS}");
    let german = plain.replace(',', ";").replace(".5", ",5").replace(".25", ",25").replace('\n', "\r\n");
    let texts = [
        plain.clone(),
        plain.trim_end().into(),
        ROWS.into(),
        format!("\u{FEFF}{plain},,,,,\n\n"),
        plain.replace('\n', "\r"),
        plain.replace('/', "\\").replace(',', " , ").replace("right", "Right"),
        format!("sep=;\r\n{german}"),
        format!("{plain}\0\0\0\0"),
        format!("{plain}\x1A"),
        format!("{HEADER}{}", ROWS.replacen('\n', &format!("\n\u{FEFF}{HEADER}"), 1)),
        "\"\",Verdict,notes,Offset,Onset,Event label,Filename,correct_label\n\
         1,right,\"faint,\nbut \"\"clear\"\"\",\"2,25\",0:01.5,grébe,../card/a.wav,NA\n\
         2,wrong,,4,3,grébe,./../card/b.wav,wren\n"
            .into(),
        format!("filename,onset,offset,event_label,verdict\n{}", ROWS.replace("right,", "right")),
    ];
    let latin_1 = german.chars().map(|letter| letter as u8).collect();
    let tabs = plain.replace(',', "\t");
    let encoded = [latin_1, utf_16(&tabs, u16::to_le_bytes), utf_16(tabs.trim_end(), u16::to_be_bytes)];
    texts.into_iter().map(String::into_bytes).chain(encoded).collect()
}

#[test]
fn however_it_was_saved_it_is_read_and_both_hearken_and_a_script_can_add_to_it() {
    for saved in savings() {
        let (desk, shown) = (Desk::new(), String::from_utf8_lossy(&saved));
        desk.append(&saved);
        assert_eq!(desk.said(), SAID[..2], "{shown}");
        let answer =
            Answer::new(desk.path("card/a.wav"), 7.5, 8.0, "grébe", Verdict::Wrong).corrected_to("wren");
        desk.project.add_marks(&[answer]).unwrap();
        desk.append("../card/b.wav,9.5,10,owl,unsure,\r\n");
        assert_eq!(desk.said(), SAID, "{shown}");
        assert_eq!(desk.project.marks().unwrap().notices, [""; 0], "{shown}");
        desk.mark("a.wav", 12.0, 13.0, "owl", Right);
        assert_eq!(desk.said().len(), 5, "{shown}");
        assert!(fs::read(desk.project.marks_path()).unwrap().starts_with(&saved));
    }
}

#[test]
fn a_row_is_added_as_the_spreadsheet_would_write_it() {
    let desk = Desk::new();
    desk.append("verdict;filename;onset;offset;event_label;notes\r\nright;../card/a.wav;1,5;2;owl;\r\n");
    desk.mark("b.wav", 1.25, 3.0, "owl", Right);
    assert!(desk.table().ends_with("owl;\r\nright;../card/b.wav;1,250;3,000;owl;\r\n"), "{}", desk.table());
}

#[test]
fn a_row_that_is_torn_anywhere_spoils_no_other() {
    let row = "\"../card/a.wav\",1.5,2.25,\"grébe\",wrong,".as_bytes();
    let desk = Desk::new();
    for length in 2..row.len() - 1 {
        fs::write(desk.project.marks_path(), [HEADER.as_bytes(), ROWS.as_bytes(), &row[..length]].concat())
            .unwrap();
        desk.mark("b.wav", 9.5, 10.0, "owl", Verdict::Unsure);
        assert_eq!(desk.said(), [SAID[0], SAID[1], SAID[3]], "{}", desk.table());
        let notices = desk.project.clips().unwrap().notices;
        assert!(notices.len() == 1 && notices[0].contains("line 4: left out"), "{notices:?}");
    }
}

#[test]
fn a_faulty_row_stops_training_with_its_line_but_not_marking() {
    for (row, remedy) in [
        ("../card/a.wav,5,6,owl,rihgt,", "should be `right`, `wrong` or `unsure`"),
        ("../card/a.wav,five,6,owl,right,", "should be seconds"),
        ("../card/a.wav,6,5,owl,right,", "correct the times"),
        ("../card/a.wav,5,1e300,owl,right,", "correct the times"),
        (",5,6,owl,right,", "fill in `filename`"),
        ("../card/a.wav,5,6,owl,right,../card/a.wav,7,8,owl,right,", "give each mark a line"),
    ] {
        let desk = Desk::new();
        desk.append(format!("{HEADER}{ROWS}{row}\n"));
        let error = desk.project.clips().unwrap_err().to_string();
        assert!(error.contains("marks.csv, line 4") && error.contains(remedy), "{error}");
        desk.mark("b.wav", 9.5, 10.0, "owl", Right);
        let marks = desk.project.marks().unwrap();
        assert_eq!((marks.len(), &marks.notices[..]), (3, &[error][..]));
    }
}

#[test]
fn another_table_of_that_name_is_read_as_labels_and_never_written() {
    let desk = Desk::new();
    desk.record("project/x.wav", 3);
    desk.append("filename,label\nx.wav,owl\n");
    assert_eq!(desk.project.clips().unwrap().classes, ["owl"]);
    assert!(!desk.path("project/.hearken").exists());
    let answer = Answer::new(desk.path("card/a.wav"), 1.0, 2.0, "owl", Right);
    assert!(desk.project.add_marks(&[answer]).unwrap_err().to_string().contains("columns should be"));
    fs::write(desk.project.marks_path(), b"PK\x03\x04\0\0").unwrap();
    assert!(desk.project.marks().unwrap_err().to_string().contains("save it as CSV"));
}
