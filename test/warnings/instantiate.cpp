// A template gives most of its warnings only when instantiated. This is compiled and linted, never run.

#include <estm/estm.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <coroutine>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <utility>

namespace {

template <class Container>
void use_container(estm::transaction& tx, const typename Container::value_type& value) {
  Container a(tx);
  Container b(tx);
  auto view = a.rw(tx);
  view.insert(view.end(), value);
  view.erase(view.begin());
  view = b.ro(tx);
  view.swap(b.rw(tx));
  estm::erase_if(view, [](const auto& /*element*/) { return true; });
  if (view.test_size([](std::size_t size) { return size > 1; }) || a.ro(tx) == b.ro(tx)) view.clear();
  if constexpr (!requires { typename Container::hasher; }) {
    if (a.ro(tx) < b.ro(tx)) view.clear();
  }
}

template <class View>
void use_queue(View view) {
  view.push(view.try_pop().value_or("none"));
  view.push_range(view.drain());
  view.emplace(view.pop());
  if (view.test_size([](std::size_t size) { return size > 1; }) && !view.empty()) view.discard();
}

// A number that is written whole at commit.
class cell final : estm::datatype<int, estm::commit_time, int> {
 public:
  void increment(estm::transaction& tx) {
    item& only = item_for(tx, 0);
    const auto [value, time] = read(tx, guard_, [&] { return value_.load(); });
    only.seen = time;
    edit(tx, only) = value + 1;
    on_undo(tx, [] {});
  }

 private:
  bool lock(item& /*only*/) noexcept override { return guard_.try_lock(); }
  bool check(const item& only) noexcept override { return only.seen && guard_.is_at(*only.seen, only.is_locked()); }
  void unlock(item& /*only*/) noexcept override { guard_.unlock(); }

  void install(item& only, estm::commit_time time) noexcept override {
    value_ = *only.change();
    guard_.set_time(time);
  }

  estm::version_lock guard_;
  std::atomic<int> value_{0};
};

}  // namespace

void use_containers(estm::transaction& tx) {
  use_container<estm::map<int, std::string>>(tx, {1, "one"});
  use_container<estm::set<std::string>>(tx, "one");
  use_container<estm::rb_map<int, std::string>>(tx, {1, "one"});
  use_container<estm::list_set<int>>(tx, 1);
  use_container<estm::unordered_map<int, std::string>>(tx, {1, "one"});
  use_container<estm::map<long, int>>(tx, {1, 1});
  use_container<estm::unordered_set<long>>(tx, 1);
  use_container<estm::multiset<int>>(tx, 1);
  use_container<estm::list<int>>(tx, 1);
  use_container<estm::vector<int>>(tx, 1);
  use_container<estm::deque<std::string>>(tx, "a");
}

void use_sequences(estm::listRW<int> list, estm::listRW<int> other, estm::vectorRW<int> vector) {
  list.sort();
  list.merge(other);
  list.splice(list.begin(), other);
  list.reverse();
  list.resize(list.unique() + list.remove(1));
  vector.reserve(vector.capacity() + 1);
  vector.resize(2, vector.at(0));
  std::sort(vector.begin(), vector.end());
}

void use_buckets(estm::unordered_mapRW<int, std::string> map) {
  map.max_load_factor(map.load_factor());
  map.reserve(map.bucket_size(map.bucket(1)));
  map.erase(map.begin(0), map.equal_range(1).second);
}

void use_array(estm::transaction& tx) {
  estm::array<int, 3> a(tx, {1, 2});
  estm::array<int, 3> b(a.ro(tx));
  a.rw(tx).fill(b.rw(tx).at(0) + b.ro(tx).back());
  a.swap(tx, b);
}

void use_queues(estm::transaction& tx) {
  estm::queue<std::string> line(tx, estm::capacity{4});
  estm::priority_queue<std::string> sorted(tx);
  use_queue(line.rw(tx));
  use_queue(sorted.rw(tx));
  if (line.try_push(tx, sorted.top(tx)) && line.front(tx) == line.ro(tx).back()) line.close(tx);
}

int use_single_calls(estm::queue<estm::parcel<std::unique_ptr<int>>> jobs, estm::priority_queue<std::string> sorted) {
  jobs.push(std::make_unique<int>());
  if (jobs.try_push(std::make_unique<int>()) && sorted.try_push(std::string("a"))) sorted.close();
  auto moved = std::move(jobs);
  jobs = std::move(moved);
  return *jobs.pop().release();
}

void use_semantics(estm::transaction& tx, estm::var<short>& x, estm::shared<short>& y, estm::counter<double>& sum) {
  if (x.test(tx, [](short value) { return value > 0; })) x.add(tx, -1);
  if (estm::test(tx, std::less<>(), x, y)) y.add(tx, 1);
  if (sum.test(tx, [](double value) { return value > 0; })) sum.add(tx, sum.get(tx) + sum.load());
}

void use_entries(estm::mapRW<int, short> dense, estm::unordered_mapRW<std::string, double> apart) {
  if (dense.test(1, [](short value) { return value > 0; })) dense.add(1, -1);
  if (apart.test("a", [](double value) { return value > 0; })) apart.add("a", -1);
}

int use_waits(estm::var<int>& x, const std::function<void(estm::detail::resumption)>& post) {
  const estm::snapshot held;
  const int seen = held.read([&](estm::transaction& tx) { return x.get(tx); });
  auto waiting = estm::atomically_async(post, [&](estm::transaction& tx) {
    estm::retry_until(tx, std::chrono::steady_clock::now() + std::chrono::seconds(seen));
    return x.get(tx);
  });
  return waiting.await_suspend(std::noop_coroutine()) ? 0 : waiting.await_resume();
}

void use_datatypes(estm::transaction& tx, estm::word_memory& memory, estm::abstract_locks<int>& locks, int& plain) {
  static cell own;
  own.increment(tx);
  memory.store(tx, &plain, memory.load(tx, &plain) + 1);
  locks.lock_shared(tx, 1);
  locks.lock(tx, 2);
  locks.on_undo(tx, [] {});
}

void use_engine(estm::var<std::string>& text, estm::map<int, estm::list<int>>& nested) {
  text.store(text.load());
  estm::transaction tx;
  ATOMIC_BEGIN(tx) {
    estm::shared<int>::construct(tx, 1)->destroy(tx);
  }
  ATOMIC_ELSE(tx) {
    nested.rw(tx)[1].push_back(1);
  }
  ATOMIC_END(tx);
}
