// The two datatypes that come with the library: word_memory, and the locks of boosting.

#include <estm/estm.hpp>

#include "support/catch.hpp"
#include "support/datatypes.hpp"
#include "support/engine.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <cstring>
#include <functional>
#include <random>
#include <thread>
#include <vector>

namespace {

using estm::protocol;
using estm::transaction;

using test::any_body;
using test::run;
using test::supported;

template <std::size_t Size>
using bytes = std::array<unsigned char, Size>;

using buffer = bytes<24>;

// Loads or stores `Size` bytes, in the memory and in a plain model of it. Returns whether they agree.
template <std::size_t Size>
bool access_both(transaction& tx, estm::word_memory& memory, unsigned char* real, unsigned char* model,
                 std::mt19937& random) {
  auto* address = reinterpret_cast<bytes<Size>*>(real);
  if (random() % 2 == 0) return std::memcmp(memory.load(tx, address).data(), model, Size) == 0;
  bytes<Size> value{};
  for (std::size_t i = 0; i != Size; ++i) model[i] = value[i] = static_cast<unsigned char>(random());
  memory.store(tx, address, value);
  return true;
}

// Plain integers, made transactional by boosting.
struct boosted {
  explicit boosted(protocol chosen = protocol::multiversion) : group(chosen) {}

  int get(transaction& tx, std::size_t key) const {
    locks.lock_shared(tx, key);
    return values[key];
  }

  void set(transaction& tx, std::size_t key, int value) {
    locks.lock(tx, key);
    locks.on_undo(tx, [this, key, before = values[key]] { values[key] = before; });
    values[key] = value;
  }

  estm::transaction_group group;
  estm::abstract_locks<std::size_t> locks{group};
  std::array<int, 2> values{};
  estm::var<int> x{group, 0};
};

}  // namespace

TEST_CASE("word_memory agrees with plain memory for every size and alignment, through commits and undone blocks") {
  constexpr std::array accesses{std::pair(1U, &access_both<1>), std::pair(2U, &access_both<2>),
                                std::pair(3U, &access_both<3>), std::pair(4U, &access_both<4>),
                                std::pair(8U, &access_both<8>)};
  estm::transaction_group group;
  estm::word_memory memory(group);
  alignas(8) buffer real{};
  buffer model{};
  std::mt19937 random(1);
  int differences = 0;
  const std::function<void(transaction&, int)> play = [&](transaction& tx, int depth) {
    const buffer before = model;
    const buffer committed = real;
    tx.start();
    for (int step = 0; step != 6; ++step) {
      const auto [size, access] = accesses[random() % accesses.size()];
      const std::size_t offset = random() % (real.size() - size + 1);
      if (!access(tx, memory, &real[offset], &model[offset], random)) ++differences;
      transaction child(tx);
      if (depth != 0 && random() % 4 == 0) play(child, depth - 1);
    }
    if (real != committed) ++differences;
    if (random() % 3 != 0) return tx.commit();
    tx.abort();
    model = before;
  };
  for (int round = 0; round != 300; ++round) {
    transaction tx(group);
    play(tx, 2);
    if (real != model) ++differences;
  }
  CHECK(differences == 0);
}

TEST_CASE("in word_memory two stores both commit, and a store conflicts with an overlapping load") {
  estm::word_memory memory;
  alignas(8) std::array<std::uint16_t, 8> halves{};
  transaction first;
  transaction second;
  transaction overlapping;
  transaction apart;
  for (transaction* each : {&first, &second, &overlapping, &apart}) each->start();
  memory.store(first, &halves[0], 1);
  memory.store(second, &halves[1], 2);
  memory.store(overlapping, &halves[2], memory.load(overlapping, reinterpret_cast<bytes<4>*>(&halves))[0]);
  memory.store(apart, &halves[4], static_cast<std::uint16_t>(memory.load(apart, &halves[4]) + 3));
  CHECK(std::array{first.try_commit(), second.try_commit(), overlapping.try_commit(), apart.try_commit()} ==
        std::array{true, true, false, true});
  CHECK(halves == std::array<std::uint16_t, 8>{1, 2, 0, 0, 3, 0, 0, 0});
}

