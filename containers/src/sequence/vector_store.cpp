#include <estm/detail/sequence/vector_store.hpp>

#include <estm/detail/engine.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <functional>
#include <vector>

namespace estm::detail {

vector_body::directory vector_body::directory::resized(std::size_t count) const {
  directory result{std::shared_ptr<pile[]>(new pile[count]), count};
  std::copy_n(piles.get(), std::min(count, pile_count), result.piles.get());
  return result;
}

vector_body::vector_body(group_state& group, element_disposer dispose_element)
    : group_(&group), dispose_element_(dispose_element), directory_(group), size_(group), order_(group) {}

vector_body::~vector_body() {
  const directory& piles = directory_.unshared();
  for (std::size_t index = 0; index < piles.capacity(); index += chunk_size) {
    for (void* element : newest(piles.chunk_of(index))) {
      if (element != nullptr) dispose_element_(*group_, element);
    }
  }
}

class vector_body::appending final : public deferred {
 public:
  appending(vector_body& body, void* element) noexcept : body_(&body), element_(element) {}

  void apply(context& attempt) override {
    body_->rewrite(attempt, drafts::see(attempt, *body_->size_), 0, {&element_, 1});
  }

 private:
  vector_body* body_;
  void* element_;
};

class vector_body::replacing final : public deferred {
 public:
  replacing(vector_body& body, std::size_t at, std::size_t removed, std::span<void*> inserted) noexcept
      : body_(&body), at_(at), removed_(removed), inserted_(inserted) {}

  void apply(context& attempt) override { body_->rewrite(attempt, at_, removed_, inserted_); }

 private:
  vector_body* body_;
  std::size_t at_;
  std::size_t removed_;
  std::span<void*> inserted_;
};

// Changes the capacity: up to a count, or with none down to what is needed.
class vector_body::resizing final : public deferred {
 public:
  resizing(vector_body& body, std::size_t count) noexcept : body_(&body), count_(count) {}

  void apply(context& attempt) override { count_ != 0 ? body_->grow(attempt, count_) : body_->shrink(attempt); }

