//! The model's numbers and the core's tables, as the constants that `hearken_model_private.h` declares.

use std::fmt::Display;

use hearken_core::Model;
use hearken_core::internal::{
    Layer, MANTISSA_LOG, OCTAVE_DECAY, OUTPUT_BLOCK, Operation, PATCH_GROUP, TURN, hann, sin,
};

use crate::Error;
use crate::names::{c_string, classes};

const LINE_LEN: usize = 110;
/// The outputs that the C sums at once.
const C_OUTPUT_BLOCK: usize = 4;

pub(crate) fn history_len(layer: &Layer) -> usize {
    layer.depth() * layer.input_len()
}

pub(crate) fn peaks_len(layer: &Layer) -> usize {
    if layer.operation == Operation::Hold { layer.input_len() } else { 0 }
}

pub(crate) fn source(model: &Model, prefix: &str) -> Result<String, Error> {
    let front_end = &model.spec().front_end;
    let turn = |len: usize| (0..len).map(move |at| at * (TURN / len));
    let names = classes(model).into_iter().map(|class| c_string(&class.name));
    let rules = model.spec().event_rules().map(|rule| {
        let share = u16::from(rule.smoothing) + 1;
        format!(
            "{{{}, {}, {share}, {}, {}}}",
            rule.threshold, rule.release, rule.least_frames, rule.gap_frames
        )
    });
    let parts = [
        format!("#define {}_PRIVATE\n#include \"{prefix}_private.h\"\n", prefix.to_uppercase()),
        array(format!("const char *const {prefix}_class_names"), names),
        array(format!("const Rule {prefix}_rules"), rules),
        array(format!("const int32_t {prefix}_sine"), turn(front_end.fft_len()).map(sin)),
        array(format!("const int32_t {prefix}_hann"), turn(front_end.window_len()).map(hann)),
        array(format!("const uint8_t {prefix}_mantissa_log"), MANTISSA_LOG),
        array(format!("const uint32_t {prefix}_decay"), OCTAVE_DECAY),
        array(format!("const uint8_t {prefix}_slopes"), front_end.band_slopes),
        array(format!("const int16_t {prefix}_level_offsets"), front_end.level_offsets()),
        layers(model, prefix)?,
    ];
    Ok(parts.join("\n"))
}

fn layers(model: &Model, prefix: &str) -> Result<String, Error> {
    let (mut arrays, mut entries) = (Vec::new(), String::new());
    let (mut history, mut peaks) = (0, 0);
    for (index, layer) in model.spec().layers().enumerate() {
        let words =
            |bytes: &[u8]| bytes.as_chunks().0.iter().copied().map(i32::from_le_bytes).collect::<Vec<_>>();
        arrays.push(array(format!("static const int8_t weights_{index}"), weights(&layer)?));
        arrays.push(array(format!("static const int32_t biases_{index}"), words(layer.biases)));
        arrays.push(array(format!("static const int32_t scales_{index}"), words(layer.scales)));
        let mut shortcut = "NULL".to_owned();
        if !layer.shortcut.is_empty() {
            shortcut = format!("shortcut_{index}");
            let weights = layer.shortcut.as_chunks().0.iter().copied().map(u16::from_le_bytes);
            arrays.push(array(format!("static const uint16_t {shortcut}"), weights));
        }
        let Layer { outputs, taps, dilation, stride, shortcut_age, .. } = layer;
        let operation = match layer.operation {
            Operation::Convolve => "CONVOLVE",
            Operation::Depthwise => "DEPTHWISE",
            Operation::Hold => "HOLD",
        };
        let [run, run_step] =
            [layer.span, layer.band_stride.into()].map(|bands| u32::from(bands) * u32::from(layer.channels));
        let (frame_len, depth, bands) = (layer.input_len(), layer.depth(), layer.output_bands());
        entries += &format!(
            "  {{.operation = {operation}, .frame_len = {frame_len}, .depth = {depth}, .history = {history}, \
             .peaks = {peaks},\n   .taps = {taps}, .dilation = {dilation}, .stride = {stride}, .run = {run}, \
             .run_step = {run_step}, .bands = {bands}, .outputs = {outputs},\n   .shortcut_age = {shortcut_age}, \
             .weights = weights_{index}, .shortcut = {shortcut}, .biases = biases_{index}, \
             .scales = scales_{index}}},\n"
        );
        history += history_len(&layer);
        peaks += peaks_len(&layer);
    }
    Ok(format!("{}\nconst Layer {prefix}_layers[] = {{\n{entries}}};\n", arrays.join("\n")))
}

/// In the order in which the C reads them. It gathers a patch tap by tap, where the core goes band by band.
fn weights(layer: &Layer) -> Result<Vec<i8>, Error> {
    if layer.operation != Operation::Convolve {
        return Ok(layer.weights.iter().map(|weight| weight.cast_signed()).collect());
    }
    let [outputs, taps, span, channels] =
        [layer.outputs, layer.taps.into(), layer.span, layer.channels].map(usize::from);
    let groups = layer.patch_len().div_ceil(PATCH_GROUP);
    let weight = |output: usize, input: usize| {
        let group = output / OUTPUT_BLOCK * groups + input / PATCH_GROUP;
        layer.weights[(group * OUTPUT_BLOCK + output % OUTPUT_BLOCK) * PATCH_GROUP + input % PATCH_GROUP]
            .cast_signed()
    };
    if (layer.patch_len()..groups * PATCH_GROUP)
        .any(|input| (0..outputs).any(|output| weight(output, input) != 0))
    {
        return Err(Error::StrayWeights);
    }
    let mut weights = Vec::with_capacity(outputs * layer.patch_len());
    for first in (0..outputs).step_by(C_OUTPUT_BLOCK) {
        for tap in 0..taps {
            for value in 0..span * channels {
                let input = (value / channels * taps + tap) * channels + value % channels;
                weights.extend((first..first + C_OUTPUT_BLOCK).map(|output| weight(output, input)));
            }
        }
    }
    Ok(weights)
}

fn array(declaration: String, values: impl IntoIterator<Item: Display>) -> String {
    let mut text = declaration + "[] = {";
    let mut column = LINE_LEN;
    for value in values {
        let item = format!(" {value},");
        if column + item.len() > LINE_LEN {
            text += "\n ";
            column = 1;
        }
        text += &item;
        column += item.len();
    }
    text + "\n};\n"
}
