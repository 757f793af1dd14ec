// Each macro switches on one misuse, in place of its correct twin. With none, the file compiles.

#include <estm/list.hpp>
#include <estm/queue.hpp>
#include <estm/vector.hpp>

#include <algorithm>
#include <memory>

void copy_a_container([[maybe_unused]] estm::transaction& tx, const estm::list<int>& source) {
#ifdef COPY_CONTAINER
  estm::list<int> copy(source);
#else
  estm::list<int> copy(tx);
  copy.rw(tx) = source.ro(tx);
#endif
}

int use_a_move_only_element(estm::transaction& tx, estm::vector<std::unique_ptr<int>>& owners) {
#ifdef WRITE_MOVE_ONLY
  return *owners.rw(tx)[0];
#else
  return *owners.ro(tx)[0];
#endif
}

void remove_a_move_only_element(estm::transaction& tx, estm::queue<std::unique_ptr<int>>& owners) {
#ifdef POP_MOVE_ONLY
  owners.pop(tx);
#else
  owners.discard(tx);
#endif
}

void write_through_a_view(estm::transaction& tx, estm::vector<int>& numbers) {
#if defined(ASSIGN_THROUGH_RO_VIEW)
  numbers.ro(tx)[0] = 1;
#elif defined(PUSH_THROUGH_RO_VIEW)
  numbers.ro(tx).push_back(1);
#else
  numbers.rw(tx)[0] = 1;
  numbers.rw(tx).push_back(1);
#endif
}

// Sorting holds an element aside while it overwrites its place. A view holds no copy, so contents would be lost.
void reorder_nested_containers(estm::transaction& tx, estm::vector<estm::list<int>>& lists) {
  auto view = lists.rw(tx);
#ifdef SORT_NESTED_CONTAINERS
  std::sort(view.begin(), view.end());
#else
  std::reverse(view.begin(), view.end());
#endif
}
