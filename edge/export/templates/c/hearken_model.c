/* Joins the stages, keeps the time, and turns logits into scores and scores into events. */
#define HEARKEN_MODEL_PRIVATE
#include "hearken_model_private.h"

/* How far a window reaches beyond the hop at its middle. */
#define MARGIN ((WINDOW_LEN - HOP) / 2)

/* The sum of 2^24 * 2^((logit - top) / LOGIT_OCTAVE) over some words. */
static uint64_t weigh(const int32_t *logits, size_t count, int32_t top) {
  uint64_t total = 0;
  for (size_t word = 0; word < count; word++) {
    uint32_t distance = (uint32_t)top - (uint32_t)logits[word], halvings = distance / LOGIT_OCTAVE;
    total += halvings < 32 ? hearken_model_decay[distance % LOGIT_OCTAVE] >> halvings : 0;
  }
  return total;
}

/* A class's score is the share of its words. Only the top 16 bits of the total are divided by, so that the
 * division stays within 32 bits. */
static void softmax(const int32_t *logits, uint16_t *scores) {
  int32_t top = logits[0];
  for (size_t word = 1; word < WORDS; word++) {
    top = logits[word] > top ? logits[word] : top;
  }
  uint64_t total = weigh(logits, WORDS, top);
  unsigned shift = 16;
  for (; total > UINT16_MAX; total >>= 1) {
    shift++;
  }
  uint32_t reciprocal = UINT32_MAX / (uint32_t)total;
  for (size_t index = 0; index < CLASSES; index++) {
    uint64_t share = weigh(logits + 1 + index * WORDS_PER_CLASS, WORDS_PER_CLASS, top);
    scores[index] = (uint16_t)clamp((int32_t)((share * reciprocal) >> shift), 0, UINT16_MAX);
  }
}

static void report(hearken_model_detector *detector, uint16_t index, bool ended) {
  hearken_model_tracker *tracker = &detector->trackers[index];
  uint16_t confidence = (uint16_t)((tracker->peak * UINT32_C(1000) + 32768) >> 16);
  hearken_model_event event = {tracker->onset, tracker->offset, confidence, index, ended};
  tracker->reported = !ended;
  if (detector->on_event) {
    detector->on_event(&event, detector->context);
  }
}

static void end_stretch(hearken_model_detector *detector, uint16_t index) {
  detector->trackers[index].frames = 0;
  if (detector->trackers[index].reported) {
    report(detector, index, true);
  }
}

/* A stretch of frames above the release level is a candidate. It becomes an event, dated from its start,
 * once it is long enough and has reached the threshold. */
static void track(hearken_model_detector *detector, uint16_t index, uint64_t start, uint64_t end) {
  hearken_model_tracker *tracker = &detector->trackers[index];
  const Rule *rule = &hearken_model_rules[index];
  uint32_t score = detector->scores[index], share = rule->smoothing;
  tracker->smoothed = (uint16_t)((score * share + tracker->smoothed * (256 - share)) >> 8);

  bool quiet = score == 0 || (score < rule->release && score < tracker->threshold);
  if (quiet && (tracker->frames == 0 || tracker->quiet_frames >= rule->gap_frames)) {
    end_stretch(detector, index);
    return;
  }
  if (tracker->frames == 0) {
    tracker->onset = start;
    tracker->peak = 0;
  }
  if (tracker->frames < UINT16_MAX) {
    tracker->frames++;
  }
  if (quiet) {
    tracker->quiet_frames++;
    return;
  }
  tracker->offset = end;
  tracker->quiet_frames = 0;
  tracker->peak = tracker->smoothed > tracker->peak ? tracker->smoothed : tracker->peak;
  if (!tracker->reported && tracker->peak >= tracker->threshold && tracker->frames >= rule->least_frames) {
    report(detector, index, false);
  }
}

static void measure_window(hearken_model_detector *detector) {
  hearken_model_stream *stream = &detector->stream;
  if (hearken_model_measure(&stream->front_end, detector->work.spectrum)) {
    stream->sounding[0] = true;
  }
  if (stream->windows == 0) {
    stream->pending++;
  }
}

