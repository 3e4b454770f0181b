/* Features to logits. Each layer keeps its recent input in a ring, so no frame is computed twice. */
#define HEARKEN_MODEL_PRIVATE
#include "hearken_model_private.h"

typedef struct {
  const Layer *layer;
  hearken_model_cursor *cursor;
  uint8_t *frames;
} History;

static History history_of(hearken_model_dictionary *dictionary, size_t index) {
  const Layer *layer = &hearken_model_layers[index];
  History history = {layer, &dictionary->cursors[index], dictionary->histories + layer->history};
  return history;
}

/* The frame that came `age` frames before the newest. */
static uint8_t *frame_at(const History *history, size_t age) {
  size_t newest = history->cursor->newest;
  size_t slot = newest >= age ? newest - age : newest + history->layer->depth - age;
  return history->frames + slot * history->layer->frame_len;
}

static const uint8_t *frame_under(const History *history, size_t tap) {
  return frame_at(history, (history->layer->taps - 1 - tap) * history->layer->dilation);
}

/* Stores a frame, and says whether an output is due. The first frame of a stream stands for all of the past,
 * so that a stream does not open with a change. */
static bool remember(const History *history, const uint8_t *frame) {
  const Layer *layer = history->layer;
  hearken_model_cursor *cursor = history->cursor;
  cursor->newest = (uint16_t)((cursor->newest + 1u) % layer->depth);
  for (size_t age = 0; age < (cursor->begun ? 1 : layer->depth); age++) {
    memcpy(frame_at(history, age), frame, layer->frame_len);
  }
  cursor->begun = true;
  cursor->waited = (uint8_t)((cursor->waited + 1u) % layer->stride);
  return cursor->waited == 0;
}

/* Most of the time is spent here. Four sums and two values fit the registers of any 32-bit processor, and
 * the length of a patch is always even. The sums are unsigned so that they may wrap. */
static void multiply(const int8_t *weights, const uint8_t *patch, const uint8_t *end, int32_t *sums) {
  uint32_t a = 0, b = 0, c = 0, d = 0;
  do {
    int32_t x = patch[0], y = patch[1];
    a += (uint32_t)(weights[0] * x + weights[4] * y);
    b += (uint32_t)(weights[1] * x + weights[5] * y);
    c += (uint32_t)(weights[2] * x + weights[6] * y);
    d += (uint32_t)(weights[3] * x + weights[7] * y);
    weights += 8;
    patch += 2;
  } while (patch != end);
  sums[0] = (int32_t)a;
  sums[1] = (int32_t)b;
  sums[2] = (int32_t)c;
  sums[3] = (int32_t)d;
}

static void convolve(const History *history, uint8_t *patch, int32_t *sums) {
  const Layer *layer = history->layer;
  size_t patch_len = layer->taps * layer->run, outputs = layer->outputs;
  for (size_t band = 0; band < layer->bands; band++, sums += outputs) {
    for (size_t tap = 0; tap < layer->taps; tap++) {
      memcpy(patch + tap * layer->run, frame_under(history, tap) + band * layer->run_step, layer->run);
    }
    for (size_t output = 0; output < outputs; output += 4) {
      multiply(layer->weights + output * patch_len, patch, patch + patch_len, sums + output);
    }
  }
}

static void depthwise(const History *history, int32_t *sums) {
  const Layer *layer = history->layer;
  memset(sums, 0, layer->outputs * sizeof *sums);
  for (size_t tap = 0; tap < layer->taps; tap++) {
    const uint8_t *frame = frame_under(history, tap);
    const int8_t *weights = layer->weights + tap * layer->outputs;
    for (size_t channel = 0; channel < layer->outputs; channel++) {
      sums[channel] += weights[channel] * frame[channel];
    }
  }
}

/* Peaks are in 256ths. The shift rounds down, so a peak always reaches the input in the end. */
static void hold(const History *history, uint16_t *peaks, int32_t *sums) {
  const uint8_t *frame = frame_at(history, 0);
  for (size_t channel = 0; channel < history->layer->outputs; channel++) {
    int32_t held = peaks[channel], value = (int32_t)frame[channel] << 8;
    sums[channel] = value > held ? value : held + ((value - held) >> (history->layer->weights[channel] & 15));
    peaks[channel] = (uint16_t)sums[channel];
  }
}

static void add_shortcut(const Layer *layer, const History *before, int32_t *sums) {
  const uint8_t *frame = frame_at(before, layer->shortcut_age);
  for (size_t channel = 0; channel < layer->outputs; channel++) {
    sums[channel] = (int32_t)((uint32_t)sums[channel] + (uint32_t)layer->shortcut[channel] * frame[channel]);
  }
}

/* Rescales the sums, and clamps them to bytes for the next layer, which is also the ReLU. */
static void activate(const Layer *layer, int32_t *sums, uint8_t *frame) {
  const int32_t *biases = layer->biases, *scales = layer->scales;
  size_t outputs = layer->outputs;
  for (size_t band = 0; band < layer->bands; band++) {
    for (size_t channel = 0; channel < outputs; channel++, sums++) {
      *sums = MUL_HIGH((int32_t)((uint32_t)*sums + (uint32_t)biases[channel]), scales[channel]);
      *frame++ = (uint8_t)clamp(*sums, 0, 255);
    }
  }
}

void hearken_model_match(hearken_model_dictionary *dictionary, const uint8_t *features,
                         hearken_model_layer_work *work) {
  History before = history_of(dictionary, 0);
  for (size_t index = 0; index < HEARKEN_MODEL_LAYERS; index++) {
    History history = history_of(dictionary, index);
    const Layer *layer = history.layer;
    if (!remember(&history, index == 0 ? features : work->frame)) {
      return;
    }
    if (layer->operation == CONVOLVE) {
      convolve(&history, work->patch, work->sums);
    } else if (layer->operation == DEPTHWISE) {
      depthwise(&history, work->sums);
    } else {
      hold(&history, dictionary->peaks + layer->peaks, work->sums);
    }
    if (layer->shortcut) {
      add_shortcut(layer, &before, work->sums);
    }
    activate(layer, work->sums, work->frame);
    before = history;
  }
}
