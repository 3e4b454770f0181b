use super::*;

const FORMAT_1: &str = include_str!("../../tests/fixtures/config-1.toml");

fn read(bytes: &[u8]) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.toml"), bytes).unwrap();
    Config::read(&folder.path().join("s.toml")).map_err(|error| error.to_string())
}

#[test]
fn a_file_of_version_1_is_read_with_paths_from_its_folder() {
    let config = Config::read(Path::new("tests/fixtures/config-1.toml")).unwrap();
    config.check().unwrap();
    assert_eq!(config.model.as_deref(), Some(Path::new("tests/fixtures/owls.hkn")));
    assert_eq!(config.dir.as_deref(), Some(Path::new("/var/lib/hearken")));
    assert_eq!((config.heartbeat, config.cooldown, config.threshold), (30.0, 2.5, Some(0.6)));
    assert_eq!(config.thresholds["Chouette hulotte é"], 0.8);
    assert_eq!(config.clips.unwrap().quota_mb, 200.0);
    let (mqtt, command) = (config.mqtt.unwrap(), config.command.unwrap());
    assert_eq!((mqtt.broker.to_string().as_str(), mqtt.queue), ("mqtts://broker.invalid:8883", 500));
    assert_eq!(mqtt.password_file.as_deref(), Some(Path::new("tests/fixtures/password")));
    assert_eq!(Path::new(&command.run[0]), Path::new("tests/fixtures/notify"));
    assert_eq!((command.on, command.timeout), (Trigger::Clip, 5.0));
}

#[test]
fn the_example_is_valid_with_every_setting_switched_on() {
    let example = include_str!("../../station.example.toml");
    read(example.as_bytes()).unwrap().check().unwrap();
    let all: Vec<_> = example
        .lines()
        .map(|line| if line.starts_with("# ") { line } else { line.trim_start_matches('#') })
        .collect();
    // A station has a device or an input command, and not both.
    let without = |left_out: &[&str]| {
        let lines = all.iter().filter(|line| !left_out.iter().any(|start| line.starts_with(start)));
        read(Vec::from_iter(lines.copied()).join("\n").as_bytes()).unwrap()
    };
    without(&["[input]", "run = [\"ffmpeg", "raw", "timeout = 15"]).check().unwrap();
    let config = without(&["device"]);
    config.check().unwrap();
    assert_eq!(config.input.as_ref().unwrap().raw.unwrap().sample_rate, 16_000);
    assert!(config.mqtt.is_some() && config.command.is_some() && config.hours.is_some());
}

#[test]
fn it_reads_the_same_however_it_was_saved() {
    let marked = format!("\u{FEFF}{}", FORMAT_1.replace('\n', "\r\n"));
    let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [marked.as_bytes(), &little, &big] {
        assert_eq!(read(bytes).unwrap().thresholds["Chouette hulotte é"], 0.8);
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (text, expected) in [
        ("\ncooldwn = 3", "line 2: unknown field `cooldwn`"),
        ("\n\ncooldown = -1", "line 3: `cooldown` is -1; give a number from 0 to 86400"),
        ("cooldown = nan", "line 1: `cooldown` is NaN"),
        ("[thresholds]\n\"a b\" = 80", "line 2: `a b` is 80; give a number from 0 to 1"),
        ("[thresholds]\nowl = 1\n[cooldowns]\nowl = -1", "line 4: `owl` is -1"),
        ("min_duration = 601", "line 1: `min_duration` is 601"),
        ("[input]\nrun = 'ffmpeg -i rtsp://me:pw@cam.invalid/a'", "-i rtsp://cam.invalid expected"),
        ("hours = '25:00-03:00'", "line 1: \"25:00-03:00\" is not"),
        ("name = 'a/#'", "line 1: `name` may hold only"),
        ("timezone = 'Mars'", "line 1: unknown time zone"),
        ("[mqtt]\nusername = 'x'", "missing field `url`"),
        ("[mqtt]\nurl = 'mqtt://h.invalid'\ntopic = 'a/#'", "line 3: `topic` must be"),
        ("[command]\nrun = []", "line 2: `run` must name a program"),
        ("[command]\nrun = ['a']\n[input]\nrun = []", "line 4: `run` must name a program"),
        ("device = 'USB'\n[input]\nrun = ['a']", "line 1: `device` cannot be used with [input]"),
        ("[input]\nrun = ['a']\nraw = '16k'", "line 3: `16k` is not RATE"),
        ("channel = 0", "line 1: give a channel's number"),
        ("latitude = 91", "line 1: `latitude` is 91"),
        ("version = 2\nnew_key = 1", "update Hearken"),
    ] {
        let message = read(text.as_bytes()).unwrap_err();
        assert!(message.contains("s.toml") && message.contains(expected), "{message}");
    }
}