/* Runs the current features through the dictionary, and scores a frame if one is due. */
static void advance(hearken_model_detector *detector, bool finishing) {
  hearken_model_stream *stream = &detector->stream;
  hearken_model_match(&stream->dictionary, stream->front_end.features, &detector->work.layers);
  if (++stream->windows < WINDOWS_PER_FRAME) {
    return;
  }
  stream->windows = 0;
  bool sounding = stream->sounding[HEARKEN_MODEL_DELAY_FRAMES];
  memmove(stream->sounding + 1, stream->sounding, HEARKEN_MODEL_DELAY_FRAMES * sizeof(bool));
  stream->sounding[0] = false;

  /* The dictionary looks ahead, so its first outputs describe the time before the stream. */
  bool first = stream->outputs == HEARKEN_MODEL_DELAY_FRAMES;
  if (stream->outputs <= HEARKEN_MODEL_DELAY_FRAMES && ++stream->outputs <= HEARKEN_MODEL_DELAY_FRAMES) {
    return;
  }
  /* Training may never have met digital silence, so the dictionary has no say on it. */
  if (sounding) {
    softmax(detector->work.layers.sums, detector->scores);
  } else {
    memset(detector->scores, 0, sizeof detector->scores);
  }
  stream->pending--;
  uint64_t start = detector->scored, end = start + (uint32_t)WINDOWS_PER_FRAME * HOP;
  if (finishing && stream->pending == 0) {
    end = detector->position;
  } else if (first) {
    end += MARGIN;
  }
  detector->scored = end;
  for (uint16_t index = 0; index < CLASSES; index++) {
    track(detector, index, start, end);
  }
}

void hearken_model_init(hearken_model_detector *detector, hearken_model_callback *on_event, void *context) {
  memset(detector, 0, sizeof *detector);
  detector->on_event = on_event;
  detector->context = context;
  for (size_t index = 0; index < CLASSES; index++) {
    detector->trackers[index].threshold = hearken_model_rules[index].threshold;
  }
}

void hearken_model_set_threshold(hearken_model_detector *detector, uint16_t class_index, uint16_t threshold) {
  if (class_index < CLASSES) {
    uint32_t scaled = threshold * UINT32_C(65536) / 1000;
    detector->trackers[class_index].threshold = (uint16_t)clamp((int32_t)scaled, 0, UINT16_MAX);
  }
}

void hearken_model_push(hearken_model_detector *detector, const int16_t *samples, size_t count) {
  hearken_model_front_end *front_end = &detector->stream.front_end;
  detector->position += count;
  while (count > 0) {
    size_t room = WINDOW_LEN - front_end->filled, taken = count < room ? count : room;
    memcpy(front_end->window + front_end->filled, samples, taken * sizeof *samples);
    front_end->filled += taken;
    samples += taken;
    count -= taken;
    if (front_end->filled == WINDOW_LEN) {
      measure_window(detector);
      advance(detector, false);
    }
  }
}

void hearken_model_finish(hearken_model_detector *detector) {
  hearken_model_stream *stream = &detector->stream;
  hearken_model_front_end *front_end = &stream->front_end;
  /* A stream that is shorter than one window holds its last sample. */
  if (front_end->filled > 0 && stream->pending == 0 && stream->outputs == 0) {
    for (size_t at = front_end->filled; at < WINDOW_LEN; at++) {
      front_end->window[at] = front_end->window[at - 1];
    }
    measure_window(detector);
  }
  /* The last window's features stand for the future. */
  while (stream->pending > 0) {
    advance(detector, true);
  }
  for (uint16_t index = 0; index < CLASSES; index++) {
    detector->trackers[index].smoothed = 0;
    end_stretch(detector, index);
  }
  memset(stream, 0, sizeof *stream);
  detector->scored = detector->position;
}

void hearken_model_skip(hearken_model_detector *detector, uint64_t count) {
  hearken_model_finish(detector);
  detector->position += count;
  detector->scored = detector->position;
}
