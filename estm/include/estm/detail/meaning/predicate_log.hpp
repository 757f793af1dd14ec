#pragma once

#include <estm/detail/memory/arena.hpp>
#include <estm/detail/object/handle.hpp>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace estm::detail {

class observer;

// Something that an attempt has concluded about committed state. When an object that it rests on changes, the attempt
// survives if the conclusion still holds.
class predicate {
 public:
  // Reads through `state`, which notes what the new conclusion rests on. An exception counts as false.
  virtual bool holds(observer& state) const = 0;

  enum class status : std::uint8_t { quiet, disturbed, rechecked };
  status state = status::quiet;

 protected:
  predicate() = default;
  predicate(const predicate&) = default;
  predicate& operator=(const predicate&) = default;
  ~predicate() = default;
};

// Why a predicate may need checking again.
struct watch {
  const handle* target;  // Null if the predicate rests on the draft, and so on all that the draft has replaced.
  const version* seen;
  predicate* owner;  // Null if `target` is something that an earlier draft replaced.
};

struct predicate_log {
  static constexpr std::size_t first_review = 4096;

  std::vector<watch> watches;
  arena records;
  // The number of watches at which their growth is next looked at; zero once it has been stopped.
  std::size_t next_review = first_review;
};

}  // namespace estm::detail
