//! Labels that belong to one channel.

use crate::support::*;

const RAVEN: &str = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tAnnotation\n";

fn stereo() -> Card {
    let card = Card::with(&[]);
    let mut bytes = hearken_audio::wav_bytes(1_000, &[0; 24_000]);
    // The count of channels, and the bytes of a frame.
    (bytes[22], bytes[32]) = (2, 4);
    card.save("a.wav", bytes);
    card
}

#[test]
fn a_label_is_heard_on_its_channel_alone() {
    for table in [
        &format!("{RAVEN}1\tS\t1\t1\t2\towl\n2\tS\t2\t3\t4\tfox\n"),
        "1\t2\towl (channel 1)\n\\\t300\t900\n3\t4\tfox (channel 2)\n",
        "filename,onset,offset,event_label,channel\na.wav,1,2,owl,1\na.wav,3,4,fox,2\n",
        "start,end,label,channel\n1,2,owl,0\n3,4,fox,1\n",
        "start,end,label,Ch\n1,2,owl,1\n3,4,fox,2\n",
        "start,end,label,channel\n1,2,owl,L\n3,4,fox,right\n",
    ] {
        let card = stereo();
        card.save("a.txt", table);
        assert_eq!(
            outcome(card.read_with("", "channel=each")),
            "a#1: owl owl@1-2 | a#2: fox fox@3-4",
            "{table}"
        );
        assert_eq!(outcome(card.read_with("", "channel=mix")), "a: fox owl owl@1-2 fox@3-4", "{table}");
        let left = card.read_with("", "channel=1").unwrap();
        assert!(left.classes == ["owl"] && has_notice(&left, "1 label on channel 2"), "{left:?}");
    }
}

#[test]
fn a_label_may_be_on_both_channels() {
    let card = stereo();
    card.save("a.txt", "start,end,label,channel\n1,2,owl,2\n3,4,fox,both\n");
    let expected = "a#1: fox fox@3-4 | a#2: fox owl owl@1-2 fox@3-4";
    assert_eq!(outcome(card.read_with("", "channel=each")), expected);
}

#[test]
fn kaleidoscope_counts_channels_from_0() {
    let card = stereo();
    card.save("id.csv", "IN FILE,CHANNEL,OFFSET,DURATION,MANUAL ID\na.wav,1,0,5,owl\n");
    assert_eq!(outcome(card.read_with("id.csv", "channel=each")), "a[0-5]#2: owl");
}

#[test]
fn a_channel_that_nobody_labelled_is_no_background() {
    let card = stereo();
    card.save("a.txt", format!("{RAVEN}1\tS\t1\t1\t2\towl\n"));
    let set = card.read_with("", "channel=each").unwrap();
    assert_eq!(summary(&set), "a#1: owl owl@1-2");
    assert!(has_notice(&set, "no label is on it: channel 2"));
    assert!(outcome(card.read_with("", "channel=2")).contains("all it has is 1 label on channel 1"));

    card.save("b.wav", std::fs::read(card.root().join("a.wav")).unwrap());
    card.save("b.txt", format!("{RAVEN}1\tS\t2\t1\t2\towl\n"));
    assert_eq!(
        outcome(card.read_with("", "channel=each")),
        "a#1: owl owl@1-2 | a#2: | b#1: | b#2: owl owl@1-2"
    );
}
