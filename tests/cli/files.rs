//! `detect` over a card, `check`, and the reports.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Stdio;

use assert_cmd::Command;
use hearken_audio::{Reader, read_all, wav_bytes, write_wav};
use hearken_core::Model;
use hearken_core::internal::{Spec, seal};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{demo, error_of, has_program, hearken, output_of};

/// A working folder with `model.hkn`, and a `card` of dated recordings that each start further into the scene.
pub struct Desk(TempDir);

impl Desk {
    /// With no card, and the model of the first release, which takes a plain tone for one of its sounds.
    pub fn with_small_model() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.save("model.hkn", include_bytes!("../../core/tests/fixtures/format-1.hkn"));
        desk
    }

    pub fn new(recordings: usize) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::copy(demo("model.hkn"), desk.path("model.hkn")).unwrap();
        let (rate, scene) = scene();
        for n in 0..recordings {
            desk.save(&format!("card/20240501_0{n}3000.WAV"), wav_bytes(rate, &scene[n * 1_000..]));
        }
        desk
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn save(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn run(&self, arguments: &str) -> Command {
        let mut command = hearken();
        command.current_dir(self.0.path()).args(arguments.split(' '));
        command
    }

    pub fn detect(&self, arguments: &str) -> Command {
        self.run(&format!("detect model.hkn {arguments}"))
    }

    pub fn events(&self, arguments: &str) -> Vec<Value> {
        let lines = output_of(&mut self.detect(&format!("{arguments} --format jsonl")));
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The data that a report's script reads.
    pub fn page_data(&self, name: &str) -> Value {
        let html = self.text(name);
        let data = html.split_once("id=\"data\">").unwrap().1.split_once("</script>").unwrap().0;
        serde_json::from_str(data).unwrap()
    }

    fn live_stream(&self) -> std::process::Child {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hearken"));
        command.args(["detect", "model.hkn", "-", "--format", "jsonl", "--raw", &scene().0.to_string()]);
        command
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.spawn().unwrap()
    }
}

/// The demo's scene at the model's rate.
fn scene() -> (u32, Vec<i16>) {
    let rate = Model::from_bytes(&fs::read(demo("model.hkn")).unwrap()).unwrap().sample_rate();
    (rate, read_all(&demo("scene.wav"), rate).unwrap().samples)
}

fn raw_scene() -> Vec<u8> {
    scene().1.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}

pub fn errors_of(command: &mut Command, code: i32) -> String {
    String::from_utf8_lossy(&command.assert().code(code).get_output().stderr).into_owned()
}

fn files_under(folder: &Path) -> Vec<std::path::PathBuf> {
    hearken_labels::list_recordings(&[folder.to_owned()]).unwrap().into_iter().map(|file| file.path).collect()
}

#[test]
fn events_come_in_order_with_their_time_of_day_on_any_number_of_threads() {
    let desk = Desk::new(5);
    let events = desk.events("card --threads 1");
    assert_eq!(desk.events("card --threads 4"), events);
    let place =
        |event: &Value| (event["filename"].as_str().unwrap().to_owned(), event["onset"].as_f64().unwrap());
    assert!(events.len() >= 10 && events.iter().map(place).is_sorted());
    let first = &events[0];
    assert_eq!(first["time"], format!("2024-05-01T00:30:{:06.3}", first["onset"].as_f64().unwrap()));
    assert!(
        desk.events("card --threshold 0.999").iter().all(|event| event["confidence"].as_f64() >= Some(0.999))
    );
}

#[test]
fn frequency_bounds_enclose_the_sound() {
    let desk = Desk::new(0);
    // This model has not met the world, so it takes a plain tone for one of its sounds.
    desk.save("model.hkn", include_bytes!("../../core/tests/fixtures/format-1.hkn"));
    let (rate, mut random) = (scene().0, fastrand::Rng::with_seed(1));
    let tone = |n: u32| 3_000.0 * (f64::from(n) * std::f64::consts::TAU * 2_000.0 / f64::from(rate)).sin();
    let samples: Vec<i16> =
        (0..6 * rate).map(|n| random.i16(-30..30) + if n / rate == 2 { tone(n) as i16 } else { 0 }).collect();
    desk.save("tone.wav", wav_bytes(rate, &samples));
    let events = desk.events("tone.wav --threshold 0");
    let over_tone =
        |event: &&Value| event["onset"].as_f64() < Some(2.9) && event["offset"].as_f64() > Some(2.1);
    let bounds: Vec<_> =
        events.iter().filter(over_tone).map(|event| [&event["low_hz"], &event["high_hz"]]).collect();
    assert!(!bounds.is_empty());
    for [low, high] in bounds.iter().map(|bounds| bounds.map(|hertz| hertz.as_u64().unwrap())) {
        assert!((1_600..=2_000).contains(&low) && (2_000..=2_400).contains(&high), "{low} to {high} Hz");
    }
}

#[test]
fn a_bad_file_is_reported_and_the_rest_go_on() {
    let desk = Desk::new(2);
    let expected = output_of(&mut desk.detect("card --format csv"));
    desk.save("card/0-broken.wav", "not audio");
    desk.save("card/._20240501_003000.WAV", "attributes");
    desk.save("card/flat.WAV", wav_bytes(48_000, &[]));
    desk.save("card/low.wav", wav_bytes(2_000, &[0; 2_000]));
    let mut command = desk.detect("gone.wav card --format csv");
    command.assert().stdout(expected);
    let errors = error_of(&mut command);
    for part in [
        "gone.wav: No such",
        "0-broken.wav: it is not",
        "flat.WAV: it has a header",
        "low.wav: recorded at 2000 Hz",
        "2 of 6",
    ] {
        assert!(errors.contains(part), "{part} in {errors}");
    }
}

#[test]
fn a_stream_gives_the_events_of_the_file_while_it_is_still_open() {
    let desk = Desk::new(1);
    let name = "card/20240501_003000.WAV";
    let timing =
        |event: &Value| ["onset", "offset", "event_label", "confidence"].map(|field| event[field].clone());
    let expected: Vec<_> = desk.events(name).iter().map(timing).collect();
    let piped = output_of(desk.detect("- --format jsonl").write_stdin(fs::read(desk.path(name)).unwrap()));
    assert_eq!(
        piped.lines().map(|line| timing(&serde_json::from_str(line).unwrap())).collect::<Vec<_>>(),
        expected
    );

    let mut child = desk.live_stream();
    child.stdin.as_mut().unwrap().write_all(&raw_scene()).unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(timing(&serde_json::from_str(&output.next().unwrap().unwrap()).unwrap()), expected[0]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_an_endless_stream_quietly() {
    let desk = Desk::new(0);
    let mut child = desk.live_stream();
    drop(child.stdout.take());
    let scene = raw_scene();
    while child.stdin.as_mut().unwrap().write_all(&scene).is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_run_stopped_anywhere_resumes_to_the_same_output() {
    let desk = Desk::new(3);
    let resume = "card --format raven -o events.txt --resume";
    desk.detect(resume).assert().success();
    let (whole, progress) = (desk.text("events.txt"), desk.text("events.txt.progress"));
    for (output_tenths, progress_tenths) in [(0, 0), (5, 4), (10, 7), (5, 10), (0, 10)] {
        desk.save("events.txt", &whole[..whole.len() * output_tenths / 10]);
        desk.save("events.txt.progress", &progress[..progress.len() * progress_tenths / 10]);
        desk.detect(resume).assert().success();
        assert_eq!(desk.text("events.txt"), whole, "{output_tenths}, {progress_tenths}");
    }
    let notes = errors_of(&mut desk.detect(&format!("{resume} --report page.html")), 0);
    assert!(notes.contains("resuming after 3 recordings") && notes.contains("in 0 recordings"), "{notes}");
    assert_eq!(
        desk.page_data("page.html")["events"].as_array().unwrap().len(),
        5 * (whole.lines().count() - 1)
    );
    assert!(
        error_of(&mut desk.detect("card --format csv -o events.txt --resume")).contains("another --format")
    );
    assert_eq!(desk.text("events.txt"), whole);
}

#[test]
fn resuming_notices_an_edited_output_and_another_card() {
    let desk = Desk::new(2);
    let resume = "card -o events.csv --resume";
    desk.detect(resume).assert().success();
    let (name, (rate, scene)) = ("card/20240501_003000.WAV", scene());
    desk.save(name, wav_bytes(rate, &Vec::from_iter(scene.into_iter().rev())));
    let warnings = errors_of(&mut desk.detect(resume), 0);
    assert_eq!(warnings.matches("is not the recording that was read").count(), 1, "{warnings}");

    let edited = desk.text("events.csv").replace('\n', ",right\n");
    desk.save("events.csv", &edited);
    assert!(error_of(&mut desk.detect(resume)).contains("events.csv has changed"));
    assert_eq!(desk.text("events.csv"), edited);
}

#[test]
fn a_corrected_label_file_is_kept_and_the_others_are_replaced() {
    let desk = Desk::new(2);
    desk.detect("card -o card").assert().success();
    let [corrected, other] = [0, 1].map(|n| format!("card/20240501_0{n}3000.hearken.selections.txt"));
    let (correction, before) =
        (desk.text(&corrected).replacen("Spectrogram", "Waveform", 1), desk.text(&other));
    desk.save(&corrected, &correction);
    let warnings = errors_of(&mut desk.detect("card -o card/ --threshold 1"), 0);
    assert_eq!(warnings.matches("has been edited").count(), 1, "{warnings}");
    assert_eq!(desk.text(&corrected), correction);
    assert!(desk.text(&other).len() < before.len());
}

#[test]
fn eval_keeps_its_events_table_and_counts_the_clips_that_it_lacks() {
    let desk = Desk::new(2);
    let class = desk.events("card")[0]["event_label"].as_str().unwrap().to_owned();
    desk.save("tags.csv", format!("file,label\n20240501_003000,{class}\n20240501_013000,{class}\n"));
    desk.save("times.csv", format!("file,onset,offset,label\n20240501_003000,1,2,{class}\n"));
    let eval = "eval model.hkn tags.csv --events times.csv";
    assert!(errors_of(&mut desk.run(eval), 0).contains("for want of times: 1"));
    assert!(error_of(&mut desk.run(&format!("{eval} --report times.csv"))).contains("would replace"));
}

#[test]
fn a_progress_file_of_version_1_still_opens() {
    let desk = Desk::new(0);
    let model = include_bytes!("../../core/tests/fixtures/format-1.hkn");
    desk.save("model.hkn", model);
    desk.save("a.wav", "would fail if it were read");
    desk.save("events.csv", "kept\ndropped");
    let header: String = model[..14].iter().map(|byte| format!("{byte:02x}")).collect();
    let path = Value::from(desk.path("a.wav").canonicalize().unwrap().to_str());
    desk.save(
        "events.csv.progress",
        format!(
            r#"{{"hearken_progress":1,"model":"{header}","format":"csv","threshold":null,"shard":null,"clips":false}}
{{"events":[{{"class":0,"onset":1,"offset":2,"confidence":0.5,"band":[1,2]}}]}}
{{"done":{{"name":"a.wav","path":{path},"bytes":26,"seconds":1.0,"events":1,"output_bytes":5}}}}
"#
        ),
    );
    desk.detect("a.wav -o events.csv --resume").assert().success();
    assert_eq!(desk.text("events.csv"), "kept\n");
}

#[test]
fn shards_run_by_gnu_parallel_join_into_the_whole() {
    if !has_program("parallel", "parallel") {
        return;
    }
    let desk = Desk::new(5);
    let mut parallel = Command::new("parallel");
    parallel
        .current_dir(desk.path(""))
        .env("HOME", desk.path(""))
        .args(["-q", env!("CARGO_BIN_EXE_hearken")]);
    parallel
        .args("detect model.hkn card --shard {}/3 -o part{}.jsonl --resume ::: 1 2 3".split(' '))
        .assert()
        .success();
    let parts = [1, 2, 3].map(|part| desk.text(&format!("part{part}.jsonl")));
    assert!(parts.iter().all(|part| !part.is_empty()));
    assert_eq!(parts.concat(), output_of(&mut desk.detect("card --format jsonl")));
}

#[test]
fn label_files_written_beside_recordings_are_clips_again() {
    let desk = Desk::new(2);
    let count = desk.events("card").len();
    for format in ["raven", "audacity"] {
        desk.detect(&format!("card --format {format} -o card")).assert().success();
        let set = hearken_labels::read_clips(&desk.path("card"), &Default::default()).unwrap();
        assert_eq!(
            (set.clips.len(), set.clips.iter().map(|clip| clip.spans.len()).sum()),
            (2, count),
            "{format}"
        );
    }
    assert!(desk.path("card/20240501_013000.hearken.txt").is_file());
}

#[test]
fn clips_keep_the_recordings_rate_and_stay_in_their_folder() {
    let desk = Desk::new(0);
    let original = read_all(&demo("scene.wav"), 48_000).unwrap().samples;
    write_wav(&desk.path("wide.wav"), 48_000, &original).unwrap();
    let bytes = fs::read(demo("model.hkn")).unwrap();
    let model = Model::from_bytes(&bytes).unwrap();
    let names: Vec<String> = (0..model.class_count()).map(|class| format!("../x{class}/#")).collect();
    let mut renamed = vec![0; bytes.len() + 1_000];
    seal(&Spec { class_names: &names.join("\n"), ..*model.spec() }, &mut renamed).unwrap();
    desk.save("model.hkn", renamed);

    let events = desk.events("wide.wav --clips out/clips");
    assert_eq!(files_under(&desk.path("out/clips")).len(), events.len());
    for event in &events {
        let [onset, offset] = ["onset", "offset"].map(|field| event[field].as_f64().unwrap());
        let class = hearken_labels::safe_file_name(event["event_label"].as_str().unwrap());
        let path = desk.path(&format!("out/clips/{class}/wide_{onset:.3}s.wav"));
        assert_eq!(Reader::open(&path).unwrap().info().sample_rate, 48_000);
        let clip = read_all(&path, 48_000).unwrap().samples;
        // Printed times are rounded to a millisecond, which is 48 samples.
        let [start, end] =
            [onset - 0.5, offset + 0.5].map(|seconds| ((seconds * 48e3) as usize).min(original.len()));
        assert!(clip.len().abs_diff(end - start) <= 50);
        assert!((start.saturating_sub(25)..start + 25).any(|at| original[at..].starts_with(&clip)));
    }
}

#[test]
fn wrong_usage_says_what_to_do_and_harms_nothing() {
    let desk = Desk::new(2);
    for (arguments, remedy) in [
        ("card --format audacity", "-o FOLDER/"),
        ("card --shard 0/2", "from 1 to N"),
        ("card --resume", "--output"),
        ("card --raw 16000", "give - as the audio"),
        ("card -o model.hkn", "is an input"),
        ("card -o card/20240501_003000.WAV", "is an input"),
    ] {
        assert!(errors_of(&mut desk.detect(arguments), 2).contains(remedy), "{arguments}");
    }
    assert!(!desk.events("card").is_empty());
}

#[test]
fn check_counts_classes_and_names_each_fault() {
    let desk = Desk::new(0);
    let hum = |period: usize| (0..30_000).map(|n| (n % period * 40) as i16).collect::<Vec<_>>();
    desk.save("a.wav", wav_bytes(1_000, &hum(7)));
    desk.save("copy.wav", wav_bytes(1_000, &hum(7)));
    desk.save("cut.wav", &wav_bytes(1_000, &hum(9))[..12_044]);
    desk.save("loud.wav", wav_bytes(1_000, &[i16::MAX, 0, 5, i16::MIN].repeat(3_000)));
    desk.save("quiet.wav", wav_bytes(1_000, &[300; 6_000]));
    desk.save("text.wav", "");
    desk.save(
        "clips.csv",
        "file,label\na,owl\ncopy,wren\ncut,owl\nloud,owl\nquiet,\ntext,owl\ngone.wav,owl\n",
    );
    let expected = "class          clips  minutes
owl                3      0.8
wren               1      0.5
(background)       1      0.1
(all)              5      1.4

Sample rates: 1000 Hz (5)

clipped     loud: 50.0% of its samples are at full scale
damaged     cut: the file is cut short; using the 20% of its audio that is there
missing     gone.wav
silent      quiet
unreadable  text: it is empty; copy it from the recorder again, or leave it out
duplicate   copy has the same audio as a, but other labels
few clips   wren is in 1; add more, to at least 5
";
    desk.run("check clips.csv").assert().code(1).stdout(expected);
    assert!(output_of(hearken().arg("check").arg(demo("train.tsv"))).ends_with("No problems found.\n"));
}

#[test]
fn a_messy_table_trains_the_same_model_and_reports_are_written() {
    let desk = Desk::new(0);
    let set = hearken_labels::read_clips(&demo("train.tsv"), &Default::default()).unwrap();
    let (mut clean, mut messy) = ("filename\tevent_labels\n".to_owned(), Vec::new());
    for clip in &set.clips[..24] {
        desk.save(&clip.name, fs::read(&clip.path).unwrap());
        let labels: Vec<&str> = clip.tags.iter().map(|&tag| set.classes[tag].as_str()).collect();
        clean += &format!("{}\t{}\n", clip.name, labels.join(","));
        let stem = clip.path.file_stem().unwrap().display();
        messy.push(format!("{};{stem}\r\n;\r\n", labels.join(" , ")));
    }
    messy.push("\u{FEFF}Spring survey\r\n\r\nSPECIES;Recording\r\n".to_owned());
    messy.reverse();
    desk.save("clean.tsv", clean);
    desk.save("messy.csv", messy.concat().encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.run("train clean.tsv -o clean.hkn --epochs 1 --report train.html").assert().success();
    desk.run("train messy.csv -o messy.hkn --epochs 1").assert().success();
    assert!(fs::read(desk.path("clean.hkn")).unwrap() == fs::read(desk.path("messy.hkn")).unwrap());
    assert_eq!(desk.page_data("train.html")["words"].as_array().unwrap().len(), set.classes.len());

    desk.run("eval model.hkn clean.tsv --report eval.html").assert().success();
    let first = &desk.page_data("eval.html")["evaluation"]["classes"][0];
    let tagged = set.clips[..24].iter().filter(|clip| clip.tags.contains(&0)).count() as u64;
    assert_eq!(first["hits"].as_u64().unwrap() + first["misses"].as_u64().unwrap(), tagged);
}

#[cfg(target_os = "linux")]
#[test]
fn headers_that_claim_gigabytes_are_handled_under_a_memory_cap() {
    let desk = Desk::new(0);
    let wav = wav_bytes(16_000, &[0; 100]);
    desk.save("data.wav", [&wav[..40], &[0xF0, 0xFF, 0xFF, 0x6F], &wav[44..]].concat());
    desk.save("layout.wav", [&wav[..16], &[0xF0; 4], &wav[20..]].concat());
    desk.save("tag.mp3", b"ID3\x04\0\0\x7F\x7F\x7F\x7FAPIC\x7F\x7F\x7F\x70\0\0");
    desk.save("box.m4a", b"\0\0\0\x10ftypM4A \0\0\0\0\xF0\0\0\0moov\xE0\0\0\0trak");
    desk.save("note.aiff", b"FORM\xFF\xFF\xFF\xF0AIFFANNO\xF0\0\0\0text");
    let mut capped = Command::new("sh");
    capped
        .current_dir(desk.path(""))
        .args(["-c", "ulimit -v 1000000 && exec \"$0\" detect model.hkn . --threads 1"]);
    let errors = error_of(capped.arg(env!("CARGO_BIN_EXE_hearken")));
    assert!(errors.contains("data.wav: the file is cut short") && errors.contains("4 of 5"), "{errors}");
}
