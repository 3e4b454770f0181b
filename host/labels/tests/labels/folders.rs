use hearken_labels::safe_file_name;

use crate::support::*;

#[test]
fn class_folders_follow_birdnet() {
    let names =
        ["-owl/a.wav", "Noise/b.wav", "owl/site/c.WAV", "owl/._c.WAV", "owl, wren/d.wav", ".trash/e.wav"];
    let card = Card::with(&names);
    let set = card.folder().unwrap();
    assert_eq!(summary(&set), "a: | b: | c: owl | d: owl wren");
    assert_eq!(set.clips[2].name, "owl/site/c.WAV");
}

#[test]
fn any_label_survives_as_a_folder_name() {
    for label in ["../x", "a/#", "-1", "<script>", "=1+1", "50%", "owl, tawny", "NUL", "C:\\x."] {
        let name = safe_file_name(label);
        assert!(!name.contains(['/', '\\', ':', '<']) && !name.starts_with(['.', '-']), "{name}");
        assert_eq!(Card::with(&[&format!("{name}/a.wav")]).folder().unwrap().classes, [label]);
    }
}

#[test]
fn a_folder_with_one_table_means_that_table() {
    let card = Card::with(&["audio/a.wav", "audio/b.wav"]);
    card.save("train.csv", "file,label\na,owl\nb,\n");
    assert_eq!(summary(&card.folder().unwrap()), "a: owl | b:");
    card.save("test.csv", "file,label\na,owl\n");
    assert!(card.folder().unwrap_err().to_string().contains("`test.csv`, `train.csv`; name the one to use"));
}

#[test]
fn site_folders_beside_label_files_are_not_classes() {
    let card = Card::with(&["north/a.wav", "south/a.wav", "background/b.wav"]);
    card.save("south/a.txt", "1\t2\towl\n");
    let set = card.folder().unwrap();
    assert_eq!(summary(&set), "b: | a: owl owl@1-2");
    assert_eq!(set.clips[1].name, "south/a.wav");
}

#[test]
fn labels_of_a_lost_recording_do_not_go_to_another_sites() {
    for (recordings, has_own) in [(&["north/b.wav", "south/a.wav"][..], false), (&["south/a.wav"], true)] {
        let card = Card::with(&[recordings, &["c.wav"]].concat());
        card.save("c.txt", "1\t2\twren\n");
        card.save("north/a.txt", "1\t2\towl\n");
        if has_own {
            card.save("south/a.txt", "3\t4\twren\n");
        }
        let set = card.folder().unwrap();
        assert!(set.classes == ["wren"] && has_notice(&set, "north/a.txt"), "{set:?}");
    }
}

#[test]
fn detections_give_way_to_a_label_file_of_ones_own() {
    let card = Card::with(&["a.wav", "b.wav"]);
    for name in ["a", "b"] {
        card.save(&format!("{name}.hearken.txt"), "1\t2\towl\n5\t6\towl\n");
    }
    card.save("a.txt", "1\t2\towl\n");
    let set = card.folder().unwrap();
    assert_eq!(summary(&set), "a: owl owl@1-2 | b: owl owl@1-2 owl@5-6");
    assert!(has_notice(&set, "another label file: `a.hearken.txt`"));
}

#[test]
fn classes_are_found_below_folders_that_only_hold_or_split_the_data() {
    for names in [
        ["train/owl/a.wav", "test/wren/b.wav"],
        ["audio/fold1/owl/a.wav", "audio/fold2/wren/b.wav"],
        ["Survey-main/owl/a.wav", "Survey-main/wren/north/b.wav"],
        ["2024-05-01/owl/a.wav", "2024-05-02/wren/b.wav"],
        ["X9.dev_audio/owl/a.wav", "X9.eval_audio/wren/b.wav"],
    ] {
        let set = Card::with(&names).folder().unwrap();
        assert_eq!(set.classes, ["owl", "wren"], "{names:?}");
        assert!(has_reading(&set, names[0].trim_end_matches("/a.wav")), "{:?}", set.readings);
    }
}

#[test]
fn a_class_may_sound_like_a_container() {
    for (names, classes) in [
        (&["train/a.wav", "car/b.wav"][..], &["car", "train"][..]),
        (&["train/a.wav", "noise/b.wav"], &["train"]),
        (&["test/a.wav", "background/b.wav"], &["test"]),
        (&["dog_audio/a.wav", "cat_audio/b.wav"], &["cat_audio", "dog_audio"]),
        (&["0/a.wav", "1/b.wav", "2/c.wav"], &["0", "1", "2"]),
        (&["day/a.wav", "night/b.wav", "NoID/c.wav"], &["day", "night"]),
    ] {
        assert_eq!(Card::with(names).folder().unwrap().classes, classes);
    }
}

