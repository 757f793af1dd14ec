#include "chunk_edits.hpp"

#include <algorithm>
#include <array>

namespace estm::detail {

namespace {

// The stack has the capacity.
void replace_sources(std::vector<source>& stack, coordinate at, coordinate removed,
                     std::span<const source> inserted) noexcept {
  stack.insert(stack.erase(stack.begin() + at, stack.begin() + at + removed), inserted.begin(), inserted.end());
}

}  // namespace

class chunk_edits::step final : public deferred {
 public:
  step(chunk_edits& edits, std::vector<source>& stack, coordinate at, std::span<const source> removed) noexcept
      : edits_(&edits), before_(edits.now_), stack_(&stack), at_(at), removed_(removed) {}

  void apply(context& /*attempt*/) override {}

  void undo() noexcept override {
    replace_sources(*stack_, at_, inserted, removed_);
    edits_->now_ = before_;
  }

  // The first step stands for all.
  void finish(context& attempt) override {
    if (!before_.is_edited) write_out(attempt, *edits_, *edits_->state_);
  }

  coordinate inserted = 0;

 private:
  chunk_edits* edits_;
  shape before_;
  std::vector<source>* stack_;
  coordinate at_;
  std::span<const source> removed_;
};

// Keeps only what it removed, so that its memory does not grow with what lay between.
class chunk_edits::thinning final : public deferred {
 public:
  struct gap {
    std::size_t at;
    source removed;
  };

  thinning(std::vector<source>& stack, std::span<const gap> ascending) noexcept : stack_(&stack), gaps_(ascending) {}

  void apply(context& /*attempt*/) override {}

  void close_gaps() noexcept {
    std::vector<source>& stack = *stack_;
    std::size_t to = gaps_.front().at;
    for (std::size_t from = to; from != stack.size(); ++from) {
      if (from - to == gaps_.size() || gaps_[from - to].at != from) stack[to++] = stack[from];
    }
    stack.resize(to);
  }

  // The stack still has the capacity.
  void undo() noexcept override {
    std::vector<source>& stack = *stack_;
    stack.resize(stack.size() + gaps_.size());
    for (std::size_t to = stack.size() - 1, left = gaps_.size(); left != 0; --to) {
      stack[to] = gaps_[left - 1].at == to ? gaps_[--left].removed : stack[to - left];
    }
  }

 private:
  std::vector<source>* stack_;
  std::span<const gap> gaps_;
};

[[gnu::noinline]] chunk_edits::step& chunk_edits::splice(context& attempt, std::vector<source>& stack, coordinate at,
                                                         coordinate removed, std::span<const source> inserted) {
  const std::size_t size = stack.size() - static_cast<std::size_t>(removed) + inserted.size();
  if (size > stack.capacity()) stack.reserve(std::max({size, 2 * stack.size(), std::size_t{8}}));
  const std::span<source> kept = drafts::make_array<source>(attempt, static_cast<std::size_t>(removed));
  std::copy_n(stack.begin() + at, removed, kept.begin());
  step& logged = drafts::put_off(attempt, step(*this, stack, at, kept));
  logged.inserted = std::ssize(inserted);
  replace_sources(stack, at, removed, inserted);
  now_.is_edited = true;
  windows_in(attempt).close_all();
  return logged;
}

coordinate chunk_edits::low(context& attempt) {
  if (!now_.low) now_.low = read_committed(attempt, *state_->front);
  return *now_.low;
}

coordinate chunk_edits::high(context& attempt) {
  if (!now_.high) now_.high = read_committed(attempt, *state_->back);
  return *now_.high;
}

[[gnu::noinline]] void chunk_edits::add_scratch(context& attempt) {
  if (scratch_.size() == scratch_.capacity()) scratch_.reserve((2 * scratch_.size()) + 1);
  scratch_.push_back(&create_parts(attempt, *state_->type, intent::none));
  last_staged_ = newest_parts(*scratch_.back()).at(0);
}

source chunk_edits::stage(context& attempt, const void* cell) {
  const std::size_t size = state_->type->part_size;
  if (state_->part_of(staged_) == 0) {
    add_scratch(attempt);
  } else {
    last_staged_ += size;
  }
  copy_cell(last_staged_, cell, size);
  return source::scratch(staged_++);
}

[[gnu::flatten]] std::byte* chunk_edits::append(context& attempt, const void* cell) {
  const source staged = stage(attempt, cell);
  const window_table& windows = windows_in(attempt);
  if (last_append_ != nullptr && closings_at_append_ == windows.closings() && back_.size() != back_.capacity())
      [[likely]] {
    back_.push_back(staged);
    ++last_append_->inserted;
  } else {
    last_append_ = &splice(attempt, back_, std::ssize(back_), 0, std::array{staged});
    closings_at_append_ = windows.closings();
  }
  return last_staged_;
}

void chunk_edits::prepend(context& attempt, source cell) {
  low(attempt);
  splice(attempt, front_, std::ssize(front_), 0, {&cell, 1});
}

void chunk_edits::set_capacity(context& attempt, std::size_t least, bool shrinks) {
  splice(attempt, back_, std::ssize(back_), 0, {});
  now_.reserved = shrinks ? least : std::max(now_.reserved, least);
  now_.shrinks = now_.shrinks || shrinks;
}

void chunk_edits::drop_front(context& attempt, coordinate count) {
  const coordinate own = std::min(count, front_size());
  const coordinate next = low(attempt) + count - own;
  splice(attempt, front_, std::ssize(front_) - own, own, {});
  now_.low = next;
  if (!now_.high || *now_.high >= next) return;
  now_.back_eaten += next - *now_.high;
  now_.high = next;
}

void chunk_edits::drop_back(context& attempt, coordinate count) {
  const coordinate own = std::min(count, back_size());
  const coordinate next = high(attempt) - count + own;
  splice(attempt, back_, std::ssize(back_) - own, own, {});
  now_.high = next;
  if (!now_.low || *now_.low <= next) return;
  now_.front_eaten += *now_.low - next;
  now_.low = next;
}

void chunk_edits::lower_high_to(context& attempt, coordinate cell) {
  const coordinate from = high(attempt);
  if (cell >= from) return;
  const coordinate middle = now_.low.value_or(cell);
  std::vector<source> sources;
  sources.reserve(static_cast<std::size_t>(from - cell));
  for (coordinate each = cell; each != from; ++each) {
    sources.push_back(each < middle ? below(middle - each) : source::committed(each));
  }
  splice(attempt, back_, now_.back_eaten, 0, sources);
  now_.high = cell;
  if (middle <= cell) return;
  now_.front_eaten += middle - cell;
  now_.low = cell;
}

void chunk_edits::replace(context& attempt, coordinate first, coordinate last, std::span<const source> inserted) {
  splice(attempt, back_, now_.back_eaten + first - high(attempt), last - first, inserted);
}

void chunk_edits::remove(context& attempt, std::span<const coordinate> ascending) {
  const std::span<thinning::gap> gaps = drafts::make_array<thinning::gap>(attempt, ascending.size());
  const coordinate bottom = high(attempt) - now_.back_eaten;
  std::ranges::transform(ascending, gaps.begin(), [&](coordinate cell) {
    const auto at = static_cast<std::size_t>(cell - bottom);
    return thinning::gap{at, back_[at]};
  });
  // The cells lie in the stack, so a step has come before this.
  drafts::put_off(attempt, thinning(back_, gaps)).close_gaps();
  windows_in(attempt).close_all();
}

}  // namespace estm::detail
