// A block that waits without a thread.
//
// Its sleeper stays in the table as a thread's would. Whoever wakes it, be that a commit, an alarm or a cancellation,
// may hold a lock, and so only puts it on a list of the waking thread. That thread calls the user's post() once it is
// outside all transactions, and the task that it posts makes the next attempt.
//
//   running -> asleep -> due -> running ...
//
// Only one waker finds it asleep, so there is one task at a time. The client, that task and the list each hold a share.

#include "suspension.hpp"

#include <estm/detail/waiting/suspendable.hpp>

#include "../memory/reclaimer.hpp"
#include "blocking.hpp"
#include "sleepers.hpp"

#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <utility>

namespace estm::detail {

class suspension {
 public:
  struct releaser {
    void operator()(suspension* self) const noexcept {
      // Acquire and release: the last to let go comes after all the others.
      if (self->shares_.fetch_sub(1, std::memory_order_acq_rel) == 1) delete self;
    }
  };
  using share = std::unique_ptr<suspension, releaser>;

  suspension(suspendable& client, group_state& group, std::source_location site, const void* loop) noexcept
      : client_(&client), group_(group), loop_(loop), site_(site) {}

  // Relaxed: the caller has a share, or keeps the client from ending.
  [[nodiscard]] share new_share() noexcept { return shares_.fetch_add(1, std::memory_order_relaxed), share(this); }

  // Returns the client if its block has ended, and it is still there to be told.
  [[nodiscard]] suspendable* run() {
    const visit stay(*this);
    if (stay.client == nullptr) return nullptr;
    const bool has_ended = attempt_until_it_waits(*stay.client);
    if (!has_client()) return end_sleep(), nullptr;
    return has_ended ? stay.client : (fall_asleep(false), nullptr);
  }

  static void complete(suspendable& ended) { ended.complete(); }

  void fall_asleep(bool wakes_at_once) noexcept {
    const std::scoped_lock lock(lock_);
    phase_ = phase::asleep;
    if (wakes_at_once || is_woken_ || is_cancelled_) make_due();
  }

  void wake(bool cancels = false) noexcept {
    const std::scoped_lock lock(lock_);
    is_woken_ = true;
    is_cancelled_ = is_cancelled_ || cancels;
    if (phase_ == phase::asleep) make_due();
  }

  // Those behind it in a line must not wait for a task that will never run.
  void drop_task() noexcept {
    const visit stay(*this);
    if (stay.client != nullptr) end_sleep();
  }

  void withdraw() noexcept {
    for (backoff wait; !try_dismiss_client();) wait.pause();
    end_sleep();
  }

  static void post_all() noexcept {
    const cancellation_guard put_off;
    const bool was_posting = std::exchange(this_thread.is_posting, true);
    while (this_thread.last_due != nullptr) {
      share next(take_first_due());
      const visit stay(*next);
      if (stay.client != nullptr) stay.client->post(resumption(*next->new_share().release()));
    }
    this_thread.is_posting = was_posting;
  }

 private:
  enum class phase : std::uint8_t { running, asleep, due };

  // While it lasts, no other thread gets past withdraw().
  struct visit {
    explicit visit(suspension& to) noexcept : host(to) {
      const std::scoped_lock lock(host.lock_);
      client = host.client_;
      next = std::exchange(host.visits_, this);
    }
    visit(const visit&) = delete;
    visit& operator=(const visit&) = delete;
    ~visit() {
      const std::scoped_lock lock(host.lock_);
      visit** link = &host.visits_;
      while (*link != this) link = &(*link)->next;
      *link = next;
    }

    suspension& host;
    suspendable* client;
    mutable visit* next;
    std::uint64_t thread = thread_serial();
  };

  // The end of any attempt runs hooks and destructors, which may destroy the client.
  bool has_client() noexcept {
    const std::scoped_lock lock(lock_);
    return client_ != nullptr;
  }

  bool try_dismiss_client() noexcept {
    const std::scoped_lock lock(lock_);
    client_ = nullptr;
    const visit* each = visits_;
    while (each != nullptr && (each->client == nullptr || each->thread == this_thread.serial)) each = each->next;
    return each == nullptr;
  }

  // The thread's list is a ring, so that it keeps the order of waking. The caller holds the lock.
  void make_due() noexcept {
    phase_ = phase::due;
    suspension* const last = std::exchange(this_thread.last_due, new_share().release());
    next_due_ = last != nullptr ? std::exchange(last->next_due_, this) : this;
    end_block_slowly();
  }

  static suspension* take_first_due() noexcept {
    suspension* const first = this_thread.last_due->next_due_;
    this_thread.last_due->next_due_ = first->next_due_;
    if (first == this_thread.last_due) this_thread.last_due = nullptr;
    return first;
  }

