#include <estm/word_memory.hpp>

#include <algorithm>
#include <atomic>
#include <vector>

namespace estm {

namespace {

constexpr std::size_t word_size = sizeof(std::uint64_t);
constexpr int stripe_bits = 16;

// Neighbouring words get neighbouring locks, and arrays a multiple of the table's span apart do not line up.
std::size_t stripe_of(std::uintptr_t word) noexcept {
  const std::uintptr_t number = word / word_size;
  return (number + (number >> stripe_bits) * 40503) % (std::size_t{1} << stripe_bits);
}

// Always single bytes, since atomic accesses of different sizes must not overlap.
std::atomic_ref<std::byte> byte_at(std::uintptr_t address) noexcept {
  return std::atomic_ref(*std::bit_cast<std::byte*>(address));
}

// Calls `act(word, offset in the word, offset in the range, count)` for each word that a range of bytes touches.
template <std::invocable<std::uintptr_t, std::size_t, std::size_t, std::size_t> Action>
void for_each_word(std::uintptr_t address, std::size_t size, Action act) {
  for (std::size_t done = 0; done != size;) {
    const std::size_t offset = (address + done) % word_size;
    const std::size_t count = std::min(size - done, word_size - offset);
    act(address + done - offset, offset, done, count);
    done += count;
  }
}

unsigned mask_of(std::size_t offset, std::size_t count) noexcept { return ((1U << count) - 1) << offset; }

}  // namespace

namespace detail {

// The bytes that a transaction has stored in one aligned word.
struct stored_word {
  std::uintptr_t address = 0;
  std::array<std::byte, word_size> bytes{};
  unsigned mask = 0;
};

}  // namespace detail

using detail::stored_word;

class word_memory::table final : private datatype<std::size_t, commit_time, std::vector<stored_word>> {
 public:
  explicit table(const detail::home& where) : datatype(where), locks_(std::size_t{1} << stripe_bits) {}

  void load_bytes(transaction& tx, std::uintptr_t address, std::span<std::byte> into) const;
  void store_bytes(transaction& tx, std::uintptr_t address, std::span<const std::byte> from);

 private:
  bool lock(item& stripe) noexcept override;
  bool check(const item& stripe) noexcept override;
  void install(item& stripe, commit_time time) noexcept override;
  void unlock(item& stripe) noexcept override;

  std::vector<version_lock> locks_;
};

word_memory::word_memory() : table_(std::make_unique<table>(detail::home())) {}
word_memory::word_memory(transaction_group& group) : table_(std::make_unique<table>(group)) {}
word_memory::~word_memory() = default;

void word_memory::load_bytes(transaction& tx, std::uintptr_t address, std::span<std::byte> into) const {
  table_->load_bytes(tx, address, into);
}

void word_memory::store_bytes(transaction& tx, std::uintptr_t address, std::span<const std::byte> from) {
  table_->store_bytes(tx, address, from);
}

void word_memory::table::load_bytes(transaction& tx, std::uintptr_t address, std::span<std::byte> into) const {
  for_each_word(
      address, into.size(), [&](std::uintptr_t word, std::size_t offset, std::size_t done, std::size_t count) {
        item& stripe = item_for(tx, stripe_of(word));
        stored_word own;
        if (const auto* stored = stripe.change()) {
          const auto found = std::ranges::find(*stored, word, &stored_word::address);
          if (found != stored->end()) own = *found;
        }
        const auto copy_out = [&] {
          for (std::size_t i = offset; i != offset + count; ++i) {
            // Acquire: pairs with install(), so that a byte of a later commit makes its lock visible too.
            into[done + i - offset] =
                (own.mask & mask_of(i, 1)) != 0 ? own.bytes[i] : byte_at(word + i).load(std::memory_order_acquire);
          }
          return true;
        };
        if ((mask_of(offset, count) & ~own.mask) == 0) {
          copy_out();
        } else {
          stripe.seen = read(tx, locks_[stripe.key()], copy_out).second;
        }
      });
}

void word_memory::table::store_bytes(transaction& tx, std::uintptr_t address, std::span<const std::byte> from) {
  const auto stored_word_at = [&](std::uintptr_t word) -> stored_word& {
    auto& stored = edit(tx, item_for(tx, stripe_of(word)));
    const auto found = std::ranges::find(stored, word, &stored_word::address);
    return found != stored.end() ? *found : stored.emplace_back(stored_word{.address = word});
  };
  // Whatever can throw comes first, so that a value in two words is stored whole or not at all.
  for_each_word(address, from.size(), [&](std::uintptr_t word, auto... /*part*/) { stored_word_at(word); });
  for_each_word(address, from.size(),
                [&](std::uintptr_t word, std::size_t offset, std::size_t done, std::size_t count) {
                  stored_word& own = stored_word_at(word);
                  std::ranges::copy(from.subspan(done, count), std::span(own.bytes).subspan(offset).begin());
                  own.mask |= mask_of(offset, count);
                });
}

bool word_memory::table::lock(item& stripe) noexcept { return locks_[stripe.key()].try_lock(); }

bool word_memory::table::check(const item& stripe) noexcept {
  return locks_[stripe.key()].is_at(*stripe.seen, stripe.is_locked());
}

void word_memory::table::install(item& stripe, commit_time time) noexcept {
  for (const stored_word& each : *stripe.change()) {
    for (std::size_t i = 0; i != word_size; ++i) {
      // Release: see load_bytes().
      if ((each.mask & mask_of(i, 1)) != 0) byte_at(each.address + i).store(each.bytes[i], std::memory_order_release);
    }
  }
  locks_[stripe.key()].set_time(time);
}

void word_memory::table::unlock(item& stripe) noexcept { locks_[stripe.key()].unlock(); }

}  // namespace estm
