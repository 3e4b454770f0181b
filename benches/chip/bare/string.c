/* Byte by byte, so a real library can only be faster. */
#include <string.h>

void *memmove(void *to, const void *from, size_t count) {
  char *target = to;
  const char *source = from;
  if (target <= source) {
    for (char *end = target + count; target != end;) {
      *target++ = *source++;
    }
  } else {
    while (count-- > 0) {
      target[count] = source[count];
    }
  }
  return to;
}

void *memcpy(void *to, const void *from, size_t count) __attribute__((alias("memmove")));

void *memset(void *to, int value, size_t count) {
  for (char *target = to; count > 0; count--) {
    *target++ = (char)value;
  }
  return to;
}
