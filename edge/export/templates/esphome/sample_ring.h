#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "esphome/core/helpers.h"

namespace esphome {
namespace hearken_model {

/// Carries samples from the microphone's task to the main loop, without a lock.
///
/// Once it is full, it drops every block until the reader has emptied it and taken the count. So the gap
/// always lies after all that the ring holds, and no later time is shifted.
class SampleRing {
public:
  bool allocate(size_t capacity) {
    // One place stays free, which tells a full ring from an empty one.
    this->len_ = capacity + 1;
    this->samples_ = RAMAllocator<int16_t>().allocate(this->len_);
    return this->samples_ != nullptr;
  }

  /// For the microphone's task. The bytes need not be aligned.
  void write(const uint8_t *bytes, size_t count) {
    size_t head = this->head_, room = (this->tail_ + this->len_ - head - 1) % this->len_;
    if (count > room || this->dropped_ > 0) {
      this->dropped_ += count;
      return;
    }
    size_t before_end = std::min(count, this->len_ - head);
    std::copy_n(bytes, 2 * before_end, reinterpret_cast<uint8_t *>(this->samples_ + head));
    std::copy(bytes + 2 * before_end, bytes + 2 * count, reinterpret_cast<uint8_t *>(this->samples_));
    this->head_ = (head + count) % this->len_;
  }

  /// Gives `use` the oldest samples, up to `most`. Returns false if there are none.
  template <typename F> bool read(size_t most, F use) {
    size_t head = this->head_, tail = this->tail_;
    if (head == tail) {
      return false;
    }
    size_t count = std::min(most, (head > tail ? head : this->len_) - tail);
    use(this->samples_ + tail, count);
    this->tail_ = (tail + count) % this->len_;
    return true;
  }

  /// The samples that were dropped, once all those before them have been read.
  uint32_t take_dropped() {
    // In this order, since nothing is written after the first drop.
    return this->dropped_ > 0 && this->head_ == this->tail_ ? this->dropped_.exchange(0) : 0;
  }

private:
  int16_t *samples_{nullptr};
  size_t len_{0};
  std::atomic<size_t> head_{0}, tail_{0};
  std::atomic<uint32_t> dropped_{0};
};

} // namespace hearken_model
} // namespace esphome