  // Nothing but a cancellation wakes it afterwards. The result passes on the wake-ups that it owes.
  finished_sleep end_sleep() noexcept {
    alarm_.clear();
    if (sleeper_) leave_table(*sleeper_);
    return std::move(sleeper_);
  }

  // Returns false if it has been cancelled instead. As with a thread, there is always a first attempt.
  bool start_running() noexcept {
    const std::scoped_lock lock(lock_);
    phase_ = phase::running;
    is_woken_ = false;
    return !std::exchange(has_run_, true) || !is_cancelled_;
  }

  // Returns true if the block has ended, in whatever way.
  bool attempt_until_it_waits(suspendable& client) try {
    finished_sleep slept = end_sleep();
    if (!start_running()) return true;
    if (running_block(group_) != nullptr) {
      misuse("an asynchronous block ran inside another block, which cannot be suspended; start it from on_commit");
    }
    transaction tx(group_);
    token& level = token_of(tx);
    const bool has_priority = std::exchange(needs_log_, false) || so_far_.has_lost_too_often();
    block::enter_slowly(level, has_priority ? attempt_kind::priority : attempt_kind::optimistic, site_);
    level.history() = so_far_;
    level.use().woken = slept.release();
    while (!client.attempt(tx)) {
      if (level.attempt()->wants_to_wait()) return suspend(level), false;
      block::recover(level, attempt_kind::optimistic, site_);
      if (!has_client()) return true;
    }
    if (has_client()) client.has_committed_ = true;
    return true;
  } catch (...) {
    end_sleep();
    // What is no C++ exception, such as a thread's cancellation, must go on.
    if (std::current_exception() == nullptr) throw;
    if (has_client()) client.error_ = std::current_exception();
    return true;
  }

  void suspend(token& level) {
    so_far_ = level.history();
    wait_plan plan = end_and_suspend(level.leave(), *this, loop_);
    needs_log_ = plan.at_once == awakening::needs_log;
    sleeper_ = std::move(plan.waiting);
    if (!sleeper_) return wake();
    if (plan.until != never) alarm_.set(plan.until);
    // As a thread does before it sleeps, since the program may now go quiet.
    if (garbage_in(group_) != 0) collect_all(group_, patience::none);
  }

  atomic<unsigned> shares_{1};
  spin_flag lock_;  // For the next five.
  phase phase_ = phase::running;
  bool is_woken_ = false;  // Since it last began to run.
  bool is_cancelled_ = false;
  suspendable* client_;  // Null once it has withdrawn.
  visit* visits_ = nullptr;

  // These belong to the thread on whose list it is, or to its one task.
  suspension* next_due_ = nullptr;
  group_state& group_;
  const void* loop_;
  std::source_location site_;
  block_history so_far_{};
  bool has_run_ = false;
  bool needs_log_ = false;
  finished_sleep sleeper_;
  alarm alarm_{this, [](void* self) noexcept { static_cast<suspension*>(self)->wake(); }};
};

void wake(suspension& waiting) noexcept { waiting.wake(); }

void post_due_blocks() noexcept {
  // A post() that wakes others, as by dropping its task, must not recurse as deep as their line is long.
  if (this_thread.last_due == nullptr || this_thread.is_posting) return;
  if (this_thread.block != nullptr) return end_block_slowly();
  suspension::post_all();
}

void post_due_blocks_now() noexcept {
  if (this_thread.last_due == nullptr) return;
  const destructor_scope apart_from_blocks(nullptr, 0);
  suspension::post_all();
}

resumption::~resumption() {
  if (of_ == nullptr) return;
  suspension::share(of_)->drop_task();
  post_due_blocks();
}

void resumption::operator()() const {
  if (of_ == nullptr) misuse("the task of an asynchronous block was run twice, or after a move; run it once");
  suspendable* const ended = suspension::share(std::exchange(of_, nullptr))->run();
  post_due_blocks();
  if (ended != nullptr) suspension::complete(*ended);
}

suspendable::suspendable(group_state& group, std::source_location site, const void* loop)
    : shared_(new suspension(*this, group, site, loop)) {}

suspendable::~suspendable() { suspension::releaser()(shared_); }

bool suspendable::start() {
  const bool has_ended = shared_->new_share()->run() != nullptr;
  post_due_blocks();
  return has_ended;
}

void suspendable::start_later() noexcept {
  shared_->fall_asleep(true);
  post_due_blocks();
}

void suspendable::cancel() noexcept {
  shared_->wake(true);
  post_due_blocks();
}

void suspendable::withdraw() noexcept {
  shared_->withdraw();
  post_due_blocks();
}

}  // namespace estm::detail
