#pragma once

#include "differential/operations/cell.hpp"
#include "differential/operations/kept.hpp"
#include "differential/operations/keyed.hpp"
#include "differential/operations/list.hpp"
#include "differential/operations/nested.hpp"
#include "differential/operations/queue.hpp"
#include "differential/operations/sequence.hpp"

namespace test::differential {

// The operations that a container or a model has the members for. The first is narrow, and is used to fill it.
template <holder C>
const operation_list<C>& operations_of() {
  static const operation_list<C> list = [] {
    operation_list<C> all;
    if constexpr (cell<C>) {
      add_cell_operations(all);
    } else if constexpr (queued<C>) {
      add_queue_operations(all);
    } else if constexpr (nesting<C>) {
      add_nested_operations(all, operations_of<typename inner_of<C>::type>());
      add_whole_operations(all);
    } else {
      if constexpr (keyed<C>) add_keyed_operations(all);
      if constexpr (mapping<C>) add_map_operations(all);
      if constexpr (sorted<C>) add_sorted_operations(all);
      if constexpr (growing<C>) add_growing_operations(all);
      if constexpr (double_ended<C>) add_front_operations(all);
      if constexpr (indexed<C>) add_indexed_operations(all);
      if constexpr (reserving<C>) add_capacity_operations(all);
      if constexpr (splicing<C>) add_list_operations(all);
      if constexpr (markable<C>) add_kept_operations(all);
      add_whole_operations(all);
    }
    return all;
  }();
  return list;
}

// Notes all that it holds. A queue shows its elements only by giving them up.
template <holder C>
void note_contents(numbers& seen, typename site<C>::interface& contents) {
  if constexpr (cell<C>) {
    note(seen, contents.get());
  } else {
    note(seen, contents.size());
    if constexpr (queued<C>) {
      note(seen, contents.drain());
    } else {
      note(seen, std::as_const(contents));
    }
    if constexpr (nesting<C>) {
      for (const auto& each : std::as_const(contents)) {
        if constexpr (mapping<C>) {
          note(seen, each.second.size());
        } else {
          note(seen, each.size());
        }
      }
    }
  }
}

}  // namespace test::differential
