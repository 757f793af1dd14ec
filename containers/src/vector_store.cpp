#include <estm/detail/vector_store.hpp>

namespace estm::detail {

vector_body::vector_body(group_state& group, element_disposer dispose_element)
    : group_(&group), dispose_element_(dispose_element), directory_(group), size_(group), order_(group) {}

vector_body::~vector_body() {
  const directory& piles = directory_.unshared();
  for (std::size_t index = 0; index < piles.capacity(); index += chunk_size) {
    for (void* element : newest(piles.chunk_of(index))) {
      if (element != nullptr) dispose_element_(*group_, element);
    }
    dispose(&piles.chunk_of(index));
  }
}

bool vector_body::empty(context& attempt) const {
  if (const std::size_t* own = own_change(attempt, *size_)) return *own == 0;
  const auto ask = [](context& asking, const void* size, std::ptrdiff_t /*argument*/) noexcept {
    return watch(asking, *static_cast<const shared<std::size_t>*>(size)) == 0;
  };
  return attempt.test(ask, size_.get(), 0);
}

void*& vector_body::slot(context& attempt, std::size_t index) {
  return open(attempt, read(attempt, *directory_).chunk_of(index))[index % chunk_size];
}

void vector_body::reserve(context& attempt, std::size_t count) {
  if (count <= capacity(attempt)) return;
  directory& grown = open(attempt, *directory_);
  const std::size_t first_new = grown.piles.size();
  // All the piles first, so that an absurd count fails before any chunk is made.
  while (grown.capacity() < count) {
    // The pointers are left unset, so no page is touched yet.
    grown.piles.push_back(std::shared_ptr<shared<chunk>*[]>(new shared<chunk>*[std::size_t{1} << grown.piles.size()]));
  }
  for (std::size_t pile = first_new; pile != grown.piles.size(); ++pile) {
    for (shared<chunk>*& each : std::span(grown.piles[pile].get(), std::size_t{1} << pile)) {
      each = create<chunk>(attempt, [] { return chunk{}; });
    }
  }
}

void vector_body::shrink_to_fit(context& attempt) {
  const directory& before = read(attempt, *directory_);
  std::size_t needed = 0;
  while (directory::capacity_of(needed) < size(attempt)) ++needed;
  if (needed == before.piles.size()) return;
  for (std::size_t index = directory::capacity_of(needed); index < before.capacity(); index += chunk_size) {
    destroy(attempt, before.chunk_of(index));
  }
  open(attempt, *directory_).piles.resize(needed);
}

void vector_body::insert(context& attempt, std::size_t at, std::span<void* const> elements) {
  if (elements.empty()) return;
  std::size_t& count = open(attempt, *size_);
  reserve(attempt, count + elements.size());
  if (at != count) open(attempt, *order_);
  for (std::size_t index = count; index-- != at;) slot(attempt, index + elements.size()) = slot(attempt, index);
  for (void* element : elements) slot(attempt, at++) = element;
  count += elements.size();
}

void vector_body::truncate(context& attempt, std::size_t count) {
  std::size_t& current = open(attempt, *size_);
  while (current != count) slot(attempt, --current) = nullptr;
}

void vector_body::erase(context& attempt, std::size_t first, std::size_t last) {
  if (first == last) return;
  const std::size_t count = size(attempt);
  if (last != count) open(attempt, *order_);
  while (last != count) slot(attempt, first++) = slot(attempt, last++);
  truncate(attempt, first);
}

void vector_body::erase(context& attempt, std::span<const std::size_t> indices) {
  if (indices.empty()) return;
  open(attempt, *order_);
  std::size_t kept = indices.front();
  for (std::size_t index = kept, count = size(attempt); index != count; ++index) {
    if (!indices.empty() && indices.front() == index) {
      indices = indices.subspan(1);
    } else {
      slot(attempt, kept++) = slot(attempt, index);
    }
  }
  truncate(attempt, kept);
}

std::size_t vector_store::index_of(context& attempt, position at) const {
  const auto index = static_cast<std::size_t>(at.index_);
  if (at.body_ != &body(attempt) || index > size(attempt)) {
    misuse("the iterator is not a position in this vector; take a new one from it");
  }
  return index;
}

vector_store::position vector_store::insert(context& attempt, position at, std::span<void* const> elements) {
  body(attempt).insert(attempt, index_of(attempt, at), elements);
  return at;
}

vector_store::position vector_store::erase(context& attempt, position first, position last) {
  body(attempt).erase(attempt, index_of(attempt, first), index_of(attempt, last));
  return first;
}

}  // namespace estm::detail
