/* Samples to features: two bytes a band, its level and its level above the noise floor. */
#define HEARKEN_MODEL_PRIVATE
#include "hearken_model_private.h"

enum {
  POINTS = FFT_LEN / 2, /* The real FFT is a complex one of half the length, and then a split. */
  SILENT_SPAN = 2,      /* A window whose samples span no more than this holds only dither. */
  POWER_SHIFT = 6,      /* Bits dropped from sums of powers, so that weighting them cannot overflow. */
  OCTAVE = 256,         /* Level units in one doubling of power. */
  MAX_LEVEL = 16383
};

/* Takes the window's mean out and scales it to just below 2^28, so that quiet audio keeps its precision.
 * Returns the power of two by which it was scaled. */
static int32_t apply_window(const int16_t *window, int32_t *values, bool *sounding) {
  int32_t sum = 0, low = INT16_MAX, high = INT16_MIN;
  for (size_t at = 0; at < WINDOW_LEN; at++) {
    sum += window[at];
    low = window[at] < low ? window[at] : low;
    high = window[at] > high ? window[at] : high;
  }
  *sounding = high - low > SILENT_SPAN;

  int32_t shift = 12;
  while (((high - low) | 1) << shift < INT32_C(1) << 27) {
    shift++;
  }
  /* Both terms may wrap, but their difference does not. */
  uint32_t mean = (uint32_t)sum << (shift - WINDOW_LOG2);
  for (size_t at = 0; at < WINDOW_LEN; at++) {
    values[at] = MUL_HIGH((int32_t)(((uint32_t)window[at] << shift) - mean), hearken_model_hann[at]);
  }
  for (size_t at = WINDOW_LEN; at < FFT_LEN; at++) {
    values[at] = 0;
  }
  return shift;
}

/* Turns clockwise by `angle` FFT_LENths of a turn. It also divides by four, which is as much as a butterfly
 * can add, so nothing overflows. A point is its real part and then its imaginary part. */
static void rotate(int32_t *point, int32_t re, int32_t im, size_t angle) {
  int32_t sine = hearken_model_sine[angle], cosine = hearken_model_sine[angle + FFT_LEN / 4];
  point[0] = MUL_HIGH(re, cosine) + MUL_HIGH(im, sine);
  point[1] = MUL_HIGH(im, cosine) + MUL_HIGH(re, -sine);
}

/* The four-point DFT in place, with its middle outputs swapped so that the FFT ends in bit-reversed order. */
static void butterfly(int32_t *a, int32_t *b, int32_t *c, int32_t *d) {
  int32_t even_re = a[0] + c[0], even_im = a[1] + c[1], odd_re = b[0] + d[0], odd_im = b[1] + d[1];
  int32_t rest_re = a[0] - c[0], rest_im = a[1] - c[1], turned_re = b[1] - d[1], turned_im = d[0] - b[0];
  a[0] = even_re + odd_re;
  a[1] = even_im + odd_im;
  b[0] = even_re - odd_re;
  b[1] = even_im - odd_im;
  c[0] = rest_re + turned_re;
  c[1] = rest_im + turned_im;
  d[0] = rest_re - turned_re;
  d[1] = rest_im - turned_im;
}

/* Radix 4, decimated in frequency. The last stage has no rotation, and is radix 2 if need be. */
static void transform(int32_t *values) {
  size_t len = POINTS;
  for (size_t step = 2; len >= 4; len /= 4, step *= 4) {
    for (int32_t *group = values; group < values + FFT_LEN; group += 2 * len) {
      for (size_t at = 0; at < len / 4; at++) {
        int32_t *a = group + 2 * at, *b = a + len / 2, *c = b + len / 2, *d = c + len / 2;
        butterfly(a, b, c, d);
        if (len > 4) {
          a[0] >>= 2;
          a[1] >>= 2;
          rotate(b, b[0], b[1], 2 * at * step);
          rotate(c, c[0], c[1], at * step);
          rotate(d, d[0], d[1], 3 * at * step);
        }
      }
    }
  }
  for (int32_t *pair = values; len == 2 && pair < values + FFT_LEN; pair += 4) {
    int32_t re = pair[2], im = pair[3];
    pair[2] = pair[0] - re;
    pair[3] = pair[1] - im;
    pair[0] += re;
    pair[1] += im;
  }
}

static void unscramble(int32_t *values) {
  for (size_t at = 1, reversed = 0; at < POINTS; at++) {
    size_t bit = POINTS / 2;
    for (; reversed & bit; bit /= 2) {
      reversed ^= bit;
    }
    reversed |= bit;
    if (at < reversed) {
      int32_t *a = values + 2 * at, *b = values + 2 * reversed, re = a[0], im = a[1];
      a[0] = b[0];
      a[1] = b[1];
      b[0] = re;
      b[1] = im;
    }
  }
}

