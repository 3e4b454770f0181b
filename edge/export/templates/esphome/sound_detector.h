#pragma once

#include "esphome/components/binary_sensor/binary_sensor.h"
#include "esphome/components/event/event.h"
#include "esphome/components/microphone/microphone_source.h"
#include "esphome/components/sensor/sensor.h"
#include "esphome/core/component.h"

#include "hearken_model.h"
#include "sample_ring.h"

namespace esphome {
namespace hearken_model {

/// The microphone's task only queues samples. They are heard in the main loop, where entities may be used.
class SoundDetector : public Component {
public:
  SoundDetector(microphone::MicrophoneSource *microphone, size_t buffer_len);

  void set_event(event::Event *event) { this->event_ = event; }
  void set_dropped_audio_sensor(sensor::Sensor *sensor) { this->dropped_audio_sensor_ = sensor; }
  void set_sound_sensor(uint16_t index, binary_sensor::BinarySensor *sensor);

  /// Reports a class from this confidence, between 0 and 1.
  void set_threshold(uint16_t index, float threshold);

  /// Takes a share of the microphone, as it does by itself at boot.
  void start() { this->microphone_->start(); }
  /// Gives that share back, as a speaker on the same I2S bus needs.
  void stop() { this->microphone_->stop(); }

  void setup() override;
  void loop() override;
  void dump_config() override;
  float get_setup_priority() const override { return setup_priority::LATE; }

protected:
  void publish_(const hearken_model_event &event);
  void skip_(uint32_t dropped);

  microphone::MicrophoneSource *microphone_;
  size_t buffer_len_;
  event::Event *event_{nullptr};
  sensor::Sensor *dropped_audio_sensor_{nullptr};
  binary_sensor::BinarySensor *sound_sensors_[HEARKEN_MODEL_CLASSES]{};
  SampleRing ring_;
  uint64_t dropped_{0};
  bool has_open_stream_{false};
  hearken_model_detector detector_;
};

} // namespace hearken_model
} // namespace esphome
