//! The main job: demo, train, tag, eval and inspect.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use hearken_audio::write_wav;
use hearken_trainer::synthetic::{SAMPLE_RATE, scene};
use serde_json::Value;
use tempfile::{TempDir, tempdir};

use crate::support::{demo, error_of, hearken, output_of};

/// Class folders, each with so many clips of these synthetic sounds.
fn class_folders(folders: &[(&str, u64, &[usize])]) -> TempDir {
    let root = tempdir().unwrap();
    for (place, &(name, count, sounds)) in (0..).zip(folders) {
        fs::create_dir_all(root.path().join("clips").join(name)).unwrap();
        for take in 0..count {
            let path = root.path().join(format!("clips/{name}/{take}.wav"));
            write_wav(&path, SAMPLE_RATE, &scene(100 * place + take, 2.0, sounds).0).unwrap();
        }
    }
    root
}

fn train(root: &TempDir, epochs: u32) -> Command {
    let mut command = hearken();
    command.current_dir(root).args(["train", "clips", "-o", "model.hkn", "--epochs", &epochs.to_string()]);
    command
}

fn stderr_of(command: &mut Command) -> String {
    String::from_utf8(command.assert().success().get_output().stderr.clone()).unwrap()
}

fn events_in(root: &TempDir, samples: &[i16]) -> usize {
    write_wav(&root.path().join("probe.wav"), SAMPLE_RATE, samples).unwrap();
    output_of(hearken().current_dir(root).args(["detect", "model.hkn", "probe.wav", "--format", "jsonl"]))
        .lines()
        .count()
}

fn json_of(command: &mut Command) -> Value {
    serde_json::from_str(&output_of(command.arg("--json"))).unwrap()
}

fn eval(model: &Path, clips: &Path) -> Command {
    let mut command = hearken();
    command.arg("eval").args([model, clips]);
    command
}

fn format_1() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../core/tests/fixtures/format-1.hkn")
}

#[test]
fn tags_alone_teach_the_times_of_unseen_sounds() {
    let figures =
        json_of(eval(&demo("model.hkn"), &demo("test.tsv")).arg("--events").arg(demo("test-events.tsv")));
    for (name, least) in [("micro_auc", 0.98), ("segment_f1", 0.85), ("onset_f1", 0.8)] {
        assert!(figures[name].as_f64().unwrap() >= least, "{figures}");
    }
}

#[test]
fn eval_counts_the_events_that_detect_reports_at_a_threshold() {
    let counts = ["0.2", "0.97"].map(|threshold| {
        let mut measuring = eval(&demo("model.hkn"), &demo("test.tsv"));
        let figures =
            json_of(measuring.arg("--events").arg(demo("test-events.tsv")).args(["--threshold", threshold]));
        let flags = ["--format", "jsonl", "--threshold", threshold];
        let rows = output_of(hearken().arg("detect").args([demo("model.hkn"), demo("test.tsv")]).args(flags));
        assert_eq!(figures["found_events"].as_f64(), Some(rows.lines().count() as f64));
        rows.lines().count()
    });
    assert!(counts[0] > counts[1], "{counts:?}");
}

#[test]
fn a_format_1_model_still_finds_its_sounds() {
    let figures = json_of(eval(&format_1(), &demo("test.tsv")).arg("--events").arg(demo("test-events.tsv")));
    assert!(figures["segment_f1"].as_f64().unwrap() > 0.8, "{figures}");
}

#[test]
fn tag_scores_every_class_and_the_rules_give_the_true_sets() {
    let tag = |rule: &[&str]| {
        output_of(hearken().arg("tag").args([demo("model.hkn"), demo("test.tsv")]).args(rule))
    };
    let scores = tag(&[]);
    assert_eq!(scores.lines().next(), Some("filename\tchirp\thiss\tknock\tring"));
    assert!(
        scores
            .lines()
            .skip(1)
            .flat_map(|line| line.split('\t').skip(1))
            .all(|cell| (0.0..=1.0).contains(&cell.parse::<f64>().unwrap()))
    );
    let set =
        |line: &str| line.split(['\t', ',']).map(str::to_owned).collect::<std::collections::BTreeSet<_>>();
    let truth = fs::read_to_string(demo("test.tsv")).unwrap();
    for rule in ["union", "map"] {
        let right = tag(&["--rule", rule])
            .lines()
            .zip(truth.lines())
            .filter(|(found, actual)| set(found) == set(actual))
            .count();
        assert!(right >= 17, "{rule}: {right} of 21 lines");
    }
}

