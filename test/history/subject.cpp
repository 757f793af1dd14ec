#include "history/subject.hpp"

#include "support/tiny.hpp"

#include <estm/array.hpp>
#include <estm/boosting.hpp>
#include <estm/counter.hpp>
#include <estm/deque.hpp>
#include <estm/list.hpp>
#include <estm/list_set.hpp>
#include <estm/map.hpp>
#include <estm/priority_queue.hpp>
#include <estm/queue.hpp>
#include <estm/rb_map.hpp>
#include <estm/rb_set.hpp>
#include <estm/set.hpp>
#include <estm/unordered_map.hpp>
#include <estm/unordered_set.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>
#include <estm/word_memory.hpp>

#include <array>
#include <concepts>
#include <functional>
#include <mutex>
#include <stdexcept>
#include <string>

namespace test::history {

namespace {

struct noting_condition {
  noting_condition(const operation& op, step_id step)
      : question{op.key}, object(static_cast<int>(op.object)), id(step) {}

  bool operator()(int number) const {
    call_log::note(id, object, number);
    return question(number);
  }

  is_round question;
  int object;
  step_id id;
};

class number_subject : public subject {
 public:
  result apply(estm::transaction& tx, const operation& op) final { return perform(tx, op, {}).seen; }
  step perform(estm::transaction& tx, const operation& op, step_id id) override = 0;
  [[nodiscard]] contents model() const final { return 0; }
};

class var_subject final : public number_subject {
 public:
  explicit var_subject(estm::transaction_group& group) : cell_(group, 0) {}

  step perform(estm::transaction& tx, const operation& op, step_id id) override {
    if (is_question(op.what)) return {op, {static_cast<int>(cell_.test(tx, noting_condition(op, id)))}};
    if (only_reads(op.what)) return {op, observe(cell_.openRO(tx), op)};
    if (op.what == verb::add) return {op, change(cell_.openRW(tx), op)};
    if (op.what == verb::erase) {
      cell_.add(tx, op.value);
      return {op, {}, op.value};
    }
    cell_.set(tx, op.value);
    return {op, {}};
  }

 private:
  estm::var<int> cell_;
};

class counter_subject final : public number_subject {
 public:
  explicit counter_subject(estm::transaction_group& group) : sum_(group) {}

  step perform(estm::transaction& tx, const operation& op, step_id id) override {
    if (is_question(op.what)) return {op, {static_cast<int>(sum_.test(tx, noting_condition(op, id)))}};
    if (only_reads(op.what)) return {op, {sum_.get(tx)}};
    const int amount = op.what == verb::add || op.what == verb::erase ? op.value : op.value - sum_.get(tx);
    sum_.add(tx, amount);
    return {op, op.what == verb::add ? result{sum_.get(tx)} : result{}, amount};
  }

 private:
  estm::counter<int> sum_;
};

class elements_subject : public subject {
 public:
  result apply(estm::transaction& tx, const operation& op) final {
    const std::size_t first = uses_one_element(op.what) ? element_for(op) : 0;
    const std::size_t last = uses_one_element(op.what) ? first + 1 : array_model().size();
    const bool reads = only_reads(op.what) || op.what == verb::add || op.what == verb::erase;
    array_model used{};
    for (std::size_t i = first; reads && i != last; ++i) used.at(i) = load(tx, i);
    if (only_reads(op.what)) return observe(used, op);
    result seen = change(used, op);
    for (std::size_t i = first; i != last; ++i) store(tx, i, used.at(i));
    return seen;
  }

  [[nodiscard]] contents model() const final { return array_model(); }

 private:
  virtual int load(estm::transaction& tx, std::size_t index) const = 0;
  virtual void store(estm::transaction& tx, std::size_t index, int value) = 0;
};

template <std::convertible_to<int> Element>
class array_subject final : public elements_subject {
 public:
  explicit array_subject(estm::transaction_group& group) : elements_(group) {}

 private:
  int load(estm::transaction& tx, std::size_t index) const override { return elements_.at(tx, index); }
  void store(estm::transaction& tx, std::size_t index, int value) override { elements_.at(tx, index) = value; }

  estm::array<Element, array_model().size()> elements_;
};

// Two elements share each word, and so each lock.
class words_subject final : public elements_subject {
 public:
  explicit words_subject(estm::transaction_group& group) : memory_(group) {}

 private:
  int load(estm::transaction& tx, std::size_t index) const override { return memory_.load(tx, &plain_.at(index)); }
  void store(estm::transaction& tx, std::size_t index, int value) override {
    memory_.store(tx, &plain_.at(index), value);
  }

  estm::word_memory memory_;
  array_model plain_{};
};

// A std::map behind a mutex. Its keys fall into a few classes, so that a scan can lock them all.
class boosted_subject final : public subject {
 public:
  explicit boosted_subject(estm::transaction_group& group) : locks_(group, 64) {}

  result apply(estm::transaction& tx, const operation& op) override {
    const bool whole = only_reads(op.what) ? op.what != verb::get : op.what == verb::clear;
    const auto covers = [whole, key = op.key](int other) { return whole || other % classes == key % classes; };
    for (int each = 0; each != classes; ++each) {
      if (covers(each)) only_reads(op.what) ? locks_.lock_shared(tx, each) : locks_.lock(tx, each);
    }
    const std::scoped_lock lock(mutex_);
    if (only_reads(op.what)) return observe(map_, op);
    locks_.on_undo(tx, [this, covers, before = map_] {
      const std::scoped_lock again(mutex_);
      std::erase_if(map_, [&](const auto& entry) { return covers(entry.first); });
      for (const auto& entry : before) {
        if (covers(entry.first)) map_.insert(entry);
      }
    });
    return change(map_, op);
  }

