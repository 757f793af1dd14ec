#include <estm/detail/list_store.hpp>

#include <iterator>
#include <utility>

namespace estm::detail {

list_store::list_store(group_state& group, element_disposer dispose_element)
    : orphan(group), tail_(group), sentinel_(group), size_(group), dispose_element_(dispose_element) {
  tail_.unshared() = {sentinel_.get()};
  sentinel_.unshared() = {sentinel_.get(), tail_.get(), nullptr};
}

list_store::~list_store() {
  for (node* at = sentinel_.unshared().next; at != sentinel_.get();) {
    const forward_link link = newest(*at);
    dispose_element_(group(), link.element);
    dispose(link.backward);
    dispose(std::exchange(at, link.next));
  }
}

void list_store::join(context& attempt, node* left, node* right) {
  open(attempt, *left).next = right;
  open(attempt, *newest(*right).backward).previous = left;
}

list_store::position list_store::insert(context& attempt, position at, std::span<void* const> elements) {
  if (elements.empty()) return at;
  node* last = before(attempt, at.node_);
  node* first = nullptr;
  for (void* element : elements) {
    auto* backward = create<backward_link>(attempt, [&] { return backward_link{last}; });
    node* made = create<forward_link>(attempt, [&] { return forward_link{at.node_, backward, element}; });
    open(attempt, *std::exchange(last, made)).next = made;
    if (first == nullptr) first = made;
  }
  open(attempt, *newest(*at.node_).backward).previous = last;
  size_.add(attempt, std::ssize(elements));
  return position(first);
}

list_store::position list_store::erase(context& attempt, position first, position last) {
  if (first == last) return last;
  join(attempt, before(attempt, first.node_), last.node_);
  std::ptrdiff_t count = 0;
  for (; first != last; ++count) {
    node* const gone = first.node_;
    first.next(attempt);
    destroy(attempt, *newest(*gone).backward);
    destroy(attempt, *gone);
  }
  size_.add(attempt, -count);
  return last;
}

void list_store::splice(context& attempt, position at, list_store& from, position first, position last,
                        std::size_t count) {
  if (first == last || at == first || at == last) return;
  node* const final = before(attempt, last.node_);
  join(attempt, before(attempt, first.node_), last.node_);
  join(attempt, before(attempt, at.node_), first.node_);
  join(attempt, final, at.node_);
  if (&from == this) return;
  from.size_.add(attempt, -static_cast<std::ptrdiff_t>(count));
  size_.add(attempt, static_cast<std::ptrdiff_t>(count));
}

void list_store::reorder(context& attempt, std::span<const position> order) {
  node* left = sentinel_.get();
  const auto append = [&](node* right) {
    if (read(attempt, *left).next != right) join(attempt, left, right);
    left = right;
  };
  for (const position& each : order) append(each.node_);
  append(sentinel_.get());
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
