#pragma once

#include "cost/growth.hpp"

#include <concepts>

namespace test::cost {

// What the scenes of the containers with iterators share.
template <std::constructible_from<estm::transaction_group&> Container>
struct container_scene : scene {
  using scene::scene;
  using position = typename Container::const_iterator;

  position second(transaction& tx) const { return ro.begin(tx).preincrement(tx); }
  position last(transaction& tx) const { return ro.end(tx).predecrement(tx); }

  // One step of a scan that goes on from one iteration to the next.
  void step_forwards(transaction& tx, int i) {
    cursor = i % n == 0 ? ro.begin(tx) : cursor.preincrement(tx);
    use(cursor.deref(tx));
  }

  void step_backwards(transaction& tx, int i) {
    cursor = i % n == 0 ? last(tx) : cursor.predecrement(tx);
    use(cursor.deref(tx));
  }

  void scan(transaction& tx) const {
    for (const auto& each : ro.ro(tx)) use(each);
  }

  Container c{group};
  const Container& ro = c;
  Container other{group};  // Empty at first.
  position cursor;
};

}  // namespace test::cost