#[test]
fn folders_that_name_no_sound_are_refused() {
    for names in
        [&["audio/a.wav"][..], &["training/a.wav", "testing/b.wav"], &["night1/a.wav", "night2/b.wav"]]
    {
        let error = Card::with(names).folder().unwrap_err().to_string();
        assert!(error.contains("cannot be the name of a sound"), "{error}");
    }
}

#[test]
fn a_table_outranks_folders_that_are_not_its_classes() {
    for (names, expected) in [
        (["audio/a.wav", "audio/b.wav"], "a: owl | b: wren"),
        (["north/a.wav", "south/b.wav"], "a: owl | b: wren"),
        (["fox/a.wav", "owl/b.wav"], "a: fox | b: owl"),
    ] {
        let card = Card::with(&names);
        card.save("meta/list.csv", "filename,fold,category\na.wav,1,owl\nb.wav,2,wren\n");
        card.save("README.txt", "Each file has one label and a start time.\n");
        let set = card.folder().unwrap();
        assert_eq!(summary(&set), expected);
        assert!(has_notice(&set, "meta/list.csv"), "{:?}", set.notices);
    }
}

#[test]
fn what_a_folder_leaves_out_is_named() {
    let card = Card::with(&["audio/a.wav", "audio/b.wav"]);
    card.save("list.csv", "file,label\na.wav,owl\n");
    assert!(has_notice(&card.folder().unwrap(), "want of labels: `audio/b.wav`"));

    let card = Card::with(&["owl/a.wav", "wren/b.wav"]);
    card.save("bat/c.xyz", "?");
    card.save("owl/a.json", r#"{"recordist": "A", "tags": []}"#);
    let set = card.folder().unwrap();
    assert_eq!(summary(&set), "a: owl | b: wren");
    assert!(has_notice(&set, "no class comes from `bat`") && has_notice(&set, "a.json"), "{:?}", set.notices);
}

#[cfg(unix)]
#[test]
fn a_link_back_upwards_is_not_followed() {
    let card = Card::with(&["owl/a.wav"]);
    std::os::unix::fs::symlink("..", card.root().join("owl/again")).unwrap();
    assert_eq!(summary(&card.folder().unwrap()), "a: owl");
}

#[test]
fn a_card_of_sites_is_not_taken_for_classes_without_a_word() {
    for (names, is_card) in [
        (["north/20240501_053000.WAV", "south/20240501_053000.WAV"], true),
        (["Site A/1.wav", "Site B/1.wav"], true),
        (["owl/20240501_053000_1.250s.wav", "wren/20240501_053000_hk7.wav"], false),
        (["owl/20240501_053000.WAV", "noise/20240501_063000.WAV"], false),
    ] {
        assert_eq!(
            has_notice(&Card::with(&names).folder().unwrap(), "look like places"),
            is_card,
            "{names:?}"
        );
    }
}

#[test]
fn every_file_that_is_passed_over_is_named() {
    let card = Card::with(&["a.wav", "b.wav"]);
    card.save("a.txt", "1\t2\towl\n");
    card.save("b.txt", "1\t2\t\n");
    card.save("a.srt", "1\n");
    card.save("CONFIG.TXT", "Device ID : 24F3\n");
    let set = card.folder().unwrap();
    assert_eq!(summary(&set), "a: owl owl@1-2");
    assert!(
        has_reading(&set, "`CONFIG.TXT`, `a.srt`") && has_notice(&set, "no clip comes from `b.wav`"),
        "{set:?}"
    );

    let card = Card::with(&["a.wav"]);
    card.save("a.srt", "1\n");
    assert!(outcome(card.folder()).contains("no labels are known in `a.srt`"));
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf_8_stay_apart_and_are_found_again() {
    use std::os::unix::ffi::OsStrExt;

    let card = Card::with(&[]);
    let paths =
        [b"caf\xE8.wav", b"caf\xE9.wav"].map(|name| card.root().join(std::ffi::OsStr::from_bytes(name)));
    paths.iter().for_each(|path| std::fs::write(path, "").unwrap());
    let listed = hearken_labels::list_recordings(&paths).unwrap();
    assert!(listed[0].name.ends_with("caf%E8.wav") && listed[1].name.ends_with("caf%E9.wav"));
    assert_eq!(card.table("file,label\ncaf%E9.wav,owl\n").unwrap().clips[0].path, paths[1]);
}
