#pragma once

#include <estm/datatype.hpp>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <type_traits>

namespace estm {

/// A trivially copyable type of at most one word.
template <class T>
concept word_sized = std::is_trivially_copyable_v<T> && !std::is_array_v<T> && sizeof(T) <= sizeof(std::uint64_t);

/// Transactional loads and stores of ordinary variables: STO's TGeneric. Addresses hash to a table of version locks,
/// one for each aligned word, so unrelated words conflict now and then.
///
/// While transactions use a variable, all access to it must go through one word_memory. A store happens at commit, so
/// the variable must outlive the block. A load throws abort_exception on a conflict, and read_only cannot use it.
class word_memory final {
 public:
  word_memory();
  explicit word_memory(transaction_group& group);
  ~word_memory();

  template <word_sized T>
  [[nodiscard]] T load(transaction& tx, const T* address) const {
    std::array<std::byte, sizeof(T)> bytes{};
    load_bytes(tx, std::bit_cast<std::uintptr_t>(address), bytes);
    return std::bit_cast<T>(bytes);
  }

  /// It does not read the variable, so two stores both commit.
  template <word_sized T>
    requires(!std::is_const_v<T>)
  void store(transaction& tx, T* address, const std::type_identity_t<T>& value) {
    store_bytes(tx, std::bit_cast<std::uintptr_t>(address), std::as_bytes(std::span(std::addressof(value), 1)));
  }

 private:
  void load_bytes(transaction& tx, std::uintptr_t address, std::span<std::byte> into) const;
  void store_bytes(transaction& tx, std::uintptr_t address, std::span<const std::byte> from);

  class table;
  std::unique_ptr<table> table_;
};

}  // namespace estm
