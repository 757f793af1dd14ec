#include <estm/detail/sequence/node_ring.hpp>

#include <functional>
#include <utility>

namespace estm::detail {

node_ring::node_ring(group_state& group, const form& nodes)
    : form_(&nodes), sentinel_(type_with_parts<sentinel>.make(group.id, unpooled)) {
  const part_array parts = newest_parts(*sentinel_);
  parts.present() = sentinel_parts;
  link(parts, forwards) = link(parts, backwards) = sentinel_;
  count(parts, forwards) = count(parts, backwards) = 0;
}

node_ring::~node_ring() {
  for (handle* at = link(newest_parts(*sentinel_), forwards); at != sentinel_;) {
    const part_array parts = newest_parts(*at);
    dispose(std::exchange(at, link(parts, forwards)), *form_->type);
  }
  dispose(sentinel_, type_with_parts<sentinel>);
}

void node_ring::dispose_elements(group_state& group, element_disposer dispose_element) const noexcept {
  for (handle* at = sentinel_; (at = link(newest_parts(*at), forwards)) != sentinel_;) {
    dispose_element(group, pointer_in(newest_parts(*at).at(form_->first_word)));
  }
}

part_array node_ring::open_end(context& attempt, way end) const {
  const part_mask parts = parts_from(end) | parts_from(first_count + end);
  return {*sentinel_, open_parts(attempt, *sentinel_, type_with_parts<sentinel>, parts).shown};
}

// The node may be the sentinel of another ring.
handle*& node_ring::open_link(context& attempt, handle* from, way which) const {
  const parts_type& type = is_sentinel(newest_parts(*from)) ? type_with_parts<sentinel> : *form_->type;
  return link({*from, open_parts(attempt, *from, type, parts_from(which)).shown}, which);
}

handle* node_ring::make_node(context& attempt, const void* cell) const {
  handle& made = create_parts(attempt, *form_->type);
  const part_array parts = newest_parts(made);
  parts.present() = parts_from(0, form_->type->part_count);
  copy_cell(parts.at(form_->first_word), cell, cell_size());
  return &made;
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
    handle* const made = make_node(attempt, cells.data());
    const part_array parts = newest_parts(*made);
    link(parts, forwards) = at.node_;
    link(parts, backwards) = std::exchange(last, made);
    *std::exchange(to_next, &link(parts, forwards)) = made;
  }
  return {this, *first};
}

// Here and in pop(), all that can throw comes first.
template <node_ring::way End>
std::byte* node_ring::push(context& attempt, const void* cell) {
  const part_array ends = open_end(attempt, End);
  handle*& outwards = open_link(attempt, link(ends, End), opposite(End));
  handle* const made = make_node(attempt, cell);
  const part_array parts = newest_parts(*made);
  link(parts, End) = std::exchange(link(ends, End), made);
  link(parts, opposite(End)) = std::exchange(outwards, made);
  ++count(ends, End);
  return parts.at(form_->first_word);
}

template <node_ring::way End>
void node_ring::pop(context& attempt, position at) {
  const part_array ends = open_end(attempt, End);
  handle* const next = follow(attempt, at.node_, End);
  handle*& outwards = open_link(attempt, next, opposite(End));
  destroy(attempt, *at.node_, *form_->type);
  link(ends, End) = next;
  outwards = sentinel_;
  --count(ends, End);
}

template std::byte* node_ring::push<node_ring::forwards>(context&, const void*);
template void node_ring::pop<node_ring::forwards>(context&, position);
template std::byte* node_ring::push<node_ring::backwards>(context&, const void*);
template void node_ring::pop<node_ring::backwards>(context&, position);

std::size_t node_ring::growth_at_ends(context& attempt) const {
  const part_array ends(*sentinel_, read_parts(attempt, *sentinel_, parts_from(first_count, 2)).shown);
  return count(ends, forwards) + count(ends, backwards);
}

node_ring::growth_sight node_ring::look_at_growth(context& attempt) const {
  growth_sight look{sentinel_, {}};
  for (const way end : {forwards, backwards}) {
    const part_mask part = parts_from(first_count + end);
    if (has_opened(attempt, *sentinel_, part))
      look.own[end] = count({*sentinel_, read_alone(attempt, *sentinel_, part)}, end);
  }
  return look;
}

std::size_t node_ring::growth_sight::operator()(observer& committed) const {
  const part_array counts = committed.parts_of(*ends);
  return own[forwards].value_or(count(counts, forwards)) + own[backwards].value_or(count(counts, backwards));
}

// Either link of the sentinel tells. The attempt has read any that it has opened.
bool node_ring::empty(context& attempt) const {
  for (const way end : {forwards, backwards}) {
    if (has_opened(attempt, *sentinel_, parts_from(end))) return follow(attempt, sentinel_, end) == sentinel_;
  }
  const auto look = [ends = sentinel_](observer& committed) {
    return link(committed.parts_of(*ends), forwards) == ends;
  };
  return ask(attempt, look, std::identity());
}

std::size_t node_ring::erase(context& attempt, position first, position last) {
  if (first == last) return 0;
  join(attempt, follow(attempt, first.node_, backwards), last.node_);
  std::size_t erased = 0;
  for (; first != last; ++erased) {
    handle* const gone = first.node_;
    first.next(attempt);
    destroy(attempt, *gone, *form_->type);
  }
  return erased;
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
