#pragma once

#include <pthread.h>

#include <cstddef>
#include <functional>
#include <utility>

namespace test {

// A thread with a small stack, which can be cancelled.
class posix_thread {
 public:
  static constexpr std::size_t stack_size = std::size_t{256} * 1024;

  explicit posix_thread(std::function<void()> work) : work_(std::move(work)) {
    pthread_attr_t settings;
    pthread_attr_init(&settings);
    pthread_attr_setstacksize(&settings, stack_size);
    pthread_attr_setguardsize(&settings, 16 * stack_size);  // So that no frame reaches past it.
    const auto start = [](void* self) -> void* { return static_cast<posix_thread*>(self)->work_(), nullptr; };
    pthread_create(&id_, &settings, start, this);
    pthread_attr_destroy(&settings);
  }

  void cancel() const { pthread_cancel(id_); }

  // Returns whether it ended by a cancellation.
  [[nodiscard]] bool join() const {
    void* result = nullptr;
    pthread_join(id_, &result);
    return result == PTHREAD_CANCELED;
  }

 private:
  std::function<void()> work_;
  pthread_t id_{};
};

}  // namespace test
