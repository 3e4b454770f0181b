use crate::support::*;

fn start(name: &str, before: &[u8], after: &[u8]) -> Option<String> {
    let bytes = riff(&[&mono_layout(), before, &chunk(b"data", &[1; 64]), after]);
    open(name, &bytes).unwrap().info().start.map(|start| start.to_string())
}

fn comment(text: &str) -> Vec<u8> {
    chunk(b"LIST", &[b"INFO", &chunk(b"ICMT", format!("{text}\0\0\0").as_bytes())[..]].concat())
}

#[test]
fn from_names() {
    for name in [
        "20240501_053000.WAV",
        "20240501_053000T.WAV",
        "2474750763FB1A2C_20240501_053000.WAV",
        "SMA01234_20240501_053000.wav",
        "S4A12345678_0+1_20240501$053000.wav",
        "pond 2024-05-01 05.30.00.wav",
        "20240501T053000.wav",
    ] {
        assert_eq!(start(name, &[], &[]).as_deref(), Some("2024-05-01T05:30:00"), "{name}");
    }
    for name in ["001.wav", "20241301_053000.WAV", "12345678_123456.wav", "XC20240501.wav"] {
        assert_eq!(start(name, &[], &[]), None, "{name}");
    }
}

#[test]
fn an_audiomoth_comment_outranks_the_name() {
    for (text, expected) in [
        ("05:30:00 01/05/2024 (UTC) by AudioMoth 24F3 at medium gain", "05:30:00+00:00"),
        ("05:30:00 01/05/2024 (UTC+1) by AudioMoth", "05:30:00+01:00"),
        ("05:30:00 01/05/2024 (UTC-3:30)", "05:30:00-03:30"),
        ("05:30:00.250 01/05/2024 (UTC-0:30) during deployment", "05:30:00.25-00:30"),
        ("05:30:00 01/05/2024", "05:30:00"),
    ] {
        let found = start("19990101_000000.WAV", &comment(&format!("Recorded at {text}")), &[]);
        assert_eq!(found, Some(format!("2024-05-01T{expected}")));
    }
}

#[test]
fn guano_after_the_samples_outranks_the_comment() {
    for (text, expected) in [
        ("2024-05-01T05:30:00Z", "05:30:00+00:00"),
        ("2024-05-01T05:30:00.5+05:45", "05:30:00.5+05:45"),
        ("2024-05-01 05:30:00-4:00", "05:30:00-04:00"),
        ("2024-05-01T05:30:00", "05:30:00"),
    ] {
        let guano = chunk(b"guan", format!("GUANO|Version: 1.0\nTimestamp: {text}\nMake: x").as_bytes());
        let found = start("x.wav", &comment("Recorded at 00:00:00 01/01/1999 (UTC)"), &guano);
        assert_eq!(found, Some(format!("2024-05-01T{expected}")));
    }
}

#[test]
fn from_broadcast_wave() {
    let bext = chunk(b"bext", &[&[0; 320][..], b"2024-05-0105:30:00", &[0; 264]].concat());
    assert_eq!(start("x.wav", &bext, &[]).as_deref(), Some("2024-05-01T05:30:00"));
}

#[test]
fn a_name_may_give_the_zone_and_the_half_of_the_day() {
    for (name, expected) in [
        ("20240501T053000+1000_creek", "05:30:00+10:00"),
        ("20240501T053000Z", "05:30:00+00:00"),
        ("20240501T053000.250Z_pond", "05:30:00.25+00:00"),
        ("20240501T053000+10", "05:30:00+10:00"),
        ("20240501_053000-0330", "05:30:00-03:30"),
        ("20240501_053000_+0545", "05:30:00+05:45"),
        ("2024-05-01T05_30_00+09_30", "05:30:00+09:30"),
        ("20240501_053000_UTC", "05:30:00+00:00"),
        ("2024-05-01 05.30.00 (GMT-5)", "05:30:00-05:00"),
        ("Recording 2024-05-01 05.30.00 PM", "17:30:00"),
        ("Audio 2024-05-01 at 5.30.00\u{202F}PM", "17:30:00"),
        ("Audio 2024-05-01 at 5.30.00", "05:30:00"),
        ("2024-05-01 5.30.00 p.m. UTC+2", "17:30:00+02:00"),
        ("20240501_053000pm", "17:30:00"),
        ("2024-05-01 12.30.00 AM", "00:30:00"),
        ("2024-05-01 12.30.00 PM", "12:30:00"),
        ("2024-05-01 17.30.00 PM", "17:30:00"),
        // Serial numbers, sites and places.
        ("20240501_053000-0001", "05:30:00"),
        ("20240501_053000-01", "05:30:00"),
        ("20240501_053000-2400", "05:30:00"),
        ("20240501_053000.2", "05:30:00"),
        ("20240501_053000Zoo", "05:30:00"),
        ("20240501_053000_PMarsh", "05:30:00"),
        ("20240501_123000_AM_01", "12:30:00"),
        ("20240501_053000 -27.3866 152.8761", "05:30:00"),
    ] {
        assert_eq!(start(&format!("{name}.wav"), &[], &[]), Some(format!("2024-05-01T{expected}")), "{name}");
    }
}

fn wamd(fields: &[(u16, &[u8])]) -> Vec<u8> {
    let field = |(id, value): &(u16, &[u8])| {
        [&id.to_le_bytes()[..], &(value.len() as u32).to_le_bytes(), value].concat()
    };
    chunk(b"wamd", &Vec::from_iter(fields.iter().flat_map(field)))
}

#[test]
fn wildlife_acoustics_own_chunk_gives_the_start_and_the_true_rate() {
    let own = wamd(&[(5, b"2024-05-01 05:30:00+10:00"), (13, &[9; 100_001]), (15, &[10, 0])]);
    for (before, after) in [(&own[..], &[][..]), (&[], &own)] {
        assert_eq!(start("20240501_053000.wav", before, after).unwrap(), "2024-05-01T05:30:00+10:00");
        let bytes = riff(&[&mono_layout(), before, &chunk(b"data", &[1; 64]), after]);
        assert_eq!(open("x.wav", &bytes).unwrap().info().sample_rate, 10 * RATE);
    }
    let guano = chunk(b"guan", b"Timestamp: 2020-01-02T03:04:05");
    assert_eq!(start("x.wav", &own, &guano).unwrap(), "2020-01-02T03:04:05");
    assert_eq!(start("x.wav", &[], &own[..20]), None);
}

#[test]
fn the_recorder_is_named_by_the_metadata_or_else_the_name() {
    for (name, metadata, expected) in [
        (
            "pond_20240501_053000.wav",
            comment("Recorded by AudioMoth 24E144085F256163 at low gain"),
            Some("24E144085F256163"),
        ),
        ("x.wav", chunk(b"guan", b"GUANO|Version: 1.0\nSerial: SMU01\n"), Some("SMU01")),
        ("x.wav", wamd(&[(2, b"SM301")]), Some("SM301")),
        ("S4A09154_0+1_20240501_053000.wav", vec![], Some("S4A09154")),
        ("20240501_053000.wav", vec![], None),
    ] {
        let bytes = riff(&[&mono_layout(), &metadata, &chunk(b"data", &[1; 64])]);
        assert_eq!(open(name, &bytes).unwrap().info().recorder.as_deref(), expected, "{name}");
    }
}