#[test]
fn tag_reads_a_stream_and_goes_on_past_a_bad_file() {
    let mut from_stream = hearken();
    from_stream.arg("tag").arg(demo("model.hkn")).arg("-").write_stdin(fs::read(demo("scene.wav")).unwrap());
    let mixed =
        hearken().arg("tag").args([demo("model.hkn"), "gone.wav".into(), demo("scene.wav")]).assert().code(1);
    let scores = |table: &str| table.lines().nth(1).unwrap().split_once('\t').unwrap().1.to_owned();
    assert_eq!(
        scores(str::from_utf8(&mixed.get_output().stdout).unwrap()),
        scores(&output_of(&mut from_stream))
    );
    assert!(String::from_utf8_lossy(&mixed.get_output().stderr).contains("gone.wav"));
}

#[test]
fn eval_counts_a_label_that_the_model_lacks_as_missed() {
    let root = class_folders(&[("Chirp", 2, &[0]), ("owl", 2, &[4])]);
    let text = output_of(&mut eval(&demo("model.hkn"), &root.path().join("clips")));
    assert!(text.contains("missed owl") && !text.contains("missed chirp"), "{text}");
}

#[test]
fn inspect_describes_the_model_and_the_presets_keep_their_limits() {
    let root =
        class_folders(&Vec::from_iter(hearken_trainer::synthetic::CLASSES.map(|name| (name, 1, &[1][..]))));
    for (preset, flash, delay) in [("tiny", 16_000, 0.35), ("micro", 64_000, 0.35), ("large", 1_000_000, 2.0)]
    {
        train(&root, 1).args(["--preset", preset]).assert().success();
        let facts = json_of(hearken().current_dir(&root).args(["inspect", "model.hkn"]));
        assert_eq!(facts["flash_bytes"], fs::metadata(root.path().join("model.hkn")).unwrap().len());
        assert!(
            facts["flash_bytes"].as_u64().unwrap() <= flash
                && facts["delay_seconds"].as_f64().unwrap() <= delay,
            "{facts}"
        );
    }
    let text = output_of(hearken().arg("inspect").arg(demo("model.hkn")));
    assert!(text.contains("16000 Hz") && text.contains("knock") && text.contains('█'), "{text}");
}

#[test]
fn silence_and_dc_give_no_event_when_every_training_clip_was_tagged() {
    let root = class_folders(&[("hiss", 3, &[3, 3, 3, 3])]);
    let warnings = stderr_of(&mut train(&root, 1200));
    assert!(
        warnings.contains("every clip is tagged hiss") && warnings.contains("very few examples of hiss (3)"),
        "{warnings}"
    );
    assert!(events_in(&root, &scene(999, 3.0, &[3]).0) > 0);
    for level in [0, 900, i16::MIN] {
        assert_eq!(events_in(&root, &[level; 40_000]), 0);
    }
}

#[test]
fn one_class_is_found_and_sounds_that_it_never_met_are_left_alone() {
    let root = class_folders(&[("chirp", 6, &[0]), ("background", 3, &[])]);
    let run = train(&root, 800).assert().success();
    let [summary, notes] =
        [&run.get_output().stdout, &run.get_output().stderr].map(|text| str::from_utf8(text).unwrap());
    assert!(!notes.contains("warning"), "{notes}");
    assert!(summary.contains("found: ") && summary.contains("an hour"), "{summary}");
    assert_eq!(events_in(&root, &scene(999, 12.0, &[0, 0, 0]).0), 3);
    let strangers = scene(998, 60.0, &Vec::from_iter(1..=10).repeat(3)).0;
    assert!(events_in(&root, &strangers) <= 1);
}

#[test]
fn a_larger_budget_of_false_alarms_lowers_the_threshold_with_no_background_given() {
    let root = class_folders(&[("knock", 3, &[1])]);
    let threshold = |per_hour: &str| {
        let summary =
            output_of(train(&root, 400).args(["--preset", "tiny", "--false-alarms-per-hour", per_hour]));
        assert!(summary.contains("next: record at least five takes"), "{summary}");
        let file = fs::read(root.path().join("model.hkn")).unwrap();
        hearken_core::Model::from_bytes(&file).unwrap().threshold(hearken_core::ClassId(0)).unwrap()
    };
    assert!(threshold("1000") < threshold("1"));
}

