//! Each format builds in the ways that it promises, whatever the classes are called.

use std::fs;
use std::io::{Cursor, Read};
use std::path::Path;

use hearken_core::internal::{EventRule, Kernels, Spec, seal};
use hearken_core::{Model, Phase};
use hearken_export::{Error, Format, Name, export};
use hearken_test_support::has_program;

use crate::random_model::{hear, random_audio, random_model};
use crate::support::{TESTS, WARNINGS, run_on, shell, write};

fn changed(file: &[u8], change: impl FnOnce(Spec) -> Spec) -> Vec<u8> {
    let mut bytes = vec![0; 1 << 18];
    let len = seal(&change(*Model::from_bytes(file).unwrap().spec()), &mut bytes).unwrap();
    bytes[..len].to_vec()
}

fn audio() -> Vec<i16> {
    (0..6).flat_map(|seed| [random_audio(seed, 2000), vec![0; 2000]].concat()).collect()
}

/// What `main.c` must print.
fn sounds(file: &[u8]) -> String {
    let model = Model::from_bytes(file).unwrap();
    let seconds = |samples: u64| samples as f64 / f64::from(model.sample_rate());
    let events = hear(file, Kernels::PORTABLE, [&audio()[..]]).events;
    let line = |event: &hearken_core::Event| {
        format!(
            "{:.3}\t{:.3}\t{}\n",
            seconds(event.onset),
            seconds(event.offset),
            model.class_name(event.class).unwrap()
        )
    };
    events.iter().filter(|event| event.phase == Phase::Ended).map(line).collect()
}

/// One of the random models that hear many sounds in the audio, and some of every class.
fn lively_model(nth: usize) -> Vec<u8> {
    let is_lively = |file: &Vec<u8>| {
        let sounds = sounds(file);
        sounds.lines().count() > 8 && ["a\n", "b\n", "c\n"].iter().all(|class| sounds.contains(class))
    };
    let rule = EventRule { threshold: 2000, release: 2000, smoothing: 255, least_frames: 1, gap_frames: 0 };
    let event_rules = &*rule.to_bytes().repeat(3).leak();
    let eager = |seed| changed(&random_model(seed), |spec| Spec { event_rules, ..spec });
    (0..100).map(eager).filter(is_lively).nth(nth).unwrap()
}

fn heard_by(program: &Path) -> String {
    let bytes: Vec<u8> = audio().iter().flat_map(|sample| sample.to_le_bytes()).collect();
    String::from_utf8(run_on(program, &bytes)).unwrap()
}

#[test]
fn any_names_compile_and_come_out_as_they_went_in() {
    if !has_program("cc", "gcc") {
        return;
    }
    let long = "é".repeat(300);
    let names = [
        ["a b", "a_b", "A-B"],
        ["\"\\", "*/ ??/ /*", "%s%n\t\r\u{1b}1"],
        ["ウグイス", "\u{202e}🐦", &long],
        ["", "{{sizes}}", "hearken_model"],
    ];
    for (names, name) in names.iter().zip(["main", "2 int.h", "鳥", ""]) {
        let joined = &*names.join("\n").leak();
        let file = changed(&lively_model(0), |spec| Spec { class_names: joined, ..spec });
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), &file, name, Format::C);
        shell(folder.path(), &format!("cc -std=c99 {} *.c", WARNINGS.join(" ")));
        assert_eq!(heard_by(&folder.path().join("a.out")), sounds(&file));
    }
}

#[test]
fn the_detector_needs_only_string_h_and_has_no_variables_of_its_own() {
    if !has_program("cc", "gcc") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), &lively_model(0), "door", Format::C);
    let flags =
        format!("-std=c99 -O2 -fno-pic -fno-stack-protector -U_FORTIFY_SOURCE {}", WARNINGS.join(" "));
    let symbols = shell(folder.path(), &format!("cc {flags} -c hearken_*.c; nm -A *.o"));
    for line in symbols.lines() {
        let [name, kind, ..] = line.rsplit(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let name = name.trim_start_matches('_');
        let is_ours = name.starts_with("hearken_door_");
        match kind {
            "U" => assert!(is_ours || ["memcpy", "memmove", "memset", "bzero"].contains(&name), "{line}"),
            "T" | "R" | "S" => assert!(is_ours, "{line}"),
            _ => assert!(["t", "r", "s"].contains(&kind), "{line}"),
        }
    }
}

