#pragma once

#include <estm/atomically.hpp>
#include <estm/transaction_group.hpp>

namespace test {

// The group that container tests run in. It is not the default one, so data made in the wrong group is refused.
inline estm::transaction_group& group() {
  static estm::transaction_group instance;
  return instance;
}

// Runs `body` once in a transaction that is then aborted or committed. A failed commit throws.
template <estm::transaction_body Body>
void once(bool commit, Body body) {
  estm::transaction tx(group());
  tx.start();
  body(tx);
  if (commit) tx.commit();
}

template <estm::transaction_body Body>
void committed(Body body) {
  once(true, body);
}

template <estm::transaction_body Body>
void aborted(Body body) {
  once(false, body);
}

}  // namespace test