#[test]
fn site_background_teaches_away_a_look_alike_and_sets_the_threshold() {
    let root = class_folders(&[("knock", 6, &[1]), ("background", 3, &[])]);
    // A knock played half as fast again.
    let look_alikes = |seed, seconds: usize| {
        let samples = scene(seed, 1.5 * seconds as f32, &[1].repeat(seconds / 3)).0;
        (0..samples.len() * 2 / 3).map(|at| samples[at * 3 / 2]).collect::<Vec<_>>()
    };
    fs::create_dir(root.path().join("site")).unwrap();
    write_wav(&root.path().join("site/night.wav"), SAMPLE_RATE, &look_alikes(1, 120)).unwrap();
    train(&root, 800).args(["--preset", "tiny"]).assert().success();
    let before = events_in(&root, &look_alikes(2, 60));
    let flags = ["--preset", "tiny", "--background", "site", "--false-alarms-per-hour", "1"];
    let run = train(&root, 800).args(flags).assert().success();
    assert!(
        str::from_utf8(&run.get_output().stdout).unwrap().contains("(0 in 1 minutes) of held-out background")
    );
    assert!(str::from_utf8(&run.get_output().stderr).unwrap().contains("too short"));
    let after = events_in(&root, &look_alikes(2, 60));
    assert!(before >= 5 && after <= 2, "{before} then {after}");
    assert!(events_in(&root, &scene(999, 12.0, &[1, 1, 1]).0) >= 3);
}

#[test]
fn the_sample_rate_follows_the_sounds_unless_it_is_set() {
    let root = tempdir().unwrap();
    fs::create_dir_all(root.path().join("clips/bat")).unwrap();
    for take in 0..3 {
        // Played twelve times as fast, the chirp lies between 26 and 58 kHz.
        write_wav(
            &root.path().join(format!("clips/bat/{take}.wav")),
            12 * SAMPLE_RATE,
            &scene(take, 6.0, &[0, 0]).0,
        )
        .unwrap();
    }
    let facts = |flags: &[&str]| {
        train(&root, 1).args(flags).assert().success();
        json_of(hearken().current_dir(&root).args(["inspect", "model.hkn"]))
    };
    assert!(facts(&[])["high_hz"].as_u64().unwrap() > 58_000);
    let set = facts(&["--sample-rate", "8000", "--low-hz", "500", "--high-hz", "3000", "--frame-ms", "64"]);
    assert_eq!(
        ["sample_rate", "low_hz", "high_hz", "frame_seconds"].map(|key| set[key].as_f64().unwrap()),
        [8000.0, 500.0, 3000.0, 0.064]
    );
}

#[test]
fn a_model_trained_for_a_board_fits_it() {
    let root = class_folders(&[("trill", 2, &[5])]);
    for board in ["pico", "pico2", "xiao-sense"] {
        train(&root, 1).args(["--board", board]).assert().success();
    }
    assert!(
        error_of(train(&root, 1).args(["--board", "pico", "--preset", "large"]))
            .contains("does not fit pico")
    );
}

#[test]
fn a_failed_run_names_the_cause_and_leaves_the_old_model_whole() {
    let root = class_folders(&[("chirp", 2, &[0])]);
    let path = |name: &str| root.path().join(name);
    fs::write(path("model.hkn"), "the old model").unwrap();
    fs::write(path("broken.wav"), "not audio").unwrap();
    write_wav(&path("silent.wav"), SAMPLE_RATE, &[0; 8000]).unwrap();
    write_wav(&path("empty.wav"), SAMPLE_RATE, &[]).unwrap();
    for (rows, flags, causes) in [
        ("gone.wav\ta\nbroken.wav\ta\n", &[][..], &["gone.wav", "broken.wav"][..]),
        ("", &[], &["clips.tsv"]),
        ("clips/chirp/0.wav\t\n", &[], &["no clip has a label"]),
        ("silent.wav\ta\nempty.wav\ta\n", &[], &["no tagged clip holds any sound"]),
        ("clips/chirp/0.wav\ta\n", &["--low-hz", "5000", "--high-hz", "4000"], &["no bands fit"]),
        ("clips/chirp/0.wav\ta\n", &["--frame-ms", "NaN"], &["0 or more"]),
        ("clips/chirp/0.wav\ta\n", &["--sample-rate", "7"], &["out of range"]),
    ] {
        fs::write(path("clips.tsv"), format!("filename\tevent_labels\n{rows}")).unwrap();
        let error = error_of(
            hearken().current_dir(&root).args(["train", "clips.tsv", "-o", "model.hkn"]).args(flags),
        );
        assert!(causes.iter().all(|cause| error.contains(cause)), "{error}");
        assert_eq!(fs::read(path("model.hkn")).unwrap(), b"the old model");
    }
    assert!(
        error_of(hearken().current_dir(&root).args(["train", "clips", "-o", "gone/model.hkn"]))
            .contains("cannot write")
    );
}