#[test]
fn cmake_builds_two_models_into_one_program() {
    if !has_program("cmake", "cmake") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (folder, files) = (folder.path(), [lively_model(0), lively_model(1)]);
    write(&folder.join("door"), &files[0], "door", Format::C);
    write(&folder.join("birds"), &files[1], "birds", Format::C);
    let project = "cmake_minimum_required(VERSION 3.13)\nproject(both C)\nadd_subdirectory(door)\n\
        add_subdirectory(birds)\nadd_executable(both both.c)\ntarget_link_libraries(both hearken_door hearken_birds)\n";
    fs::write(folder.join("CMakeLists.txt"), project).unwrap();
    fs::copy(format!("{TESTS}/both.c"), folder.join("both.c")).unwrap();
    shell(folder, "cmake -B build; cmake --build build; cmake -S door -B alone; cmake --build alone");
    let counts = files.each_ref().map(|file| sounds(file).lines().count());
    assert_eq!(heard_by(&folder.join("build/both")), format!("{} {}\n", counts[0], counts[1]));
    assert_eq!(heard_by(&folder.join("alone/detect")), sounds(&files[0]));
}

/// The sketch runs against a stand-in for the ESP32's I2S class, which plays standard input.
#[test]
fn the_arduino_archive_holds_a_library_whose_sketch_hears() {
    if !has_program("c++", "g++") {
        return;
    }
    let (file, folder) = (lively_model(0), tempfile::tempdir().unwrap());
    let folder = folder.path();
    write(folder, &file, "door", Format::Arduino);
    let mut archive =
        zip::ZipArchive::new(Cursor::new(fs::read(folder.join("hearken_door.zip")).unwrap())).unwrap();
    for path in ["library.properties", "src/hearken_door_tables.c", "examples/Listen/Listen.ino"] {
        let mut packed = Vec::new();
        archive.by_name(&format!("hearken_door/{path}")).unwrap().read_to_end(&mut packed).unwrap();
        assert_eq!(packed, fs::read(folder.join(path)).unwrap());
    }
    let sketch = format!("-Wall -Wextra -Werror -Isrc -I'{TESTS}' -x c++ examples/Listen/Listen.ino -x none");
    shell(folder, &format!("cc -c src/*.c; c++ {sketch} *.o"));
    let ended = |line: &str| {
        let ["ended", onset, offset, _, class] = line.split('\t').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(format!("{onset}\t{offset}\t{class}\n"))
    };
    let heard: String = heard_by(&folder.join("a.out")).lines().filter_map(ended).collect();
    // A sketch has no end, so the last sounds are still going on.
    assert!(heard.lines().count() > 2 && sounds(&file).starts_with(&heard), "{heard}");
}

#[test]
fn weights_beyond_a_layers_inputs_are_refused() {
    let pads = |file: &Vec<u8>| {
        Model::from_bytes(file).unwrap().spec().layers().next().unwrap().patch_len() % 4 != 0
    };
    let file = changed(&(0..).map(random_model).find(pads).unwrap(), |spec| {
        let weights = spec.layers().next().unwrap().weights;
        let mut layers = spec.layers.to_vec();
        layers[weights.as_ptr_range().end.addr() - spec.layers.as_ptr().addr() - 1] = 1;
        Spec { layers: layers.leak(), ..spec }
    });
    let refusal = export(&Model::from_bytes(&file).unwrap(), &Name::new(""), Format::C);
    assert!(matches!(refusal, Err(Error::StrayWeights)));
}
