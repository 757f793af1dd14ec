#pragma once

// Sets of integers on sorted lists, each with its own way of synchronizing.

#include <estm/protocol.hpp>

#include <functional>
#include <memory>

namespace bench {

class integer_set {
 public:
  integer_set() = default;
  integer_set(const integer_set&) = delete;
  integer_set& operator=(const integer_set&) = delete;
  virtual ~integer_set() = default;

  // Every thread that uses the set does so inside this.
  virtual void as_user(const std::function<void()>& work) { work(); }

  virtual bool insert(int key) = 0;
  virtual bool erase(int key) = 0;
  virtual bool contains(int key) = 0;
};

std::unique_ptr<integer_set> make_transactional_set(estm::protocol chosen);
std::unique_ptr<integer_set> make_elastic_set();
std::unique_ptr<integer_set> make_lock_coupling_set();

// These two come from libcds, and are null if the program was built without it.
std::unique_ptr<integer_set> make_lazy_set();
std::unique_ptr<integer_set> make_lock_free_set();

}  // namespace bench
