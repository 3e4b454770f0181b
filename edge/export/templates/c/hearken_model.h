/* Finds sounds in 16-bit mono samples. It allocates nothing and uses no floats.
 *
 *   static hearken_model_detector detector;
 *   hearken_model_init(&detector, on_event, NULL);
 *   hearken_model_push(&detector, samples, count);
 *
 * However the samples are cut into blocks, the events are the same. Use a detector from one thread at a time.
 */
#ifndef HEARKEN_MODEL_H
#define HEARKEN_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* {{model}} */

/* In UTF-8, by class index. */
extern const char *const hearken_model_class_names[HEARKEN_MODEL_CLASSES];

/* Every sound is reported twice: as soon as it is certain, and when it is over. */
typedef struct {
  uint64_t onset;      /* Its first sample, counted from init, with the model's delay taken out. */
  uint64_t offset;     /* The sample after its last. Until it has ended, the last so far. */
  uint16_t confidence; /* The peak of its smoothed score, in thousandths. */
  uint16_t class_index;
  bool ended;
} hearken_model_event;

/* It runs inside push, skip and finish, and must not call them. */
typedef void hearken_model_callback(const hearken_model_event *event, void *context);

/* All the memory of one detector. It is too large for a small stack, so make it static. */
typedef struct hearken_model_detector hearken_model_detector;

/* Starts at time 0, with the model's own thresholds. `context` is passed on to `on_event`. */
void hearken_model_init(hearken_model_detector *detector, hearken_model_callback *on_event, void *context);

/* Reports a class from this confidence, in thousandths. An unknown class is ignored. */
void hearken_model_set_threshold(hearken_model_detector *detector, uint16_t class_index, uint16_t threshold);

/* Takes the next samples. The work comes in bursts, so call it from a task and not from an interrupt. */
void hearken_model_push(hearken_model_detector *detector, const int16_t *samples, size_t count);

/* Scores the audio that the delay held back, and ends every sound. Later samples begin a fresh stream. */
void hearken_model_finish(hearken_model_detector *detector);

/* Accounts for samples that were lost: finishes the stream, and moves the time past them. */
void hearken_model_skip(hearken_model_detector *detector, uint64_t count);

/* The rest is private. It stands here so that the compiler knows a detector's size. */

/* {{sizes}} */

typedef struct {
  int16_t window[HEARKEN_MODEL_WINDOW_LEN];
  size_t filled;
  uint16_t levels[HEARKEN_MODEL_BANDS]; /* 256 is a doubling of power. */
  int32_t floors[HEARKEN_MODEL_BANDS];  /* The level of the noise, in 65,536ths. */
  uint16_t opening_frames;
  uint8_t features[2 * HEARKEN_MODEL_BANDS];
} hearken_model_front_end;

typedef struct {
  uint16_t newest; /* The slot of the history that was written last. */
  uint8_t waited;  /* Frames since the last output. */
  bool begun;
} hearken_model_cursor;

typedef struct {
  hearken_model_cursor cursors[HEARKEN_MODEL_LAYERS];
  uint16_t peaks[HEARKEN_MODEL_PEAKS_LEN];
  uint8_t histories[HEARKEN_MODEL_HISTORIES_LEN];
} hearken_model_dictionary;

typedef struct {
  int32_t sums[HEARKEN_MODEL_FRAME_LEN];
  uint8_t frame[HEARKEN_MODEL_FRAME_LEN];
  uint8_t patch[HEARKEN_MODEL_PATCH_LEN];
} hearken_model_layer_work;

/* Scores and thresholds are in 65,536ths. */
typedef struct {
  uint64_t onset, offset;
  uint16_t frames; /* Since the onset. 0 if there is neither a candidate nor an event. */
  uint16_t quiet_frames, threshold, smoothed, peak;
  bool reported;
} hearken_model_tracker;

/* What is forgotten when a stream ends. */
typedef struct {
  hearken_model_front_end front_end;
  hearken_model_dictionary dictionary;
  bool sounding[HEARKEN_MODEL_DELAY_FRAMES + 1]; /* Whether each recent frame held sound, newest first. */
  uint8_t pending;                               /* Frames that have begun and are not yet scored. */
  uint8_t windows;                               /* Windows in the newest of them. */
  uint8_t outputs;                               /* The dictionary's, counted up to one past the delay. */
} hearken_model_stream;

struct hearken_model_detector {
  uint64_t position; /* Samples pushed or skipped. */
  uint64_t scored;   /* The start of the next frame to be scored. */
  hearken_model_callback *on_event;
  void *context;
  hearken_model_stream stream;
  uint16_t scores[HEARKEN_MODEL_CLASSES];
  hearken_model_tracker trackers[HEARKEN_MODEL_CLASSES];
  union {
    int32_t spectrum[HEARKEN_MODEL_FFT_LEN];
    hearken_model_layer_work layers;
  } work;
};

#ifdef __cplusplus
}
#endif

#endif
