#include <estm/detail/sequence/node_ring.hpp>

#include <utility>

namespace estm::detail {

node_ring::node_ring(group_state& group, element_disposer dispose_element)
    : group_(&group), dispose_element_(dispose_element), tail_(group), sentinel_(group) {
  tail_.unshared() = {sentinel_.get()};
  sentinel_.unshared() = {sentinel_.get(), tail_.get(), nullptr};
}

node_ring::~node_ring() {
  for (node* at = sentinel_.unshared().next; at != sentinel_.get();) {
    const forward_link link = newest(*at);
    dispose_element_(*group_, link.element);
    dispose(link.backward);
    dispose(std::exchange(at, link.next));
  }
}

void node_ring::join(context& attempt, node* left, node* right) {
  open(attempt, *left).next = right;
  open(attempt, *newest(*right).backward).previous = left;
}

node_ring::position node_ring::insert(context& attempt, position at, std::span<void* const> elements) {
  if (elements.empty()) return at;
  node* last = before(attempt, at.node_);
  node* first = nullptr;
  for (void* element : elements) {
    auto* backward = create<backward_link, layout::compact>(attempt, [&] { return backward_link{last}; });
    node* made = create<forward_link>(attempt, [&] { return forward_link{at.node_, backward, element}; });
    open(attempt, *std::exchange(last, made)).next = made;
    if (first == nullptr) first = made;
  }
  open(attempt, *newest(*at.node_).backward).previous = last;
  return {this, first};
}

std::size_t node_ring::erase(context& attempt, position first, position last) {
  if (first == last) return 0;
  join(attempt, before(attempt, first.node_), last.node_);
  std::size_t count = 0;
  for (; first != last; ++count) {
    node* const gone = first.node_;
    first.next(attempt);
    destroy(attempt, *newest(*gone).backward);
    destroy(attempt, *gone);
  }
  return count;
}

void node_ring::splice(context& attempt, position at, position first, position last) {
  if (first == last || at == first || at == last) return;
  node* const final = before(attempt, last.node_);
  join(attempt, before(attempt, first.node_), last.node_);
  join(attempt, before(attempt, at.node_), first.node_);
  join(attempt, final, at.node_);
}

void node_ring::reorder(context& attempt, std::span<const position> order) {
  node* left = sentinel_.get();
  const auto append = [&](node* right) {
    if (read(attempt, *left).next != right) join(attempt, left, right);
    left = right;
  };
  for (const position& each : order) append(each.node_);
  append(sentinel_.get());
}

}  // namespace estm::detail