 private:
  vector_body* body_;
  std::size_t count_;
};

// The index of an element that the attempt has appended depends on the committed size.
bool vector_body::is_appended(context& attempt, std::size_t index) const {
  const std::size_t added = drafts::growth(attempt, *size_);
  return added != 0 && index >= drafts::see(attempt, *size_) - added;
}

std::span<void* const> vector_body::run_from(context& attempt, std::size_t index) const {
  if (!drafts::is_blank(attempt)) return {};
  std::ignore = read(attempt, *order_);
  const directory* piles = &see(attempt, *directory_);
  if (index >= piles->capacity()) return {};

  // Each link on the way to an element is asked for a chunk before the next one is followed.
  if (index + (3 * chunk_size) < piles->capacity()) {
    __builtin_prefetch(&piles->chunk_of(index + (3 * chunk_size)));
    const auto* later =
        std::bit_cast<const std::byte*>(handles::of(piles->chunk_of(index + (2 * chunk_size))).load().get());
    for (std::size_t offset = 0; offset <= sizeof(chunk); offset += cache_line) __builtin_prefetch(later + offset);
    for (const void* element : newest(piles->chunk_of(index + chunk_size))) __builtin_prefetch(element);
  }
  return std::span(see(attempt, piles->chunk_of(index))).subspan(index % chunk_size);
}

std::size_t vector_body::capacity(context& attempt) const {
  std::ignore = read_committed(attempt, *directory_);
  std::ignore = size(attempt);
  return drafts::see(attempt, *directory_).capacity();
}

bool vector_body::empty(context& attempt) const {
  return ask(
      attempt, [this](observer& committed) { return committed(*size_); },
      [added = drafts::growth(attempt, *size_)](std::size_t count) { return count + added == 0; });
}

void* vector_body::peek_slot(context& attempt, std::size_t index) const {
  return drafts::see(attempt, drafts::see(attempt, *directory_).chunk_of(index))[index % chunk_size];
}

void*& vector_body::slot(context& attempt, std::size_t index) {
  return drafts::open(attempt, drafts::see(attempt, *directory_).chunk_of(index))[index % chunk_size];
}

vector_body::pile vector_body::make_pile(context& attempt, std::size_t number) {
  const std::size_t length = std::size_t{1} << number;
  pile made(new shared<chunk>*[length](), [length](shared<chunk>** chunks) noexcept {
    for (shared<chunk>* each : std::span(chunks, length)) {
      if (each != nullptr) dispose(each);
    }
    delete[] chunks;
  });
  for (shared<chunk>*& each : std::span(made.get(), length)) {
    each = drafts::create_lasting<chunk>(attempt, [] { return chunk{}; });
  }
  return made;
}

void vector_body::grow(context& attempt, std::size_t count) {
  if (count <= drafts::see(attempt, *directory_).capacity()) return;
  directory& grown = drafts::open(attempt, *directory_);
  const std::size_t needed = directory::piles_for(count);
  const directory longer = grown.resized(needed);
  // The largest first, so that an absurd count fails before any page is touched.
  for (std::size_t number = needed; number-- != grown.pile_count;) {
    // The attempt keeps the piles that it makes, or each undone append to a full vector would pay for one.
    longer.piles.get()[number] =
        keepsake<pile>(attempt, this, std::bit_cast<const void*>(number), [&] { return make_pile(attempt, number); });
  }
  grown = longer;
}

void vector_body::shrink(context& attempt) {
  const std::size_t needed = directory::piles_for(drafts::see(attempt, *size_));
  if (needed == drafts::see(attempt, *directory_).pile_count) return;
  drafts::open(attempt, *size_);  // So that the commit notices an append to a chunk that looked spare.
  directory& shrunk = drafts::open(attempt, *directory_);
  shrunk = shrunk.resized(needed);
}

void vector_body::rewrite(context& attempt, std::size_t at, std::size_t removed, std::span<void* const> inserted) {
  std::size_t& count = drafts::open(attempt, *size_);
  const std::size_t tail = count - at - removed;
  const std::size_t from = at + removed;
  const std::size_t to = at + inserted.size();
  grow(attempt, to + tail);
  for (std::size_t moved = 0; moved != tail && to != from; ++moved) {
    const std::size_t offset = to < from ? moved : tail - 1 - moved;
    void* const element = peek_slot(attempt, from + offset);
    slot(attempt, to + offset) = element;
  }
  for (void* element : inserted) slot(attempt, at++) = element;
  for (std::size_t index = to + tail; index < count; ++index) slot(attempt, index) = nullptr;
  count = to + tail;
}

void vector_body::reserve(context& attempt, std::size_t count) {
  if (count == 0) return;
  // Finding room writes nothing, so the commit would not notice that another had taken the room away.
  const auto has_room = [this, count](observer& committed) { return committed(*directory_).capacity() >= count; };
  if (observer in_passing(attempt); has_room(in_passing)) std::ignore = ask(attempt, has_room, std::identity());
  drafts::perform(attempt, resizing(*this, count));
}

void vector_body::shrink_to_fit(context& attempt) { drafts::perform(attempt, resizing(*this, std::size_t{0})); }

void vector_body::append(context& attempt, void* element) { drafts::perform(attempt, appending(*this, element)); }

void vector_body::replace(context& attempt, std::size_t first, std::size_t last, std::span<void* const> elements) {
  if (first == last && elements.empty()) return;
  if (last != size(attempt)) open(attempt, *order_);
  const std::span<void*> inserted = drafts::make_pointers(attempt, elements.size());
  std::ranges::copy(elements, inserted.begin());
  drafts::perform(attempt, replacing(*this, first, last - first, inserted));
}

void vector_body::insert(context& attempt, std::size_t at, std::span<void* const> elements) {
  replace(attempt, at, at, elements);
}

void vector_body::erase(context& attempt, std::size_t first, std::size_t last) { replace(attempt, first, last, {}); }

void vector_body::erase(context& attempt, std::span<const std::size_t> indices) {
  if (indices.empty()) return;
  open(attempt, *order_);
  const std::size_t first = indices.front();
  const std::size_t count = size(attempt);
  std::vector<void*> kept;
  for (std::size_t index = first; index != count; ++index) {
    if (!indices.empty() && indices.front() == index) {
      indices = indices.subspan(1);
    } else {
      kept.push_back(peek_slot(attempt, index));
    }
  }
  replace(attempt, first, count, kept);
}

std::size_t vector_store::index_of(context& attempt, position at) const {
  const auto index = static_cast<std::size_t>(at.index());
  if (at.subject() != &body(attempt) || index > size(attempt)) {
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
