#include "containers/twin.hpp"

#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <utility>

namespace {

// The members that both queues have, on a sequence in the order of coming out.
template <class T, class Compare>
struct model_queue : std::deque<T> {
  void push(const T& value) {
    const auto comes_later = [&](const T& each) { return Compare()(each, value); };
    this->insert(std::find_if(this->begin(), this->end(), comes_later), value);
  }
  void emplace(const T& value) { push(value); }
  bool try_push(const T& value) { return push(value), true; }
  void push_range(const std::vector<T>& values) {
    for (const T& each : values) push(each);
  }

  void discard() { this->pop_front(); }
  T pop() {
    T first = this->front();
    discard();
    return first;
  }
  std::optional<T> try_pop() { return this->empty() ? std::nullopt : std::optional(pop()); }
  std::deque<T> drain() { return std::exchange(*this, {}); }
};

struct no_priority {
  bool operator()(int /*a*/, int /*b*/) const { return false; }
};

template <class T>
struct model_priority_queue : model_queue<T, test::by_tens> {
  [[nodiscard]] const T& top() const { return this->front(); }
};

}  // namespace

TEST_CASE("a queue behaves as its model") {
  test::check_against_twin<estm::queue<int>, model_queue<int, no_priority>>();
}

TEMPLATE_TEST_CASE("a priority_queue behaves as its model, ties included", "", int, std::string) {
  test::check_against_twin<estm::priority_queue<TestType, test::by_tens>, model_priority_queue<TestType>>();
}
