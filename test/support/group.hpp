#pragma once

#include <estm/atomically.hpp>
#include <estm/transaction_group.hpp>

#include <cstdlib>
#include <stdexcept>
#include <string_view>

namespace test {

inline estm::protocol chosen_protocol() {
  const char* given = std::getenv("ESTM_TEST_PROTOCOL");  // NOLINT(concurrency-mt-unsafe): no test sets a variable.
  const std::string_view name = given != nullptr ? given : "multiversion";
  if (name == "multiversion") return estm::protocol::multiversion;
  if (name == "pessimistic") return estm::protocol::pessimistic;
  if (name == "bto") return estm::protocol::bto;
  if (name == "mvto") return estm::protocol::mvto;
  if (name == "sgt") return estm::protocol::sgt;
  if (name == "norec") return estm::protocol::norec;
  if (name == "tl2") return estm::protocol::tl2;
  throw std::invalid_argument("ESTM_TEST_PROTOCOL must be multiversion, pessimistic, bto, mvto, sgt, norec or tl2");
}

// The group that container tests run in. It is not the default one, so data made in the wrong group is refused.
inline estm::transaction_group& group() {
  static estm::transaction_group instance(chosen_protocol());
  return instance;
}

// Whether the protocol promises that operations which commute do not conflict. Tests tagged [commuting] need that.
// Those tagged [overlapping] need only two open writers on one thread, which the pessimistic protocol refuses.
// Those tagged [reads_on] need an attempt that has lost to read on from its snapshot, where TL2 throws.
inline bool commutes() {
  return group().protocol() == estm::protocol::multiversion || group().protocol() == estm::protocol::norec ||
         group().protocol() == estm::protocol::tl2;
}

// How many of a random test's rounds to run. The default protocol gets them all.
inline int effort(int rounds) { return group().protocol() == estm::protocol::multiversion ? rounds : rounds / 4; }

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
