// As much of Arduino and of the ESP32's I2S class as the sketch uses. The left channel plays standard input,
// 24 dB down in 32 bits, as a microphone would give it. The right one is loud nonsense.
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#define constrain(value, low, high) std::min<int32_t>(std::max<int32_t>(value, low), high)

enum i2s_mode_t { I2S_MODE_STD };
enum i2s_data_bit_width_t { I2S_DATA_BIT_WIDTH_32BIT };
enum i2s_slot_mode_t { I2S_SLOT_MODE_STEREO };

struct I2SClass {
  void setPins(int8_t, int8_t, int8_t, int8_t) {}
  bool begin(i2s_mode_t, uint32_t rate, i2s_data_bit_width_t, i2s_slot_mode_t) { return rate == 16000; }

  size_t readBytes(char *buffer, size_t size) {
    auto *words = reinterpret_cast<int32_t *>(buffer);
    size_t read = 0;
    for (int16_t sample; read < size && fread(&sample, sizeof sample, 1, stdin) == 1; read += 8) {
      *words++ = sample * 4096;
      *words++ = rand();
    }
    return read;
  }
};

struct {
  void begin(long) {}
  void println(const char *line) { puts(line); }
  int (*printf)(const char *, ...) = std::printf;
} Serial;

void delay(long) { exit(1); }
void setup();
void loop();

int main() {
  for (setup(); !feof(stdin);) {
    loop();
  }
}