#[cfg(unix)]
#[test]
fn the_output_never_replaces_the_table_or_a_link() {
    let root = class_folders(&[("chirp", 2, &[0])]);
    let path = |name: &str| root.path().join(name);
    fs::write(path("clips.tsv"), "filename\tevent_labels\nclips/chirp/0.wav\ta\n").unwrap();
    let error = error_of(hearken().current_dir(&root).args(["train", "clips.tsv", "-o", "./clips.tsv"]));
    assert!(error.contains("would replace"), "{error}");
    fs::write(path("deployed.hkn"), "the old model").unwrap();
    std::os::unix::fs::symlink("deployed.hkn", path("model.hkn")).unwrap();
    train(&root, 1).assert().success();
    assert!(path("model.hkn").is_symlink() && fs::read(path("deployed.hkn")).unwrap().starts_with(b"HRKN"));
}

#[test]
fn a_killed_run_leaves_the_old_model_whole() {
    use std::io::BufRead;
    let root = class_folders(&[("chirp", 2, &[0])]);
    fs::write(root.path().join("model.hkn"), "the old model").unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hearken"));
    command.current_dir(&root).args(["train", "clips", "-o", "model.hkn", "--epochs", "10000000"]);
    let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    assert!(
        std::io::BufReader::new(child.stderr.take().unwrap())
            .lines()
            .any(|line| line.unwrap().contains("very few"))
    );
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(fs::read(root.path().join("model.hkn")).unwrap(), b"the old model");
}

#[test]
fn odd_but_usable_clips_train() {
    let root = class_folders(&[("a,b,c,d,e,f,g,h", 1, &[0])]);
    let folder = root.path().join("clips/a,b,c,d,e,f,g,h");
    write_wav(&folder.join("click.wav"), SAMPLE_RATE, &[0, 9000, -9000]).unwrap();
    write_wav(&folder.join("empty.wav"), SAMPLE_RATE, &[]).unwrap();
    write_wav(&folder.join("clipped.wav"), 8000, &[i16::MAX, i16::MIN].repeat(9000)).unwrap();
    assert!(stderr_of(&mut train(&root, 50)).contains("empty.wav"));
    assert!(output_of(hearken().current_dir(&root).args(["tag", "model.hkn", "clips"])).lines().count() == 5);
}

#[test]
fn a_bad_model_file_is_refused_with_its_name_and_the_reason() {
    let (root, good) = (tempdir().unwrap(), fs::read(format_1()).unwrap());
    let altered = |at: usize| [&good[..at], &[good[at] ^ 2], &good[at + 1..]].concat();
    for (bytes, reason) in [
        (good[..900].to_vec(), "cut short"),
        (altered(900), "damaged"),
        (altered(4), "update Hearken"),
        (b"RIFF".to_vec(), "not a Hearken model"),
    ] {
        fs::write(root.path().join("bad.hkn"), bytes).unwrap();
        let error = error_of(hearken().current_dir(&root).args(["inspect", "bad.hkn"]));
        assert!(error.contains("bad.hkn") && error.contains(reason), "{error}");
    }
}

#[test]
fn wrong_usage_exits_with_2_and_every_command_shows_an_example() {
    hearken().arg("train").assert().code(2);
    hearken().args(["train", "clips", "-o", "m", "--false-alarms-per-hour", "few"]).assert().code(2);
    let help = output_of(hearken().arg("--help"));
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect();
    assert!(commands.len() >= 12);
    let completions = output_of(hearken().args(["completions", "bash"]));
    for command in commands {
        assert!(
            output_of(hearken().args([command, "--help"])).contains("Example")
                && completions.contains(command),
            "{command}"
        );
    }
}
