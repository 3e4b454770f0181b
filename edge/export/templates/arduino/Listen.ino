// Prints the sounds that an I2S microphone hears. It needs an ESP32 and version 3 of Espressif's board
// package.
//
// Wire an INMP441 or ICS-43434 to the pins below, VDD to 3.3 V, and both L/R and GND to ground.
#include <ESP_I2S.h>
#include <hearken_model.h>

#if CONFIG_IDF_TARGET_ESP32
// On the first ESP32, pins 6 to 11 belong to the flash.
const int SCK_PIN = 26, WS_PIN = 25, SD_PIN = 33;
#else
const int SCK_PIN = 4, WS_PIN = 5, SD_PIN = 6;
#endif

// 24 dB, as on Hearken's own boards. Without it, quiet sounds fall below 16 bits.
const int GAIN_BITS = 4;
const size_t BLOCK_LEN = 256;

I2SClass microphone;
hearken_model_detector detector;

// It is called as a sound starts, and again when it has ended. Do not wait here or in loop(): the driver
// holds less than a tenth of a second of audio.
void onSound(const hearken_model_event *event, void *) {
  Serial.printf("%s\t%.3f\t%.3f\t%.3f\t%s\n", event->ended ? "ended" : "started",
                (double)event->onset / HEARKEN_MODEL_SAMPLE_RATE,
                (double)event->offset / HEARKEN_MODEL_SAMPLE_RATE, event->confidence / 1000.0,
                hearken_model_class_names[event->class_index]);
}

void setup() {
  Serial.begin(115200);
  hearken_model_init(&detector, onSound, nullptr);
  microphone.setPins(SCK_PIN, WS_PIN, -1, SD_PIN);
  // Both channels are read, since chips and drivers differ in which one their mono mode takes.
  while (!microphone.begin(I2S_MODE_STD, HEARKEN_MODEL_SAMPLE_RATE, I2S_DATA_BIT_WIDTH_32BIT,
                           I2S_SLOT_MODE_STEREO)) {
    Serial.println("The microphone did not start; check the pins at the top of the sketch.");
    delay(3000);
  }
}

void loop() {
  static int32_t frames[BLOCK_LEN][2];
  static int16_t samples[BLOCK_LEN];
  size_t count = microphone.readBytes((char *)frames, sizeof frames) / sizeof frames[0];
  for (size_t at = 0; at < count; at++) {
    int32_t left = frames[at][0] >> (16 - GAIN_BITS);
    samples[at] = constrain(left, INT16_MIN, INT16_MAX);
  }
  hearken_model_push(&detector, samples, count);
}
