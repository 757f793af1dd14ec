// Serialization graph testing.
//
// The graph has a node for each attempt, and an edge from one to another that must come after it: from a writer to
// those who read its version, and from a reader to the writer that replaces what it read. An attempt also follows all
// that had committed when it began; those edges are implied by the times. A read or a commit that would close a cycle
// aborts its attempt. Running attempts are in the graph too, so each sees a consistent state. One that is undone stays
// as if it had committed without writing, so that all attempts agree on one order.
//
// A committed node gains no edge into it that matters, so it can go once no running attempt reaches it.

#include "../waiting/blocking.hpp"
#include "protocols.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <mutex>
#include <new>
#include <set>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

namespace estm::detail {

namespace {

// Not synchronized. A node is named by the time at which its attempt began.
class conflict_graph {
 public:
  using node_set = std::unordered_set<stamp>;

  void add(stamp name) { nodes_[name]; }
  void add_edge(stamp from, stamp to) { nodes_.at(from).successors.insert(to); }

  // The node that committed with this stamp, or zero if it is gone.
  [[nodiscard]] stamp writer(stamp written) const {
    const auto found = writers_.find(written);
    return found != writers_.end() ? found->second : 0;
  }

  void add_reader(const handle& target, stamp name) {
    std::vector<const handle*>& reads = nodes_.at(name).reads;
    if (reads.size() == reads.capacity()) reads.reserve(2 * reads.size() + 8);
    if (readers_[&target].insert(name).second) reads.push_back(&target);
  }

  // Those who have read the object's newest version.
  [[nodiscard]] std::set<stamp> readers(const handle& target) const {
    const auto entry = readers_.find(&target);
    return entry != readers_.end() ? entry->second : std::set<stamp>();
  }

  void forget_readers(const handle& target) noexcept { readers_.erase(&target); }

  void commit_writer(stamp name, stamp when) {
    writers_[when] = name;
    commit(name, when);
  }

  void commit(stamp name, stamp when) noexcept {
    node& ended = nodes_.find(name)->second;
    if (ended.committed == 0) ended.committed = when;
  }

  // All that must come after any of `from`, and those themselves.
  [[nodiscard]] node_set reach(std::vector<stamp> from) const {
    node_set reached;
    auto first_implied = nodes_.end();
    while (!from.empty()) {
      const auto at = nodes_.find(from.back());
      from.pop_back();
      count_step();
      if (at == nodes_.end() || !reached.insert(at->first).second) continue;
      from.insert(from.end(), at->second.successors.begin(), at->second.successors.end());
      const stamp committed = at->second.committed;
      while (committed != 0 && first_implied != nodes_.begin() && std::prev(first_implied)->first > committed) {
        from.push_back((--first_implied)->first);
      }
    }
    return reached;
  }

  void remove(stamp name) noexcept {
    const auto gone = nodes_.extract(name);
    writers_.erase(gone.mapped().committed);
    for (const handle* each : gone.mapped().reads) {
      const auto entry = readers_.find(each);
      if (entry != readers_.end() && entry->second.erase(name) != 0 && entry->second.empty()) readers_.erase(entry);
    }
  }

  void collect_if_due() noexcept try {
    if (nodes_.size() < next_collection_) return;
    std::vector<stamp> running;
    for (const auto& [name, each] : nodes_) {
      if (each.committed == 0) running.push_back(name);
    }
    const node_set kept = reach(std::move(running));
    for (auto each = nodes_.begin(); each != nodes_.end();) {
      if (const stamp name = (each++)->first; !kept.contains(name)) remove(name);
    }
    next_collection_ = (2 * nodes_.size()) + 16;
  } catch (const std::bad_alloc&) {
    // The next attempt to end tries again.
  }

 private:
  struct node {
    stamp committed = 0;
    std::set<stamp> successors;  // Some may be gone.
    std::vector<const handle*> reads;
  };

  std::map<stamp, node> nodes_;
  std::unordered_map<stamp, stamp> writers_;
  // An entry may outlive its object and meet another at the same address, which at worst aborts an attempt.
  std::unordered_map<const handle*, std::set<stamp>> readers_;
  std::size_t next_collection_ = 0;
};

struct locked_graph {
  short_lock lock;
  conflict_graph graph;
};

class sgt_session final : public protocol_session {
 public:
  explicit sgt_session(locked_graph& shared) noexcept : lock_(shared.lock), graph_(shared.graph) {}

