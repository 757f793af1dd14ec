#include "experiments/list_set/sets.hpp"

#ifdef ESTM_BENCH_HAS_LIBCDS

#include <cds/container/lazy_list_hp.h>
#include <cds/container/michael_list_hp.h>
#include <cds/gc/hp.h>
#include <cds/init.h>

namespace bench {

namespace {

// libcds wants one collector for the program, and each thread attached to it.
struct libcds_runtime {
  libcds_runtime() {
    cds::Initialize();
    collector = std::make_unique<cds::gc::HP>(0, 1100);
    cds::threading::Manager::attachThread();
  }

  std::unique_ptr<cds::gc::HP> collector;
};

template <class List>
class libcds_set final : public integer_set {
 public:
  void as_user(const std::function<void()>& work) override {
    cds::threading::Manager::attachThread();
    work();
    cds::threading::Manager::detachThread();
  }

  bool insert(int key) override { return list_.insert(key); }
  bool erase(int key) override { return list_.erase(key); }
  bool contains(int key) override { return list_.contains(key); }

 private:
  List list_;
};

void start_libcds() { [[maybe_unused]] static const auto* const runtime = new libcds_runtime; }

}  // namespace

std::unique_ptr<integer_set> make_lazy_set() {
  start_libcds();
  return std::make_unique<libcds_set<cds::container::LazyList<cds::gc::HP, int>>>();
}

std::unique_ptr<integer_set> make_lock_free_set() {
  start_libcds();
  return std::make_unique<libcds_set<cds::container::MichaelList<cds::gc::HP, int>>>();
}

}  // namespace bench

#else

std::unique_ptr<bench::integer_set> bench::make_lazy_set() { return nullptr; }
std::unique_ptr<bench::integer_set> bench::make_lock_free_set() { return nullptr; }

#endif
