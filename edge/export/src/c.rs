//! The detector in C, which every format holds.

use hearken_core::Model;
use hearken_core::internal::{ABOVE_FLOOR_STEPS, ABOVE_FLOOR_ZERO, LEVEL_STEPS, LOGIT_OCTAVE, Layer};

use crate::names::classes;
use crate::tables::{self, history_len, peaks_len};
use crate::{Error, File, Name};

const SOURCES: [(&str, &str); 5] = [
    (".h", include_str!("../templates/c/hearken_model.h")),
    (".c", include_str!("../templates/c/hearken_model.c")),
    ("_private.h", include_str!("../templates/c/hearken_model_private.h")),
    ("_front_end.c", include_str!("../templates/c/hearken_model_front_end.c")),
    ("_dictionary.c", include_str!("../templates/c/hearken_model_dictionary.c")),
];

const EXAMPLES: [(&str, &str); 3] = [
    ("main.c", include_str!("../templates/c/main.c")),
    ("CMakeLists.txt", include_str!("../templates/c/CMakeLists.txt")),
    ("zephyr/module.yml", include_str!("../templates/c/zephyr/module.yml")),
];

pub(crate) fn files(model: &Model, name: &Name) -> Result<Vec<File>, Error> {
    let mut files = detector(model, name, "")?;
    files.extend(EXAMPLES.map(|(path, template)| File::example(path.to_owned(), &name.fill(template, &[]))));
    Ok(files)
}

/// `folder` is empty, or ends with `/`.
pub(crate) fn detector(model: &Model, name: &Name, folder: &str) -> Result<Vec<File>, Error> {
    let prefix = name.prefix();
    let upper = prefix.to_uppercase();
    let (description, sizes, settings) = (description(model, &upper), sizes(model, &upper), settings(model));
    let slots = [("model", &*description), ("sizes", &*sizes), ("settings", &*settings)];
    let file = |ending: &str, text: &str| File::library(format!("{folder}{prefix}{ending}"), text);
    let mut files = Vec::from(SOURCES.map(|(ending, template)| file(ending, &name.fill(template, &slots))));
    files.push(file("_tables.c", &tables::source(model, &prefix)?));
    Ok(files)
}

fn description(model: &Model, prefix: &str) -> String {
    let mut text = format!(
        "#define {prefix}_SAMPLE_RATE {}\n#define {prefix}_CLASSES {}\n\n/* The class indices. */\nenum {{\n",
        model.sample_rate(),
        model.class_count()
    );
    for (index, class) in classes(model).iter().enumerate() {
        let identifier = class.identifier.to_uppercase();
        text += &format!("  {prefix}_CLASS_{identifier} = {index}, /* {} */\n", class.title);
    }
    text + "};"
}

fn sizes(model: &Model, prefix: &str) -> String {
    let spec = model.spec();
    let largest = |len: fn(&Layer) -> usize| spec.layers().map(|layer| len(&layer)).max().unwrap_or(1);
    let total = |len: fn(&Layer) -> usize| spec.layers().map(|layer| len(&layer)).sum::<usize>();
    let sizes = [
        ("WINDOW_LEN", spec.front_end.window_len()),
        ("FFT_LEN", spec.front_end.fft_len()),
        ("BANDS", spec.front_end.bands()),
        ("LAYERS", spec.layers().count()),
        ("HISTORIES_LEN", total(history_len)),
        // C has no empty arrays.
        ("PEAKS_LEN", total(peaks_len).max(1)),
        ("FRAME_LEN", largest(|layer| layer.output_len())),
        ("PATCH_LEN", largest(|layer| layer.patch_len())),
        ("DELAY_FRAMES", spec.delay.into()),
    ];
    sizes.map(|(name, value)| format!("#define {prefix}_{name} {value}")).join("\n")
}

fn settings(model: &Model) -> String {
    let front_end = &model.spec().front_end;
    let settings: [(&str, i64, &str); 11] = [
        ("WINDOW_LOG2", front_end.window_log2.into(), "The window's length is 2 to this power."),
        ("HOP", front_end.hop.into(), "Samples between windows."),
        ("FIRST_BIN", front_end.first_bin.into(), "Where the lowest band starts to rise."),
        ("FLOOR_RISE", front_end.floor_rise.into(), "The share of the distance that a floor rises."),
        ("FLOOR_FALL", front_end.floor_fall.into(), "The share that it falls."),
        ("LEVEL_STEPS", LEVEL_STEPS.into(), "Steps of a band's first feature in a doubling of power."),
        ("ABOVE_FLOOR_STEPS", ABOVE_FLOOR_STEPS.into(), "The same for its second."),
        ("ABOVE_FLOOR_ZERO", ABOVE_FLOOR_ZERO.into(), "The second feature of a band that is on its floor."),
        ("WINDOWS_PER_FRAME", model.stride().into(), "Windows for each frame of scores."),
        ("WORDS_PER_CLASS", model.spec().words_per_class.into(), "Outputs of the last layer for a class."),
        ("LOGIT_OCTAVE", LOGIT_OCTAVE.into(), "Logit units in a doubling of the odds."),
    ];
    let line = |(name, value, meaning)| format!("#define {:<22} /* {meaning} */", format!("{name} {value}"));
    settings.map(line).join("\n")
}
