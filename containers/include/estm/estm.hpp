#pragma once

// The whole library, but for asio.hpp and fiber.hpp.

#include <estm/array.hpp>
#include <estm/atomically.hpp>
#include <estm/atomically_async.hpp>
#include <estm/boosting.hpp>
#include <estm/concepts.hpp>
#include <estm/counter.hpp>
#include <estm/datatype.hpp>
#include <estm/deque.hpp>
#include <estm/exceptions.hpp>
#include <estm/list.hpp>
#include <estm/list_set.hpp>
#include <estm/macros.hpp>
#include <estm/map.hpp>
#include <estm/multimap.hpp>
#include <estm/multiset.hpp>
#include <estm/parcel.hpp>
#include <estm/priority_queue.hpp>
#include <estm/protocol.hpp>
#include <estm/queue.hpp>
#include <estm/rb_map.hpp>
#include <estm/rb_set.hpp>
#include <estm/read_iterator.hpp>
#include <estm/self_contained.hpp>
#include <estm/set.hpp>
#include <estm/shared.hpp>
#include <estm/snapshot.hpp>
#include <estm/statistics.hpp>
#include <estm/test.hpp>
#include <estm/tm_traits.hpp>
#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>
#include <estm/try_atomically.hpp>
#include <estm/tx_wrapper.hpp>
#include <estm/unordered_map.hpp>
#include <estm/unordered_set.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>
#include <estm/version.hpp>
#include <estm/word_memory.hpp>
#include <estm/write_iterator.hpp>

#include <ranges>
