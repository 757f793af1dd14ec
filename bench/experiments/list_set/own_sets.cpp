#include "experiments/list_set/sets.hpp"

#include <estm/list_set.hpp>

#include <limits>
#include <mutex>
#include <utility>

namespace bench {

namespace {

using estm::transaction;

class transactional_set final : public integer_set {
 public:
  explicit transactional_set(estm::protocol chosen) : group_(chosen) {}

  bool insert(int key) override {
    return estm::atomically(group_, [&](transaction& tx) { return set_.insert(tx, key).second; });
  }

  bool erase(int key) override {
    return estm::atomically(group_, [&](transaction& tx) { return set_.erase(tx, key) != 0; });
  }

  bool contains(int key) override {
    return estm::read_only(group_, [&](transaction& tx) { return set_.contains(tx, key); });
  }

 private:
  estm::transaction_group group_;
  estm::list_set<int> set_{group_};
};

// An elastic traversal: it depends only on the last two nodes that it read. That is enough because erasing a node
// writes both it and the one before. It uses the engine's read without dependence, which is not public.
class elastic_set final : public integer_set {
 public:
  elastic_set() {
    estm::atomically(group_, [&](transaction& tx) {
      head_ = link::construct(tx, node{0, link::construct(tx, node{std::numeric_limits<int>::max(), nullptr})});
    });
  }

  ~elastic_set() override {
    estm::atomically(group_, [&](transaction& tx) {
      for (link* at = head_; at != nullptr;) std::exchange(at, at->openRO(tx).next)->destroy(tx);
    });
  }

  bool insert(int key) override {
    return estm::atomically(group_, [&](transaction& tx) {
      const auto [before, at] = find(tx, key);
      if (at->openRO(tx).key == key) return false;
      before->openRW(tx).next = link::construct(tx, node{key, at});
      return true;
    });
  }

  bool erase(int key) override {
    return estm::atomically(group_, [&](transaction& tx) {
      const auto [before, at] = find(tx, key);
      if (at->openRO(tx).key != key) return false;
      before->openRW(tx).next = at->openRO(tx).next;
      at->destroy(tx);
      return true;
    });
  }

  bool contains(int key) override {
    return estm::read_only(group_, [&](transaction& tx) { return find(tx, key).second->openRO(tx).key == key; });
  }

 private:
  struct node;
  using link = estm::shared<node>;

  struct node {
    int key;
    link* next;
  };

  // Depends on the last two nodes alone.
  std::pair<link*, link*> find(transaction& tx, int key) const {
    estm::detail::context& attempt = estm::detail::context_of(tx);
    const auto found = estm::detail::search(attempt, [&] {
      link* before = head_;
      for (link* at = estm::detail::see(attempt, *before).next;;) {
        const node& seen = estm::detail::see(attempt, *at);
        if (seen.key >= key) return std::pair(before, at);
        before = std::exchange(at, seen.next);
      }
    });
    for (link* each : {found.first, found.second}) estm::detail::depend_on(attempt, estm::detail::handles::of(*each));
    return found;
  }

  estm::transaction_group group_;
  link* head_ = nullptr;
};

// Hand-over-hand locking.
class lock_coupling_set final : public integer_set {
 public:
  ~lock_coupling_set() override {
    while (head_.next != nullptr) head_.next = std::move(head_.next->next);
  }

  bool insert(int key) override {
    const auto [lock, before] = find(key);
    if (has_next(*before, key)) return false;
    auto made = std::make_unique<node>();
    made->key = key;
    made->next = std::move(before->next);
    before->next = std::move(made);
    return true;
  }

  bool erase(int key) override {
    const auto [lock, before] = find(key);
    if (!has_next(*before, key)) return false;
    const std::unique_ptr<node> gone = std::move(before->next);
    const std::scoped_lock last_user(gone->mutex);
    before->next = std::move(gone->next);
    return true;
  }

  bool contains(int key) override {
    const auto [lock, before] = find(key);
    return has_next(*before, key);
  }

 private:
  struct node {
    int key = 0;
    std::unique_ptr<node> next;
    std::mutex mutex;
  };

  static bool has_next(const node& before, int key) { return before.next != nullptr && before.next->key == key; }

  // The last node with a smaller key, locked.
  std::pair<std::unique_lock<std::mutex>, node*> find(int key) {
    node* at = &head_;
    std::unique_lock lock(at->mutex);
    while (at->next != nullptr && at->next->key < key) {
      at = at->next.get();
      lock = std::unique_lock(at->mutex);
    }
    return {std::move(lock), at};
  }

  node head_;
};

}  // namespace

std::unique_ptr<integer_set> make_transactional_set(estm::protocol chosen) {
  return std::make_unique<transactional_set>(chosen);
}
std::unique_ptr<integer_set> make_elastic_set() { return std::make_unique<elastic_set>(); }
std::unique_ptr<integer_set> make_lock_coupling_set() { return std::make_unique<lock_coupling_set>(); }

}  // namespace bench
