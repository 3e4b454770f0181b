//! An external component for ESPHome, and configurations that use it.

use hearken_core::{ClassId, Model};
use serde_json::json;

use crate::names::{Class, classes};
use crate::{Error, File, Name, c};

const COMPONENT: [(&str, &str); 4] = [
    ("__init__.py", include_str!("../templates/esphome/__init__.py")),
    ("sample_ring.h", include_str!("../templates/esphome/sample_ring.h")),
    ("sound_detector.h", include_str!("../templates/esphome/sound_detector.h")),
    ("sound_detector.cpp", include_str!("../templates/esphome/sound_detector.cpp")),
];
const DEVICE: &str = include_str!("../templates/esphome/device.yaml");
const SECRETS: &str = include_str!("../templates/esphome/secrets.yaml");

const CHIPS: [&str; 2] = ["S3", "C3"];
/// Leaves room for `hearken-` and the chip in the 24 characters that every ESPHome takes for a host's name.
const MAX_HOST_STEM_LEN: usize = 13;

pub(crate) fn files(model: &Model, name: &Name) -> Result<Vec<File>, Error> {
    let folder = format!("components/{}/", name.prefix());
    let classes = classes(model);
    let mut files = c::detector(model, name, &folder)?;
    files.extend(
        COMPONENT.map(|(path, text)| File::library(format!("{folder}{path}"), &name.fill(text, &[]))),
    );
    files.push(File::plain(format!("{folder}model.json"), description(model, &classes).into_bytes()));
    files.extend(CHIPS.map(|chip| device(model, name, &classes, chip)));
    files.push(File::example("secrets.yaml".to_owned(), SECRETS));
    Ok(files)
}

/// What `__init__.py` reads.
fn description(model: &Model, classes: &[Class]) -> String {
    let sound = |class: &Class| json!({ "class": class.name, "key": class.identifier, "name": class.title });
    let sounds: Vec<_> = classes.iter().map(sound).collect();
    format!("{:#}\n", json!({ "sample_rate": model.sample_rate(), "sounds": sounds }))
}

fn device(model: &Model, name: &Name, classes: &[Class], chip: &str) -> File {
    let sound = |(index, Class { identifier, title, .. }): (u16, &Class)| {
        let threshold = f64::from(model.threshold(ClassId(index)).unwrap_or_default().per_mille()) / 1000.0;
        // Without quotes, YAML would read a class called `no` or `7` as something else than text.
        format!("    \"{identifier}\":\n      name: \"{title}\"\n      # threshold: {threshold:.3}")
    };
    let sounds: Vec<String> = (0..).zip(classes).map(sound).collect();
    let stem: String = name.to_string().replace('_', "-").chars().take(MAX_HOST_STEM_LEN).collect();
    let short = chip.to_lowercase();
    let slots = [
        ("chip", &*format!("ESP32-{chip}")),
        ("variant", &*format!("esp32{short}")),
        ("host_name", &*format!("hearken-{}-{short}", stem.trim_end_matches('-'))),
        ("sample_rate", &*model.sample_rate().to_string()),
        ("sounds", &*sounds.join("\n")),
    ];
    File::example(format!("{name}-esp32-{short}.yaml"), &name.fill(DEVICE, &slots))
}
