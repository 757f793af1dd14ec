// A program and a library, both with hidden visibility, must share one runtime.

#include <estm/estm.hpp>

#include <cstdio>
#include <thread>

#include "plugin.hpp"

namespace {

bool both_have_one_default_group() { return &plugin_default_group() == &estm::default_group(); }

bool both_wake_each_other_and_lose_no_update() {
  constexpr int rounds = 1000;
  estm::var<int> turn{0};
  estm::var<int> total{0};
  std::thread other([&] {
    for (int round = 0; round != rounds; ++round) {
      plugin_take_turn(turn, 1);
      plugin_increment(total);
    }
  });
  for (int round = 0; round != rounds; ++round) {
    estm::atomically([&](estm::transaction& tx) {
      if (turn.get(tx) % 2 != 0) estm::retry(tx);
      ++turn.openRW(tx);
      ++total.openRW(tx);
    });
  }
  other.join();
  return turn.load() == 2 * rounds && total.load() == 2 * rounds;
}

bool a_block_of_the_library_nests_in_one_of_the_program() {
  estm::var<int> total{0};
  estm::atomically([&](estm::transaction& tx) {
    estm::or_else(
        tx,
        [&](estm::transaction& /*first*/) {
          plugin_increment(total);
          plugin_take_turn(total, 0);
        },
        [&](estm::transaction& second) { total.openRW(second) += 10; });
  });
  return total.load() == 10;
}

bool the_program_catches_a_usage_error_of_the_library() {
  estm::var<int> total{0};
  try {
    estm::read_only([&](estm::transaction& /*tx*/) { plugin_increment(total); });
  } catch (const estm::usage_error&) {
    return total.load() == 0;
  }
  return false;
}

bool a_container_links() {
  estm::vector<int> numbers;
  estm::atomically([&](estm::transaction& tx) { numbers.push_back(tx, 7); });
  return estm::read_only([&](estm::transaction& tx) { return numbers.ro(tx).back(); }) == 7;
}

}  // namespace

int main() {
  int failures = 0;
#define EXPECT(test) failures += (test)() ? 0 : (std::puts("FAILED: " #test), 1)
  EXPECT(both_have_one_default_group);
  EXPECT(both_wake_each_other_and_lose_no_update);
  EXPECT(a_block_of_the_library_nests_in_one_of_the_program);
  EXPECT(the_program_catches_a_usage_error_of_the_library);
  EXPECT(a_container_links);
  return failures;
}