/* Makes bins k and POINTS - k of the real signal from the same two of the complex one. The first bin and
 * the middle one are their own partners, and take the lower and the upper value. */
static void split(int32_t *values) {
  for (size_t bin = 0; bin <= POINTS / 2; bin++) {
    int32_t *low = values + 2 * bin, *high = values + 2 * ((POINTS - bin) % POINTS), odd[2];
    int32_t even_re = (low[0] + high[0]) >> 2, even_im = (low[1] - high[1]) >> 2;
    rotate(odd, low[1] + high[1], high[0] - low[0], bin);
    low[0] = even_re + odd[0];
    low[1] = even_im + odd[1];
    if (bin > 0) {
      high[0] = even_re - odd[0];
      high[1] = odd[1] - even_im;
    }
  }
}

/* 256 log2(x), within 1.3. Zero counts as one. */
static int32_t logarithm(uint64_t x) {
  int32_t exponent = 31;
  for (; x > UINT32_MAX; x >>= 8) {
    exponent += 8;
  }
  uint32_t top = (uint32_t)x;
  for (int32_t shift = 16; shift > 0; shift /= 2) {
    if (top >> (32 - shift) == 0) {
      top <<= shift;
      exponent -= shift;
    }
  }
  return exponent * OCTAVE + hearken_model_mantissa_log[(top >> 23) & 255];
}

/* Bands are triangles. Each slope is the falling side of one and the rising side of the next, and summing
 * its running sum weights the bins by a ramp with additions alone. */
static void sum_bands(const int32_t *bin, int32_t shift, uint16_t *levels) {
  uint64_t rising = 0;
  for (size_t slope = 0; slope <= BANDS; slope++) {
    uint8_t width = hearken_model_slopes[slope];
    uint64_t total = 0, falling = 0;
    for (const int32_t *end = bin + 2 * width; bin < end; bin += 2) {
      total += (uint64_t)((int64_t)bin[0] * bin[0] + (int64_t)bin[1] * bin[1]);
      falling += total;
    }
    if (slope > 0) {
      /* Each ramp is multiplied by the other's height, so that they meet at the peak. */
      size_t band = slope - 1;
      uint64_t power = rising * width + (falling >> POWER_SHIFT) * hearken_model_slopes[band];
      int32_t level = logarithm(power) + hearken_model_level_offsets[band] - 2 * shift * OCTAVE;
      levels[band] = (uint16_t)clamp(level, 0, MAX_LEVEL);
    }
    rising = (total * width - falling) >> POWER_SHIFT;
  }
}

static uint8_t feature(int32_t level, int32_t steps_in_octave, int32_t zero) {
  return (uint8_t)clamp(((level * steps_in_octave + OCTAVE / 2) >> 8) + zero, 0, 255);
}

/* Each floor moves towards its level by a share of the distance, in 65,536ths. */
static void follow_floors(hearken_model_front_end *front_end) {
  int32_t rise = FLOOR_RISE, fall = FLOOR_FALL;
  /* A stream opens with the plain mean of its frames, which settles as fast as anything can. */
  int32_t mean_share = INT32_C(65536) / ((int32_t)front_end->opening_frames + 1);
  if (mean_share > fall) {
    rise = fall = mean_share;
    if (front_end->opening_frames < UINT16_MAX) {
      front_end->opening_frames++;
    }
  }
  for (size_t band = 0; band < BANDS; band++) {
    int32_t level = front_end->levels[band], *noise = &front_end->floors[band];
    int32_t distance = level - (*noise >> 16);
    *noise += distance * (distance > 0 ? rise : fall);
    front_end->features[2 * band] = feature(level, LEVEL_STEPS, 0);
    front_end->features[2 * band + 1] = feature(level - (*noise >> 16), ABOVE_FLOOR_STEPS, ABOVE_FLOOR_ZERO);
  }
}

bool hearken_model_measure(hearken_model_front_end *front_end, int32_t *spectrum) {
  bool sounding;
  int32_t shift = apply_window(front_end->window, spectrum, &sounding);
  transform(spectrum);
  unscramble(spectrum);
  split(spectrum);
  sum_bands(spectrum + 2 * FIRST_BIN, shift, front_end->levels);
  follow_floors(front_end);

  front_end->filled = WINDOW_LEN - HOP;
  memmove(front_end->window, front_end->window + HOP, front_end->filled * sizeof(int16_t));
  return sounding;
}
