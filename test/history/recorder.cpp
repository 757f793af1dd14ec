#include "history/recorder.hpp"

#include <estm/atomically.hpp>
#include <estm/snapshot.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <stdexcept>
#include <utility>

namespace test::history {

namespace {

struct planned_failure {};

void add_operations(std::vector<operation>& to, dice& random, std::size_t objects, int keys, int depth) {
  constexpr std::array endings{verb::keep, verb::keep, verb::undo_by_throw, verb::undo_by_retry};
  for (int count = 1 + random.below(3); count != 0; --count) {
    if (depth < 2 && random.one_in(8)) {
      to.push_back({verb::nest});
      add_operations(to, random, objects, keys, depth + 1);
      to.push_back({endings.at(random.below(endings.size()))});
    } else {
      to.push_back(random_operation(random, objects, keys, true));
    }
  }
}

}  // namespace

operation random_operation(dice& random, std::size_t objects, int keys, bool may_write) {
  constexpr std::array reads{verb::get, verb::get, verb::range, verb::before, verb::size, verb::empty, verb::scan};
  constexpr std::array writes{verb::insert, verb::put, verb::add, verb::erase, verb::erase};
  verb what = reads.at(random.below(reads.size()));
  if (may_write && !random.one_in(3)) what = random.one_in(60) ? verb::clear : writes.at(random.below(writes.size()));
  return {what, random.below(objects), random.below(keys), 1 + random.below(9999)};
}

program random_program(dice& random, std::size_t objects, int keys) {
  constexpr std::array drivers{
      driver::atomically_then_throw, driver::read_only, driver::by_hand, driver::read_only, driver::by_hand,
      driver::irrevocably,           driver::agreed,    driver::refused, driver::snapshot};
  program made{{}, random.one_in(2) ? driver::atomically : drivers.at(random.below(drivers.size()))};
  if (made.how == driver::read_only || made.how == driver::snapshot || random.one_in(5)) {
    made.operations.resize(1 + random.below(4U));
    for (operation& each : made.operations) each = random_operation(random, objects, keys, false);
  } else {
    add_operations(made.operations, random, objects, keys, 0);
  }
  if (random.one_in(6)) {
    program intruder{{}, driver::by_hand};
    add_operations(intruder.operations, random, objects, keys, 0);
    made.intruder = std::make_shared<program>(std::move(intruder));
    made.intruder_after = random.below(made.operations.size());
  }
  return made;
}

// One program, through all its attempts.
class recorder::execution {
 public:
  execution(recorder& owner, std::size_t thread, const program& what) : owner_(owner), thread_(thread), what_(what) {}

  void run() {
    next_begin_ = owner_.host_.now();
    if (what_.how == driver::snapshot && is_snapshot() && offers_snapshots(rules())) return read_lasting_snapshot();
    const fate last = drive();
    close_attempt(last);
    if (attempts_ > (is_exclusive() || is_snapshot() ? 1 : 16)) throw std::logic_error("a block ran too often");
  }

 private:
  // An attempt takes its snapshot before its body starts, and may commit or validate after its body stops. So all that
  // is known is that it lies between the stop of the body before and the start of the body after.
  class running_body {
   public:
    explicit running_body(execution& block) : block_(block) { block_.open_attempt(); }
    running_body(const running_body&) = delete;
    running_body& operator=(const running_body&) = delete;
    ~running_body() { block_.next_begin_ = block_.owner_.host_.now(); }

   private:
    execution& block_;
  };

  void open_attempt() {
    if (attempts_++ != 0) close_attempt(fate::rerun);
    current_ = log().size();
    log().emplace_back().begin = next_begin_;
  }

  void close_attempt(fate outcome) {
    current().end = owner_.host_.now();
    current().outcome = outcome;
  }

  [[nodiscard]] std::vector<attempt>& log() const { return owner_.logs_[thread_]; }
  [[nodiscard]] attempt& current() const { return log()[current_]; }
  [[nodiscard]] estm::protocol rules() const { return owner_.group_->protocol(); }
  [[nodiscard]] bool is_exclusive() const { return what_.how == driver::irrevocably || !is_optimistic(rules()); }
  [[nodiscard]] bool is_snapshot() const {
    return (what_.how == driver::read_only || what_.how == driver::snapshot) && owner_.strictest_ == nature::versioned;
  }

