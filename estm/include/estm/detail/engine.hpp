#pragma once

// All that a container may ask of the engine. It includes no other of the engine's private headers, and treats a
// context as opaque.
//
// clang-format off
//   Entering     context_of, about, check_group, misuse; run_block, running_block
//   Owning       home, orphan, owner, lazy, lazy_owner, fixture, fixture_rows, dispose, dispose_element
//   Making       create, build, construct; found, in a constructor; make_unlinked, before a block
//   Reading      read, read_committed: the attempt depends on the object.
//                newest, unshared_value: for what no commit changes.
//   Searching    search, around see, try_see and drafts::see: it depends on nothing yet.
//                hint: where a search ended, for as long as that is of use.
//   Depending    depend_on: on an object that a search found.
//                await: the same, for one who will sleep on it in a line.
//                make_predicate and rest_on, or ask: on an answer.
//                test_objects, test_count: on that of a user's condition.
//   Asking       is_created: whether the attempt made the object.
//                is_doomed: whether it has met an object that is younger than its snapshot.
//                find_younger, first_address: for plain entries, which have no object to ask.
//   Writing      open, replace, add, destroy; striped_sum, for a size.
//   Parts        read_parts, read_alone, open_parts, create_parts, scratch objects.
//                windows_in and use_windows, for runs of them.
//   Commuting    drafts::perform, and in an operation drafts::open, create and destroy.
//                drafts::put_off, for one that waits for the commit; drafts::ask_for_sealing, for a node that does.
//   Scratch      buffer
//   Views        binding, keepsake
//   Undoing      all_or_nothing, savepoint
// clang-format on

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/binding.hpp>
#include <estm/detail/attempt/hint.hpp>
#include <estm/detail/attempt/keepsake.hpp>
#include <estm/detail/attempt/part_access.hpp>
#include <estm/detail/attempt/read.hpp>
#include <estm/detail/attempt/savepoint.hpp>
#include <estm/detail/meaning/condition.hpp>
#include <estm/detail/meaning/drafts.hpp>
#include <estm/detail/meaning/predicates.hpp>
#include <estm/detail/meaning/striped_sum.hpp>
#include <estm/detail/memory/fixture_rows.hpp>
#include <estm/detail/memory/ownership.hpp>
#include <estm/detail/object/building.hpp>
#include <estm/transaction.hpp>

namespace estm::detail {

// An element, for a structure that does not know its type.
[[nodiscard]] inline const handle& as_handle(const void* element) noexcept {
  return *static_cast<const handle*>(element);
}

[[nodiscard]] inline bool is_doomed(const context& attempt) noexcept { return attempt.is_doomed(); }

}  // namespace estm::detail
