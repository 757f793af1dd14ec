#include <estm/estm.hpp>

#include "support/catch.hpp"

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <utility>

namespace {

struct three_slots {
  int value;
};

struct account {
  estm::var<int> balance{100};
  estm::list<int> history;
};

std::uintptr_t line_of(const void* address) { return std::bit_cast<std::uintptr_t>(address) / 64; }

}  // namespace

template <>
struct estm::tm_traits<three_slots> {
  static constexpr int slot_count = 3;
};

template <>
struct estm::tm_traits<account> {
  static constexpr bool is_composed = true;
};

static_assert(estm::tm_traits<long>::slot_count == 2);
static_assert(estm::tm_traits<std::array<long, 4>>::slot_count == 1);
static_assert(estm::tm_traits<std::array<long, 5>>::slot_count == 0);
static_assert(!estm::composed<three_slots> && !estm::composed<std::string>);
static_assert(estm::composed<account> && estm::composed<estm::var<int>> && estm::composed<estm::map<int, int>>);
static_assert(estm::composed<std::pair<const int, account>>);
static_assert(!std::is_polymorphic_v<estm::shared<int>>);

TEST_CASE("two small versions share the handle's cache line, and a freed slot is used again") {
  estm::transaction_group group;
  auto* object = estm::atomically(group, [](auto& tx) { return estm::shared<long>::construct(tx, 1); });
  const auto write = [&] { return estm::atomically(group, [&](auto& tx) { return line_of(&object->openRW(tx)); }); };
  CHECK(estm::read_only(group, [&](auto& tx) { return line_of(&object->openRO(tx)); }) == line_of(object));
  CHECK(write() == line_of(object));
  CHECK(write() != line_of(object));
  group.synchronize();
  CHECK(write() == line_of(object));
  estm::atomically(group, [&](auto& tx) { object->destroy(tx); });
}

TEST_CASE("slot_count sets how many versions lie behind the handle") {
  estm::transaction_group group;
  auto* object = estm::atomically(group, [](auto& tx) { return estm::shared<three_slots>::construct(tx); });
  const auto writes_in_place = [&] {
    const auto line = estm::atomically(group, [&](auto& tx) { return line_of(&object->openRW(tx)); });
    return line - line_of(object) < 2;
  };
  CHECK(writes_in_place());
  CHECK(writes_in_place());
  CHECK_FALSE(writes_in_place());
  estm::atomically(group, [&](auto& tx) { object->destroy(tx); });
}

TEST_CASE("an over-aligned value is aligned in every version") {
  struct alignas(256) wide {
    int value = 0;
  };
  estm::var<wide> x;
  for (int i = 0; i != 4; ++i) {
    CHECK(estm::atomically([&](auto& tx) { return std::bit_cast<std::uintptr_t>(&x.openRW(tx)); }) % 256 == 0);
  }
}

TEST_CASE("a composed struct is built in its parent's group, and opening it only reads") {
  estm::transaction_group group;
  estm::var<account> held{group};
  estm::transaction a(group);
  estm::transaction b(group);
  a.start();
  b.start();
  held.openRW(a).balance.openRW(a) += 1;
  held.openRW(b).history.push_back(b, 7);
  CHECK(a.try_commit());
  CHECK(b.try_commit());
  estm::read_only(group, [&](auto& tx) {
    CHECK(held.openRO(tx).balance.get(tx) == 101);
    CHECK(held.openRO(tx).history.front(tx) == 7);
  });
}
