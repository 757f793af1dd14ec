#include <estm/var.hpp>

#pragma GCC visibility push(default)

extern "C" void increment_in_block(estm::var<int>& x) {
  estm::atomically([&](estm::transaction& tx) { ++x.openRW(tx); });
}

extern "C" void store_alone(estm::var<int>& x) { x.store(1); }

// Leaves garbage whose destructor is code of this plugin.
extern "C" void leave_garbage(estm::var<int>& destroyed) {
  struct own_type {
    explicit own_type(estm::var<int>* its_count) : count(its_count) {}
    ~own_type() { count->store(1); }
    estm::var<int>* count;
  };
  estm::atomically([&](estm::transaction& tx) { const estm::var<own_type> local(tx, &destroyed); });
}

#pragma GCC visibility pop
