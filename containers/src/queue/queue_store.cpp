#include <estm/detail/queue/queue_store.hpp>

#include <algorithm>
#include <bit>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <tuple>
#include <utility>

namespace estm::detail {

namespace {

std::size_t cells_in(const part_array& chunk) noexcept {
  return static_cast<std::size_t>(std::countr_one(chunk.present()));
}

}  // namespace

// All of an attempt's pushes are chained. It has popped all but `count` of them again.
struct queue_store::backlog {
  queue_store* queue;
  pushing* first = nullptr;  // Of those `count`.
  pushing* last = nullptr;
  std::size_t count = 0;
};

class queue_store::pushing final : public deferred {
 public:
  pushing(backlog& own, std::byte* its_cell, std::size_t number) noexcept
      : cell(its_cell), last_saved(number), own_(&own), previous_(own.last) {}

  void link() noexcept {
    if (previous_ != nullptr) previous_->next = this;
    if (own_->count++ == 0) own_->first = this;
    own_->last = this;
  }

  void apply(context& /*attempt*/) override {}

  void undo() noexcept override {
    own_->last = previous_;
    --own_->count;
  }

  // The first stands for all.
  void finish(context& attempt) override {
    if (previous_ == nullptr && own_->count != 0) own_->queue->write_out(attempt, *own_);
  }

  [[nodiscard]] const handle* line() const noexcept override {
    return previous_ == nullptr ? &handles::of(*own_->queue->tail_) : nullptr;
  }

  std::byte* cell;
  std::size_t last_saved;  // The number of the latest operation whose undoing undoes a write to the cell.
  pushing* next = nullptr;

 private:
  backlog* own_;
  pushing* previous_;
};

class queue_store::overwriting final : public deferred {
 public:
  overwriting(pushing& own, std::span<const std::byte> before) noexcept
      : own_(&own), before_(before), saved_before_(own.last_saved) {}

  void apply(context& /*attempt*/) override {}

  void undo() noexcept override {
    std::ranges::copy(before_, own_->cell);
    own_->last_saved = saved_before_;
  }

 private:
  pushing* own_;
  std::span<const std::byte> before_;
  std::size_t saved_before_;
};

class queue_store::taking_back final : public deferred {
 public:
  explicit taking_back(backlog& own) noexcept : own_(&own), taken_(own.first) {}

  void unlink() noexcept {
    own_->first = taken_->next;
    --own_->count;
  }

  void apply(context& /*attempt*/) override {}

  void undo() noexcept override {
    own_->first = taken_;
    ++own_->count;
  }

 private:
  backlog* own_;
  pushing* taken_;
};

std::size_t queue_store::size_sight::popped(observer& committed) const {
  return own_popped ? *own_popped : committed(*queue->head_).popped;
}

std::size_t queue_store::size_sight::operator()(observer& committed) const {
  const queue_tail& tail = committed(*queue->tail_);
  return tail.pushed_before + cells_in(committed.parts_of(*tail.chunk)) + own_pushes - popped(committed);
}

// Whether the queue holds at most so many. It rests on no more objects than it must.
struct queue_store::size_limit {
  bool operator()(observer& committed) const {
    const queue_tail& tail = committed(*size.queue->tail_);
    const std::size_t least = tail.pushed_before + size.own_pushes;
    const std::size_t greatest = least + size.queue->type_->part_count - 1;
    if (greatest - tail.popped_at_least <= most) return true;
    const std::size_t popped = size.popped(committed);
    if (greatest - popped <= most) return true;
    if (least > popped && least - popped > most) return false;
    return least + cells_in(committed.parts_of(*tail.chunk)) - popped <= most;
  }

