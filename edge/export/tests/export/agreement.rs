//! The C gives the core's levels, scores and events, and the sanitizers find no fault in it.

use std::ops::Range;
use std::process::Command;

use hearken_core::Model;
use hearken_export::Format;
use hearken_test_support::has_program;

use crate::odd_model::odd_model;
use crate::random_model::random_model;
use crate::script::Script;
use crate::support::{TESTS, WARNINGS, run, run_on, write};

fn compare(seeds: Range<u64>) {
    if !has_program("cc", "gcc") {
        return;
    }
    let mut events = 0;
    for seed in seeds.clone() {
        let file = if seed % 8 == 0 { random_model(seed) } else { odd_model(seed) };
        let (model, folder) = (Model::from_bytes(&file).unwrap(), tempfile::tempdir().unwrap());
        write(folder.path(), &file, "model", Format::C);
        let mut cc = Command::new("cc");
        cc.args(["-std=c99", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]).args(WARNINGS);
        run(cc.args(["-I.", &format!("{TESTS}/hosted.c"), "-o", "hear"]).current_dir(&folder));
        let script = Script::odd(&model, seed);
        let trace = run_on(&folder.path().join("hear"), &script.to_bytes());
        events +=
            script.check(&model, &trace).unwrap_or_else(|difference| panic!("seed {seed}: {difference}"));
    }
    assert!(events > 5 * seeds.count(), "only {events} events were compared");
}

#[test]
fn models_of_every_shape_give_the_cores_events() {
    compare(0..16);
}

#[test]
#[ignore = "takes minutes"]
fn many_more_models_give_the_cores_events() {
    compare(16..300);
}
