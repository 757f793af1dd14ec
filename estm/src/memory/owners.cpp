#include <estm/detail/memory/owners.hpp>

#include <estm/transaction.hpp>

namespace estm::detail {

void check_is_being_built_or_destroyed(const void* member) {
  if (this_thread.site.encloses(member)) return;
  if (this_thread.destroying != nullptr && this_thread.destroying->encloses(member)) return;
  misuse(
      "a container or var inside a shared element was moved or assigned to, which no transaction could undo; use "
      "swap(tx, other), assign its view, or use set");
}

void check_builder_has(const group_state& group) {
  if (this_thread.builder != nullptr && &token_of(*this_thread.builder).group() != &group) {
    misuse("a container or var was moved into an element of another group; make it in that group, or copy its view");
  }
}

void fail_moved_from() { misuse("a var, counter or array was used after a move; assign another to it first"); }

}  // namespace estm::detail
