#include <estm/detail/sequence/node_ring.hpp>

#include <utility>

namespace estm::detail {

node_ring::node_ring(group_state& group, const form& nodes, element_disposer dispose_element)
    : group_(&group),
      dispose_element_(dispose_element),
      form_(&nodes),
      sentinel_(nodes.type->make(group.id, unpooled)) {
  const part_array parts = newest_parts(*sentinel_);
  parts.present() = sentinel_parts;
  link(parts, forwards) = link(parts, backwards) = sentinel_;
}

node_ring::~node_ring() {
  for (handle* at = link(newest_parts(*sentinel_), forwards); at != sentinel_;) {
    const part_array parts = newest_parts(*at);
    if (dispose_element_ != nullptr) dispose_element_(*group_, pointer_in(parts.at(form_->first_word)));
    dispose(std::exchange(at, link(parts, forwards)), *form_->type);
  }
  dispose(sentinel_, *form_->type);
}

handle*& node_ring::open_link(context& attempt, handle* from, way which) const {
  return link({*from, open_parts(attempt, *from, *form_->type, parts_from(which)).shown}, which);
}

void node_ring::join(context& attempt, handle* left, handle* right) const {
  open_link(attempt, left, forwards) = right;
  open_link(attempt, right, backwards) = left;
}

node_ring::position node_ring::insert(context& attempt, position at, std::span<const std::byte> cells) {
  if (cells.empty()) return at;
  handle*& last = open_link(attempt, at.node_, backwards);
  handle** const first = &open_link(attempt, last, forwards);
  for (handle** to_next = first; !cells.empty(); cells = cells.subspan(cell_size())) {
    handle* const made = &create_parts(attempt, *form_->type);
    const part_array parts = newest_parts(*made);
    parts.present() = parts_from(0, form_->type->part_count);
    link(parts, forwards) = at.node_;
    link(parts, backwards) = std::exchange(last, made);
    copy_cell(parts.at(form_->first_word), cells.data(), cell_size());
    *std::exchange(to_next, &link(parts, forwards)) = made;
  }
  return {this, *first};
}

void node_ring::erase_one(context& attempt, position at) {
  const part_array parts(*at.node_, read_parts(attempt, *at.node_, parts_from(forwards, 2)).shown);
  join(attempt, link(parts, backwards), link(parts, forwards));
  destroy(attempt, *at.node_, *form_->type);
}

std::size_t node_ring::erase(context& attempt, position first, position last) {
  if (first == last) return 0;
  join(attempt, follow(attempt, first.node_, backwards), last.node_);
  std::size_t count = 0;
  for (; first != last; ++count) {
    handle* const gone = first.node_;
    first.next(attempt);
    destroy(attempt, *gone, *form_->type);
  }
  return count;
}

void node_ring::splice(context& attempt, position at, position first, position last) {
  if (first == last || at == first || at == last) return;
  handle* const final = follow(attempt, last.node_, backwards);
  join(attempt, follow(attempt, first.node_, backwards), last.node_);
  join(attempt, follow(attempt, at.node_, backwards), first.node_);
  join(attempt, final, at.node_);
}

void node_ring::reorder(context& attempt, std::span<const position> order) {
  handle* left = sentinel_;
  const auto append = [&](handle* right) {
    if (follow(attempt, left, forwards) != right) join(attempt, left, right);
    left = right;
  };
  for (const position& each : order) append(each.node_);
  append(sentinel_);
}

}  // namespace estm::detail
