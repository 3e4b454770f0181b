/* What the detector's own files share. It is empty for others, since ESPHome includes every header. */
#if defined(HEARKEN_MODEL_PRIVATE) && !defined(HEARKEN_MODEL_PRIVATE_H)
#define HEARKEN_MODEL_PRIVATE_H

#include <string.h>

#include "hearken_model.h"

/* C leaves these two to the compiler: a right shift keeps the sign, and a conversion to int32_t wraps. */
typedef char arithmetic_is_twos_complement[(-2 >> 1 == -1 && (int32_t)UINT32_MAX == -1) ? 1 : -1];

#define BANDS HEARKEN_MODEL_BANDS
#define CLASSES HEARKEN_MODEL_CLASSES
#define FFT_LEN HEARKEN_MODEL_FFT_LEN
#define WINDOW_LEN HEARKEN_MODEL_WINDOW_LEN

/* {{settings}} */

/* The background's word comes first, then those of each class in turn. */
#define WORDS (1 + (size_t)CLASSES * WORDS_PER_CLASS)

typedef enum {
  CONVOLVE,  /* Weights are [outputs / 4][taps][run][4]. */
  DEPTHWISE, /* Each channel sees its own taps alone. Weights are [taps][outputs]. */
  HOLD       /* Each channel keeps a peak, which sinks by 2^-weight of the distance to the input. */
} Operation;

/* A frame is a byte for each channel of each band, band by band. Taps are in order of time. */
typedef struct {
  Operation operation;
  size_t frame_len;      /* Bytes in an input frame. */
  size_t depth;          /* Input frames that it remembers. */
  size_t history, peaks; /* Where its share of each of those arrays starts. */
  size_t taps, dilation; /* The frames that one output sees, and the frames from each to the next. */
  size_t stride;         /* Input frames for each output frame. */
  size_t run, run_step;  /* The bytes of a frame that one output band sees, and those to the next. */
  size_t bands, outputs; /* The bands and channels of an output frame. */
  size_t shortcut_age;   /* Which input of the layer before is added: 0 is the newest. */
  const int8_t *weights;
  const uint16_t *shortcut;       /* The weight of that input in each channel, or NULL. */
  const int32_t *biases, *scales; /* An output is (sum + bias) * scale / 2^32. */
} Layer;

/* How one class's scores become events. Scores are in 65,536ths. */
typedef struct {
  uint16_t threshold;    /* An event is reported once its smoothed score reaches this. */
  uint16_t release;      /* It spans the frames whose own score reaches this. */
  uint16_t smoothing;    /* The share of the distance, in 256ths, that the smoothed score moves in a frame. */
  uint16_t least_frames; /* A shorter event is dropped. */
  uint16_t gap_frames;   /* A gap no longer than this does not end it. */
} Rule;

extern const int32_t hearken_model_sine[FFT_LEN];        /* One turn, times 2^30. */
extern const int32_t hearken_model_hann[WINDOW_LEN];     /* Times 2^30. */
extern const uint8_t hearken_model_mantissa_log[256];    /* 256 log2(x), for x from 1 to 2. */
extern const uint32_t hearken_model_decay[LOGIT_OCTAVE]; /* 2^24 * 2^-x, for x from 0 to 1. */
extern const uint8_t hearken_model_slopes[BANDS + 1];    /* Bins from each band's peak to the next. */
extern const int16_t hearken_model_level_offsets[BANDS];
extern const Layer hearken_model_layers[HEARKEN_MODEL_LAYERS];
extern const Rule hearken_model_rules[CLASSES];

/* Turns the full window into features, moves on by one hop, and says whether the window held any sound. */
bool hearken_model_measure(hearken_model_front_end *front_end, int32_t *spectrum);

/* Runs features through the layers. When a frame is due, it leaves the words' logits in `work->sums`. */
void hearken_model_match(hearken_model_dictionary *dictionary, const uint8_t *features,
                         hearken_model_layer_work *work);

/* The upper half of the product, rounded down. */
#define MUL_HIGH(a, b) ((int32_t)(((int64_t)(a) * (b)) >> 32))

static inline int32_t clamp(int32_t value, int32_t low, int32_t high) {
  return value < low ? low : value > high ? high : value;
}

#endif
