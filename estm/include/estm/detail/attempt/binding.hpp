#pragma once

#include <estm/transaction.hpp>

#include <cstdint>

namespace estm::detail {

// How a view or a bound iterator refers to its transaction.
//
// A block's transaction is gone when the block returns. So a binding goes to the outermost level that acts as one with
// it. If that is a block too, it goes through the attempt's context, which is never freed and can say that it has
// ended.
class binding {
 public:
  binding() = default;

  explicit binding(transaction& tx) noexcept {
    token* level = &token_of(tx);
    while (level->is_running_block() && level->outer() != nullptr) level = level->outer();
    target_ = &transaction_around(*level);
    if (!level->is_running_block()) return;
    context& attempt = *level->attempt();
    attempt.worsen(standing::semantic);
    attempt.anchor.outermost = &transaction_around(*level);
    target_ = &attempt.anchor;
    serial_ = attempt.anchor.ended.get() + 1;
  }

  [[nodiscard]] transaction& operator*() const {
    if (serial_ == 0) return *static_cast<transaction*>(target_);
    const auto& anchor = *static_cast<const view_anchor*>(target_);
    if (anchor.ended.get() >= serial_) [[unlikely]] {
      misuse("a view or its iterator was used after its transaction had ended; return a copy or a raw iterator");
    }
    return *anchor.outermost;
  }

  // While a window is open to this pass, the binding is good.
  [[nodiscard]] window_table::pass pass_to(const void* container) const noexcept {
    const auto* anchor = static_cast<const view_anchor*>(target_);
    if (target_ == nullptr || (serial_ != 0 && anchor->ended.get() >= serial_)) return {};
    context* const attempt = token_of(**this).attempt();
    return attempt != nullptr ? attempt->windows.pass_for(target_, serial_, container) : window_table::pass();
  }

 private:
  void* target_ = nullptr;  // A transaction if the serial is zero, and otherwise a view_anchor.
  std::uint64_t serial_ = 0;
};

}  // namespace estm::detail
