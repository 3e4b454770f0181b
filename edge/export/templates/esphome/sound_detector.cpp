#include "sound_detector.h"

#include "esphome/core/hal.h"
#include "esphome/core/log.h"

namespace esphome {
namespace hearken_model {

static const char *const TAG = "hearken_model";

static const size_t BLOCK_LEN = 256;
/// A backlog is worked off in turns of this length, so that other components keep running.
static const uint32_t TURN_MS = 20;

static double seconds(uint64_t samples) { return static_cast<double>(samples) / HEARKEN_MODEL_SAMPLE_RATE; }

SoundDetector::SoundDetector(microphone::MicrophoneSource *microphone, size_t buffer_len)
    : microphone_(microphone), buffer_len_(buffer_len) {
  auto on_event = [](const hearken_model_event *event, void *self) {
    static_cast<SoundDetector *>(self)->publish_(*event);
  };
  hearken_model_init(&this->detector_, on_event, this);
}

void SoundDetector::set_sound_sensor(uint16_t index, binary_sensor::BinarySensor *sensor) {
  this->sound_sensors_[index] = sensor;
}

void SoundDetector::set_threshold(uint16_t index, float threshold) {
  auto thousandths = static_cast<uint16_t>(clamp(threshold, 0.0f, 1.0f) * 1000 + 0.5f);
  hearken_model_set_threshold(&this->detector_, index, thousandths);
}

void SoundDetector::setup() {
  if (!this->ring_.allocate(this->buffer_len_)) {
    ESP_LOGE(TAG, "There is no memory for the audio; shorten buffer_duration");
    this->mark_failed();
    return;
  }
  for (auto *sensor : this->sound_sensors_) {
    sensor->publish_initial_state(false);
  }
  this->dropped_audio_sensor_->publish_state(0);
  this->microphone_->add_data_callback(
      [this](const std::vector<uint8_t> &bytes) { this->ring_.write(bytes.data(), bytes.size() / 2); });
  this->start();
}

void SoundDetector::loop() {
  auto hear = [this](const int16_t *samples, size_t count) {
    this->has_open_stream_ = true;
    hearken_model_push(&this->detector_, samples, count);
  };
  // Asked first, so that a stream is not ended before its last block.
  const bool is_off = !this->microphone_->is_running();
  const uint32_t start = millis();
  while (this->ring_.read(BLOCK_LEN, hear)) {
    if (millis() - start >= TURN_MS) {
      return;
    }
  }
  if (uint32_t dropped = this->ring_.take_dropped()) {
    this->skip_(dropped);
  }
  // Otherwise a sound that was going on would stay on for as long as the microphone is off.
  if (is_off && this->has_open_stream_) {
    this->has_open_stream_ = false;
    hearken_model_finish(&this->detector_);
  }
}

void SoundDetector::dump_config() {
  ESP_LOGCONFIG(TAG, "Hearken: %d sounds at %.0f Hz, with %.2f s of buffer", HEARKEN_MODEL_CLASSES,
                static_cast<double>(HEARKEN_MODEL_SAMPLE_RATE), seconds(this->buffer_len_));
}

void SoundDetector::publish_(const hearken_model_event &event) {
  const char *name = hearken_model_class_names[event.class_index];
  if (event.ended) {
    ESP_LOGD(TAG, "Heard from %.3f to %.3f s, confidence %.3f: %s", seconds(event.onset),
             seconds(event.offset), event.confidence / 1000.0, name);
  } else {
    this->event_->trigger(name);
  }
  this->sound_sensors_[event.class_index]->publish_state(!event.ended);
}

void SoundDetector::skip_(uint32_t dropped) {
  hearken_model_skip(&this->detector_, dropped);
  this->dropped_ += dropped;
  ESP_LOGW(TAG, "Dropped %.3f s of audio; if this goes on, lengthen buffer_duration or use a smaller model",
           seconds(dropped));
  this->dropped_audio_sensor_->publish_state(static_cast<float>(seconds(this->dropped_)));
}

} // namespace hearken_model
} // namespace esphome
