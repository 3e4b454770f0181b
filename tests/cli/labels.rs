//! Saying outright how labels are read.

use crate::support::{demo, error_of, hearken, output_of};

#[test]
fn a_refusal_shows_a_flag_that_check_train_and_eval_take() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("survey.csv");
    let scene = demo("scene.wav");
    std::fs::write(&table, format!("file,t0,dt,who,what\n{},1,0.5,Jo,ring\n", scene.display())).unwrap();
    let refusal = error_of(hearken().arg("check").arg(&table));
    assert!(refusal.contains("--label-column who, or --label-column what"), "{refusal}");

    let flags = ["--tier", "what", "--start-column", "t0", "--length-column", "3"];
    let counts = output_of(hearken().arg("check").arg(&table).args(flags));
    assert!(counts.contains("\nring ") && !counts.contains("Jo"), "{counts}");
    let tags = folder.path().join("tags.csv");
    std::fs::write(&tags, format!("file,label\n{},ring\n", scene.display())).unwrap();
    output_of(
        hearken().arg("eval").args([&demo("model.hkn"), &tags]).arg("--events").arg(&table).args(flags),
    );
    let mut train = hearken();
    train.arg("train").arg(&table).args(["--label-column", "bird", "-o"]).arg(folder.path().join("m.hkn"));
    assert!(error_of(&mut train).contains("no column or tier `bird`"));
}

#[test]
fn eval_does_not_rank_a_single_class() {
    let folder = tempfile::tempdir().unwrap();
    let (table, model) = (folder.path().join("one.csv"), folder.path().join("one.hkn"));
    std::fs::write(&table, format!("file,start,end,label\n{},0.8,1.8,ring\n", demo("scene.wav").display()))
        .unwrap();
    output_of(
        hearken().arg("train").arg(&table).args(["--preset", "tiny", "--epochs", "1", "-o"]).arg(&model),
    );
    let text = output_of(hearken().arg("eval").args([&model, &table]));
    assert!(text.contains("clip F1") && !text.contains("top-1") && !text.contains("LRAP"), "{text}");
    let json = output_of(hearken().arg("eval").args([&model, &table]).arg("--json"));
    assert!(json.contains("\"top1\": null") && json.contains("\"lrap\": null"), "{json}");
}

#[test]
fn check_finds_clips_too_short_to_learn_from() {
    let folder = tempfile::tempdir().unwrap();
    for (class, samples) in [("click", 800), ("knock", 1_600)] {
        std::fs::create_dir(folder.path().join(class)).unwrap();
        let sound = [900, -900].repeat(samples / 2);
        hearken_audio::write_wav(&folder.path().join(class).join("a.wav"), 16_000, &sound).unwrap();
    }
    let report = output_of(hearken().arg("check").arg(folder.path()));
    assert!(report.contains("too short   click/a.wav: 50 ms") && !report.contains("knock/a.wav"), "{report}");
}
