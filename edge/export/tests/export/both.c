/* Counts the sounds that two models hear in standard input. */
#include <stdio.h>

#include "hearken_birds.h"
#include "hearken_door.h"

static void on_door(const hearken_door_event *event, void *count) { *(int *)count += event->ended; }
static void on_birds(const hearken_birds_event *event, void *count) { *(int *)count += event->ended; }

int main(void) {
  static hearken_door_detector door;
  static hearken_birds_detector birds;
  int door_sounds = 0, bird_sounds = 0;
  hearken_door_init(&door, on_door, &door_sounds);
  hearken_birds_init(&birds, on_birds, &bird_sounds);
  for (int16_t sample; fread(&sample, sizeof sample, 1, stdin) == 1;) {
    hearken_door_push(&door, &sample, 1);
    hearken_birds_push(&birds, &sample, 1);
  }
  hearken_door_finish(&door);
  hearken_birds_finish(&birds);
  printf("%d %d\n", door_sounds, bird_sounds);
  return 0;
}
