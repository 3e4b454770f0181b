/* Runs hear.c from standard input to standard output. One unit compiles faster than five. */
#include <stdio.h>

#include "hear.c"
#include "hearken_model.c"
#include "hearken_model_dictionary.c"
#include "hearken_model_front_end.c"
#include "hearken_model_tables.c"

int main(void) {
  static uint32_t script[1 << 20], words[1 << 20];
  if (fread(script, 1, sizeof script, stdin) == 0) {
    return 1;
  }
  size_t count = (size_t)(hear(script, words) - words);
  return fwrite(words, sizeof *words, count, stdout) != count;
}
