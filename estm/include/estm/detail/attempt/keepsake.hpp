#pragma once

#include <estm/detail/attempt/context.hpp>

#include <concepts>
#include <memory>

namespace estm::detail {

struct keepsake_name : indexed {
  const void* variant;
  const void* type;
};

template <std::destructible T>
struct keepsake_record : keepsake_name {
  template <maker_of<T> Make>
  keepsake_record(const void* subject, const void* its_variant, Make& make)
      : keepsake_name{{subject}, its_variant, &type_tag}, value(make()) {}

  static inline char type_tag = 0;
  T value;
};

// Null unless keepsake() has made it.
template <std::destructible T>
[[nodiscard]] T* find_keepsake(const context& attempt, const void* subject, const void* variant) noexcept {
  using record = keepsake_record<T>;
  for (indexed* each = attempt.keepsakes.near(subject); each != nullptr; each = each->next_in_bucket) {
    auto& name = static_cast<keepsake_name&>(*each);
    if (name.address == subject && name.variant == variant && name.type == &record::type_tag) {
      return std::addressof(static_cast<record&>(name).value);
    }
  }
  return nullptr;
}

// The attempt's one T for this subject and variant, made on the first call. It outlasts undoing, and keeps its address
// until the attempt ends.
template <std::destructible T, maker_of<T> Make>
T& keepsake(context& attempt, const void* subject, const void* variant, Make make) {
  if (T* found = detail::find_keepsake<T>(attempt, subject, variant)) return *found;
  auto& made = attempt.use_records().make<keepsake_record<T>>(subject, variant, make);
  attempt.keepsakes.add(made);
  return made.value;
}

}  // namespace estm::detail
