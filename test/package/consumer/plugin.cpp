#include "plugin.hpp"

void plugin_take_turn(estm::var<int>& turn, int parity) {
  estm::atomically([&](estm::transaction& tx) {
    if (turn.get(tx) % 2 != parity) estm::retry(tx);
    ++turn.openRW(tx);
  });
}

void plugin_increment(estm::var<int>& total) {
  estm::atomically([&](estm::transaction& tx) { ++total.openRW(tx); });
}

estm::transaction_group& plugin_default_group() { return estm::default_group(); }