  size_sight size;
  std::size_t most;
};

queue_store::queue_store(group_state& group, const parts_type& chunks, element_disposer dispose_element,
                         std::size_t most)
    : orphan(group),
      capacity(most),
      closed(group),
      type_(&chunks),
      dispose_element_(dispose_element),
      head_(group),
      tail_(group) {
  const auto drop = [&](handle* unused) { dispose(unused, chunks); };
  std::unique_ptr<handle, decltype(drop)> chunk(chunks.make(group.id, unpooled), drop);
  auto* const link = storage<queue_link>::make_object(group.id, unpooled, [&] { return queue_link{chunk.get()}; });
  head_.unshared() = {.link = link, .chunk = chunk.get()};
  tail_.unshared() = {.link = link, .chunk = chunk.release()};
}

queue_store::~queue_store() {
  std::size_t part = part_of(head_.unshared().popped);
  for (shared<queue_link>* at = head_.unshared().link; at != nullptr; part = 0) {
    const queue_link link = newest(*at);
    const part_array cells = newest_parts(*link.chunk);
    for (; dispose_element_ != nullptr && part != cells_in(cells); ++part) {
      dispose_element_(group(), pointer_in(cells.at(part)));
    }
    dispose(link.chunk, *type_);
    dispose(std::exchange(at, link.next));
  }
}

queue_store::backlog* queue_store::backlog_if_any(context& attempt) const noexcept {
  return drafts::is_blank(attempt) ? nullptr : find_keepsake<backlog>(attempt, this, nullptr);
}

std::size_t queue_store::backlog_size(context& attempt) const noexcept {
  const backlog* const own = backlog_if_any(attempt);
  return own != nullptr ? own->count : 0;
}

// Otherwise what the attempt waits for is not what others do.
bool queue_store::is_untouched(context& attempt) const noexcept {
  const backlog* const own = backlog_if_any(attempt);
  return (own == nullptr || own->last == nullptr) && own_change(attempt, *head_) == nullptr;
}

// An empty queue stays so until a push writes its last chunk. The line is the tail's, which outlasts the chunks.
bool queue_store::awaits_push(context& attempt) const {
  if (!is_untouched(attempt)) return false;
  const handle* const empty_chunk = search(attempt, [&]() -> const handle* {
    const queue_head& head = see(attempt, *head_);
    return cells_in({*head.chunk, see(attempt, *head.chunk)}) == part_of(head.popped) ? head.chunk : nullptr;
  });
  if (empty_chunk != nullptr) await(attempt, *empty_chunk, handles::of(*tail_));
  return empty_chunk != nullptr;
}

[[gnu::flatten]] queue_store::position queue_store::first(context& attempt, if_empty then) const {
  const version* const head_seen = try_see_unwritten(attempt, handles::of(*head_));
  if (head_seen == nullptr) return first_slowly(attempt, then);
  const queue_head& head = storage<queue_head>::value(head_seen);
  const version* const seen = try_see_unwritten(attempt, *head.chunk);
  const std::size_t part = part_of(head.popped);
  if (seen == nullptr || (part_array(*head.chunk, seen).present() >> part) == 0) return first_slowly(attempt, then);
  const position found(part_array(*head.chunk, seen).at(part), head.chunk, part);
  depend_on_seen(attempt, handles::of(*head_), head_seen);
  depend_on_seen(attempt, *head.chunk, seen, parts_from(part));
  return found;
}

[[gnu::noinline]] queue_store::position queue_store::first_slowly(context& attempt, if_empty then) const {
  if (then == if_empty::retry && awaits_push(attempt)) return {};
  const queue_head& head = read(attempt, *head_);
  const std::size_t part = part_of(head.popped);
  const part_array cells(*head.chunk, read_alone(attempt, *head.chunk, parts_from(part)));
  if ((cells.present() >> part) != 0) return {cells.at(part), head.chunk, part};
  const backlog* const own = backlog_if_any(attempt);
  return own != nullptr && own->count != 0 ? position(*own->first) : position();
}

// Depends on the absence of the next cell, and so on no change to an element.
std::size_t queue_store::read_pushed(context& attempt) const {
  const queue_tail& tail = read_committed(attempt, *tail_);
  const std::size_t count = cells_in({*tail.chunk, see_latest(attempt, *tail.chunk)});
  std::ignore = read_parts(attempt, *tail.chunk, parts_from(count), &see_slowly);
  return tail.pushed_before + count;
}

queue_store::position queue_store::last(context& attempt) const {
  if (const backlog* own = backlog_if_any(attempt); own != nullptr && own->count != 0) {
    return position(*own->last);
  }
  if (holds_at_most(attempt, 0)) return {};
  const std::size_t pushed = read_pushed(attempt);
  const queue_tail& tail = see(attempt, *tail_);
  handle& chunk = part_of(pushed) != 0 ? *tail.chunk : *tail.full_chunk;
  const std::size_t part = part_of(pushed - 1);
  return {part_array(chunk, read_alone(attempt, chunk, parts_from(part))).at(part), &chunk, part};
}

queue_store::position::position(pushing& own) noexcept : cell_(own.cell), own_(&own) {}

std::byte* queue_store::position::open_in_backlog(context& attempt, std::size_t size) const {
  check_writable(attempt);
  if (drafts::is_of_this_level(attempt, own_->last_saved)) return cell_;
  const std::span<std::byte> before = drafts::make_array<std::byte>(attempt, size);
  std::copy_n(cell_, size, before.begin());
  const std::size_t number = drafts::next_number(attempt);
  drafts::put_off(attempt, overwriting(*own_, before));
  own_->last_saved = number;
  return cell_;
}

std::size_t queue_store::size(context& attempt) const {
  const std::size_t pushed = read_pushed(attempt);
  return pushed - read(attempt, *head_).popped + backlog_size(attempt);
}

queue_store::size_sight queue_store::look_at_size(context& attempt) const noexcept {
  const queue_head* const own = own_change(attempt, *head_);
  return {this, backlog_size(attempt), own != nullptr ? std::optional(own->popped) : std::nullopt};
}

bool queue_store::holds_at_most(context& attempt, std::size_t limit) const {
  return ask(attempt, size_limit{look_at_size(attempt), limit}, std::identity());
}

bool queue_store::has_room_or_await(context& attempt) const {
  const size_limit has_room{look_at_size(attempt), capacity - 1};
  observer in_passing(attempt);
  if (!is_untouched(attempt) || search(attempt, [&] { return has_room(in_passing); })) {
    return ask(attempt, has_room, std::identity());
  }
  // A full queue stays so until a pop writes the head.
  await(attempt, handles::of(*head_));
  return false;
}

[[gnu::flatten]] void queue_store::push_kept(context& attempt, std::byte* cell) {
  check_group(attempt, handles::of(*head_));
  auto& own = keepsake<backlog>(attempt, this, nullptr, [&] { return backlog{this}; });
  drafts::put_off(attempt, pushing(own, cell, drafts::next_number(attempt))).link();
}

[[gnu::flatten]] void queue_store::pop(context& attempt, const position& first) {
  if (first.chunk_ == nullptr) [[unlikely]]
    return drafts::put_off(attempt, taking_back(*backlog_if_any(attempt))).unlink();
  if (first.part_ + 1 == type_->part_count) return leave_chunk(attempt);
  ++open(attempt, *head_).popped;
}

[[gnu::noinline]] void queue_store::leave_chunk(context& attempt) {
  all_or_nothing(attempt, [&] {
    queue_head& head = open(attempt, *head_);
    shared<queue_link>* const next = read(attempt, *head.link).next;
    destroy(attempt, *head.chunk, *type_);
    destroy(attempt, *head.link);
    head = {next, newest(*next).chunk, head.popped + 1};
  });
}

// Whoever fills the last chunk writes it, so a draft that began with a former one is out of date.
[[gnu::flatten]] void queue_store::write_out(context& attempt, const backlog& own) {
  part_array cells = drafts::open_parts(attempt, *see(attempt, *tail_).chunk, *type_);
  const pushing* each = own.first;
  for (std::size_t left = own.count; left != 0; --left, each = each->next) {
    const std::size_t part = cells_in(cells);
    copy_cell(cells.at(part), each->cell, type_->part_size);
    cells.present() |= parts_from(part);
    if (part + 1 == type_->part_count) cells = newest_parts(add_chunk(attempt));
  }
}

[[gnu::noinline]] handle& queue_store::add_chunk(context& attempt) {
  handle& chunk = drafts::create_parts(attempt, *type_);
  shared<queue_link>* const link = drafts::create<queue_link>(attempt, [&] { return queue_link{&chunk}; });
  queue_tail& tail = drafts::open(attempt, *tail_);
  drafts::open(attempt, *tail.link).next = link;
  const bool is_bounded = capacity != std::numeric_limits<std::size_t>::max();
  tail = {link, &chunk, tail.chunk, tail.pushed_before + type_->part_count,
          is_bounded ? see(attempt, *head_).popped : 0};
  return chunk;
}

}  // namespace estm::detail