  void begin(context& attempt) override {
    // No one time says what the attempt sees.
    attempt.view.take(snapshot::newest, attempt.group.id);
    attempt.view.refuse_quick_reads();
    const std::scoped_lock lock(lock_);
    const stamp name = next_time(attempt);
    graph_.add(name);
    name_ = name;
  }

  const version* see(context& attempt, const handle& target) override {
    const version* known = attempt.view.recall(target);
    const auto [seen, too_late] = known != nullptr ? sighting{known, true} : look_at(attempt, target);
    if (!too_late) return seen;
    attempt.view.remember(target, seen);
    abort_late_read(attempt, target);
    return seen;
  }

  std::optional<commit_stamps> decide(context& attempt) override {
    const std::scoped_lock lock(lock_);
    const conflict_graph::node_set later = graph_.reach({name_});
    const write* cycle = find_published(attempt, [&](const write& each) {
      return std::ranges::any_of(graph_.readers(*each.target),
                                 [&](stamp reader) { return reader != name_ && later.contains(reader); });
    });
    if (cycle != nullptr) {
      attempt.lose_over(cycle->target);
      return std::nullopt;
    }
    find_published(attempt, [&](const write& each) {
      for (const stamp reader : graph_.readers(*each.target)) {
        if (reader != name_) graph_.add_edge(reader, name_);
      }
      return false;
    });
    const stamp when = next_time(attempt);
    graph_.commit_writer(name_, when);
    find_published(attempt, [&](const write& each) {
      graph_.forget_readers(*each.target);
      return false;
    });
    return out_of_order(attempt, when);
  }

  void end(context& attempt) noexcept override {
    if (name_ == 0) return;
    const std::scoped_lock lock(lock_);
    graph_.commit(name_, next_time(attempt));
    name_ = 0;
    graph_.collect_if_due();
  }

 private:
  struct sighting {
    const version* seen;
    bool too_late;  // It is not the newest.
  };

  static stamp next_time(context& attempt) noexcept { return attempt.group.clock.take_tick(); }

  sighting look_at(context& attempt, const handle& target) {
    for (;;) {
      const head newest = target.load_unlocked();
      const std::scoped_lock lock(lock_);
      // A commit locks its objects before it takes this lock, so none has decided to replace this version.
      if (target.load() == newest) return choose(attempt, target, newest);
    }
  }

  // The newest version whose writer need not come after this attempt. There always is one, which is how read_only and
  // destructors read on where others abort.
  sighting choose(context& attempt, const handle& target, head newest) {
    // Whoever committed before the attempt began comes before it, or the graph would have a cycle already.
    if (newest.get()->written < name_) {
      const version* seen = attempt.view.version_of(target, newest);
      graph_.add_reader(target, name_);
      return {seen, false};
    }
    const conflict_graph::node_set later = graph_.reach({name_});
    const version* seen = newest.dead() ? newest.get()->previous : newest.get();
    const version* successor = newest.dead() ? newest.get() : nullptr;
    const auto comes_later = [&](const version* each) { return later.contains(graph_.writer(each->written)); };
    for (; comes_later(seen) && seen->previous != nullptr; count_step())
      successor = std::exchange(seen, seen->previous);

    // Either of these can hold only for an object that was reached from outside the attempt.
    if (comes_later(seen) || (successor != nullptr && !comes_later(successor))) return {seen, true};
    if (const stamp writer = graph_.writer(seen->written)) graph_.add_edge(writer, name_);
    if (successor != nullptr) {
      graph_.add_edge(name_, graph_.writer(successor->written));
    } else {
      graph_.add_reader(target, name_);
    }
    return {seen, successor != nullptr};
  }

  short_lock& lock_;
  conflict_graph& graph_;
  stamp name_ = 0;
};

}  // namespace

std::unique_ptr<protocol_rules> make_sgt_rules() {
  return std::make_unique<rules_with<locked_graph, sgt_session, attempt_kind::fixed>>();
}

}  // namespace estm::detail
