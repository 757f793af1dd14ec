#pragma once

#include "history/subject.hpp"
#include "support/dice.hpp"
#include "support/tracked.hpp"

#include <estm/list.hpp>
#include <estm/map.hpp>
#include <estm/var.hpp>

#include <deque>
#include <memory>
#include <string_view>
#include <vector>

namespace test::soak {

// Ends the program at once, even from an attempt that would have been rerun.
void require(bool holds, std::string_view claim);

// Shared data, and the transactions that keep its invariants:
//  - money moves between accounts and queues of coins, and its total never changes;
//  - objects with the same model get the same operations, so they give the same answers;
//  - tokens are borrowed from two pools and given back.
class load {
 public:
  explicit load(estm::transaction_group& group);

  // Runs one transaction, or a few. Any number of threads may call it.
  void act(dice& random);

  // Checks all the invariants, and that no other values are left alive. Nothing else may be running.
  void audit_at_rest();

 private:
  using mirrors = std::vector<std::unique_ptr<history::subject>>;

  void transfer(dice& random);
  void move_coins(dice& random);
  void mirror(dice& random);
  void borrow(dice& random);
  void use_private_data();
  void audit(estm::transaction& tx) const;
  void audit_datatypes(estm::transaction& tx) const;

  estm::transaction_group& group_;
  std::deque<estm::var<tracked>> accounts_;
  estm::map<int, estm::list<tracked>> purses_;
  std::vector<mirrors> families_;
  std::size_t first_datatype_family_ = 0;  // Those from here on are of no use to read_only.
  estm::var<int> first_pool_;
  estm::var<int> second_pool_;
};

}  // namespace test::soak
