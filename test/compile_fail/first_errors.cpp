// Each macro switches on one of a newcomer's mistakes, in place of its correct twin. With none, the file compiles.

#include <estm/estm.hpp>

#include <coroutine>
#include <memory>

struct account {
  estm::var<int> balance;
  estm::list<int> entries;
};

#ifndef UNMARKED_STRUCT
template <>
struct estm::tm_traits<account> {
  static constexpr bool is_composed = true;
};
#endif

struct point {
  int x;
  bool operator==(const point&) const = default;
};

#ifndef KEY_WITHOUT_HASH
template <>
struct std::hash<point> {
  std::size_t operator()(const point& of) const noexcept { return static_cast<std::size_t>(of.x); }
};
#endif

struct task {
  struct promise_type {
    task get_return_object();
    std::suspend_never initial_suspend();
    std::suspend_never final_suspend() noexcept;
    void return_void();
    void unhandled_exception();
  };
};

void mistakes([[maybe_unused]] estm::transaction& tx) {
#if defined(MEMBER_WITHOUT_TX)
  estm::map<int, int> numbers;
  numbers.insert({1, 2});
#elif defined(BLOCK_WITHOUT_PARAMETER)
  estm::atomically([] {});
#elif defined(UNMARKED_STRUCT)
  estm::map<int, account> accounts;
  accounts.rw(tx)[1].balance.add(tx, 1);
#elif defined(KEY_WITHOUT_HASH)
  estm::unordered_map<point, int> names;
  names.rw(tx)[{1}] = 1;
#elif defined(KEY_WITHOUT_ORDER)
  estm::map<point, int> names;
  names.rw(tx)[{1}] = 1;
#elif defined(WRITE_MOVE_ONLY)
  estm::vector<std::unique_ptr<int>> owners(1);
  owners.rw(tx)[0] = nullptr;
#elif defined(COROUTINE_AS_BLOCK)
  auto awaitable = estm::atomically_async([](auto /*task*/) {}, [](estm::transaction& /*tx*/) -> task { co_return; });
#elif defined(ASYNC_WITHOUT_PARAMETER)
  auto awaitable = estm::atomically_async([](auto /*task*/) {}, [] {});
#endif
}
