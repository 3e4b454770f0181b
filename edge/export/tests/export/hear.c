/* Follows a script with the model that was exported as `model`, and writes down all that the detector does.
 * script.rs makes the one and checks the other. Both are 32-bit words. It needs no library, so that it also
 * runs on a bare processor. */
#include "hearken_model.h"

enum { END, PUSH, FINISH, SKIP, SET_THRESHOLD };
enum { EVENT, SCORES, LEVELS };

static hearken_model_detector subject;
static uint32_t *trace;

static void write_time(uint64_t time) {
  *trace++ = (uint32_t)time;
  *trace++ = (uint32_t)(time >> 32);
}

static void write_all(const uint16_t *values, size_t count) {
  for (size_t at = 0; at < count; at++) {
    *trace++ = values[at];
  }
}

static void write_event(const hearken_model_event *event, void *context) {
  *trace++ = context == &subject ? EVENT : UINT32_MAX;
  write_time(event->onset);
  write_time(event->offset);
  *trace++ = event->ended;
  *trace++ = event->class_index;
  *trace++ = event->confidence;
}

static void push(const int16_t *samples, size_t count) {
  uint64_t scored = subject.scored;
  hearken_model_push(&subject, samples, count);
  if (subject.scored != scored) {
    *trace++ = SCORES;
    write_time(subject.scored);
    write_all(subject.scores, HEARKEN_MODEL_CLASSES);
  }
  *trace++ = LEVELS;
  write_all(subject.stream.front_end.levels, HEARKEN_MODEL_BANDS);
}

/* Returns the end of the trace. */
uint32_t *hear(const uint32_t *script, uint32_t *start) {
  trace = start;
  hearken_model_init(&subject, write_event, &subject);
  for (; script[0] != END; script += 3) {
    if (script[0] == PUSH) {
      push((const int16_t *)(script + 3), script[1]);
      script += (script[1] + 1) / 2;
    } else if (script[0] == FINISH) {
      hearken_model_finish(&subject);
    } else if (script[0] == SKIP) {
      hearken_model_skip(&subject, (uint64_t)script[2] << 32 | script[1]);
    } else {
      hearken_model_set_threshold(&subject, (uint16_t)script[1], (uint16_t)script[2]);
    }
  }
  return trace;
}
