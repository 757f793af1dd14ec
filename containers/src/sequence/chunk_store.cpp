#include <estm/detail/sequence/chunk_store.hpp>

#include "chunk_edits.hpp"

#include <algorithm>
#include <bit>
#include <functional>
#include <new>
#include <tuple>
#include <vector>

namespace estm::detail {

chunk_edits* chunk_body::edits_if_any(context& attempt) const noexcept {
  return drafts::is_blank(attempt) ? nullptr : find_keepsake<chunk_edits>(attempt, this, nullptr);
}

chunk_edits& chunk_body::edits(context& attempt) {
  check_writable(attempt);
  return keepsake<chunk_edits>(attempt, this, nullptr, [&] { return chunk_edits(*this); });
}

// The attempt does not depend on the table. A chunk keeps its number, and is dropped only when it has no cell.
chunk_body::place chunk_body::locate_committed(context& attempt, coordinate cell) const {
  const auto look = [&] {
    handle* const home = see(attempt, *table).find(number_of(cell));
    const part_mask present = home != nullptr ? part_array(*home, see(attempt, *home)).present() : 0;
    if ((present & parts_from(part_of(cell))) != 0) return place{home, part_of(cell), present, false};
    std::ignore = see(attempt, *back);
    if (kind_ == front_kind::moving) std::ignore = see(attempt, *front);
    return place{};
  };
  return search(attempt, look, ration::for_read);
}

[[gnu::noinline]] chunk_body::place chunk_body::locate(context& attempt, coordinate cell, bool wants_run) const {
  chunk_edits* const own = edits_if_any(attempt);
  const auto part = static_cast<coordinate>(part_of(cell));
  const auto last_part = static_cast<coordinate>(type->part_count) - 1;
  // How many neighbours on each side may lie beside it.
  const auto with_run = [&](place at, coordinate before, coordinate after) {
    const auto own_part = static_cast<coordinate>(at.part);
    before = std::min(before, own_part);
    after = std::min(after, last_part - own_part);
    at.run &= parts_from(static_cast<std::size_t>(own_part - before), static_cast<std::size_t>(before + after + 1));
    return at;
  };
  const auto place_of = [&](source from) {
    return from.is_scratch() ? place{&own->scratch_chunk(from), part_of(from.number()), every_part, true}
                             : locate_committed(attempt, from.number());
  };

  const std::optional<coordinate> low = own != nullptr ? own->known_low() : std::nullopt;
  const std::optional<coordinate> high = own != nullptr ? own->known_high() : std::nullopt;
  if (low && cell < *low)
    return *low - cell <= own->front_size() ? with_run(place_of(own->below(*low - cell)), 0, 0) : place{};
  if (!high || cell < *high) {
    const place found = locate_committed(attempt, cell);
    if (found.chunk != nullptr) return with_run(found, low ? cell - *low : part, high ? *high - cell - 1 : last_part);
    depend_on(attempt, handles::of(*back));
    if (kind_ == front_kind::moving) depend_on(attempt, handles::of(*front));
    if (own == nullptr || cell < own->high(attempt)) return {};
  }

  const std::span<const source> above = own->above();
  const coordinate index = cell - own->high(attempt);
  if (index >= std::ssize(above)) return {};
  const source* const from = &above[static_cast<std::size_t>(index)];
  const auto run_length = [&](coordinate way, coordinate most) {
    coordinate length = 0;
    while (wants_run && length != most && from[way * (length + 1)] == from->plus(way * (length + 1))) ++length;
    return length;
  };
  return with_run(place_of(*from), run_length(-1, std::min(index, last_part)),
                  run_length(1, std::min(std::ssize(above) - index - 1, last_part)));
}

touched_parts chunk_body::touch(context& attempt, const place& at, purpose use) const {
  const part_mask part = parts_from(at.part);
  if (use == purpose::to_read) {
    return at.is_scratch ? read_scratch(attempt, *at.chunk) : read_parts(attempt, *at.chunk, part, &see_slowly);
  }
  return at.is_scratch ? open_scratch(attempt, *at.chunk, part)
                       : open_parts(attempt, *at.chunk, *type, part, &see_slowly);
}

[[gnu::noinline]] std::byte* chunk_body::touch_slowly(context& attempt, coordinate cell, purpose use) const {
  const place at = locate(attempt, cell, false);
  return at.chunk != nullptr ? part_array(*at.chunk, touch(attempt, at, use).shown).at(at.part) : nullptr;
}

// For a chunk that the attempt may have opened.
[[gnu::flatten]] std::byte* chunk_body::touch_again(context& attempt, coordinate cell, handle& home,
                                                    purpose use) const {
  const version* const seen = try_see(attempt, home);
  const std::size_t part = part_of(cell);
  if (seen == nullptr || (part_array(home, seen).present() & parts_from(part)) == 0)
    return touch_slowly(attempt, cell, use);
  return part_array(home, touch(attempt, {&home, part}, use).shown).at(part);
}

[[gnu::flatten]] window chunk_body::window_at(context& attempt, coordinate cell, purpose use) const {
  place at = drafts::is_blank(attempt) ? locate_committed(attempt, cell) : place{};
  if (at.chunk == nullptr) at = locate(attempt, cell, true);
  if (at.chunk == nullptr) return {};
  const touched_parts found = touch(attempt, at, use);
  prefetch_after(cell);
  const part_mask usable = found.mask != nullptr ? at.run & found.shows : parts_from(at.part);
  const std::size_t first = at.part + 1 - static_cast<std::size_t>(std::countl_one(usable << (63 - at.part)));
  return {.first = cell - static_cast<coordinate>(at.part - first),
          .count = static_cast<std::size_t>(std::countr_one(usable >> first)),
          .bytes = part_array(*at.chunk, found.shown).at(first),
          .first_part = parts_from(first),
          .touched = found.mask != nullptr ? found.mask : &windows_in(attempt).ignored};
}

// A scan has two loads to wait for at each chunk, and asks for each a chunk ahead of its need.
void chunk_body::prefetch_after(coordinate cell) const noexcept {
  const chunk_table& all = newest(*table);
  if (const handle* later = all.find(number_of(cell) + 2)) __builtin_prefetch(later);
  const handle* next = all.find(number_of(cell) + 1);
  if (next == nullptr) return;
  const auto* bytes = std::bit_cast<const std::byte*>(next->load().get());
  for (std::size_t offset = 0; offset != 5 * cache_line; offset += cache_line) __builtin_prefetch(bytes + offset);
}

bool chunk_body::has(context& attempt, coordinate cell) const {
  return touch_slowly(attempt, cell, purpose::to_read) != nullptr;
}

coordinate chunk_body::moving_begin(context& attempt) const {
  chunk_edits* const own = edits_if_any(attempt);
  return own != nullptr ? own->begin(attempt) : read_committed(attempt, *front);
}

coordinate chunk_body::end(context& attempt) const {
  chunk_edits* const own = edits_if_any(attempt);
  return own != nullptr ? own->end(attempt) : read_committed(attempt, *back);
}

std::size_t chunk_body::size_sight::operator()(observer& committed) const {
  return static_cast<std::size_t>((high ? *high : committed(*body->back)) - (low ? *low : committed(*body->front)) +
                                  own);
}

chunk_body::size_sight chunk_body::look_at_size(context& attempt) const noexcept {
  size_sight look{this, std::nullopt, std::nullopt, 0};
  if (const chunk_edits* const own = edits_if_any(attempt)) {
    look = {this, own->known_low(), own->known_high(), own->front_size() + own->back_size()};
  }
  if (kind_ == front_kind::fixed) look.low = 0;
  return look;
}

bool chunk_body::empty(context& attempt) const {
  const size_sight look = look_at_size(attempt);
  return look.own == 0 && ask(attempt, look, std::logical_not());
}

std::size_t chunk_body::capacity(context& attempt) const {
  const std::size_t committed = read_committed(attempt, *table).count << shift;
  const chunk_edits* const own = edits_if_any(attempt);
  const std::size_t kept = own == nullptr ? committed : std::max(own->shrinks() ? 0 : committed, own->reserved());
  const std::size_t least = std::max(kept, static_cast<std::size_t>(end(attempt)));
  return round_up(least, type->part_count);
}

std::byte* chunk_body::append(context& attempt, const void* cell, const void* noted_for) {
  chunk_edits& own = edits(attempt);
  std::byte* const made = append_again(attempt, own, cell);
  use_windows(attempt).note(noted_for, &own);
  return made;
}

std::byte* chunk_body::append_again(context& attempt, chunk_edits& own, const void* cell) {
  return own.append(attempt, cell);
}

std::byte* chunk_body::prepend(context& attempt, const void* cell) {
  chunk_edits& own = edits(attempt);
  own.prepend(attempt, own.stage(attempt, cell));
  return own.last_staged();
}

void chunk_body::pop_front(context& attempt) { edits(attempt).drop_front(attempt, 1); }
void chunk_body::pop_back(context& attempt) { edits(attempt).drop_back(attempt, 1); }

void chunk_body::reserve(context& attempt, std::size_t count) {
  if (count == 0) return;
  chunk_edits& own = edits(attempt);
  const auto has_room = [this, count](observer& committed) { return committed(*table).count << shift >= count; };
  observer in_passing(attempt);
  if (!own.shrinks() && has_room(in_passing) && ask(attempt, has_room, std::identity())) return;
  // The commit allocates, but an absurd count should fail here.
  const std::size_t plausible = 2 * std::max(own.reserved(), in_passing(*table).count << shift);
  if (count > plausible) ::operator delete(::operator new((count >> shift) * sizeof(handle*)));
  own.set_capacity(attempt, count, false);
}

void chunk_body::shrink_to_fit(context& attempt) { edits(attempt).set_capacity(attempt, 0, true); }

void chunk_body::check_range(context& attempt, coordinate first, coordinate last) const {
  if (first < begin(attempt) || first > last || last > end(attempt)) fail_not_a_position();
}

coordinate chunk_body::insert(context& attempt, coordinate at, std::span<const std::byte> cells) {
  check_range(attempt, at, at);
  if (cells.empty()) return at;
  chunk_edits& own = edits(attempt);
  std::vector<source> sources(cells.size() / type->part_size);
  for (source& each : sources) {
    each = own.stage(attempt, cells.data());
    cells = cells.subspan(type->part_size);
  }
  if (kind_ == front_kind::moving && at == begin(attempt)) {
    std::for_each(sources.rbegin(), sources.rend(), [&](source each) { own.prepend(attempt, each); });
    return at - std::ssize(sources);
  }
  own.lower_high_to(attempt, at);
  own.replace(attempt, at, at, sources);
  return at;
}

coordinate chunk_body::erase(context& attempt, coordinate first, coordinate last) {
  check_range(attempt, first, last);
  if (first == last) return first;
  chunk_edits& own = edits(attempt);
  if (last == own.end(attempt)) {
    if (kind_ == front_kind::moving) own.low(attempt);
    own.drop_back(attempt, last - first);
  } else if (kind_ == front_kind::moving && first == own.begin(attempt)) {
    own.drop_front(attempt, last - first);
    return last;
  } else {
    own.lower_high_to(attempt, first);
    own.replace(attempt, first, last, {});
  }
  return first;
}

void chunk_body::erase(context& attempt, std::span<const coordinate> ascending) {
  if (ascending.empty()) return;
  chunk_edits& own = edits(attempt);
  own.lower_high_to(attempt, ascending.front());
  own.remove(attempt, ascending);
}

void chunk_position::fail_outside() {
  misuse("an index or iterator is outside the sequence; check size() first, or use at()");
}

template <purpose Purpose>
const window& chunk_position::open_window(window_table::pass kept, binding tx, chunk_position at) {
  context& attempt = context_of(*tx, at.body_);
  // A transaction that is driven by hand may have gone on to another context.
  constexpr bool writes = Purpose == purpose::to_write;
  if (!windows_in(attempt).has_issued(kept)) {
    kept = tx.pass_to(at.body_);
    kept.turn_to(writes, at.body_->number_of(at.cell_));
    if (kept.is_at(writes, at.cell_)) return kept.shown();
  }
  const window made = at.body_->window_at(attempt, at.cell_, Purpose);
  if (made.count == 0) fail_outside();
  return use_windows(attempt).open(kept, writes, made);
}

template const window& chunk_position::open_window<purpose::to_read>(window_table::pass, binding, chunk_position);
template const window& chunk_position::open_window<purpose::to_write>(window_table::pass, binding, chunk_position);

}  // namespace estm::detail
