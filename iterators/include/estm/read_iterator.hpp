#pragma once

#include <estm/detail/iterators/bound_iterator.hpp>
#include <estm/transaction.hpp>

namespace estm {

/// A std:: iterator that opens elements for reading. It is valid until the transaction ends.
template <transactional_iterator Raw>
using read_iterator = detail::bound_iterator<typename Raw::const_iterator>;

template <transactional_iterator Raw>
[[nodiscard]] read_iterator<Raw> make_read(transaction& tx, const Raw& raw) noexcept {
  return {tx, raw};
}

}  // namespace estm
