// All that changes which cells a sequence's chunks hold.

#include <estm/detail/sequence/chunk_table.hpp>

#include "chunk_edits.hpp"

#include <algorithm>
#include <cstring>

namespace estm::detail {

namespace {

chunk_table empty_table(coordinate first, coordinate end) {
  const auto count = static_cast<std::size_t>(end - first);
  return {first, count, std::shared_ptr<handle*[]>(new handle*[count])};
}

// Works on the draft of one sequence.
class chunk_writer {
 public:
  chunk_writer(context& attempt, chunk_state& state)
      : attempt_(attempt), state_(state), committed_(see(attempt, *state.table)), table_(&committed_) {}

  void vacate(coordinate first, coordinate last) {
    while (first < last) {
      const std::size_t count = std::min(room_from(first), static_cast<std::size_t>(last - first));
      open(first).present() &= ~parts_from(state_.part_of(first), count);
      first += static_cast<coordinate>(count);
    }
  }

  // Makes the table cover these cells. It grows by half, and drops chunks that are far behind a deque's other end.
  void cover(coordinate first, coordinate last, bool exactly) {
    coordinate low = state_.number_of(first);
    coordinate high = first != last ? state_.number_of(last - 1) + 1 : low;
    if (!exactly) {
      if (low == high || (committed_.first <= low && high <= committed_.end())) return;
      const coordinate spare = std::min(high - low, static_cast<coordinate>(committed_.count)) / 2;
      low = low < committed_.first ? low - spare : std::max(committed_.first, low - spare);
      high = high > committed_.end() ? high + spare : std::min(committed_.end(), high + spare);
    }
    const chunk_table made = empty_table(low, high);
    for (coordinate number = low; number != high; ++number) {
      handle* const kept = committed_.find(number);
      made.chunks.get()[number - low] = kept != nullptr ? kept : &drafts::create_parts(attempt_, *state_.type);
    }
    // These are empty. A commit that has filled one meanwhile makes this draft out of date.
    for (coordinate number = committed_.first; number != committed_.end(); ++number) {
      if (made.find(number) == nullptr) drafts::destroy_parts(attempt_, *committed_.find(number), *state_.type);
    }
    table_ = &(drafts::open(attempt_, *state_.table) = made);
  }

  // Copies the cells of these sources to the coordinates from `to` on.
  void fill(const chunk_edits& edits, coordinate to, std::span<const source> sources) {
    while (!sources.empty()) {
      const source first = sources.front();
      const std::size_t most = std::min({sources.size(), room_from(to), room_from(first.number())});
      std::size_t count = 1;
      while (count != most && sources[count] == first.plus(static_cast<coordinate>(count))) ++count;
      const part_array from = first.is_scratch()
                                  ? newest_parts(edits.scratch_chunk(first))
                                  : drafts::parts_before(attempt_, *committed_.find(state_.number_of(first.number())));
      const part_array into = open(to);
      std::memcpy(into.at(state_.part_of(to)), from.at(state_.part_of(first.number())), count * state_.type->part_size);
      into.present() |= parts_from(state_.part_of(to), count);
      to += static_cast<coordinate>(count);
      sources = sources.subspan(count);
    }
  }

  [[nodiscard]] coordinate capacity() const noexcept { return committed_.end() << state_.shift; }

 private:
  [[nodiscard]] std::size_t room_from(coordinate cell) const noexcept {
    return state_.type->part_count - state_.part_of(cell);
  }

  part_array open(coordinate cell) {
    return drafts::open_parts(attempt_, *table_->find(state_.number_of(cell)), *state_.type);
  }

  context& attempt_;
  chunk_state& state_;
  const chunk_table& committed_;
  const chunk_table* table_;
};

}  // namespace

void write_out(context& attempt, const chunk_edits& edits, chunk_state& state) {
  const coordinate old_begin = see(attempt, *state.front);
  const coordinate old_end = see(attempt, *state.back);
  const coordinate low = edits.known_low().value_or(old_begin);
  const coordinate high = edits.known_high().value_or(old_end);
  const coordinate begin = low - edits.front_size();
  const coordinate end = high + edits.back_size();

  chunk_writer draft(attempt, state);
  draft.vacate(old_begin, std::min(begin, old_end));
  draft.vacate(std::max(end, old_begin), old_end);
  // Only a vector reserves. It writes the table even if that has the room, which another commit may be taking away.
  const coordinate wanted = std::max(end, begin + static_cast<coordinate>(edits.reserved()));
  if (edits.reserved() != 0 && !edits.shrinks()) {
    draft.cover(begin, std::max(wanted, draft.capacity()), true);
  } else {
    draft.cover(begin, wanted, edits.shrinks());
  }
  for (coordinate cell = begin; cell != low; ++cell) {
    const source from = edits.below(low - cell);
    draft.fill(edits, cell, {&from, 1});
  }
  draft.fill(edits, high, edits.above());
  if (begin != old_begin) drafts::open(attempt, *state.front) = begin;
  if (end != old_end) drafts::open(attempt, *state.back) = end;
}

chunk_state::chunk_state(group_state& its_group, const parts_type& its_chunks, element_disposer dispose)
    : group(&its_group),
      type(&its_chunks),
      shift(std::countr_zero(its_chunks.part_count)),
      dispose_element(dispose),
      table(its_group),
      front(its_group),
      back(its_group) {}

chunk_state::~chunk_state() {
  if (dispose_element != nullptr) truncate_unshared(0);
  const chunk_table& all = table.unshared();
  for (handle* chunk : std::span(all.chunks.get(), all.count)) dispose(chunk, *type);
}

void chunk_state::reserve_unshared(std::size_t count) {
  const coordinate needed = number_of(static_cast<coordinate>(count + type->part_count - 1));
  chunk_table& all = table.unshared();
  all.chunks = empty_table(0, needed).chunks;
  for (; all.end() != needed; ++all.count) all.chunks.get()[all.count] = type->make(group->id, unpooled);
}

void chunk_state::truncate_unshared(std::size_t count) noexcept {
  const coordinate first = front.unshared() + static_cast<coordinate>(count);
  for (coordinate cell = first; cell != back.unshared(); ++cell) {
    const part_array cells = newest_parts(*table.unshared().find(number_of(cell)));
    if (dispose_element != nullptr) dispose_element(*group, pointer_in(cells.at(part_of(cell))));
    cells.present() &= ~parts_from(part_of(cell));
  }
  back.unshared() = first;
}

void chunk_state::append_unshared(const void* cell) noexcept {
  const coordinate at = back.unshared()++;
  const part_array cells = newest_parts(*table.unshared().find(number_of(at)));
  copy_cell(cells.at(part_of(at)), cell, type->part_size);
  cells.present() |= parts_from(part_of(at));
}

}  // namespace estm::detail