  [[nodiscard]] contents model() const override { return std::map<int, int>(); }

 private:
  static constexpr int classes = 4;

  estm::abstract_locks<int> locks_;
  std::mutex mutex_;
  std::map<int, int> map_;
};

// A view with no order answers the questions about order through a sorted copy.
template <class Model, class View>
result observe_as(const View& view, const operation& op) {
  if constexpr (requires { typename View::hasher; }) {
    if (op.what == verb::get) return look_up(view, op.key);
    if (op.what == verb::size) return observe_size(view, op);
    if (op.what == verb::empty) return {static_cast<int>(view.empty())};
    Model sorted;
    for (const auto& each : view) {
      if (!sorted.insert(each).second) throw std::logic_error("a scan met one key twice");
    }
    return observe(sorted, op);
  } else {
    return observe(view, op);
  }
}

template <class Container, class Model>
class container_subject final : public subject {
 public:
  explicit container_subject(estm::transaction_group& group) : container_(group) {}

  result apply(estm::transaction& tx, const operation& op) override {
    if (only_reads(op.what)) return observe_as<Model>(container_.ro(tx), op);
    auto view = container_.rw(tx);
    return change(view, op);
  }

  [[nodiscard]] contents model() const override { return Model(); }

 private:
  Container container_;
};

template <std::derived_from<subject> Subject>
std::unique_ptr<subject> make(estm::transaction_group& group) {
  return std::make_unique<Subject>(group);
}

// Either plain and so large that a chunk holds two, or not plain.
template <bool Plain>
struct alignas(Plain ? 128 : alignof(int)) number {
  number(int initial = 0) noexcept : value(initial) {}  // NOLINT(google-explicit-constructor)
  number(const number&)
    requires Plain
  = default;
  number(const number& other) noexcept
    requires(!Plain)
      : value(other.value) {}
  number& operator=(const number&) = default;
  int& operator+=(int more) noexcept { return value += more; }
  // NOLINTBEGIN(google-explicit-constructor): it stands in for an int.
  operator int&() noexcept { return value; }
  operator int() const noexcept { return value; }
  // NOLINTEND(google-explicit-constructor)

  int value;
};

struct terrible_hash {
  std::size_t operator()(int key) const noexcept { return static_cast<std::size_t>(key % 2); }
};

constexpr std::array kinds{
    subject_kind{"var", make<var_subject>},
    subject_kind{"map", make<container_subject<estm::map<int, int>, std::map<int, int>>>},
    subject_kind{"tiny_map", make<container_subject<tiny_map<int, int>, std::map<int, int>>>},
    subject_kind{"map_of_handles", make<container_subject<tiny_map<int, number<false>>, std::map<int, int>>>},
    subject_kind{"multimap", make<container_subject<tiny_multimap<int, int>, std::multimap<int, int>>>},
    subject_kind{"rb_map", make<container_subject<estm::rb_map<int, int>, std::map<int, int>>>},
    subject_kind{"set", make<container_subject<estm::set<int>, std::set<int>>>},
    subject_kind{"rb_set", make<container_subject<estm::rb_set<int>, std::set<int>>>},
    subject_kind{"list", make<container_subject<estm::list<int>, std::vector<int>>>},
    subject_kind{"vector", make<container_subject<estm::vector<int>, std::vector<int>>>},
    subject_kind{"deque", make<container_subject<estm::deque<number<true>>, std::vector<int>>>},
    subject_kind{"vector_of_handles", make<container_subject<estm::vector<number<false>>, std::vector<int>>>},
    subject_kind{"deque_of_handles", make<container_subject<estm::deque<number<false>>, std::vector<int>>>},
    subject_kind{"list_of_handles", make<container_subject<estm::list<number<false>>, std::vector<int>>>},
    subject_kind{"queue_of_handles", make<container_subject<estm::queue<number<false>>, queue_model<false>>>},
    subject_kind{"table_of_handles",
                 make<container_subject<estm::unordered_map<int, number<false>>, std::map<int, int>>>},
    subject_kind{"counter", make<counter_subject>},
    subject_kind{"array", make<array_subject<int>>},
    subject_kind{"array_of_handles", make<array_subject<number<false>>>},
    subject_kind{"list_set", make<container_subject<estm::list_set<int>, std::set<int>>>},
    subject_kind{"unordered_map", make<container_subject<estm::unordered_map<int, int>, std::map<int, int>>>},
    subject_kind{"colliding_set", make<container_subject<estm::unordered_set<int, terrible_hash>, std::set<int>>>},
    subject_kind{"queue", make<container_subject<estm::queue<number<true>>, queue_model<false>>>},
    subject_kind{"priority_queue", make<container_subject<estm::priority_queue<int>, queue_model<true>>>},
    subject_kind{"words", make<words_subject>, nature::datatype},
    subject_kind{"boosted", make<boosted_subject>, nature::locking},
};

}  // namespace

std::vector<subject_kind> subject_kinds(estm::protocol id) {
  std::vector<subject_kind> usable;
  for (const subject_kind& each : kinds) {
    if (each.works_under(id)) usable.push_back(each);
  }
  return usable;
}

const subject_kind& kind_named(std::string_view name) {
  for (const subject_kind& each : kinds) {
    if (each.name == name) return each;
  }
  throw std::invalid_argument("no kind of subject is named " + std::string(name));
}

}  // namespace test::history
