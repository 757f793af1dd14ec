#pragma once

#include <concepts>
#include <thread>
#include <vector>

namespace test {

// Runs work(0) to work(count - 1) on threads of their own, and joins them. Catch2's assertions are not thread-safe,
// so the work records what it finds and the test asserts afterwards.
template <std::invocable<int> Work>
void in_parallel(int count, Work work) {
  std::vector<std::thread> threads;
  threads.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i != count; ++i) threads.emplace_back(work, i);
  for (std::thread& each : threads) each.join();
}

// Runs `work` to its end on another thread, and so outside any block that this thread is in.
template <std::invocable Work>
void elsewhere(Work work) {
  std::thread(work).join();
}

template <std::predicate Condition>
void wait_until(Condition condition) {
  while (!condition()) std::this_thread::yield();
}

}  // namespace test