  // All its reads count as one attempt, which ends with the snapshot's constructor.
  void read_lasting_snapshot() {
    const estm::snapshot then(*owner_.group_);
    open_attempt();
    close_attempt(fate::committed);
    for (std::size_t count = 1; count <= what_.operations.size(); ++count) {
      then.read([&](estm::transaction& tx) { run_level(tx, count); });
    }
  }

  fate drive() {
    estm::transaction_group& group = *owner_.group_;
    const auto body = [this](estm::transaction& tx) {
      const running_body running(*this);
      run_level(tx);
      if (what_.how == driver::atomically_then_throw) throw planned_failure();
      if ((what_.how == driver::agreed || what_.how == driver::refused) && keeps_commit_order(rules())) {
        tx.commit_with([this] {
          owner_.host_.between_operations();
          return what_.how == driver::agreed;
        });
      }
    };
    try {
      if (what_.how == driver::by_hand) {
        estm::transaction tx(group);
        tx.start();
        body(tx);
        tx.commit();
      } else if (what_.how == driver::irrevocably) {
        estm::irrevocably(group, body);
      } else {
        is_snapshot() ? estm::read_only(group, body) : estm::atomically(group, body);
      }
      return fate::committed;
    } catch (const planned_failure&) {
      return fate::rolled_back;
    } catch (const estm::commit_refused&) {
      return fate::rolled_back;
    } catch (const estm::abort_exception&) {
      if (what_.how != driver::by_hand) throw;
      return fate::rolled_back;
    }
  }

  // Runs operations up to the end of the current block, or until the attempt has done `count`.
  void run_level(estm::transaction& tx, std::size_t count = SIZE_MAX) {
    while (current().steps.size() != std::min(count, what_.operations.size())) {
      const std::size_t position = current().steps.size();
      const operation& op = what_.operations[position];
      const step_id id{static_cast<int>(thread_), static_cast<int>(current_), static_cast<int>(position)};
      // An operation that aborts the attempt has shown it nothing, and leaves no step.
      step done = op.what < verb::nest ? owner_.objects_[op.object]->perform(tx, op, id) : step{op, {}};
      current().steps.push_back(std::move(done));
      if (op.what == verb::keep) return;
      if (op.what == verb::undo_by_throw) throw planned_failure();
      if (op.what == verb::undo_by_retry) estm::retry(tx);
      if (op.what == verb::nest) run_nested(tx);
      const bool may_intrude = attempts_ == 1 && !is_exclusive() && owner_.strictest_ != nature::locking;
      if (what_.intruder && may_intrude && position == what_.intruder_after) owner_.run(thread_, *what_.intruder);
      owner_.host_.between_operations();
    }
  }

  void run_nested(estm::transaction& tx) {
    try {
      estm::or_else(tx, [this](estm::transaction& inner) { run_level(inner); }, [](estm::transaction&) {});
    } catch (const planned_failure&) {  // NOLINT(bugprone-empty-catch): the outer block goes on.
    }
  }

  recorder& owner_;
  std::size_t thread_;
  const program& what_;
  int attempts_ = 0;
  std::size_t current_ = 0;  // A position in the log, which an intruder makes grow.
  instant next_begin_ = 0;
};

recorder::recorder(estm::transaction_group& group, std::span<const subject_kind> kinds, std::size_t threads, hooks host)
    : group_(&group), host_(host), logs_(threads) {
  for (const subject_kind& each : kinds) {
    objects_.push_back(each.make(group));
    strictest_ = std::max(strictest_, each.is);
  }
}

void recorder::fill(int count) {
  program filling;
  for (std::size_t object = 0; object != objects_.size(); ++object) {
    for (int i = 0; i != count; ++i) filling.operations.push_back({verb::insert, object, 2 * i, -1 - i});
  }
  run(0, filling);
}

void recorder::run(std::size_t thread, const program& what) { execution(*this, thread, what).run(); }

record recorder::finish() {
  record all;
  program audit;
  for (std::size_t object = 0; object != objects_.size(); ++object) {
    all.initial.push_back(objects_[object]->model());
    audit.operations.push_back({verb::scan, object});
    audit.operations.push_back({verb::size, object});
    audit.operations.push_back({verb::clear, object});  // The only way to see all of a queue.
  }
  run(0, audit);
  for (std::vector<attempt>& log : logs_) {
    for (attempt& each : std::exchange(log, {})) all.attempts.push_back(std::move(each));
  }
  return all;
}

}  // namespace test::history
