#pragma once

#include <chrono>
#include <fstream>
#include <thread>

#include "esphome/components/microphone/microphone.h"

namespace esphome::recording {

/// Like an I2S microphone, it gives 32-bit samples 24 dB down, in short blocks, from a thread of its own.
class Recording : public microphone::Microphone {
public:
  Recording(const char *path, uint32_t rate) : path_(path) { this->audio_stream_info_ = {32, 1, rate}; }

  void start() override {}
  void stop() override {}

  /// Plays the file once, faster than real time, and stops.
  void play() {
    this->state_ = microphone::STATE_RUNNING;
    std::thread([this] {
      std::ifstream file(this->path_, std::ios::binary);
      int16_t samples[256];
      while (size_t count = file.read(reinterpret_cast<char *>(samples), sizeof samples).gcount() / 2) {
        this->give_(samples, count);
        std::this_thread::sleep_for(std::chrono::milliseconds(4));
      }
      this->state_ = microphone::STATE_STOPPED;
    }).detach();
  }

  /// Gives seconds of silence at once, as if the main loop had stood still for that long.
  void flood(uint32_t seconds) {
    const int16_t silence[10] = {};
    for (uint32_t given = 0; given < seconds * this->audio_stream_info_.get_sample_rate(); given += 10) {
      this->give_(silence, 10);
    }
  }

private:
  void give_(const int16_t *samples, size_t count) {
    std::vector<uint8_t> bytes(4 * count);
    for (size_t at = 0; at < count; at++) {
      audio::pack_q31_as_audio_sample(samples[at] * 4096, &bytes[4 * at], 4);
    }
    this->data_callbacks_.call(bytes);
  }

  const char *path_;
};

} // namespace esphome::recording
