#pragma once

// add() and test() for an entry of a map that lies in a committed node, and so has no object of its own.
//
// An addition is a deferred operation on the entry's bytes in the draft. Whoever then reads the entry finds those
// bytes changed, and depends on the committed ones: see as_drafted().

#include <estm/detail/engine.hpp>
#include <estm/detail/entries/element.hpp>
#include <estm/detail/entries/entry_kind.hpp>

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>

namespace estm::detail {

template <class Index, class Key>
concept index_in_place = requires(const Index& index, context& attempt, observer& state, const Key& key) {
  { index.committed_entry(state, key) } -> std::same_as<void*>;
  { index.open_in_draft(attempt, key) } -> std::same_as<std::byte*>;
};

template <maps Kind, index_in_place<typename Kind::key_type> Index>
class entry_sums {
  using key_type = typename Kind::key_type;
  using mapped_type = typename Kind::mapped_type;
  using value_type = typename Kind::value_type;

 public:
  // Joins the delta to this level's addition to the entry, so that a loop logs no more. False if there is none.
  static bool try_add_again(context& attempt, const Index& index, const key_type& key, const mapped_type& delta) {
    sum* const total = find(attempt, index, key);
    if (total == nullptr || total->latest == nullptr || !drafts::is_of_this_level(attempt, total->latest->number))
      return false;
    std::byte* const slot = index.open_in_draft(attempt, key);
    if (slot == nullptr) return false;
    for (mapped_type* each :
         {std::addressof(value_in(slot)), std::addressof(total->latest->delta), std::addressof(total->latest->so_far)})
      add_to(*each, delta);
    return true;
  }

  // These two are given the key as the entry has it, and the attempt depends on its presence.

  static void add(context& attempt, const Index& index, const key_type& key, const mapped_type& delta) {
    sum* const total = probe(key, [&](const void* name) {
      return &keepsake<sum>(attempt, name, &index, [&] { return sum{key_copy(key)}; });
    });
    addition operation(index, *total, delta, drafts::next_number(attempt));
    all_or_nothing(attempt, [&] { drafts::perform(attempt, operation); });
    total->latest = &drafts::last<addition>(attempt);
  }

  template <keepable<mapped_type> Condition>
  static bool test(context& attempt, const Index& index, const key_type& key, const Condition& condition) {
    const auto look = [in = &index, kept = key_copy(key)](observer& state) {
      return in->committed_entry(state, kept.get());
    };
    return ask(attempt, look, [condition, own = added_to(find(attempt, index, key))](const void* element) -> bool {
      mapped_type value(elements<Kind>::newest(check_key_found(element)).second);
      if constexpr (addable<mapped_type>) {
        if (own) add_to(value, *own);
      }
      return std::invoke(condition, std::as_const(value));
    });
  }

 private:
  class addition;  // NOLINT(cppcoreguidelines-virtual-class-destructor): it is final.

  // The attempt's additions to one entry.
  struct sum {
    [[nodiscard]] bool is_for(const key_type& other) const noexcept {
      return std::memcmp(&key, std::addressof(other), sizeof other) == 0;
    }

    key_copy<key_type> key;
    addition* latest = nullptr;
  };

  // NOLINTNEXTLINE(cppcoreguidelines-virtual-class-destructor): it is final.
  class addition final : public deferred {
   public:
    addition(const Index& index, sum& total, const mapped_type& amount, std::size_t its_number) noexcept
        : delta(amount),
          so_far(total.latest != nullptr ? total.latest->so_far : amount),
          number(its_number),
          index_(&index),
          total_(&total),
          previous_(total.latest) {
      if (previous_ != nullptr) add_to(so_far, amount);
    }

    void apply(context& attempt) override {
      add_to(value_in(check_key_found(index_->open_in_draft(attempt, total_->key.get()))), delta);
    }

    void undo() noexcept override { total_->latest = previous_; }

    mapped_type delta;
    mapped_type so_far;  // With those before it.
    std::size_t number;

   private:
    const Index* index_;
    sum* total_;
    addition* previous_;
  };

  static mapped_type& value_in(std::byte* slot) noexcept { return cells<value_type>::value_in(slot).second; }

  // Entries move, so a sum is kept under a hash of its key, or the next that is free.
  static std::uintptr_t name_of(const key_type& key) noexcept {
    constexpr std::uintptr_t prime = 0x01000193;
    std::uintptr_t name = 0;
    for (const std::byte each : std::bit_cast<cell_of<key_type>>(key_copy(key)).bytes) {
      name = (name * prime) + static_cast<std::uintptr_t>(each);
    }
    return name * prime;
  }

  // `under` gives the sum that has a name, or null.
  template <std::invocable<const void*> Under>
  static sum* probe(const key_type& key, Under under) {
    for (std::uintptr_t name = name_of(key);; ++name) {
      sum* const total = under(std::bit_cast<const void*>(name));
      if (total == nullptr || total->is_for(key)) return total;
    }
  }

  static sum* find(const context& attempt, const Index& index, const key_type& key) noexcept {
    return probe(key, [&](const void* name) { return find_keepsake<sum>(attempt, name, &index); });
  }

  static std::optional<mapped_type> added_to(const sum* total) noexcept {
    if constexpr (addable<mapped_type>) {
      if (total != nullptr && total->latest != nullptr) return total->latest->so_far;
    }
    return std::nullopt;
  }
};

}  // namespace estm::detail
