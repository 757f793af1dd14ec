#include "support/catch.hpp"
#include "support/engine.hpp"

#include <estm/parcel.hpp>
#include <estm/var.hpp>

#include <memory>
#include <stdexcept>
#include <tuple>
#include <unordered_set>
#include <utility>

using estm::parcel;
using estm::transaction;
using test::refused;

TEST_CASE("a parcel gives its value once, through any copy") {
  parcel first(std::make_unique<int>(7));
  const auto second = std::move(first);
  CHECK(first == second);
  CHECK(std::unordered_set{first, second, decltype(first)()}.size() == 2);
  CHECK(*first.release() == 7);
  CHECK(refused("has been released", [&] { std::ignore = second.release(); }));
  CHECK(refused("is empty", [] { std::ignore = parcel<int>().release(); }));
}

TEST_CASE("a parcel is not released in a block that could run again, and keeps its value") {
  estm::transaction_group other;
  const parcel sent(std::make_unique<int>(7));
  const auto release = [&](transaction& /*tx*/) { return *sent.release(); };
  CHECK(refused("may run again", [&] { estm::atomically(release); }));
  CHECK(refused("may run again",
                [&] { estm::atomically([&](transaction& /*tx*/) { estm::read_only(other, release); }); }));
  CHECK(estm::irrevocably(release) == 7);

  const parcel later(8);
  int got = 0;
  estm::atomically([&](transaction& tx) { tx.on_commit([&] { got = later.release(); }); });
  CHECK(got == 8);
}

TEST_CASE("a parcel keeps a value whose move throws, and destroys one that is never released") {
  struct awkward {
    explicit awkward(std::shared_ptr<bool> flag) : throws(std::move(flag)) {}
    awkward(awkward&& other) : throws(other.throws) {
      if (*throws) throw std::runtime_error("move");
    }
    std::shared_ptr<bool> throws;
  };
  const auto throws = std::make_shared<bool>(true);
  const parcel<awkward> sent(throws);
  CHECK_THROWS_AS(sent.release(), std::runtime_error);
  *throws = false;
  CHECK(sent.release().throws == throws);
  std::ignore = parcel<awkward>(throws);
  CHECK(throws.use_count() == 1);
}

TEST_CASE("check retries unless its condition is true") {
  estm::var<std::shared_ptr<int>> x;
  const auto passes = [&](transaction& tx) {
    return estm::or_else(
        tx, [&](transaction& inner) { return estm::check(inner, x.openRO(inner)), true; },
        [](transaction& /*inner*/) { return false; });
  };
  CHECK_FALSE(estm::atomically(passes));
  x.store(std::make_shared<int>());
  CHECK(estm::atomically(passes));
}