TEST_CASE("one transaction can use more words than word_memory has locks") {
  estm::word_memory memory;
  std::vector<long> words(70'000);
  long sum = 0;
  run(estm::default_group(), [&](transaction& tx) {
    for (long& each : words) memory.store(tx, &each, memory.load(tx, &each) + 1);
    for (const long& each : words) sum += memory.load(tx, &each);
  });
  CHECK(sum == std::ssize(words));
  CHECK(std::ranges::count(words, 1) == sum);
}

TEST_CASE("every attempt sees words, boosted values, a var and a map in step") {
  constexpr int threads = 4;
  constexpr int rounds = 400;
  for (const protocol chosen : supported) {
    boosted b(chosen);
    estm::word_memory memory(b.group);
    estm::map<int, int> map(b.group);
    alignas(8) buffer raw{};
    auto* straddling = reinterpret_cast<bytes<4>*>(&raw[6]);
    std::atomic<int> torn{0};
    test::in_parallel(threads, [&](int self) {
      const std::array<std::function<int(transaction&)>, 4> counts{
          [&](transaction& tx) { return b.x.get(tx) / 0x10001; },
          [&](transaction& tx) { return std::bit_cast<int>(memory.load(tx, straddling)) / 0x10001; },
          [&](transaction& tx) { return static_cast<int>(map.size(tx)); },
          [&](transaction& tx) { return b.get(tx, 0); }};
      for (int round = 0; round != 2 * rounds; ++round) {
        run(b.group, [&](transaction& tx) {
          const auto first = static_cast<std::size_t>(self + (round / 2));
          const int count = counts[first % 4](tx);
          if (round % 8 < 2) std::this_thread::yield();
          for (std::size_t i = 1; i != 4; ++i) torn += counts[(first + i) % 4](tx) != count ? 1 : 0;
          if (round % 2 == 0) return;
          b.x.set(tx, (count + 1) * 0x10001);
          memory.store(tx, straddling, std::bit_cast<bytes<4>>((count + 1) * 0x10001));
          map.insert(tx, {count, 0});
          b.set(tx, 0, count + 1);
        });
      }
    });
    CHECK(torn == 0);
    CHECK(b.values[0] == threads * rounds);
    CHECK(std::bit_cast<int>(*straddling) == b.x.load());
  }
}

TEST_CASE("word_memory alone loses no update") {
  for (const protocol chosen : supported) {
    estm::transaction_group group(chosen);
    estm::word_memory memory(group);
    std::array<long, 3> accounts{};
    std::atomic<int> torn{0};
    test::in_parallel(3, [&](int self) {
      long* from = &accounts[static_cast<std::size_t>(self)];
      long* to = &accounts[static_cast<std::size_t>(self + 1) % 3];
      for (int round = 0; round != 2000; ++round) {
        run(group, [&](transaction& tx) {
          memory.store(tx, from, memory.load(tx, from) - self);
          if (round % 16 == 0) std::this_thread::yield();
          memory.store(tx, to, memory.load(tx, to) + self);
          long sum = 0;
          for (const long& each : accounts) sum += memory.load(tx, &each);
          if (sum != 0) ++torn;
        });
      }
    });
    CHECK(torn == 0);
    CHECK(accounts == std::array<long, 3>{4000, -2000, -2000});
  }
}

TEST_CASE_METHOD(boosted, "abstract locks admit many readers or one writer") {
  transaction a(group);
  transaction b(group);
  a.start();
  b.start();
  CHECK(get(a, 0) + get(b, 0) == 0);
  set(a, 1, 5);
  CHECK_THROWS_AS(get(b, 1), estm::abort_exception);
  CHECK_THROWS_AS(set(a, 0, 1), estm::abort_exception);
  CHECK(!a.try_commit());
  CHECK(!b.try_commit());
  run(group, [&](transaction& tx) { set(tx, 0, get(tx, 0) + get(tx, 1) + 1); });
  CHECK(values == std::array{1, 0});
}

TEST_CASE_METHOD(boosted, "an undone block undoes its boosted changes, and keeps its locks") {
  transaction tx(group);
  transaction child(tx);
  tx.start();
  set(tx, 0, 1);
  child.start();
  set(child, 0, 2);
  set(child, 1, 2);
  set(child, 0, 3);
  child.abort();
  CHECK(values == std::array{1, 0});
  transaction other(group);
  other.start();
  CHECK_THROWS_AS(get(other, 1), estm::abort_exception);
  tx.commit();
  CHECK(values == std::array{1, 0});
}

TEST_CASE_METHOD(boosted, "a conflict on a var undoes boosted changes") {
  transaction tx(group);
  tx.start();
  set(tx, 0, x.get(tx) + 1);
  x.store(1);
  CHECK(!tx.try_commit());
  CHECK(values[0] == 0);
}

TEST_CASE("taking abstract locks in opposite orders neither deadlocks nor starves") {
  for (const protocol chosen : supported) {
    boosted b(chosen);
    std::atomic<int> starved{0};
    test::in_parallel(4, [&](int self) {
      const auto first = static_cast<std::size_t>(self % 2);
      for (int round = 0; round != 200; ++round) {
        int runs = 0;
        run(b.group, [&](transaction& tx) {
          if (++runs > 16) ++starved;
          b.set(tx, first, b.get(tx, first) + 1);
          std::this_thread::yield();
          b.set(tx, 1 - first, b.get(tx, 1 - first) + 1);
        });
      }
    });
    CHECK(b.values == std::array{800, 800});
    CHECK(starved == 0);
  }
}

TEST_CASE_METHOD(boosted, "irrevocably waits for an abstract lock, whose holder gives way") {
  transaction holder(group);
  holder.start();
  set(holder, 0, 100);
  std::atomic<int> runs{0};
  std::thread insistent([&] {
    estm::irrevocably(group, any_body([&](transaction& tx) {
                        ++runs;
                        set(tx, 0, get(tx, 0) + 1);
                      }));
  });
  test::wait_until([&] { return runs != 0; });
  std::this_thread::sleep_for(std::chrono::milliseconds(2));
  const bool committed = holder.try_commit();
  insistent.join();
  CHECK(!committed);
  CHECK(runs == 1);
  CHECK(values[0] == 1);
}

TEST_CASE("a retry undoes its boosted changes, gives its locks back, and wakes on a write under one") {
  for (const protocol chosen : supported) {
    boosted b(chosen);
    std::thread sleeper([&] {
      run(b.group, [&](transaction& tx) {
        b.set(tx, 1, b.get(tx, 1) + 10);
        if (b.get(tx, 0) == 0) estm::retry(tx);
      });
    });
    test::wait_for_sleepers(b.group);
    run(b.group, [&](transaction& tx) { b.set(tx, 0, b.get(tx, 1) + 1); });
    sleeper.join();
    CHECK(b.values == std::array{1, 10});
  }
}
