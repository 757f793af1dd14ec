#pragma once

#include <estm/detail/iterators/bound_iterator.hpp>
#include <estm/transaction.hpp>

namespace estm {

/// A std:: iterator that opens an element for writing each time it is dereferenced; moving and comparing it only read.
/// It converts to a read_iterator, and is valid until the transaction ends.
template <transactional_iterator Raw>
using write_iterator = detail::bound_iterator<Raw>;

template <transactional_iterator Raw>
[[nodiscard]] write_iterator<Raw> make_write(transaction& tx, const Raw& raw) noexcept {
  return {tx, raw};
}

}  // namespace estm
