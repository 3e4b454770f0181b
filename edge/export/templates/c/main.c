/* Prints the onset, offset and class of each sound as it ends. Standard input holds raw mono samples at the
 * model's rate, as signed 16-bit little-endian numbers.
 *
 *   cc -std=c99 -O2 *.c -o detect
 *   ./detect < samples.raw
 */
#include <stdio.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "hearken_model.h"

enum { BLOCK_LEN = 256 };

static void print_seconds(uint64_t samples) {
  unsigned long long ms = (samples * 1000 + HEARKEN_MODEL_SAMPLE_RATE / 2) / HEARKEN_MODEL_SAMPLE_RATE;
  printf("%llu.%03llu\t", ms / 1000, ms % 1000);
}

static void print_event(const hearken_model_event *event, void *context) {
  (void)context;
  if (event->ended) {
    print_seconds(event->onset);
    print_seconds(event->offset);
    puts(hearken_model_class_names[event->class_index]);
    fflush(stdout);
  }
}

int main(int argc, char **argv) {
  if (argc > 1) {
    fprintf(stderr, "usage: %s < SAMPLES\nThe samples are raw, mono, signed 16-bit and at %ld Hz.\n", argv[0],
            (long)HEARKEN_MODEL_SAMPLE_RATE);
    return 2;
  }
#ifdef _WIN32
  _setmode(_fileno(stdin), _O_BINARY);
#endif
  static hearken_model_detector detector;
  hearken_model_init(&detector, print_event, NULL);

  uint8_t bytes[BLOCK_LEN][2];
  int16_t samples[BLOCK_LEN];
  size_t count;
  while ((count = fread(bytes, 2, BLOCK_LEN, stdin)) > 0) {
    for (size_t at = 0; at < count; at++) {
      samples[at] = (int16_t)(bytes[at][0] | bytes[at][1] << 8);
    }
    hearken_model_push(&detector, samples, count);
  }
  hearken_model_finish(&detector);
  if (ferror(stdin) || ferror(stdout)) {
    perror(argv[0]);
    return 1;
  }
  return 0;
}
