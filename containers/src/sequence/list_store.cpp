#include <estm/detail/sequence/list_store.hpp>

namespace estm::detail {

list_store::position list_store::insert(context& attempt, position at, std::span<const std::byte> cells) {
  if (!cells.empty()) rest_of_size().add(use(attempt), static_cast<std::ptrdiff_t>(cells.size() / ring_.cell_size()));
  return ring_.insert(attempt, at, cells);
}

list_store::position list_store::erase(context& attempt, position first, position last) {
  const std::size_t count = ring_.erase(use(attempt), first, last);
  if (count != 0) rest_of_size().add(attempt, -static_cast<std::ptrdiff_t>(count));
  return last;
}

void list_store::splice(context& attempt, position at, list_store& from, position first, position last,
                        std::size_t count) {
  ring_.splice(use(attempt), at, first, last);
  if (&from == this || count == 0) return;
  from.rest_of_size().add(attempt, -static_cast<std::ptrdiff_t>(count));
  rest_of_size().add(attempt, static_cast<std::ptrdiff_t>(count));
}

void list_store::swap(context& attempt, list_store& other) {
  if (&other == this) return;
  all_or_nothing(attempt, [&] {
    const position mine = begin(attempt);
    const position theirs = other.begin(attempt);
    const std::size_t my_size = size(attempt);
    const position after_mine = theirs == other.end(attempt) ? end(attempt) : theirs;
    splice(attempt, end(attempt), other, theirs, other.end(attempt), other.size(attempt));
    if (my_size != 0) other.splice(attempt, other.end(attempt), *this, mine, after_mine, my_size);
  });
}

}  // namespace estm::detail
